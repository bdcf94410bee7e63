"""The options that several commands share, and reading what they hold."""

import inspect
import re
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from functools import wraps
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from ..cycles.batch.row_items import stated_item
from ..errors import InputError
from ..files.cells import EITHER_WAY, NUMBERS, read_cell, read_number
from ..files.formats.locating import expand
from ..files.frames.items.sources import read_one
from ..files.labels.lexicon import parameter_named
from ..files.options import Reading
from ..files.units import Basis
from ..files.writing.outputs import PAGE_SUFFIXES, check_output, reserved, target_of
from ..files.writing.result_files import TABLE_SUFFIXES
from ..instance import Instance
from .config import config_flags, with_config
from .output import tell

RESERVATIONS = ExitStack()  # of the running command's outputs
_PLOT_SUFFIXES = (".png", ".svg", ".pdf")

File = Annotated[str, Argument(metavar="FILE", help="An instance file, a table, or the name of an example.")]
Paths = Annotated[list[str], Argument(metavar="PATH...", help="Files, folders or patterns.")]
ItemPaths = Annotated[
    list[str] | None,
    Argument(
        metavar="[PATH...]",
        help="Item files. If none is given, the forecast or history names the items.",
        show_default=False,
    ),
]
Name = Annotated[str | None, Option(help="The row to use, if FILE is a table.")]
Output = Annotated[
    Path | None, Option("--output", "-o", help="Write the table as csv, tsv, xlsx, parquet, jsonl or tex.")
]
Plot = Annotated[Path | None, Option(help="Draw the result as png, svg or pdf.")]
Json = Annotated[bool, Option("--json", help="Print one JSON object.")]
Solver = Annotated[str | None, Option(help="A solver from `twowh solvers`, or any Pyomo solver's name.")]
Brief = Annotated[bool, Option("--brief", help="Give the short order sheet in place of every result column.")]
Period = Annotated[
    str | None, Option(metavar="LENGTH", help="A period in the items' unit of time, or a word such as week.")
]
Jobs = Annotated[int, Option("--jobs", "-j", min=1, help="Number of processes.")]


def number_flag(help: str, panel: str | None = None) -> Any:
    return Option(metavar="NUMBER", help=help, rich_help_panel=panel)


def output_flag(flag: str, what: str) -> Any:
    return Option(flag, metavar="FILE", help=f"Write {what} to this table.", rich_help_panel="Output")


Space = Annotated[str | None, number_flag("The size of a shared warehouse.", "Items together")]
By = Annotated[
    list[str] | None,
    Option(metavar="LABEL", help="Group the items by this column, or by several.", rich_help_panel="Items together"),
]
Orders = Annotated[Path | None, Option("--output", "-o", help="Write the orders.", rich_help_panel="Output")]
Ledger = Annotated[Path | None, output_flag("--ledger", "each item's stock and costs by period")]
Totals = Annotated[Path | None, output_flag("--totals", "each item's status and totals")]


def _flag(flag: str, metavar: str, help: str) -> Any:
    return Option(flag, metavar=metavar, help=help, rich_help_panel="Reading the input", show_default=False)


def _reading(
    settings: Annotated[
        list[str] | None, _flag("--set", "NAME=VALUE", "Replace a parameter or a constant, as in shelf_life='5 days'.")
    ] = None,
    columns: Annotated[list[str] | None, _flag("--column", "NAME=LABEL", "Read this column as a parameter.")] = None,
    units: Annotated[
        list[str] | None, _flag("--unit", "NAME=UNIT", "The unit of a parameter, as in demand=month.")
    ] = None,
    ignore: Annotated[list[str] | None, _flag("--ignore", "LABEL", "Leave this column out.")] = None,
    sheets: Annotated[list[str] | None, _flag("--sheet", "TITLE", "Read this sheet of a workbook.")] = None,
    decimal: Annotated[
        str | None, _flag("--decimal", "MARK", "The file's decimal mark, . or , if its numbers are ambiguous.")
    ] = None,
    encoding: Annotated[
        str | None, _flag("--encoding", "NAME", "The file's encoding, if it is not Unicode or Windows-1252.")
    ] = None,
) -> Reading:
    overrides = {
        name: _settled(text, decimal) if name in NUMBERS else text
        for name, text in assignments(settings, "--set").items()
    }
    return Reading(
        overrides=overrides,
        decimal=decimal,
        encoding=encoding,
        columns=assignments(columns, "--column"),
        units=assignments(units, "--unit"),
        ignore=ignore,
        sheets=sheets,
    )


