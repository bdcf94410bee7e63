"""Solving one chunk, so that a bad row costs only itself."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from ...errors import InputError
from ...files.frames.items.rows import Row
from ...solvers.threads import one_at_a_time
from ..reports.columns import Columns, blank, put
from ..reports.outcome import solve_many
from .row_items import item_of


def solve_chunk(rows: Sequence[Row], overrides: Mapping[str, Any], solver: Any) -> Columns:
    with one_at_a_time():  # A Dask worker may have several threads.
        return _solve_rows(rows, overrides, solver)


def _solve_rows(rows: Sequence[Row], overrides: Mapping[str, Any], solver: Any) -> Columns:
    columns = blank(len(rows))
    instances = {}
    warnings: list[list[str]] = [[] for _ in rows]
    try:
        for position, row in enumerate(rows):
            try:
                instances[position] = item_of(row, overrides, warnings[position])
            except InputError as error:
                put(columns, [position], refused(row, "invalid", " | ".join(error.problems)))
        found = solve_many(list(instances.values()), solver)
    except Exception as error:  # Whatever one row provokes must not cost the others.
        if len(rows) == 1:
            if isinstance(error, InputError):
                return refused(rows[0], "invalid", error.one_line())
            return refused(rows[0], "failed", f"{type(error).__name__}: {error}")
        halves = [_solve_rows(half, overrides, solver) for half in (rows[: len(rows) // 2], rows[len(rows) // 2 :])]
        columns = blank(len(rows))
        put(columns, slice(len(rows) // 2), halves[0])
        put(columns, slice(len(rows) // 2, None), halves[1])
        return columns
    positions = list(instances)
    for index in np.flatnonzero(found["status"] != "optimal"):
        found["message"][index] = rows[positions[index]].placed(found["message"][index])
    put(columns, positions, found)
    columns["message"][:] = with_warnings(columns["message"], warnings)
    return columns


def with_warnings(messages: Iterable[str], warnings: Iterable[list[str]]) -> list[str]:
    """Each row's message, followed by the warnings on its reading."""
    return [" ".join([text, *more]).lstrip() if more else text for text, more in zip(messages, warnings, strict=True)]


def refused(row: Row, status: str, reason: str) -> Columns:
    columns = blank(1)
    columns["name"][0] = row.name
    columns["status"][0] = status
    columns["message"][0] = row.placed(reason)
    return columns
