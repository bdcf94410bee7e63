"""The commands for one plan: `solve` and `evaluate`."""

from collections.abc import Iterator
from contextlib import contextmanager
from enum import StrEnum
from functools import partial
from math import isfinite
from typing import Annotated, Any

import pandas as pd
from typer import Option

from .. import plots
from ..errors import InputError, SolveError
from ..files.writing import write_table
from ..instance import Instance
from ..plans import dye, evaluation, solving
from ..plans.columns import MEANINGS
from ..plans.plan import Plan
from ..plans.text import basis, figure
from . import options as opt
from .output import print_json, print_table, save_plot, show_or_save, tell

_BRIEF = ["status", "objective_value", "rents", "cycles", "cycle_time", "order_quantity"]


class Method(StrEnum):
    enumerate = "enumerate"
    minlp = "minlp"


class Detail(StrEnum):
    costs = "costs"
    candidates = "candidates"
    schedule = "schedule"
    trajectory = "trajectory"
    special_cases = "special-cases"


def solve(
    file: opt.File,
    settings: opt.Settings = None,
    as_json: opt.Json = False,
    show: Annotated[Detail | None, Option(help="Give this table in place of the plan.")] = None,
    method: Annotated[Method, Option(help="How the count and the rent choice are found.")] = Method.enumerate,
    solver: opt.Solver = None,
    output: opt.Output = None,
    plot: opt.Plot = None,
    name: opt.Name = None,
    decimal: opt.Decimal = None,
    encoding: opt.Encoding = None,
) -> None:
    """Find the best ordering plan for one item. With --show candidates, --plot draws cost by count."""
    opt.check_targets([file], output, plot)
    if as_json and show:
        raise InputError("--json prints the plan alone: write the table with -o FILE.jsonl.")
    item = opt.load(file, name, settings, decimal, encoding)
    with _json_on_failure(item, as_json):
        plan = solving.solve(item, method=method.value, solver=solver)
    save_plot(partial(plots.plot_counts if show is Detail.candidates else plots.plot_stock, plan), plot)
    if show:
        table = _detail(plan, show)
        show_or_save(table, table[["case", *_BRIEF]] if show is Detail.special_cases else table, output)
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


@contextmanager
def _json_on_failure(item: Instance, as_json: bool) -> Iterator[None]:
    try:
        yield
    except SolveError as error:
        if as_json:
            print_json(dict.fromkeys(MEANINGS) | {"name": item.name, "status": error.status, "message": error.message})
        raise


def _part(help: str) -> Any:
    return Option(help=help, metavar="NUMBER", rich_help_panel="Your plan")


def evaluate(
    file: opt.File,
    order_quantity: Annotated[str | None, _part("Units in each order.")] = None,
    cycle_time: Annotated[str | None, _part("Time between deliveries.")] = None,
    peak_stock: Annotated[str | None, _part("Stock just after a delivery, in place of the order.")] = None,
    shortage_time: Annotated[str | None, _part("Time without stock, in place of the cycle time.")] = None,
    cycles: Annotated[int | None, _part("Cycles in the horizon, in place of the cycle time.")] = None,
    owned_stock: Annotated[str | None, _part("The part of the peak stock in the owned warehouse.")] = None,
    preservation_spend: Annotated[str | None, _part("Spending on preservation per unit time.")] = None,
    settings: opt.Settings = None,
    as_json: opt.Json = False,
    output: opt.Output = None,
    plot: opt.Plot = None,
    name: opt.Name = None,
    decimal: opt.Decimal = None,
    encoding: opt.Encoding = None,
) -> None:
    """Price your present plan, and see what the best plan would save."""
    opt.check_targets([file], output, plot)
    item = opt.load(file, name, settings, decimal, encoding)
    texts = {
        "order_quantity": order_quantity,
        "cycle_time": cycle_time,
        "peak_stock": peak_stock,
        "shortage_time": shortage_time,
        "owned_stock": owned_stock,
        "preservation_spend": preservation_spend,
    }
    stated = {part: opt.number_of(part, text) for part, text in texts.items() if text is not None}
    with _json_on_failure(item, as_json):
        yours = evaluation.evaluate(item, cycles=cycles, **stated)
    save_plot(partial(plots.plot_stock, yours), plot)

    rows = {"yours": yours.summary.to_dict() | {"saving": None}}
    try:
        best = solving.solve(item).summary
    except SolveError as error:
        tell(f"There is no best plan to compare with ({error.status}): {error.message}")
    else:
        gap = yours.summary["objective_value"] - best["objective_value"]
        rows["yours"]["saving"] = -gap if item.objective == "profit" else gap
        rows["best"] = best.to_dict()
    table = pd.DataFrame([{"plan": label} | row for label, row in rows.items()])
    if output:
        write_table(table, output)
    if as_json:
        print_json(rows["yours"] | {"best": rows.get("best")})
        return
    print(yours, end="\n\n")
    if "best" in rows:
        print_table(table[["plan", *_BRIEF[1:], "shortage_time"]])
        print(f"\nThe best plan would save {figure(rows['yours']['saving'])} {basis(item)}.")
