"""The options that several commands share, and reading what they hold."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from ..errors import InputError
from ..files.cells import read_cell, read_number
from ..files.decoding import Reading
from ..files.rows import parameter_named
from ..files.sources import expand, read_one
from ..files.writing import check_output
from ..instance import Instance, value_problems
from .output import tell

File = Annotated[str, Argument(metavar="FILE", help="An instance file, a table, or the name of an example.")]
Paths = Annotated[list[str], Argument(metavar="PATH...", help="Files, folders or patterns.")]
Name = Annotated[str | None, Option(help="The row to use, if FILE is a table.")]
Settings = Annotated[list[str] | None, Option("--set", metavar="NAME=VALUE", help="Replace a parameter's value.")]
Output = Annotated[Path | None, Option("--output", "-o", help="Write the table as csv, tsv, xlsx, parquet or jsonl.")]
Plot = Annotated[Path | None, Option(help="Draw the result as png, svg or pdf.")]
Json = Annotated[bool, Option("--json", help="Print one JSON object.")]
Solver = Annotated[str | None, Option(help="A solver from `twowh solvers`, or any Pyomo solver's name.")]
Jobs = Annotated[int, Option("--jobs", "-j", min=1, help="Number of processes.")]
Decimal = Annotated[str | None, Option(help="The file's decimal mark, . or , where its numbers leave it open.")]
Encoding = Annotated[str | None, Option(help="The file's encoding, if it is not Unicode or Windows-1252.")]


def assignments(texts: list[str] | None, flag: str) -> dict[str, str]:
    pairs = {}
    for text in texts or ():
        name, equals, value = text.partition("=")
        if not equals:
            raise InputError(f"Write {flag} NAME=VALUE, not {text!r}.")
        pairs[parameter_named(name) or name] = value
    return pairs


def value_of(name: str, text: str, flag: str) -> Any:
    try:
        return read_cell(name, text, None)
    except ValueError as error:
        raise InputError(str(error), flag) from None


def number_of(what: str, text: str) -> float:
    """A number that is no parameter, typed as a cell may be."""
    try:
        return read_number(what, text.strip(), None)
    except ValueError as error:
        raise InputError(str(error)) from None


def overrides(settings: list[str] | None) -> dict[str, Any]:
    values, problems = {}, []
    for name, text in assignments(settings, "--set").items():
        try:
            values[name] = read_cell(name, text, None)
        except ValueError as error:
            problems.append(str(error))
    if problems := problems + value_problems(values):
        raise InputError(problems, "--set")
    return values


def load(
    file: str, name: str | None, settings: list[str] | None, decimal: str | None, encoding: str | None
) -> Instance:
    reading = Reading(decimal, encoding)
    instance = read_one(file, reading, overrides(settings), name)
    for note in reading.notes:
        tell(note)
    return instance


def check_targets(sources: list[str], output: Path | None, plot: Path | None = None) -> None:
    if output:
        check_output(output, expand(sources))
    if plot:
        check_output(plot, expand(sources), (".png", ".svg", ".pdf"))
