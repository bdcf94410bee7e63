"""What the columns of a table of series mean."""

import re
from collections.abc import Callable, Iterable, Sequence
from datetime import date
from itertools import zip_longest
from typing import Any, NamedTuple, Self

from ...errors import InputError
from ..cells import as_label, as_word
from ..formats.grids import TITLE_ROWS, Line, is_number
from ..items.columns import meanings
from ..labels.parameters import bare, unit_in
from ..labels.periods import names_a_period
from ..labels.series import FIGURES, ROLES, TIME_WORDS
from ..layout.vocabulary import Cells, Vocabulary
from ..options import OF_FORECASTS, Reading
from ..units import NO_UNIT, Unit, misfit

_WITHIN_A_YEAR = ("period", "week", "month", "quarter")
_MAY_HAVE_A_UNIT = {"time", *FIGURES} - {"demand", "can_deliver"}  # beside the demand
_AFTER_PARAMETERS = 1_000  # as a rank: a column under one of the other words gives way to any parameter's


class SeriesColumns(NamedTuple):
    """The labels of a line, and the positions of its columns."""

    labels: Sequence[Any]
    roles: dict[str, int]  # name, time, year, uom, figure, and the figures
    periods: list[int]
    others: list[int]

    @classmethod
    def of(cls, cells: Sequence[Any], reading: Reading) -> Self:
        claims: list[tuple[int, str, int]] = []
        header = cls(cells, {}, [], [])
        for position, cell in enumerate(cells):
            if not (label := as_label(cell)) or reading.ignores(label):
                continue
            if claim := _claim(label, reading):
                claims.append((*claim, position))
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
        numbers = [int(label) for label in map(self.label, self.periods[:2]) if label.isdecimal()]
        are_figures = not self.roles and len(numbers) == 2 and numbers[1] != numbers[0] + 1
        has_periods = len(self.periods) > 1 and not are_figures
        is_layout = "demand" in self.roles or has_periods or ("time" in self.roles and self.others)
        return len(self.roles) * 2 + bool(self.periods) if is_layout else 0

    @property
    def has_periods(self) -> bool:
        return "time" in self.roles or len(self.periods) > 1

    @property
    def demands(self) -> list[int]:
        """The positions of the demand: under each period, in one column, or under each item's name."""
        if self.is_wide:
            return self.periods
        if "demand" in self.roles:
            return [self.roles["demand"]]
        return (
            [] if "name" in self.roles else [at for at in self.others + self.periods if at not in self.roles.values()]
        )

    def joined(self, other: Self, *, is_below: bool) -> list[Any] | None:
        """The labels, if the periods stand in a neighbouring line, as under a heading such as Forecast or 2027."""
        if "time" in self.roles or (name := self.roles.get("name")) is None or not (other.is_wide and other.merit):
            return None
        if name < len(other.labels) and other.label(name) not in ("", self.label(name)):
            return None
        if self.is_wide and not (is_below and not other.label(other.periods[0]).isdecimal()):
            return None
        if not self.is_wide and other.periods[-1] - other.periods[0] >= len(other.periods):
            raise InputError("The header takes two lines, with several columns for a period: keep one for each.")
        pairs = enumerate(zip_longest(self.labels, other.labels))
        return [theirs if at in other.periods or not as_label(own) else own for at, (own, theirs) in pairs]

    def with_roles_from(self, lines: Sequence[Line], reading: Reading) -> Self:
        """The names, the dates, or the figure that each row holds, may stand under any label or under none."""
        found: dict[str, int] = {}
        for position in (p for p in range(len(self.labels)) if p in self.others or not self.label(p)):
            cells = [line.cell(position) for line in lines[:TITLE_ROWS]]
            if not self.is_wide:
                if all(map(_is_time, cells)):
                    found.setdefault("time", position)
            elif position < self.periods[0] and any(map(as_label, cells)):
                figures = {figure_named(as_label(cell), reading) for cell in cells}
                found.setdefault("figure" if "demand" in figures else "name", position)
        return self._replace(roles=found | self.roles)


