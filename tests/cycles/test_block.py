import copy
import pickle
import runpy

import pyomo.environ as pyo
import pytest
from pytest import approx

import pyomo_twowh as tw
from pyomo_twowh.parameters import NUMERIC
from tests import ROOT
from tests.cycles.cases import CASES, PAPERS, assert_meets, instance

SCRIPTS = ROOT / "scripts" / "examples"
DYE_PROFIT = CASES["dye_ouyang_hsieh"]["expected_objective_value"]


def solved(model, solver="twowh_bonmin"):
    pyo.assert_optimal_termination(pyo.SolverFactory(solver).solve(model))
    return tw.results(model)


def host(item, **options):
    model = pyo.ConcreteModel()
    model.b = tw.InventoryBlock(instance=item, **options)
    assert not list(model.component_objects(pyo.Objective))
    model.total = pyo.Objective(expr=model.b.net_cost)
    return model


@pytest.mark.parametrize("name", PAPERS)
def test_a_block_alone_gives_the_known_answer(name):
    row = solved(host(instance(name))).iloc[0]
    assert_meets(row, name)
    assert row["message"] == ""


def test_build_model_has_the_objective_in_the_users_sense(dye):
    model = tw.build_model(dye)
    model.item.rents.fix(1)
    solved(model, "twowh_ipopt")
    assert model.objective.sense == pyo.maximize
    assert pyo.value(model.objective) == approx(DYE_PROFIT)


def test_a_free_split_has_no_integer_variable(dye):
    model = host(dye.replace(fill_owned=False))
    assert all(variable.is_continuous() for variable in model.component_data_objects(pyo.Var))
    assert_meets(solved(model, "twowh_ipopt").iloc[0], "dye_ouyang_hsieh")


def test_limits_and_discounts_hold_in_a_block(dye):
    item = dye.replace(
        unit_cost_breaks={700: 9.9, 2500: 9.8}, min_fill_rate=0.95, rented_capacity=500, max_cycle_time=2
    )
    assert solved(host(item))["objective_value"][0] == approx(tw.solve(item).summary["objective_value"])


LINKED = {
    **{"holding_rate": 0.05, "shelf_life": 0.3, "pack_size": 130, "safety_stock": 60},
    **{"lead_time": 0.2, "lead_time_sd": 0.05, "demand_sd": 90},
    **{
        "demand_trend": 200,
        "ramp_time": 0.2,
        "stock_sensitivity": 0.05,
        "rented_capacity": 100,
        "unit_space": 2,
    },
    **{
        "owned_holding_growth": 0.3,
        "rented_holding_growth": 0.3,
        "rented_fixed_cost": 5,
        "transfer_cost": 0.05,
    },
    **{
        "owned_fresh_time": 0.1,
        "rented_fresh_time": 0.1,
        "decay_shape": 2,
        "decay_cost": 3,
        "backlog_fraction": 0.99,
    },
    **{
        "preservation_effect": 1,
        "preservation_spend": 2,
        "max_preservation_spend": 0.1,
        "discount_rate": 0.05,
    },
    **{
        "inflation_rate": 0.01,
        "credit_period": 0.1,
        "interest_earned": 0.1,
        "interest_charged": 0.1,
        "horizon": 4,
    },
    **{
        "cycles": 5,
        "production_rate": 2500,
        "min_order_quantity": 700,
        "max_order_quantity": 400,
        "max_cycle_time": 0.4,
        "min_fill_rate": 0.97,
    },
}
NEEDS = {
    "demand_sd": {"lead_time": 0.2},
    "lead_time": {"demand_sd": 90},
    "ramp_time": {"demand_trend": 200},
    "max_preservation_spend": {"preservation_effect": 1},
    "credit_period": {"interest_charged": 0.1, "interest_earned": 0.05},
    "interest_earned": {"credit_period": 0.1},
    **dict.fromkeys(["horizon", "cycles"], {"horizon": 3}),  # noqa: RUF024
}


NOT_LINKED = ("service_level", "opening_stock", "opening_age", "freshest_share")


@pytest.mark.parametrize("name", [name for name in NUMERIC if name not in NOT_LINKED])
def test_every_number_can_be_linked_even_where_the_instance_leaves_it_out(dye, name):
    item, number = dye.replace(**NEEDS.get(name, {})), LINKED.get(name) or 1.2 * getattr(dye, name)
    model = pyo.ConcreteModel()
    model.p = pyo.Param(mutable=True, initialize=0.0)
    model.b = tw.InventoryBlock(instance=item, link={name: model.p})
    model.total = pyo.Objective(expr=model.b.net_cost)
    model.p = number
    expected = tw.solve(item.replace(**{name: number})).summary["objective_value"]
    assert solved(model)["objective_value"][0] == approx(expected, rel=1e-7)


def test_a_rented_rate_that_was_left_out_follows_the_linked_owned_one(dye):
    item = dye.replace(rented_decay_rate=None)
    expected = tw.solve(item.replace(owned_decay_rate=0.1)).summary["objective_value"]
    assert solved(host(item, link={"owned_decay_rate": 0.1}))["objective_value"][0] == approx(expected)


@pytest.mark.parametrize(
    "link",
    [{"dispatch": 1}, {"demnd": 1}, {"horizon": 5}, {"service_level": 0.9}, {"freshest_share": 1}, {"price": "high"}],
)
def test_what_cannot_be_linked_is_refused_by_name(dye, link):
    with pytest.raises(ValueError, match=next(iter(link))):
        host(dye, link=link)


def linked_model(kind, item):
    model = kind()
    model.keys_ = pyo.Set(initialize=[("a", 1), ("b", 2)])
    model.room = pyo.Param(model.keys_, mutable=True, initialize=100.0)
    model.b = tw.InventoryBlock(model.keys_, instance=item, link={"owned_capacity": model.room})
    return model


