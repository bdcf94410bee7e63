"""What the columns under a header mean."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple, Self

from ....errors import InputError
from ....parameters import FIELDS, TABLES
from ...cells import NUMBERS, as_label
from ...labels.parameters import (
    Meaning,
    bare,
    is_own_name,
    meaning,
    misspelt,
    parameter_named,
    resembles,
    unit_column_of,
    unit_in,
)
from ...layout.vocabulary import Cells, Vocabulary
from ...options import OTHER_ROLES, Reading, listing
from ...units import NO_UNIT, Unit, misfit, parse_unit
from .formula_columns import formula_key, is_users_own, near_misses, set_by

# Each of these, or one of its stand-ins, is needed for a plan.
_NEEDED = {
    "demand": ("demand_trend", "demand_curve"),
    "order_cost": (),
    "owned_holding_cost": ("holding_rate", "owned_holding_curve"),
}
_USERS_RANK = -1  # of a column that the user names: before all others


class Column(NamedTuple):
    """A column that gives a parameter. An `is_extra` one that cannot be used costs a warning, and not the row."""

    name: str
    position: int
    label: str
    unit: Unit = NO_UNIT
    is_extra: bool = False
    unit_position: int | None = None


@dataclass(eq=False)
class Header:
    """The meaning of each cell in the rows below it. `counts` is what their numbers count: rows, lines or items.

    `columns` has one column for each parameter, and `rivals` any others for the same. `settings` are values from
    above the header, for the rows that lack them. Each row gets the `warnings`. `claimed` has the positions of the
    carried columns that another reader uses, by their role, and `hidden` those of the other columns that a sheet hides.
    `formulas` has the positions of the five tables and of their entries, by their keys.
    """

    source: str
    counts: str = ""
    columns: list[Column] = field(default_factory=list)
    rivals: list[Column] = field(default_factory=list)
    parameters: dict[str, int] = field(default_factory=dict)
    carried: dict[str, int] = field(default_factory=dict)
    settings: list[tuple[Column, Any]] = field(default_factory=list)
    warnings: tuple[str, ...] = ()
    decimal: str | None = None
    claimed: dict[str, int] = field(default_factory=dict)
    hidden: frozenset[int] = frozenset()
    formulas: dict[str, int] = field(default_factory=dict)

    @classmethod
    def exact(cls, names: Iterable[str], counts: str = "") -> Self:
        """For values that come under the parameters' own names."""
        header = cls("", counts)
        for position, name in enumerate(names):
            if formula_key(name):
                header.formulas[name] = position
            else:
                header.add(Column(name, position, name))
        return header

    @classmethod
    def of(cls, cells: Sequence[Any], source: str, counts: str, reading: Reading, units: Sequence[str] = ()) -> Self:
        """`units` is a row of units below the labels. A file of one instance, which `counts` nothing, carries no
        other keys: they are passed on as parameters, for `Instance` to refuse."""
        header = cls(source, counts)
        reading.meet(every := [as_label(cell) for cell in cells])
        labels = {position: label for position, label in enumerate(every) if label and not reading.ignores(label)}
        meant = {position: meanings(label, reading) for position, label in labels.items()}
        problems = header._add_columns(labels, meant, dict(enumerate(units)), reading)
        read = {column.position: column for column in header.columns}
        for position, label in labels.items():
            if (key := formula_key(label)) and not meant[position] and not (counts and is_users_own(key)):
                problems += [f"{key} is given twice: keep one."] * (key in header.formulas and key not in TABLES)
                header.formulas[key] = position
                if key.startswith("constants.") and "".join(units[position : position + 1]):
                    header.warnings += (
                        f"{key} was taken as it stands, and its unit was not applied: give it in the item's own units.",
                    )
                if counts:
                    header.carry(label, position)
            elif not counts:
                if not meant[position]:
                    header.add(Column(label, position, label))
            elif position not in read or not is_own_name(label, read[position].name):
                header.carry(label, position)
                problems += [] if meant[position] else header._check_spelling(label, reading)
        header.warnings += tuple(near_misses(header.unused(), header.formulas))
        if problems:
            raise InputError(problems, source)
        return header

    def _add_columns(
        self, labels: dict[int, str], meant: dict[int, list[Meaning]], units: dict[int, str], reading: Reading
    ) -> list[str]:
        """Add the columns that give parameters, each parameter's best first, and say what is wrong with them."""
        problems = []
        unit_positions = {unit_column_of(label): position for position, label in labels.items() if self.counts}
        found = [(each, position) for position in labels for each in meant[position]]
        named_by_user = {each.name for each, _ in found if each.rank == _USERS_RANK}
        for each, position in sorted(found, key=lambda pair: pair[0].rank):
            name, label = each.name, labels[position]
            if name in named_by_user and each.rank != _USERS_RANK:
                continue
            if each.rank == _USERS_RANK and each.unit is None:
                each = each._replace(unit=unit_in(bare(label), name))
                if name in NUMBERS and not reading.unit_of(name, label):
                    self.warnings += (
                        f"The brackets of {label!r} hold no known unit, and were ignored. "
                        f"State the unit with --unit {name}=UNIT.",
                    )
            is_rival = name in self.parameters
            if is_rival and (not self.counts or (parameter_named(label) and not each.is_extra and name != "name")):
                problems.append(f"{name} is given twice: keep one.")
            if isinstance(unit := _unit(each, label, units.get(position, ""), reading), Unit):
                is_extra = bool(self.counts) and (each.is_extra or is_rival)
                self.add(Column(name, position, label, unit, is_extra, unit_positions.get(name)))
            elif not (is_rival or name in reading.supplied):
                self.warnings += (unit,)
        self.columns.sort(key=lambda column: column.position)
        return problems

    @cached_property
    def by_kind(self) -> tuple[list[tuple[str, int, Column]], list[Column]]:
        """The columns of numbers without a unit, which are read the quickest, and the others."""
        plain = [c for c in self.columns if c.name in NUMBERS and c.unit == NO_UNIT and c.unit_position is None]
        return [(c.name, c.position, c) for c in plain], [column for column in self.columns if column not in plain]

    def add(self, column: Column) -> None:
        if column.name in self.parameters:
            self.rivals.append(column)
        else:
            self.columns.append(column)
            self.parameters[column.name] = column.position

    def carry(self, label: str, position: int) -> None:
        """A label that is repeated gets a number."""
        names = (f"{label}_{count}" if count > 1 else label for count in range(1, len(self.carried) + 2))
        self.carried[next(name for name in names if name not in self.carried)] = position

    def _check_spelling(self, label: str, reading: Reading) -> list[str]:
        meant = misspelt(label)
        if not meant or meant.name in self.parameters:
            return []
        text = f"The column {label!r} is not a parameter. Did you mean {meant.name}? {_ways_out(meant.name, label)}"
        if not meant.is_extra:
            return [text]
        self.warnings += () if meant.name in reading.supplied or meant.name == "name" else (text,)
        return []

    def unused(self) -> list[str]:
        """The labels of the carried columns that give no parameter."""
        used = {position for column in self.columns for position in (column.position, column.unit_position)}
        used.update(self.claimed.values(), (at for key, at in self.formulas.items() if key not in TABLES))
        return [label for label, position in self.carried.items() if position not in used]

    def given(self, reading: Reading) -> set[str]:
        linked = filter(None, map(set_by, self.formulas))
        return {*self.parameters, *linked, *(column.name for column, _ in self.settings), *reading.supplied}


