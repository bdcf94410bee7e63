"""A row of input: its cells, what its columns mean, and where it came from."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from difflib import SequenceMatcher
from functools import lru_cache
from typing import Any, NamedTuple

from ..errors import InputError
from ..instance import Instance
from ..parameters import FIELDS, SYNONYMS
from .cells import as_label, as_word, read_cell

_BY_LETTERS = {name.replace("_", ""): name for name in FIELDS}


def parameter_named(label: Any) -> str | None:
    return _BY_LETTERS.get(as_word(label).replace("_", "")) if isinstance(label, str) else None


@lru_cache(maxsize=4096)
def _misspelt(label: str) -> str | None:
    """The parameter that a label nearly names: a slip of a letter or two, a unit added, or an end word left off."""
    word = as_word(re.sub(r"[(\[].*[)\]]|[%*:]", "", label))
    letters, words = word.replace("_", ""), word.split("_")
    if word in SYNONYMS or f"min_{word}" in FIELDS or f"max_{word}" in FIELDS:
        return SYNONYMS.get(word)  # A plan's own order_quantity is no slip for its limit.
    slips = {}
    for squashed, name in _BY_LETTERS.items():
        matched = sum(block.size for block in SequenceMatcher(None, letters[:80], squashed).get_matching_blocks())
        slips[name] = max(len(letters), len(squashed)) - matched
    nearest = min(slips, key=slips.__getitem__)
    if slips[nearest] <= (1 if len(nearest) < 9 else 2 if len(nearest) < 16 else 3):
        return nearest
    for name in FIELDS:
        parts = name.split("_")
        shortened = [parts[:-1]] if len(parts) > 2 else []
        if parts[0] in ("owned", "rented"):
            shortened.append(parts[1:])
        if sorted(words) == sorted(parts) or words in shortened:
            return name
    return None


@dataclass(eq=False)
class Header:
    """The meaning of each cell in the rows below it. `counts` is what their numbers count: rows, lines or items."""

    source: str
    counts: str = ""
    parameters: dict[str, int] = field(default_factory=dict)
    carried: dict[str, int] = field(default_factory=dict)
    decimal: str | None = None

    @classmethod
    def of(cls, labels: Sequence[Any], source: str, counts: str, *, carries: bool = True) -> "Header":
        """Unless it `carries` other columns, they are passed on as parameters, for `Instance` to refuse."""
        header, problems = cls(source, counts), []
        for index, label in enumerate(map(as_label, labels)):
            name = parameter_named(label)
            known = header.parameters if name or not carries else header.carried
            if (name or label) in known:
                problems.append(f"{name or label} is given twice: keep one.")
            elif known is header.carried and (meant := _misspelt(label)):
                problems.append(
                    f"The column {label!r} is not a parameter. Did you mean {meant}? "
                    "Correct it, or rename it to something unlike a parameter."
                )
            elif label:
                known[name or label] = index
        if problems:
            raise InputError(problems, source)
        return header


class Row(NamedTuple):
    header: Header
    number: int
    cells: Sequence[Any]
    faults: tuple[str, ...] = ()

    @classmethod
    def unreadable(cls, error: InputError, header: Header | None = None, number: int = 0) -> "Row":
        return cls(header or Header(error.place), number, (), tuple(error.problems))

    @property
    def place(self) -> str:
        header = self.header
        return f"{header.source}, {header.counts} {self.number}".removeprefix(", ") if header.counts else header.source

    def cell(self, index: int | None) -> Any:
        return self.cells[index] if index is not None and index < len(self.cells) else None

    @property
    def name(self) -> str:
        return as_label(self.cell(self.header.parameters.get("name")))

    def instance(self, overrides: Mapping[str, Any]) -> Instance:
        if self.faults:
            raise InputError(list(self.faults), self.place)
        values, problems, decimal = {}, {}, self.header.decimal
        for name, index in self.header.parameters.items():
            if name not in overrides:
                try:
                    cell = self.cells[index]
                    values[name] = read_cell(name, cell, decimal) if name in FIELDS else str(cell)
                except ValueError as error:
                    problems[name] = str(error)
        try:
            # A stand-in keeps an unreadable cell from also being called missing.
            instance = Instance(**values, **overrides, **dict.fromkeys(problems, 1.0))
        except InputError as error:
            others = [text for text in error.problems if text.split()[0] not in problems]
            raise InputError([*problems.values(), *others], self.place) from None
        if problems:
            raise InputError(list(problems.values()), self.place)
        return instance
