"""What MAiNGO is given is the model, over the whole region."""

from math import exp, inf

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from random_instances import draw_catalogue

import pyomo_twowh as tw
from pyomo_twowh.cycles.proof.accuracy import checked_statement, sample
from pyomo_twowh.cycles.proof.bounding import BoxProblem
from pyomo_twowh.cycles.proof.forms import Form, variable
from pyomo_twowh.cycles.proof.quotients import quotient
from pyomo_twowh.cycles.proof.region import boxes_of, region_around
from pyomo_twowh.cycles.proof.statement import Blocks
from pyomo_twowh.cycles.proof.tape import Tape


def run(tape, point):
    """The tape's steps, in plain numbers."""
    operations = {"inv": lambda x: 1 / x, "max": max, "min": min, "power": pow}
    values = []
    for name, first, *rest in tape.steps:
        if name == "variable":
            values.append(point[first])
        elif name == "sum":
            values.append(first + sum(factor * values[at] for at, factor in rest[0]))
        elif name == "product":
            values.append(values[first] * values[rest[0]])
        else:
            values.append((operations.get(name) or getattr(np, name))(values[first], *rest))
    return values


def test_like_terms_and_common_factors_cancel():
    length, share = Form.of(variable(1, 5)), Form.of(variable(0, 1))
    assert ((7 * length * share + 7 * (length * (1 - share))) / length).constant == approx(7)
    assert ((length - 2 + abs(length - 2)) / 2).range == (0, 3)
    assert ((abs(2 + 0 * length) - abs(2 - length) + length) / 2).range == (1, 2)
    assert (abs(length) - length).constant == 0


@given(st.floats(-2, 3), st.floats(0.5, 4))
@pytest.mark.parametrize(
    "build",
    [
        lambda x, y: abs(x * y - 1) * (x - y) ** 2 / y,
        lambda x, y: abs(x * y) - abs(abs(x) - y) + x**3,
        lambda x, y: (y * x + y) * (y * x - y) / y**2 + y**1.5 + y**x,
        lambda x, y: 1 / (x * x - 2 * x + 1.5) + 1 / (2 * x - x * x - 1.5),
    ],
)
def test_a_form_its_range_and_its_tape_agree_with_arithmetic(build, x, y):
    atoms = variable(-2, 3), variable(0.5, 4)
    form, tape, expected = build(*map(Form.of, atoms)), Tape(atoms, np.array([[0.5], [1]])), build(x, y)
    position = tape.add(form)
    assert [form.at(dict(zip(atoms, (x, y), strict=True))), run(tape, (x, y))[position]] == approx([expected] * 2)
    assert form.range[0] - 1e-9 <= expected <= form.range[1] + 1e-9


def test_the_annuity_gets_a_tight_range():
    x = Form.of(atom := variable(0.01, 0.05))
    annuity = quotient(1 - (-x).apply("exp"), x + 1e-14)
    assert annuity.at({atom: 0.02}) == approx((1 - exp(-0.02)) / 0.02, rel=1e-9)
    assert annuity.range == approx(((1 - exp(-0.05)) / 0.05, (1 - exp(-0.01)) / 0.01), rel=1e-4)


@pytest.mark.parametrize("item", draw_catalogue(5, 14, 1), ids=lambda item: item.name)
def test_some_box_holds_the_plan_and_values_it_as_the_simulation_does(item):
    try:
        plan = tw.solve(item)
    except tw.SolveError:
        pytest.skip("It has no plan.")
    summary, blocks = plan.summary, Blocks(item, abs(plan.summary["objective_value"]))
    cycle, score = summary["cycle_time"], np.sign(summary["objective_value"]) * (-1) ** (item.objective == "profit")
    rented = (
        summary["rented_time"] if item.dispatch == "rented_first" else summary["stock_time"] - summary["owned_time"]
    )
    wanted = {"rented_duration": rented * summary["rents"], "shortage_duration": summary["shortage_time"]}
    wanted |= summary.to_dict()
    least = inf
    for box in boxes_of(blocks[1], region_around(blocks[1], [plan]), plan):
        point = [coordinate(box, atom, wanted, cycle) for atom in box.variables]
        inside = all(a.range[0] - 1e-9 <= x <= a.range[1] + 1e-9 for a, x in zip(box.variables, point, strict=True))
        if inside and box.settings["cycle_time", None].at(dict(zip(box.variables, point, strict=True))) == approx(
            cycle
        ):
            objective, constraints, _ = checked_statement(blocks, box, score, 1e-7).statement
            tape = Tape(box.variables, sample(box))
            positions = [tape.add(form) for form in (objective, *constraints, *box.at_most_zero)]
            value, *excesses = np.take(run(tape, point), positions)
            least = min(least, value) if max(excesses) < 1e-6 else least
    assert least == approx(score, rel=1e-6)


def coordinate(box, atom, wanted, cycle):
    """The value of a box's variable in a plan. Each first appears in a setting that is a multiple of it."""
    for name in ("cycles", "cycle_time", "shortage_duration", "rented_duration", "packs", *wanted):
        form = box.settings.get((name, None))
        if form and name in ("shortage_duration", "rented_duration"):
            form, wanted = form / box.settings["cycle_time", None], wanted | {name: wanted[name] / cycle}
        if form and (factor := (form / Form.of(atom)).constant):
            return wanted[name] / factor
    raise LookupError


@pytest.mark.parametrize("name", ["kumar_sharma_gupta_case_3", "kumar_kumar"])
def test_the_smooth_parts_of_a_box_cover_it_and_agree_with_it(name):
    plan = tw.solve(tw.read_instance(name))
    blocks = Blocks(plan.instance, abs(plan.summary["objective_value"]))
    *_, box = boxes_of(blocks[1], region_around(blocks[1], [plan]), plan)
    whole, points = BoxProblem.of(blocks, box, 1, 1e-4), sample(box)
    expected = whole.checked.statement.objective.at(dict(zip(box.variables, points, strict=True)))
    parts, found = whole.smooth_parts(), np.full(points.shape[1], np.nan)
    for part in parts:
        known = dict(zip(box.variables, points, strict=True))
        inside = np.all([form.at(known) <= 0 for form in part.box.at_most_zero], axis=0)
        known = dict(zip(box.variables, points[:, inside], strict=True))
        found[inside] = part.checked.statement.objective.at(known)
    assert len(parts) > 2
    assert found == approx(expected, rel=1e-8)


def test_a_steep_cycle_gets_a_finer_rule():
    """Stock rots within a fiftieth of the longest cycle, and it is that cheap that such cycles are in the running."""
    item = tw.Instance(demand=1, order_cost=1e9, owned_holding_cost=1, owned_decay_rate=10)
    plan = tw.solve(item)
    blocks = Blocks(item, plan.summary["objective_value"])
    _, near, _ = boxes_of(blocks[1], region_around(blocks[1], [plan]), plan)
    objective = checked_statement(blocks, near, 1, 1e-7).statement.objective
    cycle = plan.summary["cycle_time"]
    exact = (1e9 + (exp(10 * cycle) - 1 - 10 * cycle) / 100) / cycle / plan.summary["objective_value"]
    assert blocks.simplified(near, 1).objective.at({near.variables[0]: 1}) != approx(exact, rel=1e-6)
    assert objective.at({near.variables[0]: 1}) == approx(exact, rel=1e-7)
