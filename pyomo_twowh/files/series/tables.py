"""The layouts of a table of series: long, wide, or with a column for each item."""

import re
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...calendars.calendar import DATES_ARE_ENDS
from ...errors import InputError
from ...instance import suggestion
from ..cells import as_label, as_word, decimal_mark
from ..formats.coded import Coded, labels_in, together, without_clock
from ..frames.figures import FigureReader, Figures
from ..frames.series_totals import totals_and_notes
from ..keys import NAME, ItemColumns, Key, Keyed, varies_within
from ..labels.series import FIGURES, MARKS, SPREADS, TIME_WORDS, bound_of, names_a_model
from ..layout.by_column import ColumnTable
from ..layout.totals import is_called_total, note_totals, speaks_of_total
from ..options import listing
from ..units import HOURS, NO_UNIT, Unit, parse_unit, period_name
from .columns import SeriesColumns, SeriesVocabulary, annotated_periods, unit_of

COUNTED = ("demand", "arrivals", "actual", *SPREADS)  # the figures that a row's unit of measure speaks of
PAST_DUE = "past due"  # the label of what should have come before the first period
_NOT_UNITS = re.compile(r"\b(?:cases|cartons|packs|boxes|pallets|thousands?|000s?)\b|\bper day\b", re.IGNORECASE)
_ENDING = re.compile(r"(?:^|_)(?:end|ending|w/e)(?:_|$)")


class Cells(NamedTuple):
    """Some cells of one figure. For each, `keys` and `labels` have a position among the table's, and `rows` its row."""

    figure: str
    keys: np.ndarray
    labels: np.ndarray
    rows: np.ndarray
    values: np.ndarray
    tags: np.ndarray


class Flaw(NamedTuple):
    """A `fault` or a `warning` on a row with the key at this position."""

    key: int
    fault: str
    warning: str


