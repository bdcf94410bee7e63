"""Finished chunks, kept in a folder beside the output until the run is whole."""

import hashlib
import json
import os
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from ...errors import InputError
from ...files.cells import Formatted, as_label
from ...files.items.rows import Row
from ...files.labels.parameters import BUYERS_TERMS
from ...files.options import Reading
from ...files.writing.tables import replacing
from ..reports.columns import Columns, blank

_FORMAT = 1
_EDITION = b"2"  # of a chunk. Version 0.1 wrote none, and knew neither units nor a buyer's terms.


class Journal:
    """`run.json` holds the format and a digest of the input. Each `*.arrow` file holds a chunk's results."""

    def __init__(self, output: Path, inputs: Sequence[Path], reading: Reading, solver: Any, *, resume: bool) -> None:
        self.folder = output.with_name(output.name + ".partial")
        self._output, self._inputs, self._resume = output, inputs, resume
        self._reading, self._solver = reading, solver

    def open(self, rows: Sequence[Row]) -> Iterator[tuple[list[int], Columns]]:
        """Begin or resume the run, and give the chunks that are already done."""
        manifest = self.folder / "run.json"
        content = json.dumps({"format": _FORMAT, "input": self._digest()}).encode()
        if not (self._resume and manifest.exists()):
            self._empty()
            self.folder.mkdir(exist_ok=True)
            with replacing(manifest) as file:
                file.write(content)
        elif manifest.read_bytes() != content:
            raise InputError(
                "The input or the options have changed since the run that was cut short. "
                "Restore them, or start afresh without --resume.",
                str(self._output),
            )
        for path in sorted(self.folder.glob("*.arrow")):
            try:
                table = pa.ipc.open_file(path.read_bytes()).read_all()
            except (pa.ArrowException, OSError):
                continue  # Its rows are solved again.
            columns = {name: table[name].to_numpy() for name in table.column_names}
            positions = columns.pop("position").tolist()
            if (table.schema.metadata or {}).get(b"edition") == _EDITION:
                yield positions, columns
            elif kept := self._still_right(positions, columns, rows):
                yield [positions[at] for at in kept], _completed({name: columns[name][kept] for name in columns})

    def _still_right(self, positions: list[int], columns: Columns, rows: Sequence[Row]) -> list[int]:
        """Which results of a chunk from version 0.1 belong to rows that are still read as they were then."""
        if self._reading.is_rearranged:
            return []
        # A file that was refused then took one row, so among several files only its name can vouch for a position.
        names = Counter(row.name for row in rows) if len(self._inputs) > 1 else Counter()
        return [
            at
            for at, position in enumerate(positions)
            if position < len(rows) and columns["status"][at] == "optimal"
            if columns["name"][at] == rows[position].name and names[rows[position].name] < 2
            if _is_read_as_before(rows[position], self._reading.overrides)
        ]

    def save(self, positions: list[int], columns: Columns) -> None:
        table = pa.table({"position": positions} | columns, metadata={"edition": _EDITION})
        with (
            replacing(self.folder / f"{positions[0]}.arrow") as file,
            pa.ipc.new_file(file, table.schema) as writer,
        ):
            writer.write_table(table)

    def discard(self) -> None:
        self._empty()
        if not any(self.folder.iterdir()):
            self.folder.rmdir()

    def _digest(self) -> str:
        reading = self._reading
        settings = sorted(reading.overrides.items()), self._solver, reading.decimal, reading.encoding
        choices = sorted(reading.columns.items()), sorted(reading.units.items()), sorted(reading.ignore), reading.sheets
        digest = hashlib.sha256(repr(settings + choices if any(choices) else settings).encode())
        for path in filter(os.path.isfile, self._inputs):
            with suppress(OSError), path.open("rb") as file:  # An unreadable file has its own row.
                digest.update(hashlib.file_digest(file, "sha256").digest())
        return digest.hexdigest()

    def _empty(self) -> None:
        """Remove our own files, and nothing else that may lie there."""
        for pattern in ("*.arrow", "run.json", ".*.tmp"):
            for path in self.folder.glob(pattern):
                path.unlink()


def _is_read_as_before(row: Row, overrides: dict[str, Any]) -> bool:
    header = row.header
    cells = [(column, row.cell(column.position)) for column in (*header.columns, *header.rivals)]
    is_new = (
        isinstance(cell, Formatted) or column.unit_position is not None or (column.is_extra and as_label(cell))
        for column, cell in cells
    )
    if header.settings or any(is_new):
        return False
    warnings: list[str] = []
    try:
        return BUYERS_TERMS.isdisjoint(row.instance(overrides, warnings).model_fields_set) and not warnings
    except InputError:
        return False


def _completed(columns: Columns) -> Columns:
    """With the result columns that version 0.1 lacked, as they are for an item without a buyer's terms."""
    none = np.zeros(len(columns["name"]))
    added = {"units_written_off": none, "safety_stock": none, "reorder_point": none - columns["peak_backlog"]}
    return blank(len(none)) | added | columns
