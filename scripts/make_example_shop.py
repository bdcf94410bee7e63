"""Generate the sales of the example shop, `instances/shop_sales.csv`. They are random numbers, and no real shop's."""

from pathlib import Path

import numpy as np
import pandas as pd

FOLDER = Path(__file__).parents[1] / "instances"
DATES = pd.date_range("2025-09-01", "2027-01-03")
WEEKDAYS = np.array([0.85, 0.8, 0.9, 1.0, 1.25, 1.5, 0.7])
HOLIDAYS = ("12-25", "01-01")
# By SKU: the mean daily sales, how much higher they are at midsummer, and their variance beyond Poisson's.
SALES = {
    "1001": (42, 0.0, 0.02),
    "1002": (15, 0.1, 0.04),
    "1003": (6, 0.0, 0.05),
    "1004": (3, -0.2, 0.1),
    "2001": (28, 0.0, 0.03),
    "2002": (35, -0.1, 0.05),
    "3001": (9, 0.6, 0.1),
    "3002": (12, 0.4, 0.06),
    "3003": (22, 0.0, 0.04),
    "3004": (4, 0.2, 0.1),
    "4001": (18, -0.3, 0.04),
    "4002": (0.4, 0.0, 0.3),
}
WEIGHED = "3003"  # It is sold by the kilogram.
NEW = "3004"  # It was first sold six weeks before the end.


def sales(seed: int = 7) -> pd.DataFrame:
    """A row for each day and item that sold, as a till would export them."""
    random = np.random.default_rng(seed)
    summer = np.cos(2 * np.pi * (DATES.day_of_year.to_numpy() - 190) / 365)
    footfall = WEEKDAYS[DATES.day_of_week] * ~DATES.strftime("%m-%d").isin(HOLIDAYS)
    table = {}
    for sku, (mean, season, dispersion) in SALES.items():
        drift = np.exp(random.normal(0, 0.008, len(DATES)).cumsum())
        rate = mean * footfall * (1 + season * summer) * drift / drift[-1]
        rate *= random.gamma(1 / dispersion, dispersion, len(DATES))
        table[sku] = rate.round(2) if sku == WEIGHED else random.poisson(rate)
    table[NEW][:-42] = 0
    rows = pd.DataFrame(table, DATES).rename_axis(index="Date", columns="SKU").stack().rename("Quantity Sold")
    return rows[rows > 0].reset_index()


if __name__ == "__main__":
    sales().to_csv(FOLDER / "shop_sales.csv", index=False, float_format="%g")
