"""Where the evidence is too weak or two readings compete: one question, with the options that settle it."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...errors import InputError
from ...parameters import HOURS, WEEKDAYS
from ..cells import Formatted
from ..formats.coded import combined, varying_share
from ..labels.kinds import HISTORY, OF_ITEMS, PLANS, RECORDS, SERIES
from ..labels.words import Weight
from ..options import listing
from .evidence import FORTNIGHT, MOST, Evidence, Values
from .findings import as_money, is_a_models_output, is_reference, is_serial_number, repeats_dates
from .item_columns import shares_dates, without_sales
from .roles import Column, Roles

_MOST_OFFERED = 4  # columns
_TIME_OR_MONEY = re.compile(r"\d[:.,]\d\d\b")
_CROSSED = 0.2  # of the values of each of two columns, which go with several of the other's. Fewer may be slips.
_YEARS = range(1980, 2100)
_SHARES = ("service_level", "min_fill_rate")


class Question(NamedTuple):
    """A question to the user.

    `offered` has the columns that may have the `role`, the likeliest first. `otherwise` is a further way out.
    """

    text: str
    role: str
    offered: list[int]
    otherwise: str = ""


def quote(text: str) -> str:
    """A text as a shell on any system takes it."""
    return text if re.fullmatch(r"[\w=.,-]+", text) else f'"{text}"'


def ask_if_unsure(roles: Roles, evidence: Evidence) -> None:
    if roles.kind in OF_ITEMS:
        for column in roles.columns.values():
            _check_percentages(column, roles, evidence)
        return
    find = dict.fromkeys(SERIES, _of_series) | dict.fromkeys(RECORDS, _of_records)
    questions = list(find.get(roles.kind, _of_dated_rows)(roles, evidence))
    if not questions:
        return
    sentences = []
    for text, _, offered, _ in questions:
        shown = " or ".join(map(evidence.shown, offered[:_MOST_OFFERED]))
        sentences.append(f"{text} It may be {shown}." if shown else text)
    choices = {role: evidence.labels[offered[0]] if offered else "LABEL" for _, role, offered, _ in questions if role}
    if choices:
        flags = " ".join(f"--column {quote(f'{role}={label}')}" for role, label in choices.items())
        is_the_first = "For the first" if any(len(question.offered) > 1 for question in questions) else "To settle it"
        sentences.append(f"{is_the_first}, give {flags} (in Python, columns={choices!r}).")
    sentences += filter(None, (question.otherwise for question in questions))
    raise InputError(
        " ".join([*sentences, f"The columns seen are: {listing(filter(None, evidence.labels.values()))}."])
    )


def _of_records(roles: Roles, evidence: Evidence) -> Iterator[Question]:
    if roles.columns.keys().isdisjoint(("quantity", "ordered")):
        yield Question("Which column holds the quantity?", "quantity", _quantities(evidence, roles))
    if "name" not in roles.columns and len(set(evidence.items.names)) > 1:
        texts = [at for at in roles.unused() if evidence.claim(at).role in ("", "name")]
        yield Question(f"The {roles.kind.what} names no item that is known. Which column names them?", "name", texts)


def _of_dated_rows(roles: Roles, evidence: Evidence) -> Iterator[Question]:
    if "date" not in roles.columns:
        yield Question(
            "Which column holds the date?", "date", [at for at in roles.unused() if evidence.values(at).are_dates]
        )
    if roles.kind is PLANS and not roles.drivers:
        yield Question(
            "No column is a driver.", "", [], "Label one price or promotion, or name it with --driver LABEL."
        )
    texts = [at for at in roles.unused() if evidence.claim(at).role == "name"]
    if texts and "name" not in roles.columns:
        label = evidence.labels[texts[0]]
        yield Question(
            "Which column names the items?", "name", texts, f'If the plans hold for all, give --ignore "{label}".'
        )


def _of_series(roles: Roles, evidence: Evidence) -> Iterator[Question]:
    if not roles.periods and "time" not in roles.columns:
        dated = [at for at in evidence.free() if evidence.claim(at).role == "time" and evidence.values(at).is_filled]
        if dated and not evidence.values(dated[0]).are_numbers:
            label = evidence.labels[dated[0]]
            remedy = f'Write them like 2027-01-04, or give --ignore "{label}" if each row is one period.'
            yield Question(f"The dates in {evidence.shown(dated[0])} cannot be read.", "", [], remedy)
        elif roles.kind is HISTORY and (years := [at for at in evidence.free() if _are_years(evidence.values(at))]):
            remedy = (
                f"{evidence.shown(years[0])} seems to be a year: label the columns year and month, or year and week."
            )
            yield Question("Which column holds the date?", "date", [], remedy)
    of_name = _question_of_name(roles, evidence)
    if of_name:
        yield of_name
    demand = roles.columns.get("demand")
    if demand and evidence.claim(demand.position).weight < Weight.ENOUGH:
        rivals = [each.position for each in (demand, *roles.rivals) if each.name == "demand"]
        models = [at for at in rivals if is_a_models_output(evidence, at)]
        known = [at for at in models if evidence.claim(at).trait == "model"]
        if demand.position in models and len(known or models) > 1:
            yield Question("There are forecasts by several models. Which is the demand?", "demand", models)
    if demand or roles.periods or evidence.counts_rows:
        return
    if of_name:
        yield _question_of_demand(roles, evidence, of_name.offered[:1])
    elif odd := [at for at in without_sales(roles, evidence) if _is_telling(roles, evidence, at)]:
        question = _question_of_demand(roles, evidence, odd)
        flags = " ".join(f'--ignore "{evidence.labels[at]}"' for at in odd)
        yield question._replace(
            otherwise=f"{question.otherwise} If each of the others is an item, give {flags}.".lstrip()
        )
    elif not _has_item_columns(roles, evidence):
        yield _question_of_demand(roles, evidence, [])


def _is_telling(roles: Roles, evidence: Evidence, at: int) -> bool:
    """With one row for each date, a pattern in the numbers may be in the items' own sales. It is only warned of."""
    return evidence.is_labelled_as_code(at) or shares_dates(roles, evidence)


