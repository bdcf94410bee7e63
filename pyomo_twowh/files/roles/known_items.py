"""What the items that were read first tell about the other tables, and how their names are compared."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from unicodedata import normalize

from ..labels.kinds import PLACES
from ..labels.lexicon import kind_of_key


@lru_cache(maxsize=2**16)
def folded(value: str) -> str:
    """Two programs may differ in case, in spaces, in how they store an accent, and in a code's leading zeros."""
    if value.isdecimal():
        return value.lstrip("0") or "0"
    return " ".join(normalize("NFKC", value).casefold().split())


@dataclass
class KnownItems:
    """Each item's name, and its values in the `columns` that give no parameter. Some are known to be `identifying`."""

    names: Sequence[str] = ()
    other_names: Sequence[str] = ()
    columns: Mapping[str, Sequence[str]] = field(default_factory=dict)
    identifying: frozenset[str] = frozenset()

    @cached_property
    def folded_names(self) -> set[str]:
        return {*map(folded, (*self.names, *self.other_names))} - {""}

    def count_among(self, texts: Sequence[str]) -> int:
        return len(self.folded_names.intersection(map(folded, texts))) if self.folded_names else 0

    def has_place(self, label: str) -> bool:
        return kind_of_key(label) in PLACES and kind_of_key(label) in map(kind_of_key, self.columns)

    def are_told_apart_by(self, label: str) -> bool:
        pairs = {pair for pair in zip(self.names, self.columns[label], strict=True) if pair[0]}
        return len(pairs) > len({name for name, _ in pairs})

    def spelt_apart(self, names: set[str]) -> set[str]:
        """Names such as 007 and 7 are two items if another table has both too."""
        shared = names.intersection(self.names)
        spellings = Counter(map(folded, shared))
        return {name for name in shared if spellings[folded(name)] > 1}
