"""`twowh schedule`: the orders of the next periods."""

from functools import partial
from pathlib import Path
from typing import Annotated, Any

import pandas as pd
import typer
from typer import Option

from ..files.options import Reading
from ..schedules import schedule as entry
from ..schedules.reports.orders_picture import picture_height
from ..schedules.reports.pictures import plot_schedule, plot_space
from ..schedules.reports.schedule import Schedule
from ..schedules.reports.text import shown_orders, totals
from . import flags
from .long_runs import Scheduler, cluster, shown_progress
from .output import print_json, save_plot, show_or_save, tell_of_items, write_and_tell
from .supplier_sheets import supplier_sheets

_TIME_LIMIT = (
    f"Stop after this time, with the best plan so far. The default is {entry.AUTO_SECONDS}, or a second for each item "
    "if that is more, and inf sets no limit."
)


@flags.reads_planner_files
def schedule(
    reading: Reading,
    tables: dict[str, Any],
    paths: flags.ItemPaths = None,
    periods: Annotated[int | None, Option(metavar="N", help="How many periods to plan.")] = None,
    period: flags.Period = None,
    space: flags.Space = None,
    joint_order_cost: Annotated[
        str, flags.number_flag("A cost for each period with a delivery.", "Items together")
    ] = "0",
    by: flags.By = None,
    gap: Annotated[str, flags.number_flag("Stop at this proved gap, such as 0.001 or 0.1%.")] = "1e-6",
    time_limit: Annotated[float | None, Option(metavar="SECONDS", help=_TIME_LIMIT)] = None,
    output: flags.Orders = None,
    ledger: flags.Ledger = None,
    item_totals: flags.Totals = None,
    space_use: Annotated[Path | None, flags.output_flag("--space-use", "the space used and rented by period")] = None,
    plot: flags.Plot = None,
    name: Annotated[str | None, Option(help="The item to draw. Otherwise all orders are drawn, or a --space.")] = None,
    as_json: flags.Json = False,
    jobs: flags.Jobs = 1,
    solver: Annotated[str | None, Option(help="A Pyomo MILP solver to use in place of HiGHS.")] = None,
    scheduler: Scheduler = None,
) -> None:
    """Plan each delivery from today's stock and a forecast. Ctrl-C keeps the best plan so far."""
    outputs = {"ledger": ledger, "items": item_totals, "periods": space_use}
    flags.claim_outputs([*(paths or ()), *flags.files_in(tables)], output, *outputs.values(), plots=[plot])
    number = partial(flags.number_of, decimal=reading.decimal)
    with cluster(scheduler) as executor, shown_progress() as progress:
        result = entry.schedule(
            paths or None,
            period=flags.period_of(period or None, reading.decimal),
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
            write_and_tell(getattr(result, table), path)
    _draw(result, plot, name, shares_space=space is not None)
    failures_first = result.items.sort_values("objective_value", key=pd.notna, kind="stable")
    tell_of_items(failures_first, result.message, "--totals writes")
    if result.status == "incomplete":
        raise typer.Exit(1)


def _draw(result: Schedule, path: Path | None, name: str | None, *, shares_space: bool) -> None:
    if name is None and shares_space:
        save_plot(partial(plot_space, result), path)
    elif name is None and len(result.items) > 1:
        save_plot(partial(plot_schedule, result), path, picture_height(result))
    else:
        save_plot(partial(plot_schedule, result, name=name), path)


def _show(result: Schedule, output: Path | None, by: list[str] | None, as_json: bool) -> None:
    if output or (len(result.orders) and not as_json):
        sheets = supplier_sheets(result.orders, by, output)
        show_or_save(result.orders, shown_orders(result), output, sheets)
    if as_json:
        frames = {name: getattr(result, name).to_dict("records") for name in ("orders", "ledger", "items", "periods")}
        print_json(vars(result) | frames)
    else:
        print(*totals(result), sep="\n")
