"""The unit of work: some rows that are likely to share a model."""

import threading
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..errors import InputError
from ..files.rows import Row
from ..parameters import NUMERIC
from ..plans.columns import Columns, blank, put
from ..plans.verdict import solve_many
from ..search.engines import NEWTON

# Rough costs, in plain rows on the fast path.
_CHUNK, _NEW_MODEL, _WITH_HORIZON, _BY_SOLVER = 5000, 1000, 5, 50

_one_at_a_time = threading.Lock()  # Pyomo is not thread-safe, and a Dask worker may have several threads.


def plan_chunks(rows: Sequence[Row], overrides: Mapping[str, Any], solver: Any) -> list[list[int]]:
    """The positions in each chunk. They depend on the input alone, so every way of running gives the same bits."""
    words = {
        header: [index for name, index in header.parameters.items() if name not in (*NUMERIC, "name")]
        for header in {row.header for row in rows}
    }
    names = {header: tuple(header.parameters) for header in words}
    alike: dict[Any, list[int]] = {}
    for position, (header, _, cells, faults) in enumerate(rows):
        look = None if faults else (names[header], tuple(map(bool, cells)), *[str(cells[i]) for i in words[header]])
        alike.setdefault(look, []).append(position)

    chunks: list[list[int]] = [[]]
    room = _CHUNK
    for positions in alike.values():
        first = rows[positions[0]]
        has_horizon = overrides.get("horizon") or first.cell(first.header.parameters.get("horizon"))
        cost = (_WITH_HORIZON if has_horizon else 1) * (1 if solver in (None, NEWTON) else _BY_SOLVER)
        room -= _NEW_MODEL if chunks[-1] else 0
        for position in positions:
            if room <= 0:
                chunks.append([])
                room = _CHUNK
            chunks[-1].append(position)
            room -= cost
    if len(chunks) >= 10:  # Smaller ones at the end let the workers finish together.
        chunks[-2:] = [half for chunk in chunks[-2:] for half in (chunk[::2], chunk[1::2])]
    return [chunk for chunk in chunks if chunk]


def solve_chunk(rows: Sequence[Row], overrides: Mapping[str, Any], solver: Any) -> Columns:
    with _one_at_a_time:
        return _solve_rows(rows, overrides, solver)


def _solve_rows(rows: Sequence[Row], overrides: Mapping[str, Any], solver: Any) -> Columns:
    columns, instances = blank(len(rows)), {}
    try:
        for position, row in enumerate(rows):
            try:
                instances[position] = row.instance(overrides)
            except InputError as error:
                put(columns, [position], refused(row, "invalid", " | ".join(error.problems)))
        found = solve_many(list(instances.values()), solver)
    except Exception as error:  # Whatever one row provokes must not cost the others.
        if len(rows) == 1:
            if isinstance(error, InputError):
                return refused(rows[0], "invalid", error.one_line())
            return refused(rows[0], "failed", f"{type(error).__name__}: {error}")
        halves = [_solve_rows(half, overrides, solver) for half in (rows[: len(rows) // 2], rows[len(rows) // 2 :])]
        return {name: np.concatenate([half[name] for half in halves]) for name in columns}
    positions = list(instances)
    for index in np.flatnonzero(found["status"] != "optimal"):
        found["message"][index] = _placed(rows[positions[index]], found["message"][index])
    put(columns, positions, found)
    return columns


def refused(row: Row, status: str, reason: str) -> Columns:
    columns = blank(1)
    columns["name"][0], columns["status"][0], columns["message"][0] = row.name, status, _placed(row, reason)
    return columns


def _placed(row: Row, reason: str) -> str:
    return f"{row.place}: {reason}" if row.place else reason
