"""A planner's table in any form: files, frames, and Python's lists and mappings."""

import os
from collections.abc import Callable, Iterable, Mapping, Sequence, Sized
from itertools import chain, islice
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...errors import InputError
from ...instance import suggestion
from ..cells import as_label
from ..examples import SHIPPED
from ..formats.decoding import MAX_ROWS, check_size
from ..formats.grids import Grid
from ..formats.locating import expand, read_json_file
from ..labels.dates import names_a_period, period_key
from ..labels.kinds import SERIES, Kind
from ..options import Reading
from .by_column import tables_in_file, tables_in_frame
from .labelled_lines import Labelled
from .table import Table

SizeCheck = Callable[[int, int], None]  # It refuses too many items, or too many periods for each.
_ENDLESS = 100_000  # So many figures are taken from a generator, which may have no end.


def tables_in(source: Any, kind: Kind, reading: Reading, check: SizeCheck = lambda items, periods: None) -> list[Table]:
    """The tables of a source that have rows. A list of files or frames gives the tables of them all."""
    sources = source if isinstance(source, list | tuple) and source and all(map(_is_table, source)) else [source]
    found: list[Table] = []
    for each in chain.from_iterable(
        expand([each]) if isinstance(each, str | os.PathLike) else [each] for each in sources
    ):
        if not isinstance(each, Path):
            tables = _in_python(each, f"the {kind.what}", kind, reading, check)
        elif each.suffix.lower() == ".json":
            tables = _in_python(read_json_file(each, reading), str(each), kind, reading, check)
        else:
            tables = tables_in_file(each, kind, reading)
        if kind in SERIES and not any(tables):
            raise InputError(f"This is not a {kind.what}, or it has no rows. {kind.layouts}", tables[0].grid.source)
        for table in tables:
            reading.meet(map(as_label, table.labels))
        found += filter(len, tables)
    return found


def _is_table(source: Any) -> bool:
    """A list of texts may also be a list of figures."""
    if isinstance(source, str):
        is_file = source in SHIPPED or os.path.exists(source)  # noqa: PTH110, which never raises
        return is_file or Path(source).suffix[1:2].isalpha()
    return isinstance(source, os.PathLike | pd.DataFrame)


def _in_python(source: Any, place: str, kind: Kind, reading: Reading, check: SizeCheck) -> list[Table]:
    if kind not in SERIES:
        try:
            frame = pd.DataFrame(source)
        except (TypeError, ValueError):
            raise InputError(f"Expected a file, a frame or a list of rows. {kind.layouts}", place) from None
        return tables_in_frame(frame, place, kind, reading) if frame.shape != (0, 0) else []
    if isinstance(source, pd.Series) and source.index.nlevels > 1:
        source = source.rename_axis(["name", "period"] if None in source.index.names else source.index.names)
        source = source.to_frame("demand")
    if isinstance(source, list) and source and all(isinstance(record, Mapping) for record in source):
        source = pd.DataFrame(source)
    if isinstance(source, pd.DataFrame):
        return tables_in_frame(_with_named_index(source, kind, reading), place, kind, reading)
    if isinstance(source, str) or not isinstance(source, Iterable):
        raise InputError(
            f"{kind.what} must be a list, a Series, a mapping from names to lists, a frame or a file, "
            f"not {source!r:.60}.",
            place if place.endswith(".json") else "",
        )
    is_nested = isinstance(source, Mapping) and source and all(map(_is_series, source.values()))
    if is_nested and {"demand", "period", "date"}.isdisjoint(source):
        by_name = [(as_label(name), figures) for name, figures in source.items()]  # type: ignore[attr-defined]
    else:
        by_name = [("", source if isinstance(source, Sized) else list(islice(source, _ENDLESS)))]
    items = [_own_columns(name, figures, kind, check) for name, figures in by_name]
    labels = list(dict.fromkeys(chain.from_iterable(items)))
    columns = [_joined([own.get(label, [None] * len(own["name"])) for own in items]) for label in labels]
    if not len(columns[0]):
        raise InputError(f"The {kind.what} has no periods: give the demand of at least one.", place)
    body = pd.DataFrame(dict(enumerate(columns)))
    return [Table(Grid(place, []), labels, by_column=body.set_axis(np.zeros(len(body), np.int32)))]  # No row is cited.


