"""Write what the docs take from the code: the two reference pages and the README's picture.

python scripts/write_docs.py
"""

import inspect
import re
from functools import cached_property
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

import pyomo_twowh as tw
from pyomo_twowh.cycles.reports.columns import MEANINGS
from pyomo_twowh.parameters import FIELDS, PRESETS, allowed, note

DOCS = Path(__file__).resolve().parents[1] / "docs"


def table(header: list[str], rows: list[list[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in [header, ["---"] * len(header), *rows])


def parameters_page() -> str:
    parameters = [
        [
            f"`{name}`",
            note(name, "symbol"),
            field.description or "",
            note(name, "unit"),
            allowed(name),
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
        "All rates and times share one unit of your choice. [The model](model.md) uses the symbols.",
        table(["Parameter", "Symbol", "Meaning", "Unit", "Values", "Default"], parameters),
        "## Presets",
        "A preset changes only these defaults. `kumar_kumar` and `harit_sharma_singh` also need a `horizon`.",
        table(["`model`", "Defaults"], presets),
        "## Result columns",
        "Money is on the objective's basis: per unit time, or as a present value over the horizon.",
        table(["Column", "Meaning"], [[f"`{name}`", meaning] for name, meaning in MEANINGS.items()]),
    ]
    return "\n\n".join(parts) + "\n"


def call(name: str, function: Any) -> str:
    """A signature without its annotations."""
    kept = [each for each in inspect.signature(function).parameters.values() if each.name != "self"]
    return f"{name}{inspect.Signature([each.replace(annotation=each.empty) for each in kept])}"


def entry(name: str, thing: Any) -> list[str]:
    text = re.sub(r"(?ms)^>>> .*", lambda example: f"```python\n{example[0]}\n```", inspect.cleandoc(thing.__doc__))
    text = re.sub(r"(?m)^(\w+)\n-{3,}\n", r"**\1**\n\n", text)
    text = re.sub(r"(?m)^(\w+)\n    ", r"- `\1`: ", text)
    if inspect.isfunction(thing):
        return [f"## `{name}`", f"```python\n{call(name, thing)}\n```", text]
    members = []
    for member, value in vars(thing).items():
        is_method = inspect.isfunction(value)
        if (is_method or isinstance(value, property | cached_property)) and value.__doc__ and member[0] != "_":
            members.append(f"- `{call(member, value) if is_method else member}`: {' '.join(value.__doc__.split())}")
    return [f"## `{name}`", text, *filter(None, ["\n".join(members)])]


def reference_page() -> str:
    parts = [
        "# Reference",
        "<!-- Written by scripts/write_docs.py, from the docstrings. -->",
        "Everything that `pyomo_twowh` exports. [Parameters and results](parameters.md) lists the keywords of "
        "`Instance`\nand the result columns.",
    ]
    parts += [part for name in sorted(tw.__all__, key=str.lower) for part in entry(name, getattr(tw, name))]
    return "\n\n".join(parts) + "\n"


PAGES = {"parameters.md": parameters_page, "reference.md": reference_page}

if __name__ == "__main__":
    for page, write in PAGES.items():
        (DOCS / page).write_text(write(), encoding="utf-8")
    picture = Figure(figsize=(8, 3.4), layout="constrained")
    tw.plot_stock(tw.solve(tw.read_instance("dye_ouyang_hsieh")), picture.add_subplot())
    picture.savefig(DOCS / "stock.png", dpi=110)
