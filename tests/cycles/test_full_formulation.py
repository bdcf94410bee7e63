"""The model as a Pyomo user reads and changes it."""

import io
import pickle
import subprocess
import sys
from math import exp, inf, log, sqrt

import pyomo.environ as pyo
import pytest
from host_solvers import PAPERS
from pyomo.contrib.latex_printer import latex_printer
from pytest import approx
from scipy.optimize import minimize_scalar

import pyomo_twowh as tw

EOQ = tw.Instance(demand=1000, order_cost=100, owned_holding_cost=0.5)
BOTH = pytest.mark.parametrize("formulation", ["reduced", "full"])


def full(item):
    return tw.build_model(item, formulation="full")


def assert_same_plan(found, right):
    columns = ["objective_value", "order_quantity", "cycle_time", "rented_stock"]
    assert found.summary[columns].tolist() == approx(right.summary[columns].tolist(), rel=1e-5, abs=1e-4)
    assert (
        found.summary[["status", "rents", "cycles"]].tolist() == right.summary[["status", "rents", "cycles"]].tolist()
    )


@pytest.mark.parametrize("name", PAPERS)
def test_a_papers_model_can_be_printed_and_written(name, tmp_path):
    model, printed = full(tw.read_instance(name)), io.StringIO()
    model.pprint(printed)
    model.write(str(tmp_path / "model.gms"))
    assert len(printed.getvalue().encode()) < 30_000
    assert (tmp_path / "model.gms").stat().st_size < 300_000
    assert r"\begin{align}" in latex_printer(model)


def test_the_eoq_is_the_textbooks():
    latex = latex_printer(full(EOQ)).replace("item.", "").replace("\\_", "_")
    assert (
        r"\frac{order_cost}{cycle_time} + \frac{owned_holding_cost stock_time stock_time 0.5 demand}{cycle_time}"
        in latex
    )
    assert "order_quantity = stock_time demand" in latex
    assert r"\min" in latex_printer(full(EOQ.replace(owned_capacity=200, rented_holding_cost=0.8)))


@BOTH
def test_every_component_has_a_doc(dye, formulation):
    m = pyo.ConcreteModel()
    m.open = pyo.Var(within=pyo.Binary)
    terms = {"unit_cost_breaks": {700: 9.9}, "pack_size": 40, "horizon": 5, "write_off": True}
    items = {1: dye.replace(**terms), 2: dye.replace(production_rate=4000)}
    m.item = tw.InventoryBlock([1, 2], instance=items, active={1: m.open, 2: None}, formulation=formulation)
    assert all(each.doc for block in m.item.values() for each in block.component_objects(descend_into=False))
    assert m.item[2].cycle_time.doc.startswith("T: ")


@pytest.mark.parametrize(
    ("name", "changes"),
    [
        ("kumar_kumar", {"order_cost": 120, "horizon": 12}),
        ("dye_ouyang_hsieh", {"owned_capacity": 2000, "impatience": 0}),
        ("dye_ouyang_hsieh", {"demand": 1e8}),
        ("harit_sharma_singh", {"interest_charged": 0.3, "cycles": 3}),
    ],
)
def test_a_new_value_of_a_param_gives_that_instances_plan(name, changes):
    item = tw.read_instance(name)
    model = pickle.loads(pickle.dumps(full(item).clone()))
    for parameter, value in changes.items():
        model.item.param[parameter] = value
    plan = tw.solve(model)
    assert plan.instance == item.replace(**changes)
    assert_same_plan(plan, tw.solve(plan.instance))


def test_a_plan_far_beyond_the_first_guess():
    model = full(EOQ)
    model.item.order_cost = 1e10
    assert model.item.order_cost is model.item.param["order_cost"]
    assert tw.solve(model).summary["order_quantity"] == approx(sqrt(2 * 1e10 * 1000 / 0.5))
    assert tw.results(model)["status"].item() == "optimal"


@pytest.mark.parametrize(
    ("change", "limit"),
    [
        (lambda block: block.order_quantity.setub(400), {"max_order_quantity": 400}),
        (lambda block: block.order_quantity.setlb(900), {"min_order_quantity": 900}),
        (lambda block: block.order_quantity.fix(333), {"min_order_quantity": 333, "max_order_quantity": 333}),
        (lambda block: block.cycle_time.setub(0.2), {"max_cycle_time": 0.2}),
        (lambda block: block.stock_time.setub(0.3), {"shelf_life": 0.3}),
        (lambda block: block.rented_time.fix(0), {"rented_capacity": 0}),
        (lambda block: block.rents.fix(0), {"rented_capacity": 0}),
        (lambda block: block.shortage_time.setub(0), {"shortages": False}),
    ],
)
def test_a_bound_on_a_var_gives_the_plan_with_that_limit(dye, change, limit):
    model = full(dye)
    change(model.item)
    assert_same_plan(tw.solve(model), tw.solve(dye.replace(**limit)))


