"""`twowh solve`: the best plan for one item."""

from enum import StrEnum
from functools import partial
from math import isfinite
from typing import Annotated

import pandas as pd
from typer import Option

from .. import plots
from ..errors import InputError
from ..files.reading import Reading
from ..files.writing import write_table
from ..plans import dye, solving
from ..reports.plan import Plan
from ..reports.text import figure
from . import options as opt
from .output import KEY_COLUMNS, json_on_failure, print_json, save_plot, show_or_save


class Method(StrEnum):
    enumerate = "enumerate"
    minlp = "minlp"


class Detail(StrEnum):
    costs = "costs"
    candidates = "candidates"
    schedule = "schedule"
    trajectory = "trajectory"
    special_cases = "special-cases"


@opt.reads_files
def solve(
    reading: Reading,
    file: opt.File,
    as_json: opt.Json = False,
    show: Annotated[Detail | None, Option(help="Give this table in place of the plan.")] = None,
    method: Annotated[Method, Option(help="How the count and the rent choice are found.")] = Method.enumerate,
    solver: opt.Solver = None,
    output: opt.Output = None,
    plot: opt.Plot = None,
    name: opt.Name = None,
) -> None:
    """Find the best ordering plan for one item. With --show candidates, --plot draws cost by count."""
    opt.check_targets([file], output, plot)
    if as_json and show:
        raise InputError("--json prints the plan alone: write the table with -o FILE.jsonl.")
    item = opt.load(file, name, reading)
    with json_on_failure(item, as_json):
        plan = solving.solve(item, method=method.value, solver=solver)
    save_plot(partial(plots.plot_counts if show is Detail.candidates else plots.plot_stock, plan), plot)
    if show:
        table = _detail(plan, show)
        show_or_save(table, table[["case", *KEY_COLUMNS]] if show is Detail.special_cases else table, output)
        return
    if output:
        write_table(pd.DataFrame([plan.summary.to_dict()]), output)
    if as_json:
        print_json(plan.summary.to_dict())
        return
    print(plan)
    if item.model == "dye_ouyang_hsieh" and not dye.beyond_the_paper(item) and isfinite(item.owned_capacity):
        phi, delta = dye.rent_test(item)
        test = f"Δ = {figure(delta)}" if isfinite(delta) else "there is no Δ"
        print(f"\nThe paper's rent test (rent if Δ > 0): Φ = {figure(phi)}, {test}")


def _detail(plan: Plan, detail: Detail) -> pd.DataFrame:
    return {
        Detail.costs: lambda: plan.costs.reset_index(),
        Detail.candidates: lambda: plan.candidates,
        Detail.schedule: plan.schedule,
        Detail.trajectory: plan.trajectory,
        Detail.special_cases: lambda: dye.special_cases(plan.instance).reset_index(),
    }[detail]()
