"""Risk pooling: a region can be served by its own depot or by the hub, where independent swings partly cancel."""

import pyomo.environ as pyo

import pyomo_twowh as tw

item = tw.Instance(
    demand=400, demand_sd=120, lead_time=2, order_cost=20, owned_holding_cost=0.5, owned_decay_rate=0.05, decay_cost=3
)
demand = {"east": 300, "west": 350, "island": 250}
swing = {"east": 110, "west": 130, "island": 60}
haulage = {"east": 0.1, "west": 0.15, "island": 0.9}  # from the hub, for each unit
hub_demand, hub_swing = 500, 150  # of the hub's own region

m = pyo.ConcreteModel()
m.local = pyo.Var(list(demand), within=pyo.Binary, initialize=0)
m.depot = tw.InventoryBlock(
    list(demand), instance={r: item.replace(demand=demand[r], demand_sd=swing[r]) for r in demand}, active=m.local
)
m.pooled = pyo.Expression(expr=hub_demand + sum(demand[r] * (1 - m.local[r]) for r in demand))
m.swing = pyo.Expression(expr=pyo.sqrt(hub_swing**2 + sum(swing[r] ** 2 * (1 - m.local[r]) for r in demand)))
m.hub = tw.InventoryBlock(instance=item, link={"demand": m.pooled, "demand_sd": m.swing})
m.total = pyo.Objective(
    expr=m.hub.net_cost + sum(m.depot[r].net_cost + haulage[r] * demand[r] * (1 - m.local[r]) for r in demand)
)
pyo.assert_optimal_termination(pyo.SolverFactory("twowh_bonmin").solve(m))

print(tw.results(m)[["block", "status", "safety_stock", "reorder_point"]].round(1))
