"""Donaldson's (1977) problem: demand grows as 900t over a horizon of 1, so the cycles get shorter.

Each cycle is a block with a horizon of its own, whose base demand is the rate at which the cycle begins.
"""

import pyomo.environ as pyo

import pyomo_twowh as tw

TREND = 900


def least_cost(orders: int) -> float:
    item = tw.Instance(
        demand=TREND / 2, demand_trend=TREND, order_cost=9, owned_holding_cost=2, horizon=1 / orders, cycles=1
    )
    m = pyo.ConcreteModel()
    m.length = pyo.Var(range(orders), bounds=(0.01, 1), initialize=1 / orders)
    m.whole_horizon = pyo.Constraint(expr=sum(m.length[:]) == 1)
    opening_demand = {cycle: TREND * sum(m.length[earlier] for earlier in range(cycle)) for cycle in range(orders)}
    m.cycle = tw.InventoryBlock(range(orders), instance=item, link={"horizon": m.length, "demand": opening_demand})
    m.total = pyo.Objective(expr=sum(m.cycle[:].net_cost))
    pyo.assert_optimal_termination(pyo.SolverFactory("twowh_ipopt").solve(m))
    return pyo.value(m.total)


for orders in (6, 7, 8):
    print(f"{orders} orders cost {least_cost(orders):.4f}")
