"""The rules of evidence: what a column's values say for or against its having a role."""

import re
from collections.abc import Callable, Iterator
from itertools import combinations, islice
from typing import NamedTuple

import numpy as np

from ..cells import as_word
from ..formats.coded import combined, varying_share
from ..labels.dates import is_date, is_serial_date, names_a_period
from ..labels.kinds import FORECAST, HISTORY, RECORDS, SERIES
from ..labels.lexicon import Claim, bound_of
from ..labels.statuses import is_a_bare_status
from ..labels.words import Weight
from .evidence import FORTNIGHT, MOST, Evidence, Values

AGAINST, SOME, ENOUGH = Weight.AGAINST, Weight.SOME, Weight.ENOUGH
_FEWEST_REFERENCES, _FEWEST_DATES = 10, 3  # With fewer, each item may well have sold on one date only.
_STRAGGLERS = 0.05  # of order numbers, which run over two dates all the same
_CLOSE = 0.01  # An amount and its quantity times its price differ by no more, through rounding.
_MOST_FACTORS = 20  # columns, among which the two factors of an amount are sought
_MOST_STATUSES = 12


class Finding(NamedTuple):
    """One piece of evidence.

    Of the columns that qualify, that with the greatest `preference` is read, whatever the order of their labels.
    """

    weight: int
    reason: str
    preference: float = 0


Findings = Iterator[Finding]


def _as_time(evidence: Evidence, at: int, claim: Claim) -> Findings:
    """Dates parse and advance."""
    values, header = evidence.values(at), evidence.header
    if header.is_wide:
        # Beside a column of dates and no other, labels such as 1001 or 17/101 are items and not periods.
        is_alone = not header.roles and len(list(evidence.free())) == 1
        is_alone |= claim.role == "time" and claim.weight >= ENOUGH and values.are_dates and _repeats_names(evidence)
        if not (is_alone and values.are_dates) or is_date(header.cells[header.periods[0]]):
            yield Finding(AGAINST, "the labels are periods")
    is_labelled = claim.role == "time"
    has_dates = values.are_dates or (is_labelled and bool(values.texts) and all(map(is_serial_date, values.texts)))
    if has_dates and claim.role != "expiry":
        has_words = (
            sum(map(is_date, values.cells)) < (1 - _STRAGGLERS) * len(values.texts)
            and len(values.texts) > _FEWEST_REFERENCES
        )
        yield Finding(
            ENOUGH, "its values are dates", -1 if has_words and claim.weight < ENOUGH and values.are_dates else 0
        )
    elif values.are_periods and (is_labelled or not claim.role):
        yield Finding(ENOUGH, "its values are periods")
    elif is_labelled and values.are_whole and values.distinct > 1:
        yield Finding(SOME, "its values count")

    is_readable = has_dates or any(map(names_a_period, values.texts))
    if claim.weight < ENOUGH or (claim.trait == "generic" and (evidence.kind is HISTORY or not is_readable)):
        is_within_a_day = as_word(evidence.labels[at]) in ("hour", "time") and not has_dates
        for other in evidence.free() if is_readable or is_labelled else ():
            theirs = evidence.values(other)
            if other == at or not theirs.are_dates or evidence.claim(other).role == "expiry":
                continue
            if has_dates:
                gives_way = values.distinct < theirs.distinct and (values.distinct == 1 or claim.trait == "generic")
            else:
                gives_way = values.distinct <= theirs.distinct or is_within_a_day or not is_readable
            if gives_way:
                yield Finding(AGAINST, f"{evidence.labels[other]!r} has the dates")


def _repeats_names(evidence: Evidence) -> bool:
    name = evidence.header.roles.get("name")
    return name is not None and evidence.codes(name).max() + 1 < len(evidence.table)


def _as_figure(evidence: Evidence, at: int, claim: Claim) -> Findings:
    """In a wide table, a column may say which figure each row holds."""
    if evidence.is_wide and at < evidence.header.periods[0] and claim.role != "uom" and not claim.weight:
        texts = set(evidence.values(at).texts)
        claims = (each for text in texts for each in evidence.reading.claims(text, evidence.kind))
        if any(each.role == "demand" and each.weight >= ENOUGH for each in claims):
            yield Finding(ENOUGH, "its values are figures such as the demand")


