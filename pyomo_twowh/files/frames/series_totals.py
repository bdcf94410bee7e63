"""The rows of a table of series that hold no item's figures: totals, headings and notes."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from ..cells import as_label
from ..formats.coded import Coded, labels_in
from ..labels.periods import names_a_period
from ..layout.totals import Summands, find_totals, speaks_of_total
from ..series.columns import SeriesColumns
from ..units import NO_UNIT
from .figures import FigureReader


class NoItems(NamedTuple):
    """A total that stands among the items by its name is only among the `names`, as an item may have that name."""

    is_total: np.ndarray
    is_note: np.ndarray
    names: set[str]


def totals_and_notes(
    body: pd.DataFrame, header: SeriesColumns, times: Coded | None, reader: FigureReader, decimal: str | None
) -> NoItems:
    """A row that has a period in its column of `times` is neither."""
    is_total = np.zeros(len(body), bool)
    is_comment = np.zeros(len(body), bool)
    if body[0].dtype == object or times is None:
        is_comment = labels_in(body[0]).where(lambda text: text.startswith("#") and not text[1:2].isalnum())
    if times is not None and all(map(names_a_period, times.cells)) and not is_comment.any():
        return NoItems(is_total, is_total, set())
    keys = [header.roles[role] for role in ("name", "time", "figure") if role in header.roles]
    others = [at for at in header.others if at not in header.demands and not speaks_of_total(header.label(at))]
    texts = {at: labels_in(body[at]) for at in (*keys, *others)}
    sums, has_figure = _sums(body, header, reader, decimal)
    has_text = np.any([column.where(bool) for column in texts.values()], axis=0)
    is_rule = ~has_text & (sums == 0) & (times is not None or ~has_figure)  # empty, or a line of dashes
    if times is None:
        is_note = is_rule | (~has_figure & is_comment)
        may_be_sum = ~is_note
    else:
        is_blank = ~times.where(as_label)
        is_total = times.where(lambda label: speaks_of_total(as_label(label)))
        for column in texts.values():
            is_total |= is_blank & column.where(speaks_of_total)
        is_note = is_rule | (~has_figure & ~is_total & (is_comment | ~times.where(names_a_period)))
        may_be_sum = is_blank & ~is_total & ~is_note
    if not may_be_sum.any():
        return NoItems(is_total, is_note, set())

    rest = np.flatnonzero(~is_total & ~is_note)
    columns = [Coded(column.codes[rest], column.cells).tolist() for column in texts.values()]
    rows = list(zip(*columns, sums[rest].tolist(), strict=True))
    summands = Summands(0 if keys else None, set(range(len(texts))), {"demand": [len(texts)]}, ".")
    sure, _ = find_totals([(summands, rows)])
    is_total[[rest[at] for at in sure if not any(rows[at][: len(keys)])]] = True
    return NoItems(is_total, is_note, {rows[at][0] for at in sure if keys} - {""})


def _sums(
    body: pd.DataFrame, header: SeriesColumns, reader: FigureReader, decimal: str | None
) -> tuple[np.ndarray, np.ndarray]:
    """Of each row's demand, and whether it has any number there."""
    sums = np.zeros(len(body))
    has_figure = np.zeros(len(body), bool)
    for at in header.demands:
        values = reader.read("demand", body[at], NO_UNIT, decimal).values
        has_figure |= ~np.isnan(values)
        sums += np.where(np.isfinite(values) & (values > 0), values, 0)
    return sums, has_figure
