"""What the tests of `ScheduleBlock` share."""

import pyomo.environ as pyo

import pyomo_twowh as tw

SHOP = tw.Instance(demand=100, order_cost=50, owned_holding_cost=0.1, unit_cost=1)
DEPOT = SHOP.replace(rented_holding_cost=0.3)
DEMAND = [80, 120, 60, 200, 40, 90]


def minimised(model, objective, solver="highs"):
    """The least value, or None if there is no solution."""
    model.del_component("total")
    model.total = pyo.Objective(expr=objective)
    options = {"mip_rel_gap": 1e-9} if solver == "highs" else {}
    outcome = pyo.SolverFactory(solver).solve(model, options=options, load_solutions=False)
    if not pyo.check_optimal_termination(outcome):
        return None
    model.solutions.load_from(outcome)
    return pyo.value(model.total)


def alone(item, forecast, period=None):
    """The net cost that `schedule` finds, or None if there is no plan."""
    try:
        result = tw.schedule(item, forecast, period, gap=1e-9)
    except tw.SolveError:
        return None
    return net_cost(result)


def net_cost(result):
    return -result.objective_value if result.objective == "profit" else result.objective_value
