"""Three sites choose the sizes of their own warehouses under one building budget, and rent for the overflow."""

import pyomo.environ as pyo

import pyomo_twowh as tw

base = tw.read_instance("dye_ouyang_hsieh").replace(fill_owned=False)
sites = {
    "north": base.replace(demand=600, rented_holding_cost=1.5),
    "city": base.replace(demand=2500, rented_holding_cost=3.0),
    "port": base.replace(demand=1200, rented_holding_cost=0.4),
}
building_cost = {"north": 8, "city": 20, "port": 10}  # for each unit of room

m = pyo.ConcreteModel()
m.size = pyo.Var(list(sites), bounds=(0, None), initialize=300)
m.site = tw.InventoryBlock(list(sites), instance=sites, link={"owned_capacity": m.size})
m.budget = pyo.Constraint(expr=sum(building_cost[s] * m.size[s] for s in sites) <= 12_000)
m.total = pyo.Objective(expr=sum(b.net_cost for b in m.site.values()))
pyo.assert_optimal_termination(pyo.SolverFactory("twowh_ipopt").solve(m))

print(tw.results(m)[["block", "owned_stock", "rented_stock", "objective_value"]].round(1))
