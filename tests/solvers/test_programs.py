"""Solver programs. `pounce`, which reads NL files as IPOPT does, stands in for the others."""

import os
import pickle
import shutil
import sys
from pathlib import Path

import pyomo.environ as pyo
import pytest

import pyomo_twowh as tw
from pyomo_twowh.solvers.programs import get_solver
from tests.cycles.cases import assert_meets, instance

POUNCE = shutil.which("pounce", path=Path(sys.executable).parent)
pytestmark = pytest.mark.skipif(os.name == "nt", reason="uses links and shell scripts")


@pytest.fixture
def folders(tmp_path, monkeypatch):
    """An empty PATH, and an empty IDAES folder."""
    path, idaes = tmp_path / "path", tmp_path / "idaes" / "bin"
    for folder in (path, idaes):
        folder.mkdir(parents=True)
    for name, value in {"PATH": path, "IDAES_DATA": idaes.parent, "HOME": tmp_path}.items():
        monkeypatch.setenv(name, str(value))
    return {"path": path, "idaes": idaes}


@pytest.mark.parametrize(("place", "name"), [("path", "dye_ouyang_hsieh"), ("idaes", "harit_sharma_singh_2")])
def test_a_program_is_found_and_solves(folders, twowh, place, name):
    (folders[place] / "ipopt").symlink_to(POUNCE)
    summary = tw.solve(instance(name), solver="ipopt").summary
    assert_meets(summary, name)
    assert summary["solver"] == "ipopt"
    assert [line.split()[:2] for line in twowh("solvers").out.splitlines() if " ipopt" in f" {line}"] == [
        ["ipopt", "runs"]
    ]


def test_a_missing_program_says_where_we_looked(folders, dye):
    with pytest.raises(ValueError, match=f"PATH, nor in {folders['idaes']}.*idaes get-extensions"):
        tw.solve(dye, solver="couenne")
    with pytest.raises(ValueError, match="no working solver named 'nonsense'"):
        tw.solve_batch([dye], solver="nonsense")


def test_a_broken_program_is_reported(folders, twowh):
    (program := folders["idaes"] / "bonmin").write_text("#!/bin/sh\necho 'libgfortran not found' >&2\nexit 127\n")
    program.chmod(0o755)
    ran = twowh("solve", "kumar_kumar", "--method", "minlp", "--solver", "bonmin")
    assert (ran.code, ran.out) == (2, "")
    assert f"found at {program}, but does not run" in ran.err
    assert "does not run" in twowh("solvers").out


def test_other_names_and_objects_and_the_nl_writer(folders, dye):
    (folders["path"] / "pounce").symlink_to(POUNCE)
    for solver in ("asl:pounce", pyo.SolverFactory("asl:pounce"), "twowh_bonmin"):
        assert_meets(tw.solve(dye, solver=solver).summary, "dye_ouyang_hsieh")
    model = tw.build_model(instance("kumar_kumar_7_cycles"))
    model.item.rents.fix(1)
    pyo.SolverFactory("asl:pounce").solve(model)
    assert_meets(tw.results(model).iloc[0], "kumar_kumar_7_cycles")


def write_program(path, body):
    path.write_text(f"#!/bin/sh\n{body}\n")
    path.chmod(0o755)


@pytest.mark.parametrize(("file", "name"), [("ipopt", "ipopt"), ("mine", "asl:mine")])
def test_the_loaders_message_is_shown(folders, dye, file, name):
    message = "error while loading shared libraries: libgfortran.so.5: cannot open shared object file"
    write_program(folders["path"] / file, f"echo '{message}' >&2; exit 127")
    with pytest.raises(ValueError, match=message):
        tw.solve(dye, solver=name)


@pytest.mark.skipif(sys.platform != "linux", reason="names the variable of Linux's loader")
def test_a_program_of_idaes_finds_the_libraries_beside_it(folders, eoq, monkeypatch):
    monkeypatch.setenv("LD_LIBRARY_PATH", "elsewhere")
    check = f'[ "$LD_LIBRARY_PATH" = "{folders["idaes"]}:elsewhere" ] || exit 127'
    write_program(folders["idaes"] / "ipopt", f'{check}\nexec "{POUNCE}" "$@"')
    solver = pickle.loads(pickle.dumps(get_solver("ipopt")))
    assert tw.solve(eoq, solver=solver).summary["order_quantity"] == pytest.approx(304.04678)
    assert os.environ["LD_LIBRARY_PATH"] == "elsewhere"
