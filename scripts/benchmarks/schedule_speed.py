"""Time schedules beside plain Pyomo models on HiGHS, with one thread each.

python scripts/benchmarks/schedule_speed.py plain
python scripts/benchmarks/schedule_speed.py shop --seconds 120
python scripts/benchmarks/schedule_speed.py years --seconds 120
python scripts/benchmarks/schedule_speed.py long
python scripts/benchmarks/schedule_speed.py together --items 50 --seconds 120 [--periods 13] [--plain-model]
"""

import argparse
import itertools
import time
import warnings
from math import exp, inf
from statistics import median
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.contrib.solver.solvers.highs import Highs

import pyomo_twowh as tw

Item = dict[str, Any]
ITEMS_OF_A_SUPPLIER = 10


def draw(rng: np.random.Generator, count: int, length: float = 1.0) -> tuple[Item, list[float]]:
    """An item whose unit of time is the week, and its seasonal, noisy demand in periods of that length."""

    def spread(low: float, high: float) -> float:
        return float(np.exp(rng.uniform(np.log(low), np.log(high))))

    rate, cycle, decay = spread(20, 2000), spread(1, 4), spread(0.003, 0.06)
    unit_cost = spread(300, 3000) / rate
    holding = unit_cost * spread(0.004, 0.03)
    item = {
        "unit_cost": unit_cost,
        "order_cost": (holding + decay * unit_cost) * rate * cycle**2 / 2,
        "owned_holding_cost": holding,
        "rented_holding_cost": holding * spread(1.3, 3),
        "owned_capacity": rate * cycle * spread(0.5, 1.3),
        "owned_decay_rate": decay,
        "decay_cost": 0.1 * unit_cost,
        "shelf_life": max(2, round(cycle * spread(1.2, 3))),
        "pack_size": round(rate * spread(0.05, 1.5)),
        "write_off": bool(rng.random() < 0.5),
        "unit_space": spread(30, 300) / rate,
    }
    season = 1 + 0.4 * np.sin(2 * np.pi * np.arange(count) * length / 26 + rng.uniform(0, 2 * np.pi))
    return item, np.round(rate * length * season * rng.lognormal(0, 0.25, count)).tolist()


def run_highs(model: Any, gap: float, seconds: float | None = None, threads: int | None = 1) -> tuple[float, float]:
    """The cost of the best plan, and the bound."""
    keywords = {"load_solutions": False, "raise_exception_on_nonoptimal_result": False}
    found = Highs().solve(model, rel_gap=gap, time_limit=seconds, threads=threads, **keywords)
    cost, bound = found.incumbent_objective, found.objective_bound
    return inf if cost is None else cost, -inf if bound is None else bound


def textbook(item: Item, demand: list[float]) -> float:
    """Lot sizing with one stock balance, in which an order is at most the demand still to come."""
    m, periods = pyo.ConcreteModel(), range(len(demand))
    m.order, m.stock = (pyo.Var(periods, within=pyo.NonNegativeReals) for _ in range(2))
    m.delivers = pyo.Var(periods, within=pyo.Binary)
    m.balance = pyo.Constraint(
        periods, rule=lambda m, t: m.stock[t] == (m.stock[t - 1] if t else 0) + m.order[t] - demand[t]
    )
    m.setup = pyo.Constraint(periods, rule=lambda m, t: m.order[t] <= sum(demand[t:]) * m.delivers[t])
    costs = (item["order_cost"] * m.delivers[t] + item["owned_holding_cost"] * m.stock[t] for t in periods)
    m.cost = pyo.Objective(expr=sum(costs))
    return run_highs(m, 1e-6)[0]


