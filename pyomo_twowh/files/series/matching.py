"""Which series belongs to which item."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any
from unicodedata import normalize

from ...errors import InputError
from ...instance import suggestion
from ..cells import as_label
from ..items.rows import Row
from ..items.sources import read_rows
from ..labels.periods import names_a_period
from ..options import Reading, listing
from .columns import annotated_periods
from .forecasts import Forecast, ItemSeries, SeriesRules, assemble
from .tables import Entries, Entry


@dataclass
class ListedItem:
    """A row of input, with any `error` that keeps it from being planned."""

    row: Row
    name: str
    error: InputError | None = None
    warnings: list[str] = field(default_factory=list)


def forecast_within_items(source: Any, reading: Reading, rules: SeriesRules) -> Forecast | None:
    """A column for each period among the items' own. Each row's forecast goes by its place."""
    trial = Reading(**reading.keywords())
    trial.supplied.add("demand")
    rows = read_rows(source, trial)
    entries = []
    labels = {}
    for place, row in {row.place: row for row in rows}.items():
        if row.header not in labels:
            dated = (label for label in row.header.unused() if names_a_period(label))
            labels[row.header] = {row.header.carried[label]: label for label in dated}
        own = labels[row.header]
        if len(own) > 1 and any(as_label(row.cell(position)) for position in own):
            entries += [Entry(place, label, {"demand": row.cell(at)}) for at, label in own.items()]
    if not entries:
        return None
    reading.ignore += dict.fromkeys(label for own in labels.values() if len(own) > 1 for label in own.values())
    first, *_, last = next(own for own in labels.values() if len(own) > 1).values()
    reading.remarks.append(f"Read the columns {first} to {last} as the forecast.".replace(" 00:00:00", ""))
    decimal = next(row.header.decimal for row in rows if len(labels[row.header]) > 1)
    unused = (label for header, own in labels.items() for label in header.unused() if label not in own.values())
    return assemble(Entries("", entries, decimal, warnings=annotated_periods(unused)), reading, rules)


def match_series(items: Sequence[ListedItem], forecast: Forecast, reading: Reading) -> list[ItemSeries | None]:
    """Each item's series, by its name or else by another of its labels."""
    series = _without_totals(forecast, items, reading)
    if len(series) == 1 and len(items) == 1 and not (items[0].name and "" not in series):
        items[0].name = items[0].name or next(iter(series))
        return list(series.values())
    if list(series) == [""]:
        raise InputError(
            f"The forecast names no item, and there are {len(items):,}: give it a name column.", forecast.source
        )
    folded = {_folded(name): name for name in series if name}
    own_names = {item.row.name for item in items}
    chosen: list[str | None] = []
    for row in (item.row for item in items):
        labels = [row.name, *row.other_names]
        loose = (name for label in labels if (name := folded.get(_folded(label))) and name not in own_names)
        chosen.append(row.name if row.name and row.name in series else next(loose, None))
    taken = set(chosen)
    if stray := [name for name in series if name not in taken]:
        lacking = [item.name for item, name in zip(items, chosen, strict=True) if name is None]
        text = f"The forecast has names that match no item: {listing((repr(name) for name in stray), 10)}."
        text += _nearest(stray[0], lacking) if stray[0] else " Give every row a name."
        if len(stray) == len(series):
            raise InputError(f"{text} The items are: {listing((item.name for item in items), 10)}.", forecast.source)
        forecast.warnings.append(text)
    first_with: dict[str, ListedItem] = {}
    for item, name in zip(items, chosen, strict=True):
        if name is None and (near := _nearest(item.name, stray)):
            item.error = InputError(f"The forecast has no item {item.name!r}.{near}", item.row.place)
        elif name is not None and (first := first_with.setdefault(name, item)) is not item:
            problem = f"{name!r} is also the name in {first.row.place}, which takes its forecast: rename one."
            item.error = InputError(problem, item.row.place)
    return [None if name is None else series[name] for name in chosen]


def _without_totals(forecast: Forecast, items: Sequence[ListedItem], reading: Reading) -> dict[str, ItemSeries]:
    if not forecast.totals or forecast.totals >= forecast.series.keys():
        return forecast.series
    labels = {_folded(label) for item in items for label in (item.row.name, *item.row.other_names)}
    totals = {name for name in forecast.totals if _folded(name) not in labels}
    if totals:
        reading.notes.append(f"{forecast.source}: these are totals, and were left out: {listing(sorted(totals), 10)}.")
    return {name: series for name, series in forecast.series.items() if name not in totals}


def _folded(name: str) -> str:
    """Two programs may differ in case, in how they store an accent, and in a code's leading zeros."""
    return name.lstrip("0") or "0" if name.isdecimal() else normalize("NFKC", name).casefold()


def _nearest(name: str, candidates: list[str]) -> str:
    return suggestion(name, candidates[:200])  # Beyond these it would be slow, and no slip.
