"""The one function that assigns the roles, for every kind of table."""

import logging
from collections.abc import Iterator
from math import inf
from typing import NamedTuple

from ...errors import InputError, placed_at
from ..cells import as_word
from ..labels.kinds import (
    DRIVERS,
    HISTORY,
    HOLIDAYS,
    OF_ITEMS,
    ORDERS,
    OWN_ORDER_SHEET,
    PLACES,
    PLANS,
    SERIES,
    VARIANTS,
    Kind,
    is_own_order_sheet,
)
from ..labels.lexicon import BUYERS_TERMS, Claim, split, unit_column_of
from ..labels.words import Weight
from ..layout.table import Table
from ..options import Reading
from .cautions import caution
from .column_units import unit_of
from .evidence import Evidence
from .findings import RULES
from .item_columns import item_columns
from .keys import key_columns
from .known_items import KnownItems
from .questions import ask_if_unsure
from .roles import Column, Roles

_log = logging.getLogger(__name__)

_NEVER_READ = {"aside", "pack", "reserved", "undone", *PLACES, *VARIANTS}  # or else as keys
_SHOWN_BY_VALUES = {"time", "figure", "name", "demand", "reference"}
_IN_A_WIDE_TABLE = {"name", "figure", "uom", "past_due"}


class _Candidate(NamedTuple):
    """A column that qualifies for a role. Candidates sort from the best to the worst."""

    order: tuple[bool, float, float, int]
    claim: Claim
    reason: str


def assign_roles(table: Table, kind: Kind, reading: Reading, items: KnownItems | None = None) -> Roles:
    """For each role, the best of the columns whose label and values together are evidence enough.

    Raises an `InputError` with one question if a role that is needed has no such column, or two readings compete.
    """
    evidence = Evidence(table, kind, reading, items or KnownItems())
    if kind is ORDERS and is_own_order_sheet(evidence.labels.values()):
        _read_as_our_own(evidence)
    roles = Roles(table, kind)
    with placed_at(table.grid.source):
        for role in _roles_to_fill(evidence):
            if evidence.is_wide and role not in (*_IN_A_WIDE_TABLE, "time"):
                continue
            for (*_, at), claim, reason in sorted(_candidates(evidence, role)):
                _take(roles, evidence, Column(role, at, table.label(at), reason=reason), claim)
        if kind in (HISTORY, PLANS):
            _find_drivers(roles, evidence)
        if kind in SERIES:
            _settle_layout(roles, evidence)
        elif kind not in OF_ITEMS:
            roles.keys = key_columns(evidence)
        for column in roles.columns.values():
            _log.debug("%s: %r is the %s, as %s.", table.grid.source, column.label, column.name, column.reason)
        ask_if_unsure(roles, evidence)
        caution(roles, evidence)
    return roles


def _read_as_our_own(evidence: Evidence) -> None:
    """An order sheet that this package wrote also carries the items' columns, whose labels may mean anything."""
    for at, label in evidence.labels.items():
        if label in OWN_ORDER_SHEET:
            evidence.claims[at] = [Claim(OWN_ORDER_SHEET[label])]
        elif evidence.claim(at).role not in (*PLACES, *VARIANTS, "name") and evidence.claim(at).rank >= 0:
            evidence.claims[at] = [Claim("aside")]


def _roles_to_fill(evidence: Evidence) -> list[str]:
    claimed = {claim.role: None for claims in evidence.claims.values() for claim in claims if claim.weight}
    if evidence.kind in SERIES:
        claimed |= dict.fromkeys(["time", "figure", "name", "demand"])
        claimed.pop("expiry", None)
    if evidence.kind not in (*OF_ITEMS, HOLIDAYS):
        claimed |= dict.fromkeys(["name", "status", "reference"] if evidence.kind is HISTORY else ["name"])
    return [role for role in RULES if role in claimed] + [
        role for role in claimed if role not in {*RULES, *_NEVER_READ}
    ]


