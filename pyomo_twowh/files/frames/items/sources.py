"""Whatever the user names as input, as rows: files, folders, patterns, examples, frames and instances."""

import logging
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from ....errors import InputError
from ....instance import Instance, suggestion
from ...formats.dataframes import frame_grid
from ...formats.decoding import decode
from ...formats.locating import expand, grids_in, located, opened
from ...layout.labelled_lines import Labelled
from ...options import Reading
from ...roles.roles import Column
from .documents import read_dat, read_json, read_json_lines, read_records, read_toml, read_yaml
from .remarks import summarise
from .rows import Row
from .sheets import read_labelled, read_sheets

_DOCUMENTS = {".toml": read_toml, ".json": read_json, ".jsonl": read_json_lines, ".ndjson": read_json_lines}
_DOCUMENTS |= {".yaml": read_yaml, ".yml": read_yaml, ".dat": read_dat}


def read_one(source: Any, reading: Reading, name: str | None) -> Row:
    rows = _read_file(located(source), reading)
    _check_options(rows, reading)
    if name is not None:
        names = [row.name for row in rows]
        if not (rows := [row for row in rows if row.name == name] or [row for row in rows if name in row.other_names]):
            raise InputError(f"No row has the name {name!r}.{suggestion(name, names)}", str(source))
    if len(rows) != 1:
        raise InputError(f"There are {len(rows)} instances: pick one by its name, or run a batch.", str(source))
    summarise(rows, reading, carries=False)
    return rows[0]


def _check_options(rows: Sequence[Row], reading: Reading) -> None:
    reading.check_options({name for row in rows for name in row.symbols()} if reading.sets_symbols else ())


def _read_file(path: Path, reading: Reading) -> list[Row]:
    content, source, suffix = opened(path)
    if suffix in _DOCUMENTS:
        rows = _DOCUMENTS[suffix](decode(content, source, reading), source, reading)
    else:
        grids = grids_in(
            content, source, suffix, reading, lambda cells: Labelled(cells, reading.kind_of_items, reading).merit
        )
        rows = read_labelled(grids[0], reading) if suffix == ".parquet" else read_sheets(grids, source, reading)
    if not rows:
        raise InputError("The file holds no instances.", source)
    return rows


def read_rows(source: Any, reading: Reading, *, carries: bool = True) -> list[Row]:
    """The rows of a frame, of instances or mappings, or of paths. An unreadable file among others gives one row."""
    rows = rows_in(source, reading)
    _check_options(rows, reading)
    summarise(rows, reading, carries=carries)
    return rows


def rows_in(source: Any, reading: Reading) -> list[Row]:
    """Read the rows as `read_rows` does, for a caller that has more tables to read before it checks the options."""
    if isinstance(source, pd.DataFrame):
        return read_labelled(frame_grid(source, ""), reading, keeps_totals=True)
    sources = [source] if isinstance(source, str | os.PathLike | Instance | Mapping) else list(source)
    if sources and all(isinstance(each, str | os.PathLike) for each in sources):
        return _read_files(expand(sources, reading.notes), reading)
    return read_records(enumerate(sources, start=1), "", "item", reading)


def read_with_notes(source: Any, reading: Reading) -> list[Row]:
    """The rows, after logging what the user should know of their reading."""
    rows = read_rows(source, reading)
    log_notes(reading)
    return rows


def log_notes(reading: Reading) -> None:
    for note in dict.fromkeys((*reading.remarks, *reading.notes)):
        logging.getLogger(__name__).warning(note)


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
