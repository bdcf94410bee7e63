"""The words for the columns of a series, beside those for the parameters."""

import re

from ..units import HOURS
from .parameters import words_of

FIGURES = ("demand", "arrivals", "can_deliver", "order_cost", "unit_cost", "price", "owned_capacity", "rented_capacity")
SPREADS = ("demand_sd", "lower", "upper")  # of a forecast's demand
MARKS = ("out_of_stock", "in_stock", "hours_out_of_stock")  # of a history's periods
_DATE_WORDS = ("date", "ds", "week_start", "week_starting", "week_commencing", "start_date", "period_start", "start")
STAMP_WORDS = ("dt", "datetime", "timestamp", "sale_date", "sales_date", "transaction_date", "invoice_date")
TIME_WORDS = (*_DATE_WORDS, "period", *HOURS, "time", "t", *STAMP_WORDS)  # Of several, the first here is read.

_FORECAST = "forecast|fcst|forecast (demand|quantity|units|sales)|(demand|sales) forecast|yhat|y hat"
_ACTUAL = "y|actuals?|actual (sales|demand|quantity|units)"
_SOLD = "(quantity|units|pieces|items|number) sold|(sold|sales?) (quantity|units)|unit sales|sold"
# A figure of statsforecast and its like has the name of its model.
_MODEL = (
    r"auto ?(arima|ets|ces|theta|tbats|mfles)|arima|ets|ces|mstl|holt( winters)?|(seasonal )?naive|adida|imapa|tsb|"
    r"croston \w+|(\w+ )*(theta|regressor)|(seasonal )?window|historic|rwd|time ?gpt|lgbmregressor|prediction|predicted"
)
_NOT_A_FLOW = "stock|hand|order|open|min|max|pack|case|price|cost|return|waste|receiv|per|avail|invent|promo"
_ANY_QUANTITY = rf"(?!.*({_NOT_A_FLOW}))(\w+ )*(quantity|units)( \w+)*"
_OUT = "(is )?(out of stock|stock ?out|sold out|oos)"
_SHARED = [
    (
        "arrivals",
        "arrivals?|(quantity )?on order|on order quantity|open (orders|po)|due in|in transit|incoming|"
        "(scheduled )?receipts",
    ),
    ("can_deliver", "can deliver"),
    ("name", "unique id"),
    ("name", "id"),
    ("uom", "uom|unit|unit of measure"),
]
# Sales and Value may be money, so any word for a quantity comes before them.
_COUNTS = [_SOLD, "quantity", "units", _ANY_QUANTITY, "volume", "sales", "sale amount|value"]
_OF_FORECAST = [
    ("demand", _FORECAST),
    ("demand", _MODEL),
    ("actual", _ACTUAL),
    *(("demand", words) for words in _COUNTS),
    ("demand_sd", "((forecast|yhat) )?(sd|sigma|se)"),
    ("lower", r"(.* )?(lo|lower)( bound)?( \d\d( \d+)?)?"),
    ("upper", r"(.* )?(hi|upper)( bound)?( \d\d( \d+)?)?"),
    ("past_due", "past due|overdue|late"),
]
_OF_HISTORY = [
    *(("demand", words) for words in (_ACTUAL, *_COUNTS, _FORECAST)),
    ("hours_out_of_stock", rf"{_OUT} (hours|hrs)( \d+)*|(hours|hrs) {_OUT}"),
    ("out_of_stock", f"{_OUT}( flag)?"),
    ("in_stock", "(is )?in stock( flag)?"),
]
_PATTERNS = {
    is_history: [(role, re.compile(words)) for role, words in (*own, *_SHARED)]
    for is_history, own in ((False, _OF_FORECAST), (True, _OF_HISTORY))
}
_BOUND = re.compile(r"(?i)(.*?)[ _-]*(?:lo|lower|hi|upper)(?:[ _]bound)?[ _(-]*(\d\d(?:\.\d+)?)?[ %)]*")
_PROPHETS_LEVEL = 0.8  # It does not write its interval_width, and this is the default.


def role_of(label: str, *, is_history: bool) -> tuple[int, str] | None:
    """A label's rank and role. Of several columns for one role, that with the lowest rank is read."""
    words = words_of(label).removesuffix(" %")
    patterns = enumerate(_PATTERNS[is_history])
    return next(((rank, role) for rank, (role, pattern) in patterns if pattern.fullmatch(words)), None)


def names_a_model(label: str) -> bool:
    return bool(re.fullmatch(_MODEL, words_of(label)))


def is_loose(label: str) -> bool:
    """Whether only some word in a label speaks of a quantity. "Milk Qty" may also head an item's own column."""
    words = words_of(label)
    return bool(re.fullmatch(_ANY_QUANTITY, words)) and not re.fullmatch(f"{_FORECAST}|{_ACTUAL}|{_SOLD}|\\w+", words)


def bound_of(label: str) -> tuple[str, float | None]:
    """The label of the figure that a column such as "AutoETS-lo-95" bounds, and the level of the interval."""
    if not (match := _BOUND.fullmatch(label)):
        return "", None
    if match[2]:
        return match[1], float(match[2]) / 100
    return match[1], _PROPHETS_LEVEL if match[1].lower() == "yhat" else None
