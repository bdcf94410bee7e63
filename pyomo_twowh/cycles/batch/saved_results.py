"""The results that a journal holds from a run that was cut short, also where an earlier version wrote them."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from ...errors import InputError, SolveError
from ...files.cells import Formatted, as_label, as_word
from ...files.frames.items.rows import Row
from ...files.labels.lexicon import BUYERS_TERMS
from ...parameters import CURVES, TABLES, options
from ...runtime.journal import Journal
from ..checks.simulation import simulate_plan
from ..reports.columns import Columns, blank, one_row, put
from .row_items import item_of

EDITION = b"4"  # of a chunk. Version 0.1 wrote none, and knew neither units nor a buyer's terms.
# What a row may have that an edition only carried along, or refused.
_UNKNOWN_TO: dict[bytes | None, set[str]] = {b"3": {*CURVES}}
_UNKNOWN_TO[b"2"] = _UNKNOWN_TO[None] = {*CURVES, "production_rate"}


def saved_results(journal: Journal, rows: Sequence[Row]) -> Iterator[tuple[list[int], Columns]]:
    for positions, columns, edition in journal.open():
        if edition == EDITION:
            yield positions, columns
        elif edition in _UNKNOWN_TO and not journal.reading.has_new_layout:
            kept = range(len(positions)) if edition else _still_right(journal, positions, columns, rows)
            if kept := [at for at in kept if not _has_any(rows[positions[at]], _UNKNOWN_TO[edition])]:
                some, saved = [positions[at] for at in kept], {name: columns[name][kept] for name in columns}
                yield some, _completed(saved, [rows[at] for at in some], journal.reading.overrides)


def _has_any(row: Row, names: set[str]) -> bool:
    header = row.header
    if any(isinstance(row.cell(at), Mapping) for key, at in header.formulas.items() if key in TABLES):
        return True
    if any(as_label(row.cell(at)) for key, at in header.formulas.items() if key not in TABLES):
        return True
    cells = [(column, row.cell(column.position)) for column in (*header.columns, *header.rivals)]
    filled = [(column.name, as_word(as_label(cell))) for column, cell in (*cells, *header.settings)]
    return any(name in names and word not in ("", *options(name)) for name, word in filled)


def _still_right(journal: Journal, positions: list[int], columns: Columns, rows: Sequence[Row]) -> list[int]:
    """Which results of a chunk from version 0.1 belong to rows that are still read as they were then."""
    if journal.reading.is_rearranged:
        return []
    # A file that was refused then took one row, so among several files only its name can vouch for a position.
    names = Counter(row.name for row in rows) if len(journal.inputs) > 1 else Counter()
    return [
        at
        for at, position in enumerate(positions)
        if position < len(rows) and columns["status"][at] == "optimal"
        if columns["name"][at] == rows[position].name and names[rows[position].name] < 2
        if _is_read_as_before(rows[position], journal.reading.overrides)
    ]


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


def _completed(saved: Columns, rows: Sequence[Row], overrides: dict[str, Any]) -> Columns:
    """Saved results with the result columns that earlier versions lacked, which a simulation of each saved plan
    gives."""
    columns = blank(len(rows))
    for at in np.flatnonzero(saved["status"] == "optimal").tolist():
        plan = dict.fromkeys(["units_written_off", "production_time"], 0.0) | {name: saved[name][at] for name in saved}
        with suppress(InputError, SolveError):  # The new columns then stay empty.
            item = item_of(rows[at], overrides, [])
            counts = {name: plan.get(name, 0) for name in ("cycles", "packs")}
            put(columns, [at], one_row(item, simulate_plan(item, plan).results | counts))
    return columns | saved