class SeriesVocabulary(Vocabulary):
    """Periods may be labels too, and some of them look like numbers."""

    def roles(self, label: str) -> set[str]:
        return {claim[1]} if (claim := _claim(label, self.reading)) else set()

    def numeric(self, labels: Cells) -> list[int]:
        columns = SeriesColumns.of(labels, self.reading)
        return columns.demands + [at for role, at in columns.roles.items() if role in _MAY_HAVE_A_UNIT]

    def is_enough(self, labels: Cells) -> bool:
        columns = SeriesColumns.of(labels, self.reading)
        return bool(columns.merit) and columns.has_periods and "name" in columns.roles

    def merit(self, cells: Cells) -> int:
        return SeriesColumns.of(cells, self.reading).merit

    def count_numbers(self, cells: Cells) -> int:
        columns = SeriesColumns.of(cells, self.reading)
        if columns.is_wide:
            first, second = map(columns.label, columns.periods[:2])
            is_counting = first.isdecimal() and second == str(int(first) + 1)
            lacks_an_item = "name" in columns.roles or not columns.label(0)
            if (is_counting and lacks_an_item) or not first.isdecimal():
                return 0
        return super().count_numbers(cells)

    def is_half_a_header(self, cells: Cells) -> bool:
        """A title such as Forecast is none, nor is a word that stands for the demand under each item's name."""
        demands = [label for label in map(as_label, cells) if label and "demand" in self.roles(label)]
        is_title = self.named(cells[:1]) and not any(map(as_label, cells[1:]))
        if is_title or len(demands) > 1 or any(map(self.is_unit, demands)):
            return False
        return super().is_half_a_header(cells) and not SeriesColumns.of(cells, self.reading).is_wide

    def completed(self, labels: Cells, neighbour: Cells, *, is_below: bool) -> Cells | None:
        own, other = (SeriesColumns.of(cells, self.reading) for cells in (labels, neighbour))
        return own.joined(other, is_below=is_below)

    def is_unit(self, text: str) -> bool:
        return super().is_unit(text) and not is_number(text)  # 1/day is a demand.

    def width(self, header: Line) -> int:
        return len(header.cells)  # The names or the dates may have no label.

    def header_test(self, labels: Cells) -> Callable[[Cells], bool]:
        """A row such as "milk, Forecast, 10, 20" has a header's merit, so a header must also be like the last."""
        last = SeriesColumns.of(labels, self.reading)
        needed = {role: at for role, at in last.roles.items() if role in ("name", "time", "demand")}
        words = {last.label(at).lower() for at in (*needed.values(), *last.periods) if not last.label(at).isdecimal()}
        probe = None if last.is_wide else last.roles.get("demand")

        def is_header(cells: Cells) -> bool:
            if probe is not None and probe < len(cells) and is_number(cells[probe]):  # nearly every line
                return False
            texts = [cell.strip() for cell in cells if type(cell) is str and not cell.isdecimal()]
            repeats_a_label = any(text.lower() in words for text in texts)
            if not (repeats_a_label or any(self.roles(text) & needed.keys() for text in texts if not is_number(text))):
                return False
            columns = SeriesColumns.of(cells, self.reading)
            is_alike = bool(columns.merit) and columns.roles.keys() >= needed.keys()
            if is_alike and repeats_a_label:
                return True
            return (is_alike or self.is_enough(cells)) and not self.count_numbers(cells)

        return is_header


def unit_of(label: str, figure: str, reading: Reading) -> Unit:
    """That of a figure's label. `--unit demand=year` speaks of the items' own demand, so it does not count."""
    meant = meanings(label, reading)
    chosen = None if as_word(label) == figure else reading.unit_of("", label)
    stated = meant[0].unit if meant else unit_in(label, figure)
    if not (chosen or stated):
        raise InputError(f'The unit of {label!r} is unknown: give plain units, or state it: --unit "{label}=UNIT".')
    unit = (chosen or NO_UNIT).over(stated or NO_UNIT)
    if misfit(figure, unit):
        raise InputError(f"The column {label!r} has a unit that does not fit {figure}: convert it, or --ignore it.")
    note = f"The unit given for {figure} holds for the items. For the forecast, put it in the column's label."
    if unit == NO_UNIT and reading.unit_of(figure) and note not in reading.notes:
        reading.notes.append(note)
    return unit


def _claim(label: str, reading: Reading) -> tuple[int, str] | None:
    """A label's rank and role. Of several columns for one role, that with the lowest rank is read."""
    word = bare(label).strip("_")
    meant = meanings(label, reading)
    if named := [name for name in reading.named_by_user(label) if name in OF_FORECASTS]:
        return -1, "time" if named[0] in TIME_WORDS else named[0]
    if meant and meant[0].name in ("name", *FIGURES):
        return meant[0].rank, meant[0].name
    if word in TIME_WORDS:
        return TIME_WORDS.index(word), "time"
    return (_AFTER_PARAMETERS + list(ROLES).index(word), ROLES[word]) if word in ROLES else None


def figure_named(label: str, reading: Reading) -> str | None:
    claim = _claim(label, reading)
    return claim[1] if claim and claim[1] in FIGURES else None


def annotated_periods(labels: Iterable[str]) -> list[str]:
    """A warning for each unused label such as "W4 (promo)"."""
    return [
        f"The column {label!r} may be a period, and was not read: label it like the others, or --ignore it."
        for label in labels
        if names_a_period(re.sub(r"[(\[].*", "", label))
    ]


def _is_time(cell: Any) -> bool:
    """A bare number may be anything."""
    return isinstance(cell, date | str) and names_a_period(cell) and not as_label(cell).isdecimal()
