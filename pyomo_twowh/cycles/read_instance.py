"""`read_instance`: the one item in a file."""

import os
import warnings
from typing import Unpack

from ..files.items.sources import read_one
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
