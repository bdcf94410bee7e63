"""A two-stage model: a shop sizes its cold room and places its first order, and only then learns the weather."""

import pyomo.environ as pyo

import pyomo_twowh as tw

berries = tw.Instance(
    demand=100,
    unit_cost=1.0,
    order_cost=50,
    pack_size=10,
    shelf_life=2,
    owned_holding_cost=0.1,
    rented_holding_cost=0.3,
    transfer_cost=0.4,
    lost_sale_cost=4,
    backlog_fraction=0,
)
demand = {"rain": [20, 20, 30, 20], "cloud": [80, 90, 90, 70], "sun": [200, 220, 180, 160]}
chance = {"rain": 0.3, "cloud": 0.4, "sun": 0.3}
ROOM_COST = 0.5  # for each unit of room, over all the periods

m = pyo.ConcreteModel()
m.room = pyo.Var(bounds=(0, 500))
m.first_order = pyo.Var(within=pyo.NonNegativeReals)
m.shop = tw.ScheduleBlock(list(demand), instance=berries, demand=demand, link={"owned_capacity": m.room})
m.same_start = pyo.Constraint(list(demand), rule=lambda m, weather: m.shop[weather].order_quantity[1] == m.first_order)
expected_cost = sum(chance[weather] * m.shop[weather].net_cost for weather in demand)
m.total = pyo.Objective(expr=ROOM_COST * m.room + expected_cost)
pyo.assert_optimal_termination(pyo.SolverFactory("highs").solve(m))

print(f"Room for {m.room.value:.0f}, a first order of {m.first_order.value:.0f}, expected cost {m.total():.2f}")
items = tw.schedule_results(m).items
print(items[["name", "cost", "units_ordered", "units_lost", "units_expired"]].round(2).to_string(index=False))