def meanings(label: str, reading: Reading) -> list[Meaning]:
    """The parameters that a column gives. The user's word outranks any other."""
    if reading.columns and (names := reading.named_by_user(label)):
        return [Meaning(name, unit_in(label, name), _USERS_RANK) for name in names if name not in OTHER_ROLES]
    meant = meaning(label)
    return [meant] if meant and not reading.ignores(label) and not unit_column_of(label) else []


class ItemVocabulary(Vocabulary):
    """A column's role is the parameter that it gives."""

    settings = frozenset(FIELDS) - {"name", *TABLES}

    def roles(self, label: str) -> set[str]:
        linked = set_by(formula_key(label) or "") if "." in label else None
        return {linked} if linked else {meant.name for meant in meanings(label, self.reading)}

    def knows(self, label: str) -> bool:
        return any(meant.unit for meant in meanings(label, self.reading))

    def numeric(self, labels: Cells) -> list[int]:
        return [at for at, label in enumerate(labels) if self.roles(label) & NUMBERS and not formula_key(label)]

    def is_enough(self, labels: Cells) -> bool:
        return self.named(labels) > {"demand"}


def still_needed(given: Iterable[str]) -> list[str]:
    return [name for name, stand_ins in _NEEDED.items() if {name, *stand_ins}.isdisjoint(given)]


def what_is_missing(labels: Iterable[str], given: Iterable[str]) -> str:
    first, *_ = names = still_needed(given) or ["demand"]
    needed = ", ".join(names).replace("holding_cost", "holding_cost or holding_rate")
    return (
        f"The columns seen are: {listing(filter(None, labels)) or 'none'}. Still needed: {needed}. "
        f"Name a column with --column {first}=LABEL, or give one value for all rows with --set {names[-1]}=VALUE."
    )


def hints(header: Header, reading: Reading) -> Mapping[str, str]:
    """For each unused column that is too vague to be read, the parameters that it may mean and that are not given."""
    given = header.given(reading)
    maybe = {label: resembles(label) for label in header.unused()}
    return {label: names for label, names in maybe.items() if names and given.isdisjoint(names.split()[:1])}


def _unit(meant: Meaning, label: str, below: str, reading: Reading) -> Unit | str:
    """A column's unit from the options, the row of units and its label, or why the column cannot be used."""
    if meant.name == "name":
        return NO_UNIT
    chosen, stated = reading.unit_of(meant.name, label), parse_unit(below)
    if chosen is None and (meant.unit is None or stated is None):
        remedy = _ways_out(meant.name, label) if stated else f"State it with --unit {meant.name}=UNIT."
        return f"The column {label!r} was not used, as its unit is unknown. {remedy}"
    unit = (chosen or NO_UNIT).over(stated or NO_UNIT).over(meant.unit or NO_UNIT)
    if reason := misfit(meant.name, unit):
        if chosen or meant.rank == _USERS_RANK:
            raise InputError(f"The unit given for the column {label!r} does not fit: {meant.name} {reason}.")
        return f"The column {label!r} was not used: {meant.name} {reason}."
    return unit


def _ways_out(name: str, label: str) -> str:
    return f'Read it with --column "{name}={label}", or leave it out with --ignore "{label}".'
