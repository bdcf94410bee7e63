"""Whatever the user names as input, as rows: files, folders, patterns, examples, frames and instances."""

import glob
import os
import warnings
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from ..errors import InputError
from ..instance import Instance, suggestion
from .cells import trimmed
from .decoding import MAX_BYTES, Reading, check_size
from .documents import read_json, read_json_lines, read_records, read_toml
from .examples import EXAMPLES
from .packed import read_parquet, read_workbook
from .rows import Row
from .tables import read_delimited, read_frame

_TEXT_READERS = {
    ".toml": read_toml,
    ".json": read_json,
    **dict.fromkeys([".jsonl", ".ndjson"], read_json_lines),
    **dict.fromkeys([".csv", ".tsv", ".txt"], read_delimited),
}
_PACKED_READERS = {".xlsx": read_workbook, ".xlsm": read_workbook, ".parquet": read_parquet}
_SIGNATURES = {b"PK\x03\x04": ".xlsx", b"PAR1": ".parquet"}
_IN_FOLDERS = {*_TEXT_READERS, *_PACKED_READERS} - {".txt"}


def read_instance(
    source: str | os.PathLike[str],
    *,
    name: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Instance:
    """The instance in a file, or the shipped example of that name. `name` picks one row of a table.

    `decimal` and `encoding` are for files that leave them open.

    >>> read_instance("dye_ouyang_hsieh").owned_capacity
    300.0
    """
    reading = Reading(decimal, encoding)
    instance = read_one(source, reading, {}, name)
    for text in reading.notes:
        warnings.warn(text, stacklevel=2)
    return instance


def read_one(source: Any, reading: Reading, overrides: Mapping[str, Any], name: str | None) -> Instance:
    rows = read_file(_located(source), reading)
    if name is not None:
        names = [row.name for row in rows]
        if not (rows := [row for row in rows if row.name == name]):
            raise InputError(f"No row has the name {name!r}.{suggestion(name, names)}", str(source))
    if len(rows) != 1:
        raise InputError(f"There are {len(rows)} instances: pick one by its name, or run a batch.", str(source))
    if carried := rows[0].header.carried:
        reading.notes.append(f"These columns are no parameters and were not used: {', '.join(carried)}.")
    return rows[0].instance(overrides)


def _located(source: Any) -> Path:
    path = Path(source)
    return EXAMPLES[str(source)] if str(source) in EXAMPLES and not path.is_file() else path


def read_file(path: Path, reading: Reading) -> list[Row]:
    source = trimmed(str(path))
    try:
        if not path.exists():
            near = suggestion(source, EXAMPLES) if not path.suffix else ""
            raise InputError(f"There is no such file or example.{near or ' Check the path.'}", source)
        if not path.is_file():
            raise InputError("This is not a file: name an instance file or a table.", source)
        check_size(path.stat().st_size, MAX_BYTES, "bytes", source)
        content = path.read_bytes()
    except OSError as error:
        raise InputError(f"The file cannot be read: {error.strerror}.", source) from None
    if not content.strip():
        raise InputError("The file is empty.", source)
    suffix = _SIGNATURES.get(content[:4], path.suffix.lower())
    if suffix in _PACKED_READERS:
        rows = _PACKED_READERS[suffix](content, source, reading)
    elif suffix in _TEXT_READERS:
        rows = _TEXT_READERS[suffix](reading.text(content, source), source, reading)
    else:
        raise InputError(f"The file's type is unknown: save it as one of {', '.join(sorted(_IN_FOLDERS))}.", source)
    if not rows:
        raise InputError("The file holds no instances.", source)
    return rows


def expand(sources: Iterable[Any]) -> list[Path]:
    """The files that paths, folders and patterns name, in order. One that names nothing is kept, to be reported."""
    paths = []
    for path in map(_located, sources):
        if os.path.isdir(path):  # noqa: PTH112, which unlike Path's never raises
            found = [
                p for p in path.iterdir() if p.suffix.lower() in _IN_FOLDERS and not p.name.startswith((".", "~$"))
            ]
        else:
            found = [] if os.path.exists(path) else list(map(Path, glob.glob(str(path), recursive=True)))  # noqa: PTH110, PTH207
        paths += sorted(p for p in found if not p.is_dir()) or [path]
    return paths


def read_rows(source: Any, reading: Reading) -> list[Row]:
    """The rows of a frame, of instances or mappings, or of paths. An unreadable file among others gives one row."""
    if isinstance(source, pd.DataFrame):
        return read_frame(source, "", reading)
    sources = [source] if isinstance(source, str | os.PathLike | Instance | Mapping) else list(source)
    if not sources or not all(isinstance(each, str | os.PathLike) for each in sources):
        records = (each.given() if isinstance(each, Instance) else each for each in sources)
        return read_records(enumerate(records, start=1), "", "item", reading)
    rows: list[Row] = []
    errors, paths = [], expand(sources)
    for path in paths:
        try:
            rows += _named(read_file(path, reading), path)
        except InputError as error:
            errors.append(error)
            rows.append(Row.unreadable(error))
    if len(errors) == len(paths):
        raise errors[0] if len(errors) == 1 else InputError([error.one_line() for error in errors])
    return rows


def _named(rows: list[Row], path: Path) -> list[Row]:
    """A file of one instance without a name lends it its own."""
    header, number, cells, _ = rows[0]
    if header.counts or "name" in header.parameters:
        return rows
    header.parameters["name"] = len(cells)
    return [Row(header, number, [*cells, path.stem])]


def carried_labels(rows: Sequence[Row]) -> list[str]:
    headers = dict.fromkeys(row.header for row in rows)
    return list(dict.fromkeys(label for header in headers for label in header.carried))


def carried_columns(rows: Sequence[Row]) -> dict[str, list[Any]]:
    """The cells of each column that is no parameter."""
    columns = {label: [row.cell(row.header.carried.get(label)) for row in rows] for label in carried_labels(rows)}
    return {
        label: [trimmed(cell) if isinstance(cell, str) else cell for cell in cells] for label, cells in columns.items()
    }
