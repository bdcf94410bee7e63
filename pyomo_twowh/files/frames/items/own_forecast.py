"""A forecast that stands in the item file: a column for each period, or a row for each."""

from collections.abc import Sequence
from typing import NamedTuple

from ...cells import as_label
from ...formats.grids import Grid
from ...labels.periods import names_a_period
from ...layout.by_column import ColumnTable, body_of
from ...planner.item_columns import OF_A_LOT
from ...series.columns import SeriesVocabulary, annotated_periods
from .header import Header
from .rows import Row


class OwnSeries(NamedTuple):
    """The positions of its columns, by label. It `takes_rows` if an item has a row for each figure or period."""

    columns: dict[str, int]
    takes_rows: bool
    is_long: bool = False
    warnings: Sequence[str] = ()

    def cells(self, row: Row) -> list[object]:
        return [row.cell(at) for at in self.columns.values()]

    def is_in(self, row: Row) -> bool:
        return any(as_label(row.cell(at)) for at in self.columns.values())

    def differ(self, first: Row, other: Row) -> bool:
        return self.is_in(other) and [*map(as_label, self.cells(first))] != [*map(as_label, self.cells(other))]

    def table(self, header: Header, rows: Sequence[tuple[int, Row]]) -> ColumnTable:
        """Of some rows, each with the number of its item, which stands in for a name."""
        cells = ([str(number), *self.cells(row)] for number, row in rows)
        body = body_of(cells, len(self.columns) + 1, [row.number if header.counts else 0 for _, row in rows])
        hidden = frozenset(order for order, at in enumerate(self.columns.values(), start=1) if at in header.hidden)
        grid = Grid(header.source, [], header.decimal, hidden_columns=hidden)
        return ColumnTable(grid, ["name", *self.columns], body)


def own_series(header: Header, rows: Sequence[Row], vocabulary: SeriesVocabulary) -> OwnSeries | None:
    """Its columns are claimed in the header. Those of periods are no longer carried."""
    unused = {label: header.carried[label] for label in header.unused()}
    periods = {label: at for label, at in unused.items() if names_a_period(label)}
    if len(periods) < 2:
        return _long(header, rows, vocabulary)
    if not any(as_label(row.cell(at)) for row in rows for at in periods.values()):
        return None
    others = {label: at for label, at in unused.items() if label not in periods}
    beside: dict[str, int] = {}
    for label, at in others.items():
        figures = {vocabulary.figure_named(text) for text in {as_label(row.cell(at)) for row in rows} if text}
        if "demand" in figures and len(figures) > 1 and len(rows) > len({row.name for row in rows} - {""}):
            beside = {label: at} | {each: others[each] for each in others if vocabulary.roles(each) == {"past_due"}}
            break
    header.claimed |= beside
    for label in periods:
        del header.carried[label]
    first, *_, last = periods
    vocabulary.reading.remarks.append(f"Read the columns {first} to {last} as the forecast.".replace(" 00:00:00", ""))
    return OwnSeries(beside | periods, takes_rows=bool(beside), warnings=annotated_periods(others))


def _long(header: Header, rows: Sequence[Row], vocabulary: SeriesVocabulary) -> OwnSeries | None:
    """It shows in a name that comes with several dates."""
    labels = {column.label: column.position for column in header.columns} | header.carried
    roles = {label: claim[1] for label in labels if (claim := vocabulary.claim(label)) and claim[1] != "name"}
    times = [labels[label] for label, role in roles.items() if role == "time"]
    if not times or "demand" not in roles.values() or not header.claimed.keys().isdisjoint(OF_A_LOT):
        return None
    dated = {(row.name, *(as_label(row.cell(at)) for at in times)) for row in rows}
    if len(dated) == len({name for name, *_ in dated}) or not any(names_a_period(rows[0].cell(at)) for at in times):
        return None
    columns = {label: labels[label] for label in roles}
    header.claimed |= columns
    vocabulary.reading.remarks.append("The items have a row for each period, so those were read as the forecast.")
    return OwnSeries(columns, takes_rows=True, is_long=True)
