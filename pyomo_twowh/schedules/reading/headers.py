"""What the columns of a forecast table mean."""

from collections.abc import Sequence
from datetime import date
from typing import Any, NamedTuple, Self

from ...errors import InputError
from ...files.cells import as_label, as_word
from ...files.grids import TITLE_ROWS, Line
from ...files.headers import meanings
from ...files.labels import bare, unit_in
from ...files.reading import Reading
from ...files.units import HOURS, NO_UNIT, Unit, misfit
from ..problem import Period
from .calendars import names_a_period

READ_AS = {"arrivals": "opening_stock", "can_deliver": "write_off"}  # parameters whose cells are written alike
_OTHER_WORDS = {
    "demand": "forecast fcst forecast_demand demand_forecast forecast_qty forecast_quantity forecast_units "
    "quantity qty units sales volume value yhat y",
    "arrivals": "arrival on_order open_orders scheduled_receipts receipts",
    "can_deliver": "",
    "name": "unique_id id",
    "uom": "unit unit_of_measure",
}
_ROLES = {word: role for role, words in _OTHER_WORDS.items() for word in (role, *words.split())}
_DATE_WORDS = ("date", "ds", "week_start", "week_starting", "week_commencing", "start_date", "period_start", "start")
TIME_WORDS = (*_DATE_WORDS, "period", *HOURS, "time", "t")  # Of several such columns, the first here is read.
_WITHIN_A_YEAR = ("period", "week", "month", "quarter")
_AFTER_PARAMETERS = 1_000  # as a rank: a column under one of the other words gives way to any parameter's


class Header(NamedTuple):
    """The labels of a line, and the positions of its columns."""

    labels: Sequence[Any]
    roles: dict[str, int]  # name, time, year, uom, and the figures of a `Period`
    periods: list[int]
    others: list[int]

    @classmethod
    def of(cls, cells: Sequence[Any], reading: Reading) -> Self:
        claims: list[tuple[int, str, int]] = []
        header = cls(cells, {}, [], [])
        for position, cell in enumerate(cells):
            if not (label := as_label(cell)) or reading.ignores(label):
                continue
            word, meant = bare(label).strip("_"), meanings(label, reading)
            if meant and meant[0].name in ("name", *Period._fields):
                claims.append((meant[0].rank, meant[0].name, position))
            elif word in TIME_WORDS:
                claims.append((TIME_WORDS.index(word), "time", position))
            elif word in _ROLES:
                claims.append((_AFTER_PARAMETERS + list(_ROLES).index(word), _ROLES[word], position))
            else:
                (header.periods if names_a_period(cell) else header.others).append(position)
        for _, role, position in sorted(claims):
            if header.roles.setdefault(role, position) == position:
                continue
            if header.word(position) == "year" and header.word(header.roles[role]) in _WITHIN_A_YEAR:
                header.roles["year"] = position
            elif role != "time":
                header.others.append(position)
        return header

    def label(self, position: int) -> str:
        return as_label(self.labels[position])

    def word(self, position: int) -> str:
        return as_word(self.label(position))

    @property
    def is_wide(self) -> bool:
        return len(self.periods) > 1 and "time" not in self.roles

    @property
    def merit(self) -> int:
        """How many labels speak for it, or 0 if they make no layout."""
        is_layout = "demand" in self.roles or len(self.periods) > 1 or ("time" in self.roles and self.others)
        return len(self.roles) * 2 + bool(self.periods) if is_layout else 0

    def with_roles_from(self, lines: Sequence[Line]) -> Self:
        """The names or the dates may stand under a label of the user's own, or under none."""
        for position in (p for p in range(len(self.labels)) if p in self.others or not self.label(p)):
            cells = [line.cell(position) for line in lines[:TITLE_ROWS]]
            if self.is_wide and position < self.periods[0] and any(map(as_label, cells)):
                return self._replace(roles={"name": position} | self.roles)
            if not self.is_wide and all(map(_is_time, cells)):
                return self._replace(roles={"time": position} | self.roles)
        return self

    def unit(self, figure: str, reading: Reading) -> Unit:
        """That of a figure's column. `--unit demand=year` speaks of the items' own demand, so it does not count."""
        label, name = self.label(self.roles[figure]), READ_AS.get(figure, figure)
        chosen = None if as_word(label) == figure else reading.unit_of("", label)
        meant = meanings(label, reading)
        stated = meant[0].unit if meant else unit_in(label, name)
        if not (chosen or stated):
            raise InputError(f'The unit of {label!r} is unknown: give plain units, or state it: --unit "{label}=UNIT".')
        unit = (chosen or NO_UNIT).over(stated or NO_UNIT)
        if misfit(name, unit):
            raise InputError(f"The column {label!r} has a unit that does not fit {figure}: convert it, or --ignore it.")
        if unit == NO_UNIT and reading.unit_of(figure):
            reading.notes.append(
                f"The unit given for {figure} holds for the items. For the forecast, put it in the column's label."
            )
        return unit


def _is_time(cell: Any) -> bool:
    """A bare number may be anything."""
    return isinstance(cell, date | str) and names_a_period(cell) and not as_label(cell).isdecimal()
