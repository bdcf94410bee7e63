"""Whatever the user names as input, as rows: files, folders, patterns, examples, frames and instances."""

import glob
import os
import sys
import warnings
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from ..errors import InputError
from ..instance import Instance, suggestion
from .cells import as_label, trimmed
from .decoding import MAX_BYTES, check_size, decode
from .documents import parsed_json, read_json, read_json_lines, read_records, read_toml
from .examples import SHIPPED
from .frames import frame_grid
from .grids import Grid, LabelCount, delimited_grid
from .headers import Column, parameters_in
from .parquet import parquet_frame
from .reading import Reading, listing
from .rows import Row
from .summary import summarise
from .tables import read_labelled, read_sheets
from .workbooks import workbook_grids

_DOCUMENTS = {".toml": read_toml, ".json": read_json, ".jsonl": read_json_lines, ".ndjson": read_json_lines}
_DELIMITED = (".csv", ".tsv", ".txt")
_WORKBOOKS = (".xlsx", ".xlsm", ".xls", ".ods")
_SIGNATURES = {b"PK\x03\x04": ".xlsx", b"\xd0\xcf\x11\xe0": ".xls", b"PAR1": ".parquet"}
_IN_FOLDERS = {*_DOCUMENTS, *_DELIMITED, *_WORKBOOKS, ".parquet"} - {".txt"}


def read_instance(
    source: str | os.PathLike[str],
    *,
    name: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    columns: Mapping[str, str] | None = None,
    units: Mapping[str, str] | None = None,
    ignore: Iterable[str] | None = None,
    sheets: Iterable[str] | None = None,
    overrides: Mapping[str, Any] | None = None,
) -> Instance:
    """The instance in a file, or the shipped example of that name. `name` picks one row of a table.

    The other keywords are as for `solve_batch`. What was left out or could not be used raises a warning.

    >>> read_instance("dye_ouyang_hsieh").owned_capacity
    300.0
    """
    reading = Reading(decimal, encoding, columns, units, ignore, sheets, overrides)
    instance = read_one(source, reading, name)
    for text in reading.notes:
        warnings.warn(text, stacklevel=2)
    return instance


def read_one(source: Any, reading: Reading, name: str | None) -> Instance:
    rows = _read_file(_located(source), reading)
    reading.check_options()
    if name is not None:
        names = [row.name for row in rows]
        if not (rows := [row for row in rows if row.name == name] or [row for row in rows if name in row.other_names]):
            raise InputError(f"No row has the name {name!r}.{suggestion(name, names)}", str(source))
    if len(rows) != 1:
        raise InputError(f"There are {len(rows)} instances: pick one by its name, or run a batch.", str(source))
    summarise(rows, reading, carries=False)
    return rows[0].instance(reading.overrides, reading.notes)


def _located(source: Any) -> Path:
    path = Path(source)
    return SHIPPED[str(source)] if str(source) in SHIPPED and not path.is_file() else path


def read_grids(path: Path, reading: Reading, count_labels: LabelCount) -> list[Grid]:
    """The raw cells of a delimited, workbook or Parquet file: one grid for each sheet.

    `count_labels` says how many of a line's cells are labels that the caller knows. It settles the delimiter.
    """
    return _grids(*_opened(path), reading, count_labels)


def read_json_file(path: Path, reading: Reading) -> Any:
    content, source, _ = _opened(path)
    return parsed_json(decode(content, source, reading), source)


def _opened(path: Path) -> tuple[bytes, str, str]:
    """A file's content, its name as shown, and its type as a suffix."""
    source = trimmed(str(path))
    try:
        if not path.exists():
            near = suggestion(source, SHIPPED) if not path.suffix else ""
            raise InputError(f"There is no such file or example.{near or ' Check the path.'}", source)
        if not path.is_file():
            raise InputError("This is not a file: name an instance file or a table.", source)
        check_size(path.stat().st_size, MAX_BYTES, "bytes", source)
        content = path.read_bytes()
    except OSError as error:
        raise InputError(f"The file cannot be read: {error.strerror}.", source) from None
    if not content.strip():
        raise InputError("The file is empty.", source)
    suffix = path.suffix.lower()
    if suffix == ".xls" and b"\t" in content[:1000] and not content.lstrip().startswith(b"<"):
        suffix = ".tsv"  # Many shop systems call their text exports so.
    return content, source, _SIGNATURES.get(content[:4], suffix)


