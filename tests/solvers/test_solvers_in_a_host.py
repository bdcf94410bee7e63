"""The plug-ins leave their process as they found it, and work among threads and workers."""

import copy
import ctypes
import os
import pickle
import signal
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pyomo.environ as pyo
import pytest
from pytest import approx

import pyomo_twowh as tw
from pyomo_twowh.files.frames.items.rows import Row
from pyomo_twowh.runtime.workers import Workers
from pyomo_twowh.solvers import child
from tests.solvers.toy_models import both, disc, factories, knapsack

on_linux = pytest.mark.skipif(sys.platform != "linux", reason="uses signals and /proc")


def solves_the_knapsack():
    pyo.SolverFactory("twowh_bonmin").solve(m := knapsack(3))
    return [n.value for n in m.n.values()] == [2, 3, 3]


@pytest.fixture
def ctrl_c():
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield lambda: os.kill(os.getpid(), signal.SIGINT)
    signal.signal(signal.SIGINT, before)


@on_linux
def test_ctrl_c_works_after_bonmin(ctrl_c):
    for _ in range(2):
        assert solves_the_knapsack()
        with pytest.raises(KeyboardInterrupt):
            ctrl_c()
            time.sleep(5)


def endless():
    m = pyo.ConcreteModel()
    m.x, m.z = pyo.Var(initialize=1), pyo.Var(initialize=1)
    m.kink = pyo.Constraint(expr=m.z == abs(m.x))
    m.objective = pyo.Objective(expr=m.z + 0.1 * m.x)
    return m


@on_linux
@pytest.mark.parametrize(("name", "build"), [("twowh_ipopt", endless), ("twowh_bonmin", lambda: knapsack(80))])
def test_ctrl_c_stops_a_solve_and_leaves_nothing(name, build, ctrl_c):
    def state():
        children = Path(f"/proc/self/task/{threading.get_native_id()}/children")
        return (
            sys.stdout,
            sys.stderr,
            len(list(Path("/proc/self/fd").iterdir())),
            children.exists() and children.read_text(),
        )

    m, before = build(), state()
    (timer := threading.Timer(0.7, ctrl_c)).start()
    try:
        with pytest.raises(KeyboardInterrupt):
            pyo.SolverFactory(name).solve(m, options={"max_iter": 10**8}, timelimit=30)
    finally:
        timer.cancel()
    assert state() == before
    assert solves_the_knapsack()


@pytest.mark.parametrize(
    ("body", "seconds", "error", "words"),
    [
        ("raise ValueError('no good')", None, child.ChildError, "no good"),
        ("import os; os._exit(0)", None, child.ChildError, "status 0"),
        ("import time; time.sleep(60)", 0.2, TimeoutError, None),
    ],
)
def test_a_child_that_fails(tmp_path, body, seconds, error, words):
    (script := tmp_path / "script.py").write_text(f"def answer(request):\n    {body}\n")
    with pytest.raises(error, match=words):
        child.call(script, None, len, seconds)


def test_threads_solve_at_once_and_keep_their_own_output(capsys):
    def job(radius):
        m = disc()
        m.r2 = 5 * radius**2
        for _ in range(20):
            print("line", end=" ")
            time.sleep(0.001)
        pyo.SolverFactory("twowh_ipopt").solve(m)
        return m.x.value if radius % 8 else -radius * solves_the_knapsack()

    with ThreadPoolExecutor(3) as pool:
        assert list(pool.map(job, range(1, 17), timeout=60)) == approx(range(-1, -17, -1))
    assert capsys.readouterr().out.split() == ["line"] * 320


def test_threads_solve_items_at_once(dye):
    items = [dye.replace(demand=demand) for demand in range(600, 1400, 100)]
    expected = [tw.solve(item).summary["objective_value"] for item in items]
    with ThreadPoolExecutor(3) as pool:
        assert [plan.summary["objective_value"] for plan in pool.map(tw.solve, items, timeout=60)] == approx(expected)


@both
@factories
@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda solver: pickle.loads(pickle.dumps(solver))])
def test_a_used_solver_is_copied_with_its_settings(name, factory, duplicate, capsys):
    solver = factory(name, solver_options={"tol": 1e-9}, time_limit=50, tee=True)
    solver.solve(disc())
    twin = duplicate(solver)
    twin.solve(m := disc())
    assert (type(twin), twin.name, twin.config.time_limit) == (type(solver), name, 50)
    assert (twin.config.solver_options.value(), m.y.value) == ({"tol": 1e-9}, approx(-2))
    assert capsys.readouterr().out.count("EXIT: Optimal") == 2


def test_a_solver_object_serves_two_jobs(eoq):
    items = [eoq.replace(demand=demand) for demand in (500, 600)]
    frame = tw.solve_batch(items, solver=pyo.SolverFactory("twowh_ipopt"), jobs=2)
    assert frame["order_quantity"].tolist() == approx(np.sqrt(2 * 8 * np.array([500, 600]) / 0.225))


def test_a_solver_that_cannot_travel_is_one_error(eoq):
    class Locked:
        lock = threading.Lock()

        def solve(self, model, **keywords):
            raise NotImplementedError

    with pytest.raises(tw.InputError, match=r"cannot be sent to other processes.*by its name"):
        tw.solve_batch([eoq, eoq], solver=Locked(), jobs=2)


def numpys_blas():
    return ctypes.CDLL(next(Path(np.__file__).parents[1].glob("numpy.libs/libscipy_openblas64*")))


def threads_in_use(rows):
    return numpys_blas().scipy_openblas_get_num_threads64_(), os.environ["OMP_NUM_THREADS"]


@on_linux
def test_a_forked_worker_uses_one_thread(monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "2")
    monkeypatch.setattr(threading, "active_count", lambda: 1)
    before, _ = threads_in_use([])
    numpys_blas().scipy_openblas_set_num_threads64_(2)
    try:
        with Workers(2) as workers:
            row = Row(*[None] * len(Row._fields))
            assert list(workers.run(threads_in_use, [row], [[0]], None)) == [([0], (1, "1"))]
        assert threads_in_use([]) == (2, "2")
    finally:
        numpys_blas().scipy_openblas_set_num_threads64_(before)
