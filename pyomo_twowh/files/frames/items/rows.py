"""A row of input, and the instance that it states."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from math import isclose
from typing import Any, NamedTuple

from ....errors import Fault, InputError
from ....formulas.tables import with_changes
from ....instance import Instance, value_problems
from ....parameters import CURVES, FIELDS, options
from ...cells import NUMBERS, Formatted, as_label, point_warning, read_stated
from ...roles.roles import Column
from ...units import NO_UNIT, Basis, Quantity, are_one_currency, convert, misfit, parse_unit, period_name, time_power
from .formula_columns import entry_in, point_in_formula
from .header import Header

_ROUNDED = 0.01  # Two columns agree if they differ by no more than rounding, or a year of 52 weeks, explains.


class Row(NamedTuple):
    header: Header
    number: int
    cells: Sequence[Any]
    faults: tuple[str, ...] = ()

    @classmethod
    def unreadable(cls, error: InputError, header: Header | None = None, number: int = 0) -> "Row":
        return cls(header or Header(error.place), number, (), tuple(error.problems))

    @property
    def place(self) -> str:
        header = self.header
        return f"{header.source}, {header.counts} {self.number}".removeprefix(", ") if header.counts else header.source

    def placed(self, message: str) -> str:
        return f"{self.place}: {message}" if self.place else message

    def cell(self, index: int | None) -> Any:
        return self.cells[index] if index is not None and index < len(self.cells) else None

    @property
    def name(self) -> str:
        return as_label(self.cell(self.header.parameters.get("name")))

    @property
    def other_names(self) -> list[str]:
        """An item that is named by its code also answers to its product name."""
        return [as_label(self.cell(column.position)) for column in self.header.rivals if column.name == "name"]

    @property
    def forecast(self) -> list[Any]:
        """The row's cells of a forecast that stands among the items."""
        return [self.cell(at) for at in self.header.forecast_positions]

    @property
    def has_forecast(self) -> bool:
        return any(map(as_label, self.forecast))

    def symbols(self) -> set[str]:
        """The names of its constants and decisions."""
        names: set[str] = set()
        for key, position in self.header.formulas.items():
            table, _, name = key.partition(".")
            if table in ("constants", "decide"):
                cell = self.cell(position)
                names.update([name] * bool(as_label(cell)) if name else cell if isinstance(cell, Mapping) else ())
        return names

    def time_unit(self, overrides: Mapping[str, Any]) -> str:
        """What the row's times are in, if anything says."""
        return "" if self.faults else overrides.get("time_unit") or _Draft(self, overrides).values.get("time_unit", "")

    def stated(self, overrides: Mapping[str, Any]) -> dict[str, Quantity]:
        """The values that came with a unit, before they were converted."""
        return {} if self.faults else _Draft(self, overrides).stated

    def instance(self, overrides: Mapping[str, Any], warnings: list[str] | None = None, hours: float = 0) -> Instance:
        """What the plan's message should say of the reading is added to `warnings`.

        If nothing else shows the row's unit of time, that has so many `hours`.
        """
        if self.faults:
            raise InputError(list(self.faults), self.place)
        draft = _Draft(self, overrides, hours)
        instance = draft.instance()
        if warnings is not None:
            warnings += draft.warnings
        return instance


