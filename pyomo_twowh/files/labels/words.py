"""The one table of labels: the role that each points to, in which kinds of table, and how surely.

The words are patterns for a label in lower case, with its short forms spelt out and without its unit. Where two columns
qualify for one role, that which comes first here is read, and commas separate such preferences within an entry.
"""

from enum import IntEnum
from typing import NamedTuple

from ...parameters import FIELDS, SYNONYMS, TABLES
from .kinds import CATALOGUE, DATED, FORECAST, HISTORY, HOLIDAYS, OF_ITEMS, ORDERS, PLANS, RECORDS, SERIES, STOCK, Kind


class Weight(IntEnum):
    """The weight of a piece of evidence.

    A column qualifies for a role if the weights of its label and values add up to ENOUGH.
    """

    AGAINST = -10
    VAGUE = 0
    SOME = 1
    ENOUGH = 2
    NAMED = 100  # by the user, which no values overrule


class Entry(NamedTuple):
    """A `trait` tells the rules of evidence more about a label. One that begins with "per" must be among its units.

    Words with a wildcard are tried last, and against the whole label.
    """

    role: str
    kinds: tuple[Kind, ...]
    words: str
    weight: Weight = Weight.ENOUGH
    trait: str = ""


SOME, VAGUE = Weight.SOME, Weight.VAGUE
_ALL = (*OF_ITEMS, *SERIES, *RECORDS, PLANS)
_BESIDE_ITEMS = (*SERIES, *RECORDS, PLANS)
_FOR_PLANNERS = (CATALOGUE, *_BESIDE_ITEMS)
_WITH_LOTS = (CATALOGUE, STOCK)
_TIMED = (*OF_ITEMS, *SERIES)
_BY_PERIOD = (*OF_ITEMS, FORECAST)


def _any(words: str, unless: str = "(?!)") -> str:
    """A label that has one of some words."""
    return rf"(?!.*\b(?:{unless})\b).*\b(?:{words})\b.*"


_ID = "( (id|number|nbr|code|name|key))?"
_COUNT = "(quantity|units|level|levels|count|balance)"
_FORECAST = "forecast|fcst|forecast (demand|quantity|units|sales)|(demand|sales) forecast|y hat"
_ACTUAL = "y|actuals?|actual (sales|demand|quantity|units)"
_SOLD = "(quantity|units|pieces|items|number) sold|(sold|sales?) (quantity|units)|unit sales|sold"
_MODEL = (
    "(auto )?(arima|ets|ces|tbats|mfles)|auto regressive|mstl|holt( winters)?|(seasonal )?(naive|window)|"
    "adida|imapa|tsb|"
    "croston (classic|optimized|sba)|(ses|seas(onal)? es)( opt(imized)?)?|seas wa|historic|rwd|time gpt"
)
_PAST = r"ly|py|last|prior|prev\w*|ytd|cumulative"
_OF_MONEY = r"price\w*|cost\w*|value|amount|revenue|discount\w*|tax\w*|profit|margin"
_NO_FLOW = (
    rf"{_OF_MONEY}|\w*(stock|hand|open|pack|case|return|waste|receiv|avail|invent|promo|cancel|refund)\w*|min|max|per"
)
_QUANTITY = r"\w*(quantity|qty)\w*|units"
_ABROAD = (
    "menge|anzahl|stückzahl|absatz|quantit[éeàa]|qt[ée]|cantidad|unidades|quantidade|qtde?|aantal|ilo[śs][ćc]|adet"
)
_GOODS = (
    r"sku|\w*item\w*|prod|product\w*|articles?|material|goods|description|upc|ean|gtin|plu|asin|barcode|"
    r"artikel\w*|produ[ck]t\w*|produit|art[ií]culo|produto|prodotto|articolo"
)
_A_PLACE = "store|shop|branch|outlet|retailer|loja|tienda|sklep|negozio"
_OUT = "(is )?(out of stock|stock out|sold out|oos)"
_ON_HAND = (
    f"({_COUNT} )?(on hand|in stock)( {_COUNT})?|(stock|inventory)( on hand| {_COUNT})|soh|qoh|"
    f"(opening|current|physical|total) (stock|inventory)( {_COUNT})?|on hand (stock|inventory)"
)
_MAY_BE_ON_HAND = (
    f"stock|inventory|({_COUNT} )?available( {_COUNT}| stock)?|(closing|ending|free) (stock|inventory|balance)|"
    "(actual|balance|bal|closing|current) quantity"
)
_NO_AMOUNT = (
    "min|max|safety|reorder|target|buffer|par|value|cost|price|code|id|number|out|turns?|turnover|days|weeks|cover|date|"
    "status|type|unit|uom|location|group|category|account|is|rate"
)
_DUE = (
    "(due|arrival|delivery|(expected|promised|planned|confirmed|scheduled)( delivery| arrival| receipt)?|receipt|"
    "need by|required( by)?|schedule|eta)( date| on)?|date (due|expected|of arrival|of delivery)|arrives"
)
_ON_ORDER = (
    f"({_COUNT} )?(on order|due in|in transit|incoming)( {_COUNT})?|open (orders|po)( {_COUNT})?|arrivals?|"
    "(scheduled )?receipts"
)
_OPEN = "open|outstanding|remaining|pending|balance|due|undelivered"
_PACK = (
    "case pack, case pack size, case pack quantity, case size, case quantity, pack quantity, carton quantity, "
    "units per case, units per pack, units per carton, quantity per case, order multiple"
)
_PARAMETERS = [name for name in FIELDS if name not in TABLES]


