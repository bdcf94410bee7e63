"""What the commands that may run for long have in common: a progress bar, and a Dask cluster."""

import sys
from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from contextlib import contextmanager
from math import inf
from typing import Annotated

import rich.progress
from rich.console import Console
from typer import Option

from ..errors import InputError
from ..runtime.progress import Progress

Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="Run on this Dask cluster.")]


@contextmanager
def shown_progress() -> Iterator[Callable[[Progress], None] | None]:
    """What to pass as `progress`: a bar on a terminal, and otherwise nothing."""
    columns = (*rich.progress.Progress.get_default_columns(), rich.progress.MofNCompleteColumn())
    bar = rich.progress.Progress(*columns, console=Console(stderr=True), transient=True)

    def show(progress: Progress) -> None:
        if not bar.tasks:  # By now the workers have forked, which they cannot do beside the bar's thread.
            bar.start()
            bar.add_task("")
        text = f"Planning, gap {progress.gap:.3%}" if progress.gap < inf else "Planning"
        bar.update(bar.task_ids[0], description=text, completed=progress.done, total=progress.total)

    try:
        yield show if sys.stderr.isatty() else None
    finally:
        if bar.tasks:
            bar.stop()


@contextmanager
def cluster(address: str | None) -> Iterator[Executor | None]:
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