def test_dyes_equation_14_at_a_fixed_shortage(dye):
    demand, capacity, short = dye.demand, dye.owned_capacity, 0.1
    alpha, beta, delta = dye.owned_decay_rate, dye.rented_decay_rate, dye.impatience

    def profit(rented_time):
        owned_time = log(1 + alpha * capacity * exp(-alpha * rented_time) / demand) / alpha
        rented = demand * (exp(beta * rented_time) - 1) / beta
        backlog = demand * log(1 + delta * short) / delta
        lost = demand * short - backlog
        holding = dye.rented_holding_cost * (rented - demand * rented_time) / beta
        holding += dye.owned_holding_cost * (capacity - demand * owned_time) / alpha
        margin = dye.price * (demand * (rented_time + owned_time) + backlog) - dye.unit_cost * (
            capacity + rented + backlog
        )
        shortage = (dye.backlog_cost / delta + dye.lost_sale_cost) * lost
        return (margin - dye.order_cost - holding - shortage) / (rented_time + owned_time + short)

    best = minimize_scalar(lambda time: -profit(time), bounds=(0, 1), options={"xatol": 1e-9})
    model = full(dye)
    model.item.shortage_time.fix(short)
    assert tw.solve(model).summary[["objective_value", "rented_time"]].tolist() == approx([-best.fun, best.x], rel=1e-5)


@pytest.mark.parametrize(
    ("item", "name", "value", "message"),
    [
        (EOQ, "owned_decay_rate", 0.1, "no Param for owned_decay_rate.*instance.replace"),
        (EOQ, "dispatch", "owned_first", "no Param for dispatch"),
        (EOQ, "demand", -5, "demand must be a number at least 0"),
        (EOQ, "order_cost", 0, "order_cost must be above 0"),
        (EOQ.replace(shelf_life=1), "shelf_life", inf, "cannot be removed"),
        (EOQ.replace(owned_decay_rate=0.1), "rented_decay_rate", 0.2, "follows owned_decay_rate"),
        (EOQ.replace(interest_charged=0.1, unit_cost=1), "interest_charged", 0.2, r"param\['interest_charged'\]"),
        (EOQ.replace(safety_stock=5, backlog_cost=1), "safety_stock", 0, r"param\['safety_stock'\]"),
        (EOQ.replace(demand_sd=5, lead_time=1, backlog_cost=1), "demand_sd", 0, "whether shortages are planned"),
        (EOQ, "safety_stock", 200, "no Param for safety_stock"),
        (EOQ.replace(horizon=2), "cycles", 3, "is a variable of the block"),
        (EOQ, "preservation_spend", 5, "no Param for preservation_spend"),
        (EOQ, "order_cost", pyo.Param(initialize=5), "is a Param that the block's terms hold"),
    ],
)
def test_a_change_that_the_block_cannot_follow_is_refused(item, name, value, message):
    model = full(item)
    with pytest.raises(tw.InputError, match=message):
        setattr(model.item, name, value)
    assert tw.solve(model).instance == item


def test_the_reduced_formulation_says_where_the_params_are():
    with pytest.raises(tw.InputError, match="formulation='full'"):
        tw.build_model(EOQ).item.demand = 5
    with pytest.raises(tw.InputError, match="formulation must be"):
        tw.build_model(EOQ, formulation="whole")


@BOTH
@pytest.mark.parametrize("solver", ["twowh_ipopt", "twowh"])
@pytest.mark.parametrize(
    ("limit", "slope"),
    [({"owned_capacity": 200, "rented_capacity": 0}, -2.25), ({"min_order_quantity": 1000}, 0.25 - 0.1)],
)
def test_a_limits_dual_is_its_shadow_price(formulation, solver, limit, slope):
    model = tw.build_model(EOQ.replace(**limit), formulation=formulation)
    model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    pyo.assert_optimal_termination(pyo.SolverFactory(solver).solve(model))
    assert model.dual[model.item.limit[next(iter(limit))]] == approx(slope, rel=1e-5)


