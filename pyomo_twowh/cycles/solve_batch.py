"""`solve_batch`: one result row for each instance, in input order."""

from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Executor
from functools import partial
from typing import Any, Unpack

import numpy as np
import pandas as pd

from ..files.formats.frames import indexed_like
from ..files.items.rows import Row
from ..files.items.sources import read_with_notes
from ..files.options import Reading, ReadingKeywords, shows_reading_keywords
from ..files.writing.carried_columns import with_carried
from ..runtime.journal import Journal
from ..runtime.workers import Workers
from .batch.chunk_results import refused, solve_chunk
from .batch.chunks import plan_chunks
from .batch.saved_results import EDITION, saved_results
from .reports.columns import as_frame, blank, put
from .search.engines import Engine


@shows_reading_keywords
def solve_batch(
    source: Any,
    *,
    jobs: int = 1,
    executor: Executor | None = None,
    solver: Any = None,
    **keywords: Unpack[ReadingKeywords],
) -> pd.DataFrame:
    """The result columns for each instance in a frame, in files, folders or patterns, or in a list.

    A row that cannot be solved gets a status and a message, and other columns are carried along.
    `jobs` starts so many processes, and `executor` uses those of a `concurrent.futures` executor.
    `solver` forces one solver on every row, and `overrides` gives parameters for all rows, as numbers or as text
    such as "5 days".

    `columns` maps parameters to the labels of their columns, and `units` maps them to units such as "month" or
    "%/year". `ignore` lists columns to leave out, and `sheets` the sheets to read. `decimal` and `encoding` are for
    files that leave them open.

    >>> items = pd.DataFrame({"demand": [100, -1], "order_cost": 50, "owned_holding_cost": 1})
    >>> solve_batch(items)["status"].tolist()
    ['optimal', 'invalid']
    """
    reading = Reading(**keywords)
    with Workers(jobs, executor) as workers:
        rows = read_with_notes(source, reading)
        frame = solve_rows(rows, workers, solver=solver, overrides=reading.overrides)
    return indexed_like(source, frame)


def solve_rows(
    rows: Sequence[Row],
    workers: Workers,
    *,
    solver: Any = None,
    overrides: Mapping[str, Any] | None = None,
    journal: Journal | None = None,
    progress: Callable[[int], None] = lambda count: None,
) -> pd.DataFrame:
    overrides = dict(overrides or {})
    Engine(solver)  # A missing solver is one error, and not one for each row.

    columns = blank(len(rows))
    done = np.zeros(len(rows), dtype=bool)
    for positions, part in saved_results(journal, rows) if journal else ():
        put(columns, positions, part)
        done[positions] = True
        progress(len(positions))
    undone = ([at for at in chunk if not done[at]] for chunk in plan_chunks(rows, overrides, solver))
    chunks = [chunk for chunk in undone if chunk]
    solve = partial(solve_chunk, overrides=overrides, solver=solver)
    for positions, part in workers.run(solve, rows, chunks, refused):
        put(columns, positions, part)
        if journal:
            journal.save(positions, part, EDITION)
        progress(len(positions))
    return with_carried(as_frame(columns), rows)
