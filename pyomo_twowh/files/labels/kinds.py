"""The kinds of table that can be read."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from ...parameters import FIELDS

FIGURES = ("demand", "arrivals", "can_deliver", "order_cost", "unit_cost", "price", "owned_capacity", "rented_capacity")
SPREADS = ("demand_sd", "lower", "upper")  # of a forecast's demand
MARKS = ("out_of_stock", "in_stock", "hours_out_of_stock")  # of a history's periods
DRIVERS = ("price", "promotion")  # of a history's demand, without being named
# How this package writes orders: the sheets of a workbook, and the role of each column that is read back.
MAIN_SHEET, ALERTS_SHEET = "results", "alerts"
OWN_ORDER_SHEET = {"name": "name", "order_date": "order_date", "date": "date", "order_quantity": "ordered"}
OF_A_LOT = ("lot", "expiry", "time_left", "age", "received")
PLACES = ("store", "warehouse", "location")  # An item in two of these is two items. The first is the surest.
VARIANTS = ("size", "colour", "variant")  # These identify an item only where they tell two of one name apart.
# The figures that are no parameters, each with a parameter whose cells are written alike.
READ_LIKE = {
    **dict.fromkeys(["quantity", "committed", "ordered", "delivered", "arrivals"], "opening_stock"),
    **dict.fromkeys(["age", "time_left"], "opening_age"),
    "min_order_value": "order_cost",
}


@dataclass(frozen=True, eq=False)
class Kind:
    """Messages call such a table `what`, and advise the `layouts`. The `titles` of sheets point to it.

    Labels with one of the `telling` roles show which line is its header. `figures` are those that a series has for each
    period. Users may name a column under one of the `aliases` of its role.
    """

    what: str
    telling: frozenset[str]
    layouts: str = ""
    titles: tuple[str, ...] = ()
    figures: tuple[str, ...] = ()
    aliases: Mapping[str, str] = field(default_factory=dict)


_SERIES_LAYOUTS = (
    "Give the columns name, period (or date) and demand, or the column name and one for each period, headed by a "
    "date or a label such as Week 1."
)
_AS_TIME = {"date": "time", "period": "time"}

ITEMS = Kind("table of items", frozenset(FIELDS))
CATALOGUE = Kind("table of items", frozenset(FIELDS))  # A planner's items may have stock and open orders too.
FORECAST = Kind(
    "forecast",
    frozenset({"name", "time", "uom", "actual", "past_due", *FIGURES, *SPREADS}),
    _SERIES_LAYOUTS,
    ("forecast",),
    (*FIGURES, *SPREADS, "actual"),
    _AS_TIME,
)
HISTORY = Kind(
    "history",
    frozenset({"name", "time", "uom", "demand", "price", *MARKS}),
    _SERIES_LAYOUTS,
    ("history", "sales"),
    ("demand", *MARKS, *DRIVERS),
    _AS_TIME | {"sales": "demand", "sold_out": "out_of_stock"},
)
STOCK = Kind(
    "table of stock",
    frozenset({"name", "quantity", "committed", "status", "uom", *OF_A_LOT}),
    "Give the columns name and quantity, and for goods that perish also expiry or age.",
    ("stock", "lot", "batch", "inventory"),
    aliases={"opening_stock": "quantity", "opening_age": "age"},
)
ORDERS = Kind(
    "table of orders",
    frozenset({"name", "quantity", "ordered", "delivered", "date", "order_date", "status", "uom"}),
    "Give the columns name, date (of arrival) and quantity.",
    ("order", "purchase", "po"),
    aliases={"arrivals": "quantity", "period": "date"},
)
PLANS = Kind(
    "table of plans",
    frozenset({"name", "date", "last_date", *DRIVERS}),
    "Give the columns date, or first date and last date, and one for each driver. The column name is optional.",
    ("plan", "promo", "offer"),
    aliases={"period": "date"},
)
HOLIDAYS = Kind(
    "table of holidays",
    frozenset({"holiday", "date", "last_date", "closed"}),
    "Give the columns date, name and closed.",
    ("holiday", "calendar"),
)

DATED = (PLANS, HOLIDAYS)
OF_ITEMS, SERIES, RECORDS = (ITEMS, CATALOGUE), (FORECAST, HISTORY), (STOCK, ORDERS)


def is_own_order_sheet(labels: Iterable[str]) -> bool:
    return OWN_ORDER_SHEET.keys() <= set(labels)
