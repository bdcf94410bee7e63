"""The decay rate θ is a decision: fresher stock sells more, and costs more to keep.

This is Table 5 of Yang, Chi, Zhou, Fan and Piramuthu (2020), doi 10.1016/j.dss.2020.113308.
"""

import pyomo.environ as pyo

import pyomo_twowh as tw

item = tw.Instance(demand=85, order_cost=50, owned_holding_cost=10, owned_decay_rate=0.5, decay_cost=10)

m = pyo.ConcreteModel()
m.decay = pyo.Var(bounds=(0, 1), initialize=0.5)
link = {"owned_decay_rate": m.decay, "demand": 100 - 25 * m.decay, "owned_holding_cost": 8 + 13 * (1 - m.decay) ** 2}
m.item = tw.InventoryBlock(instance=item, link=link)
m.total = pyo.Objective(expr=m.item.net_cost)
pyo.assert_optimal_termination(pyo.SolverFactory("twowh_ipopt").solve(m))

plan = tw.results(m).iloc[0]
print(f"Decay rate {m.decay.value:.3f}, cycle {plan['cycle_time']:.3f}, cost {plan['objective_value']:.1f}")
