"""A made-up shop that is run through the command alone, with a promotion, a closed holiday and a late delivery.

    python scripts/benchmarks/mornings.py [MORNINGS]

Each morning's workbooks are the open orders of the next, and the till records only what was in stock.
"""

import contextlib
import io
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from pyomo_twowh.cli import main

FIRST, PAST = pd.Timestamp("2026-06-01"), 126  # The first morning, and the days of history before it.
ITEMS = pd.DataFrame(
    {"SKU": ["milk", "bread", "cheese"], "Supplier": ["Dairy", "Baker", "Dairy"], "Lead Time (days)": [2, 1, 2]}
    | {"Shelf Life (days)": [6, 2, 20], "Cost Price": 1, "Selling Price": 3, "Order Cost": 0, "Holding Cost": 0.01}
).set_index("SKU")
MEANS = pd.Series([40, 25, 6], ITEMS.index)
LIFT = 2.5  # of the milk, while it is promoted
PROMOTED = [*range(-100, -95), *range(-65, -60), *range(-30, -25), 4, 5]  # days from the first morning
CLOSED, LATE = 8, 6  # On the second of these days, the bread comes a day late.


class Morning(NamedTuple):
    alerts: list[tuple[str, str]]
    demand: int
    lost: int
    wasted: int


def day(number: int) -> pd.Timestamp:
    return FIRST + pd.Timedelta(days=number)


def twowh(flags: str) -> None:
    with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()) as said:
        try:
            main(flags.split())
        except SystemExit as stop:
            assert not stop.code, said.getvalue()


def mornings(count: int) -> dict[int, Morning]:
    """In the present folder."""
    random = np.random.default_rng(0)

    def demand(name: str, number: int) -> tuple[int, bool]:
        is_promoted = name == "milk" and number in PROMOTED
        return random.poisson(MEANS[name] * (LIFT if is_promoted else 1)), is_promoted

    till = [(day(number), name, *demand(name, number), False) for number in range(-PAST, 0) for name in ITEMS.index]
    ITEMS.to_csv("items.csv")
    Path("plans.csv").write_text(f"SKU,From,To,Promotion\nmilk,{day(4):%F},{day(5):%F},yes\n")
    Path("holidays.csv").write_text(f"Date,Name,Closed\n{day(CLOSED):%F},Feast,yes\n")
    lots = {name: [[2 * MEANS[name], ITEMS.loc[name, "Shelf Life (days)"]]] for name in ITEMS.index}
    due: dict[tuple[str, pd.Timestamp], int] = {}
    found, sheets = {}, ""
    flags = "items.csv --history sales.csv --stock stock.csv --plans plans.csv --holidays holidays.csv --by Supplier"
    flags += " --save-config shop.toml"
    for number in range(count):
        if number != CLOSED:
            pd.DataFrame(till, columns=["Date", "SKU", "Qty", "Promotion", "Sold Out"]).to_csv("sales.csv", index=False)
            stock = [(name, units, day(end - 1)) for name, own in lots.items() for units, end in own]
            pd.DataFrame(stock, columns=["SKU", "Qty", "Best Before"]).to_csv("stock.csv", index=False)
            if number == 0:
                twowh(f"reorder {flags}")
            twowh(f"reorder --config shop.toml --start {day(number):%F} -o {number}.xlsx{sheets}")
            book = pd.read_excel(f"{number}.xlsx", None)
            due |= {
                (row.name, row.date): row.order_quantity for row in book["results"].itertuples() if row.order_quantity
            }
            sheets = "".join(
                f" --on-order {each}.xlsx" for each in range(max(number - 4, 0), number + 1) if each != CLOSED
            )
            alerts = [(row.name, row.kind) for row in book.get("alerts", pd.DataFrame()).itertuples()]
            if number == LATE:
                units = due.pop(("bread", day(LATE)))
                due["bread", day(LATE + 1)] = due.get(("bread", day(LATE + 1)), 0) + units
                Path("late.csv").write_text(f"SKU,Qty,Due Date\nbread,{units},{day(LATE):%F}\n")
                sheets += " --on-order late.csv"
        wanted_in_all = lost = wasted = 0
        for name, own in lots.items():
            own.append([due.pop((name, day(number)), 0), number + ITEMS.loc[name, "Shelf Life (days)"]])
            if number != CLOSED:
                wanted, is_promoted = demand(name, number)
                sold = 0
                for lot in own:
                    taken = min(lot[0], wanted - sold)
                    lot[0], sold = lot[0] - taken, sold + taken
                till.append((day(number), name, sold, is_promoted, not any(units for units, _ in own)))
                wanted_in_all, lost = wanted_in_all + wanted, lost + wanted - sold
            wasted += sum(units for units, end in own if end == number + 1)
            own[:] = [lot for lot in own if lot[0] and lot[1] > number + 1]
        found[number] = Morning(alerts if number != CLOSED else [], wanted_in_all, lost, wasted)
    return found


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        table = pd.DataFrame(mornings(int(sys.argv[1]) if sys.argv[1:] else 30).values())
    print(table.to_string())
    print(*(f"{column}: {table[column].sum() / table['demand'].sum():.1%}" for column in ("lost", "wasted")))
