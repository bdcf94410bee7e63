"""The header of a table of items: which column gives each parameter, and which are carried to the output."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Self

from ....errors import InputError
from ....parameters import FIELDS, TABLES
from ...cells import NUMBERS, as_label
from ...formats.grids import Grid
from ...labels.formulas import formula_key, is_users_own, near_misses, set_by
from ...labels.kinds import OF_A_LOT
from ...labels.lexicon import is_own_name, parameter_named
from ...labels.resemblance import misspelt, resembles
from ...layout.own_forecast import OwnForecast, own_forecast
from ...layout.table import Table
from ...options import Reading, listing
from ...roles.assign import assign_roles
from ...roles.cautions import annotated_periods, unread
from ...roles.column_units import ways_out
from ...roles.roles import Column, Roles
from ...units import NO_UNIT

# Each of these, or one of its stand-ins, is needed for a plan.
_NEEDED = {
    "demand": ("demand_trend", "demand_curve"),
    "order_cost": (),
    "owned_holding_cost": ("holding_rate", "owned_holding_curve"),
}


@dataclass(eq=False)
class Header:
    """The meaning of each cell in the rows below it. `counts` is what their numbers count: rows, lines or items.

    `columns` has one column for each parameter, and `rivals` any others for the same. `settings` are values from
    above the header, for the rows that lack them. Each row gets the `warnings`, and those of the `unread` columns that
    it fills. `claimed` has the carried columns of stock and orders by their role, and `formulas` the positions of the
    five tables and of their entries, by their keys.
    """

    source: str
    counts: str = ""
    labels: Sequence[Any] = ()
    columns: list[Column] = field(default_factory=list)
    rivals: list[Column] = field(default_factory=list)
    parameters: dict[str, int] = field(default_factory=dict)
    carried: dict[str, int] = field(default_factory=dict)
    settings: list[tuple[Column, Any]] = field(default_factory=list)
    warnings: tuple[str, ...] = ()
    unread: list[Column] = field(default_factory=list)
    decimal: str | None = None
    claimed: dict[str, Column] = field(default_factory=dict)
    formulas: dict[str, int] = field(default_factory=dict)
    forecast: OwnForecast | None = None

    @classmethod
    def exact(cls, names: Iterable[str], counts: str = "") -> Self:
        """A header for values that come under the parameters' own names."""
        header = cls("", counts)
        for position, name in enumerate(names):
            if formula_key(name):
                header.formulas[name] = position
            else:
                header.add(Column(name, position, name))
        return header

    @classmethod
    def of(cls, table: Table, counts: str, reading: Reading) -> Self:
        """A file of one instance, which `counts` nothing, carries no other keys: they are passed on as parameters, for
        `Instance` to refuse."""
        reading.meet(every := [as_label(cell) for cell in table.labels])
        roles = assign_roles(table, reading.kind_of_items, reading)
        header = cls(table.grid.source, counts, every, warnings=tuple(roles.warnings))
        problems = header._add_parameters(roles)
        read = {column.position: column for column in header.columns}
        for position, label in enumerate(every):
            if not label or reading.ignores(label):
                continue
            is_parameter = any(claim.weight and claim.role in FIELDS for claim in reading.claims(label, roles.kind))
            if (key := formula_key(label)) and not is_parameter and not (counts and is_users_own(key)):
                problems += header._add_entry(key, position, "".join(table.units[position : position + 1]))
                if counts:
                    header.carry(label, position)
            elif not counts:
                if not is_parameter:
                    header.add(Column(label, position, label))
            elif position not in read or not is_own_name(label, read[position].name):
                header.carry(label, position)
                problems += [] if is_parameter else header._check_spelling(label, reading)
        if problems:
            raise InputError(problems, header.source)
        if counts:
            header._claim_stock_and_orders(roles, reading)
        if counts and reading.may_hold_forecast:
            header._claim_forecast(table, reading)
        header.warnings += tuple(near_misses(header.unused(), header.formulas))
        used = {column.position: column.label for column in (*header.columns, *header.claimed.values())}
        reading.notes += table.grid.hidden_warning(used | {at: every[at] for at in header.forecast_positions})
        return header

    def _add_parameters(self, roles: Roles) -> list[str]:
        """Returns what is wrong with their columns."""
        problems = []
        for column in (*roles.columns.values(), *roles.rivals):
            if (name := column.name) not in FIELDS:
                continue
            is_rival = name in self.parameters
            if is_rival and (
                not self.counts or (parameter_named(column.label) and not column.is_extra and name != "name")
            ):
                problems.append(f"{name} is given twice: keep one.")
            if self.counts:
                self.add(column._replace(is_extra=column.is_extra or is_rival))
            else:
                self.add(column._replace(is_extra=False, unit_position=None))
        self.columns.sort(key=lambda column: column.position)
        return problems

    def _add_entry(self, key: str, position: int, unit: str) -> list[str]:
        is_repeated = key in self.formulas and key not in TABLES
        self.formulas[key] = position
        if key.startswith("constants.") and unit:
            self.warnings += (
                f"{key} was taken as it stands, and its unit was not applied: give it in the item's own units.",
            )
        return [f"{key} is given twice: keep one."] * is_repeated

    def _claim_stock_and_orders(self, roles: Roles, reading: Reading) -> None:
        """Take the columns of stock and orders. Each of these columns means something only beside another."""
        columns = {role: column for role, column in roles.columns.items() if role not in FIELDS}
        if (stock := columns.pop("quantity", None)) and "opening_stock" not in self.parameters:
            self.add(stock._replace(name="opening_stock", is_extra=True))
        has_stock = "opening_stock" in self.parameters or "opening_stock" in reading.overrides
        is_used = {
            **dict.fromkeys([*OF_A_LOT, "committed"], has_stock),
            "received": has_stock and "lot" in columns,  # Without lots, it is only the date of the last delivery.
            **dict.fromkeys(("arrivals", "date"), "arrivals" in columns and "date" in columns),
        }
        self.claimed = {role: column for role, column in columns.items() if is_used.get(role, True)}
        for role, column in self.claimed.items():
            reading.remarks.append(f"Read {column.label} as {'the date of arrival' if role == 'date' else role}.")
        self.unread = [*roles.unread]
        if "arrivals" in columns and "arrivals" not in self.claimed:
            self.unread.append(unread(columns["arrivals"]))

    def _claim_forecast(self, table: Table, reading: Reading) -> None:
        """The columns of its periods are not carried."""
        free = [self.carried[label] for label in self.unused()]
        has_lots = not self.claimed.keys().isdisjoint(OF_A_LOT)
        self.forecast = own_forecast(table, self.parameters.get("name"), free, reading, may_be_long=not has_lots)
        if self.forecast and not self.forecast.is_long:
            self.carried = {label: at for label, at in self.carried.items() if at not in self.forecast.periods}
            self.warnings += tuple(annotated_periods(self.unused()))

    @property
    def forecast_positions(self) -> list[int]:
        return self.forecast.positions if self.forecast else []

    @property
    def takes_rows(self) -> bool:
        """Whether an item has a row for each figure or period of its forecast."""
        return bool(self.forecast and self.forecast.takes_rows)

    @property
    def grid(self) -> Grid:
        return Grid(self.source, [], self.decimal)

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
        name, is_sure = misspelt(label) or ("", False)
        if not name or name in self.parameters:
            return []
        text = f"The column {label!r} is not a parameter. Did you mean {name}? {ways_out(name, label)}"
        if not is_sure and name not in (*reading.supplied, "name"):
            self.warnings += (text,)
        return [text] * is_sure

    def unused(self) -> list[str]:
        """The labels of the carried columns that give no parameter."""
        used = {position for column in self.columns for position in (column.position, column.unit_position)}
        used.update(self.forecast_positions, (column.position for column in self.claimed.values()))
        used.update((at for key, at in self.formulas.items() if key not in TABLES))
        return [label for label, position in self.carried.items() if position not in used]

    def given(self, reading: Reading) -> set[str]:
        linked = [*filter(None, map(set_by, self.formulas)), *["demand"] * bool(self.forecast)]
        return {*self.parameters, *linked, *(column.name for column, _ in self.settings), *reading.supplied}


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
