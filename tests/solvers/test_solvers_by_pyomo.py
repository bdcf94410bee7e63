"""The tests that Pyomo runs on all its own solvers, run on ours.

IPOPT takes those of Pyomo's `ipopt`. Bonmin takes these and those of its `scip_direct`.
"""

import inspect
import re

import pytest
from pyomo.environ import SolverFactory

from pyomo_twowh.solvers.plugins import Bonmin, Ipopt

pytest.importorskip("parameterized")
shared = pytest.importorskip("pyomo.contrib.solver.tests.solvers.test_solvers")  # It hides the module's warnings.

PEERS = {Ipopt: "ipopt", Bonmin: "ipopt|scip_direct"}
NOT_FOR_US = {
    "test_presolve_with_zero_coef": "it is about the NL writer",
    "test_external_function": "external functions are refused",
    "test_sos": "SOS constraints are refused",
}


def cases():
    for suite in (shared.TestDualSignConvention, shared.TestSolvers, shared.TestLegacySolverInterface):
        for solver, peers in PEERS.items():
            tests = {
                match[1]: inspect.getclosurevars(method).nonlocals
                for name, method in vars(suite).items()
                if (match := re.fullmatch(rf"(test_\w+)_\d+_({peers})", name))
            }
            for name in sorted(tests.keys() - NOT_FOR_US.keys()):
                yield pytest.param(suite, tests[name], solver, id=f"{solver.name}-{name}")


@pytest.mark.parametrize(("suite", "test", "solver"), list(cases()))
def test_shared(suite, test, solver, monkeypatch):
    """Each generated method holds the test as `func` and its arguments as `p`: a name, a class, and at times more."""
    monkeypatch.setattr(shared, "Ipopt", solver)  # Of all others, the tests expect a proof of infeasibility.
    monkeypatch.setattr(shared.pyo, "SolverFactory", lambda name: SolverFactory(name.removesuffix("_v2")))
    test["func"](suite(), solver.name, solver, *test["p"].args[2:])
