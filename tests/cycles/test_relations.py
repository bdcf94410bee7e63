"""A few seeds of the trial of relations, such as that allowing shortages never costs more."""

import pytest
from relations import Comparison, in_units, try_allocate, try_solve


@pytest.mark.parametrize(("trial", "seeds"), [(try_solve, range(4)), (try_allocate, [2, 6])])
def test_the_relations_hold(trial, seeds):
    comparisons = [comparison for seed in seeds for comparison in trial(seed)]
    assert [each for each in comparisons if each.verdict in ("broken", "failed")] == []
    assert sum(each.verdict == "holds" for each in comparisons) >= 10


@pytest.mark.parametrize(("strict", "eased", "is_equal"), [(1, 1.001, False), (1, "infeasible", False), (2, 1, True)])
def test_the_trial_sees_a_broken_relation(strict, eased, is_equal):
    assert Comparison("", strict, eased, None, is_equal).verdict == "broken"


def test_the_trial_converts_units():
    item = {"demand": 12, "owned_holding_cost": 24, "shelf_life": 2}
    assert in_units(item, {"time": 12}) == pytest.approx({"demand": 1, "owned_holding_cost": 2, "shelf_life": 24})
