"""What must hold for any instance, on seeded random ones."""

import numpy as np
import pyomo.environ as pyo
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from random_instances import draw_features, draw_instance
from stress import best_by_simulation

import pyomo_twowh as tw
from pyomo_twowh.cycles.checks.simulation import simulate_plan
from pyomo_twowh.cycles.model.costs import COMPONENTS
from pyomo_twowh.cycles.model.spaces import update_defined
from pyomo_twowh.cycles.reports.columns import MEASURED
from pyomo_twowh.parameters import NUMERIC, note
from pyomo_twowh.solvers.walking import Evaluator

seeds = st.integers(0, 2**32)


def drawn(seed, add=(), drop=()):
    rng = np.random.default_rng(seed)
    return draw_instance(rng, (draw_features(rng) | set(add)) - set(drop))


def solved(seed, add=(), drop=()):
    """The first instance from this seed on that has a plan."""
    while True:
        try:
            return tw.solve(drawn(seed, add, drop))
        except tw.SolveError as error:
            assert error.status != "failed"
            seed += 1


@pytest.mark.parametrize("seed", range(60))
def test_the_model_and_the_simulation_agree_on_every_component(seed):
    often = np.random.default_rng(seed).choice(["credit", "fresh", "trend", "ramp", "discount", "weibull", "growth"], 4)
    item = drawn(seed, add=["decay", *often], drop=["breaks"])
    if seed >= 40:  # Rented stock at random would not leave a safety stock whole.
        item = drawn(seed, add=["decay", "production", *often], drop=["breaks", "safety"])
    block, rng = tw.build_model(item, panels=6).item, np.random.default_rng(seed)
    for variable in block.decision.values():
        variable.set_value(rng.uniform(0.05, 0.8))
    if isinstance(block.rents, pyo.Var):
        block.rents.set_value(1)
    update_defined(block)
    value = Evaluator()
    model = {name: value(block.component(name)) for name in MEASURED}
    simulated = simulate_plan(item, model).results
    for name in MEASURED:
        size = model["cost"] if name in COMPONENTS else model["order_quantity"] if "units" in name else 0
        assert model[name] == approx(simulated[name], rel=1e-7, abs=1e-9 * abs(size)), name


@given(seeds)
def test_units_bought_are_sold_decay_or_are_written_off(seed):
    plan = solved(seed, add=["decay"])
    run = simulate_plan(plan.instance, plan.summary).results
    assert plan.summary["order_quantity"] == approx(
        run["units_sold"] + run["units_decayed"] + run["units_written_off"], rel=1e-7
    )


@given(seeds, st.floats(1.05, 4))
def test_more_owned_space_never_hurts_when_it_is_the_cheaper(seed, factor):
    rng = np.random.default_rng(seed)
    item = draw_instance(rng, {"capacity", "decay", "shortages", "purchase"})
    item = item.replace(rented_holding_cost=2 * item.owned_holding_cost, rented_decay_rate=1.5 * item.owned_decay_rate)
    less, more = (tw.solve(item.replace(owned_capacity=item.owned_capacity * f)).summary for f in (1, factor))
    assert more["objective_value"] <= less["objective_value"] * (1 + 1e-10)


@given(seeds)
def test_no_nearby_plan_beats_the_answer(seed):
    plan = solved(seed)
    assert best_by_simulation(plan.instance, plan.summary, seed, far=False) < 1e-7


@given(seeds, *[st.floats(-5, 5)] * 3)
def test_a_change_of_units_changes_nothing(seed, time, money, quantity):
    plan = solved(seed, drop=["jit"])  # A(a − 1) is the one formula with a number that has a unit.
    size = {"time": 10**time, "money": 10**money, "unit": 10**quantity, "units": 10**quantity}
    size["time²"], item = size["time"] ** 2, plan.instance
    size["√time"] = size["time"] ** 0.5
    changes = {
        "unit_cost_breaks": [(q * size["unit"], c * size["money"] / size["unit"]) for q, c in item.unit_cost_breaks]
    }
    for name in item.model_fields_set & set(NUMERIC):
        above, *below = (size.get(word, 1) for word in note(name, "unit").split("/"))
        changes[name] = getattr(item, name) * above / np.prod(below)
        if name.endswith("decay_rate"):
            changes[name] /= size["time"] ** (item.decay_shape - 1)
    before, after = plan.summary, tw.solve(item.replace(**changes)).summary
    per_time = 1 if before["cycles"] else size["time"]
    assert after["objective_value"] == approx(before["objective_value"] * size["money"] / per_time, rel=1e-8)
    assert after["order_quantity"] == approx(before["order_quantity"] * size["unit"], rel=1e-5)
    assert (after["rents"], after["cycles"]) == (before["rents"], before["cycles"])


@pytest.mark.parametrize("seed", range(6))
def test_the_fast_path_agrees_with_ipopt(seed):
    rng = np.random.default_rng(seed)
    features = draw_features(rng)
    items = [draw_instance(rng, features) for _ in range(12)]
    fast, slow = tw.solve_batch(items * 15)[:12], tw.solve_batch(items, solver="twowh_ipopt")
    assert fast["status"].tolist() == slow["status"].tolist()
    assert fast["objective_value"].tolist() == approx(slow["objective_value"].tolist(), rel=1e-8, nan_ok=True)
    assert "newton" in set(fast["solver"]) and set(slow["solver"]) == {"twowh_ipopt"}
