"""A dairy plant of limited output ships to three depots, and chooses which of their markets to serve in a peak."""

import pyomo.environ as pyo

import pyomo_twowh as tw

base = tw.Instance(
    demand=1,  # The forecast replaces it.
    objective="profit",
    price=2.0,
    unit_cost=1.0,
    order_cost=40,  # a truck
    pack_size=20,
    shelf_life=3,
    owned_decay_rate=0.02,
    owned_holding_cost=0.03,
    rented_holding_cost=0.08,
    owned_capacity=200,
)
depots = {"north": base, "city": base.replace(price=2.4, owned_capacity=150), "port": base.replace(price=1.7)}
market = {
    "north": [60, 70, 80, 190, 180, 60],
    "city": [90, 100, 110, 260, 280, 100],
    "port": [40, 40, 50, 130, 120, 40],
}
weeks = range(1, 7)

m = pyo.ConcreteModel()
# Each depot must sell half of what its market would take.
m.sold = pyo.Var(list(depots), weeks, bounds=lambda m, d, t: (market[d][t - 1] / 2, market[d][t - 1]))
m.depot = tw.ScheduleBlock(list(depots), instance=depots, demand=m.sold)
m.output = pyo.Constraint(weeks, rule=lambda m, t: sum(m.depot[d].order_quantity[t] for d in depots) <= 280)
m.total = pyo.Objective(expr=sum(m.depot[d].net_cost for d in depots))
pyo.assert_optimal_termination(pyo.SolverFactory("highs").solve(m))

for name, depot in m.depot.items():
    shipped = [round(pyo.value(depot.order_quantity[t])) for t in weeks]
    share = sum(m.sold[name, t].value for t in weeks) / sum(market[name])
    print(f"{name:6}ships {shipped}, and serves {share:.0%} of its market")
print(f"Profit {-pyo.value(m.total):,.2f}")
