"""The instances in `data/` with their known answers."""

import pandas as pd
import pytest

import pyomo_twowh as tw
from tests import DATA

FILES = [DATA / f"{name}.csv" for name in ("papers", "hard", "random", "terms", "production")]
CASES = {
    row["name"]: {name: value for name, value in row.items() if not pd.isna(value)}
    for path in FILES
    for row in pd.read_csv(path).to_dict("records")
}
PAPERS = pd.read_csv(FILES[0])["name"].tolist()
TABLE_1 = pd.read_csv(DATA / "dye_table1.csv")


def instance(name):
    return tw.Instance(**{key: value for key, value in CASES[name].items() if not key.startswith("expected_")})


def assert_meets(result, name):
    expected = {key.removeprefix("expected_"): v for key, v in CASES[name].items() if key.startswith("expected_")}
    assert result["status"] == expected.pop("status", "optimal"), name
    for column, value in expected.items():
        if column in ("rents", "cycles"):
            assert result[column] == value, (name, column)
            continue
        size = expected["cycle_time"] if column.endswith("_time") else expected["order_quantity"]
        if column == "preservation_spend":
            size = value
        margin = 1e-6 * abs(value) if column == "objective_value" else 1e-3 * size
        assert result[column] == pytest.approx(value, abs=margin), (name, column)


def assert_as_printed(result, printed):
    """To one unit of the last digit that Table 1 prints."""
    for column in (
        "rented_time",
        "stock_time",
        "cycle_time",
        "order_quantity",
        "peak_stock",
        "objective_value",
    ):
        assert result[column] == pytest.approx(printed[column], abs=1e-4 if column.endswith("_time") else 1e-2)
