"""What the status of an item, a sale, a lot or an order says."""

import re
from typing import Any

from ..cells import as_word, is_blank, says_no
from .dates import is_after
from .kinds import HISTORY, ORDERS, STOCK, Kind

_VOID = r"cancel+ed|cancel|void(ed)?|deleted|rejected|declined|storniert|storno|annulé|cancelad[oa]"
_DONE = "closed|received|completed?|delivered|done|fulfilled"
_ENDED = "discontinued|delisted|obsolete|inactive|not active|archived|end of life|eol|phased? out|do not (re)?order"
_NEGATED = r"\b(?:not|no|non|partial(?:ly)?|partly|part|awaiting|pending|to be)(?: yet| fully)? "
_UNDER_WAY = r"open|new|active|ok|pending|awaiting|confirmed|approved|shipped|dispatched|process\w*|progress|partial\w*"
# For each kind of table: the statuses of rows that do not count, and of those that surely do.
_LEFT_OUT = {
    HISTORY: rf"\b({_VOID}|failed|refund(ed)?|return(ed)?)\b",
    STOCK: r"\b(blocked|quarantined?|damaged|expired|hold|rejected|scrap(ped)?|recalled|not available)\b",
    ORDERS: rf"\b({_VOID})\b",
}
_COUNTED = {
    HISTORY: rf"{_UNDER_WAY}|{_DONE}|paid|authori[sz]ed|success\w*|sales?|sold|unfulfilled|unshipped",
    STOCK: "ok|good|available|released|unrestricted|active|open|in stock|on hand|fresh",
    ORDERS: f"{_UNDER_WAY}|{_DONE}|planned|ordered|placed|sent|issued|released|acknowledged|transit|late|overdue",
}


def _affirmed(status: str) -> str:
    """The words of a status, without those that it denies."""
    return re.sub(rf"{_NEGATED}(?!available)\w+", "pending", as_word(status).replace("_", " "))


def is_left_out(status: str, kind: Kind) -> bool:
    return bool(re.search(_LEFT_OUT[kind], _affirmed(status)))


def is_a_bare_status(text: str, kind: Kind) -> bool:
    """Whether a text says that its row is called off, and nothing else."""
    return bool(re.fullmatch(_LEFT_OUT[kind], _affirmed(text)))


def has_arrived(status: str) -> bool:
    """An "order received" is one that the supplier has acknowledged."""
    return bool(re.match(rf"(fully |goods )?({_DONE})\b", _affirmed(status)))


def is_understood(status: str, kind: Kind) -> bool:
    if kind is ORDERS and re.search(rf". ({_DONE})\b", _affirmed(status)) and not has_arrived(status):
        return False
    return not status or is_left_out(status, kind) or bool(re.search(rf"\b({_COUNTED[kind]})\b", _affirmed(status)))


def says_discontinued(label: str, text: str, today: Any) -> bool:
    """Whether a cell of an item's row says that it is no longer to be ordered. A date says so once it has come."""
    label, words = (as_word(each).replace("_", " ").removeprefix("is ") for each in (label, text))
    if re.fullmatch(_ENDED, label):
        return not (is_blank(text) or says_no(text) or words == "active" or is_after(text, today))
    if label in ("active", "listed", "orderable"):
        return says_no(text)
    return bool(re.search(r"\b(status|state|life ?cycle)\b", label) and re.match(rf"({_ENDED})\b", words))
