"""Curves, decisions, links, costs and constraints, against stored optima and closed forms."""

import json
from math import exp, log, sqrt

import formula_trial
import pandas as pd
import pyomo.environ as pyo
import pytest
from pytest import approx
from scipy.integrate import quad
from scipy.optimize import minimize_scalar

import pyomo_twowh as tw
from pyomo_twowh.cycles.reports.columns import MEANINGS
from pyomo_twowh.cycles.search.kernel import kernel_for
from pyomo_twowh.descriptions import is_taken
from pyomo_twowh.parameters import FIELDS
from tests import ROOT
from tests.cycles.test_full_formulation import BOTH, EOQ

CASES = {case["item"]["name"]: case for case in json.loads((ROOT / "tests/data/formulas.json").read_text())}
PRICING = tw.read_instance("pricing_and_adverts")
ROUTES = pytest.mark.parametrize(
    "solve",
    [
        tw.solve,
        lambda item: tw.solve(tw.build_model(item)),
        lambda item: tw.solve(tw.build_model(item, formulation="full")),
    ],
    ids=["item", "reduced", "full"],
)


def assert_meets(summary, name):
    expected = {column: value for column, value in CASES[name]["expected"].items() if value is not None}
    assert summary["status"] == "optimal"
    assert summary["objective_value"] == approx(expected["objective_value"], rel=1e-8)
    assert {column: summary[column] for column in expected} == approx(expected, rel=1e-3, abs=1e-6)


@pytest.mark.parametrize("name", CASES)
def test_the_stored_cases(name):
    assert_meets(tw.solve(tw.Instance(**CASES[name]["item"])).summary, name)


def test_the_stored_cases_as_a_batch_in_two_processes():
    frame = tw.solve_batch(pd.json_normalize([case["item"] for case in CASES.values()], max_level=1), jobs=2)
    for _, row in frame.iterrows():
        assert_meets(row, row["name"])


@pytest.mark.parametrize(("at", "name"), [pair for pair in enumerate(CASES) if pair[1].endswith("_1")])
def test_a_case_of_each_family_as_a_model(at, name):
    model = tw.build_model(tw.Instance(**CASES[name]["item"]), formulation=["reduced", "full"][at % 2])
    assert_meets(tw.solve(model).summary, name)


@pytest.mark.parametrize("name", ["adverts_1", "lifetime_1", "cap_1"])
def test_minlp(name):
    summary = tw.solve(tw.Instance(**CASES[name]["item"]), method="minlp").summary
    assert_meets(summary, name)
    assert summary["solver"] == "twowh_bonmin"


def test_a_solver_of_the_users():
    assert_meets(
        tw.solve(tw.Instance(**CASES["three_1"]["item"]), solver=pyo.SolverFactory("twowh_ipopt")).summary, "three_1"
    )


@ROUTES
def test_weiss(solve):
    item = tw.Instance(demand=1000, order_cost=100, owned_holding_curve="2*h*age", constants={"h": 0.5})
    assert solve(item).summary["cycle_time"] == approx((3 * 100 / (2 * 0.5 * 1000)) ** (1 / 3))


@ROUTES
@pytest.mark.parametrize("curve", ["1/(1 + m - age)", lambda age: 1 / (1.2 - age)], ids=["formula", "function"])
def test_a_lifetime_without_a_shelf_life(solve, curve):
    def order(cycle):
        return 1200 * log(1.2 / (1.2 - cycle))

    best = minimize_scalar(lambda cycle: (400 + 2 * order(cycle)) / cycle, bounds=(0.01, 1.19), options={"xatol": 1e-9})
    item = EOQ.replace(order_cost=400, owned_holding_cost=0, unit_cost=2, owned_decay_curve=curve, constants={"m": 0.2})
    summary = solve(item).summary
    assert summary[["objective_value", "order_quantity"]].tolist() == approx([best.fun, order(summary["cycle_time"])])


