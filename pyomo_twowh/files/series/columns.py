"""What the columns of a table of series mean."""

import re
from collections.abc import Callable, Iterable, Sequence
from datetime import date
from functools import cache
from itertools import zip_longest
from typing import Any, NamedTuple, Self

from ...errors import InputError
from ..cells import as_label, as_word
from ..formats.coded import CLOCK
from ..formats.grids import Line, is_number
from ..frames.items.header import meanings
from ..labels.keys import kind_of_key
from ..labels.parameters import bare, unit_in
from ..labels.periods import names_a_period
from ..labels.series import FIGURES, MARKS, SPREADS, STAMP_WORDS, TIME_WORDS, bound_of, is_loose, role_of
from ..layout.vocabulary import Cells, Vocabulary
from ..options import Reading
from ..units import HOURS, NO_UNIT, Unit, misfit

_WITHIN_A_YEAR = ("period", "week", "month", "quarter")
_BESIDE_THE_DEMAND = ("actual", "past_due", *SPREADS, *MARKS)
_MAY_HAVE_A_UNIT = {"time", *FIGURES} - {"demand", "can_deliver"}  # beside the demand
_FULL_DATE = re.compile(r"\d{4}-\d\d-\d\d\b|\d\d?[./]\d\d?[./]\d{4}\b")
_AFTER_PARAMETERS = 1_000  # as a rank: a column under one of the other words gives way to any parameter's


class SeriesColumns(NamedTuple):
    """The labels of a line, and the positions of its columns. `rivals` are among the `others`, and lost their role."""

    labels: Sequence[Any]
    roles: dict[str, int]  # name, time, year, uom, figure, past_due, and the figures
    periods: list[int]
    others: list[int]
    rivals: dict[int, str]
    keys: set[int]  # those of the others that say which store or variant is meant

    @classmethod
    def of(cls, cells: Sequence[Any], vocabulary: "SeriesVocabulary") -> Self:
        reading = vocabulary.reading
        header = cls(cells, {}, [], [], {}, set())
        claims: list[tuple[int, str, int]] = []
        for position, cell in enumerate(cells):
            if not (label := as_label(cell)) or reading.ignores(label):
                continue
            if claim := vocabulary.claim(label):
                claims.append((*claim, position))
            elif names_a_period(cell):
                header.periods.append(position)
            else:
                header.others.append(position)
                if not is_number(label) and (kind_of_key(label) or as_word(label) in map(as_word, reading.key)):
                    header.keys.add(position)
        for _, role, position in sorted(claims):
            if header.roles.setdefault(role, position) == position:
                continue
            if header.word(position) == "year" and header.word(header.roles[role]) in _WITHIN_A_YEAR:
                header.roles["year"] = position
            elif role != "time":
                header.others.append(position)
                header.rivals[position] = role
        if not header.is_wide:
            header._settle_demand(reading)
        return header

    def _settle_demand(self, reading: Reading) -> None:
        """Some labels mean a figure only beside the demand. Without one, they may be the names of items."""
        roles = self.roles
        bounds = [at for at, role in self._claimed() if role in ("lower", "upper")]
        bounded = {bound_of(self.label(at))[0] for at in bounds}
        if "demand" not in roles:
            models = [at for at in self.others if self.label(at) in bounded]
            if models:
                roles["demand"] = models[0]
                self.rivals.update(dict.fromkeys(models[1:], "demand"))
            elif "actual" in roles:
                roles["demand"] = roles.pop("actual")
        elif "name" not in roles:
            labels = [self.label(at) for at, role in self._claimed() if role == "demand"]
            if all(
                is_loose(label) and not (reading.named_by_user(label) or meanings(label, reading)) for label in labels
            ):
                self.others.append(roles.pop("demand"))
        if "demand" not in roles:
            self.others.extend(roles.pop(role) for role in _BESIDE_THE_DEMAND if role in roles)
            return
        claimed = dict(self._claimed())
        for role in ("lower", "upper"):
            roles.pop(role, None)
        for at in sorted(bounds, key=lambda at: bound_of(self.label(at))[1] or 0):  # The widest interval is kept.
            if as_word(bound_of(self.label(at))[0]) in ("", self.word(roles["demand"])):
                roles[claimed[at]] = at

    def _claimed(self) -> list[tuple[int, str]]:
        return [*((at, role) for role, at in self.roles.items()), *self.rivals.items()]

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
        is_dated_row = not self.roles and len(numbers) == 1 and _is_date(self.labels[self.periods[0]])
        has_periods = len(self.periods) > 1 and not (are_figures or is_dated_row)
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
        if "name" in self.roles:
            return []
        return [at for at in self.others + self.periods if at not in self.roles.values() and at not in self.keys]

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

    def with_roles_from(self, top: Sequence[Line], vocabulary: "SeriesVocabulary") -> Self:
        """The names, the dates, or the figure that each row holds, may stand under any label or under none."""
        found: dict[str, int] = {}
        free = [at for at in range(len(self.labels)) if at in self.others or not self.label(at)]
        for position in sorted(free, key=self.keys.__contains__):
            cells = [line.cell(position) for line in top]
            if not self.is_wide or self._are_items_beside(cells):
                if all(map(_is_time, cells)):
                    found.setdefault("time", position)
            elif position < self.periods[0] and any(map(as_label, cells)):
                figures = {vocabulary.figure_named(as_label(cell)) for cell in cells}
                found.setdefault("figure" if "demand" in figures else "name", position)
        roles = found | self.roles
        if vocabulary.is_history and "time" in found and self.word(roles["time"]) in (*HOURS, "time"):
            roles["time"] = found["time"]  # A till's export has the weekday or the month beside the date.
            roles.pop("year", None)
        return self._replace(roles=roles)

    def _are_items_beside(self, cells: Sequence[Any]) -> bool:
        """Beside a column of dates and no other, labels such as 1001 or 17/101 are items and not periods."""
        has_no_other = not self.roles and len(self.others) <= 1
        return has_no_other and all(map(_is_date, cells)) and not _is_date(self.labels[self.periods[0]])


