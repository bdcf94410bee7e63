"""`twowh reorder` and `twowh backtest`: today's orders from a sales history, and what they would have saved."""

from pathlib import Path
from typing import Annotated, Any

import pandas as pd
import typer
from typer import Option

from .. import startup
from ..errors import InputError
from ..files.options import Reading
from . import flags
from .long_runs import Scheduler, cluster, shown_progress
from .output import print_json, print_table, tell, tell_of_items, write_and_tell
from .supplier_sheets import supplier_sheets

Report = Annotated[
    Path | None,
    Option(metavar="FILE.html", help="Write a page with the totals, a table and charts.", rich_help_panel="Output"),
]


@flags.reads_planner_files_and_history
def reorder(
    reading: Reading,
    tables: dict[str, Any],
    sales: dict[str, Any],
    paths: flags.ItemPaths = None,
    period: flags.Period = None,
    space: flags.Space = None,
    by: flags.By = None,
    output: flags.Orders = None,
    options: Annotated[Path | None, flags.output_flag("--options", "each order that was weighed")] = None,
    report: Report = None,
    as_json: flags.Json = False,
    jobs: flags.Jobs = 1,
    scheduler: Scheduler = None,
) -> None:
    """Find today's orders from a sales history, the lots on hand and the open orders."""
    with startup.loading():  # Numba is slow to load.
        from ..replenishment import reorder as entry
        from ..replenishment.reports.cell_texts import as_texts

    flags.claim_outputs([*(paths or ()), *flags.files_in(tables | sales)], output, options, report=report)
    with cluster(scheduler) as executor, shown_progress() as progress:
        shared = _shared(reading, period, space, by=by, progress=progress, jobs=jobs, executor=executor)
        result = entry.reorder(paths or None, **sales, **tables, **shared)
    orders = result.orders
    if output:
        write_and_tell(orders, output, supplier_sheets(orders[orders["order_quantity"] > 0], by, output), result.alerts)
    if options:
        write_and_tell(result.options, options)
    if as_json:
        print_json(
            {"orders": orders.to_dict("records"), "message": result.message, "alerts": result.alerts.to_dict("records")}
        )
    else:
        for line in result._alert_lines:
            print(line)
        if not output and orders["order_quantity"].notna().any():
            print_table(as_texts(result._shown), figures=result._shown.select_dtypes("number").columns, wraps=False)
        print(*result._page.totals, sep="\n")
    _finish(result, orders, report)


@flags.reads_planner_files_and_history
def backtest(
    reading: Reading,
    tables: dict[str, Any],
    sales: dict[str, Any],
    paths: flags.ItemPaths = None,
    actual_orders: Annotated[
        list[str] | None,
        flags.table_flag("--actual-orders", "FILE", "The orders that were placed, by date of arrival."),
    ] = None,
    what_if: Annotated[bool, Option(help="Also try more owned space, and a longer shelf life.")] = True,
    censored: Annotated[
        bool, Option("--censored", help="Let each rule learn only from what it would have sold.")
    ] = False,
    period: flags.Period = None,
    space: flags.Space = None,
    by: flags.By = None,
    output: flags.Orders = None,
    ledger: flags.Ledger = None,
    item_totals: flags.Totals = None,
    comparison: Annotated[Path | None, flags.output_flag("--comparison", "each item's figures under each rule")] = None,
    report: Report = None,
    as_json: flags.Json = False,
    jobs: flags.Jobs = 1,
    scheduler: Scheduler = None,
) -> None:
    """Play the orders of `reorder` over the past from --start, and compare them with other ways of ordering."""
    from ..replenishment import backtest as entry  # Numba is slow to load.

    outputs = {"orders": output, "ledger": ledger, "items": item_totals, "item_comparison": comparison}
    inputs = [*(paths or ()), *(actual_orders or ()), *flags.files_in(tables | sales)]
    flags.claim_outputs(inputs, *outputs.values(), report=report)
    if tables.pop("forecast"):
        raise InputError("A back-test makes each day's forecast from the earlier sales: leave out --forecast.")
    with cluster(scheduler) as executor, shown_progress() as progress:
        shared = _shared(reading, period, space, by=by, progress=progress, jobs=jobs, executor=executor)
        result = entry.backtest(
            paths or None,
            actual_orders=actual_orders or None,
            what_if=what_if,
            censored=censored,
            **sales,
            **tables,
            **shared,
        )
    for table, path in outputs.items():
        if path:
            write_and_tell(getattr(result, table), path)
    if as_json:
        frames = {
            name: getattr(result, name).to_dict("records") for name in ("comparison", "what_if", "items", "orders")
        }
        print_json({"avoidable_cost": result.avoidable_cost, "message": result.message} | frames)
    else:
        print(result)
    _finish(result, result.items, report)


def _shared(reading: Reading, period: str | None, space: str | None, **others: Any) -> dict[str, Any]:
    size = None if space is None else flags.number_of("space", space, reading.decimal)
    return {"period": flags.period_of(period, reading.decimal), "space": size, **others, **reading.keywords()}


def _finish(result: Any, items: pd.DataFrame, report: Path | None) -> None:
    if report:
        result.write_report(report)
        tell(f"Wrote the report to {report}.")
    has_result = items["status"] == "planned"
    tell_of_items(pd.concat([items[~has_result], items[has_result]]), result.message, "the tables have")
    if not has_result.all():
        raise typer.Exit(1)