def _as_name(evidence: Evidence, at: int, claim: Claim) -> Findings:
    """An item's name is known from the other tables, or repeats across dates. An order's number does neither."""
    values, items, label = evidence.values(at), evidence.items, evidence.labels[at]
    is_labelled = claim.role == "name"
    if is_labelled and as_word(label) in map(as_word, evidence.reading.key):
        yield Finding(Weight.NAMED, "it is among the keys")
    may_be_known = is_labelled or (not claim.weight and (evidence.kind in RECORDS or not values.are_numbers))
    if may_be_known and items.folded_names and (count := items.count_among(evidence.table.texts(at).cells)):
        yield Finding(ENOUGH, "its values are the items' names", count)
        return
    if evidence.kind not in SERIES:
        return
    if not values.texts and evidence.table.texts(at).cells == [""] and len(evidence.labels) > 1:
        yield Finding(0, "it is blank", -2)
    if claim.weight >= ENOUGH and is_labelled and not claim.trait:
        return
    if evidence.is_wide:
        is_free = (
            is_labelled or not claim.weight or (claim.role not in evidence.kind.telling and not items.has_place(label))
        )
        if is_free and at < evidence.header.periods[0] and values.texts:
            yield Finding(
                ENOUGH, "it stands before the periods", -1 if claim.weight >= ENOUGH and not is_labelled else 0
            )
    elif is_labelled and is_reference(evidence, at):
        yield Finding(AGAINST, "each of its values has one date only, as an order's number has")
    elif is_labelled and not items.names and values.is_filled:
        demands = [each for each in map(evidence.claim, evidence.free()) if each.role == "demand"]
        # A table with a clear demand and one value here was about one item all along.
        is_needed = values.distinct > 1 or all(demand.weight < ENOUGH for demand in demands)
        are_codes = values.are_whole and (demands or evidence.is_labelled_as_code(at)) and repeats_dates(evidence)
        if is_needed and (are_codes or not values.are_numbers):
            yield Finding(SOME, "its values repeat across dates")
    if claim.weight < ENOUGH and (is_labelled or evidence.is_wide) and _has_finer_rival(evidence, at):
        yield Finding(AGAINST, "it groups the values of another column")


def is_reference(evidence: Evidence, at: int) -> bool:
    """Whether each of its values has one date. In a small table, another column must show that items do repeat."""
    if (time := evidence.found.get("time")) is None or evidence.varies(time, within=at) > _STRAGGLERS:
        return False
    if evidence.codes(at).max() + 1 >= _FEWEST_REFERENCES and evidence.codes(time).max() + 1 >= _FEWEST_DATES:
        return True
    names = (other for other in evidence.free() if evidence.claim(other).role == "name" and other != at)
    return evidence.claim(at).trait == "generic" and any(evidence.varies(time, within=other) > MOST for other in names)


def is_serial_number(evidence: Evidence, at: int) -> bool:
    numbers = evidence.values(at).known_numbers
    return len(numbers) >= FORTNIGHT and evidence.values(at).distinct > FORTNIGHT and min(np.diff(numbers)) >= 0


def repeats_dates(evidence: Evidence) -> bool:
    parts = [evidence.codes(evidence.found[role]) for role in ("time", "month", "year") if role in evidence.found]
    return bool(parts) and combined(parts, len(evidence.table)).max() + 1 < len(evidence.table)


def _has_finer_rival(evidence: Evidence, at: int) -> bool:
    for other in evidence.free():
        claim, values = evidence.claim(other), evidence.values(other)
        is_rival = claim.role == "name" or (evidence.is_wide and not claim.role and other < evidence.header.periods[0])
        if not (is_rival and values.is_filled) or values.are_numbers or is_reference(evidence, other):
            continue
        if evidence.varies(other, within=at) > 1 - MOST and evidence.varies(at, within=other) <= _STRAGGLERS:
            return True
    return False


