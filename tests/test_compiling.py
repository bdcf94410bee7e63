"""The cache of compiled code, on a copy of the module in a small package of its own."""

import shutil
import subprocess
import sys

import pytest

from pyomo_twowh.runtime import compiling


@pytest.fixture
def run(tmp_path):
    (tmp_path / "small/runtime").mkdir(parents=True)
    shutil.copy(compiling.__file__, tmp_path / "small/runtime")
    (tmp_path / "small/rates.py").write_text("RATE = 2")
    imports = "from .rates import RATE\nfrom .runtime.compiling import compiled\n"
    (tmp_path / "small/cost.py").write_text(imports + "@compiled\ndef cost(units):\n    return RATE * units")

    def run(before=""):
        script = f"{before}\nfrom small.cost import cost\nprint(cost(10), sum(cost.stats.cache_hits.values()))"
        command = [sys.executable, "-B", "-c", script]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True).stdout.strip()

    return run


def test_it_serves_until_any_module_changes(run, tmp_path):
    assert [run(), run()] == ["20 0", "20 1"]
    (tmp_path / "small/rates.py").write_text("RATE = 3")
    assert run() == "30 0"


def test_a_full_disk_fails_nothing(run):
    assert run("import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (64, 64))") == "20 0"