def _kinds_with(parameter: str) -> tuple[Kind, ...]:
    return _ALL if parameter == "name" else (*OF_ITEMS, *(kind for kind in SERIES if parameter in kind.figures))


# The trade's words that can mean one parameter only.
_TRADE_WORDS = {
    "name": "sku, sku code, sku id, item code, item id, item number, product code, product id, product number, "
    "part number, article number, stock code, item name, product name, article name, item, product, article",
    "demand": "demand rate, demand quantity",
    "order_cost": "cost per order, reorder cost, fixed order cost, fixed ordering cost, cost per delivery",
    "unit_cost": "cost price, buying price, buy price, standard cost, landed cost, unit purchase cost",
    "price": "sell price, sales price, retail price, unit selling price",
    "unit_cost_breaks": "price breaks, quantity breaks, quantity discounts",
    "owned_holding_cost": "holding cost, carrying cost, unit holding cost",
    "holding_rate": "carrying rate, carrying cost rate, holding cost rate, carrying charge",
    "owned_capacity": "own capacity",
    "rented_capacity": "rental capacity",
    "rented_holding_cost": "rental holding cost",
    "owned_decay_rate": "decay rate",
    "min_order_quantity": "moq, min order quantity, min purchase quantity, supplier moq",
    "max_order_quantity": "max order quantity",
    "pack_size": _PACK,
    "shelf_life": "product shelf life, total shelf life",
    "lead_time": "supplier lead time, delivery lead time, vendor lead time",
    "lead_time_sd": "lead time sd, sd lead time",
    "delivery_days": "delivery day, delivery weekdays, supplier delivery days",
    "demand_sd": "demand sd, sd demand",
    "service_level": "target service level, cycle service level",
    "safety_stock": "safety stock quantity, safety stock level, buffer stock",
    "opening_stock": "on hand, stock on hand, quantity on hand, on hand quantity, current stock, soh",
}
_SYNONYMS = {word: name for word, name in SYNONYMS.items() if word not in ("shortage_cost", "stockout_cost")}