class _Draft:
    """A row's values on their way to an instance: read, converted to one set of units, and validated."""

    def __init__(self, row: Row, overrides: Mapping[str, Any], hours: float = 0) -> None:
        header, cells = row.header, row.cells
        self.row = row
        self.overrides = overrides
        self.hours = hours
        self.values: dict[str, Any] = {}
        self.stated: dict[str, Quantity] = {}
        self.problems: dict[str, str] = {}
        self.warnings = list(header.warnings)
        self.is_plain = not header.rivals  # so far, only bare numbers
        self.stand_ins: dict[str, Column] = {}  # the rivals and settings that were used
        values = self.values
        has_point = header.decimal == "."
        plain, others = header.by_kind
        for name, position, column in plain:
            if (cell := cells[position]) is None or (type(cell) is str and not cell) or name in overrides:
                continue
            if type(cell) is float or (has_point and type(cell) is str):  # nearly every cell
                try:
                    values[name] = float(cell)
                    continue
                except ValueError:
                    pass
            self._take(column, cell)
        for column in others:
            if type(cell := cells[column.position]) is str and not cell:
                continue
            if column.name == "name":
                values["name"] = as_label(cell) or None
            elif column.name not in overrides:
                self._take(column, cell)
        if header.rivals or header.settings:
            self._fill_gaps()
        if header.formulas:
            self._read_formulas()
        if header.formulas or not overrides.keys() <= FIELDS.keys():
            symbols = row.symbols()  # A constant that is set for all rows may be that of only some.
            own = {name: value for name, value in overrides.items() if name in FIELDS or name in symbols or "." in name}
            self.values = values = with_changes(values, own)
        else:
            values |= overrides
        if overrides or not self.is_plain or "holding_rate" in values or "service_level" in values:
            self._convert()
        if hours and not values.get("time_unit") and period_name(hours) in options("time_unit"):
            values["time_unit"] = period_name(hours)

    def _read_formulas(self) -> None:
        header = self.row.header
        for key, position in header.formulas.items():
            cell = self.row.cell(position)
            try:
                entry = entry_in(key, cell, header.decimal)
            except ValueError as error:
                self.problems[key], entry = Fault(str(error), "unreadable", key), None
            self.warnings += filter(None, [point_in_formula(key, cell, header.decimal)])
            if entry is not None or not header.counts:
                self.values[key] = cell if entry is None and key not in self.problems else entry

    def _fill_gaps(self) -> None:
        header = self.row.header
        rivals = [(column, self.row.cell(column.position)) for column in self._rivals()]
        for column, cell in (*rivals, *header.settings):
            is_open = not any(column.name in known for known in (self.values, self.overrides, self.problems))
            if is_open and self._take(column, cell):
                self.stand_ins[column.name] = column

    def _rivals(self) -> list[Column]:
        return [each for each in self.row.header.rivals if each.name != "name" and each.name not in self.overrides]

    def _read(self, column: Column, cell: Any) -> Any:
        name, unit, decimal = column.name, column.unit, self.row.header.decimal
        if name not in FIELDS:
            return str(cell)
        if column.unit_position is not None and as_label(cell):
            beside = parse_unit(text := as_label(self.row.cell(column.unit_position)))
            if beside is None or misfit(name, beside):
                self.warnings.append(f"The unit {text!r:.40} of {name} is unknown or does not fit, and was not used.")
            else:
                unit = beside.over(unit)
        value = read_stated(name, cell, decimal, unit)
        if name in CURVES and (warning := point_in_formula(name, cell, decimal)):
            self.warnings.append(warning)
        if decimal is None and name in NUMBERS and (warning := point_warning(name, cell)):
            self.warnings.append(warning)
        return value

    def _take(self, column: Column, cell: Any) -> bool:
        self.is_plain = False
        try:
            if (value := self._read(column, cell)) is not None:
                self.values[column.name] = value
        except ValueError as error:
            self._reject(column.name, str(error), column)
        return column.name in self.values

    def _column(self, name: str) -> Column | None:
        own = (column for column in self.row.header.columns if column.name == name)
        return None if name in self.overrides else self.stand_ins.get(name) or next(own, None)

    def _is_extra(self, name: str) -> bool:
        return bool((column := self._column(name)) and column.is_extra)

    def _is_unit_incidental(self, name: str) -> bool:
        """Whether only a format or another column gives the unit of a value that the plan cannot do without."""
        if not (column := self._column(name)) or column.is_extra:
            return False
        return column.unit_position is not None or isinstance(self.row.cell(column.position), Formatted)

    def _reject(self, name: str, reason: str, column: Column | None = None) -> None:
        self.values.pop(name, None)
        if (column := column or self._column(name)) and column.is_extra:
            self.warnings.append(f"{column.label!r} was not used: {reason}")
        else:
            self.problems[name] = reason if isinstance(reason, Fault) else Fault(reason, "unreadable", name)

    def _convert(self) -> None:
        values, header = self.values, self.row.header
        rate = values.get("holding_rate")
        rate = rate.value if isinstance(rate, Quantity) and not rate.unit.is_percent else rate
        if rate and "holding_rate" not in self.overrides and isinstance(rate, int | float) and rate > 1:
            self.warnings.append(f"holding_rate is {rate:g}, which is {rate:.0%}: for {rate:g}%, add the % sign.")
        level = values.get("service_level")
        if isinstance(level, int | float) and 50 <= level < 100:
            values["service_level"] = level / 100
        if "time_unit" in self.overrides and "time_unit" in header.parameters:
            with suppress(ValueError):
                own = read_stated("time_unit", self.row.cell(header.parameters["time_unit"]), None)
                if own not in (None, values["time_unit"]):
                    self.warnings.append(f"The row's time_unit, {own}, was replaced, but no number was converted.")
        if not (header.rivals or Quantity in map(type, values.values())):
            return
        basis = self._basis()
        self.stated = stated = {name: value for name, value in values.items() if isinstance(value, Quantity)}
        for name, quantity in stated.items():
            try:
                values[name] = convert(name, quantity, basis)
            except ValueError as error:
                if self._is_unit_incidental(name):
                    values[name] = quantity.value
                    self.warnings.append(f"{name} was taken as it stands: {error}")
                else:
                    self._reject(name, str(error))
        if not are_one_currency(signs := {unit.currency for _, unit in stated.values()} - {""}):
            self.warnings.append(f"The row mixes {' and '.join(sorted(map(str.upper, signs)))}: no money is converted.")
        for rival in self._rivals():
            self._compare(rival, basis)

    def _basis(self) -> Basis:
        values = self.values
        demand = values.get("demand")
        demand_unit = demand.unit if isinstance(demand, Quantity) else NO_UNIT
        if values.get("time_unit") not in (None, *options("time_unit")):
            self._reject("time_unit", value_problems({"time_unit": values["time_unit"]})[0])
        if not values.get("time_unit") and demand_unit.hours:
            self._follow_demand(period_name(demand_unit.hours))
        basis = Basis(values.get("time_unit"), measure=demand_unit.measure, hours=self.hours)
        for name in ("decay_shape", "pack_size"):
            with suppress(ValueError, TypeError):
                value: Any = values.get(name)
                if (number := convert(name, value, basis) if isinstance(value, Quantity) else float(value)) > 0:
                    basis = basis._replace(**{name: number})  # type: ignore[arg-type]
        return basis

    def _follow_demand(self, period: str) -> None:
        """Without a time_unit, that of the demand serves. It is a guess only for times that state none."""
        unstated = [
            name
            for name, value in self.values.items()
            if name in NUMBERS and time_power(name) and value not in (None, 0, float("inf"))
            if not (isinstance(value, Quantity) and value.unit.hours)
        ]
        is_time_unit = period in options("time_unit")
        if is_time_unit or not unstated:
            self.values["time_unit"] = period if is_time_unit else "week"
        column = self._column("demand")
        if not unstated and column and not (is_time_unit and period_name(column.unit.hours) == period):
            self.warnings.append(f"No time_unit is given, so this row's times are in {self.values['time_unit']}s.")
        elif is_time_unit and unstated:
            self.warnings.append(
                f"No time_unit is given, so the demand's, the {period}, was also taken for {', '.join(unstated)}. "
                "Confirm it with --set time_unit, or give their own with --unit."
            )

    def _compare(self, rival: Column, basis: Basis) -> None:
        used, value = self._column(rival.name), self.values.get(rival.name)
        if used is None or used is rival or value is None:
            return
        with suppress(ValueError, TypeError):
            other = read_stated(rival.name, self.row.cell(rival.position), self.row.header.decimal, rival.unit)
            other = convert(rival.name, other, basis) if isinstance(other, Quantity) else other
            if other is None or other == value or isclose(other, value, rel_tol=_ROUNDED):
                return
        self.warnings.append(
            f"{rival.label!r} was not used: {used.label!r} gives {rival.name} too. Choose with --column or --ignore."
        )

    def instance(self) -> Instance:
        try:
            # A stand-in keeps an unreadable cell from also being called missing.
            instance = Instance(**self.values | dict.fromkeys(self.problems, 1.0) if self.problems else self.values)
        except InputError as error:
            if self._drop_extras(error.problems):
                return self.instance()
            others = [self._with_way_out(fault) for fault in error.problems if fault.parameter not in self.problems]
            if self.problems.keys() & self.row.header.formulas:  # The others may be due to the stand-in.
                others = []
            raise InputError([*self.problems.values(), *others, *self.warnings], self.row.place) from None
        if self.problems:
            raise InputError([*self.problems.values(), *self.warnings], self.row.place)
        return instance

    def _with_way_out(self, fault: Fault) -> Fault:
        """A shop's Model or Dispatch column shares only its label with the parameter."""
        if fault.kind == "not_an_option" and self.row.header.counts and (column := self._column(fault.parameter)):
            text = f'{fault} If the column means something else, give --ignore "{column.label}".'
            return Fault(text, fault.kind, fault.parameter)
        return fault

    def _drop_extras(self, problems: Sequence[str]) -> bool:
        """Give up an extra value that is out of range, or else those that contradict the rest of the row."""
        extras = [name for name in self.values if self._is_extra(name)]
        faulty: dict[str, str] = {
            name: faults[0] for name in extras if (faults := value_problems({name: self.values[name]}))
        }
        if not faulty and not self.problems and extras and self._is_valid_without(extras):
            kept_out = list(extras)
            for name in extras:
                if self._is_valid_without(fewer := [other for other in kept_out if other != name]):
                    kept_out = fewer
            faulty = dict.fromkeys(kept_out, " ".join(problems))
        for name, reason in faulty.items():
            self._reject(name, reason)
        return bool(faulty)

    def _is_valid_without(self, names: list[str]) -> bool:
        try:
            Instance(**{name: value for name, value in self.values.items() if name not in names})
        except InputError:
            return False
        return True