@ROUTES
@pytest.mark.parametrize("shape", [0.3, 0.75, 2.5])
def test_weibull_decay_of_any_shape(solve, shape):
    def order(cycle):
        return 1000 * quad(lambda age: exp(0.4 * age**shape), 0, cycle, epsrel=1e-12)[0]

    best = minimize_scalar(lambda cycle: (100 + 2 * order(cycle)) / cycle, bounds=(0.01, 3), options={"xatol": 1e-9})
    curve = {"owned_decay_curve": "theta*k*age**(k - 1)", "constants": {"theta": 0.4, "k": shape}}
    summary = solve(EOQ.replace(owned_holding_cost=0, unit_cost=2, **curve)).summary
    assert summary["objective_value"] == approx(best.fun, rel=1e-7)
    assert summary["units_decayed"] == approx(order(summary["cycle_time"]) - 1000 * summary["cycle_time"], rel=1e-5)


@pytest.mark.parametrize(
    "curve",
    ["g*min(t, 0.3)", "g*sqrt(min(t^2, 0.09))", "g*(t - max(0, t - 0.3))", lambda t: 2000 * min(t, 0.3)],
    ids=["linear", "quadratic", "max", "function"],
)
@pytest.mark.parametrize("start", ["stock", "shortage"])
def test_a_kink_is_a_cut(dye, curve, start):
    known = tw.solve(dye.replace(demand_trend=2000, ramp_time=0.3, cycle_start=start, objective="cost")).summary
    stated = dye.replace(demand_curve=curve, constants={"g": 2000}, cycle_start=start, objective="cost")
    assert tw.solve(stated).summary["objective_value"] == approx(known["objective_value"], rel=1e-9)


@ROUTES
def test_a_carbon_price(solve):
    """Hua, Cheng and Wang (2011)."""
    summary = solve(EOQ.replace(extra_costs={"carbon": "C*(60 + 0.8*owned_held)"}, constants={"C": 0.3})).summary
    assert summary["order_quantity"] == approx(sqrt(2 * (100 + 18) * 1000 / (0.5 + 0.24)))
    assert summary["carbon"] == approx(18_000 / summary["order_quantity"] + 0.12 * summary["order_quantity"])


@pytest.mark.parametrize("most", [3, 30, 100_000])
def test_a_vendors_lots(most):
    item = EOQ.replace(
        decide={"n": {"whole": [1, most]}}, extra_costs={"vendor": "9000/n + 0.1*(n - 1)*order_quantity*cycle_time/2"}
    )
    cost, n = min((sqrt(2000 * (100 + 9000 / n) * (0.5 + (n - 1) * 0.1)), n) for n in range(1, min(most, 500) + 1))
    plan = tw.solve(item)
    assert plan.summary[["objective_value", "n"]].tolist() == [approx(cost), n]
    assert plan.candidates["n"].between(1, most).all()


def test_yang_ouyang_and_wu():
    item = tw.Instance(
        **{"objective": "profit", "order_cost": 250, "unit_cost": 20, "owned_holding_cost": 1, "backlog_cost": 5},
        **{"lost_sale_cost": 25, "owned_decay_rate": 0.08, "owned_fresh_time": 1 / 12, "impatience": 0.1},
        decide={"price": (0, 1000)},
        link={"demand": "200 - 4*price"},
    )
    found = tw.solve(item).summary[["price", "stock_time", "cycle_time", "objective_value", "order_quantity"]]
    assert found.tolist() == approx([35.9722, 1.56831, 2.05155, 660.918, 119.632], rel=5e-6)


@ROUTES
def test_an_optimum_on_the_kink_of_a_cost(solve):
    summary = solve(EOQ.replace(extra_costs={"overload": "5*max(0, order_quantity - 400)"})).summary
    assert summary[["order_quantity", "objective_value"]].tolist() == approx([400, 350])


@ROUTES
def test_a_constraint_that_binds_is_named(solve):
    item = EOQ.replace(constraints={"truck": "order_quantity <= 400", "often": "cycle_time >= 0.1"})
    assert solve(item).summary[["objective_value", "binding_limits"]].tolist() == [approx(350), "truck"]


