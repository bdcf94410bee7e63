"""The words for the columns of a series, beside those for the parameters."""

from ..units import HOURS

FIGURES = ("demand", "arrivals", "can_deliver", "order_cost", "unit_cost", "price", "owned_capacity", "rented_capacity")
_OTHER_WORDS = {
    "demand": "forecast fcst forecast_demand demand_forecast forecast_qty forecast_quantity forecast_units "
    "quantity qty units sales volume value yhat y",
    "arrivals": "arrival on_order qty_on_order on_order_qty open_orders open_po due_in in_transit incoming "
    "scheduled_receipts receipts",
    "can_deliver": "",
    "name": "unique_id id",
    "uom": "unit unit_of_measure",
}
ROLES = {word: role for role, words in _OTHER_WORDS.items() for word in (role, *words.split())}
_DATE_WORDS = ("date", "ds", "week_start", "week_starting", "week_commencing", "start_date", "period_start", "start")
TIME_WORDS = (*_DATE_WORDS, "period", *HOURS, "time", "t")  # Of several such columns, the first here is read.
