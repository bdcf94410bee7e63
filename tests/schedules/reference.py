"""The period model written out plainly, with one balance for each lot and period and one large constant.

It is slow and weak, and shares nothing with the product. It expects that every demand can be reached.
"""

from math import ceil, exp, inf

import numpy as np
import pyomo.environ as pyo

import pyomo_twowh as tw

TINY = 1e-9


def reference(item, table, length=1.0, on_hand=None, min_value=0):
    """The least net cost, or None if there is no plan. `table` has the demand and any other figures by period,
    and `on_hand` the units, age and time left of each lot of the opening stock."""
    n, m = len(table["demand"]), pyo.ConcreteModel()
    m.x, m.rows, money = pyo.VarList(within=pyo.NonNegativeReals), pyo.ConstraintList(), []

    def given(name, t):
        return table[name][t] if name in table else {"arrivals": 0, "can_deliver": 1}.get(name, vars(item).get(name))

    def new(domain=pyo.NonNegativeReals):
        (variable := m.x.add()).domain = domain
        return variable

    def pay(t, amount):
        money.append(exp((item.inflation_rate - item.discount_rate) * t * length) * amount)

    def hazard(w, age):
        rate = getattr(item, f"{w}_decay_rate")
        rate *= exp(-item.preservation_effect * (item.preservation_spend or 0)) if w == "rented" else 1
        return rate * max(0, age - getattr(item, f"{w}_fresh_time")) ** item.decay_shape

    def sell(t, age, units):
        earned = (item.objective == "profit") + item.interest_earned * max(item.credit_period - age, 0)
        pay(t, -given("price", t) * earned * units)

    places = ["owned"] + ["rented"] * (item.rented_holding_cost is not None)
    fixed = item.safety_stock + item.min_order_quantity + (item.pack_size or 0) + sum(table.get("arrivals", ()))
    fixed += min_value and 2 * min_value / min(table.get("unit_cost", [item.unit_cost]))
    big = 3 * (sum(table["demand"]) + fixed + max(dict(item.unit_cost_breaks), default=0))
    lead = ceil(item.lead_time / length - TINY)
    delivers, waiting, lots, from_stock = [new(pyo.Binary) for _ in range(n)], [[] for _ in range(n)], [], []
    if on_hand is None:
        on_hand = [(item.opening_stock, item.opening_age, item.shelf_life - item.opening_age)]
    room = given("owned_capacity", 0)
    for units, age, time_left in sorted(on_hand, key=lambda lot: (lot[2], -lot[1])):
        if time_left + TINY >= length:
            owned = min(units, room)
            room -= owned
            parts = {"owned": owned, "rented": units - owned}
            lots += [(w, age, time_left, part) for w, part in parts.items() if part]

    for t, demand in enumerate(table["demand"]):
        order, cost, rents = new(), given("unit_cost", t), new(pyo.Binary)
        m.rows.add(delivers[t] <= int(t >= lead and given("can_deliver", t)))
        m.rows.add(order <= min(big, item.max_order_quantity) * delivers[t])
        m.rows.add(order >= max(item.min_order_quantity, item.pack_size or 0) * delivers[t])
        if item.pack_size:
            m.rows.add(order == item.pack_size * new(pyo.NonNegativeIntegers))
        steps = [(0, cost), *((at, min(each, cost)) for at, each in item.unit_cost_breaks)]
        parts, chosen = [new() for _ in steps], [new(pyo.Binary) for _ in steps]
        m.rows.add(sum(parts) == order)
        m.rows.add(sum(chosen) <= 1)
        bill = 0
        for k, (at, each) in enumerate(steps):
            m.rows.add(parts[k] >= at * chosen[k])
            m.rows.add(parts[k] <= big * chosen[k])
            below = sum((steps[j + 1][0] - steps[j][0]) * (steps[j][1] - each) for j in range(k))
            bill += each * parts[k] + (below * chosen[k] if item.breaks_apply == "incremental" else 0)
            if min_value and k + 1 < len(steps):  # Nobody may pay more than the price, to reach the minimum.
                m.rows.add(parts[k] <= steps[k + 1][0] * (1 - 1e-6 * (item.breaks_apply == "all_units")))
        pay(t, bill)
        m.rows.add(bill >= min_value * delivers[t])
        stored, discarded = {w: new() for w in places}, new() if item.write_off else 0
        m.rows.add(order + given("arrivals", t) == sum(waiting[t]) + discarded + sum(stored.values()))
        m.rows.add(stored.get("rented", 0) <= big * rents)
        pay(t, given("order_cost", t) * delivers[t] + item.rented_fixed_cost * rents + item.decay_cost * discarded)
        pay(t, (item.preservation_spend or 0) * length)
        sell(t, 0, sum(waiting[t]))
        lots += [(w, 0.0, item.shelf_life, units) for w, units in stored.items()]
        for w in places:
            if given(f"{w}_capacity", t) < inf:
                m.rows.add(sum(units for place, *_, units in lots if place == w) <= given(f"{w}_capacity", t))

        met, left_over, kept = [], [], []
        for w, age, time_left, units in lots:
            sales, left = new(), new()
            m.rows.add(sales + left == units)
            sell(t, age, sales)
            holding = getattr(item, f"{w}_holding_cost") + getattr(item, f"{w}_holding_growth") * (age + length / 2)
            holding += cost * (item.holding_rate + item.interest_charged * (age >= item.credit_period - TINY))
            expires = 2 * length > time_left + TINY
            share = 0 if expires else exp(hazard(w, age) - hazard(w, age + length))
            pay(
                t,
                (holding * length + item.decay_cost * (1 - share)) * left
                + item.transfer_cost * sales * int(w == "rented"),
            )
            met.append(sales)
            left_over.append(left)
            kept += [] if expires else [(w, age + length, time_left - length, share * left)]
        lots, from_stock = kept, from_stock + met
        if t >= lead:
            m.rows.add(sum(left_over) >= item.safety_stock)
        for s in range(t + 1, n if item.shortages else 0):
            wait, units = (s - t) * length, new()
            share = (
                exp(-item.impatience * wait)
                if item.backlog_curve == "exponential"
                else 1 / (1 + item.impatience * wait)
            )
            share *= item.backlog_fraction
            m.rows.add(units <= demand * (1 if given("arrivals", s) else delivers[s]))
            pay(t, (share * item.backlog_cost * wait + (1 - share) * item.lost_sale_cost) * units)
            waiting[s].append(share * units)
            met.append(units)
        if item.shortages and (item.lost_sale_cost or item.objective == "profit"):
            met.append(new())
            pay(t, item.lost_sale_cost * met[-1])
        m.rows.add(sum(met) == demand)
        if (most := int(min(item.max_cycle_time / length + TINY, n))) <= t:
            window = range(t - most + 1, t + 1)
            m.rows.add(sum(delivers[s] + int(given("arrivals", s) > 0) for s in window) >= 1)
    m.rows.add(sum(from_stock) >= item.min_fill_rate * sum(table["demand"]))
    m.cost = pyo.Objective(expr=sum(money))
    options = {"mip_rel_gap": 1e-8, "mip_feasibility_tolerance": 1e-8, "time_limit": 20}
    found = pyo.SolverFactory("highs").solve(m, load_solutions=False, options=options)
    assert str(found.solver.termination_condition) in ("optimal", "infeasible")
    return found.problem.upper_bound if pyo.check_optimal_termination(found) else None


