"""`twowh sweep` and `twowh sensitivity`: what-if studies on one item."""

from functools import partial
from typing import Annotated

import numpy as np
from typer import Option

from ..cycles import studies
from ..cycles.reports import pictures as plots
from ..files.options import Reading
from ..instance import require_parameters
from . import flags
from .output import KEY_COLUMNS, report_statuses, save_plot, show_or_save


@flags.reads_files
def sweep(
    reading: Reading,
    file: flags.File,
    vary: Annotated[
        list[str], Option(metavar="NAME=A,B,...", help="A parameter and its values. Repeat it for a grid.")
    ],
    output: flags.Output = None,
    plot: flags.Plot = None,
    jobs: flags.Jobs = 1,
    solver: flags.Solver = None,
    name: flags.Name = None,
) -> None:
    """Solve one item for every combination of some parameters' values."""
    flags.claim_outputs([file], output, plots=[plot])
    lists = flags.assignments(vary, "--vary")
    item = flags.load(file, name, reading)
    require_parameters(item, lists)
    grid = {
        name: [flags.value_of(name, text, "--vary", item) for text in texts.split(",")] for name, texts in lists.items()
    }
    table = studies.sweep(item, jobs=jobs, solver=solver, **grid)
    save_plot(partial(plots.plot_sweep, table), plot)
    shown = table[list(dict.fromkeys([*grid, *KEY_COLUMNS[1:], *item.decide]))].assign(
        status=table["status"].replace("optimal", "")
    )
    show_or_save(table, shown.assign(**{name: shown[name].map(plots.label_of) for name in grid}), output)
    report_statuses(table)


@flags.reads_files
def sensitivity(
    reading: Reading,
    file: flags.File,
    steps: Annotated[str, Option(help="The changes, in percent.")] = ",".join(map(str, studies.STEPS)),
    parameter: Annotated[list[str] | None, Option(help="Change only this parameter. It can be repeated.")] = None,
    output: flags.Output = None,
    plot: flags.Plot = None,
    jobs: flags.Jobs = 1,
    solver: flags.Solver = None,
    name: flags.Name = None,
) -> None:
    """Change each parameter in turn, and rank them by their effect on the objective."""
    flags.claim_outputs([file], output, plots=[plot])
    percentages = [flags.number_of("steps", step.strip().removesuffix("%")) for step in steps.split(",")]
    item = flags.load(file, name, reading)
    table = studies.sensitivity(item, percentages, parameters=parameter, jobs=jobs, solver=solver)
    save_plot(partial(plots.plot_sensitivity, table), plot, height=1.5 + 0.4 * table["parameter"].nunique())

    shown = table[["rank", "parameter"]].assign(step=table["change_percent"].map("{:+.4g}%".format))
    for label, column in {"objective": "objective", "order": "order_quantity", "cycle": "cycle_time"}.items():
        shown[label] = table[f"{column}_change_percent"].round(2).add(0).map("{:+.2f}%".format, na_action="ignore")
    for decision in item.decide:
        shown[decision] = table[decision].map("{:.5g}".format, na_action="ignore")
    count = np.where(table["count_flips"], table["cycles"].astype(str) + " cycles", "")
    rent = np.where(table["rent_flips"], np.where(table["rents"].fillna(False), "rents", "no rent"), "")
    flips = [", ".join(filter(None, pair)) for pair in zip(rent, count, strict=True)]
    shown["flips_to"] = np.where(
        table["status"] == "optimal", flips, table["status"].replace("invalid", "out of range")
    )
    show_or_save(table, shown, output)
    report_statuses(table, expected=("invalid",))
