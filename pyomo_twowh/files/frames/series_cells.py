"""One table of a forecast or a history, in any layout, as a list of its cells."""

import re
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...errors import InputError
from ..cells import as_label, decimal_mark
from ..formats.coded import Coded, together
from ..labels.kinds import HISTORY, MARKS, SPREADS
from ..labels.statuses import is_left_out, is_understood
from ..labels.words import Weight
from ..layout.totals import is_called_total, note_totals, speaks_of_total
from ..options import Reading, listing
from ..roles.column_units import unit_of
from ..roles.roles import Column, Roles
from ..units import NO_UNIT, Unit, parse_unit
from .figures import FigureReader, Tag
from .keyed_rows import NAME, Key, filled_down, keyed_rows, nameless_warning
from .series_totals import totals_and_notes

COUNTED = ("demand", "arrivals", "actual", *SPREADS)  # the figures that a row's unit of measure speaks of
PAST_DUE = "past due"  # the label of what should have come before the first period


class Cells(NamedTuple):
    """Some cells of one figure. Each has its item among some `keys`, its period among some `labels`, and its row.

    Its value is NaN if it is blank or faulty, and its tag is a position among those of a `FigureReader`.
    """

    keys: np.ndarray
    labels: np.ndarray
    rows: np.ndarray
    values: np.ndarray
    tags: np.ndarray


