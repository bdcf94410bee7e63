"""No wrong schedule is called optimal, however far apart its numbers lie."""

import shutil

import numpy as np
import pytest
from schedule_trial import FAMILIES, trial

import pyomo_twowh as tw
from pyomo_twowh.runtime.clock import Clock
from pyomo_twowh.schedules.checks.replay import BrokenLimitError, replay
from pyomo_twowh.schedules.problem import Decisions, Problem, Sharing
from pyomo_twowh.schedules.search.milp import highs, solver_plan
from pyomo_twowh.schedules.search.milp.task_model import TaskModel
from tests.schedules.reference import draw, reference
from tests.schedules.test_schedule import PLAIN, RISING, net_cost


def installed(solver, program):
    return pytest.param(solver, marks=pytest.mark.skipif(not shutil.which(program), reason=f"needs {program}"))


SOLVERS = [None, "highs", "appsi_highs", installed("cbc", "cbc"), installed("glpk", "glpsol")]


@pytest.mark.parametrize("solver", SOLVERS[:2])
@pytest.mark.parametrize(
    ("unit", "backlog_cost", "periods", "cost"),
    [(1e4, 100, 26, 1210), (1e4, 1000, 26, 1210), (1e4, 10, 52, 2390), (1e5, 1e6, 26, 1300)],
)
def test_a_high_shortage_cost_does_not_hide_the_real_costs(unit, backlog_cost, periods, cost, solver):
    item = tw.Instance(demand=unit, order_cost=50, owned_holding_cost=0.002, backlog_cost=backlog_cost)
    result = tw.schedule(item, [unit * (1 + 7 * t % 9) for t in range(periods)], solver=solver)
    assert (result.status, result.objective_value) == ("optimal", pytest.approx(cost))


WIDE_PACKS = [
    (10_000, [2, 0, 2, 609, 0, 4e8, 2, 673, 0, 1e8, 0, 2], 33_284),
    (100, [3, 1, 4e7, 4e7], 321),
    (20, [8e7, 5, 5e7, 296], 97),
]


@pytest.mark.parametrize(("order_cost", "demand", "cost"), WIDE_PACKS)
def test_single_units_beside_millions_in_packs(order_cost, demand, cost):
    item = PLAIN.replace(order_cost=order_cost, pack_size=12)
    result = tw.schedule(item, demand)
    assert (result.status, result.objective_value) == ("optimal", pytest.approx(cost))
    by_solver = tw.schedule(item, demand, solver="highs")
    assert by_solver.bound - 1e-5 <= cost <= by_solver.objective_value + 1e-5


def test_a_bound_that_cannot_be_trusted_proves_nothing():
    order_cost, demand, _ = WIDE_PACKS[0]
    with pytest.warns(tw.PlanWarning, match="2.000 to 400,000,000.00, which is too far apart to trust"):
        result = tw.schedule(PLAIN.replace(order_cost=order_cost, pack_size=12), demand, solver="highs")
    assert result.status == "feasible"


@pytest.mark.parametrize("solver", SOLVERS)
def test_every_solver_gets_scaled_numbers(solver):
    item = tw.Instance(demand=1e8, order_cost=5000, owned_holding_cost=1e-5, pack_size=2.4e8)
    result = tw.schedule(item, [5.4e8, 3.9e8, 4.7e8, 3.8e8, 2.3e8, 9.9e8], solver=solver)
    assert (result.status, result.objective_value) == ("optimal", pytest.approx(31_400))


@pytest.mark.parametrize("solver", SOLVERS[:2])
@pytest.mark.parametrize(
    ("family", "count"),
    [
        ("lot_sizing", 12),
        ("packs", 12),
        ("relations", 3),
        ("together", 2),
        ("minimum_alone", 8),
        ("minimum_together", 6),
    ],
)
def test_the_random_trial(family, count, solver):
    assert family in FAMILIES
    verdicts = trial(family, range(count), 6, solver)
    assert "optimal" in verdicts
    assert set(verdicts) <= {"optimal", "feasible", "infeasible"}


