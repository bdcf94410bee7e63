"""A column's unit: from the options, the row of units and its label, in that order."""

import re

from ...errors import Fault, InputError
from ...parameters import FIELDS, HOURS
from ..cells import NUMBERS, as_word
from ..labels.kinds import FIGURES, HISTORY, OF_ITEMS, READ_LIKE, SERIES
from ..labels.lexicon import Claim, bare, unit_in, words_of
from ..labels.words import Weight
from ..options import Reading
from ..units import NO_UNIT, Unit, misfit, parse_unit
from .roles import Column, Roles


def ways_out(name: str, label: str) -> str:
    return f'Read it with --column "{name}={label}", or leave it out with --ignore "{label}".'


def unit_of(column: Column, claim: Claim, roles: Roles, reading: Reading) -> Unit:
    """An `InputError` says why the column cannot be used. It is a conflict if the user's own options are at fault."""
    role, label, table = column.name, column.label, roles.table
    like = READ_LIKE.get(role, role)
    is_counted = role in (("demand",) if roles.kind is HISTORY else FIGURES) or roles.kind not in SERIES
    if like not in FIELDS or role == "name" or not is_counted:
        return NO_UNIT
    option = role if roles.kind in OF_ITEMS and role == like else f'"{label}'
    chosen = _chosen(role, label, roles, reading)
    below = table.units[column.position] if column.position < len(table.units) else ""
    stated, labelled = parse_unit(below), claim.unit
    if claim.weight == Weight.NAMED and labelled is None:
        labelled = unit_in(bare(label), role)
        if like in NUMBERS and not chosen:
            roles.warnings.append(
                f"The brackets of {label!r} hold no known unit, and were ignored. {_state_it(option)}"
            )
    if chosen is None and None in (labelled, stated):
        if roles.kind not in OF_ITEMS:
            raise InputError(f"The unit of {label!r} is unknown: give plain units. {_state_it(option)}")
        remedy = ways_out(role, label) if stated else _state_it(option)
        raise InputError(f"The column {label!r} was not used, as its unit is unknown. {remedy}")
    unit = (chosen or NO_UNIT).over(stated or NO_UNIT).over(labelled or NO_UNIT)
    if chosen == NO_UNIT:  # such as "fraction"
        unit = unit._replace(is_percent=False)
    if like == "opening_age" and (period := re.match("day|week", words_of(label))):
        unit = unit.over(Unit(HOURS[period[0]]))
    if reason := misfit(like, unit):
        if chosen or claim.weight == Weight.NAMED or roles.kind not in OF_ITEMS:
            raise InputError(Fault(f"The unit of the column {label!r} does not fit: {role} {reason}.", "conflict"))
        raise InputError(f"The column {label!r} was not used: {role} {reason}.")
    return unit


def _state_it(option: str) -> str:
    return f"State it with --unit {option}=UNIT" + ('".' if option.startswith('"') else ".")


def _chosen(role: str, label: str, roles: Roles, reading: Reading) -> Unit | None:
    """`--unit demand=year` speaks of the items' own demand, and of no other table's."""
    if roles.kind in OF_ITEMS:
        return reading.unit_of(role, label)
    chosen = None if as_word(label) == role and role in FIELDS else reading.unit_of("", label)
    if not chosen and role in FIELDS and reading.unit_of(role):
        what = roles.kind.what
        reading.notes.append(f"The unit given for {role} holds for the items. For the {what}, put it in the label.")
    return chosen
