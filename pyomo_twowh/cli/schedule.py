"""`twowh schedule`: the orders of the next periods."""

import re
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import pandas as pd
import typer
from typer import Option

from ..errors import InputError
from ..files.options import Reading
from ..files.writing.sheets import column_named, sheet_for_each
from ..files.writing.tables import is_workbook, write_table
from ..schedules import schedule as entry
from ..schedules.reports.orders_picture import picture_height
from ..schedules.reports.pictures import plot_schedule, plot_space
from ..schedules.reports.schedule import Schedule
from ..schedules.reports.text import orders_to_send, own_columns, shown_orders, totals
from . import options as opt
from .long_runs import Scheduler, cluster, shown_progress
from .output import print_json, save_plot, show_or_save, tell

_MOST_TOLD = 10
_TIME_LIMIT = (
    f"Stop then, with the best plan so far. The default is {entry.AUTO_SECONDS}, or a second for each item if "
    "that is more, and inf sets no limit."
)


def _number(help: str, panel: str | None = None) -> Any:
    return Option(metavar="NUMBER", help=help, rich_help_panel=panel)


def _table(flag: str, what: str) -> Any:
    return Option(flag, metavar="FILE", help=f"Write {what} to this table.", rich_help_panel="Output")


@opt.reads_planner_files
def schedule(
    reading: Reading,
    tables: dict[str, Any],
    paths: opt.ItemPaths = None,
    periods: Annotated[int | None, Option(metavar="N", help="How many periods to plan.")] = None,
    period: Annotated[
        str | None, Option(metavar="LENGTH", help="A period in the items' unit of time, or a word such as week.")
    ] = None,
    space: Annotated[str | None, _number("The size of a shared warehouse.", "Items together")] = None,
    joint_order_cost: Annotated[str, _number("Paid in each period with a delivery.", "Items together")] = "0",
    by: Annotated[
        str | None,
        Option(metavar="LABEL", help="Group the items by this column.", rich_help_panel="Items together"),
    ] = None,
    gap: Annotated[str, _number("Stop at this proved gap, such as 0.001 or 0.1%.")] = "1e-6",
    time_limit: Annotated[float | None, Option(metavar="SECONDS", help=_TIME_LIMIT)] = None,
    output: Annotated[Path | None, Option("--output", "-o", help="Write the orders.", rich_help_panel="Output")] = None,
    ledger: Annotated[Path | None, _table("--ledger", "each item's stock and costs by period")] = None,
    item_totals: Annotated[Path | None, _table("--totals", "each item's status and totals")] = None,
    space_use: Annotated[Path | None, _table("--space-use", "the space used and rented by period")] = None,
    plot: opt.Plot = None,
    name: Annotated[str | None, Option(help="The item to draw. Otherwise all orders are drawn, or a --space.")] = None,
    as_json: opt.Json = False,
    jobs: opt.Jobs = 1,
    solver: Annotated[str | None, Option(help="A Pyomo MILP solver to use in place of HiGHS.")] = None,
    scheduler: Scheduler = None,
) -> None:
    """Plan each delivery from today's stock and a forecast. Ctrl-C keeps the best plan so far."""
    outputs = {"ledger": ledger, "items": item_totals, "periods": space_use}
    targets = [path.resolve() for path in (output, *outputs.values()) if path]
    if len(set(targets)) < len(targets):
        raise InputError("Two outputs have the same name: give each table its own file.")
    for path in (output, *outputs.values()):
        opt.check_targets([*(paths or ()), *opt.files_in(tables)], path, plot)
    number = partial(opt.number_of, decimal=reading.decimal)
    with cluster(scheduler) as executor, shown_progress() as progress:
        result = entry.schedule(
            paths or None,
            period=number("period", period) if period and not re.search(r"[a-df-z]", period.lower()) else period,
            space=None if space is None else number("space", space),
            joint_order_cost=number("joint_order_cost", joint_order_cost),
            by=by,
            gap=number("gap", gap.removesuffix("%")) / (100 if gap.endswith("%") else 1),
            time_limit=entry.AUTO if time_limit is None else time_limit,
            periods=periods,
            progress=progress,
            jobs=jobs,
            executor=executor,
            solver=solver,
            **tables,
            **reading.keywords(),
        )
    _show(result, output, by, as_json)
    for table, path in outputs.items():
        if path:
            write_table(frame := getattr(result, table), path)
            tell(f"Wrote {len(frame):,} rows to {path}.")
    _draw(result, plot, name, shares_space=space is not None)
    _tell_of_items(result)
    if result.status == "incomplete":
        raise typer.Exit(1)


def _draw(result: Schedule, path: Path | None, name: str | None, *, shares_space: bool) -> None:
    if name is None and shares_space:
        save_plot(partial(plot_space, result), path)
    elif name is None and len(result.items) > 1:
        save_plot(partial(plot_schedule, result), path, picture_height(result))
    else:
        save_plot(partial(plot_schedule, result, name=name), path)


def _supplier_sheets(orders: pd.DataFrame, by: str) -> dict[str, pd.DataFrame]:
    column = column_named(by, ["name", *own_columns(orders)])
    if column is None:
        tell(f"Warning: the orders have no column {by!r} of the items' own, so the workbook has only one sheet.")
        return {}
    return sheet_for_each(orders_to_send(orders), column)


def _show(result: Schedule, output: Path | None, by: str | None, as_json: bool) -> None:
    if output or (len(result.orders) and not as_json):
        sheets = _supplier_sheets(result.orders, by) if by and output and is_workbook(output) else {}
        show_or_save(result.orders, shown_orders(result), output, sheets)
    if as_json:
        frames = {name: getattr(result, name).to_dict("records") for name in ("orders", "ledger", "items", "periods")}
        print_json(vars(result) | frames)
    else:
        print(*totals(result), sep="\n")


def _tell_of_items(result: Schedule) -> None:
    """What the warning on the whole has not said already, failures first."""
    items = result.items.sort_values("objective_value", key=pd.notna, kind="stable")
    untold = [
        (name, text) for name, text in zip(items["name"], items["message"], strict=True) if text not in result.message
    ]
    for name, text in untold[:_MOST_TOLD]:
        tell(f"{name}: {text}")
    if len(untold) > _MOST_TOLD:
        tell(f"... and {len(untold) - _MOST_TOLD:,} more: --totals writes every item's message.")
