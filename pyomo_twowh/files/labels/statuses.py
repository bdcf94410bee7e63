"""What the status of a sale, a lot or an order says."""

import re

from ..cells import as_word

_VOID = r"cancel\w*|void\w*|deleted|rejected|declined|failed|refund\w*|return(s|ed)?|stor(n|ni)\w*|annul\w*|devol\w*"
_UNSALEABLE = r"blocked|quarantined?|damaged|expired|hold|rejected|scrap(ped)?|recalled"
_DONE = r"closed|received|completed?|delivered|done|fulfilled"
_NOT_YET = r"not|no|non|partial\w*|part|partly|awaiting|pending|to be"
_ORDINARY = (
    r"open|ok|good|available|released|unrestricted|active|new|planned|optimal|feasible|ordered|placed|sent|issued|"
    r"confirmed|approved|acknowledged|shipped|dispatched|transit|process\w*|progress|paid|authori[sz]ed|success\w*|"
    r"sales?|sold|stock|backorder\w*|late|overdue|delayed|unfulfilled|unshipped"
)


def _has(words: str, status: str) -> bool:
    return bool(re.search(rf"\b({words})\b", as_word(status).replace("_", " ")))


def is_void(status: str) -> bool:
    """Whether a sale or an order was called off."""
    return _has(_VOID, status) and not _has(_NOT_YET, status)


def is_done(status: str) -> bool:
    return _has(_DONE, status) and not _has(_NOT_YET, status)


def is_unsaleable(status: str) -> bool:
    return _has(_UNSALEABLE, status) and not _has("not|no|non", status)


def is_understood(status: str) -> bool:
    return not status or _has(f"{_VOID}|{_UNSALEABLE}|{_DONE}|{_NOT_YET}|{_ORDINARY}", status)
