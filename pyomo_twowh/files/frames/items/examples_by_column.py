"""A paper's table of data: a row for each parameter, and a column for each example."""

import re
from pathlib import PurePath

from ....errors import InputError
from ...cells import NUMBERS, as_label, as_word
from ...formats.decoding import MAX_COLUMNS
from ...formats.grids import Grid, Line
from ...options import Reading, listing
from .header import Header, ItemVocabulary
from .rows import Row

_FEWEST = 3  # parameters, as no item has fewer
_LEADING = 4  # columns, among which the parameters' names are sought, after a symbol or a description
_UNIT = ("unit", "units", "uom")
_NO_NAME = ("", "value", "values")
_NO_EXAMPLE = (*_UNIT, "symbol", "notation", "description", "meaning", "note", "notes", "comment", "source")


def labels_column(grid: Grid, reading: Reading) -> int | None:
    """The column that names the parameters, if the grid has this layout and no header of items."""
    vocabulary = ItemVocabulary(reading)
    if len(grid.lines) > MAX_COLUMNS:
        return None
    for named in (vocabulary.named(line.cells) for line in grid.lines):
        if len(named) >= _FEWEST or named > {"demand"}:
            return None
    counts = [len(vocabulary.named([_cell(line, at) for line in grid.lines])) for at in range(_LEADING)]
    # Of two columns that name as many, the later has the names, and the earlier the descriptions.
    return max(range(_LEADING), key=lambda at: (counts[at], at)) if max(counts) >= _FEWEST else None


def read_examples(grid: Grid, at: int, reading: Reading) -> list[Row]:
    vocabulary = ItemVocabulary(reading)
    first = next(number for number, line in enumerate(grid.lines) if vocabulary.roles(as_label(_cell(line, at))))
    width = max(len(line.cells) for line in grid.lines)
    above = [line for line in grid.lines[:first] if any(line.labels()[at + 1 :]) and not _has_numbers_only(line, at)]
    titles = [as_label(_cell(above[-1], column)) if above else "" for column in range(width)]
    begins = grid.lines.index(above[-1]) + 1 if above else 0
    lines = [line for line in grid.lines[begins:] if any(line.labels()[at + 1 :]) and as_label(_cell(line, at))]
    if faults := [f"line {line.number}: {line.fault}" for line in lines if line.fault]:
        raise InputError(faults, grid.source)
    labels = [as_label(_cell(line, at)) for line in lines]
    numeric = [line for line, label in zip(lines, labels, strict=True) if vocabulary.roles(label) & NUMBERS]
    examples = [
        column
        for column in range(at + 1, width)
        if _is_example(titles[column], [as_label(_cell(line, column)) for line in numeric])
    ]
    if others := [
        titles[column]
        for column in range(at + 1, width)
        if column not in examples and titles[column] and as_word(titles[column]) not in _UNIT
    ]:
        reading.notes.append(f"{grid.source}: these columns hold no example, and were not used: {listing(others)}.")
    unit = next((column for column, title in enumerate(titles) if as_word(title) in _UNIT), width)
    units = [as_label(_cell(line, unit)).strip("-–—") for line in lines]
    is_named = any("name" in vocabulary.roles(label) for label in labels)
    header = Header.of(labels + ["name"] * (not is_named), grid.source, "column", reading, units)
    names = [PurePath(grid.source).stem if as_word(title) in _NO_NAME else title for title in titles]
    return [Row(header, column + 1, [*(_cell(line, column) for line in lines), names[column]]) for column in examples]


def _cell(line: Line, column: int) -> object:
    return line.cells[column] if column < len(line.cells) else None


def _has_numbers_only(line: Line, at: int) -> bool:
    """Then it is a parameter that is not known, unless it numbers the examples."""
    cells = [label for label in line.labels()[at + 1 :] if label]
    return all(re.fullmatch(r"[-+\d.,]+", cell) for cell in cells) and cells != [str(n + 1) for n in range(len(cells))]


def _is_example(title: str, cells: list[str]) -> bool:
    numbers = sum(bool(re.match(r"[^\w]{0,3}\d", cell)) for cell in cells)
    return as_word(title) not in _NO_EXAMPLE and 2 * numbers > sum(map(bool, cells))