def _grids(content: bytes, source: str, suffix: str, reading: Reading, count_labels: LabelCount) -> list[Grid]:
    if suffix in _WORKBOOKS:
        return workbook_grids(content, source, reading)
    if suffix in _DELIMITED:
        return [delimited_grid(decode(content, source, reading), source, count_labels)]
    if suffix == ".parquet":
        return [frame_grid(parquet_frame(content, source), source)]
    types = _IN_FOLDERS - set(_DOCUMENTS) if suffix in _DOCUMENTS else _IN_FOLDERS
    raise InputError(f"The file's type is unknown: save it as one of {', '.join(sorted(types))}.", source)


def _read_file(path: Path, reading: Reading) -> list[Row]:
    content, source, suffix = _opened(path)
    if suffix in _DOCUMENTS:
        rows = _DOCUMENTS[suffix](decode(content, source, reading), source, reading)
    else:
        grids = _grids(content, source, suffix, reading, lambda cells: len(parameters_in(cells, reading)))
        rows = read_labelled(grids[0], reading) if suffix == ".parquet" else read_sheets(grids, source, reading)
    if not rows:
        raise InputError("The file holds no instances.", source)
    return rows


def expand(sources: Iterable[Any], notes: list[str] | None = None) -> list[Path]:
    """The files that paths, folders and patterns name, in order. One that names nothing is kept, to be reported."""
    paths = []
    for path in map(_located, sources):
        if os.path.isdir(path):  # noqa: PTH112, which unlike Path's never raises
            listed = sorted(p for p in path.iterdir() if not p.name.startswith((".", "~$")) and p.suffix != ".partial")
            found = [p for p in listed if p.suffix.lower() in _IN_FOLDERS and not p.is_dir()]
            if notes is not None and (others := sorted({*listed} - {*found})):
                names = listing((trimmed(p.name) + "/" * p.is_dir() for p in others), 10)
                notes.append(f"{path}: these are folders or of another type, and were not read: {names}.")
        else:
            found = [] if os.path.exists(path) else list(map(Path, glob.glob(str(path), recursive=True)))  # noqa: PTH110, PTH207
        paths += sorted(p for p in found if not p.is_dir()) or [path]
    return paths


def read_rows(source: Any, reading: Reading) -> list[Row]:
    """The rows of a frame, of instances or mappings, or of paths. An unreadable file among others gives one row."""
    if isinstance(source, pd.DataFrame):
        rows = read_labelled(frame_grid(source, ""), reading, keeps_totals=True)
    else:
        sources = [source] if isinstance(source, str | os.PathLike | Instance | Mapping) else list(source)
        if sources and all(isinstance(each, str | os.PathLike) for each in sources):
            rows = _read_files(expand(sources, reading.notes), reading)
        else:
            rows = read_records(enumerate(sources, start=1), "", "item", reading)
    reading.check_options()
    summarise(rows, reading, carries=True)
    return rows


def read_with_notes(source: Any, reading: Reading) -> list[Row]:
    """The rows, with what the user should know of their reading on standard error."""
    rows = read_rows(source, reading)
    for note in (*reading.remarks, *reading.notes):
        print(note, file=sys.stderr)
    return rows


def _read_files(paths: Sequence[Path], reading: Reading) -> list[Row]:
    rows: list[Row] = []
    errors = []
    for path in paths:
        try:
            rows += _named(_read_file(path, reading), path)
        except InputError as error:
            errors.append(error)
            rows.append(Row.unreadable(error))
    if len(errors) == len(paths):
        problems = [error.one_line() for error in errors] + reading.notes
        raise errors[0] if len(problems) == 1 else InputError(problems)
    return rows


def _named(rows: list[Row], path: Path) -> list[Row]:
    """A file of one instance without a name lends it its own."""
    header, number, cells, _ = rows[0]
    if header.counts or "name" in header.parameters:
        return rows
    header.add(Column("name", len(cells), "name"))
    return [Row(header, number, [*cells, path.stem])]


def carried_columns(rows: Sequence[Row]) -> dict[str, list[Any]]:
    """The cells of each column that goes to the output."""
    headers = dict.fromkeys(row.header for row in rows)
    labels = dict.fromkeys(label for header in headers for label in header.carried)
    columns = {label: [row.cell(row.header.carried.get(label)) for row in rows] for label in labels}
    return {
        label: [as_label(cell) if isinstance(cell, str | bytes) else cell for cell in cells]
        for label, cells in columns.items()
    }
