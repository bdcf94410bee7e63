"""The selling price is a decision, and demand falls as it rises."""

import pyomo.environ as pyo

import pyomo_twowh as tw

item = tw.read_instance("dye_ouyang_hsieh")

m = pyo.ConcreteModel()
m.price = pyo.Var(bounds=(10, 24), initialize=15)
m.item = tw.InventoryBlock(instance=item, link={"price": m.price, "demand": 2500 - 100 * m.price})
m.loss = pyo.Objective(expr=m.item.net_cost)
pyo.assert_optimal_termination(pyo.SolverFactory("twowh_bonmin").solve(m))

plan = tw.results(m).iloc[0]
print(f"Price {m.price.value:.2f}, order {plan['order_quantity']:.1f}, profit {plan['objective_value']:.2f}")
