"""Showing results in a terminal, and saving them."""

import io
import json
import logging
import sys
import warnings
from collections.abc import Callable, Container, Iterator, Mapping
from contextlib import contextmanager, redirect_stdout
from pathlib import Path
from typing import Any

import pandas as pd
import typer
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from ..cycles.reports.columns import MEANINGS
from ..display.numbers import figure
from ..errors import InputError, PlanWarning, SolveError
from ..files.labels.kinds import ALERTS_SHEET
from ..files.writing.outputs import replacing
from ..files.writing.result_files import plain, write_table
from ..instance import Instance

_MOST_TOLD = 10
KEY_COLUMNS = ["status", "objective_value", "rents", "cycles", "cycle_time", "order_quantity"]


def tell(message: str) -> None:
    print(message, file=sys.stderr)


@contextmanager
def notices_told() -> Iterator[None]:
    """The library only logs and warns. Within this, both reach standard error as plain lines."""
    log = logging.getLogger("pyomo_twowh")
    handler = logging.lastResort or logging.StreamHandler()  # It follows standard error where a bar redirects it.
    log.addHandler(handler)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", PlanWarning)
            warnings.showwarning = lambda message, *_, **__: tell(f"Warning: {message}")
            yield
    finally:
        log.removeHandler(handler)


@contextmanager
def printed_whole() -> Iterator[None]:
    """Within this, standard output is UTF-8, and either takes all that is printed or raises an error."""
    stream = sys.stdout
    if not isinstance(stream, io.TextIOWrapper):
        yield
        return
    stream.flush()
    whole = io.TextIOWrapper(_WholeWrites(stream), "utf-8", write_through=True)
    with whole, redirect_stdout(whole):
        yield


class _WholeWrites(io.RawIOBase):
    """Unbuffered, Python ignores a short write. Buffered, it notices only while it exits."""

    name = "<stdout>"

    def __init__(self, stream: io.TextIOWrapper) -> None:
        self._stream = stream
        self._sink: Any = getattr(stream.buffer, "raw", stream.buffer)

    def write(self, content: Any) -> int:
        rest = memoryview(content)
        try:
            while rest:
                rest = rest[self._sink.write(rest) or 0 :]
        except BrokenPipeError:
            raise  # The reader has had enough, as `head` does. Typer then exits quietly with 1.
        except OSError as error:
            raise InputError(f"The result was cut short: {error.strerror}.", "standard output") from None
        return len(content)

    def writable(self) -> bool:
        return True

    def isatty(self) -> bool:
        return self._stream.isatty()

    def fileno(self) -> int:
        return self._stream.fileno()


def print_json(record: Mapping[str, Any]) -> None:
    print(json.dumps(_plain(record), indent=2, ensure_ascii=False))


@contextmanager
def json_on_failure(item: Instance, as_json: bool) -> Iterator[None]:
    try:
        yield
    except SolveError as error:
        if as_json:
            print_json(dict.fromkeys(MEANINGS) | {"name": item.name, "status": error.status, "message": error.message})
        raise


def _plain(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {name: _plain(entry) for name, entry in value.items()}
    return [_plain(entry) for entry in value] if isinstance(value, list) else plain(value)


def print_table(frame: pd.DataFrame, figures: Container[str] = (), *, wraps: bool = True) -> None:
    """Empty columns are left out, and headers wrap at their underscores. `figures` are numbers written as text."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True, padding=(0, 0, 0, 1))
    cells = {name: [_shown(cell) for cell in column.astype(object)] for name, column in frame.items()}
    cells = {name: texts for name, texts in cells.items() if any(texts)}
    for name in cells:
        is_number = frame[name].dtype.kind in "fi" or name in figures
        table.add_column(
            Text(name.replace("_", "\n")),
            justify="right" if is_number else "left",
            no_wrap=not (wraps and any(" " in text for text in cells[name])),
            overflow="fold",
        )
    for row in zip(*cells.values(), strict=True):
        table.add_row(*map(Text, row))
    console = Console()
    # Lines may run over a narrow terminal, but no number is cut short.
    widths = Console(width=10_000).measure(table)
    console.width = max(console.width, widths.minimum if wraps else widths.maximum)
    with console.capture() as captured:
        console.print(table)
    print(*map(str.rstrip, captured.get().splitlines()), sep="\n")


def _shown(cell: Any) -> str:
    cell = plain(cell)
    if isinstance(cell, bool):
        return "yes" if cell else "no"
    return "" if cell is None else figure(cell) if isinstance(cell, float) else str(cell)


def show_or_save(
    frame: pd.DataFrame, shown: pd.DataFrame, output: Path | None, more_sheets: Mapping[str, pd.DataFrame] | None = None
) -> None:
    """Write the whole table, or print a view of it."""
    if output:
        write_and_tell(frame, output, more_sheets)
    else:
        print_table(shown)


def write_and_tell(
    frame: pd.DataFrame,
    path: Path,
    more_sheets: Mapping[str, pd.DataFrame] | None = None,
    alerts: pd.DataFrame | None = None,
) -> None:
    write_table(
        frame, path, {**(more_sheets or {}), **({} if alerts is None or alerts.empty else {ALERTS_SHEET: alerts})}
    )
    split = f", and again by group on {len(more_sheets):,} more of its sheets" if more_sheets else ""
    tell(f"Wrote {len(frame):,} rows to {path}{split}.")


def tell_of_items(items: pd.DataFrame, told: str, where: str) -> None:
    """The items' messages, as far as the warning on the whole has not `told` them already."""
    untold = [(name, text) for name, text in zip(items["name"], items["message"], strict=True) if text not in told]
    for name, text in untold[:_MOST_TOLD]:
        tell(f"{name}: {text}")
    if len(untold) > _MOST_TOLD:
        tell(f"... and {len(untold) - _MOST_TOLD:,} more: {where} every item's message.")


def save_plot(draw: Callable[[Any], Any], path: Path | None, height: float = 4.5) -> None:
    if path:
        from matplotlib.figure import Figure  # Slow to load. Unlike pyplot, it needs no screen.

        picture = Figure(figsize=(8, height), layout="constrained")
        draw(picture.add_subplot())
        with replacing(path) as file:
            picture.savefig(file, format=path.suffix[1:].lower(), dpi=150)


def report_statuses(frame: pd.DataFrame, *, expected: tuple[str, ...] = ()) -> None:
    """Say what was not solved and count the statuses. Exits with 1 if anything unexpected is among them."""
    unsolved = frame[frame["status"] != "optimal"]
    warned = frame.loc[(frame["status"] == "optimal") & (frame["message"] != ""), "message"].value_counts()
    for message in unsolved["message"][:10]:
        tell(message)
    if len(unsolved) > 10:
        tell(f"... and {len(unsolved) - 10:,} more: see the message column.")
    for message, count in warned[:5].items():
        tell(f"Warning on {count:,} row{'s' if count > 1 else ''}: {message}")
    counts = ", ".join(f"{count:,} {status}" for status, count in frame["status"].value_counts().items())
    tell(f"{len(frame):,} row{'s' if len(frame) != 1 else ''}: {counts}.")
    if not unsolved["status"].isin(expected).all():
        raise typer.Exit(1)
