"""Whether a table of series has a column for each item. Like a role, that layout needs evidence."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from ..labels.dates import read_times
from ..labels.kinds import HISTORY
from ..labels.lexicon import split
from .evidence import FORTNIGHT, Evidence
from .findings import as_product, is_serial_number, repeats_dates
from .roles import Roles

_CENT = 1e-3  # the share of an amount that its rounding may explain
_MOST_CHECKED = 30  # columns. An export of transactions has fewer that hold numbers.


def item_columns(evidence: Evidence, keys: Collection[int]) -> list[int]:
    """The positions of those that may be items."""
    free = [at for at in evidence.free() if at not in keys]
    if any(_is_labelled_as_money(evidence, at) for at in free):
        return []
    return [at for at in free if _may_be_an_item(evidence, at)]


def without_sales(roles: Roles, evidence: Evidence) -> list[int]:
    """The supposed items that show the columns to be different facts about one sale. Known items show no such thing."""
    columns = roles.items
    if evidence.items.count_among([evidence.labels[at] for at in columns]) or len(columns) > _MOST_CHECKED:
        return []
    are_transactions = shares_dates(roles, evidence)
    return [at for at in columns if _counts_no_sales(evidence, at, are_transactions)]


def shares_dates(roles: Roles, evidence: Evidence) -> bool:
    """Whether several rows have one date, with no store to tell them apart."""
    return repeats_dates(evidence) and not roles.keys


def _is_labelled_as_money(evidence: Evidence, at: int) -> bool:
    claim = evidence.claim(at)
    return claim.trait == "money" and bool(claim.weight) and not (claim.unit and claim.unit.measure)


def _may_be_an_item(evidence: Evidence, at: int) -> bool:
    label, values, claim = evidence.labels[at], evidence.values(at), evidence.claim(at)
    if evidence.items.count_among([label]):
        return True
    if not label or (values.texts and not len(values.known_numbers)) or (claim.role == "time" and claim.weight):
        return False
    if {*values.known_numbers} <= {0, 1} and any(word.startswith("promo") for word in split(label)[0]):
        return False
    return not (claim.role == "aside" and len(split(label)[0]) == 1) and not _numbers_the_weekdays(evidence, at)


def _counts_no_sales(evidence: Evidence, at: int, are_transactions: bool) -> bool:
    """Codes, row numbers and amounts of money do not, nor does a number that is the same in every transaction."""
    numbers = evidence.values(at).known_numbers
    if evidence.is_labelled_as_code(at):
        return True
    if np.count_nonzero(numbers) < FORTNIGHT or evidence.kind is not HISTORY:
        return False
    is_fixed = len(numbers) == len(evidence.values(at).cells) and numbers.min() == numbers.max()
    if is_fixed:
        return are_transactions
    return _numbers_the_rows(evidence, at) or _is_money(evidence, at)


def _numbers_the_rows(evidence: Evidence, at: int) -> bool:
    numbers = evidence.values(at).known_numbers
    return (
        numbers[0] in (0, 1) and numbers[-1] - numbers[0] == len(evidence.table) - 1 and is_serial_number(evidence, at)
    )


def _is_money(evidence: Evidence, at: int) -> bool:
    """Whether a column is the product of two others, or has cents and is a fixed multiple of whole numbers."""
    values = evidence.values(at)
    for other in evidence.free() if values.have_cents else ():
        counts = evidence.values(other)
        if counts.are_whole and counts.distinct > FORTNIGHT:
            price = values.known_numbers.max() / counts.known_numbers.max()
            if np.allclose(price * counts.numbers, values.numbers, rtol=_CENT, equal_nan=True):
                return True
    return bool(as_product(evidence, at))


def _numbers_the_weekdays(evidence: Evidence, at: int) -> bool:
    numbers = evidence.values(at).numbers
    if "time" not in evidence.found or len(numbers) < FORTNIGHT or {*numbers} not in ({*range(7)}, {*range(1, 8)}):
        return False
    cells = evidence.values(evidence.found["time"]).cells
    readings = (read_times(cells, day_first) for day_first in (True, False))
    days = ([times[cell].at for cell in cells] for times in readings if times.keys() >= set(cells))
    weekdays = (pd.DatetimeIndex(each).day_of_week for each in days if isinstance(each[0], pd.Timestamp))
    return any(len(np.unique((numbers - each) % 7)) == 1 for each in weekdays)
