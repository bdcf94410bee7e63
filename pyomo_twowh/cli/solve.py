"""`twowh solve`: the best plan for one item."""

from enum import StrEnum
from functools import partial
from math import isfinite
from typing import Annotated, Any

import pandas as pd
from typer import Option

from ..cycles import dye_paper as dye
from ..cycles import prove as proving
from ..cycles import solve as solving
from ..cycles.plot_surface import plot_surface
from ..cycles.proof.result import Proof
from ..cycles.reports import pictures as plots
from ..cycles.reports.plan import Plan
from ..display.numbers import figure
from ..errors import InputError
from ..files.options import Reading
from ..files.writing.result_files import write_table
from . import flags
from .output import KEY_COLUMNS, json_on_failure, print_json, save_plot, show_or_save, tell


class SolveMethod(StrEnum):
    enumerate = "enumerate"
    minlp = "minlp"


class Detail(StrEnum):
    costs = "costs"
    candidates = "candidates"
    hessian = "hessian"
    schedule = "schedule"
    trajectory = "trajectory"
    special_cases = "special-cases"


@flags.reads_files
def solve(
    reading: Reading,
    file: flags.File,
    as_json: flags.Json = False,
    show: Annotated[Detail | None, Option(help="Print this table instead of the plan.")] = None,
    method: Annotated[
        SolveMethod, Option(help="How discrete choices, such as whether to rent, are made.")
    ] = SolveMethod.enumerate,
    solver: flags.Solver = None,
    prove: Annotated[bool, Option("--prove", help="Also prove that no plan in a wide region is better.")] = False,
    gap: Annotated[float, Option(help="The relative gap for --prove.")] = proving.GAP,
    time_limit: Annotated[float, Option(help="The seconds that --prove may take.")] = proving.TIME_LIMIT,
    output: flags.Output = None,
    plot: flags.Plot = None,
    name: flags.Name = None,
) -> None:
    """Find the best ordering plan for one item. With --show candidates or hessian, --plot draws that."""
    flags.claim_outputs([file], output, plots=[plot])
    if as_json and show:
        raise InputError("--json prints the plan alone: write the table with -o FILE.jsonl.")
    if prove:
        proving.check_request(gap, time_limit)
    item = flags.load(file, name, reading)
    with json_on_failure(item, as_json):
        plan = solving.solve(item, method=method.value, solver=solver)
    proof = proving.prove(plan, gap=gap, time_limit=time_limit) if prove else None
    pictures: dict[Any, Any] = {Detail.candidates: plots.plot_counts, Detail.hessian: _plot_surface}
    save_plot(partial(pictures.get(show, plots.plot_stock), plan), plot)
    if show:
        table = _detail(plan, show)
        shown = table[["case", *KEY_COLUMNS]] if show is Detail.special_cases else table
        # The stock time is the cycle less the shortage, and a terminal has no room for it.
        show_or_save(table, shown.drop(columns="stock_time") if show is Detail.candidates else shown, output)
        if proof:
            tell(str(proof))
        return
    if output:
        write_table(pd.DataFrame([plan.summary.to_dict()]), output)
    if as_json:
        print_json(plan.summary.to_dict() | ({"proof": _record_of(proof)} if proof else {}))
        return
    print(plan)
    if item.model == "dye_ouyang_hsieh" and not dye.beyond_the_paper(item) and isfinite(item.owned_capacity):
        phi, delta = dye.rent_test(item)
        test = f"Δ = {figure(delta)}" if isfinite(delta) else "there is no Δ"
        print(f"\nThe paper's rent test (rent if Δ > 0): Φ = {figure(phi)}, {test}")
    if proof:
        print(f"\n{proof}", *([f"\n{proof.better}"] if proof.better else []), sep="\n")


def _plot_surface(plan: Plan, ax: Any) -> Any:
    if len(variables := plan.hessian.index) < 2:
        raise InputError("A surface needs two free variables, and this plan has fewer: leave out --plot.")
    return plot_surface(plan, variables[0], variables[1], ax)


def _record_of(proof: Proof) -> dict[str, Any]:
    record = {name: getattr(proof, name) for name in ("proved", "message", "obstacle", "seconds")}
    record |= {name: value if isfinite(value := getattr(proof, name)) else None for name in ("bound", "gap")}
    record["region"] = {name: list(ends) for name, ends in proof.region.items()}
    return record | {"better": proof.better and proof.better.summary.to_dict()}


def _detail(plan: Plan, detail: Detail) -> pd.DataFrame:
    return {
        Detail.costs: lambda: plan.costs.reset_index(),
        Detail.candidates: lambda: plan.candidates,
        Detail.hessian: lambda: plan.hessian.reset_index(),
        Detail.schedule: plan.schedule,
        Detail.trajectory: plan.trajectory,
        Detail.special_cases: lambda: dye.special_cases(plan.instance).reset_index(),
    }[detail]()
