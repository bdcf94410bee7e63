"""A run keeps to its time, and every item still gets a plan."""

import pandas as pd
import pytest

import pyomo_twowh as tw
from pyomo_twowh.schedules import passes
from pyomo_twowh.schedules import schedule as entry
from pyomo_twowh.schedules.search import first_plan
from pyomo_twowh.schedules.search.milp import solver_plan
from pyomo_twowh.schedules.tasks import Outcome
from tests.schedules.reference import draw, reference
from tests.schedules.test_schedule import PLAIN, net_cost

HARD = PLAIN.replace(owned_decay_rate=0.04, pack_size=17, backlog_cost=9, unit_cost=9)


@pytest.fixture
def no_overtime(monkeypatch):
    monkeypatch.setattr(first_plan, "_OVERTIME", 0)
    monkeypatch.setattr(solver_plan, "_OVERTIME", 0)


def test_no_model_is_built_that_there_is_no_time_to_solve(monkeypatch):
    monkeypatch.setattr(solver_plan, "TaskModel", None)
    items = [HARD.replace(name=name) for name in "ab"]
    for sharing in ({}, {"joint_order_cost": 5}, {"space": 99}):
        result = tw.schedule(items, periods=1000, time_limit=1, **sharing)
        assert (result.status, result.items["solver"].tolist()) == ("feasible", ["greedy"] * 2)
        assert result.ledger["units_sold"].sum() == pytest.approx(2000)


def test_the_greedy_plan_and_the_simple_bound_bracket_the_optimum(no_overtime):
    greedy = 0
    for seed in range(20):
        item, table, length = draw(seed, 5)
        if (least := reference(item, table, length)) is not None:
            result = tw.schedule(item, table, length, time_limit=0)
            if result.message.startswith("The time limit") and result.message.endswith("%."):
                bound = -result.bound if result.objective == "profit" else result.bound
                assert bound - 1e-7 * abs(least) <= least <= net_cost(result) + 1e-7 * abs(least), seed
                greedy += result.items["solver"].item() == "greedy"
    assert greedy > 12


def test_out_of_time_the_items_rent_what_the_space_cannot_hold(no_overtime):
    items = [PLAIN.replace(name=name, demand=10, rented_holding_cost=2) for name in "ab"]
    result = tw.schedule(items, periods=4, space=15, time_limit=0)
    assert (result.status, result.periods["space_used"].max() <= 15) == ("feasible", True)


def test_time_that_the_others_leave_goes_to_a_search_that_was_cut_off(monkeypatch):
    shares = []

    def search(task, settings, report):
        shares.append((task.problems[0].item.name, task.periods / task.periods_left))
        if shares[-1] == ("a", 1 / 4):
            return task.known._replace(is_cut_off=True, seconds=25)
        return Outcome("failed")

    monkeypatch.setattr(passes, "searched_plan", search)
    tw.schedule([HARD.replace(name=name) for name in "abcd"], periods=3, time_limit=100)
    assert shares == [("a", 1 / 4), ("b", 1 / 3), ("c", 1 / 2), ("d", 1), ("a", 1)]


@pytest.mark.parametrize(("count", "keywords", "limit"), [(1001, {}, "1,000,000"), (101, {"space": 9}, "100,000")])
def test_too_many_items_and_periods_are_refused(count, keywords, limit):
    items = pd.DataFrame({"name": range(count), "demand": 1, "order_cost": 1, "owned_holding_cost": 1})
    with pytest.raises(tw.InputError, match=f"items times 1,000 periods .* is {limit}: plan fewer"):
        tw.schedule(items, periods=1000, **keywords)


def test_the_command_ends_a_long_search_by_itself(twowh, monkeypatch, no_overtime):
    monkeypatch.setattr(entry, "AUTO_SECONDS", 0)
    monkeypatch.setattr(entry, "_AUTO_SECONDS_AN_ITEM", 0)
    pd.DataFrame([HARD.given()]).to_csv("item.csv", index=False)
    ran = twowh("schedule", "item.csv", "--periods", 6)
    assert (ran.code, "feasible, with a proved gap of" in ran.out, "time limit" in ran.err) == (0, True, True)
    assert "optimal" in twowh("schedule", "item.csv", "--periods", 6, "--time-limit", "inf").out


def test_a_search_that_crashes_leaves_the_first_plan(monkeypatch):
    def crash(*_, **__):
        raise MemoryError

    monkeypatch.setattr(passes, "searched_plan", crash)
    result = tw.schedule([HARD.replace(name=name) for name in "ab"], periods=8, joint_order_cost=5)
    assert result.status == "feasible" and "MemoryError" in result.items["message"][0]
