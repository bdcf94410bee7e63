"""Finding the files that the user names, and telling their format."""

import glob
import os
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from ...errors import InputError
from ...instance import suggestion
from ..cells import trimmed
from ..examples import SHIPPED, TABLES
from ..options import Reading, listing
from .dataframes import frame_grid
from .decoding import MAX_BYTES, check_size, decode
from .grids import Grid, LabelCount, delimited_grid
from .parquet import parquet_frame
from .toml_and_json import parsed_json
from .workbooks import workbook_grids

_DOCUMENTS = (".toml", ".json", ".jsonl", ".ndjson")
_SOMETIMES_ITEMS = (".yaml", ".yml", ".dat")  # A folder holds these for other ends too.
DELIMITED = (".csv", ".tsv", ".txt")
_WORKBOOKS = (".xlsx", ".xlsm", ".xls", ".ods")
_SNIFFED = 2**16  # bytes
_SIGNATURES = {b"PK\x03\x04": ".xlsx", b"\xd0\xcf\x11\xe0": ".xls", b"PAR1": ".parquet"}
_IN_FOLDERS = {*_DOCUMENTS, *DELIMITED, *_WORKBOOKS, ".parquet"} - {".txt"}


def located(source: Any) -> Path:
    path = Path(source)
    return SHIPPED[str(source)] if str(source) in SHIPPED and not path.is_file() else path


def read_json_file(path: Path, reading: Reading) -> Any:
    content, source, _ = opened(path)
    return parsed_json(decode(content, source, reading), source)


def opened(path: Path, most_bytes: int = MAX_BYTES) -> tuple[bytes, str, str]:
    """A file's content, its name as shown, and its type as a suffix."""
    source = path.stem if path.stem in TABLES and path == SHIPPED[path.stem] else trimmed(str(path))
    try:
        if not path.exists():
            near = suggestion(source, SHIPPED) if not path.suffix else ""
            raise InputError(f"There is no such file or example.{near or ' Check the path.'}", source)
        if not path.is_file():
            raise InputError("This is not a file: name an instance file or a table.", source)
        check_size(path.stat().st_size, most_bytes, "bytes", source)
        content = path.read_bytes()
    except OSError as error:
        raise InputError(f"The file cannot be read: {error.strerror}.", source) from None
    if not content or content.isspace():
        raise InputError("The file is empty.", source)
    suffix = path.suffix.lower()
    if suffix == ".xls" and b"\t" in content[:1000] and not content.lstrip().startswith(b"<"):
        suffix = ".tsv"  # Many shop systems call their text exports so.
    return content, source, _SIGNATURES.get(content[:4], suffix)


def grids_in(content: bytes, source: str, suffix: str, reading: Reading, count_labels: LabelCount) -> list[Grid]:
    """The raw cells of a delimited, workbook or Parquet file: one grid for each sheet.

    `count_labels` says how many of a line's cells are labels that the caller knows. It settles the delimiter.
    """
    if suffix in _WORKBOOKS:
        return workbook_grids(content, source, reading)
    if suffix in DELIMITED:
        return [delimited_grid(decode(content, source, reading), source, count_labels)]
    if suffix == ".parquet":
        return [frame_grid(parquet_frame(content, source), source)]
    types = (
        _IN_FOLDERS - set(_DOCUMENTS)
        if suffix in (*_DOCUMENTS, *_SOMETIMES_ITEMS)
        else {*_IN_FOLDERS, *_SOMETIMES_ITEMS}
    )
    raise InputError(f"The file's type is unknown: save it as one of {', '.join(sorted(types))}.", source)


def expand(sources: Iterable[Any], notes: list[str] | None = None) -> list[Path]:
    """The files that paths, folders and patterns name, in order. One that names nothing is kept, to be reported."""
    paths = []
    for path in map(located, sources):
        if os.path.isdir(path):  # noqa: PTH112, which unlike Path's never raises
            listed = sorted(p for p in path.iterdir() if not p.name.startswith((".", "~$")) and p.suffix != ".partial")
            found = [p for p in listed if not p.is_dir() and (p.suffix.lower() in _IN_FOLDERS or _states_items(p))]
            if notes is not None and (others := sorted({*listed} - {*found})):
                names = listing((trimmed(p.name) + ("/" if p.is_dir() else "") for p in others), 10)
                notes.append(f"{path}: these are folders or of another type, and were not read: {names}.")
        else:
            found = [] if os.path.exists(path) else list(map(Path, glob.glob(str(path), recursive=True)))  # noqa: PTH110, PTH207
        paths += sorted(p for p in found if not p.is_dir()) or [path]
    return paths


def _states_items(path: Path) -> bool:
    if path.suffix.lower() not in _SOMETIMES_ITEMS:
        return False
    try:
        with path.open("rb") as file:
            return bool(re.search(rb"order.?cost|holding", file.read(_SNIFFED).replace(b"\0", b""), re.IGNORECASE))
    except OSError:
        return True  # so that it is reported
