"""Sites that supply one another, against a separate MILP's optima and costs that are worked out by hand."""

import json
import pickle
from math import inf

import highspy
import network_trial
import pandas as pd
import pyomo.environ as pyo
import pytest
from pytest import approx

import pyomo_twowh as tw
from tests import ROOT
from tests.schedules.hosts import minimised

CASES = {case["name"]: case for case in json.loads((ROOT / "tests/data/chains.json").read_text())}
SITE = tw.Instance(demand=10, order_cost=5, owned_holding_cost=1)
PAIR = {"shop": "depot"}


def network(sites, demand, supplied_by=PAIR, **more):
    m = pyo.ConcreteModel()
    m.site = tw.ScheduleBlock(list(sites), instance=sites, demand=demand, supplied_by=supplied_by, **more)
    return m


def cost_of(m):
    return minimised(m, sum(m.site[:].net_cost))


@pytest.mark.parametrize(("at", "name"), list(enumerate(CASES)))
def test_the_stored_networks(at, name):
    case = CASES[name]
    sites = {site: tw.Instance(**stated) for site, stated in case["sites"].items()}
    m = network(sites, case["demand"], case["supplied_by"], formulation=["reduced", "full"][at % 2])
    assert cost_of(m) == approx(case["cost"])
    result = tw.schedule_results(m)
    assert (result.status, result.objective_value) == ("feasible", approx(case["cost"]))


@pytest.mark.parametrize("seed", [*range(9), 161, 166, 248])
def test_random_hosts(seed):
    assert not network_trial.trial(seed)[1].startswith("WRONG")


def test_goods_keep_their_age():
    # The depot would buy once, but goods that are 2 old on arrival at the shop could not be sold.
    sites = {
        "shop": SITE.replace(lead_time=1, shelf_life=3),
        "depot": SITE.replace(order_cost=100, owned_holding_cost=0.1),
    }
    m = network(sites, {"shop": [0, 10, 10, 10]})
    assert cost_of(m) == approx(2 * 100 + 3 * 5 + 1)
    ledger = tw.schedule_results(m).ledger.set_index("name")
    assert ledger.loc["site[depot]", "units_shipped"].tolist() == approx([10, 10, 10, 0])
    assert ledger.loc["site[shop]", "age_sold"].sum() == approx(4)


def test_a_backlog_waits_for_the_first_goods():
    sites = {"shop": SITE.replace(backlog_cost=2), "depot": SITE.replace(lead_time=2)}
    assert cost_of(m := network(sites, {"shop": [10, 0, 10]})) == approx(5 + 5 + 2 * 2 * 10)
    assert tw.schedule_results(m).status == "feasible"


@pytest.mark.parametrize(("stock", "lost"), [(0, 20), (15, 5), (50, 0)])
def test_only_what_no_stock_reaches_is_lost(stock, lost, recwarn):
    sites = {"a": SITE, "b": SITE, "depot": SITE.replace(lead_time=1, opening_stock=stock)}
    cost_of(m := network(sites, {"a": [10, 10], "b": [10, 10]}, {"a": "depot", "b": "depot"}))
    assert any("reported as lost" in str(each.message) for each in recwarn) == bool(lost)
    assert tw.schedule_results(m).items["units_lost"].sum() == approx(lost)


def test_a_fill_rate_that_the_suppliers_stock_can_meet():
    shop = SITE.replace(lost_sale_cost=0.01, impatience=inf, min_fill_rate=0.9)
    cost_of(
        m := network(
            {"shop": shop, "depot": SITE.replace(lead_time=1, opening_stock=100, owned_holding_cost=0)},
            {"shop": [50, 50]},
        )
    )
    assert tw.schedule_results(m).items["fill_rate"][0] >= 0.9 - 1e-9


def test_a_closed_depot_ships_nothing():
    m = pyo.ConcreteModel()
    m.open = pyo.Var(["shop", "depot"], within=pyo.Binary)
    m.open["shop"].fix(1)
    sites = {"shop": SITE.replace(lost_sale_cost=3, impatience=inf), "depot": SITE.replace(opening_stock=10)}
    m.site = tw.ScheduleBlock(list(sites), instance=sites, demand={"shop": [10]}, supplied_by=PAIR, active=m.open)
    assert minimised(m, sum(m.site[:].net_cost) + 20 * m.open["depot"]) == approx(25)
    assert minimised(m, sum(m.site[:].net_cost) + 40 * m.open["depot"]) == approx(30)
    assert tw.schedule_results(m).items["status"].tolist() == ["feasible", "idle"]


