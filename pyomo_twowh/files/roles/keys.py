"""The columns that say, with its name, which item a row is about."""

from collections.abc import Mapping

from ..cells import as_word
from ..formats.coded import combined, varying_share
from ..labels.kinds import FORECAST, PLACES, SERIES, VARIANTS
from ..labels.lexicon import kind_of_key
from .evidence import Evidence
from .known_items import folded


def key_columns(evidence: Evidence) -> dict[str, int]:
    """The positions of the key columns, by the items' label for each or else their own.

    In a series, a store always identifies.
    """
    items, is_series = evidence.items, evidence.kind in SERIES
    labels = {at: evidence.labels[at] for at in evidence.free() if evidence.labels[at]}
    if evidence.reading.key:
        return _chosen(evidence, labels)
    found: dict[str, int] = {}
    places = {at: kind for at, label in labels.items() if (kind := kind_of_key(label)) in PLACES}
    for kind in PLACES:
        found |= _shared_place(evidence, [at for at in places if places[at] == kind], kind, found)
    if is_series and places:
        surest = min(places, key=lambda at: PLACES.index(places[at]))
        if places[surest] not in map(places.get, found.values()):
            found[labels[surest]] = surest
    own = {as_word(label): label for label in items.columns}
    for at, label in labels.items():
        ours = own.get(as_word(label))
        if at in places or (evidence.claim(at).role in evidence.kind.telling and evidence.claim(at).weight > 1):
            continue
        if ours and (ours in items.identifying or (is_series and items.are_told_apart_by(ours))):
            found[ours] = at
        elif is_series and kind_of_key(label) in VARIANTS and _tells_apart(evidence, at, found):
            found[ours or label] = at
    return found


def _tells_apart(evidence: Evidence, at: int, keys: Mapping[str, int]) -> bool:
    """A forecast has one row for each item and period, so a column that no two rows need is only a remark."""
    roles = ("name", "time") if evidence.kind is FORECAST else ("name",)
    positions = [*(evidence.found[role] for role in roles if role in evidence.found), *keys.values()]
    return varying_share(evidence.codes(at), combined([*map(evidence.codes, positions)], len(evidence.table))) > 0


def _chosen(evidence: Evidence, labels: Mapping[int, str]) -> dict[str, int]:
    """The columns of the user's key that the table has."""
    found = {}
    theirs = dict(enumerate(evidence.items.columns))
    for chosen in evidence.reading.key:
        at, ours = _position_of(chosen, labels), _position_of(chosen, theirs)
        if at is not None:
            found[labels[at] if ours is None else theirs[ours]] = at
    return found


def _position_of(chosen: str, labels: Mapping[int, str]) -> int | None:
    same = (at for at, label in labels.items() if as_word(label) == as_word(chosen))
    alike = (at for at, label in labels.items() if kind_of_key(chosen) and kind_of_key(label) == kind_of_key(chosen))
    return next(same, next(alike, None))


def _shared_place(evidence: Evidence, own: list[int], kind: str, taken: Mapping[str, int]) -> dict[str, int]:
    """The pair of columns with the most values in common. A Location may be a Store, if their values show it."""
    pairs = {}
    for at in own:
        values = {*map(folded, evidence.table.texts(at).cells)} - {""}
        for label, cells in evidence.items.columns.items():
            theirs = kind_of_key(label)
            is_alike = theirs == kind
            if label not in taken and theirs in PLACES and (is_alike or "location" in (kind, theirs)):
                ours = {*map(folded, cells)} - {""}
                if ours & values or (is_alike and ours and values):
                    pairs[label, at] = len(ours & values), is_alike
    return dict([max(pairs, key=pairs.__getitem__)]) if pairs else {}
