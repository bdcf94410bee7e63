"""The options that several commands share, and reading what they hold."""

import inspect
import re
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from ..errors import InputError
from ..files.cells import EITHER_WAY, NUMBERS, read_cell, read_number
from ..files.formats.opening import expand
from ..files.items.sources import read_one
from ..files.labels.parameters import parameter_named
from ..files.options import Reading
from ..files.units import Basis
from ..files.writing.tables import check_output
from ..instance import Instance
from .output import tell

File = Annotated[str, Argument(metavar="FILE", help="An instance file, a table, or the name of an example.")]
Paths = Annotated[list[str], Argument(metavar="PATH...", help="Files, folders or patterns.")]
Name = Annotated[str | None, Option(help="The row to use, if FILE is a table.")]
Output = Annotated[Path | None, Option("--output", "-o", help="Write the table as csv, tsv, xlsx, parquet or jsonl.")]
Plot = Annotated[Path | None, Option(help="Draw the result as png, svg or pdf.")]
Json = Annotated[bool, Option("--json", help="Print one JSON object.")]
Solver = Annotated[str | None, Option(help="A solver from `twowh solvers`, or any Pyomo solver's name.")]
Brief = Annotated[bool, Option("--brief", help="Give the short order sheet in place of every result column.")]
Period = Annotated[
    str | None, Option(metavar="LENGTH", help="A period in the items' unit of time, or a word such as week.")
]
Jobs = Annotated[int, Option("--jobs", "-j", min=1, help="Number of processes.")]


def _flag(flag: str, metavar: str, help: str) -> Any:
    return Option(flag, metavar=metavar, help=help, rich_help_panel="Reading the input", show_default=False)


def _reading(
    settings: Annotated[
        list[str] | None, _flag("--set", "NAME=VALUE", "Replace a parameter's value, as in shelf_life='5 days'.")
    ] = None,
    columns: Annotated[list[str] | None, _flag("--column", "NAME=LABEL", "Read this column as a parameter.")] = None,
    units: Annotated[
        list[str] | None, _flag("--unit", "NAME=UNIT", "What a parameter is in, as in demand=month.")
    ] = None,
    ignore: Annotated[list[str] | None, _flag("--ignore", "LABEL", "Leave this column out.")] = None,
    sheets: Annotated[list[str] | None, _flag("--sheet", "TITLE", "Read this sheet of a workbook.")] = None,
    decimal: Annotated[
        str | None, _flag("--decimal", "MARK", "The file's decimal mark, . or , where its numbers leave it open.")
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


def reads_files(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the flags of `_reading`. They reach it as its parameter `reading`."""
    flags = inspect.signature(_reading).parameters
    own = [parameter for parameter in inspect.signature(command).parameters.values() if parameter.name != "reading"]

    @wraps(command)
    def with_flags(**given: Any) -> None:
        reading = _reading(**{name: given.pop(name) for name in flags})
        command(reading=reading, **given)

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
        return read_cell(name, text, None, _basis(item))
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


def load(file: str, name: str | None, reading: Reading) -> Instance:
    try:
        return read_one(file, reading, name)
    finally:
        for note in (*reading.remarks, *reading.notes):
            tell(note)


def check_targets(sources: list[str], output: Path | None, plot: Path | None = None) -> None:
    if output:
        check_output(output, expand(sources))
    if plot:
        check_output(plot, expand(sources), (".png", ".svg", ".pdf"))
