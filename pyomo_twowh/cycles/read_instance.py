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
    """The instance in a file. What was left out or could not be used raises a warning.

    Parameters
    ----------
    source
        An instance file, a table, or the name of a shipped example.
    name
        The row to read, if `source` is a table. The other keywords are as for `solve_batch`.

    Returns
    -------
    Instance
        The item's parameters, converted to its unit of time.

    Raises
    ------
    InputError
        The file cannot be read, does not hold exactly one such item, or has a bad parameter.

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
