"""`twowh forecast`: the estimate of the coming demand."""

from typing import Annotated, Any

from typer import Argument, Option

from ..files.options import Reading
from . import flags
from .output import print_json, show_or_save


@flags.reads_history
def forecast(
    reading: Reading,
    sales: dict[str, Any],
    paths: Annotated[list[str] | None, Argument(metavar="[HISTORY...]", help="Past sales.", show_default=False)] = None,
    periods: Annotated[int, Option(help="How many periods to forecast.")] = 14,
    period: flags.Period = None,
    start: flags.Start = None,
    key: flags.Key = None,
    date_order: flags.DateOrder = None,
    output: flags.Output = None,
    as_json: flags.Json = False,
) -> None:
    """Estimate each item's coming demand from its sales, as a table that `schedule` and `reorder` read."""
    from ..forecasting import forecast as entry  # SciPy's filters are slow to load.

    sales["history"] = [*(paths or ()), *(sales["history"] or ())] or None
    flags.claim_outputs(flags.files_in(sales), output)
    options = {
        "start": start,
        "key": key or None,
        "date_order": date_order,
        "period": flags.period_of(period, reading.decimal),
    }
    table = entry.forecast(periods=periods, **sales, **options, **reading.keywords())  # type: ignore[arg-type]
    if as_json:
        print_json({"forecast": table.to_dict("records")})
    if output or not as_json:
        show_or_save(table, table, output)
