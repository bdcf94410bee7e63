"""How a `ScheduleBlock` reads a Series, and what `schedule_results` makes of its values."""

from math import isnan

import pandas as pd
import pyomo.environ as pyo
import pytest

import pyomo_twowh as tw
from tests.schedules.hosts import DEMAND, SHOP, alone, minimised

DAILY = SHOP.replace(time_unit="day", shelf_life=10)
WEEKS = pd.date_range("2027-01-04", periods=6, freq="7D")
WEEKLY = pd.Series(DEMAND, WEEKS)


def solved(item=DAILY, demand=WEEKLY, **keywords):
    m = pyo.ConcreteModel()
    m.shop = tw.ScheduleBlock(instance=item, demand=demand, **keywords)
    minimised(m, m.shop.net_cost)
    return m


@pytest.mark.parametrize(
    "series",
    [
        WEEKLY,
        WEEKLY.iloc[[3, 0, 5, 1, 4, 2]],
        WEEKLY.set_axis(WEEKS.strftime("%Y-%m-%d"))[::-1],
        WEEKLY.set_axis(WEEKS.to_period("W")),
        WEEKLY.set_axis(["W50", "W51", "W52", "W1", "W2", "W3"]),
        WEEKLY.to_dict(),
    ],
)
def test_a_series_is_read_as_a_forecast_is(series):
    result = tw.schedule_results(solved(demand=series))
    assert result.objective_value == pytest.approx(6 * 50 + sum(DEMAND))  # Nothing lasts for a second week.
    expected = tw.schedule(DAILY, series)
    for frame in ("orders", "ledger", "periods"):
        found = getattr(result, frame).drop(columns="name", errors="ignore")
        pd.testing.assert_frame_equal(found, getattr(expected, frame).drop(columns="name", errors="ignore"))


def test_a_period_that_is_given_outranks_the_dates():
    with pytest.warns(tw.PlanWarning, match="the forecast goes by the week"):
        assert pyo.value(solved(period=1).total) == pytest.approx(alone(DAILY, DEMAND))
    assert pyo.value(solved(demand=DEMAND, period="week").total) == pytest.approx(890)


@pytest.mark.parametrize(
    ("series", "message"),
    [
        (pd.Series(range(24), list(pd.date_range("2027", periods=12, freq="MS").strftime("%b")) * 2), "given twice"),
        (pd.Series([1, 2, 3], [1, 2, 2]), "given twice"),
        (pd.Series([1, 2], ["early", "early"]), "a label twice"),
        (WEEKLY.drop(WEEKS[2]), "missing for 2027-01-18"),
        (WEEKLY.where(WEEKLY < 200), "missing in period 4"),
    ],
)
def test_a_series_that_is_no_forecast_is_refused(series, message):
    with pytest.raises(tw.InputError, match=message):
        solved(demand=series)
    with pytest.raises(tw.InputError):
        tw.schedule(DAILY, series)


def test_other_figures_go_by_the_demands_dates():
    placed = pd.Series([200], WEEKS[3:4])
    assert pyo.value(solved(by_period={"arrivals": placed}).total) == pytest.approx(890 - 50 - 200)
    with pytest.raises(tw.InputError, match="one that the demand lacks"):
        solved(by_period={"arrivals": WEEKLY.shift(freq="7D")})


def test_results_claim_no_proof():
    result = tw.schedule_results(solved())
    assert (result.status, isnan(result.bound), isnan(result.gap)) == ("feasible", True, True)
    assert "the gap is known only to your solver" in repr(result)


def test_blocks_of_every_kind_are_gathered():
    m = solved(DAILY.replace(name="milk"))
    m.region = pyo.Block()
    m.region.sold = pyo.Var(["a", "b"], [1, 2], bounds=(5, 30))
    seller = SHOP.replace(name="juice", objective="profit", price=3)
    m.region.depot = tw.ScheduleBlock(["a", "b"], instance=seller, demand=m.region.sold, active={"a": 1, "b": 0})
    m.unused = tw.ScheduleBlock(instance=SHOP, demand=DEMAND)
    m.unused.deactivate()
    minimised(m, m.shop.net_cost + m.region.depot["a"].net_cost)
    result = tw.schedule_results(m)
    assert list(result.items["name"]) == ["milk", "region.depot[a]", "region.depot[b]"]
    assert list(result.items["status"]) == ["feasible", "feasible", "idle"]
    assert (result.objective, result.objective_value) == ("net_cost", pytest.approx(890 - (120 - 50 - 3)))
    assert list(result.ledger["demand"][6:]) == [30, 30, 0, 0]
    assert tw.schedule_results(m.region.depot).objective_value == pytest.approx(67)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda block: block.delivers[1].set_value(None), "no solution has been loaded"),
        (lambda block: block.delivers[1].set_value(0.4, skip_validation=True), "fractional"),
        (lambda block: block.bought[1, 1].set_value(10), "the balance of the delivery"),
        (lambda block: block.left[1, 1, 1, "owned"].set_value(10), "owned_holding is 0, and the block has 7"),
    ],
)
def test_values_that_are_no_plan_are_not_reported(spoil, message):
    m = solved()
    spoil(m.shop)
    with pytest.warns(tw.PlanWarning, match=message):
        result = tw.schedule_results(m)
    assert (result.status, result.items["status"][0], len(result.orders)) == ("incomplete", "failed", 0)


def test_results_points_to_schedule_results():
    m = solved()
    with pytest.raises(tw.InputError, match="Call schedule_results"):
        tw.results(m)
    m.steady = tw.InventoryBlock(instance=SHOP)
    with pytest.warns(tw.PlanWarning) as caught:
        assert list(tw.results(m)["block"]) == ["steady"]
    assert "leave out shop. Call schedule_results" in str(caught[0].message)
    with pytest.raises(tw.InputError, match="no active ScheduleBlock"):
        tw.schedule_results(m.steady)
