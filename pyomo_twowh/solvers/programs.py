"""Finding solver programs, on the PATH or in IDAES's folder."""

import os
import shutil
import subprocess
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import pyomo.core as pyo
from pyomo.common.log import LoggingIntercept
from pyomo.contrib.solver.common.factory import SolverFactory as NewFactory

from ..errors import InputError
from .runner import brief, run_solver

_BUILT_IN = ("twowh_ipopt", "twowh_bonmin")
PROGRAMS = ("ipopt", "bonmin", "couenne")
_PROGRAM_OF = {"ipopt_v2": "ipopt"}
_INTERFACES = (
    "pyomo.contrib.solver.solvers.ipopt",
    "pyomo.solvers.plugins.solvers.IPOPT",
    "pyomo.solvers.plugins.solvers.ASL",
)
_REMEDY = (
    "To get it, install this package's `idaes` extra and run `idaes get-extensions`, "
    "or use the built-in twowh_ipopt or twowh_bonmin."
)


def idaes_folders() -> list[Path]:
    """Where IDAES puts its programs. Pyomo does not look there."""
    data, local = os.environ.get("IDAES_DATA"), os.environ.get("LOCALAPPDATA")
    roots = [data and Path(data), Path.home() / ".idaes", local and Path(local) / "idaes"]
    return [root / "bin" for root in roots if root]


def _find_program(name: str) -> str | None:
    return shutil.which(name) or shutil.which(name, path=os.pathsep.join(map(str, idaes_folders())))


def get_solver(solver: Any) -> Any:
    """A working Pyomo solver for a name. An object is returned as it is, unless it only runs one of `PROGRAMS`."""
    if not isinstance(solver, str):
        if not hasattr(solver, "solve"):
            raise InputError(f"A solver must be a name or a Pyomo solver, not {solver!r}.")
        return _as_program(solver) or solver
    if solver in _BUILT_IN:
        return NewFactory(solver)
    if (program := _PROGRAM_OF.get(solver, solver)) in PROGRAMS:
        if not (path := _find_program(program)):
            folders = ", ".join(map(str, idaes_folders()))
            raise InputError(f"The program {program} is not on the PATH, nor in {folders}. {_REMEDY}")
        if fault := _fault_of(found := _program(program, path)):
            raise InputError(f"The program {program} was found at {path}, but does not run: {fault}. {_REMEDY}")
        found.label = solver
        return found
    from pyomo.environ import SolverFactory  # Loads every plug-in, which is slow.

    with LoggingIntercept(module="pyomo"):
        found = SolverFactory(solver)
        if not found.available(exception_flag=False):
            known = ", ".join(_BUILT_IN + PROGRAMS)
            complaint = _complaint_of(solver.removeprefix("asl:"))
            raise InputError(
                f"Pyomo has no working solver named {solver!r}.{complaint} Install it, or use one of {known}."
            )
    return found


def _program(name: str, path: str) -> Any:
    from .asl import AslProgram

    folder = Path(path).parent
    is_of_idaes = folder.resolve() in [known.resolve() for known in idaes_folders()]
    return AslProgram(name, path, libraries=str(folder.absolute()) if is_of_idaes else None)


def _as_program(solver: Any) -> Any:
    """Pyomo's own interfaces to these programs, with their options, are run as ours is. They would lose a plan at the
    time limit, and `ipopt_v2` writes out every shared term of the objective after each solve."""
    kind = next((each for each in type(solver).__mro__ if each.__module__ in _INTERFACES), None)
    if kind is None or not type(solver).__module__.startswith("pyomo.") or "solve" in vars(solver):
        return None
    is_new = "contrib" in kind.__module__
    options = dict(solver.config.solver_options.value() if is_new else solver.options)
    name = Path(str(options.pop("solver", "ipopt"))).stem
    path = solver.config.executable.path() if is_new else solver.available(exception_flag=False) and solver.executable()
    if name not in PROGRAMS or not (path := path or _find_program(name)):
        return None
    program = _program(name, str(path))
    program.options.update(options)
    program.label = "ipopt_v2" if is_new else name
    return program


def _complaint_of(program: str) -> str:
    """What a program of this name says if it cannot even state its version, such as that a library is missing."""
    if path := shutil.which(program):
        with suppress(OSError, subprocess.TimeoutExpired):
            ran = subprocess.run([path, "-v"], input="", capture_output=True, text=True, errors="replace", timeout=5)
            if ran.returncode and ran.stderr.strip():
                return f" {path} says: {brief(ran.stderr)}."
    return ""


def known_solvers() -> Iterator[tuple[str, str, str]]:
    """Each known solver's name, whether it runs, and where it is."""
    for name in _BUILT_IN + PROGRAMS:
        if not (place := "built in" if name in _BUILT_IN else _find_program(name)):
            yield name, "not found", ""
        else:
            fault = _fault_of(NewFactory(name) if name in _BUILT_IN else _program(name, place))
            yield name, f"does not run: {fault}" if fault else "runs", place


def _fault_of(solver: Any) -> str:
    """Why a solver cannot solve a trivial model, or nothing if it can."""
    model = pyo.ConcreteModel()
    model.x = pyo.Var(bounds=(-10, 10), initialize=0)
    model.objective = pyo.Objective(expr=(model.x - 1) ** 2)
    if (run := run_solver(solver, model)).termination != "optimal":
        return run.reason
    return "" if abs(model.x.value - 1) < 1e-3 else "it gives a wrong answer to a test problem"
