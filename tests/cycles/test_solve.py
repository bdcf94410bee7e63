"""Statuses, warnings, curves, and the frames of a plan."""

import math
import pickle
from math import exp

import numpy as np
import pyomo.environ as pyo
import pytest
from pytest import approx

import pyomo_twowh as tw
from pyomo_twowh.cycles.search import kernel
from tests.cycles.cases import CASES, instance


def test_solving_prints_nothing(capfd):
    item = tw.read_instance("kumar_kumar")
    assert tw.solve(item).summary["cycles"] == tw.solve(item, method="minlp").summary["cycles"] == 17
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("free-storage", "owned_holding_cost"),
        ("free-backlog", "backlog_cost"),
        ("cheaper-to-lose-all", "lost_sale_cost"),
        ("display-sells-without-limit", "stock_sensitivity"),
    ],
)
@pytest.mark.parametrize("method", ["enumerate", "minlp"])
def test_no_finite_optimum_names_its_cause(name, cause, method):
    with pytest.raises(tw.SolveError, match=cause) as caught:
        tw.solve(instance(name), method=method)
    assert pickle.loads(pickle.dumps(caught.value)).status == "no_finite_optimum"


def test_a_full_warehouse_is_no_plan_if_renting_more_always_gains(eoq):
    item = eoq.replace(owned_capacity=100, owned_holding_cost=0, rented_holding_cost=0)
    with pytest.raises(tw.SolveError, match="no_finite_optimum"):
        tw.solve(item)
    with pytest.warns(tw.PlanWarning, match="far longer cycle"):
        assert tw.solve(item.replace(rented_fixed_cost=50)).summary["order_quantity"] == approx(100)


@pytest.mark.parametrize(
    ("name", "changes", "words"),
    [
        ("yadav_swami", {}, "first_cycle"),
        ("harit_sharma_singh", {}, "lost_sale_cost is below unit_cost"),
        ("dye_ouyang_hsieh", {"price": 10.1}, "below zero"),
    ],
)
def test_warnings_on_sound_plans(name, changes, words):
    with pytest.warns(tw.PlanWarning, match=words):
        assert words in tw.solve(tw.read_instance(name).replace(**changes)).summary["message"]


class Unreliable:
    """A solver that breaks down on chosen calls."""

    def __init__(self, breaks):
        self.breaks, self.calls = breaks, 0

    def solve(self, model, **options):
        self.calls += 1
        if self.breaks(self.calls, model):
            raise RuntimeError("out of luck")
        return pyo.SolverFactory("twowh_ipopt").solve(model, **options)


def test_a_failed_solve_is_tried_again(dye):
    plan = tw.solve(dye, solver=Unreliable(lambda call, model: call <= 2))
    assert plan.summary["objective_value"] == approx(CASES["dye_ouyang_hsieh"]["expected_objective_value"])


def test_a_worse_choice_does_not_win_because_the_better_one_failed(dye):
    with pytest.raises(tw.SolveError, match=r"for renting.*out of luck") as caught:
        tw.solve(dye, solver=Unreliable(lambda call, model: model.item.rents.value == 1))
    assert caught.value.status == "failed"


def test_minlp_says_when_its_solver_found_nothing(dye):
    with pytest.warns(tw.PlanWarning, match="comes from enumeration"):
        assert tw.solve(dye, method="minlp", solver="twowh_ipopt").summary["rents"]


def test_counts_share_one_compiled_model():
    item = tw.read_instance("kumar_kumar")
    tw.solve(item)
    built = kernel.kernel_for.cache_info().misses
    assert tw.solve(item.replace(order_cost=40)).summary["cycles"] > 17
    assert kernel.kernel_for.cache_info().misses == built


@pytest.mark.parametrize(
    "curve",
    [
        lambda w: pyo.exp(-0.6 * w),
        lambda w: math.exp(-0.6 * w),
        lambda w: np.exp(-0.6 * w),
        lambda w: exp(-0.6 * w),
    ],
)
def test_a_python_backlog_curve(curve):
    item = tw.read_instance("yadav_swami").replace(impatience=None, backlog_curve=curve)
    assert tw.solve(item).summary["objective_value"] == approx(CASES["yadav_swami"]["expected_objective_value"])


def test_a_curve_that_cannot_be_an_expression_is_refused(dye):
    with pytest.raises(ValueError, match=r"backlog_curve.*no `if`"):
        tw.solve(dye.replace(impatience=None, backlog_curve=lambda w: 1 if w < 1 else 0))


def test_a_python_demand_curve_equals_the_trend_that_it_spells_out(dye):
    own = tw.solve(dye.replace(demand=None, demand_curve=lambda t: 1000 + 300 * t)).summary
    assert own["objective_value"] == approx(tw.solve(dye.replace(demand_trend=300)).summary["objective_value"])


def test_a_seasonal_demand_gets_its_best_local_minimum():
    """With D = a + s·sin(ωt), a cycle costs A + h·∫ t·D dt."""
    a, s, omega = 100, 80, 2 * math.pi
    t = np.linspace(0.05, 12, 400_000)
    rate = (300 + a * t**2 / 2 + s * (np.sin(omega * t) / omega**2 - t * np.cos(omega * t) / omega)) / t
    item = tw.Instance(demand=a, demand_curve=lambda t: s * math.sin(omega * t), order_cost=300, owned_holding_cost=1)
    assert tw.solve(item).summary["objective_value"] == approx(rate.min(), rel=1e-7)


