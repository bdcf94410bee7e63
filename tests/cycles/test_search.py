"""Each step of the search, on toy functions with known minima and on items with closed forms."""

import numpy as np
import pyomo.environ as pyo
import pytest
from catalogues import draw_mixed
from pytest import approx

import pyomo_twowh as tw
from pyomo_twowh.cycles.model.costs import COMPONENTS
from pyomo_twowh.cycles.model.decisions import DECISIONS
from pyomo_twowh.cycles.reports.columns import QUANTITIES
from pyomo_twowh.cycles.search import branching, descent, engines, grid, kernel
from pyomo_twowh.cycles.search.group import Group, groups_of
from pyomo_twowh.cycles.search.multistart import find_starts
from pyomo_twowh.cycles.search.refinement import search
from pyomo_twowh.cycles.search.trials import State, changed, make, untried
from pyomo_twowh.solvers.nlp import Data, Nlp
from pyomo_twowh.solvers.vectorised.feasibility import Feasibility
from pyomo_twowh.solvers.vectorised.newton import Newton

PLAIN = tw.Instance(demand=100, order_cost=50, owned_holding_cost=1)  # orders 100 every 1, at a cost of 100
NUMBERS = ["objective_value", *QUANTITIES, *COMPONENTS, "rent_saving", "reorder_point"]
NEWTON_FIRST = engines.Engine(newton_first=True)


def test_the_grid_finds_all_four_minima_of_himmelblaus_function():
    x, y = np.ix_(*[np.linspace(-5, 5, 101)] * 2)
    rows, columns, _ = grid.local_minima(((x**2 + y - 11) ** 2 + (x + y**2 - 7) ** 2)[..., None])
    found = np.column_stack([x[rows, 0], y[0, columns]])
    assert found == approx(np.array([[-3.779, -3.283], [-2.805, 3.131], [3, 2], [3.584, -1.848]]), abs=0.1)


def test_the_lowest_few_of_each_group_are_distinct():
    values, groups = np.array([5.0, 1, 1, 3, 9, 7]), np.array([0, 0, 0, 0, 1, 1])
    assert values[grid.lowest_few(values, groups, 2)].tolist() == [1, 3, 7, 9]


def test_the_secant_method_stops_at_the_root_or_the_cap():
    powers = np.array([0.5, 1, 3, 1])
    x = grid.reach_one(lambda which, x: x ** powers[which] / 8, np.ones(4), np.array([99, 99, 99, 5.0]), 1e-9)
    assert x == approx([64, 8, 2, 5])


def toy(objective, starts, radii):
    """Problems in the quarter plane, each within a disc of its radius and above the line x + y = 1."""
    m = pyo.ConcreteModel()
    m.x = pyo.Var([0, 1])
    m.objective = pyo.Objective(expr=objective(m.x[0], m.x[1]))
    m.disc, m.line = pyo.Constraint(expr=m.x[0] ** 2 + m.x[1] ** 2 <= 1), pyo.Constraint(expr=m.x[0] + m.x[1] >= 1)
    x0, ones = np.array(starts, dtype=float), np.ones(len(starts))
    lower, upper = np.column_stack([-np.inf * ones, ones]), np.column_stack([np.square(radii), np.inf * ones])
    return Nlp(m), Data(x0, np.empty((len(x0), 0)), 0 * x0, 0 * x0 + 9, lower, upper)


def test_newtons_method_lands_inside_or_on_the_constraint():
    nlp, data = toy(lambda x, y: (x - 3) ** 2 + (y - 4) ** 2, [(1, 1)] * 2, [2.5, 8])
    x, solved = Newton(nlp).solve(data)
    assert solved.all() and x == approx(np.array([[1.5, 2], [3, 4]]), abs=1e-9)


def test_newtons_method_does_not_take_a_saddle_for_a_minimum():
    nlp, data = toy(lambda x, y: (x - 2) ** 2 - (y - 2) ** 2, [(2, 2)], [8])
    assert not Newton(nlp).solve(data)[1].any()


def test_the_feasibility_phase_tells_a_thin_region_from_none():
    nlp, data = toy(lambda x, y: x + y, [(2, 0.5)] * 3, [1.5, 0.72, 0.69])  # The line is √½ = 0.707 from the origin.
    x, feasible, stuck = Feasibility(nlp).solve(data)
    assert (feasible.tolist(), stuck[:2].tolist()) == ([True, True, False], [False, False])
    assert np.all(np.hypot(*x[:2].T) <= np.array([1.5, 0.72]) + 1e-8) and np.all(x[:2].sum(axis=1) >= 1 - 1e-8)


def test_the_feasibility_phase_does_not_rest_on_a_saddle():
    """Along the line, the curve's constraint has no slope at y = 0, but falls as y grows."""
    m = pyo.ConcreteModel()
    m.x = pyo.Var([0, 1])
    m.objective = pyo.Objective(expr=m.x[0] + m.x[1])
    m.line, m.curve = (
        pyo.Constraint(expr=m.x[0] + m.x[1] == 1),
        pyo.Constraint(expr=m.x[0] + m.x[1] - m.x[1] ** 2 == 0.9),
    )
    ends = np.array([[1, 0.9]])
    data = Data(np.array([[1.0, 0]]), np.empty((1, 0)), np.zeros((1, 2)), np.full((1, 2), 4.0), ends, ends)
    x, feasible, _ = Feasibility(Nlp(m)).solve(data)
    assert feasible.all() and x[0, 1] == approx(0.1**0.5)


