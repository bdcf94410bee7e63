"""The words for the columns that, with its name, say which item a row is about."""

import re

from .parameters import words_of

PLACES = ("store", "warehouse", "location")  # An item in two of these is two items. The first is the surest.
VARIANTS = ("size", "colour", "variant")  # These identify an item only where they tell two of one name apart.
_WORDS = {
    "store": "store|shop|branch|outlet|site|filiale|magasin|tienda|winkel",
    "warehouse": "warehouse|whse|wh|depot|dc|plant|distribution cent(?:re|er)|facility",
    "location": "location|loc|warehouse location|storage location",
    "size": "size",
    "colour": "colou?r",
    "variant": "variant",
}
_PATTERNS = {kind: re.compile(f"(?:{words}) ?(?:id|number|nbr|code|name|key)?") for kind, words in _WORDS.items()}


def kind_of_key(label: str) -> str | None:
    """Shop No and store_id are both a store."""
    return next((kind for kind, pattern in _PATTERNS.items() if pattern.fullmatch(words_of(label))), None)