def _candidates(evidence: Evidence, role: str) -> Iterator[_Candidate]:
    """The columns that qualify for a role. The other columns' values are looked at only if no label is beyond doubt."""
    taken = set(evidence.found.values())
    claims = {at: claim for at, own in evidence.claims.items() for claim in own if claim.role == role}
    if named := {at: claim for at, claim in claims.items() if claim.weight == Weight.NAMED}:
        yield from (_Candidate((False, 0, 0, at), claim, "the user named it") for at, claim in named.items())
        return
    claims = {at: claim for at, claim in claims.items() if at not in taken}
    is_beyond_doubt = any(claim.weight >= Weight.ENOUGH and not claim.trait for claim in claims.values())
    if evidence.kind not in OF_ITEMS and role in _SHOWN_BY_VALUES and not is_beyond_doubt:
        claims = {at: evidence.claim(at) for at in evidence.free() if evidence.claim(at).rank >= 0}
    for at, claim in claims.items():
        findings = list(RULES[role](evidence, at, claim)) if role in RULES else []
        own = claim.weight if claim.role == role else 0
        if (weight := own + sum(finding.weight for finding in findings)) >= Weight.ENOUGH:
            preference = sum(finding.preference for finding in findings)
            rank = claim.rank if own >= Weight.ENOUGH or (own and role == "demand") else inf
            reasons = ["its label says so"] * bool(own) + [finding.reason for finding in findings]
            yield _Candidate((weight < Weight.NAMED, -preference, rank, at), claim, " and ".join(reasons))


def _take(roles: Roles, evidence: Evidence, column: Column, claim: Claim) -> None:
    """Among the items, a column whose unit cannot be used gives way to the next."""
    role, is_rival, is_of_items = column.name, column.name in roles.columns, roles.kind in OF_ITEMS
    if is_of_items or not is_rival:
        try:
            column = column._replace(unit=unit_of(column, claim, roles, evidence.reading))
        except InputError as error:
            if not is_of_items or error.problems[0].kind == "conflict":
                raise
            roles.warnings += [] if is_rival or role in evidence.reading.supplied else error.problems
            return
    if is_of_items:
        beside = (at for at, label in evidence.labels.items() if unit_column_of(label) == role)
        is_extra = claim.rank > 0 or (claim.rank == 0 and role in BUYERS_TERMS)
        column = column._replace(is_extra=is_extra, unit_position=next(beside, None))
    if is_rival:
        roles.rivals.append(column)
    else:
        roles.columns[role] = column
        evidence.found[role] = column.position


def _settle_layout(roles: Roles, evidence: Evidence) -> None:
    """Where the demand of a series is, and which other columns say when and which item."""
    roles.periods = evidence.header.periods if evidence.is_wide else []
    for part, at in _date_parts(evidence).items():
        roles.columns[part] = Column(part, at, evidence.labels[at], reason="it completes the date")
        evidence.found[part] = at
    roles.keys = key_columns(evidence)
    if not (roles.periods or evidence.counts_rows) and roles.columns.keys().isdisjoint(("name", "demand")):
        roles.items = item_columns(evidence, roles.keys.values())


def _find_drivers(roles: Roles, evidence: Evidence) -> None:
    roles.drivers = {name: roles.columns[name].position for name in DRIVERS if name in roles.columns}
    for driver in evidence.reading.drivers:
        own = (at for at, label in evidence.labels.items() if as_word(label) == as_word(driver))
        for at in set(own) - set(roles.drivers.values()):
            roles.drivers[driver] = evidence.found[f"driver {driver}"] = at


def _date_parts(evidence: Evidence) -> dict[str, int]:
    """A week or a month may have its year in another column, and a day its month too."""
    words = {split(evidence.labels[at])[0][-1]: at for at in evidence.free() if evidence.claim(at).role == "time"}
    if (time := evidence.found.get("time")) is None or "year" not in words:
        return {}
    own = set(split(evidence.labels[time])[0])
    if "day" in own and "month" in words and evidence.values(time).are_whole:
        return {"month": words["month"], "year": words["year"]}
    is_within_a_year = own & {"period", "week", "month", "quarter"} and not evidence.values(time).are_dates
    return {"year": words["year"]} if is_within_a_year else {}