def test_each_branch_gets_a_start_near_its_own_minimum():
    group = Group(
        [
            PLAIN.replace(
                owned_capacity=40,
                rented_holding_cost=1,
                max_order_quantity=300,
                unit_cost=2,
                unit_cost_breaks={250: 1.9, 400: 1},
            )
        ]
    )
    starts = find_starts(group, group.kernel(1), group.branches(np.arange(1)))
    sound = starts[(starts["state"] == State.START) & (starts["violation"] < 0.3)]
    assert sound[["rents", "discount"]].tolist() == [(0, 0), (1, 0), (1, 1)]
    assert sound["order_quantity"] == approx([40, 100, 250], rel=0.25)
    assert set(starts["state"][starts["discount"] == 2]) == {State.INFEASIBLE}


@pytest.mark.parametrize("engine", [NEWTON_FIRST, engines.Engine()])
def test_a_descent_leaves_its_box_and_knows_an_unbounded_cycle(engine):
    group = Group([PLAIN, PLAIN, PLAIN.replace(owned_holding_cost=0)])
    starts = group.assess(group.kernel(1), make(row=[0, 1, 2], owned_duration=[1e-4, 1e3, 1]))
    ends = descent.descend(group, group.kernel(1), engine, starts)
    assert ends["state"].tolist() == [State.SOLVED, State.SOLVED, State.UNBOUNDED]
    assert ends["order_quantity"][:2] == approx([100, 100])


def test_branch_and_bound_rounds_both_minima_of_a_toy_score_and_prunes_the_third():
    group, asked = Group([PLAIN.replace(pack_size=1)]), []
    scores = {3: 9.0, 4: 8.0, 10: 4.0, 11: 7.0}

    def explore(branches):
        asked.extend(branches["packs"])
        return changed(branches, state=State.SOLVED, score=[scores[count] for count in branches["packs"]])

    minima = make(row=0, state=State.SOLVED, order_quantity=[3.5, 10.2, 20.5], score=[1.0, 3.0, 5.0])
    trials = branching.make_counts_whole(group, explore, minima, prune=True)
    assert asked == [3, 4, 10, 11]
    assert trials["packs"][branching.incumbents(group, trials)] == [10]


def test_a_full_warehouse_crosses_the_border_into_renting():
    group = Group([PLAIN.replace(owned_capacity=40, rented_holding_cost=1)])
    trials = branching.solve_branches(group, NEWTON_FIRST, 1, make(row=[0], rents=0))
    assert trials["state"].tolist() == [State.IMPROVABLE, State.SOLVED]
    assert trials["order_quantity"] == approx([40, 100])


def test_a_branch_is_tried_once():
    assert untried(make(row=0, packs=[2**40, 5, 5, 7]), make(row=[0, 1], packs=[7, 5]))["packs"].tolist() == [5, 2**40]


def test_only_a_steep_cycle_gets_a_finer_rule():
    gentle = PLAIN.replace(owned_decay_rate=0.1, horizon=1, cycles=1)
    searched = search(Group([gentle, gentle.replace(owned_decay_rate=18)]), NEWTON_FIRST)
    assert searched.panels[0] == 2 < searched.panels[1] and searched.accurate.all()


def test_the_search_solves_the_model_of_build_model(dye):
    item = dye.replace(unit_cost_breaks={700: 9.9}, min_fill_rate=0.95, pack_size=40, horizon=5, write_off=True)
    group, block = Group([item]), tw.build_model(item).item
    searched = search(group, NEWTON_FIRST)
    plan = searched.trials[searched.best[0]]
    block.rents.value, block.cycles.value, block.packs.value = (
        int(plan[name]) for name in ("rents", "cycles", "packs")
    )
    block.discount[700].value = int(plan["discount"])
    for name in ("rented", "owned", "shortage", "surplus"):
        unit = pyo.value(block.scale[name] * (block.survival if name == "owned" else 1))
        block.decision[name].value = plan[DECISIONS[name].quantity] / unit
    compiled = group.kernel(1).model.item
    constraints = [[each.local_name for each in b.component_data_objects(pyo.Constraint)] for b in (compiled, block)]
    assert constraints[0] == constraints[1]
    assert pyo.value(block.net_cost) == approx(plan["score"], rel=1e-10)
    assert min(each.slack() for each in block.component_data_objects(pyo.Constraint)) > -1e-9


def test_a_mixed_catalogue_shares_few_models_and_needs_no_ipopt(monkeypatch):
    monkeypatch.setattr(engines.Engine, "solve", None)
    kernel.kernel_for.cache_clear()
    assert set(tw.solve_batch(draw_mixed(300))["status"]) == {"optimal"}
    assert kernel.kernel_for.cache_info().misses == 4  # with and without shortages, each with two rules


def test_an_answer_does_not_depend_on_its_neighbours():
    items = draw_mixed(200, buyers_terms=0.5)
    together = tw.solve_batch(items)[NUMBERS]
    for row in range(0, 200, 10):
        alone = tw.solve_batch(items[row : row + 1])[NUMBERS]
        assert alone.iloc[0].tolist() == approx(together.iloc[row].tolist(), rel=1e-9, abs=1e-8, nan_ok=True)


def test_instances_that_differ_in_form_do_not_share_a_model():
    items = [PLAIN, PLAIN.replace(horizon=3), PLAIN.replace(shelf_life=2, pack_size=4), PLAIN.replace(decay_shape=2)]
    assert [positions.tolist() for positions, _ in groups_of(items)] == [[0, 2], [1], [3]]
