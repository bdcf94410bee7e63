"""Names in any script, drawn with the fonts that are installed."""

import logging
from collections.abc import Iterable
from functools import cache
from typing import NamedTuple

_log = logging.getLogger(__name__)

_REGULAR = 400  # the weight of plain text
_PLACEHOLDER_FONT = "Last Resort"  # Matplotlib's own, which has a box for every character


class Lettering(NamedTuple):
    """The font `families` that some texts need, and the characters that are `missing` from all fonts."""

    families: list[str]
    missing: set[str]

    def drawable(self, text: str) -> str:
        return "".join("?" if character in self.missing else character for character in text)


def lettering(texts: Iterable[str]) -> Lettering:
    """The user's own fonts come first."""
    from matplotlib import font_manager, rcParams  # Slow to load.

    families = list(rcParams["font.family"])
    missing = {character for text in texts for character in text if not character.isascii()}
    for family in families:
        missing = _lacking(font_manager.findfont(font_manager.FontProperties(family=[family])), missing)
    regular = (font for font in font_manager.fontManager.ttflist if (font.style, font.weight) == ("normal", _REGULAR))
    for family, path in sorted({font.name: font.fname for font in regular}.items()):
        if missing and not family.startswith(_PLACEHOLDER_FONT):
            still_missing = _lacking(path, missing)
            if still_missing != missing:
                families.append(family)
                missing = still_missing
    if missing:
        _log.warning("No installed font can draw %s, so the picture has question marks instead.", min(missing))
    return Lettering(families, missing)


def _lacking(path: str, characters: set[str]) -> set[str]:
    return {character for character in characters if ord(character) not in _code_points(path)}


@cache
def _code_points(path: str) -> frozenset[int]:
    from matplotlib.font_manager import get_font

    try:
        return frozenset(get_font(path).get_charmap())
    except (OSError, RuntimeError):  # The file is broken, or has been removed.
        return frozenset()