def test_the_replay_refuses_goods_that_grow_younger():
    m = network({"shop": SITE, "depot": SITE.replace(order_cost=100, owned_holding_cost=0)}, {"shop": [10, 10]})
    cost_of(m)
    for variable in (m.site["shop"].received, m.site["shop"].put_away):
        old, new = (variable[key] for key in sorted(variable) if key[0] == 2)
        old.value, new.value = new.value, old.value
    assert "what is shipped in period 2" in tw.schedule_results(m).message


def test_the_size_grows_with_the_sites():
    def size(shops):
        names = list(range(shops))
        m = network(
            dict.fromkeys([*names, "depot"], SITE), {name: [10] * 6 for name in names}, dict.fromkeys(names, "depot")
        )
        return m.nvariables() + m.nconstraints()

    assert size(8) - size(4) == 2 * (size(4) - size(2))


@pytest.mark.parametrize("copy", [lambda m: m.clone(), lambda m: pickle.loads(pickle.dumps(m))])
def test_a_copy_is_solved_and_drawn(copy):
    m = copy(network({"shop": SITE.replace(name="shop"), "depot": SITE.replace(name="depot")}, {"shop": [10, 2]}))
    assert cost_of(m) == approx(12)
    result = tw.schedule_results(m)
    assert "depot → shop" in [label.get_text() for label in tw.plot_schedule(result).get_yticklabels()]
    assert "shipped on" in tw.plot_schedule(result, name="depot").get_legend_handles_labels()[1]


def test_a_repeated_unit_cost_is_pointed_out():
    with pytest.warns(tw.PlanWarning, match="that of its supplier depot"):
        network(dict.fromkeys(["shop", "depot"], SITE.replace(unit_cost=2)), {"shop": [10]})


def days(start):
    return pd.Series([1, 2], pd.date_range(start, periods=2))


@pytest.mark.parametrize(
    ("demand", "supplied_by", "message"),
    [
        ({"a": [1]}, {"a": "b", "b": "c", "c": "b"}, "circle, as (b|c) supplies (c|b) supplies"),
        ({"a": [1]}, {"a": "d"}, "names 'd', which is not a site"),
        ({"a": [1], "x": [1]}, {"a": "c", "b": "c"}, "demand names 'x'"),
        ({"a": [1]}, {"a": "c", "b": "c"}, "b supplies no other site"),
        ({"a": [1], "b": [1, 2]}, {"a": "c", "b": "c"}, "(?=.*a has 1 periods)(?=.*b has 2 periods)"),
        ({"a": days("2027-01-04"), "b": days("2027-01-05")}, {"a": "c", "b": "c"}, "same periods.*2027-01-04"),
    ],
)
def test_what_is_no_network_is_refused(demand, supplied_by, message):
    with pytest.raises(tw.InputError, match=message):
        network(dict.fromkeys("abc", SITE), demand, supplied_by)


def test_the_forms_of_supplied_by():
    sites, m = {"shop": SITE, "depot": SITE}, pyo.ConcreteModel()
    m.supplier = pyo.Param(list(sites), initialize=PAIR, within=pyo.Any)
    for form in (m.supplier, pd.Series(PAIR | {"depot": None}), lambda model, site: PAIR.get(site)):
        assert cost_of(network(sites, {"shop": [10, 10]}, form, by_period={"arrivals": {"shop": [0, 10]}})) == approx(
            10
        )


def test_a_safety_stock_that_is_not_yet_required_is_told_of():
    sites = {"shop": SITE.replace(safety_stock=5), "depot": SITE.replace(lead_time=1, opening_stock=12)}
    with pytest.warns(tw.PlanWarning, match="safety stock is not required in period 1"):
        m = network(sites, {"shop": [10, 20]})
    m.total = pyo.Objective(expr=sum(m.site[:].net_cost))
    pyo.assert_optimal_termination(pyo.SolverFactory("highs").solve(m, options={"threads": 3}))  # Any number will do.
    highspy.Highs.resetGlobalScheduler(True)