class SeriesVocabulary(Vocabulary):
    """Periods may be labels too, and some of them look like numbers."""

    layouts = (
        "Give the columns name, period (or date) and demand, or the column name and one for each period, headed by a "
        "date or a label such as Week 1."
    )

    def __init__(self, reading: Reading, *, is_history: bool = False) -> None:
        super().__init__(reading)
        self.is_history = is_history
        self.what = "history" if is_history else "forecast"
        self.titles = ("history", "sales") if is_history else ("forecast",)
        self.figures = ("demand", *MARKS) if is_history else (*FIGURES, *SPREADS, "actual")
        self.claim = cache(self._claim)

    def _claim(self, label: str) -> tuple[int, str] | None:
        """A label's rank and role. Of several columns for one role, that with the lowest rank is read."""
        for name in self.reading.named_by_user(label):
            if name in (*self.figures, "name", *TIME_WORDS):
                return -1, "time" if name in TIME_WORDS else name
        if is_number(label):
            return None
        meant = meanings(label, self.reading)
        if meant and meant[0].name in ("name", "demand_sd", *FIGURES):
            return meant[0].rank, meant[0].name
        if (word := bare(label).strip("_")) in TIME_WORDS:
            return 1 if self.is_history and word in STAMP_WORDS else TIME_WORDS.index(word), "time"
        claim = role_of(label, is_history=self.is_history)
        return claim and (_AFTER_PARAMETERS + claim[0], claim[1])

    def figure_named(self, label: str) -> str | None:
        claim = self.claim(label)
        return claim[1] if claim and claim[1] in self.figures else None

    def roles(self, label: str) -> set[str]:
        return {claim[1]} if (claim := self.claim(label)) else set()

    def heads_a_sheet(self, labels: Cells) -> bool:
        columns = SeriesColumns.of(labels, self)
        return bool(columns.roles) and columns.has_periods

    def numeric(self, labels: Cells) -> list[int]:
        columns = SeriesColumns.of(labels, self)
        return columns.demands + [at for role, at in columns.roles.items() if role in _MAY_HAVE_A_UNIT]

    def is_enough(self, labels: Cells) -> bool:
        columns = SeriesColumns.of(labels, self)
        return bool(columns.merit) and columns.has_periods and "name" in columns.roles

    def merit(self, cells: Cells) -> int:
        return SeriesColumns.of(cells, self).merit

    def is_shown_by(self, labels: Cells, below: Cells) -> bool:
        """Dates down the first column, and a column for each item."""
        is_dated_row = len(below) > 1 and _is_date(below[0]) and any(map(is_number, below[1:]))
        return is_dated_row and not any(map(_is_date, labels[:1])) and any(map(as_label, labels[1:]))

    def count_numbers(self, cells: Cells) -> int:
        columns = SeriesColumns.of(cells, self)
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
        return super().is_half_a_header(cells) and not SeriesColumns.of(cells, self).is_wide

    def completed(self, labels: Cells, neighbour: Cells, *, is_below: bool) -> Cells | None:
        own, other = (SeriesColumns.of(cells, self) for cells in (labels, neighbour))
        return own.joined(other, is_below=is_below)

    def is_unit(self, text: str) -> bool:
        return super().is_unit(text) and not is_number(text)  # 1/day is a demand.

    def width(self, header: Line) -> int:
        return len(header.cells)  # The names or the dates may have no label.

    def header_test(self, labels: Cells) -> Callable[[Cells], bool]:
        """A row such as "milk, Forecast, 10, 20" has a header's merit, so a header must also be like the last."""
        last = SeriesColumns.of(labels, self)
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
            columns = SeriesColumns.of(cells, self)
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


def annotated_periods(labels: Iterable[str]) -> list[str]:
    """A warning for each unused label such as "W4 (promo)"."""
    return [
        f"The column {label!r} may be a period, and was not read: label it like the others, or --ignore it."
        for label in labels
        if names_a_period(re.sub(r"[(\[].*", "", label))
    ]


def _is_date(cell: Any) -> bool:
    return isinstance(cell, date) or bool(_FULL_DATE.match(as_label(cell)))


def _is_time(cell: Any) -> bool:
    """A bare number may be anything."""
    if isinstance(cell, str):
        return names_a_period(re.sub(CLOCK, "", cell)) and not as_label(cell).isdecimal()
    return isinstance(cell, date) and names_a_period(cell)
