"""Running chunks in other processes, any of which may die."""

import os
import signal
import threading
import time
from collections import deque
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, Future, wait
from typing import Any, NamedTuple

from ..files.rows import Row
from ..plans.columns import Columns
from .chunks import refused

_ONE_THREAD = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], "1")


class _Task(NamedTuple):
    positions: list[int]
    losses: int = 0

    @property
    def is_suspect(self) -> bool:
        """One death takes every running task with it, so only a second loss points at the task itself."""
        return self.losses >= 2


def run_elsewhere(
    solve: Callable[[Sequence[Row]], Columns],
    rows: Sequence[Row],
    chunks: Sequence[list[int]],
    jobs: int,
    executor: Executor | None,
) -> Generator[tuple[list[int], Columns], None, None]:
    """Each chunk's result as it comes. A suspect runs alone, and is halved until the row at fault is found."""
    queue = deque(map(_Task, chunks))
    running: dict[Future[Columns], _Task] = {}
    pool = executor or _own_pool(jobs)
    try:
        while queue or running:
            room = len(chunks) if pool is executor else 2 * jobs
            while queue and len(running) < room:
                if running and any(task.is_suspect for task in (queue[0], *running.values())):
                    break
                try:
                    future = pool.submit(solve, [rows[position] for position in queue[0].positions])
                except BrokenExecutor:
                    pool = _own_pool(
                        jobs
                    )  # A caller's pool cannot be mended, so ours takes over from it too.
                else:
                    running[future] = queue.popleft()
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                task = running.pop(future)
                error = RuntimeError("cancelled") if future.cancelled() else future.exception()
                if error is None:
                    yield task.positions, future.result()
                elif not task.is_suspect:
                    queue.append(task._replace(losses=task.losses + 1))
                elif half := len(task.positions) // 2:
                    queue.extend(
                        task._replace(positions=part)
                        for part in (task.positions[:half], task.positions[half:])
                    )
                else:
                    reason = f"The worker was lost each time that it had this row ({type(error).__name__}: {error!s:.200})."
                    yield task.positions, refused(rows[task.positions[0]], "failed", " ".join(reason.split()))
    finally:
        for future in running if pool is executor else ():
            future.cancel()
        if pool is not executor:
            pool.shutdown(kill_workers=True)


def _own_pool(jobs: int) -> Any:
    """Unlike the standard pool, loky's needs no `__main__` guard in the caller's script and can send lambdas."""
    from loky import ProcessPoolExecutor

    return ProcessPoolExecutor(jobs, initializer=_start_worker, initargs=(os.getpid(),), env=_ONE_THREAD)


def _start_worker(parent: int) -> None:
    """Leave Ctrl-C to the parent, and do not outlive it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()
