"""The recipes of the design page, applied to a copy of the package."""

import json
import os
import re
import shutil
import subprocess
import sys

from pytest import approx

from tests import ROOT

STEP = re.compile(r"^--- (\S+)\n (.*\n)((?:\+.*\n)+)", re.MULTILINE)
PROGRAM = """
import json, pyomo_twowh as tw
plain = tw.Instance(demand=100, order_cost=50, owned_holding_cost=1)
changes = [{"inspection_cost": 0.25}, {"owned_decay_rate": 0.1, "max_units_decayed": 1}, {"visit_interval": 0.3}]
items = [plain.replace(**each) for each in changes]
routes = [tw.solve(item).summary for item in items], [tw.solve(tw.build_model(item)).summary for item in items]
rows = json.loads(tw.solve_batch(items).to_json(orient="records"))
print(json.dumps([rows, *([dict(plan) for plan in plans] for plans in routes)]))
"""


def test_each_recipe_gives_its_closed_form(tmp_path):
    package = shutil.copytree(ROOT / "pyomo_twowh", tmp_path / "pyomo_twowh", ignore=shutil.ignore_patterns("__pyc*"))
    for name, line, added in STEP.findall((ROOT / "docs/design.md").read_text(encoding="utf-8")):
        text = (package / name).read_text(encoding="utf-8")
        assert text.count(f"\n{line}") == 1, f"{name}: {line}"
        (package / name).write_text(text.replace(f"\n{line}", f"\n{line}" + re.sub(r"(?m)^\+", "", added)), "utf-8")
    environment = os.environ | {"PYTHONPATH": str(tmp_path)}
    ran = subprocess.run([sys.executable, "-c", PROGRAM], cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert ran.returncode == 0, ran.stderr
    for inspected, limited, visited in json.loads(ran.stdout):
        assert (inspected["inspection"], inspected["cost"]) == approx((25, 125))
        assert (limited["units_decayed"], limited["binding_limits"]) == (approx(1), "max_units_decayed")
        assert (visited["visits"], visited["cost"]) == (3, approx(50 / 0.9 + 100 * 0.9 / 2))