def table_flag(flag: str, metavar: str, help: str) -> Any:
    return Option(flag, metavar=metavar, help=help, rich_help_panel="A planner's tables", show_default=False)


Start = Annotated[str | None, table_flag("--start", "DATE", "The first period, such as 2027-01-04 or today.")]
Key = Annotated[list[str] | None, table_flag("--key", "LABEL", "A column that identifies an item, such as Store.")]
DateOrder = Annotated[
    str | None, table_flag("--date-order", "ORDER", "day-first or month-first, for a date such as 04/01/2027.")
]


def _tables(
    forecast: Annotated[
        list[str] | None, table_flag("--forecast", "FILE", "Each item's demand by period. Several files are joined.")
    ] = None,
    stock: Annotated[
        list[str] | None, table_flag("--stock", "FILE", "Lots on hand, with an expiry date or an age.")
    ] = None,
    on_order: Annotated[
        list[str] | None, table_flag("--on-order", "FILE", "Open orders, with their dates of arrival.")
    ] = None,
    start: Start = None,
    key: Key = None,
    date_order: DateOrder = None,
    min_order_value: Annotated[
        str | None, table_flag("--min-order-value", "NUMBER", "The minimum value of a delivery from one supplier.")
    ] = None,
    decimal: str | None = None,
) -> dict[str, Any]:
    return {
        "forecast": forecast or None,
        "stock": stock or None,
        "on_order": on_order or None,
        "start": start,
        "key": key or None,
        "date_order": date_order,
        "min_order_value": None if min_order_value is None else number_of("min_order_value", min_order_value, decimal),
    }


def _sales(
    history: Annotated[
        list[str] | None, table_flag("--history", "FILE", "Past sales, by period or as transactions.")
    ] = None,
    count_rows: Annotated[bool, table_flag("--count-rows", "", "Each row of the history is one unit sold.")] = False,
    drivers: Annotated[
        list[str] | None, table_flag("--driver", "LABEL", "A column of the history that moves the demand.")
    ] = None,
    plans: Annotated[
        list[str] | None, table_flag("--plans", "FILE", "The coming prices, promotions and other drivers.")
    ] = None,
    holidays: Annotated[
        str | None, table_flag("--holidays", "CODE|FILE", "A country or region such as DE-BY, or a table.")
    ] = None,
) -> dict[str, Any]:
    return {
        "history": history or None,
        "count_rows": count_rows,
        "drivers": drivers,
        "plans": plans or None,
        "holidays": holidays,
    }


def files_in(tables: dict[str, Any]) -> list[str]:
    listed = [path for name in ("forecast", "stock", "on_order", "history", "plans") for path in tables.get(name) or ()]
    return [*listed, *filter(None, [tables.get("holidays")])]