def _as_demand(evidence: Evidence, at: int, claim: Claim) -> Findings:
    """An amount of money is a quantity times a price."""
    if evidence.kind not in SERIES:
        return
    values, is_labelled = evidence.values(at), claim.role == "demand"
    if evidence.is_wide or evidence.counts_rows:
        yield Finding(AGAINST, "the demand is elsewhere")
    if claim.trait and values.texts and not len(values.known_numbers):
        yield Finding(AGAINST, "it has no numbers")
    if claim.trait == "money" and claim.unit and claim.unit.measure and "name" not in evidence.found:
        yield Finding(AGAINST, "it may be an item, such as Value Pack")
    if is_labelled and claim.trait == "money" and (reason := as_money(evidence, at)):
        yield Finding(AGAINST, reason)
    if claim.weight < ENOUGH and is_a_models_output(evidence, at):
        yield Finding(ENOUGH, "it is the output of a forecasting model")
    elif claim.trait == "past" and any(
        evidence.values(other).are_numbers and not evidence.claim(other).weight for other in evidence.free()
    ):
        yield Finding(AGAINST, "another column may be this year's")
    elif is_labelled and claim.weight == SOME and not _heads_an_item(evidence, at):
        yield Finding(SOME, "its values are numbers")
    elif claim.role == "actual" and len(values.known_numbers) and not _has_item_labels(evidence):
        yield Finding(ENOUGH, "there is no other demand", -1)


def _heads_an_item(evidence: Evidence, at: int) -> bool:
    """Without a column of names, Milk Qty may be the item."""
    if "name" in evidence.found:
        return False
    is_alone = not any(evidence.values(other).are_numbers for other in evidence.free() if other != at)
    return not (is_alone and evidence.items.names) or _has_item_labels(evidence)


def _has_item_labels(evidence: Evidence) -> bool:
    return "name" not in evidence.found and bool(evidence.items.count_among([*evidence.labels.values()]))


def is_a_models_output(evidence: Evidence, at: int) -> bool:
    """Forecasting tools write a model's name above its figures, and its interval beside them."""
    claim = evidence.claim(at)
    if evidence.kind is not FORECAST or claim.trait == "model":
        return evidence.kind is FORECAST
    is_nixtlas = {"unique_id", "ds"} <= {*evidence.labels.values()}
    return not claim.role and (_is_bounded(evidence, at) or (is_nixtlas and evidence.values(at).are_numbers))


def _is_bounded(evidence: Evidence, at: int) -> bool:
    bounds = (label for other, label in evidence.labels.items() if evidence.claim(other).role in ("lower", "upper"))
    return bool(evidence.labels[at]) and any(bound_of(label)[0] == evidence.labels[at] for label in bounds)


def as_money(evidence: Evidence, at: int) -> str:
    """Why a column is an amount of money, or nothing."""
    values, unit = evidence.values(at), evidence.claim(at).unit
    if (unit and unit.currency) or any(re.search(r"[$€£¥₹]", text) for text in values.texts):
        return "it has a currency"
    if reason := as_product(evidence, at):
        return reason
    is_sale = values.numbers > 0
    for other, each in _factors(evidence, at).items():
        label, claim, theirs = evidence.labels[other], evidence.claim(other), evidence.values(other)
        with np.errstate(all="ignore"):
            ratios = np.nan_to_num(values.numbers / each, posinf=0, neginf=0)
        if claim.role == "price":
            if values.have_cents and np.allclose(ratios, ratios.round(), atol=_CLOSE) and ratios.any():
                return f"it is a multiple of {label!r}"
        elif claim.role == "demand" and claim.trait == "loose" and theirs.are_whole and not _agrees(each, values):
            names = evidence.values(evidence.found["name"]).cells if "name" in evidence.found else [""] * len(each)
            by_item = np.unique(list(map(str, names)), return_inverse=True)[1]
            has_one_price = theirs.distinct > 2 and not varying_share(ratios.round(2)[is_sale], by_item[is_sale])
            if values.have_cents or (has_one_price and np.bincount(by_item).max() > 2):
                return f"it is {label!r} times a price"
    return ""


def as_product(evidence: Evidence, at: int) -> str:
    """Which two other columns give this one when they are multiplied, or nothing."""
    values = evidence.values(at)
    factors = {other: numbers for other, numbers in _factors(evidence, at).items() if not _agrees(numbers, values)}
    for one, other in combinations(factors, 2):
        if _agrees(factors[one] * factors[other], values):
            return f"it is {evidence.labels[one]!r} times {evidence.labels[other]!r}"
    return ""