def test_a_decided_pack_size_and_a_bounded_count():
    packed = EOQ.replace(decide={"pack_size": (10, 500)}, extra_costs={"handling": "5*packs + pack_size*cycle_time/10"})
    least = min(
        minimize_scalar(
            lambda size, n=n: 1000 * (100 + 5 * n) / (n * size) + n * size / 4 + size / 10, bounds=(10, 500)
        ).fun
        for n in range(1, 20)
    )
    assert tw.solve(packed).summary["objective_value"] == approx(least)
    assert tw.solve(EOQ.replace(horizon=10, constraints={"few": "cycles <= 12"})).summary["cycles"] == 12


def test_a_holding_curve_under_production():
    made = EOQ.replace(production_rate=3000)
    known = tw.solve(made.replace(owned_holding_growth=2)).summary["objective_value"]
    assert tw.solve(made.replace(owned_holding_curve="2*age")).summary["objective_value"] == approx(known)


@pytest.mark.parametrize(
    ("changes", "status", "message"),
    [
        ({"demand_curve": "-5000*t"}, "invalid|no_finite", r"demand_curve = '-5000\*t' makes the demand"),
        (
            {"owned_decay_curve": "0.1 - 2*age", "unit_cost": 1},
            "invalid|no_finite",
            r"owned_decay_curve = .* decay rate -",
        ),
        ({"owned_holding_curve": "-1"}, "invalid|no_finite", "owned_holding_curve = '-1' makes the holding cost"),
        (
            {"constraints": {"a": "cycle_time >= 2", "b": "order_quantity <= 500", "c": "cycle_time <= 9"}},
            "infeasible",
            r"together: constraints.\w = [^,]*, constraints.\w = [^,]*\. Ease",
        ),
        ({"constraints": {"short": "shortage_time >= 0.1"}}, "infeasible", "constraints.short"),
        ({"decide": {"price": (1, 20)}, "link": {"demand": "1000 - 100*price"}}, "no_finite", "best to sell nothing"),
    ],
)
def test_no_plan_is_told_why(changes, status, message):
    with pytest.raises(tw.SolveError, match=f"({status}).*{message}"):
        tw.solve(EOQ.replace(**changes))


def test_what_cannot_take_a_formula_names_it():
    item = EOQ.replace(owned_decay_curve="age/10", extra_costs={"fee": "5"})
    calls = {
        "owned_decay_curve has no place": lambda: tw.policy(item),
        "prove cannot take extra_costs": lambda: tw.prove(tw.solve(item)),
        "allocate cannot take extra_costs": lambda: tw.allocate([item.replace(rented_holding_cost=1)], space=100),
        "production_rate cannot be used with owned_decay_curve": lambda: tw.solve(item.replace(production_rate=5000)),
    }
    for message, call in calls.items():
        with pytest.raises(tw.InputError, match=message):
            call()


@BOTH
def test_a_block_has_the_constants_and_decisions_by_name(formulation):
    m = tw.build_model(PRICING, formulation=formulation)
    m.item.a = 2600
    m.item.adverts.fix(2)
    assert m.item.price.bounds == (10, 24)
    known = tw.solve(PRICING.replace(a=2600, adverts=2)).summary[["objective_value", "price", "advertising"]]
    plan = tw.solve(m)
    assert plan.summary[known.index].tolist() == approx(known.tolist())
    assert plan.instance == PRICING.replace(a=2600)
    assert tw.results(m)["price"].tolist() == approx([known["price"]])


def test_a_hosts_link_takes_precedence():
    m = pyo.ConcreteModel()
    m.item = tw.InventoryBlock(instance=PRICING, link={"price": 15, "a": 3000})
    m.loss = pyo.Objective(expr=m.item.net_cost)
    known = tw.solve(PRICING.replace(price=15, a=3000)).summary
    assert tw.solve(m).summary[["objective_value", "adverts"]].tolist() == approx(
        [known["objective_value"], known["adverts"]]
    )


def test_the_dual_of_a_constraint_is_its_shadow_price():
    m = tw.build_model(EOQ.replace(constraints={"truck": "order_quantity <= 200"}))
    m.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    tw.solve(m)
    assert m.dual[m.item.limit["truck"]] == approx(-2.25)


