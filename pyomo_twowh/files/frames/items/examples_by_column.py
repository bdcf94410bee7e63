"""A paper's table of data: a row for each parameter, and a column for each example."""

import re
from pathlib import PurePath

from ....errors import InputError
from ...cells import NUMBERS, as_label, as_word
from ...formats.decoding import MAX_COLUMNS
from ...formats.grids import Grid, Line
from ...labels.kinds import ITEMS
from ...layout.labelled_lines import Labelled
from ...layout.table import Table
from ...options import Reading, listing
from .header import Header
from .rows import Row

_FEWEST = 3  # parameters, as no item has fewer
_LEADING = 4  # columns, among which the parameters' names are sought, after a symbol or a description
_UNIT = ("unit", "units", "uom")
_NO_NAME = ("", "value", "values")
_NO_EXAMPLE = (*_UNIT, "symbol", "notation", "description", "meaning", "note", "notes", "comment", "source")


def labels_column(grid: Grid, reading: Reading) -> int | None:
    """The column that names the parameters, if the grid has this layout and no header of items."""
    if len(grid.lines) > MAX_COLUMNS:
        return None
    for named in (Labelled(line.cells, ITEMS, reading).roles.keys() for line in grid.lines):
        if len(named) >= _FEWEST or named > {"demand"}:
            return None
    counts = [len(Labelled([line.cell(at) for line in grid.lines], ITEMS, reading).roles) for at in range(_LEADING)]
    # Of two columns that name as many, the later has the names, and the earlier the descriptions.
    return max(range(_LEADING), key=lambda at: (counts[at], at)) if max(counts) >= _FEWEST else None


def read_examples(grid: Grid, at: int, reading: Reading) -> list[Row]:
    first = next(
        number for number, line in enumerate(grid.lines) if reading.telling_roles(as_label(line.cell(at)), ITEMS)
    )
    width = max(len(line.cells) for line in grid.lines)
    above = [line for line in grid.lines[:first] if any(line.labels()[at + 1 :]) and not _has_numbers_only(line, at)]
    titles = [as_label(above[-1].cell(column)) if above else "" for column in range(width)]
    begins = grid.lines.index(above[-1]) + 1 if above else 0
    lines = [line for line in grid.lines[begins:] if any(line.labels()[at + 1 :]) and as_label(line.cell(at))]
    if faults := [f"line {line.number}: {line.fault}" for line in lines if line.fault]:
        raise InputError(faults, grid.source)
    labels = [as_label(line.cell(at)) for line in lines]
    numeric = [line for line, label in zip(lines, labels, strict=True) if reading.telling_roles(label, ITEMS) & NUMBERS]
    examples = [
        column
        for column in range(at + 1, width)
        if _is_example(titles[column], [as_label(line.cell(column)) for line in numeric])
    ]
    if others := [
        titles[column]
        for column in range(at + 1, width)
        if column not in examples and titles[column] and as_word(titles[column]) not in _UNIT
    ]:
        reading.notes.append(f"{grid.source}: these columns hold no example, and were not used: {listing(others)}.")
    unit = next((column for column, title in enumerate(titles) if as_word(title) in _UNIT), width)
    units = [as_label(line.cell(unit)).strip("-–—") for line in lines]
    is_named = any("name" in reading.telling_roles(label, ITEMS) for label in labels)
    names = [PurePath(grid.source).stem if as_word(title) in _NO_NAME else title for title in titles]
    items = [Line(column + 1, [*(line.cell(column) for line in lines), names[column]]) for column in examples]
    table = Table(Grid(grid.source, []), labels + ["name"] * (not is_named), items, units)
    header = Header.of(table, "column", reading)
    return [Row(header, item.number, item.cells) for item in items]


def _has_numbers_only(line: Line, at: int) -> bool:
    """Whether a line holds only numbers. It is then a parameter that is not known, unless it numbers the examples."""
    cells = [label for label in line.labels()[at + 1 :] if label]
    return all(re.fullmatch(r"[-+\d.,]+", cell) for cell in cells) and cells != [str(n + 1) for n in range(len(cells))]


def _is_example(title: str, cells: list[str]) -> bool:
    numbers = sum(bool(re.match(r"[^\w]{0,3}\d", cell)) for cell in cells)
    return as_word(title) not in _NO_EXAMPLE and 2 * numbers > sum(map(bool, cells))
