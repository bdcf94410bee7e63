"""Write what the docs take from the code: the page of parameters and the picture of a cycle.

python scripts/write_docs.py
"""

import re
from pathlib import Path

from matplotlib.figure import Figure

import pyomo_twowh as tw
from pyomo_twowh.cycles.reports.columns import MEANINGS
from pyomo_twowh.parameters import FIELDS, PRESETS, allowed, note

DOCS = Path(__file__).resolve().parents[1] / "docs"


def table(header: list[str], rows: list[list[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in [header, ["---"] * len(header), *rows])


def has_own_range(name: str) -> bool:
    return allowed(name) not in ("a number at least 0", "text", "a Python function")


def parameters_page() -> str:
    parameters = [
        [
            f"`{name}`",
            re.sub(r"(\w)_(\w)", r"\1<sub>\2</sub>", note(name, "symbol")),
            f"{field.description} It must be {allowed(name)}." if has_own_range(name) else field.description or "",
            note(name, "unit"),
            note(name, "shown"),
        ]
        for name, field in FIELDS.items()
    ]
    presets = [
        [f"`{name}`", ", ".join(f"`{key} = {str(value).lower()}`" for key, value in defaults.items()) or "none"]
        for name, defaults in PRESETS.items()
    ]
    parts = [
        "# Parameters and results",
        "<!-- Written by scripts/write_docs.py. -->",
        "These names are the keywords of `Instance`, the keys of an instance file and the columns of a table.\n"
        "All rates and times share one unit of your choice. [The cycle model](model.md) uses the symbols.\n"
        "Unless its row says otherwise, a parameter with a unit must be a finite number of at least 0.",
        table(["Parameter", "Symbol", "Meaning", "Unit", "Default"], parameters),
        "## Presets",
        "A preset changes only these defaults. `kumar_kumar` and `harit_sharma_singh` also need a `horizon`.",
        table(["`model`", "Defaults"], presets),
        "## Result columns",
        "These are the columns of `solve_batch` and the entries of `Plan.summary`. Costs and revenue are stated like\n"
        "the objective: per unit time, or as a present value if the horizon is finite.",
        table(["Column", "Meaning"], [[f"`{name}`", meaning] for name, meaning in MEANINGS.items()]),
    ]
    return "\n\n".join(parts) + "\n"


if __name__ == "__main__":
    (DOCS / "parameters.md").write_text(parameters_page(), encoding="utf-8")
    picture = Figure(figsize=(8, 3.4), layout="constrained")
    tw.plot_stock(tw.solve(tw.read_instance("dye_ouyang_hsieh")), picture.add_subplot())
    picture.savefig(DOCS / "stock.png", dpi=110)