@BOTH
def test_no_name_of_a_block_or_a_column_is_left_for_users(formulation):
    m = pyo.ConcreteModel()
    m.open = pyo.Var(within=pyo.Binary, initialize=1)
    for name, item in enumerate(
        [
            tw.read_instance("kumar_kumar").replace(unit_cost_breaks={900: 0}),
            EOQ.replace(production_rate=2000, pack_size=5),
        ]
    ):
        m.add_component(
            f"item{name}", block := tw.InventoryBlock(instance=item, active=m.open, formulation=formulation)
        )
        assert [
            each for each in (*vars(block), *MEANINGS) if not (each.startswith("_") or each in FIELDS or is_taken(each))
        ] == []


def test_studies_vary_constants():
    table = tw.sensitivity(PRICING, [10])
    assert {"a", "b", "order_cost"} <= {*table["parameter"]} and not {"price", "demand"} & {*table["parameter"]}
    row = table.set_index("parameter").loc["a"]
    assert row["objective_value"] == approx(tw.solve(PRICING.replace(a=2750)).summary["objective_value"])
    swept = tw.sweep(PRICING, a=[2750], price=[row["price"]])
    assert swept["objective_value"].tolist() == approx([row["objective_value"]])


def test_rows_that_differ_in_numbers_share_a_model():
    tw.sweep(PRICING, a=[2400])
    compiled = kernel_for.cache_info().misses
    rows = [PRICING.replace(a=2500 + at, decide=dict(PRICING.decide) | {"price": (10, 20 + at)}) for at in range(5)]
    assert set(tw.solve_batch(rows)["status"]) == {"optimal"}
    assert kernel_for.cache_info().misses == compiled


@pytest.mark.parametrize("seed", range(1, 4))
def test_random_items(seed):
    assert not [outcome for outcome in formula_trial.trial(seed).values() if outcome.startswith(("WRONG", "failed"))]


def test_a_formula_that_uses_a_forgotten_parameter_is_pointed_out():
    with pytest.warns(tw.PlanWarning, match="link.demand uses price, which is not given"):
        tw.solve(EOQ.replace(link={"demand": "1000 - 10*price"}))


@pytest.mark.parametrize(
    ("stated", "rate", "most"),
    [
        (
            {"link": {"demand": "60000*exp(-price/4) + 100*exp(-price/200)"}},
            lambda p: 60000 * exp(-p / 4) + 100 * exp(-p / 200),
            1000,
        ),
        ({"link": {"demand": "3000*exp(-price/10)"}}, lambda p: 3000 * exp(-p / 10), 500),
        ({"demand": 0, "demand_curve": "900 - 25*price"}, lambda p: 900 - 25 * p, 100),
    ],
)
def test_a_generous_range(stated, rate, most):
    best = minimize_scalar(lambda price: sqrt(100 * rate(price)) - (price - 8) * rate(price), bounds=(8, 30))
    item = EOQ.replace(objective="profit", unit_cost=8, decide={"price": (0, most)}, **stated)
    assert tw.solve(item).summary["objective_value"] == approx(-best.fun)
    assert tw.solve_batch([item, item])["objective_value"].tolist() == approx([-best.fun] * 2)


@pytest.mark.parametrize("shape", [1.2, 1.5, 2.5])
def test_weibull_decay_with_an_onset(dye, shape):
    known = dye.replace(owned_decay_rate=0.3, rented_decay_rate=None, owned_fresh_time=0.1, decay_shape=shape)
    stated = dye.replace(
        owned_decay_rate=0, rented_decay_rate=0, owned_decay_curve=f"0.3*{shape}*max(0, age - 0.1)^({shape} - 1)"
    )
    assert tw.solve(stated).summary["objective_value"] == approx(tw.solve(known).summary["objective_value"], rel=1e-8)


def test_a_decision_that_means_nothing_is_pointed_out():
    with pytest.warns(tw.PlanWarning, match="No formula uses the decision effort"):
        tw.solve(EOQ.replace(decide={"effort": (0, 1)}))
    with pytest.raises(tw.InputError, match="whole number"):
        PRICING.replace(adverts=2.5)