def _is_series(values: Any) -> bool:
    return isinstance(values, Sized) and not isinstance(values, str)


def _with_named_index(frame: pd.DataFrame, kind: Kind, reading: Reading) -> pd.DataFrame:
    index = frame.index
    if isinstance(index, pd.DatetimeIndex | pd.PeriodIndex) and "time" not in Labelled([*frame], kind, reading).roles:
        return frame.rename_axis("date")
    if index.nlevels > 1 or index.name is not None or index.dtype.kind in "iu" or frame.empty:
        return frame
    return frame.rename_axis("date" if names_a_period(index[0]) and not names_a_period(frame.columns[-1]) else "name")


def _own_columns(name: str, figures: Any, kind: Kind, check: SizeCheck) -> dict[str, Any]:
    """One item's demand, or a frame or mapping of its figures, as a long table. Any may be labelled by period."""
    is_named = isinstance(figures, pd.DataFrame) or (isinstance(figures, Mapping) and "demand" in figures)
    columns = dict(figures.items()) if is_named else {"demand": figures}
    labels = columns.pop("date", columns.pop("period", None))
    if unknown := [key for key in columns if key not in kind.figures]:
        hint = suggestion(str(unknown[0]), kind.figures)
        raise InputError(f"{unknown[0]} cannot be given by period.{hint}", name)
    if "demand" not in columns or not all(map(_is_series, columns.values())):
        raise InputError(f"The {kind.what} must have a demand for each period.", name)
    demand = columns["demand"]
    if len(demand) > MAX_ROWS:
        check(1, len(demand))
        check_size(len(demand), MAX_ROWS, "periods", name)
    if labels is None:
        labels = demand.keys() if _is_labelled(demand) else np.arange(1, len(demand) + 1)
        for key, own in columns.items():
            if key != "demand" and _is_labelled(own):
                columns[key] = _by_label(key, own, list(labels), name)
    cells = {key: list(each.values()) if isinstance(each, Mapping) else each for key, each in columns.items()}
    if uneven := [key for key, each in cells.items() if len(each) != len(labels)]:
        count = len(cells[uneven[0]])
        raise InputError(f"{uneven[0]} has {count} figures for {len(labels)} periods: give one each.", name)
    return {"name": [name] * len(labels), "period": labels, **cells}


def _joined(parts: Sequence[Any]) -> pd.Series:
    """Arrays of one plain type stay such, and all else is kept cell by cell."""
    types = {getattr(part, "dtype", None) for part in parts}
    is_plain = len(types) == 1 and all(isinstance(each, np.dtype) and each.kind in "iufM" for each in types)
    if is_plain and all(np.ndim(part) == 1 for part in parts):
        return pd.Series(np.concatenate(parts))
    return pd.Series(np.fromiter(chain.from_iterable(parts), object), dtype=object)


def _is_labelled(figures: Any) -> bool:
    return hasattr(figures, "keys") and not isinstance(getattr(figures, "index", None), pd.RangeIndex)


def _by_label(key: str, figures: Any, labels: Sequence[Any], name: str) -> list[Any]:
    """The figures in the order of the demand's labels. A period that is left out has a blank."""
    if list(figures.keys()) == list(labels):
        return [figure for _, figure in figures.items()]
    found = {period_key(label): figure for label, figure in figures.items()}
    if len(found) < len(figures) or found.keys() - set(map(period_key, labels)):
        raise InputError(f"{key} has a period twice, or one that the demand lacks: give it the demand's labels.", name)
    return [found.get(period_key(label)) for label in labels]
