"""The parameter that a label may have been meant for, although it is not read as one."""

from difflib import SequenceMatcher
from functools import lru_cache
from string import digits

from ..cells import NUMBERS
from ..units import RECURRING, parse_unit
from .kinds import ITEMS
from .lexicon import BUYERS_TERMS, PARAMETERS, bare, claim_of, split
from .words import LABELS

# Words in their own right, though one letter from a parameter.
_ORDINARY = {"mode", "modal", "models", "cycle", "priced", "rice", "prize", "prime", "game", "same", "names"}
_LONG_NAME = 14  # letters; two slips in a shorter name often make another word
_SHORT_WORD = 8  # letters; one slip in such a word of the trade often makes another
_KNOWN = {
    words.replace(" ", ""): entry.role
    for entry in LABELS
    if ITEMS in entry.kinds and entry.weight and not entry.trait
    for words in entry.words.split(", ")
}


@lru_cache(maxsize=4096)
def misspelt(label: str) -> tuple[str, bool] | None:
    """The parameter that a label names but for a slip of a letter, and whether the file cannot have another use for
    it."""
    letters = bare(label).replace("_", "")
    if letters in _ORDINARY or claim_of(letters, ITEMS) or letters.rstrip(digits) in _KNOWN:
        return None
    if f"min{letters}" in _KNOWN or f"max{letters}" in _KNOWN:
        return None  # A plan's own order_quantity is no slip for its limit.
    if letters.startswith("production") and not letters.startswith("productionra"):
        return None  # A production date, time or site is no slip for the rate.
    slips = {}
    for known, name in _KNOWN.items():
        most = 1 if len(known) < _LONG_NAME else 2
        if abs(len(known) - len(letters)) <= most and (known in PARAMETERS or len(known) > _SHORT_WORD):
            matched = sum(block.size for block in SequenceMatcher(None, letters, known).get_matching_blocks())
            if 0 < (count := max(len(letters), len(known)) - matched) <= most:
                slips[name, known in PARAMETERS and name not in BUYERS_TERMS] = count, len(known)
    return min(slips, key=slips.__getitem__, default=None)


@lru_cache(maxsize=4096)
def resembles(label: str) -> str | None:
    """The parameters that a label may mean, though it is too vague to be read."""
    words = [word for word in split(label)[0] if word not in RECURRING]
    for end in range(len(words), 0, -1):
        claim = claim_of("".join(words[:end]).rstrip(digits), ITEMS)
        if claim and claim.role.partition(" ")[0] in NUMBERS and parse_unit(" ".join(words[end:])):
            return claim.role
    for name in PARAMETERS.values():
        parts = name.split("_")
        if sorted(words) == sorted(parts) or (len(parts) > 2 and words in (parts[1:], parts[:-1])):
            return None if name.startswith(("min_", "max_")) and words == parts[1:] else name
    return None
