"""`ScheduleBlock` in a host's linear model."""

import pickle
import subprocess
import sys

import pandas as pd
import pyomo.environ as pyo
import pytest

import pyomo_twowh as tw
from tests.schedules.reference import draw, reference

ITEM = tw.Instance(demand=1, order_cost=40, unit_cost=1, owned_holding_cost=1, backlog_cost=2)
RISING = [10, 20, 30, 40]  # At ITEM's costs, inventoryanalytics prints 230 for it.


def solved(model):
    pyo.assert_optimal_termination(pyo.SolverFactory("highs").solve(model, options={"mip_rel_gap": 1e-8}))
    return pyo.value(model.total)


def host(item=ITEM, demand=RISING, **keywords):
    m = pyo.ConcreteModel()
    m.shipped = pyo.Var(range(len(demand)), bounds={t: (d / 2, 1.5 * d) for t, d in enumerate(demand)})
    m.wanted = pyo.Constraint(range(len(demand)), rule=dict(enumerate(m.shipped[t] == d for t, d in enumerate(demand))))
    m.milk = tw.ScheduleBlock(instance=item, demand=m.shipped, **keywords)
    m.total = pyo.Objective(expr=m.milk.net_cost)
    return m


def test_demand_that_is_a_variable_costs_what_the_same_numbers_do():
    compared = 0
    for seed in range(100, 112):
        item, table, length = draw(seed, 5)
        if (least := reference(item, table, length)) is not None and not tw.schedule(item, table, length).message:
            demand = table.pop("demand")
            assert solved(host(item, demand, period=length, by_period=table)) == pytest.approx(least, rel=1e-6), seed
            compared += 1
    assert compared > 8


def test_the_host_chooses_its_demand():
    m = host(ITEM.replace(objective="profit", price=1.5, backlog_cost=None), [10, 10])
    m.wanted.deactivate()
    # A second week's unit earns 0.5 and costs 1 to hold.
    assert (solved(m), m.shipped[0].value, m.shipped[1].value) == pytest.approx((40 - 10 + 5, 15, 5))


def test_the_host_may_force_an_order_up_to_the_greatest():
    m = host(ITEM.replace(max_order_quantity=60), [10])
    m.full_truck = pyo.Constraint(expr=m.milk.order_quantity[1] == 60)
    assert solved(m) == pytest.approx(40 + 60 + 50)


@pytest.mark.parametrize("copy", [lambda m: m.clone(), lambda m: pickle.loads(pickle.dumps(m))])
def test_a_copy_stands_alone(copy):
    twin = copy(original := host(ITEM.replace(pack_size=10, shelf_life=3)))
    assert solved(twin) == pytest.approx(230)
    assert (twin.milk.lost[1].value, original.milk.delivers[1].value) == (0, None)


@pytest.mark.parametrize("suffix", ["lp", "mps"])
def test_it_is_written_for_any_solver(suffix, tmp_path):
    import highspy

    host(ITEM.replace(pack_size=10)).write(
        path := str(tmp_path / f"milk.{suffix}"), io_options={"symbolic_solver_labels": True}
    )
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(path)
    highs.run()
    assert highs.getObjectiveValue() == pytest.approx(230)


def test_each_member_takes_its_own_demand():
    m = pyo.ConcreteModel()
    m.flat = pyo.Param(["a", "b"], range(4), default=10, initialize={("b", t): d for t, d in enumerate(RISING)})
    forms = [m.flat, {"a": [10] * 4, "b": pd.Series(RISING)[::-1]}, pd.DataFrame({"a": [10] * 4, "b": RISING})]
    for number, demand in enumerate(forms):
        m.add_component(f"depot{number}", tw.ScheduleBlock(["a", "b"], instance={"a": ITEM, "b": ITEM}, demand=demand))
    blocks = [block for number in range(3) for block in m.component(f"depot{number}").values()]
    m.total = pyo.Objective(expr=sum(block.net_cost for block in blocks))
    solved(m)
    assert [pyo.value(block.net_cost) for block in blocks] == pytest.approx([130, 230] * 3)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (lambda m: {"demand": m.free}, r"period 1, free\[1\], has no upper bound"),
        (lambda m: {"demand": [m.x * m.x]}, "not linear"),
        (lambda m: {"demand": m.x}, "an entry for each period"),
        (lambda m: {"demand": {1: 5, 2: 5, 5: 5}}, "skips a period"),
        (lambda m: {"demand": [1, -1]}, "negative in period 2"),
        (lambda m: {"demand": [1], "by_period": {"price": [m.x]}}, "price must be plain numbers"),
        (lambda m: {"demand": [1], "by_period": {"arrival": [1]}}, "Did you mean arrivals"),
        (lambda m: {"demand": [1], "instance": None}, "must be an Instance"),
    ],
)
def test_what_a_block_refuses(arguments, message):
    m = pyo.ConcreteModel()
    m.x, m.free = pyo.Var(bounds=(0, 5)), pyo.Var([1, 2], within=pyo.NonNegativeReals)
    with pytest.raises(tw.InputError, match=f"milk: .*{message}"):
        m.milk = tw.ScheduleBlock(**{"instance": ITEM} | arguments(m))


def test_the_package_loads_without_the_solver():
    script = "import sys, pyomo_twowh; sys.exit(bool({'highspy', 'pyomo.environ', 'scipy'} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0