def draw(seed, count):
    """An item with a random mix of every feature, its figures by period, and the length of a period."""
    rng = np.random.default_rng(seed)
    length, level, cost = rng.choice([1, 0.5, 0.1]), 10 ** rng.uniform(0.5, 3), 10 ** rng.uniform(-1, 2)
    rate = rng.uniform(0.02, 0.2) / length
    order_cost = rate * length * cost * level * rng.uniform(0.05, 1.5)
    features = [
        {"owned_decay_rate": rate * rng.random(), "decay_cost": cost * rng.random()},
        {"rented_decay_rate": rate * rng.random()},
        {"owned_fresh_time": length * rng.uniform(0, 4)},
        {"owned_capacity": level * rng.uniform(0, 2.5)},
        {"rented_fixed_cost": order_cost * rng.random(), "transfer_cost": 0.05 * cost * rng.random()},
        {"shelf_life": length * rng.choice([1, 2, 2.5, 4, count - 3, count - 1, count])},
        {"pack_size": round(level * rng.uniform(0.4, 3), 1)},
        {"write_off": True},
        {"min_order_quantity": level * rng.uniform(0.5, 2)},
        {"unit_cost_breaks": {level: 0.95 * cost, level * rng.uniform(1.5, 4): cost * rng.uniform(0.6, 0.9)}},
        {"breaks_apply": "incremental"},
        {"opening_stock": level * rng.choice([0.5, 2, count]), "opening_age": length * rng.random()},
        {"objective": "profit"},
        {"credit_period": length * rng.choice([1, 2.5, 3]), "interest_earned": rate / 3, "interest_charged": rate / 2},
        {"discount_rate": rate * rng.random() / 3, "inflation_rate": rate * rng.random() / 3},
        {"holding_rate": rate / 2},
    ]
    rare = [
        {"decay_shape": 1.5},
        {"owned_holding_growth": rate * cost / length / 5},
        {"rented_capacity": level * rng.uniform(0, 2)},
        {"max_order_quantity": level * rng.uniform(1.5, 4)},
        {"max_cycle_time": length * rng.choice([1, 2, 3.5])},
        {"preservation_effect": 10 * length / order_cost, "preservation_spend": order_cost / length / 10},
        {"lead_time": length * rng.uniform(0, 2), "opening_stock": 5 * level},
        {"min_fill_rate": 0.9},
        {"backlog_curve": "exponential", "backlog_fraction": 0.8},
    ]
    shortages = [
        {},
        {"safety_stock": level * rng.random()},
        {"backlog_cost": 2 * rate * cost},
        {"backlog_cost": rate * cost, "lost_sale_cost": 1.5 * cost, "impatience": rng.choice([0.3 / length, inf])},
    ]
    values = {"demand": 1, "unit_cost": cost, "price": 1.5 * cost, "order_cost": order_cost}
    values |= {"owned_holding_cost": rate * cost, "rented_holding_cost": rate * cost * rng.uniform(0.8, 3)}
    for chance, choices in ((0.4, features), (0.15, rare)):
        for feature in choices:
            values |= feature if rng.random() < chance else {}
    table = {"demand": np.round(level * rng.uniform(0, 2, count) * (rng.random(count) < 0.8), 1)}
    by_period = {
        "arrivals": level * (rng.random(count) < 0.2),
        "can_deliver": rng.random(count) < np.linspace(1, 0.3, count),
        "order_cost": order_cost * rng.uniform(0, 2, count),
        "unit_cost": cost * rng.uniform(0.6, 1.4, count),
        "price": cost * rng.uniform(1, 2, count),
        "owned_capacity": level * np.sort(rng.uniform(0, 3, count)),
    }
    table |= {name: column for name, column in by_period.items() if rng.random() < 0.2}
    item = tw.Instance(**values | shortages[rng.integers(4)])
    return item, {name: column.tolist() for name, column in table.items()}, float(length)