def _has_item_columns(roles: Roles, evidence: Evidence) -> bool:
    """A single column that names none of the known items is more likely their demand."""
    if len(roles.items) != 1:
        return bool(roles.items)
    return not evidence.items.folded_names or bool(evidence.items.count_among([evidence.labels[roles.items[0]]]))


def _are_years(values: Values) -> bool:
    return values.are_whole and all(number in _YEARS for number in values.known_numbers)


def _question_of_name(roles: Roles, evidence: Evidence) -> Question | None:
    question = "Which column names the items?"
    if name := roles.columns.get("name"):
        claim = evidence.claim(name.position)
        is_known = evidence.items.count_among(evidence.table.texts(name.position).cells)
        if roles.periods or is_known or (claim.weight >= Weight.ENOUGH and claim.trait != "generic"):
            return None
        rivals = [each.position for each in roles.rivals if each.name == "name"]
        crossed = [
            at
            for at in rivals
            if min(evidence.varies(at, name.position), evidence.varies(name.position, at)) > _CROSSED
        ]
        offered = sorted([name.position, *crossed], key=lambda at: evidence.claim(at).trait == "generic")
        both = ",".join(evidence.labels[at] for at in offered[:2])
        offered += [at for at in rivals if at not in offered]
        return Question(question, "name", offered, f"If it takes both, give --key {quote(both)}.") if crossed else None
    if len(evidence.items.names) == 1 or evidence.items.count_among([*evidence.labels.values()]):
        return None
    references = [
        at for at in evidence.free() if evidence.claim(at).role == "name" and evidence.claim(at).weight > Weight.SOME
    ]
    # Beside a column for each item, words that come and go from row to row would name none of them.
    words = [at for at in roles.unused() if roles.items and _are_unexplained_words(evidence, at)]
    if not (offered := splitting_columns(roles, evidence, of_items=True) or references or words):
        return None
    label = evidence.labels[offered[0]]
    case = "each of the other columns is an item" if roles.items else f"{label!r} does not tell items apart"
    return Question(question, "name", offered, f'If {case}, give --ignore "{label}".')


def _are_unexplained_words(evidence: Evidence, at: int) -> bool:
    values = evidence.values(at)
    if evidence.claim(at).role or not values.is_filled or values.are_numbers or values.are_dates or values.are_periods:
        return False
    is_weekly = values.cells[len(WEEKDAYS) :] == values.cells[: -len(WEEKDAYS)] and values.distinct == len(WEEKDAYS)
    return 1 < values.distinct < len(values.texts) and not is_weekly