def test_the_dynamic_programme_matches_the_plain_model():
    one_warehouse = ("rented_holding_cost", "owned_capacity", "rented_capacity", "owned_decay_rate")
    compared = 0
    for seed in range(24):
        item, table, length = draw(seed, 6)
        item = item.replace(**dict.fromkeys([*one_warehouse, "safety_stock", "max_cycle_time", "min_fill_rate"]))
        table.pop("owned_capacity", None)
        if (least := reference(item, table, length)) is not None:
            result = tw.schedule(item, table, length)
            if result.items["solver"].item() == "dynamic programme" and not result.message:
                assert net_cost(result) == pytest.approx(least, rel=1e-6), seed
                compared += 1
    assert compared > 10


def test_an_arrival_may_be_written_off_whole_between_two_lots_that_are_sold():
    item = PLAIN.replace(order_cost=999, opening_stock=27, write_off=True)
    table = {"demand": [10, 10, 10], "arrivals": [0, 5, 4]}
    assert tw.schedule(item, table).objective_value == pytest.approx(17 + 7)


def test_a_shops_month_needs_no_solver(monkeypatch):
    rng = np.random.default_rng(0)
    item = PLAIN.replace(order_cost=3, owned_holding_cost=0.006, unit_cost=1.35, lead_time=1, opening_stock=16)
    item = item.replace(pack_size=6, shelf_life=3, lost_sale_cost=3, backlog_fraction=0, write_off=True)
    demand = rng.gamma(4, 2.5, 28).round(1).tolist()
    assert tw.schedule(item, demand[:9]).objective_value == pytest.approx(reference(item, {"demand": demand[:9]}))
    monkeypatch.setattr(solver_plan, "TaskModel", None)
    result = tw.schedule(item, demand)
    assert (result.status, result.gap, result.items["solver"].item()) == ("optimal", 0, "dynamic programme")


def test_a_thousand_periods_need_no_solver(monkeypatch):
    monkeypatch.setattr(solver_plan, "TaskModel", None)
    # Four periods to an order cost 60 + 10·(3 + 2 + 1), and three or five cost 30 a period or more as well.
    assert tw.schedule(PLAIN.replace(order_cost=60), [10] * 1000).objective_value == pytest.approx(250 * 120)


def test_room_that_is_not_needed_leaves_the_dynamic_programme_its_proof():
    item = PLAIN.replace(rented_holding_cost=2, owned_capacity=50)
    assert tw.schedule(item, RISING).items["solver"].item() == "dynamic programme"
    tight = item.replace(owned_capacity=5)
    assert tw.schedule(tight, RISING).objective_value == pytest.approx(reference(tight, {"demand": RISING}))


def test_a_relaxations_bound_holds_whatever_the_prices():
    program = TaskModel([Problem.of(PLAIN, 1, {"demand": RISING})], Sharing()).program
    relaxed = highs.relax(program, Clock())
    assert relaxed.bound == pytest.approx(110)
    rng = np.random.default_rng(0)
    assert all(program.proved_bound(relaxed.duals + rng.normal(0, 1e-3, len(relaxed.duals))) < 110 for _ in range(9))


def test_a_bound_that_a_plan_beats_is_thrown_out(monkeypatch):
    monkeypatch.setattr(solver_plan, "close_gap", lambda model, best, clock, gap: best._replace(bound=2 * best.value))
    with pytest.warns(tw.PlanWarning, match="A plan beats the bound that highs stated"):
        assert tw.schedule(PLAIN, RISING, solver="highs").status == "feasible"


def test_the_replay_misses_no_small_demand_beside_a_large_one():
    plan = Decisions({2: 4e8}, {("owned", 2): 4e8}, {}, {2: {("owned", 2): 4e8}}, {}, {})
    with pytest.raises(BrokenLimitError, match="balance of the demand"):
        replay(Problem.of(PLAIN, 1, {"demand": [2, 4e8]}), plan)
