"""`twowh batch`: every row of many files."""

import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated

from typer import Option

from ..cycles.batch.brief import order_sheet
from ..cycles.batch.inputs import beside_inputs
from ..cycles.solve_batch import solve_rows
from ..errors import InputError
from ..files.formats.locating import expand
from ..files.frames.items.sources import read_with_notes
from ..files.options import Reading
from ..files.writing.result_files import write_csv, write_table
from ..runtime.journal import Journal
from ..runtime.progress import Reporter
from ..runtime.workers import Workers
from ..startup import INTERRUPTED
from . import flags
from .long_runs import Scheduler, cluster, shown_progress
from .output import print_table, report_statuses, tell


@flags.reads_files
def batch(
    reading: Reading,
    paths: flags.Paths,
    output: flags.Output = None,
    brief: flags.Brief = False,
    with_inputs: Annotated[bool, Option("--with-inputs", help="Add each row's parameters and its file.")] = False,
    jobs: flags.Jobs = 1,
    resume: Annotated[bool, Option("--resume", help="Continue an interrupted run that wrote to OUTPUT.")] = False,
    solver: flags.Solver = None,
    scheduler: Scheduler = None,
) -> None:
    """Solve every instance in files, folders or patterns. Without -o, print CSV."""
    flags.claim_outputs(paths, output)
    if resume and not output:
        raise InputError("--resume needs the -o of the interrupted run.")
    overrides = reading.overrides
    journal = Journal(output, expand(paths), reading, solver, resume=resume) if output else None
    try:
        with cluster(scheduler) as executor, Workers(jobs, executor) as workers:
            with _kept_for_good():
                rows = read_with_notes(paths, reading)
            with shown_progress() as progress:
                advance = Reporter(progress, len(rows)).advance
                frame = solve_rows(rows, workers, solver=solver, overrides=overrides, journal=journal, progress=advance)
        table = order_sheet(frame, rows, overrides) if brief else frame
        table = beside_inputs(table, rows, overrides) if with_inputs else table
        if output:
            write_table(table, output)
        elif brief and sys.stdout.isatty():
            print_table(table)
        else:
            write_csv(table, sys.stdout.buffer)
    except KeyboardInterrupt:
        tell("Stopped." + (" Run the same command with --resume to go on." if output else ""))
        sys.exit(INTERRUPTED)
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
