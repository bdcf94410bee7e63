"""`read_instance`: the one item in a file, and `read_instances`: those of many."""

import os
import warnings
from typing import Any, Unpack

from ..errors import InputError
from ..files.frames.items.sources import read_one, read_rows
from ..files.options import Reading, ReadingKeywords, shows_reading_keywords
from ..instance import Instance
from .batch.row_items import stated_item


@shows_reading_keywords
def read_instance(
    source: str | os.PathLike[str],
    *,
    name: str | None = None,
    **keywords: Unpack[ReadingKeywords],
) -> Instance:
    """Read one item from a file, or load an example that comes with the package.

    Parameters
    ----------
    source
        An instance file, a table of items, or the name of an example. `twowh examples` lists the names.
    name
        The name of the item to read, if the file has several.
    overrides, columns, units, ignore, sheets, decimal, encoding
        These control how files are read, as in `solve_batch`.

    Returns
    -------
    Instance
        The item's parameters, converted to its unit of time.

    Raises
    ------
    InputError
        If the file cannot be read, does not hold exactly one such item, or has a bad parameter.

    Warns
    -----
    UserWarning
        If part of the file was left out or could not be used.

    Examples
    --------
    >>> read_instance("dye_ouyang_hsieh").owned_capacity
    300.0
    """
    reading = Reading(**keywords)
    instance = stated_item(read_one(source, reading, name), reading.overrides, reading.notes)
    for text in reading.notes:
        warnings.warn(text, stacklevel=2)
    return instance


@shows_reading_keywords
def read_instances(source: Any, **keywords: Unpack[ReadingKeywords]) -> list[Instance]:
    """Read every item from anything that `solve_batch` reads.

    Parameters
    ----------
    source
        A pandas frame, a list of mappings, or one or more files, folders or patterns.
    overrides, columns, units, ignore, sheets, decimal, encoding
        These control how files are read, as in `solve_batch`.

    Returns
    -------
    list of Instance
        The items, in the order of the input.

    Raises
    ------
    InputError
        If any file or row cannot be read. It lists each with its place.

    Warns
    -----
    UserWarning
        If part of the input was left out or could not be used.

    Examples
    --------
    >>> [item.name for item in read_instances(["dye_ouyang_hsieh", "yadav_swami"])]
    ['dye_ouyang_hsieh', 'yadav_swami']
    """
    reading = Reading(**keywords)
    instances, problems = [], []
    for row in read_rows(source, reading, carries=False):
        notes: list[str] = []
        try:
            instances.append(stated_item(row, reading.overrides, notes))
        except InputError as error:
            problems.append(error.one_line())
        reading.notes += map(row.placed, notes)
    if problems:
        raise InputError(problems)
    if reading.notes:
        warnings.warn("\n".join(reading.notes), stacklevel=2)
    return instances