def _factors(evidence: Evidence, at: int) -> dict[int, np.ndarray]:
    others = (other for other in evidence.free() if other != at and evidence.values(other).are_numbers)
    others = (other for other in others if evidence.claim(other).role != "pack")
    return {other: evidence.values(other).numbers for other in islice(others, _MOST_FACTORS)}


def _agrees(estimate: np.ndarray, values: Values) -> bool:
    is_sale = values.numbers > 0
    return np.isclose(estimate, values.numbers, rtol=_CLOSE, atol=0)[is_sale].sum() > MOST * is_sale.sum()


def _as_bound(evidence: Evidence, at: int, claim: Claim) -> Findings:
    bounded, level = bound_of(evidence.labels[at])
    if "demand" not in evidence.found or as_word(bounded) not in (
        "",
        as_word(evidence.labels[evidence.found["demand"]]),
    ):
        yield Finding(AGAINST, "it does not bound the demand")
    yield Finding(0, "it is the widest interval", level or 0)


def _beside_the_demand(evidence: Evidence, at: int, claim: Claim) -> Findings:
    """Without a column of demand, these labels may be the names of items."""
    if "demand" not in evidence.found and not evidence.counts_rows:
        yield Finding(AGAINST, "there is no demand beside it")


def _as_term(evidence: Evidence, at: int, claim: Claim) -> Findings:
    if evidence.kind is FORECAST and _is_bounded(evidence, at):
        yield Finding(AGAINST, "it has an interval, so it is a regressor's effect on the forecast")
    if evidence.kind is HISTORY and not evidence.values(at).are_numbers:
        yield Finding(AGAINST, "it has no numbers")


def _as_stock(evidence: Evidence, at: int, claim: Claim) -> Findings:
    """Among the items, a column In Stock may only say whether there is any."""
    values = evidence.values(at)
    is_flag = {*values.texts} in ({"0", "1"}, {"1"}) and not re.search("q|unit", evidence.labels[at].lower())
    if evidence.kind not in RECORDS and (is_flag or not values.are_numbers):
        yield Finding(AGAINST, "its values are no quantities")


def _as_status(evidence: Evidence, at: int, claim: Claim) -> Findings:
    """A column such as Payment Status or Type speaks of a sale only if it has a word such as Refunded and no more."""
    if evidence.kind is HISTORY and claim.role == "status" and not evidence.values(at).are_numbers:
        texts = evidence.table.texts(at).cells
        if len(texts) <= _MOST_STATUSES and any(is_a_bare_status(text, HISTORY) for text in texts):
            yield Finding(ENOUGH, "some of its values call a sale off", 1)


def _as_reference(evidence: Evidence, at: int, claim: Claim) -> Findings:
    status = evidence.found.get("status")
    if (
        status is not None
        and "" in (statuses := evidence.table.texts(status)).cells
        and claim.role in ("name", "aside")
    ):
        begins = np.diff(evidence.codes(at), prepend=-1) != 0
        yield Finding(ENOUGH * (begins == statuses.where(bool)).all(), "each of its values has one row with a status")


def _as_promotion(evidence: Evidence, at: int, claim: Claim) -> Findings:
    """Among a column for each item, Special Offer may be one of them."""
    if evidence.found.keys().isdisjoint(("name", "demand")) and (evidence.values(at).known_numbers > 1).any():
        yield Finding(AGAINST, "its values are sales")


Rule = Callable[[Evidence, int, Claim], Findings]
# In the order in which they are settled, as each rule may lean on the roles before it. The label alone settles others.
RULES: dict[str, Rule] = {
    "time": _as_time,
    "figure": _as_figure,
    "name": _as_name,
    "demand": _as_demand,
    **dict.fromkeys(["lower", "upper"], _as_bound),
    **dict.fromkeys(["actual", "out_of_stock", "in_stock", "hours_out_of_stock"], _beside_the_demand),
    **dict.fromkeys(["price", "unit_cost", "order_cost"], _as_term),
    "quantity": _as_stock,
    "promotion": _as_promotion,
    "status": _as_status,
    "reference": _as_reference,
}