@pytest.mark.parametrize("duplicate", ["clone", "deepcopy", "pickle", "abstract"])
def test_a_copy_stands_alone(dye, duplicate):
    original = linked_model(pyo.AbstractModel if duplicate == "abstract" else pyo.ConcreteModel, dye)
    model = {
        "clone": original.clone,
        "deepcopy": lambda: copy.deepcopy(original),
        "pickle": lambda: pickle.loads(pickle.dumps(original)),
        "abstract": original.create_instance,
    }[duplicate]()
    model.room["a", 1], model.room["b", 2] = 300, 700
    model.total = pyo.Objective(expr=sum(b.net_cost for b in model.b.values()))
    frame = solved(model)
    assert frame["objective_value"].tolist() == approx([4694.25, 4727.36], abs=0.01)  # Table 1
    assert frame["block"].tolist() == ["b[a,1]", "b[b,2]"]


def test_results_warn_of_blocks_that_are_no_answer(dye, eoq):
    def message(model):
        with pytest.warns(tw.PlanWarning) as caught:
            tw.results(model)
        return str(caught[0].message)

    assert "starting values" in message(host(dye))
    relaxed = host(instance("kumar_kumar"))
    pyo.TransformationFactory("core.relax_integer_vars").apply_to(relaxed)
    endless, rough = (
        host(eoq.replace(owned_holding_cost=0)),
        host(instance("kumar_kumar").replace(cycles=1, shortages=False)),
    )
    for model in (relaxed, endless):
        pyo.SolverFactory("twowh_ipopt").solve(model)
    assert "fractional" in message(relaxed)
    assert "internal bound" in message(endless)
    for variable in rough.b.decision.values():
        variable.set_value(1)
    assert "is not met" in message(rough)


def test_a_plan_that_cannot_be_simulated_is_not_optimal(dye, monkeypatch):
    def refuse(item, plan):
        raise tw.SolveError("failed", "the step size is too small")

    model = tw.build_model(dye)
    pyo.SolverFactory("twowh_bonmin").solve(model)
    assert tw.results(model)["status"].tolist() == ["optimal"]
    monkeypatch.setattr("pyomo_twowh.cycles.results.simulate_plan", refuse)
    assert tw.results(model)["status"].tolist() == ["failed"]


def test_more_panels_cure_an_inaccurate_block(dye):
    item = dye.replace(
        decay_shape=1.3,
        owned_decay_rate=3,
        rented_decay_rate=3,
        horizon=3,
        cycles=1,
        shortages=False,
        fill_owned=False,
    )
    with pytest.warns(tw.PlanWarning, match="more panels"):
        solved(host(item), "twowh_ipopt")
    assert solved(host(item, panels=6), "twowh_ipopt")["message"][0] == ""


def test_the_shared_space_example():
    model = runpy.run_path(SCRIPTS / "shared_space.py")["m"]
    assert tw.results(model)["order_quantity"].tolist() == approx([306.2, 153.2, 151.0, 367.0], abs=0.05)
    assert pyo.value(model.total) == approx(4239.7254, abs=1e-4)


def test_the_pricing_example_finds_the_best_price(dye):
    model = runpy.run_path(SCRIPTS / "pricing.py")["m"]
    prices = [model.price.value + step for step in (-0.05, 0, 0.05)]
    below, at, above = (
        tw.solve(dye.replace(price=p, demand=2500 - 100 * p)).summary["objective_value"] for p in prices
    )
    assert max(below, above) < at == approx(-pyo.value(model.loss))


def test_the_network_example_spends_its_budget_best():
    run = runpy.run_path(SCRIPTS / "network.py")
    model, cost = run["m"], run["building_cost"]

    def profit(moved):
        sizes = {site: model.size[site].value + moved.get(site, 0) / cost[site] for site in cost}
        return sum(
            tw.solve(item.replace(owned_capacity=sizes[s])).summary["objective_value"]
            for s, item in run["sites"].items()
        )

    assert pyo.value(model.budget.body) == approx(12_000)
    assert max(profit({"north": d, "city": -d}) for d in (-100, 100)) < profit({}) == approx(-pyo.value(model.total))


def test_a_count_in_the_hundreds_over_a_long_horizon():
    item = instance("kumar_kumar").replace(horizon=365)
    assert solved(host(item))["objective_value"][0] == approx(tw.solve(item).summary["objective_value"], rel=1e-8)


def test_a_distant_price_break_is_within_reach():
    item = tw.Instance(demand=10_000, order_cost=1, unit_cost=100, unit_cost_breaks={4000: 90}, owned_holding_cost=0)
    row = solved(host(item.replace(interest_charged=0.2))).iloc[0]
    assert row["objective_value"] == approx(10_000 * 90 + 10_000 / 4000 + 0.2 * 90 * 4000 / 2)


def test_an_unbounded_cycle_that_discounting_flattens_is_no_answer(eoq):
    model = host(eoq.replace(backlog_cost=0, discount_rate=4))
    pyo.SolverFactory("twowh_ipopt").solve(model)
    assert tw.results(model)["status"][0] == "failed"


def test_a_link_may_be_unlimited_only_if_it_cannot_change(dye):
    assert solved(host(dye, link={"owned_capacity": float("inf")}))["objective_value"][0] == approx(4727.36, abs=0.01)
    model = pyo.ConcreteModel()
    model.room = pyo.Param(mutable=True, initialize=float("inf"))
    with pytest.raises(ValueError, match="owned_capacity is linked to a term that is inf"):
        model.b = tw.InventoryBlock(instance=dye, link={"owned_capacity": model.room})