def reads_files(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the flags of `_reading`. They reach it as its parameter `reading`."""
    return _with_flags(command, {"reading": _reading})


def reads_planner_files(command: Callable[..., None]) -> Callable[..., None]:
    """Add the flags of `reads_files`, and those of `_tables`, which reach the command as the keywords `tables`."""
    return _with_flags(command, {"reading": _reading, "tables": _tables})


def reads_history(command: Callable[..., None]) -> Callable[..., None]:
    """Add the flags of `reads_files`, and those of `_sales`, which reach the command as `sales`."""
    return _with_flags(command, {"reading": _reading, "sales": _sales})


def reads_planner_files_and_history(command: Callable[..., None]) -> Callable[..., None]:
    """Add the flags of both `reads_planner_files` and `reads_history`."""
    return _with_flags(command, {"reading": _reading, "tables": _tables, "sales": _sales})


def _with_flags(command: Callable[..., None], groups: dict[str, Callable[..., Any]]) -> Callable[..., None]:
    """Each group's function states its flags, and makes of them the command's parameter of that name."""
    signatures = {name: inspect.signature(group).parameters for name, group in groups.items()}
    flags: dict[str, inspect.Parameter] = {}
    for signature in signatures.values():
        flags = {name: flag for name, flag in signature.items() if name not in flags} | flags
    flags |= inspect.signature(config_flags).parameters
    own = [parameter for parameter in inspect.signature(command).parameters.values() if parameter.name not in groups]

    @wraps(command)
    def with_flags(**given: Any) -> None:
        given = with_config(given)
        made = {name: group(**{flag: given[flag] for flag in signatures[name]}) for name, group in groups.items()}
        command(**made, **{name: value for name, value in given.items() if name not in flags})

    parameters = [each.replace(kind=each.KEYWORD_ONLY) for each in (*own, *flags.values())]
    with_flags.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    with_flags.__annotations__ = {each.name: each.annotation for each in parameters}
    return with_flags


def assignments(texts: list[str] | None, flag: str) -> dict[str, str]:
    pairs = {}
    for text in texts or ():
        name, equals, value = text.partition("=")
        if not equals:
            raise InputError(f"Write {flag} NAME=VALUE, not {text!r}.")
        pairs[parameter_named(name) or name] = value
    return pairs


def _settled(text: str, decimal: str | None) -> str:
    """A typed number has no others to show its decimal mark, so 3,000 is three thousand unless --decimal says no."""
    number = re.search(r"[\d.,]+", text)
    if not (number and EITHER_WAY.fullmatch(number[0])):
        return text
    if "." in number[0]:
        if decimal == ",":
            tell(f"Read {number[0]} as {float(number[0]):g}. For thousands, leave out the point.")
        return text
    meant = number[0].replace(",", "." if decimal == "," else "")
    if not (decimal or meant.endswith("000")):
        tell(f"Read {number[0]} as {meant}. For a decimal comma, give --decimal ,")
    return text.replace(number[0], meant, 1)


def _basis(item: Instance | None) -> Basis:
    return Basis(item.time_unit, item.decay_shape, item.pack_size) if item else Basis()


def value_of(name: str, text: str, flag: str, item: Instance) -> Any:
    try:
        is_symbol = name.removeprefix("constants.") in (*item.constants, *item.decide) and name not in NUMBERS
        return read_number(name, text.strip(), None) if is_symbol else read_cell(name, text, None, _basis(item))
    except ValueError as error:
        raise InputError(str(error), flag) from None


def number_of(what: str, text: str, decimal: str | None = None, item: Instance | None = None) -> float:
    """A number that is no parameter, typed as a cell may be. Any unit is converted to that of `item`."""
    try:
        return read_number(what, _settled(text.strip(), decimal), None, _basis(item))
    except ValueError as error:
        raise InputError(str(error)) from None


def period_of(text: str | None, decimal: str | None) -> float | str | None:
    is_word = text is None or re.search(r"[a-df-z]", text.lower())
    return text if is_word else number_of("period", text or "", decimal)


def load(file: str, name: str | None, reading: Reading, *, for_cycles: bool = True) -> Instance:
    try:
        row = read_one(file, reading, name)
        if for_cycles:
            return stated_item(row, reading.overrides, reading.notes)
        return row.instance(reading.overrides, reading.notes)
    finally:
        for note in (*reading.remarks, *reading.notes):
            tell(note)


def claim_outputs(
    sources: list[str], *tables: Path | None, plots: Sequence[Path | None] = (), report: Path | None = None
) -> None:
    """Check each output, and reserve it until the command ends."""
    kinds = {TABLE_SUFFIXES: tables, _PLOT_SUFFIXES: plots, PAGE_SUFFIXES: [report]}
    outputs = [(path, suffixes) for suffixes, paths in kinds.items() for path in paths if path]
    if len({target_of(path) for path, _ in outputs}) < len(outputs):
        raise InputError("Two outputs have the same name: give each its own file.")
    for path, suffixes in outputs:
        check_output(path, expand(sources), suffixes)
        RESERVATIONS.enter_context(reserved(path))