def splitting_columns(roles: Roles, evidence: Evidence, *, of_items: bool) -> list[int]:
    """The unused columns that repeat across dates, and tell apart the rows of one item and date.

    Those `of_items` may be their names. The others must give each such row a value of its own.
    """
    if not (roles.periods or repeats_dates(evidence)):
        return []
    rows = len(evidence.table)
    found = (evidence.found[role] for role in ("time", "year", "month", "name", "figure") if role in evidence.found)
    groups = None
    splitting = []
    for at in evidence.free():
        claim, values = evidence.claim(at), evidence.values(at)
        is_free = claim.role in ("", "name") or (claim.role == "aside" and not of_items and not values.are_numbers)
        if not is_free or at in roles.keys.values() or not values.is_filled or values.are_dates:
            continue
        if sum(bool(_TIME_OR_MONEY.search(text)) for text in values.texts) > MOST * len(values.texts):
            continue
        may_be_an_item = values.are_numbers and bool(roles.items)
        if (values.are_numbers and not values.are_whole) or is_reference(evidence, at):
            continue
        if groups is None:
            groups = combined([*map(evidence.codes, (*found, *roles.keys.values()))], rows)
        if not varying_share(evidence.codes(at), groups):
            continue
        is_panel = combined([groups, evidence.codes(at)], rows).max() + 1 == rows
        is_full = rows > MOST * (groups.max() + 1) * (evidence.codes(at).max() + 1)
        is_code = claim.role == "name" or evidence.is_labelled_as_code(at)
        is_by_chance = may_be_an_item and rows < FORTNIGHT
        if (is_panel and is_full and not is_by_chance) or (
            of_items and not may_be_an_item and (is_code or not values.are_numbers)
        ):
            splitting.append(at)
    return sorted(splitting, key=lambda at: (evidence.claim(at).role != "name", -_described_by(evidence, at)))


def _described_by(evidence: Evidence, at: int) -> int:
    """How many values of other columns follow from this one, as a price and a brand do from an item."""
    others = (other for other in evidence.free() if other != at and evidence.values(other).distinct > 1)
    return sum(evidence.values(other).distinct for other in others if evidence.varies(other, within=at) < 1 - MOST)


def _question_of_demand(roles: Roles, evidence: Evidence, taken: list[int]) -> Question:
    question = "Which column holds the units sold?" if roles.kind is HISTORY else "Which column holds the demand?"
    for at in evidence.free():
        if evidence.claim(at).trait == "money" and evidence.claim(at).weight and (reason := as_money(evidence, at)):
            question += f" {evidence.shown(at)} seems to be money, as {reason}."
    offered = [at for at in _quantities(evidence, roles) if at not in taken]
    if roles.kind is not HISTORY or not (repeats_dates(evidence) or "name" in roles.columns):
        return Question(question, "demand", offered)
    counting = "If each row is one unit sold, give --count-rows (in Python, count_rows=True)."
    if offered:
        return Question(question, "demand", offered, counting)
    return Question(f"{question} None seems to.", "", [], f"{counting} Otherwise name it with --column demand=LABEL.")


def _quantities(evidence: Evidence, roles: Roles) -> list[int]:
    """The columns that may count units: first those whose label hints at it, then varied, whole and small ones."""
    order = {}
    for at in evidence.free():
        claim, values = evidence.claim(at), evidence.values(at)
        if not (values.are_numbers and evidence.labels[at]) or at in roles.keys.values():
            continue
        is_hinted = claim.role in ("demand", "quantity")
        if (is_hinted or not (claim.role or _counts_nothing(evidence, at))) and not as_money(evidence, at):
            order[at] = not is_hinted, values.distinct == 1, not values.are_whole, np.median(values.known_numbers)
    return sorted(order, key=order.__getitem__)


def _counts_nothing(evidence: Evidence, at: int) -> bool:
    name = evidence.found.get("name")
    is_of_the_item = evidence.kind is HISTORY and name is not None and not evidence.varies(at, within=name)
    is_a_code = evidence.is_labelled_as_code(at) or is_serial_number(evidence, at)
    return is_of_the_item or is_a_code or evidence.values(at).have_cents


def _check_percentages(column: Column, roles: Roles, evidence: Evidence) -> None:
    """A rate has a plausible size. No one's stock costs under 1% a year to hold, and no one aims to serve 1%."""
    role, label, reading = column.name, column.label, evidence.reading
    if role not in ("holding_rate", *_SHARES) or not column.unit.is_percent or role in reading.overrides:
        return
    values = evidence.values(column.position)
    states_itself = any(isinstance(cell, Formatted) or "%" in str(cell) for cell in values.cells)
    if states_itself or reading.unit_of(role, label) or not 0 < values.known_numbers.max(initial=0) < 1:
        return
    text = (
        f"Does {evidence.shown(column.position)} hold fractions, although its label says percent? If so, give "
        f"--unit {role}=fraction (in Python, units={{{role!r}: 'fraction'}}), and otherwise --unit {role}=%."
    )
    time_units = {reading.overrides["time_unit"]} if "time_unit" in reading.overrides else None
    if time_units is None and (at := roles.at("time_unit")) is not None:
        time_units = {each.lower().removesuffix("s") for each in evidence.values(at).texts}
    periods: set[float] = {HOURS.get(each, 0) for each in time_units or ()} or {
        roles.columns.get("demand", column).unit.hours
    }
    periods = {column.unit.hours} if column.unit.hours else periods
    if role in _SHARES or periods == {HOURS["year"]}:
        raise InputError(text)
    if periods & {0, HOURS["year"]}:
        roles.warnings.append(text)