def plain_model(
    items: list[Item], forecast: list[list[float]], space: float = inf, joint: float = 0, length: float = 1
) -> Any:
    """One balance for each lot and period, and an order that is at most what its shelf life can sell."""
    m, periods = pyo.ConcreteModel(), range(len(forecast[0]))
    m.amounts, m.counts = pyo.VarList(within=pyo.NonNegativeReals), pyo.VarList(within=pyo.NonNegativeIntegers)
    m.switches, m.rows = pyo.VarList(within=pyo.Binary), pyo.ConstraintList()
    suppliers = dict.fromkeys(item.get("supplier") for item in items)
    comes = {(supplier, t): m.switches.add() for supplier in suppliers for t in periods}
    costs, used = [joint * sum(comes.values())], [0] * len(periods)
    for item, demand in zip(items, forecast, strict=True):
        life, kept = round(item["shelf_life"] / length), exp(-item["owned_decay_rate"] * length)
        sold, owned = [0] * len(periods), [0] * len(periods)
        for s in periods:
            delivers, order = m.switches.add(), item["pack_size"] * m.counts.add()
            lots = {w: m.amounts.add() for w in ("owned", "rented") if w == "owned" or item.get("rented_capacity", 1)}
            discarded = m.amounts.add() if item["write_off"] else 0
            most = sum(demand[s : s + life]) / kept**life + item["pack_size"]
            m.rows.add(order <= most * delivers)
            m.rows.add(order == sum(lots.values()) + discarded)
            m.rows.add(delivers <= comes[item.get("supplier"), s])
            costs.append(item["order_cost"] * delivers + item["unit_cost"] * order + item["decay_cost"] * discarded)
            if "rented" in lots and item.get("rented_fixed_cost"):
                m.rows.add(lots["rented"] <= most * (rents := m.switches.add()))
                costs.append(item["rented_fixed_cost"] * rents)
            for warehouse, units in lots.items():
                for t in periods[s : s + life]:
                    sales, left = m.amounts.add(), m.amounts.add()
                    m.rows.add(sales + left == units)
                    sold[t] += sales
                    owned[t] += units if warehouse == "owned" else 0
                    wasted = 1 if t == s + life - 1 else 1 - kept
                    costs.append((item[f"{warehouse}_holding_cost"] * length + item["decay_cost"] * wasted) * left)
                    costs.append(item.get("transfer_cost", 0) * sales if warehouse == "rented" else 0)
                    units = kept * left
        for t in periods:
            m.rows.add(sold[t] == demand[t])
            if "owned_capacity" in item:
                m.rows.add(owned[t] <= item["owned_capacity"])
            used[t] += item["unit_space"] * owned[t]
    for t in periods if space < inf else ():
        m.rows.add(used[t] <= space)
    m.cost = pyo.Objective(expr=sum(costs))
    return m


def plain(_: argparse.Namespace) -> None:
    rng = np.random.default_rng(0)
    drawn = [draw(rng, 26) for _ in range(200)]
    items = [
        {"name": f"sku{at}", "order_cost": item["order_cost"], "owned_holding_cost": item["owned_holding_cost"]}
        for at, (item, _) in enumerate(drawn)
    ]
    forecast = {f"sku{at}": demand for at, (_, demand) in enumerate(drawn)}
    start = time.process_time()
    ours = tw.schedule(items, forecast).items["objective_value"]
    middle = time.process_time()
    theirs = [textbook(item, demand) for item, demand in drawn]
    end = time.process_time()
    np.testing.assert_allclose(ours, theirs, rtol=2e-6)
    print(f"200 items of 26 periods: {middle - start:.1f} s, and {end - middle:.1f} s by the textbook's model")


def _with_and_without_recursion(title: str, items: list[Item], forecast: dict[str, Any], seconds: float) -> None:
    for name, solver in (("as it comes", None), ("by branch and bound alone", "highs")):
        start = time.process_time()
        found = tw.schedule(items, forecast, solver=solver, time_limit=seconds).items
        proved = (found["status"] == "optimal").sum()
        cost = found["objective_value"].sum()
        print(f"{title}, {name}: {time.process_time() - start:.2f} s, {proved} proved, cost {cost:,.2f}", flush=True)


def shop(options: argparse.Namespace) -> None:
    """A month of days, with packs, shelf lives, lost sales and write-offs."""
    rng = np.random.default_rng(0)
    terms = {"unit_cost": 1.35, "order_cost": 3, "owned_holding_cost": 0.006, "lead_time": 1, "write_off": True}
    terms |= {"lost_sale_cost": 3, "backlog_fraction": 0}
    items, forecast = [], {}
    for at, rate in enumerate(np.exp(rng.uniform(np.log(3), np.log(60), 40))):
        sizes = {"pack_size": 12 if rate > 30 else 6, "opening_stock": round(1.5 * rate)}
        items.append(terms | sizes | {"name": f"sku{at}", "shelf_life": rng.choice([2, 3, 5, 7, 14])})
        forecast[f"sku{at}"] = rng.gamma(6, rate / 6, 28).tolist()
    _with_and_without_recursion("40 items of 28 days", items, forecast, options.seconds)


def years(options: argparse.Namespace) -> None:
    """Plain lot sizing over the most periods that are allowed."""
    rng = np.random.default_rng(0)
    drawn = {f"sku{at}": draw(rng, 1000) for at in range(5)}
    costs = ("order_cost", "owned_holding_cost")
    items = [{"name": name} | {cost: item[cost] for cost in costs} for name, (item, _) in drawn.items()]
    forecast = {name: demand for name, (_, demand) in drawn.items()}
    _with_and_without_recursion("5 items of 1,000 periods", items, forecast, options.seconds)


