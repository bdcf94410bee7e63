"""The items that the rows of an item file stand for, and the series of each.

Several rows may be one item: its lots, its figures or its periods. One row may be several items: one in each store.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from ...errors import InputError
from ..cells import as_label, as_word
from ..frames.items.header import Header
from ..frames.items.rows import Row
from ..frames.keyed_rows import NAME, Key, shown
from ..frames.series_frame import SeriesFrame
from ..labels.kinds import FORECAST, OF_A_LOT
from ..labels.lexicon import kind_of_key
from ..layout.totals import is_called_total, note_totals
from ..options import Reading, listing
from ..roles.known_items import folded
from .matching import MOST_COMPARED, matches, nearest, of_strays, value_in

_MAY_DIFFER_BY_LOT = {"unit_cost", "price", "shelf_life"}


@dataclass
class ListedItem:
    """An item of the item file, whose first `row` has its parameters.

    `series` has the number of its own among each kind of series.
    """

    rows: list[Row]
    name: str
    places: dict[str, str]
    series: dict[str, int] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    error: InputError | None = None

    @property
    def row(self) -> Row:
        return self.rows[0]

    @property
    def key(self) -> Key:
        return {**self.places, NAME: self.name}


def has_lots(header: Header) -> bool:
    return "opening_age" in header.parameters or not header.claimed.keys().isdisjoint(OF_A_LOT)


def list_items(rows: Sequence[Row], shared: Sequence[str] | None, reading: Reading) -> list[ListedItem]:
    """`shared` has the columns that identify an item in a table of series, or is `None` if there is no such table."""
    identifying = {header: _identifying(header, shared or (), reading) for header in {row.header for row in rows}}
    items: list[ListedItem] = []
    known: dict[tuple[str, ...], ListedItem] = {}
    latest = None
    for row in rows:
        places = {label: value_in(row, label) for label in identifying[row.header]}
        name = row.name
        if latest and not name and latest.row.name and not row.faults and _continues(row):
            name = latest.row.name
            places = {label: value or latest.places.get(label, "") for label, value in places.items()}
        identity = (name if name.isdecimal() else folded(name), *map(folded, places.values()))
        latest = known.get(identity) if name or row.header.takes_rows else None
        if latest and _joins(latest, row, has_series=shared is not None):
            latest.rows.append(row)
            continue
        latest = ListedItem([row], name, places)
        known.setdefault(identity, latest)
        items.append(latest)
    for number, item in enumerate(items, start=1):
        item.name = item.name or (f"item {number}" if len(items) > 1 else "")
    return items


def _identifying(header: Header, shared: Sequence[str], reading: Reading) -> list[str]:
    """Beside lots, a location that no other table has is the shelf on which one lies."""
    if reading.key:
        words, kinds = {*map(as_word, reading.key)}, {*map(kind_of_key, reading.key)} - {None}
        return [label for label in header.unused() if as_word(label) in words or kind_of_key(label) in kinds]
    passed_over = (None, "location") if has_lots(header) else (None,)
    labels = {kind_of_key(label) or label: label for label in reversed(header.unused()) if label in shared}
    for label in header.unused():
        if (kind := kind_of_key(label)) not in passed_over:
            labels.setdefault(kind or "", label)
    return [label for label in header.unused() if label in labels.values()]


def _continues(row: Row) -> bool:
    """Whether a row without a name belongs to the item above it."""
    if row.header.takes_rows:
        return True
    stated = {name for name, at in row.header.parameters.items() if as_label(row.cell(at))}
    return has_lots(row.header) and stated <= {"opening_stock", "opening_age"}


def _joins(item: ListedItem, row: Row, *, has_series: bool) -> bool:
    """Whether a row with an item's key is a further part of it. It is an item of its own if its figures differ."""
    first, header = item.row, row.header
    if first.faults or row.faults:
        return False
    if row.header.takes_rows:
        return True
    differing = {
        name
        for name, at in header.parameters.items()
        if folded(as_label(row.cell(at))) not in ("", folded(as_label(first.cell(first.header.parameters.get(name)))))
    } - {"opening_stock", "opening_age"}
    if not has_lots(header):
        holds_stock = "opening_stock" in header.parameters and "arrivals" not in header.claimed
        if is_lot := has_series and holds_stock and row.name == first.name and not differing:
            item.warnings.append(
                f"{row.place} has the same name, so its stock was added. If it is another item, give --key."
            )
        return is_lot
    differing.discard("name")
    if differing - _MAY_DIFFER_BY_LOT or (row.has_forecast and _forecast_of(row) != _forecast_of(first)):
        item.warnings.append(f"{row.place} has the same name but other figures, so it was not taken as a lot.")
        return False
    if differing:
        item.warnings.append(f"The lots differ in {listing(sorted(differing))}, and the first row's was used.")
    return True


def _forecast_of(row: Row) -> list[str]:
    return [as_label(cell) for cell in row.forecast]


