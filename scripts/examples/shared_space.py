"""Four items share one warehouse, and nothing can be rented. The data are those of the Pyomo MO-book's EOQ example."""

import pyomo.environ as pyo

import pyomo_twowh as tw

items = {
    "A": tw.Instance(order_cost=200, demand=1300, owned_holding_cost=1.0, unit_space=3),
    "B": tw.Instance(order_cost=250, demand=700, owned_holding_cost=2.8, unit_space=8),
    "C": tw.Instance(order_cost=200, demand=500, owned_holding_cost=1.2, unit_space=5),
    "D": tw.Instance(order_cost=180, demand=2000, owned_holding_cost=0.8, unit_space=3),
}

m = pyo.ConcreteModel()
m.item = tw.InventoryBlock(list(items), instance=items)
m.space = pyo.Constraint(expr=sum(b.space_used for b in m.item.values()) <= 4000)
m.total = pyo.Objective(expr=sum(b.net_cost for b in m.item.values()))
m.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
pyo.assert_optimal_termination(pyo.SolverFactory("twowh_ipopt").solve(m))

print(tw.results(m)[["block", "order_quantity", "objective_value"]].round(1))
print(f"Cost {pyo.value(m.total):.4f}; one more unit of space saves {-m.dual[m.space]:.4f}")