@BOTH
def test_the_shadow_price_of_a_warehouse_that_must_be_filled(dye, formulation):
    model = tw.build_model(dye, formulation=formulation)
    model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    tw.solve(model)
    less, more = tw.sweep(dye, owned_capacity=[299.5, 300.5])["objective_value"]
    assert model.dual[model.item.limit["owned_capacity"]] == approx(more - less, rel=1e-4)


@BOTH
@pytest.mark.parametrize("may_close", [False, True])
def test_a_cost_of_ones_own(formulation, may_close):
    m = pyo.ConcreteModel()
    m.open = pyo.Var(within=pyo.Binary, bounds=(1, 1))
    m.item = tw.InventoryBlock(instance=EOQ, active=m.open if may_close else None, formulation=formulation)
    m.item.cost.expr += 0.1 * m.item.peak_stock + 20 * m.item.cycle_weight
    m.total = pyo.Objective(expr=m.item.net_cost)
    plan, order = tw.solve(m), sqrt(2 * 120 * 1000 / 0.7)
    assert plan.summary[["order_quantity", "cost"]].tolist() == approx([order, sqrt(2 * 120 * 1000 * 0.7)])
    assert plan.costs.loc["added", "amount"] == approx(0.1 * order + 20 * 1000 / order) and "added" in repr(plan)
    assert tw.results(m)[["status", "message"]].iloc[0].tolist() == ["optimal", ""]
    assert m.item.plan().summary["cost"] == plan.summary["cost"]


def test_an_edit_that_would_do_nothing_is_refused():
    model = full(EOQ)
    model.item.transfer.expr += model.item.peak_stock
    with pytest.raises(tw.InputError, match="edit cost instead"):
        tw.solve(model)


@BOTH
def test_rates_per_time_are_undiscounted(formulation):
    model = tw.build_model(
        EOQ.replace(discount_rate=0.3, owned_capacity=100, rented_holding_cost=0.6), formulation=formulation
    )
    order = tw.solve(model).summary["order_quantity"]
    rented = (order - 100) ** 2 / (2 * order)
    rates = {name: pyo.value(rate) for name, rate in model.item.per_time.items()}
    flows = {"orders": 1000 / order, "order_quantity": 1000, "units_sold": 1000, "units_lost": 0, "units_decayed": 0}
    assert rates == approx(flows | {"owned_held": order / 2 - rented, "rented_held": rented})


@pytest.mark.parametrize("least_order", [0, 50])
def test_an_idle_block_is_zero_unless_a_bound_keeps_it_open(dye, least_order):
    m = pyo.ConcreteModel()
    m.open, m.flow = pyo.Var(within=pyo.Binary), pyo.Param(mutable=True, initialize=1000)
    m.item = tw.InventoryBlock(
        instance=dye.replace(objective="cost", lost_sale_cost=30),
        active=m.open,
        link={"demand": m.flow},
        formulation="full",
    )
    m.item.order_quantity.setlb(least_order or None)
    m.total = pyo.Objective(expr=m.item.net_cost)
    pyo.assert_optimal_termination(pyo.SolverFactory("twowh").solve(m))
    assert m.item.demand is m.flow and m.open.value == bool(least_order)
    if not least_order:
        parts = [m.item.cycle_time, m.item.order_quantity, m.item.cycle_weight, *m.item.per_time.values()]
        assert list(map(pyo.value, parts)) == approx([0] * len(parts), abs=1e-7)
        with pytest.raises(tw.SolveError, match="idle"):
            m.item.plan()


@pytest.mark.parametrize("rename", [False, True])
def test_a_scaled_copy_is_refused_with_the_remedy(rename):
    scaled = pyo.TransformationFactory("core.scale_model").create_using(tw.build_model(EOQ), rename=rename)
    with pytest.raises(tw.InputError, match="propagate_solution"):
        tw.results(scaled)


def test_pyomo_is_patched_only_for_a_block_and_need_not_have_the_private_class():
    program = """
from pyomo.core.expr import visitor
before = visitor._ToStringVisitor.visiting_potential_leaf
import pyomo_twowh as tw
assert visitor._ToStringVisitor.visiting_potential_leaf is before
printer = visitor._ToStringVisitor
del visitor._ToStringVisitor
model = tw.build_model(tw.read_instance("dye_ouyang_hsieh"))
visitor._ToStringVisitor = printer
assert round(tw.solve(model).summary["objective_value"], 2) == 4694.25
"""
    assert subprocess.run([sys.executable, "-c", program]).returncode == 0