def items_of(frame: SeriesFrame, items: Sequence[ListedItem]) -> list[ListedItem]:
    """The items, with an item for each series that has none yet."""
    taken = {number for own in matches([item.row for item in items], frame.series, frame.totals) for number in own}
    taken |= frame.totals | frame.nameless
    names = Header.exact([NAME])
    names.source = frame.source
    keys = [key for number, key in enumerate(frame.series.keys) if number not in taken]
    bare = [ListedItem([Row(names, 0, [key.get(NAME, "")])], key.get(NAME, ""), {}) for key in keys]
    headers: dict[Header, Header] = {}
    return [*items, *(_in_place(item, key, frame, headers) for item, key in zip(bare, keys, strict=True))]


def with_series(items: Sequence[ListedItem], frame: SeriesFrame, reading: Reading) -> list[ListedItem]:
    """Each item with its series. An item without a store becomes one for each store that has a series of it."""
    keys = frame.series.keys
    is_one_product = len(items) == 1 or (frame.series.columns and len({item.row.name for item in items}) == 1)
    if not is_one_product and not any(key.get(NAME) for key in keys):
        remedy = "give it a name column, or pick one with --column name=LABEL."
        raise InputError(f"The {frame.what} names no item, and there are {len(items):,}: {remedy}", frame.source)
    matched = []
    headers: dict[Header, Header] = {}
    found = matches([item.row for item in items], frame.series, frame.totals | frame.nameless)
    for item, numbers in zip(items, found, strict=True):
        for number in numbers:
            own = _in_place(item, keys[number], frame, headers)
            own.name = own.name or keys[number].get(NAME, "")
            own.series[frame.what] = number
            matched.append(own)
        if numbers:
            continue
        if is_called_total(item.name) and "demand" not in item.row.header.parameters and not item.series:
            note_totals(item.row.place, [item.row.number], reading)  # No demand could show it before.
        else:
            matched.append(item)
    _tell_of_strays(matched, frame, reading)
    _check_shared(matched, frame)
    return matched


def _in_place(item: ListedItem, key: Key, frame: SeriesFrame, headers: dict[Header, Header]) -> ListedItem:
    """A copy whose rows have the series' store, if they lack it. `headers` keeps those that were widened for it."""
    columns = frame.series.columns
    places = {label: value_in(item.row, label) or key.get(label, "") for label in columns}
    rows = item.rows
    if any(value != value_in(item.row, label) for label, value in places.items()):
        rows = [_widened(row, places, headers) for row in rows]
    return replace(item, rows=rows, places=item.places | places, series={**item.series}, warnings=[*item.warnings])


def _widened(row: Row, places: dict[str, str], headers: dict[Header, Header]) -> Row:
    old = row.header
    width = max(len(old.labels), 1 + max([*old.carried.values(), *old.parameters.values()], default=-1))
    if old not in headers:
        headers[old] = replace(old, carried=old.carried | {label: width + at for at, label in enumerate(places)})
    return row._replace(header=headers[old], cells=[*map(row.cell, range(width)), *places.values()])


def _tell_of_strays(items: Sequence[ListedItem], frame: SeriesFrame, reading: Reading) -> None:
    keys, what = frame.series.keys, frame.what
    taken = {item.series.get(what) for item in items}
    if totals := sorted(shown(keys[group]) for group in frame.totals - taken):
        reading.notes.append(f"{frame.source}: these are totals, and were left out: {listing(totals, 10)}.")
    accounted_for = taken | frame.totals | frame.nameless
    strays = [shown(key) for group, key in enumerate(keys) if group not in accounted_for]
    if not strays:
        return
    lacking = [item for item in items if what not in item.series]
    text = of_strays(what, strays, [shown(item.key) for item in lacking])
    if taken == {None}:
        columns = f"{listing(frame.series.columns)} and the name"
        remedy = f" They were matched on {columns}, and --key chooses other columns." if frame.series.columns else ""
        raise InputError(f"{text} The items are: {listing((shown(i.key) for i in items), 10)}.{remedy}", frame.source)
    # A history often covers more than is ordered today.
    (reading.notes if what == "history" else frame.warnings).append(text)
    names = [key[NAME] for group, key in enumerate(keys) if group not in taken and key.get(NAME)]
    known = {*map(folded, names)}
    for item in lacking[:MOST_COMPARED] if frame.kind is FORECAST else ():
        if folded(item.name) not in known and (near := nearest(item.name, names)):
            item.error = InputError(f"The {what} has no item {item.name!r}.{near}", item.row.place)


def _check_shared(items: Sequence[ListedItem], frame: SeriesFrame) -> None:
    """A series without a store holds for each store. Two rows that nothing tells apart cannot both have it."""
    what = frame.what
    sharing: dict[int, dict[tuple[str, ...], ListedItem]] = {}
    for item in (item for item in items if what in item.series):
        others = sharing.setdefault(item.series[what], {})
        first = others.setdefault(tuple(map(folded, item.places.values())), item)
        if first is not item:
            name = shown(frame.series.keys[item.series[what]])
            item.error = InputError(
                f"{name!r} is also the name in {first.row.place}, which takes its {what}: rename one, or name the "
                "column that tells them apart with --key.",
                item.row.place,
            )
    for others in (others for others in sharing.values() if len(others) > 1):
        for item in others.values():
            columns = listing(label for label in item.places if label not in frame.series.columns) or "place"
            item.warnings.append(f"The {what} does not say which {columns} it is for, so each got the whole of it.")
