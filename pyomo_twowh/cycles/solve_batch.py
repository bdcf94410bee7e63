"""`solve_batch`: one result row for each instance, in input order."""

from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Executor
from functools import partial
from typing import Any, Unpack

import numpy as np
import pandas as pd

from ..files.formats.dataframes import indexed_like
from ..files.frames.items.rows import Row
from ..files.frames.items.sources import read_with_notes
from ..files.options import Reading, ReadingKeywords, shows_reading_keywords
from ..files.writing.carried_columns import with_carried
from ..runtime.journal import Journal
from ..runtime.workers import Workers
from .batch.chunk_results import refused, solve_chunk
from .batch.chunks import plan_chunks
from .batch.inputs import beside_inputs
from .batch.saved_results import EDITION, saved_results
from .reports.columns import MEANINGS, as_frame, blank, put
from .search.engines import Engine


@shows_reading_keywords
def solve_batch(
    source: Any,
    *,
    jobs: int = 1,
    executor: Executor | None = None,
    solver: Any = None,
    with_inputs: bool = False,
    **keywords: Unpack[ReadingKeywords],
) -> pd.DataFrame:
    """Find the best repeating order for every item of a table.

    Parameters
    ----------
    source
        A pandas frame, a list of instances or of mappings, or one or more files, folders or patterns.
    jobs
        The number of processes to use.
    executor
        A `concurrent.futures` executor that uses processes, such as that of a Dask cluster.
    solver
        A Pyomo solver or its name, to use for every row. By default, Newton's method solves most rows, and IPOPT the
        rest.
    with_inputs
        Whether to add each row's parameters and its `source_file`, by which the results can be grouped. A parameter
        whose name is taken gets the prefix `input_`.
    overrides
        Values of parameters or constants for every row, as numbers or as text with a unit, such as
        `{"shelf_life": "5 days"}`.
    columns
        The column from which to read a parameter, such as `{"demand": "Weekly Sales"}`.
    units
        The unit of a parameter or of a column, such as `{"holding_rate": "%/year"}`.
    ignore
        The labels of columns that are neither read nor copied to the result.
    sheets
        The sheets of a workbook to read. By default, all visible sheets that hold items are read.
    decimal
        The decimal mark, "." or ",", for a file whose numbers are ambiguous.
    encoding
        The encoding of a text file that is neither Unicode nor Windows-1252.

    Returns
    -------
    pandas.DataFrame
        One row for each item, with the result columns and the input's other columns. A row that cannot be solved does
        not raise an error, but has a `status` and a `message` that say why.

    Raises
    ------
    InputError
        If no file can be read, or an option cannot be used.

    Examples
    --------
    >>> items = pd.DataFrame({"demand": [100, -1], "order_cost": 50, "owned_holding_cost": 1})
    >>> solve_batch(items)["status"].tolist()
    ['optimal', 'invalid']
    """
    reading = Reading(**keywords)
    with Workers(jobs, executor) as workers:
        rows = read_with_notes(source, reading)
        frame = solve_rows(rows, workers, solver=solver, overrides=reading.overrides)
    return indexed_like(source, beside_inputs(frame, rows, reading.overrides) if with_inputs else frame)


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
    # Chunks finish in any order, so the items' own columns are sorted by the first row that has them.
    own = sorted(columns.keys() - MEANINGS.keys(), key=lambda name: (np.isnan(columns[name]).argmin(), name))
    return with_carried(as_frame({name: columns[name] for name in (*MEANINGS, *own)}), rows)