LABELS = [
    # Parameters
    *(Entry(name, _kinds_with(name), words) for name, words in _TRADE_WORDS.items()),
    *(Entry(name, _kinds_with(name), word.replace("_", " ")) for word, name in _SYNONYMS.items()),
    *(Entry(name, _kinds_with(name), name.replace("_", " ")) for name in _PARAMETERS),
    Entry("demand", _TIMED, "units sold|usage|sales quantity", trait="per period"),
    Entry("credit_period", OF_ITEMS, "credit", trait="per period"),
    Entry("unit_cost", _BY_PERIOD, "cost", trait="per measure"),
    # Which item a row is about
    Entry("name", _BESIDE_ITEMS, "unique id"),
    Entry("name", SERIES, "id", trait="generic"),
    Entry("store", _FOR_PLANNERS, f"(store|shop|branch|outlet|site|filiale|magasin|tienda|winkel){_ID}"),
    Entry("warehouse", _FOR_PLANNERS, f"(warehouse|whse|wh|depot|dc|plant|distribution cent(re|er)|facility){_ID}"),
    Entry("location", _FOR_PLANNERS, f"(location|loc|warehouse location|storage location){_ID}"),
    Entry("size", _FOR_PLANNERS, f"size{_ID}"),
    Entry("colour", _FOR_PLANNERS, f"colou?r{_ID}"),
    Entry("variant", _FOR_PLANNERS, f"variant{_ID}"),
    # When
    Entry("time", SERIES, "date, ds"),
    Entry("time", (HISTORY,), "dt|date time|time stamp|(sales?|transaction|invoice) date"),
    Entry("time", SERIES, "week start, week starting, week commencing, start date, period start, start"),
    Entry("time", SERIES, "period, hour, day, week, fortnight, month, quarter, year, time, t", trait="generic"),
    Entry("time", (FORECAST,), "dt, date time, time stamp, (sales?|transaction|invoice) date"),
    Entry(
        "time",
        SERIES,
        "(fiscal |iso |sales |year )?(date|week|month|day|period|year)( number| id| key)?",
        SOME,
        "generic",
    ),
    Entry("expiry", SERIES, _any("expiry|expiration|expires|best before|use by|birth")),
    Entry("time", SERIES, _any(r"\w*date|datum|fecha|created"), VAGUE),
    # Demand. Sales and Value may be money, so the words for a quantity come before them.
    Entry("demand", (FORECAST,), _FORECAST),
    Entry("demand", (HISTORY,), f"{_ACTUAL}, {_SOLD}"),
    Entry("demand", SERIES, "quantity, units", trait="generic"),
    Entry("demand", (FORECAST,), f"prediction|predicted, {_SOLD}", trait="generic"),
    Entry("demand", SERIES, _any(_QUANTITY, unless=rf"{_NO_FLOW}|{_PAST}|\w*order\w*"), SOME, "loose"),
    Entry("demand", SERIES, "volume", trait="generic"),
    Entry("demand", SERIES, "sales, sale amount|value", trait="money"),
    Entry("demand", (HISTORY,), _FORECAST),
    Entry("demand", (FORECAST,), _MODEL, SOME, "model"),
    Entry("demand", (FORECAST,), r".*(theta|regressor)", SOME, "model"),
    Entry(
        "demand", SERIES, _any(f"{_QUANTITY}|{_ABROAD}", unless=f"{_NO_FLOW}|{_PAST}|on order|reorder"), SOME, "loose"
    ),
    Entry("demand", SERIES, rf"(?=.*\b({_PAST})\b){_any(_QUANTITY, unless=_NO_FLOW)}", SOME, "past"),
    Entry("actual", (FORECAST,), _ACTUAL),
    Entry("demand_sd", (FORECAST,), "((forecast|yhat) )?(sd|sigma|se)"),
    Entry("lower", (FORECAST,), r"(.* )?(lo|lower)( bound)?( \d\d( \d+)?)?( %)?"),
    Entry("upper", (FORECAST,), r"(.* )?(hi|upper)( bound)?( \d\d( \d+)?)?( %)?"),
    Entry("past_due", (FORECAST,), "past due|overdue|late"),
    Entry("can_deliver", (FORECAST,), "can deliver"),
    # What a history knows of its sales
    Entry("hours_out_of_stock", (HISTORY,), rf"{_OUT} (hours|hrs)( \d\d?)*|(hours|hrs) {_OUT}"),
    Entry("out_of_stock", (HISTORY,), f"{_OUT}( flag)?"),
    Entry("in_stock", (HISTORY,), "(is )?in stock( flag)?"),
    Entry(
        "price",
        (HISTORY, PLANS),
        "(selling |sales |retail |promo |offer )?price|unit price|price (per unit|each)|(sale|item|shelf|"
        "line item) price",
    ),
    Entry(
        "promotion", (HISTORY, PLANS), "(is |on )?(promo|promotion|promoted|offer|special offer|deal)( flag)?|on sale"
    ),
    # Plans and holidays
    Entry("date", DATED, "date|ds|(first|start|from)( date| day)?|(valid|date) from|starts|begins?, day|week|period"),
    Entry("last_date", DATED, "(last|end|to|until|through)( date| day)?|(valid|date) (to|until)|ends"),
    Entry("holiday", (HOLIDAYS,), "name|(holiday|event)( name)?|description"),
    Entry("closed", (HOLIDAYS,), "(is |shop |store )?closed"),
    # Lots and orders
    Entry("quantity", _WITH_LOTS, _ON_HAND),
    Entry("quantity", (STOCK,), f"{_COUNT}|(lot|batch|remaining) quantity|quantity (left|remaining)"),
    Entry("quantity", _WITH_LOTS, _MAY_BE_ON_HAND),
    Entry("committed", _WITH_LOTS, f"(({_COUNT}|stock) )?(reserved|allocated|committed)( {_COUNT}| stock)?"),
    Entry("safety_stock", (CATALOGUE,), f"safety stock, min (stock|inventory|on hand)( {_COUNT})?"),
    Entry("quantity", (ORDERS,), f"({_OPEN}) {_COUNT}|{_COUNT} ({_OPEN})|open|outstanding|remaining|{_ON_ORDER}"),
    Entry("ordered", (ORDERS,), "quantity|units|(order|ordered|po) (quantity|units)|(quantity|units) ordered|ordered"),
    Entry("delivered", (ORDERS,), "((quantity|units) )?(received|delivered)|(received|delivered) (quantity|units)"),
    Entry("arrivals", (CATALOGUE, FORECAST), _ON_ORDER),
    Entry("date", (ORDERS,), f"{_DUE}, date|date received|received date, period|week|day"),
    Entry("date", (CATALOGUE,), f"((po|on order|next) )?({_DUE})"),
    Entry("order_date", (ORDERS,), "(order|po|purchase|placed|created)( date| on)|ordered on|date (ordered|placed)"),
    Entry("lot", _WITH_LOTS, "(lot|batch)( number| id| code)?"),
    Entry(
        "expiry", _WITH_LOTS, "(expiry|expiration|expires?|exp|use by|sell by|best before( end)?|best by)( date| on)?"
    ),
    Entry("expiry", _WITH_LOTS, "(bbd|bbe|mhd|sled)( date| on)?|date of (expiry|expiration)"),
    Entry("time_left", _WITH_LOTS, "(days|weeks) (left|remaining|(to|until) (expiry|expiration|expire))"),
    Entry("time_left", _WITH_LOTS, "remaining (shelf )?life|(shelf )?life (left|remaining)|time left"),
    Entry("age", _WITH_LOTS, "((opening|stock|lot) )?age|(days|weeks) (old|in stock)"),
    Entry("received", _WITH_LOTS, "(received|receipt|goods in|arrival|delivery)( date| on)"),
    Entry("received", _WITH_LOTS, "date (received|in)|received|arrived"),
    Entry("min_order_value", (CATALOGUE,), "(supplier )?min (order|purchase) (value|amount)|min spend|mov"),
    Entry("status", (HISTORY, *RECORDS), "((lot|batch|stock|quality|po|order|line|receipt) )?status"),
    Entry(
        "status", (HISTORY,), "(financial|payment|transaction|sales?) (status|type)|state|type|kind|event type", VAGUE
    ),
    Entry("uom", _BESIDE_ITEMS, "uom|unit|unit of measure"),
    # These are not read, but would change the answer.
    Entry("pack", (HISTORY, *RECORDS), f"pack size, {_PACK}"),
    Entry("reserved", _WITH_LOTS, _any(r"reserved|allocated|committed|damaged|blocked|quarantined?", _NO_AMOUNT)),
    Entry("undone", (HISTORY, ORDERS), _any(r"return(s|ed)?|refund(s|ed)?|cancel\w*|void(ed)?", _OF_MONEY)),
    Entry("arrivals", (CATALOGUE,), _any(r"on order|backorder\w*|inbound|in transit|open po", _NO_AMOUNT), VAGUE),
    Entry("quantity", (CATALOGUE,), _any(r"stocks?|inventory|on hand|avail\w*", _NO_AMOUNT), VAGUE),
    # These are too vague to be read, and are only offered to the user.
    Entry("unit_cost or price", _BY_PERIOD, "unit price|price (per unit|each|per case)|list price", VAGUE),
    Entry("price", _BY_PERIOD, "sale price|prices", VAGUE),
    Entry("demand", OF_ITEMS, "sales|sales volume|units sold|usage|forecast", VAGUE),
    Entry("backlog_cost or lost_sale_cost", OF_ITEMS, "shortage cost|stockout cost", VAGUE),
    Entry("owned_capacity", _BY_PERIOD, "(storage |warehouse )?capacity|max stock", VAGUE),
    Entry("min_order_quantity", OF_ITEMS, "min (order|quantity)", VAGUE),
    Entry("owned_decay_rate", OF_ITEMS, "spoilage|waste|wastage", VAGUE),
    Entry("unit_cost", _BY_PERIOD, "cost", VAGUE),
    Entry("owned_holding_cost", OF_ITEMS, "storage cost", VAGUE),
    Entry("credit_period", OF_ITEMS, "payment terms", VAGUE),
    Entry("aside", _BESIDE_ITEMS, rf".*\b({_A_PLACE}|location)(e?s)?{_ID}", VAGUE, "place"),
    Entry("demand", SERIES, _any("pcs|pieces|count|sold|sales|amount|demand|usage|orders"), VAGUE, "money"),
    Entry("quantity", RECORDS, _any(f"{_QUANTITY}|{_ABROAD}|count|amount", _OF_MONEY), VAGUE),
    # These say something else about a sale, and name neither an item nor its demand.
    Entry("aside", _BESIDE_ITEMS, _any(f"{_OF_MONEY}|money|currency|payment|tender"), VAGUE),
    Entry("aside", _BESIDE_ITEMS, _any(_A_PLACE), VAGUE, "place"),
    Entry("aside", _BESIDE_ITEMS, _any("customers?|client|cashier|employee|staff|user|supplier|vendor|gender"), VAGUE),
    Entry("aside", _BESIDE_ITEMS, _any("receipt|invoice|transactions?|ticket|order|till|register|channel"), VAGUE),
    Entry("aside", _BESIDE_ITEMS, _any("status|waste|country|city|region|notes?|comments?|remarks?|unnamed"), VAGUE),
    Entry("aside", _BESIDE_ITEMS, _any("weekday|day|hour|time|holidays?|weather|temperature|rain"), VAGUE),
    Entry("name", _BESIDE_ITEMS, _any(f"{_GOODS}|name", "total|count"), SOME),
]
