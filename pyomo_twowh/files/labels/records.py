"""The words for the columns of stock by lot and of purchase orders, in a table of their own or among the items'.

Of several columns for one role, that which fits the earlier pattern is read.
"""

import re
from collections.abc import Sequence

from .parameters import words_of

Words = Sequence[tuple[str, str]]

_COUNT = "(quantity|units|level|levels|count|balance)"
_ON_HAND = (
    rf"({_COUNT} )?(on hand|in stock)( {_COUNT})?|(stock|inventory)( on hand| {_COUNT})|soh|qoh|onhand|"
    rf"(opening|current|physical|total) (stock|inventory)( {_COUNT})?|on hand (stock|inventory)"
)
_MAY_BE_ON_HAND = (
    rf"stock|inventory|({_COUNT} )?available( {_COUNT}| stock)?|(closing|ending|free) (stock|inventory|balance)|"
    "(actual|balance|bal|closing|current) quantity"
)
_OF_A_LOT = [
    ("lot", "(lot|batch)( number| id| code)?"),
    (
        "expiry",
        "(expiry|expiration|expires?|exp|use by|sell by|best before( end)?|best by|bbd|bbe|mhd|sled)( date| on)?|"
        "date of (expiry|expiration)",
    ),
    (
        "time_left",
        "(days|weeks) (left|remaining|(to|until) (expiry|expiration|expire))|"
        "(remaining (shelf )?life|(shelf )?life (left|remaining)|time left)( in)?( days| weeks)?",
    ),
    ("age", "((opening|stock|lot) )?age( in)?( days| weeks)?|(days|weeks) (old|in stock)"),
    ("received", "(received|receipt|goods in|arrival|delivery)( date| on)|date (received|in)|received|arrived"),
]
_DUE = (
    "(due|arrival|delivery|(expected|promised|planned|confirmed|scheduled)( delivery| arrival| receipt)?|receipt|"
    "need by|required( by)?|schedule|eta)( date| on)?|date (due|expected|of arrival|of delivery)|arrives"
)
_ON_ORDER = (
    rf"({_COUNT} )?(on order|due in|in transit|incoming)( {_COUNT})?|open (orders|po)( {_COUNT})?|arrivals?|"
    "(scheduled )?receipts"
)
_OPEN = "open|outstanding|remaining|pending|balance|due|undelivered"
_SHARED = [("name", "unique id"), ("uom", "uom|unit|unit of measure")]

STOCK_WORDS: Words = [
    ("quantity", _ON_HAND),
    ("quantity", f"{_COUNT}|(lot|batch|remaining) quantity|quantity (left|remaining)"),
    ("quantity", _MAY_BE_ON_HAND),
    *_OF_A_LOT,
    ("status", "((lot|batch|stock|quality) )?status"),
    *_SHARED,
]
ORDER_WORDS: Words = [
    ("quantity", rf"({_OPEN}) {_COUNT}|{_COUNT} ({_OPEN})|open|outstanding|remaining|{_ON_ORDER}"),
    ("ordered", "quantity|units|(order|ordered|po) (quantity|units)|(quantity|units) ordered|ordered"),
    ("delivered", "(received|delivered) (quantity|units)|(quantity|units) (received|delivered)|received|delivered"),
    ("date", _DUE),
    ("date", "date|period|week|day|date received|received date"),
    ("order_date", "(order|po|purchase|placed|created)( date| on)|ordered on|date (ordered|placed)"),
    ("status", "((po|order|line) )?status"),
    *_SHARED,
]
ITEM_WORDS: Words = [
    ("quantity", _ON_HAND),
    ("quantity", _MAY_BE_ON_HAND),
    ("arrivals", _ON_ORDER),
    ("date", rf"((po|on order|next) )?({_DUE})"),
    *_OF_A_LOT,
    ("min_order_value", "(supplier )?min (order|purchase) (value|amount)|min spend|mov"),
]
_LIKE_STOCK = re.compile(r"\b(stocks?|inventory|on hand|avail\w*|on order|backorder\w*|inbound|in transit|open po)\b")
_NO_AMOUNT = re.compile(
    r"\b(min|max|safety|reorder|target|buffer|par|value|cost|price|code|id|number|out|turns?|turnover|days|weeks|"
    r"cover|date|status|type|unit|uom|location|group|category|account|is|rate)\b"
)


def role_in(words: Words, label: str) -> tuple[int, str] | None:
    """A label's rank and role."""
    text = words_of(label)
    return next(((rank, role) for rank, (role, pattern) in enumerate(words) if re.fullmatch(pattern, text)), None)


def looks_like_stock(label: str) -> bool:
    """Whether a label may stand for units on hand or on order."""
    return bool(_LIKE_STOCK.search(words_of(label))) and not _NO_AMOUNT.search(words_of(label))
