"""Which depots to open, and which customers each one serves. A closed depot's block is idle."""

from collections.abc import Mapping
from typing import Any

import pyomo.environ as pyo

import pyomo_twowh as tw


def network(
    item: tw.Instance,
    opening: Mapping[str, float],
    demand: Mapping[str, float],
    haulage: Mapping[Any, float],
    formulation: str = "reduced",
) -> pyo.ConcreteModel:
    """`opening` is each depot's cost per unit time, and `haulage[depot, customer]` that of moving a unit."""
    depots, customers = list(opening), list(demand)
    m = pyo.ConcreteModel()
    m.open = pyo.Var(depots, within=pyo.Binary, initialize=1)
    m.serves = pyo.Var(depots, customers, within=pyo.Binary, initialize=0)
    m.served = pyo.Constraint(customers, rule=lambda m, c: sum(m.serves[:, c]) == 1)
    m.only_if_open = pyo.Constraint(depots, customers, rule=lambda m, d, c: m.serves[d, c] <= m.open[d])
    m.only_if_used = pyo.Constraint(depots, rule=lambda m, d: m.open[d] <= sum(m.serves[d, :]))
    m.load_on = pyo.Expression(depots, rule=lambda m, d: sum(demand[c] * m.serves[d, c] for c in customers))
    m.depot = tw.InventoryBlock(
        depots, instance=item, link={"demand": m.load_on}, active=m.open, formulation=formulation
    )
    m.total = pyo.Objective(
        expr=sum(opening[d] * m.open[d] + m.depot[d].net_cost for d in depots)
        + sum(haulage[d, c] * demand[c] * m.serves[d, c] for d, c in m.serves)
    )
    return m


milk = tw.Instance(demand=500, order_cost=100, owned_holding_cost=0.5, owned_decay_rate=0.1, decay_cost=2)
opening = {"north": 120, "centre": 260, "south": 110}
demand = {"a": 400, "b": 300, "c": 350, "d": 450}
rates = {"north": [0.1, 0.2, 1.1, 1.3], "centre": [0.6, 0.5, 0.5, 0.6], "south": [1.2, 1.0, 0.2, 0.1]}
haulage = {(depot, customer): rate for depot in rates for customer, rate in zip(demand, rates[depot], strict=True)}

if __name__ == "__main__":
    m = network(milk, opening, demand, haulage)
    pyo.assert_optimal_termination(pyo.SolverFactory("twowh").solve(m))
    print(tw.results(m)[["block", "status", "order_quantity", "objective_value"]].round(1))
