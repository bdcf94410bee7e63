"""A distribution network as a textbook's MILP, with one balance for each site, age, period and warehouse.

It shares no code with the package, and reads each site as a dictionary of parameters. Periods have the length 1.
"""

from collections import defaultdict
from math import exp, inf
from typing import Any

import pyomo.environ as pyo

Site = dict[str, Any]


def plain_model(
    sites: dict[str, Site],
    demand: dict[str, list[float]],
    supplied_by: dict[str, str],
    *,
    keeps_age: bool = True,
    room: float = 3,
) -> pyo.ConcreteModel:
    """An order is at most `room` times all that could be needed. Without `keeps_age`, goods are new at each site."""
    m = pyo.ConcreteModel()
    count = len(next(iter(demand.values())))
    periods = range(1, count + 1)
    least = sum(
        max(site.get("pack_size", 0), site.get("min_order_quantity", 0))
        + site.get("opening_stock", 0)
        + site.get("safety_stock", 0)
        for site in sites.values()
    )
    most = room * (sum(map(sum, demand.values())) + count * least)
    m.x, m.rows = pyo.VarList(within=pyo.NonNegativeReals), pyo.ConstraintList()
    m.order = pyo.Var(list(sites), periods, within=pyo.NonNegativeReals)
    m.delivers = pyo.Var(list(sites), periods, within=pyo.Binary)
    m.packs = pyo.Var(list(sites), periods, within=pyo.NonNegativeIntegers)
    m.stock = pyo.Expression(list(sites), periods, initialize=0)
    oldest = count + max(site.get("opening_age", 0) for site in sites.values())
    sent, taken, costs = defaultdict(list), defaultdict(list), []

    for name, site in sites.items():
        get, supplier = defaultdict(float, site).__getitem__, supplied_by.get(name)
        ages = range(int(min(site.get("shelf_life", inf), oldest)))
        places = ["owned", "rented"] if "rented_holding_cost" in site else ["owned"]
        lead = int(get("lead_time"))
        owned = min(get("opening_stock"), site.get("owned_capacity", inf))
        opening = {"owned": owned, "rented": get("opening_stock") - owned}
        kept = {(place, int(get("opening_age"))): opening[place] for place in places}
        for t in periods:
            order, delivers = m.order[name, t], m.delivers[name, t]
            m.rows.add(order <= most * delivers * int(t > lead))
            m.rows.add(order >= get("min_order_quantity") * delivers)
            if get("pack_size"):
                m.rows.add(order == site["pack_size"] * m.packs[name, t])
            costs += [site["order_cost"] * delivers, get("unit_cost") * order]
            arriving = [0] if supplier is None or not keeps_age else [age for age in ages if age >= lead]
            put = {(place, age): m.x.add() for place in places for age in arriving}
            m.rows.add(order == sum(put.values()))
            for (_, age), units in put.items() if supplier is not None and t > lead else ():
                taken[supplier, t - lead, age - lead if keeps_age else None].append(units)
            sold, left, older = [], [], {}
            for place in places:
                on_hand = {age: kept.get((place, age), 0) + put.get((place, age), 0) for age in ages}
                level = m.x.add()
                m.rows.add(level == sum(on_hand.values()))
                level.setub(site.get(f"{place}_capacity"))
                if place == "owned":
                    m.stock[name, t] = level
                rate = site.get(f"{place}_decay_rate", get("owned_decay_rate"))
                for age, units in on_hand.items():
                    sales, shipped, rest = m.x.add(), m.x.add(), m.x.add()
                    m.rows.add(sales + shipped + rest == units)
                    sent[name, t, age if keeps_age else None].append(shipped)
                    survival = exp(-rate) * (age + 2 <= site.get("shelf_life", inf))
                    holding = site[f"{place}_holding_cost"] + get(f"{place}_holding_growth") * (age + 0.5)
                    costs += [(holding + get("decay_cost") * (1 - survival)) * rest]
                    costs += [get("transfer_cost") * (place == "rented") * (sales + shipped)]
                    older[place, age + 1] = survival * rest
                    sold.append(sales)
                    left.append(rest)
            kept, lost = older, m.x.add()
            lost.setub(None if get("lost_sale_cost") else 0)
            m.rows.add(sum(sold) + lost == demand.get(name, [0] * count)[t - 1])
            m.rows.add(sum(left) >= get("safety_stock"))
            costs.append(get("lost_sale_cost") * lost)
    for key in {*sent, *taken}:
        m.rows.add(sum(sent[key]) == sum(taken[key]))
    m.total = pyo.Objective(expr=sum(costs))
    return m
