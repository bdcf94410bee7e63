"""A depot ships a lot to its shop n times in each of its own cycles, as in Schwarz (1973) and Goyal (1976).

Each block has its echelon holding cost. With the full cost, the depot would pay for stock that it has already shipped.
"""

from math import sqrt

import pyomo.environ as pyo

import pyomo_twowh as tw

DEMAND, SHOP_ORDER, DEPOT_ORDER, SHOP_HOLDING, DEPOT_HOLDING = 1000, 25, 400, 5, 2

m = pyo.ConcreteModel()
m.shop = tw.InventoryBlock(
    instance=tw.Instance(demand=DEMAND, order_cost=SHOP_ORDER, owned_holding_cost=SHOP_HOLDING - DEPOT_HOLDING)
)
m.depot = tw.InventoryBlock(
    instance=tw.Instance(demand=DEMAND, order_cost=DEPOT_ORDER, owned_holding_cost=DEPOT_HOLDING)
)
m.lots = pyo.Var(within=pyo.Integers, bounds=(1, 20))
m.nested = pyo.Constraint(expr=m.depot.cycle_time == m.lots * m.shop.cycle_time)
m.total = pyo.Objective(expr=m.shop.net_cost + m.depot.net_cost)
pyo.assert_optimal_termination(pyo.SolverFactory("twowh").solve(m))

known = min(
    sqrt(2 * DEMAND * (SHOP_ORDER + DEPOT_ORDER / n) * (SHOP_HOLDING + (n - 1) * DEPOT_HOLDING)) for n in range(1, 21)
)
print(f"{m.lots.value:.0f} lots of {pyo.value(m.shop.order_quantity):.1f} cost {pyo.value(m.total):.2f}")
print(f"The closed form gives {known:.2f}")