class SeriesTable:
    """One table of a forecast or a history. Its header is read at once, and its rows once the items are known.

    `read` fills `keys`, `labels`, `cells` and `flaws`, and `totals` with the positions of the keys that are those of
    totals, unless an item has them. The `warnings` hold for every item.
    """

    def __init__(self, table: ColumnTable, vocabulary: SeriesVocabulary) -> None:
        self.source = table.grid.source
        self._table = table
        self._vocabulary = vocabulary
        self._reading = reading = vocabulary.reading
        reading.meet(map(as_label, table.labels))
        self._header = header = SeriesColumns.of(table.labels, vocabulary).with_roles_from(table.top(), vocabulary)
        self._columns = {name: at for name, at in header.roles.items() if name in vocabulary.figures}
        if header.is_wide:
            self._columns = {}
        self._check_demand()
        self._units = {name: self._unit_of(header.label(at), name) for name, at in self._columns.items()}
        self._units_below = {at: parse_unit(text) for at, text in enumerate(table.units) if text}
        for at in (*header.demands, *(at for name, at in self._columns.items() if name in FIGURES)):
            if self._units_below.get(at, NO_UNIT) is None and at != self._columns.get("can_deliver"):
                text = f"The unit {table.units[at]!r:.40} of {header.label(at)!r} is unknown: give plain units."
                raise InputError(text)
        self.figures = {"demand", *self._columns}
        if header.is_wide and "figure" in header.roles:
            self.figures |= {*map(vocabulary.figure_named, labels_in(table.body[header.roles["figure"]]).cells)}  # type: ignore[arg-type]
        time_word = header.word(header.roles["time"]) if "time" in header.roles else ""
        self.unit = time_word if time_word in HOURS else ""
        rate = period_name(self._units.get("demand", NO_UNIT).hours)
        self.rate = rate if rate in HOURS else ""
        self.level = bound_of(header.label(self._columns["lower"]))[1] if "lower" in self._columns else None
        self.warnings = self._header_warnings(time_word)
        self.keys: list[Key] = []
        self.labels: list[Any] = []
        self.cells: list[Cells] = []
        self.flaws: list[Flaw] = []
        self.totals: set[int] = set()

    def _check_demand(self) -> None:
        header = self._header
        if not header.demands:
            seen = f"The columns seen are: {listing(filter(None, map(as_label, header.labels)))}."
            raise InputError(f"No column holds the demand: label one so, or name it with --column demand=LABEL. {seen}")
        if "demand" not in self._columns or self._reading.named_by_user(label := header.label(header.demands[0])):
            return
        bounded = {bound_of(as_label(each))[0] for each in header.labels}
        rivals = (header.label(at) for at, role in header.rivals.items() if role == "demand")
        models = [each for each in (label, *rivals) if names_a_model(each) or each in bounded]
        if len(models) > 1 and label in models and as_word(label) != "yhat":
            choice = f'Choose one with --column "demand={label}".'
            raise InputError(f"There are forecasts by several models: {listing(models)}. {choice}")

    def _unit_of(self, label: str, figure: str) -> Unit:
        if figure in FIGURES:
            return unit_of(label, figure, self._reading)
        if figure in MARKS or "demand" not in self._columns:
            return NO_UNIT
        return unit_of(self._header.label(self._columns["demand"]), "demand", self._reading)

    def _header_warnings(self, time_word: str) -> list[str]:
        header, table, what = self._header, self._table, self._vocabulary.what
        titles = (as_label(cell) for line in table.above for cell in line.cells)
        warnings = [
            f"The {what}'s title says {title!r:.60}, but its figures were read as units in each period."
            for title in filter(_NOT_UNITS.search, titles)
        ]
        warnings += table.grid.hidden_warning(
            {at: header.label(at) for at in (*header.demands, *self._columns.values())}
        )
        if _ENDING.search(time_word):
            warnings.append(DATES_ARE_ENDS.replace("forecast", what))
        if {"yhat", "trend"} <= {*map(header.word, range(len(header.labels)))} and "actual" not in self._columns:
            self._reading.notes.append(f"{self.source}: if Prophet's forecast begins with the past, give --start.")
        return warnings

    def read(self, items: ItemColumns, reader: FigureReader, *, keeps_hours: bool = False) -> None:
        header = self._header
        self._reader = reader
        self._decimal = self._reading.decimal or self._decimal_mark()
        times = self._leave_out_totals(self._times(keeps_hours))
        keyed = self._keyed(items, times)
        self.keys = keyed.distinct()
        self._rows = self._table.body.index.to_numpy(np.int32)
        if header.is_wide:
            self.cells = list(self._wide(keyed.keys.codes))
        else:
            times = times or _counted(keyed.keys.codes)
            self.labels = times.cells
            self.cells = list(self._long(keyed.keys.codes, times.codes))
        self.totals = {at for at, key in enumerate(self.keys) if self._is_total(key)}
        self.flaws = list(self._flaws(keyed.keys.codes))
        self._tell(keyed, items)

    def release(self) -> None:
        """Free the memory of the rows, once the `cells` have been taken."""
        self._table = self._table._replace(body=pd.DataFrame())
        self.cells = []

    def _decimal_mark(self) -> str | None:
        body, usual = self._table.body, self._table.grid.decimal
        if usual == ".":
            return usual
        columns = (body[at] for at in {*self._header.demands, *self._columns.values()})
        cells = (cell for column in columns if column.dtype.kind not in "iuf" for cell in Coded.of(column).cells)
        return decimal_mark(cells, usual)

    def _times(self, keeps_hours: bool) -> Coded | None:
        roles, body = self._header.roles, self._table.body
        if "time" not in roles:
            return None
        column = body[roles["time"]]
        times = without_clock(column, keeps_hours=keeps_hours) if self._vocabulary.is_history else Coded.of(column)
        if "year" in roles:
            times = together([times, labels_in(body[roles["year"]])], len(body)).mapped(lambda pair: _in_year(*pair))
        return times.mapped(lambda cell: cell if isinstance(cell, pd.Timestamp | pd.Period) else as_label(cell))

    def _leave_out_totals(self, times: Coded | None) -> Coded | None:
        body = self._table.body
        found = totals_and_notes(body, self._header, times, self._reader, self._decimal)
        self._total_names = found.names
        if found.is_total.any():
            numbers = body.index[found.is_total].tolist()
            note_totals(f"{self.source}, row {numbers[0]}", numbers, self._reading)
        kept = ~found.is_total & ~found.is_note
        if kept.all():
            return times
        self._table = self._table._replace(body=body[kept])
        return times and _compact(times, kept)

    def _is_total(self, key: Key) -> bool:
        name = key.get(NAME, "")
        places = (value for column, value in key.items() if column != NAME)
        return name in self._total_names or is_called_total(name) or any(map(speaks_of_total, places))

    def _keyed(self, items: ItemColumns, times: Coded | None) -> Keyed:
        header, body = self._header, self._table.body
        taken = {*header.roles.values(), *header.demands, *header.rivals}
        names = [at for at, role in header.rivals.items() if role == "name"]
        if "name" in header.roles:
            names.insert(0, header.roles["name"])
        free = [at for at in header.others if at not in taken]
        if names and names[0] in header.keys and items.has_place(header.label(names[0])):
            free.append(names.pop(0))
        if "figure" in header.roles:
            times = Coded.of(body[header.roles["figure"]])
        keyed = items.keyed(self._table, names, free, times or Coded.constant("", len(body)), is_series=True)
        self._free = [at for at in free if at not in keyed.positions.values()]
        return keyed

    def _wide(self, keys: np.ndarray) -> Iterator[Cells]:
        """A column may say which figure each row holds."""
        header, body, reading = self._header, self._table.body, self._reading
        periods = list(header.periods)
        self.labels = [header.labels[at] for at in periods]
        texts = Coded.constant("demand", len(body))
        if "figure" in header.roles:
            texts = labels_in(body[header.roles["figure"]])
            reading.meet(texts.cells)
        if "past_due" in header.roles and "figure" in header.roles:
            periods.append(header.roles["past_due"])
            self.labels.append(PAST_DUE)
        claims = {text: self._vocabulary.claim(text) for text in texts.cells if self._vocabulary.figure_named(text)}
        if unused := [text for text in texts.cells if text not in claims and not reading.ignores(text)]:
            reading.notes.append(f"{self.source}: these rows were not used: {listing(unused)}.")
        for text, (_, figure) in claims.items():  # type: ignore[misc]
            if self._vocabulary.is_history and claims[text] != min(c for c in claims.values() if c and c[1] == figure):
                continue  # A forecast beside the sales is not added to them.
            rows = np.flatnonzero(texts.codes == texts.cells.index(text))
            part = body.iloc[rows] if len(rows) < len(body) else body
            unit = self._unit_of(text, figure)
            values, tags = zip(*(self._figures(figure, part, at, unit) for at in periods), strict=True)
            labels = np.repeat(np.arange(len(periods), dtype=np.int32), len(rows))
            own, numbers = (np.tile(each[rows], len(periods)) for each in (keys, self._rows))
            yield Cells(figure, own, labels, numbers, np.concatenate(values), np.concatenate(tags))

    def _long(self, keys: np.ndarray, labels: np.ndarray) -> Iterator[Cells]:
        header, body = self._header, self._table.body
        if "demand" in self._columns:
            for figure, at in self._columns.items():
                yield Cells(figure, keys, labels, self._rows, *self._figures(figure, body, at, self._units[figure]))
            return
        places = self.keys  # There is a column for each item.
        self.keys = [{**place, NAME: header.label(at)} for at in header.demands for place in places]
        for order, at in enumerate(header.demands):
            own = keys + order * len(places)
            yield Cells("demand", own, labels, self._rows, *self._figures("demand", body, at, NO_UNIT))

    def _figures(self, figure: str, body: pd.DataFrame, at: int, unit: Unit) -> Figures:
        unit = (self._units_below.get(at) or NO_UNIT).over(unit)
        if "uom" not in self._header.roles or figure not in COUNTED:
            return self._reader.read(figure, body[at], unit, self._decimal)
        figures = Figures(np.empty(len(body)), np.empty(len(body), np.int32))
        measures = labels_in(body[self._header.roles["uom"]])
        for code, text in enumerate(measures.cells):
            rows = measures.codes == code
            beside = parse_unit(text) or Unit(measure=text)
            values, tags = self._reader.read(figure, body[at][rows], beside.over(unit), self._decimal)
            figures.values[rows] = values
            figures.tags[rows] = tags
        return figures

    def _flaws(self, keys: np.ndarray) -> Iterator[Flaw]:
        key_in = dict(zip(self._rows.tolist(), keys.tolist(), strict=True)) if self._table.flawed else {}
        what = self._vocabulary.what
        is_by_item = not self._header.is_wide and "demand" not in self._columns
        for line in self._table.flawed:
            if line.number not in key_in:
                continue
            warning = ""
            if line.is_hidden:
                warning = f"Row {line.number} of the {what} is hidden in its sheet, and was read."
            elif not {*self._header.demands, *self._columns.values()}.isdisjoint(line.merged):
                warning = f"Row {line.number} of the {what} has merged cells, and each of them got the whole figure."
            step = len(self.keys) // len(self._header.demands) if is_by_item else len(self.keys)
            for key in range(key_in[line.number], len(self.keys), step):
                yield Flaw(key, line.fault and f"row {line.number}: {line.fault}", warning)

    def _tell(self, keyed: Keyed, items: ItemColumns) -> None:
        """How the columns were read, where their labels leave room for a mistake."""
        header, reading, source = self._header, self._reading, self.source
        if read := [f"{header.label(at)} as {name}" for name, at in self._columns.items() if header.word(at) != name]:
            reading.remarks.append(f"{source}: read {listing(read)}.")
        shared = {as_word(label) for label in items.labels}
        for at in self._free:
            if header.word(at) in shared and varies_within(keyed.keys, labels_in(self._table.body[at])):
                self.warnings.append(
                    f"The rows of one item differ in {header.label(at)!r}, which the items have too. If it says "
                    "which item is meant, name each identifying column with --key."
                )
        taken = {*header.demands, *self._columns.values(), *keyed.positions.values()}
        taken.update(header.roles[role] for role in ("time", "year", "uom", "figure") if role in header.roles)
        if PAST_DUE in self.labels:
            taken.add(header.roles["past_due"])
        others = (at for at in range(len(header.labels)) if at not in taken and header.word(at) not in TIME_WORDS)
        if unused := [label for label in map(header.label, others) if label and not reading.ignores(label)]:
            self.warnings += annotated_periods(unused) if header.is_wide else []
            lacking = set() if header.is_wide or self._vocabulary.is_history else {*FIGURES} - {*self._columns}
            hints = "".join(dict.fromkeys(suggestion(as_word(label), lacking) for label in unused))
            reading.notes.append(f"{source}: these columns were not used: {listing(unused)}.{hints}")


def _counted(keys: np.ndarray) -> Coded:
    """Without a column of periods, each item's rows are its periods in order."""
    return Coded.of(pd.Series(keys).groupby(keys).cumcount() + 1)


def _compact(column: Coded, rows: np.ndarray) -> Coded:
    codes, used = pd.factorize(column.codes[rows])
    return Coded(codes.astype(np.int32), [column.cells[code] for code in used])


def _in_year(label: Any, year: str) -> Any:
    """Week 3 becomes 202703, and no date: whether a year has 52 weeks or 53 is for the planner's calendar to say."""
    if not year or year in (text := as_label(label)):
        return label
    return f"{year}{text:0>2}" if text.isdecimal() else f"{text} {year}"