def long(options: argparse.Namespace) -> None:
    """Each of some items to a gap of 0.1%, within a time limit."""

    def ours(item: Item, demand: list[float], length: float) -> float:
        return tw.schedule(tw.Instance(demand=1, **item), demand, length, gap=1e-3, time_limit=options.seconds).gap

    def theirs(item: Item, demand: list[float], length: float) -> float:
        cost, bound = run_highs(plain_model([item], [demand], length=length), 1e-3, options.seconds)
        return 1 - bound / cost if cost < inf else inf

    def ours_with_more(item: Item, demand: list[float], length: float) -> float:
        """One feature more, of those that loosen the bound of the dynamic program or rule it out."""
        features = (
            {"rented_decay_rate": item["owned_decay_rate"] / 3},
            {"owned_fresh_time": 1},
            {"rented_fixed_cost": 0.3 * item["order_cost"], "transfer_cost": 0.01 * item["unit_cost"]},
            {"backlog_cost": 0.2 * item["unit_cost"], "lost_sale_cost": 2 * item["unit_cost"], "impatience": 0.5},
        )
        return ours(item | features[next(turns) % len(features)], demand, length)

    turns, runs = itertools.count(), {"schedule": ours, "plain model": theirs, "one feature more": ours_with_more}
    for count, length, items in ((13, 1, 12), (52, 1, 12), (365, 1 / 7, 4)):
        rng = np.random.default_rng(count)
        drawn = [draw(rng, count, length) for _ in range(items)]
        for name, run in runs.items():
            seconds, gaps = [], []
            for item, demand in drawn:
                start = time.process_time()
                gaps.append(run(item, demand, length))
                seconds.append(time.process_time() - start)
            print(
                f"{count} periods, {name}: {sum(gap <= 1e-3 for gap in gaps)} of {items} reach 0.1%; median "
                f"{median(seconds):.2f} s, longest {max(seconds):.1f} s; median gap {median(gaps):.2%}, "
                f"widest {max(gaps):.2%}",
                flush=True,
            )


def together(options: argparse.Namespace) -> None:
    """The space is 60% of the items' own capacities. Renting is dear, and a fifth of the items cannot rent."""
    rng = np.random.default_rng(1)
    items, forecast = map(list, zip(*(draw(rng, options.periods) for _ in range(options.items)), strict=True))
    space = 0.6 * sum(item.pop("owned_capacity") * item["unit_space"] for item in items)
    joint = 5 * median(item["order_cost"] for item in items)
    for at, item in enumerate(items):
        item |= {
            "name": f"sku{at}",
            "supplier": at // ITEMS_OF_A_SUPPLIER,
            "rented_capacity": 0 if at % 5 == 0 else inf,
            "rented_holding_cost": 2 * item["rented_holding_cost"],
            "rented_fixed_cost": 0.3 * item["order_cost"] * (at % 3 == 0),
            "transfer_cost": 0.04 * item["unit_cost"],
        }
    start = time.process_time()
    if options.plain_model:
        cost, bound = run_highs(plain_model(items, forecast, space, joint), 1e-6, options.seconds)
    else:
        by_name = {item["name"]: demand for item, demand in zip(items, forecast, strict=True)}
        found = tw.schedule(items, by_name, 1, space, joint, "supplier", time_limit=options.seconds, progress=print)
        cost, bound, full = found.objective_value, found.bound, (found.periods["share_used"] > 0.999).sum()
        print(f"The space is full in {full} periods, and planning together gains {found.gain:,.0f}.")
    least = sum(item["unit_cost"] * sum(demand) for item, demand in zip(items, forecast, strict=True))
    gaps = f"gap {1 - bound / cost:.2%}, net of purchases {(cost - bound) / (cost - least):.2%}"
    print(f"Cost {cost:,.0f}, bound {bound:,.0f}, {gaps if cost < inf else 'no plan'}")
    print(f"{time.process_time() - start:.0f} s of CPU")


if __name__ == "__main__":
    parts = {"plain": plain, "shop": shop, "years": years, "long": long, "together": together}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("part", choices=parts)
    parser.add_argument("--items", type=int, default=50)
    parser.add_argument("--periods", type=int, default=13)
    parser.add_argument("--seconds", type=float, default=10)
    parser.add_argument("--plain-model", action="store_true", help="give the items together to HiGHS alone")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", tw.PlanWarning)
    parts[arguments.part](arguments)