class SeriesCells:
    """The cells of one table of series.

    `cells` lists each figure's. `totals` are the positions of the `keys` that are totals, unless an item has them.
    """

    def __init__(self, roles: Roles, reader: FigureReader, reading: Reading, *, keeps_hours: bool) -> None:
        self._roles = roles
        self._reader = reader
        self._reading = reading
        self._table = table = roles.table
        self._decimal = reading.decimal or self._decimal_mark()
        self.warnings = [*roles.warnings]
        times = self._times(keeps_hours)
        found = totals_and_notes(roles, times, reader, self._decimal)
        if numbers := table.body.index[found.is_total].tolist():
            note_totals(f"{table.grid.source}, row {numbers[0]}", numbers, reading)
        if not (is_row := ~found.is_total & ~found.is_note).all():
            table, times = table.only(is_row), times and times.only(is_row)
        self._table = table

        figures = table.texts(roles.columns["figure"].position) if "figure" in roles.columns else None
        self.keys, keys, is_nameless = keyed_rows(table, roles, figures or times)
        self.warnings += nameless_warning(table, is_nameless)
        self._is_void = self._void_rows()
        if roles.periods:
            self.labels = [table.labels[at] for at in roles.periods]
            cells = self._wide(keys, figures or Coded.constant("demand", len(table)))
        else:
            times = times or Coded.of(pd.Series(keys).groupby(keys).cumcount() + 1)  # Each row is the next period.
            self.labels = times.cells
            cells = self._long(keys, times.codes)
        self.cells = [(figure, self._with_flaws(own) if figure == "demand" else own) for figure, own in cells]
        self.totals = {at for at, key in enumerate(self.keys) if _is_total(key, found.names)}
        self.nameless = {at for at, key in enumerate(self.keys) if is_nameless.any() and not key[NAME]}

    def _decimal_mark(self) -> str | None:
        roles, body, usual = self._roles, self._table.body, self._table.grid.decimal
        if usual == ".":
            return usual
        figures = (column.position for column in roles.columns.values() if column.name in roles.kind.figures)
        columns = (body[at] for at in {*roles.demands, *figures})
        return decimal_mark(
            (cell for each in columns if each.dtype.kind not in "iuf" for cell in Coded.of(each).cells), usual
        )

    def _times(self, keeps_hours: bool) -> Coded | None:
        roles, table = self._roles, self._table
        if (at := roles.at("time")) is None:
            return None
        times = table.days(at, keeps_hours=keeps_hours) if roles.kind is HISTORY else Coded.of(table.body[at])
        if parts := [table.texts(roles.columns[part].position) for part in ("year", "month") if part in roles.columns]:
            times = together([times, *parts], len(table)).mapped(lambda cells: _completed(*cells))
        return times.mapped(lambda cell: cell if isinstance(cell, pd.Timestamp | pd.Period) else as_label(cell))

    def _void_rows(self) -> np.ndarray:
        """A status that comes with negative quantities may be that of reversals, which take themselves off."""
        roles, table = self._roles, self._table
        if (at := roles.at("status")) is None:
            return np.zeros(len(table), bool)
        statuses, place = table.texts(at), f"{table.grid.source}: the rows whose {table.label(at)} is"
        if (order := roles.at("reference")) is not None:  # A web shop states it on each order's first line only.
            is_same_order = np.diff(table.texts(order).codes, prepend=-1) == 0
            statuses = filled_down(statuses, is_same_order)
        void = {text for text in statuses.cells if is_left_out(text, HISTORY)}
        for demand in roles.demands if void else ():
            units, _ = self._figures("demand", demand, NO_UNIT)
            void -= {*statuses.only(units < 0).cells} - {*statuses.only(units > 0).cells}
        if void:
            self.warnings.append(f"{place} {listing(map(repr, sorted(void)))} were left out.")
        if unknown := [text for text in statuses.cells if not is_understood(text, HISTORY)]:
            self.warnings.append(
                f"{place} {listing(map(repr, unknown), 10)} were counted: remove any that are no sales."
            )
        return statuses.where(void.__contains__)

    def _long(self, keys: np.ndarray, labels: np.ndarray) -> Iterator[tuple[str, Cells]]:
        roles, table = self._roles, self._table
        rows = table.body.index.to_numpy(np.int32)
        columns = {name: column.position for name, column in roles.columns.items() if name in roles.kind.figures}
        figures = {name: self._figures(name, at, self._unit(name)) for name, at in (columns | roles.drivers).items()}
        if not roles.demands:  # Each row is one unit.
            figures["demand"] = np.ones(len(table)), np.zeros(len(table), np.int32)
        places = self.keys
        are_transactions = roles.kind is HISTORY and len(places) * len(self.labels) < len(
            table
        )  # A blank is then no sale.
        if roles.items:
            self.keys = [{**place, NAME: table.label(at)} for at in roles.items for place in places]
            figures = {name: figures[name] for name in roles.drivers}
        for order, at in enumerate(roles.items or [0]):
            own = figures | {"demand": self._figures("demand", at, self._unit_below(at))} if roles.items else figures
            for name, (values, tags) in own.items():
                if roles.items and name == "demand" and are_transactions:
                    values = np.where(np.isnan(values) & (tags == 0), 0, values)
                if self._is_void.any():
                    values = np.where(self._is_void, 0 if name == "demand" else np.nan, values)
                yield name, Cells(keys + order * len(places) if order else keys, labels, rows, values, tags)

    def _unit(self, figure: str) -> Unit:
        columns = self._roles.columns
        own = columns.get("demand" if figure in ("actual", *SPREADS) else figure)
        return own.unit if own else NO_UNIT

    def _unit_below(self, at: int) -> Unit:
        text = "".join(self._table.units[at : at + 1])
        if (unit := parse_unit(text)) is None:
            raise InputError(f"The unit {text!r:.40} of {self._table.label(at)!r} is unknown: give plain units.")
        return unit

    def _wide(self, keys: np.ndarray, texts: Coded) -> Iterator[tuple[str, Cells]]:
        """`texts` say which figure each row holds. Of an item's rows for one figure, that with the best label is
        read."""
        roles, reading, periods = self._roles, self._reading, [*self._roles.periods]
        reading.meet(texts.cells)
        if "past_due" in roles.columns and "figure" in roles.columns:
            periods.append(roles.columns["past_due"].position)
            self.labels.append(PAST_DUE)
        claims = {text: claim for text in texts.cells for claim in reading.claims(text, roles.kind) if claim.weight}
        claims = {text: claim for text, claim in claims.items() if claim.role in roles.kind.figures}
        has_row = {claim.role: np.zeros(len(self.keys), bool) for claim in claims.values()}
        unused = {text for text in texts.cells if not reading.ignores(text)}
        for text, claim in sorted(claims.items(), key=lambda pair: pair[1].rank):
            rows = np.flatnonzero(texts.where(text.__eq__) & ~has_row[claim.role][keys])
            has_row[claim.role][keys[rows]] = True
            if not len(rows):
                continue
            unused.discard(text)
            is_plain = text == "demand" and claim.weight != Weight.NAMED
            unit = (
                NO_UNIT
                if is_plain
                else unit_of(Column(claim.role, len(self._table.labels), text), claim, roles, reading)
            )
            columns = [self._figures(claim.role, at, self._unit_below(at).over(unit)) for at in periods]
            values, tags = (np.column_stack(part)[rows].ravel() for part in zip(*columns, strict=True))
            own, numbers = (
                each[rows].repeat(len(periods)) for each in (keys, self._table.body.index.to_numpy(np.int32))
            )
            yield (
                claim.role,
                Cells(own, np.tile(np.arange(len(periods), dtype=np.int32), len(rows)), numbers, values, tags),
            )
        if unused:
            reading.notes.append(f"{self._table.grid.source}: these rows were not used: {listing(sorted(unused))}.")

    def _figures(self, figure: str, at: int, unit: Unit) -> tuple[np.ndarray, np.ndarray]:
        column, uom = self._table.body[at], self._roles.at("uom")
        if self._roles.kind is HISTORY and figure not in ("demand", *MARKS):
            return self._reader.read_driver(figure, column, self._decimal)
        if uom is None or figure not in COUNTED:
            return self._reader.read(figure, column, unit, self._decimal)
        values, tags = np.empty(len(column)), np.empty(len(column), np.int32)
        measures = self._table.texts(uom)
        for code, text in enumerate(measures.cells):
            rows = measures.codes == code
            beside = parse_unit(text) or Unit(measure=text)
            values[rows], tags[rows] = self._reader.read(figure, column[rows], beside.over(unit), self._decimal)
        return values, tags

    def _with_flaws(self, cells: Cells) -> Cells:
        """A faulty, hidden or merged row marks its cells."""
        what, demands = self._roles.kind.what, set(self._roles.demands)
        flaws = {}
        for line in self._table.lines:
            if line.fault:
                flaws[line.number] = {"fault": line.fault}
            elif line.is_hidden:
                flaws[line.number] = {
                    "warning": f"Row {line.number} of the {what} is hidden in its sheet, and was read."
                }
            elif not demands.isdisjoint(line.merged):
                flaws[line.number] = {"warning": "The row has merged cells, and each of them got the whole figure."}
        known: list[Tag] = self._reader.tags
        for at in np.flatnonzero(np.isin(cells.rows, list(flaws))).tolist() if flaws else ():
            cells.tags[at] = self._reader.position(known[cells.tags[at]]._replace(**flaws[cells.rows[at]]))
        return cells


def _is_total(key: Key, total_names: set[str]) -> bool:
    name = key.get(NAME, "")
    places = (value for column, value in key.items() if column != NAME)
    return name in total_names or is_called_total(name) or any(map(speaks_of_total, places))


def _completed(label: Any, year: str, month: str = "") -> Any:
    """Week 3 becomes 202703, and no date: whether a year has 52 weeks or 53 is for the planner's calendar to say."""
    text, year = as_label(label), f"20{year}" if len(year) == 2 else year
    if not year or year in text or re.fullmatch(rf"[^\W\d_]{{3,}}[-/']{re.escape(year[2:])}", text):  # as in Jan-27
        return label
    if month:
        return f"{year}-{month}-{text}" if month.isdecimal() else f"{text} {month} {year}"
    return f"{year}{text:0>2}" if text.isdecimal() else f"{text} {year}"
