"""The rows of a table of series that hold no item's figures: totals, headings and notes."""

from typing import NamedTuple

import numpy as np

from ..cells import as_label
from ..formats.coded import Coded
from ..labels.dates import names_a_period
from ..layout.totals import Summands, find_totals, speaks_of_total
from ..roles.roles import Roles
from ..units import NO_UNIT
from .figures import FigureReader


class NoItems(NamedTuple):
    """A total that stands among the items by its name is only among the `names`, as an item may have that name."""

    is_total: np.ndarray
    is_note: np.ndarray
    names: set[str]


def totals_and_notes(roles: Roles, times: Coded | None, reader: FigureReader, decimal: str | None) -> NoItems:
    """A row that has a period in its column of `times` is neither."""
    table, body = roles.table, roles.table.body
    is_total = np.zeros(len(body), bool)
    is_comment = np.zeros(len(body), bool)
    if body[0].dtype == object or times is None:
        is_comment = table.texts(0).where(lambda text: text.startswith("#") and not text[1:2].isalnum())
    if times is not None and all(map(names_a_period, times.cells)) and not is_comment.any():
        return NoItems(is_total, is_total, set())
    keys = [roles.columns[role].position for role in ("name", "time", "figure") if role in roles.columns]
    others = [at for at in (*roles.keys.values(), *roles.unused()) if not speaks_of_total(table.label(at))]
    texts = {at: table.texts(at) for at in (*keys, *others)}
    sums, has_figure = _sums(roles, reader, decimal)
    has_text = np.any([is_total, *(column.where(bool) for column in texts.values())], axis=0)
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


def _sums(roles: Roles, reader: FigureReader, decimal: str | None) -> tuple[np.ndarray, np.ndarray]:
    """The sum of each row's demand, and whether it has any number there."""
    body = roles.table.body
    sums = np.zeros(len(body))
    has_figure = np.zeros(len(body), bool)
    for at in roles.demands:
        values, _ = reader.read("demand", body[at], NO_UNIT, decimal)
        has_figure |= ~np.isnan(values)
        sums += np.where(np.isfinite(values) & (values > 0), values, 0)
    return sums, has_figure
