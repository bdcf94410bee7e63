"""The production rate is a decision: a faster line costs more to keep, and a slower one more for each unit."""

import pyomo.environ as pyo

import pyomo_twowh as tw

cheese = tw.Instance(
    demand=400, production_rate=800, order_cost=300, unit_cost=4, owned_holding_cost=0.2, owned_decay_rate=0.03
)

m = pyo.ConcreteModel()
m.rate = pyo.Var(bounds=(450, 3000), initialize=800)
labour = 900 / m.rate  # The crew is paid for the time that the line runs.
m.cheese = tw.InventoryBlock(instance=cheese, link={"production_rate": m.rate, "unit_cost": 3 + labour})
m.total = pyo.Objective(expr=m.cheese.net_cost + 0.25 * m.rate)
pyo.assert_optimal_termination(pyo.SolverFactory("twowh_ipopt").solve(m))

plan = tw.results(m).iloc[0]
run = f"{plan['order_quantity']:.0f} units in {plan['production_time']:.2f}, every {plan['cycle_time']:.2f}"
print(f"Rate {m.rate.value:.0f}: make {run}; cost {pyo.value(m.total):.1f}")