def test_candidates_hold_the_cost_by_count():
    plan = tw.solve(tw.read_instance("kumar_kumar"))
    by_count = plan.candidates.groupby("cycles")["objective_value"].min()
    assert by_count.index.tolist() == list(range(1, 25))
    assert by_count[7] == approx(CASES["kumar_kumar_7_cycles"]["expected_objective_value"])
    assert plan.candidates.query("chosen")["cycles"].item() == by_count.idxmin() == 17


def test_renting_saves_the_gap_to_the_best_plan_without_it(dye):
    with_rent, without = (tw.solve(item).summary for item in (dye, dye.replace(rented_capacity=0)))
    assert with_rent["rent_saving"] == approx(with_rent["objective_value"] - without["objective_value"])


def test_the_schedule_has_its_own_first_and_last_delivery():
    plan = tw.solve(tw.read_instance("kumar_kumar"))
    s, schedule = plan.summary, plan.schedule()
    assert schedule["order_quantity"].tolist() == approx(
        [s["peak_stock"], *[s["order_quantity"]] * 16, s["peak_backlog"]]
    )
    assert schedule["time"].tolist() == approx(np.linspace(0, 20, 18))
    late = tw.solve(plan.instance.replace(cycle_start="shortage"))
    assert late.schedule()["order_quantity"].tolist() == approx(
        [late.summary["order_quantity"]] * late.summary["cycles"]
    )
    assert late.schedule()["time"][0] == late.summary["shortage_time"]


def test_the_trajectory_follows_the_papers_closed_forms(dye):
    plan = tw.solve(dye)
    path, s = plan.trajectory(), plan.summary
    early, short = path[path["time"] < s["rented_time"]], path[path["time"] > s["stock_time"]]
    rented = 1000 / 0.05 * np.expm1(0.05 * (s["rented_time"] - early["time"]))  # eq. 3
    backlog = 1000 / 0.25 * np.log((1 + 0.25 * s["shortage_time"]) / (1 + 0.25 * (s["cycle_time"] - short["time"])))
    assert early["rented_stock"].tolist() == approx(rented.tolist(), abs=1e-6)
    assert early["owned_stock"].tolist() == approx((300 * np.exp(-0.02 * early["time"])).tolist())  # eq. 4
    assert short["backlog"].tolist() == approx(backlog.tolist(), abs=1e-6)  # eq. 11
    assert path["time"].is_monotonic_increasing


def test_the_costs_add_up_and_the_plan_reads_well():
    plan = tw.solve(tw.read_instance("harit_sharma_singh_preservation").replace(name="<milk>"))
    assert plan.costs["amount"].sum() == approx(plan.summary["objective_value"])
    assert max(map(len, str(plan).splitlines())) <= 80
    assert "&lt;milk&gt;" in plan._repr_html_()
    assert pickle.loads(pickle.dumps(plan)).summary.equals(plan.summary)


def test_too_many_cycles_are_refused(eoq):
    with pytest.raises(tw.SolveError, match="1,000,000 cycles"):
        tw.solve(eoq.replace(horizon=1e9))


@pytest.mark.parametrize("horizon", [2000, 20_000])
def test_a_horizon_that_discounting_makes_endless(horizon):
    """Its present value is that of the endless annuity, but for the rounding of the count."""
    item = tw.read_instance("kumar_kumar")
    endless = tw.solve(item.replace(model="general", horizon=None)).summary["objective_value"] / item.discount_rate
    assert tw.solve(item.replace(horizon=horizon)).summary["objective_value"] == approx(endless, rel=1e-7)
    assert tw.sweep(item, horizon=horizon)["objective_value"][0] == approx(endless, rel=1e-7)


def test_owned_stock_that_rots_while_it_waits(eoq):
    """Each cycle loses the owned 10 units at once, and is otherwise the classical one in the rented warehouse."""
    item = eoq.replace(owned_capacity=10, owned_decay_rate=2000, rented_decay_rate=0, rented_holding_cost=0.225)
    cost = math.sqrt(2 * (8 + 0.225 * 10 / 2000) * 1300 * 0.225)
    assert tw.solve_batch([item])["objective_value"][0] == approx(cost, rel=1e-7)


def test_a_profit_too_large_to_compute_is_an_unbounded_cycle():
    with pytest.raises(tw.SolveError, match=r"no_finite_optimum.*stock_sensitivity"):
        tw.solve(instance("display-sells-without-limit").replace(horizon=1300))


def test_a_shortage_that_lasts_a_million_ramps():
    """The cost is c + (A − k·ln T)/T for long cycles, so the best T grows as exp(A/k)."""
    item = tw.Instance(
        **{"demand": 700, "demand_trend": 1000, "ramp_time": 0.1, "order_cost": 90, "owned_holding_cost": 0.6},
        **{"unit_cost": 0.67, "backlog_cost": 0.12, "lost_sale_cost": 0.7, "impatience": 4, "backlog_fraction": 0.6},
    )
    k = 0.6 * 800 / 4 * (0.7 - 0.67 + 0.12 / 4)
    lengths = tw.sweep(item, order_cost=[90, 100, 110])["cycle_time"]
    assert np.diff(np.log(lengths)) == approx([10 / k] * 2, rel=1e-3)
