"""`twowh evaluate`: what the user's own plan costs."""

from functools import partial
from typing import Annotated, Any

import pandas as pd
from typer import Option

from ..cycles import evaluate as evaluation
from ..cycles import solve as solving
from ..cycles.reports import pictures as plots
from ..cycles.reports.text import basis
from ..display.numbers import figure
from ..errors import SolveError
from ..files.options import Reading
from ..files.writing.result_files import write_table
from . import flags
from .output import KEY_COLUMNS, json_on_failure, print_json, print_table, save_plot, tell


def _part(help: str) -> Any:
    return Option(help=help, metavar="NUMBER", rich_help_panel="Your plan")


@flags.reads_files
def evaluate(
    reading: Reading,
    file: flags.File,
    order_quantity: Annotated[str | None, _part("Units in each order, or each production run.")] = None,
    cycle_time: Annotated[str | None, _part("Time between deliveries.")] = None,
    peak_stock: Annotated[str | None, _part("Stock just after a delivery or a run, in place of the order.")] = None,
    shortage_time: Annotated[str | None, _part("Time without stock, in place of the cycle time.")] = None,
    cycles: Annotated[int | None, _part("Cycles in the horizon, in place of the cycle time.")] = None,
    owned_stock: Annotated[str | None, _part("The part of the peak stock in the owned warehouse.")] = None,
    preservation_spend: Annotated[str | None, _part("Spending on preservation per unit time.")] = None,
    stock_time: Annotated[str | None, _part("Time for which the stock lasts, in place of the order.")] = None,
    rented_time: Annotated[
        str | None, _part("Time until the rented warehouse is empty, in place of the order.")
    ] = None,
    decide: Annotated[
        list[str] | None, Option(metavar="NAME=VALUE", help="One of the item's decisions.", rich_help_panel="Your plan")
    ] = None,
    as_json: flags.Json = False,
    output: flags.Output = None,
    plot: flags.Plot = None,
    name: flags.Name = None,
) -> None:
    """Price your present plan, and see what the best plan would save."""
    flags.claim_outputs([file], output, plots=[plot])
    item = flags.load(file, name, reading)
    texts = {
        "order_quantity": order_quantity,
        "cycle_time": cycle_time,
        "peak_stock": peak_stock,
        "shortage_time": shortage_time,
        "owned_stock": owned_stock,
        "preservation_spend": preservation_spend,
        "stock_time": stock_time,
        "rented_time": rented_time,
    } | flags.assignments(decide, "--decide")
    stated: dict[str, Any] = {
        part: flags.number_of(part, text, reading.decimal, item) for part, text in texts.items() if text is not None
    }
    stated.setdefault("cycles", cycles)
    with json_on_failure(item, as_json):
        yours = evaluation.evaluate(item, **stated)
    save_plot(partial(plots.plot_stock, yours), plot)

    rows = {"yours": yours.summary.to_dict() | {"saving": None}}
    try:
        best = solving.solve(item).summary
    except SolveError as error:
        tell(f"There is no best plan to compare with ({error.status}): {error.message}")
    else:
        gap = yours.summary["objective_value"] - best["objective_value"]
        rows["yours"]["saving"] = -gap if item.objective == "profit" else gap
        rows["best"] = best.to_dict()
    table = pd.DataFrame([{"plan": label} | row for label, row in rows.items()])
    if output:
        write_table(table, output)
    if as_json:
        print_json(rows["yours"] | {"best": rows.get("best")})
        return
    print(yours, end="\n\n")
    if "best" in rows:
        print_table(table[["plan", *KEY_COLUMNS[1:], "shortage_time", *item.decide]])
        print(f"\nThe best plan would save {figure(rows['yours']['saving'])} {basis(item)}.")
