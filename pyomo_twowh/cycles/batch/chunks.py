"""The unit of work: some rows that are likely to share a model."""

from collections.abc import Mapping, Sequence
from typing import Any

from ...files.frames.items.rows import Row
from ..search.engines import NEWTON
from ..search.structure import SEPARATING, WORDS

# Rough costs, in plain rows on the fast path.
_CHUNK, _NEW_MODEL, _WITH_HORIZON, _BY_SOLVER = 5000, 500, 5, 50
_TELLING = {*WORDS, *SEPARATING, "model", "backlog_cost"}


def plan_chunks(rows: Sequence[Row], overrides: Mapping[str, Any], solver: Any) -> list[list[int]]:
    """The positions in each chunk. They depend on the input alone, so every way of running gives the same bits."""
    telling = {  # the columns that decide the model: by what they say, or by being filled
        header: [
            (name, at, str if name in WORDS else bool) for name, at in header.parameters.items() if name in _TELLING
        ]
        for header in {row.header for row in rows}
    }
    alike: dict[Any, list[int]] = {}
    for position, (header, _, cells, faults) in enumerate(rows):
        look = None if faults else tuple([(name, seen(cells[at])) for name, at, seen in telling[header]])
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
    if len(chunks) > 1 and room > 0.8 * _CHUNK:  # So few rows are not worth a search of their own.
        chunks[-2:] = [chunks[-2] + chunks[-1]]
    if len(chunks) >= 10:  # Smaller ones at the end let the workers finish together.
        chunks[-2:] = [half for chunk in chunks[-2:] for half in (chunk[::2], chunk[1::2])]
    return [chunk for chunk in chunks if chunk]
