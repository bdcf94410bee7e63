import pytest

import pyomo_twowh as tw
from tests.cycles.cases import CASES, FILES, PAPERS, TABLE_1, assert_as_printed, assert_meets, instance


@pytest.mark.parametrize("name", CASES)
def test_solve_meets_the_known_answer(name):
    try:
        result = tw.solve(instance(name)).summary
    except tw.SolveError as error:
        result = {"status": error.status}
    assert_meets(result, name)


@pytest.mark.parametrize("jobs", [1, 2])
def test_the_batch_meets_every_known_answer(jobs):
    frame = tw.solve_batch(FILES, jobs=jobs)
    assert frame["name"].tolist() == list(CASES)
    for row in frame.to_dict("records"):
        assert_meets(row, row["name"])


@pytest.mark.parametrize("name", [name for name in CASES if name.startswith(("kumar-", "harit-"))][::3])
def test_minlp_meets_the_known_answer(name):
    summary = tw.solve(instance(name), method="minlp").summary
    assert_meets(summary, name)
    assert summary["solver"] == "twowh_bonmin"  # and not enumeration, which takes over where Bonmin fails


@pytest.mark.parametrize("name", PAPERS)
def test_the_shipped_instances_are_the_papers_cases(name):
    assert tw.read_instance(name) == instance(name)


@pytest.mark.parametrize("printed", TABLE_1.to_dict("records"))
def test_table_1_of_dye_ouyang_and_hsieh(dye, printed):
    item = dye.replace(owned_capacity=printed["owned_capacity"], impatience=printed["impatience"])
    summary, test = tw.solve(item).summary, tw.rent_test(item)
    assert_as_printed(summary, printed)
    assert summary["solver"] == "twowh_ipopt"
    assert test.phi == pytest.approx(printed["phi"])
    assert test.delta == pytest.approx(printed["delta"], abs=0.01)
    assert summary["rents"] == (test.delta > 0)
