"""Fish comes through a port and a depot to three shops. The host decides which of two depots to open.

A site has one supplier, so each shop appears once for each depot, and the host switches on one of the two.
"""

import pyomo.environ as pyo

import pyomo_twowh as tw

DEMAND = {"harbour": [40, 55, 35, 60, 80, 45], "centre": [90, 70, 85, 120, 140, 60], "hills": [20, 25, 20, 30, 45, 15]}
FREIGHT = {
    "coast": {"harbour": 0.05, "centre": 0.25, "hills": 0.9},
    "inland": {"harbour": 0.7, "centre": 0.2, "hills": 0.12},
}
OPENING_COST = {"coast": 70, "inland": 60}

fish = tw.Instance(
    demand=200, order_cost=0, owned_holding_cost=0.05, shelf_life=4, owned_decay_rate=0.03, decay_cost=0.5
)
routes = {f"{shop} from {depot}": (shop, depot) for depot in FREIGHT for shop in DEMAND}
sites = {"port": fish.replace(order_cost=120, unit_cost=4)}
sites |= {depot: fish.replace(order_cost=25, unit_cost=0.1, shelf_life=3) for depot in FREIGHT}
sites |= {
    route: fish.replace(order_cost=8, unit_cost=FREIGHT[depot][shop], owned_holding_cost=0.15)
    for route, (shop, depot) in routes.items()
}

m = pyo.ConcreteModel()
m.open = pyo.Var(list(sites), within=pyo.Binary)
m.site = tw.ScheduleBlock(
    list(sites),
    instance=sites,
    demand={route: DEMAND[shop] for route, (shop, _) in routes.items()},
    supplied_by={route: depot for route, (_, depot) in routes.items()} | dict.fromkeys(FREIGHT, "port"),
    active=m.open,
)
m.served = pyo.Constraint(list(DEMAND), rule=lambda m, shop: sum(m.open[f"{shop} from {d}"] for d in FREIGHT) == 1)
m.total = pyo.Objective(expr=sum(m.site[:].net_cost) + sum(cost * m.open[d] for d, cost in OPENING_COST.items()))
pyo.assert_optimal_termination(pyo.SolverFactory("highs").solve(m, options={"mip_rel_gap": 1e-6}))

ledger = tw.schedule_results(m).ledger
for route in (route for route in routes if m.open[route].value > 0.5):
    oldest = ledger.loc[ledger["name"] == m.site[route].name, "age_sold"].max()
    print(f"{route}, with fish of a mean age up to {oldest:.0f}")
print(f"Cost {pyo.value(m.total):,.2f}")
