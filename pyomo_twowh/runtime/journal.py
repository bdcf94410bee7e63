"""Finished chunks, kept in a folder beside the output until the run is whole."""

import hashlib
import json
import os
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from ..errors import InputError
from ..files.options import Reading
from ..files.writing.outputs import replacing

_FORMAT = 1


class Journal:
    """The folder in which a batch keeps its finished rows.

    `run.json` holds the format and a digest of the input. Each `*.arrow` file holds a chunk's results.
    """

    def __init__(self, output: Path, inputs: Sequence[Path], reading: Reading, solver: Any, *, resume: bool) -> None:
        self.folder = output.with_name(output.name + ".partial")
        self._output, self.inputs, self._resume = output, inputs, resume
        self.reading, self._solver = reading, solver

    def open(self) -> Iterator[tuple[list[int], dict[str, np.ndarray], bytes | None]]:
        """Begin or resume the run, and give the positions, columns and edition of each chunk that is done."""
        manifest = self.folder / "run.json"
        content = json.dumps({"format": _FORMAT, "input": self._digest()}).encode()
        if not (self._resume and manifest.exists()):
            self._empty()
            self.folder.mkdir(exist_ok=True)
            with replacing(manifest) as file:
                file.write(content)
        elif manifest.read_bytes() != content:
            raise InputError(
                "The input or the options have changed since the interrupted run. "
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
            yield positions, columns, (table.schema.metadata or {}).get(b"edition")

    def save(self, positions: list[int], columns: dict[str, np.ndarray], edition: bytes) -> None:
        table = pa.table({"position": positions} | columns, metadata={"edition": edition})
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
        reading = self.reading
        settings = sorted(reading.overrides.items()), self._solver, reading.decimal, reading.encoding
        choices = sorted(reading.columns.items()), sorted(reading.units.items()), sorted(reading.ignore), reading.sheets
        digest = hashlib.sha256(repr(settings + choices if any(choices) else settings).encode())
        for path in filter(os.path.isfile, self.inputs):
            with suppress(OSError), path.open("rb") as file:  # An unreadable file has its own row.
                digest.update(hashlib.file_digest(file, "sha256").digest())
        return digest.hexdigest()

    def _empty(self) -> None:
        """Remove our own files, and nothing else that may lie there."""
        for pattern in ("*.arrow", "run.json", ".*.tmp"):
            for path in self.folder.glob(pattern):
                path.unlink()
