"""Try to catch `ScheduleBlock` out in random hosts, against a plain MILP that shares no code with it.

    python scripts/benchmarks/network_trial.py [COUNT] [FIRST SEED]

Each cost is drawn separately over three orders of magnitude. The blocks then get other units of goods, by up to a
factor of 10,000, and are solved with HiGHS's default tolerances. A host may force an order, or share a limit on stock.
"""

import sys
import warnings
from collections import Counter
from itertools import pairwise
from math import inf

import numpy as np
import pyomo.environ as pyo
from plain_network import Site, plain_model

import pyomo_twowh as tw
from pyomo_twowh.parameters import note

KINDS = ("network", "chain", "changed parameters")


def draw(rng: np.random.Generator, kind: str) -> tuple[dict[str, Site], dict[str, list[float]], dict[str, str]]:
    def spread(low: float, high: float) -> float:
        return float(f"{np.exp(rng.uniform(np.log(low), np.log(high))):.3g}")

    names, count = list("abcdef"[: rng.integers(2, 7 if kind == "chain" else 5)]), int(rng.integers(3, 7))
    supplied_by = (
        dict(pairwise(names))
        if kind == "chain"
        else {name: str(rng.choice(names[at + 1 :])) for at, name in enumerate(names[:-1])}
    )
    sites, demand = {}, {}
    for name in names:
        site = {
            "demand": 50,
            "order_cost": spread(1, 1000),
            "owned_holding_cost": spread(0.005, 5),
            "unit_cost": spread(0.01, 10),
        }
        features = [
            {"shelf_life": int(rng.integers(2, 6))},
            {"owned_decay_rate": spread(0.003, 0.3), "decay_cost": spread(0.01, 10)},
            {"owned_holding_growth": spread(0.003, 1)},
            {
                "owned_capacity": spread(20, 200),
                "rented_holding_cost": spread(0.005, 5),
                "transfer_cost": spread(0.003, 1),
            },
            {"pack_size": round(spread(5, 100))},
            {"min_order_quantity": spread(20, 300)},
            {"lead_time": int(kind != "chain")},
            {"opening_stock": spread(10, 300), "opening_age": int(rng.integers(2))},
        ]
        for feature in features:
            site |= feature if rng.random() < 0.3 else {}
        if name not in supplied_by.values() or (kind != "chain" and rng.random() < 0.3):
            demand[name] = [round(spread(5, 150)) * int(rng.random() < 0.9) for _ in range(count)]
            site |= {"lost_sale_cost": spread(0.3, 300), "impatience": inf} if rng.random() < 0.5 else {}
        sites[name] = site
    return sites, demand, supplied_by


def instance_of(site: Site, units: float) -> tw.Instance:
    powers = {name: note(name, "unit").startswith("units") - ("/unit" in note(name, "unit")) for name in site}
    return tw.Instance(**{name: value * units ** powers[name] for name, value in site.items()})


def least_cost(m: pyo.ConcreteModel) -> float:
    outcome = pyo.SolverFactory("highs").solve(m, load_solutions=False, options={"mip_rel_gap": 1e-7})
    if not pyo.check_optimal_termination(outcome):
        return inf
    m.solutions.load_from(outcome)
    return pyo.value(m.total)


def trial(seed: int) -> tuple[str, str]:
    rng, kind = np.random.default_rng(seed), KINDS[seed % len(KINDS)]
    sites, demand, supplied_by = draw(rng, kind)
    units, formulation = 10.0 ** rng.integers(-2, 5), str(rng.choice(["reduced", "full"]))
    items = {name: instance_of(site, units) for name, site in sites.items()}
    amounts = {(name, t): units * each for name in demand for t, each in enumerate(demand[name], start=1)}
    m = pyo.ConcreteModel()
    if kind == "chain":
        blocks, wanted = {}, [amounts[key] for key in amounts]
        for name, item in items.items():
            m.add_component(name, tw.ScheduleBlock(instance=item, demand=wanted, formulation=formulation))
            blocks[name], wanted = m.component(name), m.component(name).order_quantity
    else:
        link = {}
        if kind == "changed parameters":
            m.demand = pyo.Param(list(amounts), mutable=True, initialize=dict.fromkeys(amounts, 50 * units))
            m.cost = pyo.Param(list(sites), mutable=True, initialize=1)
            link = {"order_cost": m.cost}
        m.site = blocks = tw.ScheduleBlock(
            list(sites),
            instance=items,
            demand=m.demand if link else amounts,
            link=link,
            supplied_by=supplied_by,
            formulation=formulation,
        )
        if link:
            m.demand.store_values(amounts)
            m.cost.store_values({name: site["order_cost"] for name, site in sites.items()})
    m.total = pyo.Objective(expr=sum(block.net_cost for block in blocks.values()))
    plain = plain_model(sites, demand, supplied_by, keeps_age=kind != "chain", room=10)
    if rng.random() < 0.3:
        name, order = str(rng.choice(list(sites))), rng.uniform(10, 400)
        m.forced = pyo.Constraint(expr=blocks[name].order_quantity[3] >= units * order)
        plain.rows.add(plain.order[name, 3] >= order)
    if rng.random() < 0.3 and not any("opening_stock" in site for site in sites.values()):
        space = rng.uniform(100, 500)
        m.space = pyo.Constraint(expr=sum(block.owned_stock[2] for block in blocks.values()) <= units * space)
        plain.rows.add(sum(plain.stock[:, 2]) <= space)
    try:
        found, known = least_cost(m), least_cost(plain)
    except tw.InputError:
        return kind, "told to build again"
    result = tw.schedule_results(m) if found < inf else None
    if result and result.status != "feasible":
        return kind, f"WRONG: {result.message}"
    if known == inf:  # The plain model has no rule for demand that nothing can reach.
        return (
            kind,
            "infeasible"
            if not result
            else "loses what nothing reaches"
            if "reported as lost" in result.message
            else "WRONG: a plan",
        )
    return kind, "optimal" if abs(found - known) <= 1e-5 * known else f"WRONG: {found:g} for {known:g}"


if __name__ == "__main__":
    count, first = (*map(int, sys.argv[1:]), 0)[:2] if sys.argv[1:] else (300, 0)
    warnings.simplefilter("ignore", tw.PlanWarning)
    tally = Counter()
    for seed in range(first, first + count):
        kind, outcome = trial(seed)
        tally[kind, outcome.partition(":")[0]] += 1
        if outcome.startswith("WRONG"):
            print(seed, kind, outcome, flush=True)
    for key, number in sorted(tally.items()):
        print(*key, number, sep=" | ")
