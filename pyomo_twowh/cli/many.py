"""The commands for many solves: `batch`, `allocate`, `sweep` and `sensitivity`."""

import gc
import sys
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager
from functools import partial
from typing import Annotated

import numpy as np
from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress
from typer import Option

from .. import plots
from ..batch import allocation, studies
from ..batch.journal import Journal
from ..batch.running import read_with_notes, solve_rows
from ..batch.workers import Workers
from ..errors import InputError
from ..files.decoding import Reading
from ..files.sources import expand
from ..files.writing import write_csv, write_table
from ..instance import require_parameters
from . import options as opt
from .output import print_json, report_statuses, save_plot, show_or_save, tell


def batch(
    paths: opt.Paths,
    output: opt.Output = None,
    jobs: opt.Jobs = 1,
    settings: opt.Settings = None,
    resume: Annotated[bool, Option("--resume", help="Go on with a run to OUTPUT that was cut short.")] = False,
    solver: opt.Solver = None,
    scheduler: Annotated[str | None, Option(metavar="ADDRESS", help="Run on this Dask cluster.")] = None,
    decimal: opt.Decimal = None,
    encoding: opt.Encoding = None,
) -> None:
    """Solve every instance in files, folders or patterns. Without -o, print CSV."""
    opt.check_targets(paths, output)
    if resume and not output:
        raise InputError("--resume needs the -o of the run that was cut short.")
    overrides = opt.overrides(settings)
    run = sorted(overrides.items()), solver, decimal, encoding
    journal = Journal(output, expand(paths), run, resume=resume) if output else None
    bar = Progress(
        *Progress.get_default_columns(),
        MofNCompleteColumn(),
        console=Console(stderr=True),
        transient=True,
        disable=not sys.stderr.isatty(),
    )
    try:
        with _cluster(scheduler) as executor, Workers(jobs, executor) as workers:
            with _kept_for_good():
                rows = read_with_notes(paths, Reading(decimal, encoding))
            with bar:
                advance = partial(bar.advance, bar.add_task("Solving", total=len(rows)))
                frame = solve_rows(rows, workers, solver=solver, overrides=overrides, journal=journal, progress=advance)
        if output:
            write_table(frame, output)
        else:
            write_csv(frame, sys.stdout.buffer)
            sys.stdout.flush()
    except KeyboardInterrupt:
        tell("Stopped." + (" Run the same command with --resume to go on." if output else ""))
        sys.exit(130)
    if journal:
        journal.discard()
    report_statuses(frame)


@contextmanager
def _kept_for_good() -> Iterator[None]:
    """What is made within lasts as long as the process, so the garbage collector need never look at it."""
    gc.disable()
    try:
        yield
        gc.freeze()
    finally:
        gc.enable()


@contextmanager
def _cluster(address: str | None) -> Iterator[Executor | None]:
    if address is None:
        yield None
        return
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs Dask: install this package's `dask` extra.") from None
    try:
        client = Client(address, timeout=10)
    except (OSError, ValueError) as error:
        raise InputError(f"No Dask scheduler answers ({error}): check the address.", address) from None
    with client:
        yield client.get_executor(pure=False)


def allocate(
    paths: opt.Paths,
    space: Annotated[str, Option(metavar="NUMBER", help="The size of the shared warehouse.")],
    settings: opt.Settings = None,
    as_json: opt.Json = False,
    output: opt.Output = None,
    solver: opt.Solver = None,
    decimal: opt.Decimal = None,
    encoding: opt.Encoding = None,
) -> None:
    """Divide one owned warehouse among many items. The space replaces each item's owned_capacity."""
    opt.check_targets(paths, output)
    result = allocation.allocate(
        paths,
        opt.number_of("space", space),
        solver=solver,
        overrides=opt.overrides(settings),
        decimal=decimal,
        encoding=encoding,
    )
    if output or not as_json:
        show_or_save(result.items, result.items[allocation.SHOWN], output)
    if as_json:
        print_json(vars(result) | {"items": result.items.to_dict("records")})
    else:
        print(allocation.totals(result))


def sweep(
    file: opt.File,
    vary: Annotated[
        list[str], Option(metavar="NAME=A,B,...", help="A parameter and its values. Repeat it for a grid.")
    ],
    settings: opt.Settings = None,
    output: opt.Output = None,
    plot: opt.Plot = None,
    jobs: opt.Jobs = 1,
    solver: opt.Solver = None,
    name: opt.Name = None,
    decimal: opt.Decimal = None,
    encoding: opt.Encoding = None,
) -> None:
    """Solve one item for every combination of some parameters' values."""
    opt.check_targets([file], output, plot)
    lists = opt.assignments(vary, "--vary")
    require_parameters(lists)
    grid = {name: [opt.value_of(name, text, "--vary") for text in texts.split(",")] for name, texts in lists.items()}
    table = studies.sweep(opt.load(file, name, settings, decimal, encoding), jobs=jobs, solver=solver, **grid)
    save_plot(partial(plots.plot_sweep, table), plot)
    results = ["objective_value", "rents", "cycles", "cycle_time", "order_quantity"]
    shown = table[list(dict.fromkeys([*grid, *results]))].assign(status=table["status"].replace("optimal", ""))
    show_or_save(table, shown.assign(**{name: shown[name].map(plots.label_of) for name in grid}), output)
    report_statuses(table)


def sensitivity(
    file: opt.File,
    steps: Annotated[str, Option(help="The changes, in percent.")] = ",".join(map(str, studies.STEPS)),
    parameter: Annotated[list[str] | None, Option(help="Change only this parameter. It can be repeated.")] = None,
    settings: opt.Settings = None,
    output: opt.Output = None,
    plot: opt.Plot = None,
    jobs: opt.Jobs = 1,
    solver: opt.Solver = None,
    name: opt.Name = None,
    decimal: opt.Decimal = None,
    encoding: opt.Encoding = None,
) -> None:
    """Change each parameter in turn, and rank them by their effect on the objective."""
    opt.check_targets([file], output, plot)
    percentages = [opt.number_of("steps", step.strip().removesuffix("%")) for step in steps.split(",")]
    item = opt.load(file, name, settings, decimal, encoding)
    table = studies.sensitivity(item, percentages, parameters=parameter, jobs=jobs, solver=solver)
    save_plot(partial(plots.plot_sensitivity, table), plot, height=1.5 + 0.4 * table["parameter"].nunique())

    shown = table[["rank", "parameter"]].assign(step=table["change_percent"].map("{:+g}%".format))
    for label, column in {"objective": "objective", "order": "order_quantity", "cycle": "cycle_time"}.items():
        shown[label] = table[f"{column}_change_percent"].round(2).add(0).map("{:+.2f}%".format, na_action="ignore")
    count = np.where(table["count_flips"], table["cycles"].astype(str) + " cycles", "")
    rent = np.where(table["rent_flips"], np.where(table["rents"].fillna(False), "rents", "no rent"), "")
    flips = [", ".join(filter(None, pair)) for pair in zip(rent, count, strict=True)]
    shown["flips_to"] = np.where(
        table["status"] == "optimal", flips, table["status"].replace("invalid", "out of range")
    )
    show_or_save(table, shown, output)
    report_statuses(table, expected=("invalid",))
