"""Running chunks, here or in other processes, any of which may die."""

import ctypes
import gc
import multiprocessing
import os
import re
import signal
import sys
import threading
import time
import warnings
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, Future, ThreadPoolExecutor, wait
from contextlib import suppress
from itertools import product
from numbers import Integral
from pathlib import Path
from typing import Any, NamedTuple, Self

from ..errors import InputError, SolveError
from ..solvers.threads import one_at_a_time

_ONE_THREAD = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], "1")
_THREADED_LIBRARY = re.compile(r"/.*/lib[\w-]*(?:openblas|mkl_rt|omp)[^/\n]*$", re.MULTILINE)
_THREAD_SETTERS = (
    *("openblas_set_num_threads", "scipy_openblas_set_num_threads", "scipy_openblas_set_num_threads64_"),
    *("MKL_Set_Num_Threads", "omp_set_num_threads"),
)

_Solve = Callable[[Sequence[Any]], Any]  # from some rows, which are named tuples of one type, to their result


class _Task(NamedTuple):
    positions: list[int]
    losses: int = 0

    @property
    def is_suspect(self) -> bool:
        """One death takes every running task with it, so only a second loss points at the task itself."""
        return self.losses >= 2


class Workers:
    """This process, `jobs` new ones, or a caller's executor. Enter it before reading the input."""

    def __init__(self, jobs: int = 1, executor: Executor | None = None) -> None:
        if not (isinstance(jobs, Integral) and int(jobs) >= 1):
            raise InputError(f"jobs must be a whole number at least 1, not {jobs!r}.")
        if isinstance(executor, ThreadPoolExecutor):
            raise InputError("Pyomo is not thread-safe: give an executor that uses processes, or use jobs.")
        self._jobs: int = int(jobs)
        self._executor: Executor | None = executor
        self._pool: Any = executor
        self._running: dict[Future[Any], _Task] = {}

    @property
    def are_here(self) -> bool:
        return self._pool is None

    def __enter__(self) -> Self:
        if self._jobs > 1 and self._executor is None:
            self._start_pool()
        return self

    def __exit__(self, *_: object) -> None:
        if self._pool is not self._executor:
            self._pool.shutdown(kill_workers=True)
        else:
            for future in self._running:
                future.cancel()

    def _start_pool(self) -> None:
        # Unlike the standard pool, loky's needs no `__main__` guard in the caller's script and can send lambdas.
        from loky import ProcessPoolExecutor

        # loky renews a worker that holds many compiled models. Nothing is lost, and it is no leak.
        warnings.filterwarnings("ignore", "A worker (was restarted|stopped) while", module="loky")
        # A forked worker need not import everything again, but forking is safe only without other threads.
        can_fork = sys.platform == "linux" and threading.active_count() == 1
        if can_fork and (highspy := sys.modules.get("highspy")):
            highspy.Highs.resetGlobalScheduler(True)  # Or else a worker's HiGHS would wait for ever for its threads.
        context = multiprocessing.get_context("fork") if can_fork else None
        self._pool = ProcessPoolExecutor(
            self._jobs, context=context, initializer=_start_worker, initargs=(os.getpid(),), env=_ONE_THREAD
        )
        self._pool.submit(int)

    def run(
        self,
        solve: _Solve,
        rows: Sequence[Any],
        chunks: Sequence[list[int]],
        refuse: Callable[[Any, str, str], Any],
    ) -> Iterator[tuple[list[int], Any]]:
        """Each chunk's result as it comes. A suspect runs alone, and is halved until the row at fault is found.

        `refuse` makes that row's result, from the row, a status and a reason.
        """
        if self.are_here:
            yield from ((chunk, solve([rows[position] for position in chunk])) for chunk in chunks)
            return
        _require_picklable(solve)
        queue = deque(map(_Task, chunks))
        while queue or self._running:
            self._submit(solve, rows, queue)
            for future in wait(self._running, return_when=FIRST_COMPLETED).done:
                task = self._running.pop(future)
                error = RuntimeError("cancelled") if future.cancelled() else future.exception()
                if error is None:
                    yield task.positions, future.result()
                elif not task.is_suspect:
                    queue.append(task._replace(losses=task.losses + 1))
                elif half := len(task.positions) // 2:
                    queue.extend(_Task(part, task.losses) for part in (task.positions[:half], task.positions[half:]))
                else:
                    cause = " ".join(f"{type(error).__name__}: {error!s:.200}".split())
                    reason = f"The worker process died every time that it solved this row ({cause})."
                    yield task.positions, refuse(rows[task.positions[0]], "failed", reason)

    def _submit(self, solve: _Solve, rows: Sequence[Any], queue: deque[_Task]) -> None:
        running = self._running
        while queue and (self._pool is self._executor or len(running) < 2 * self._jobs):
            if running and any(task.is_suspect for task in (queue[0], *running.values())):
                return
            fields = list(zip(*(rows[position] for position in queue[0].positions), strict=True))
            try:
                future = self._pool.submit(_solve_fields, solve, type(rows[0]), fields)
            except BrokenExecutor:
                self._start_pool()  # A caller's pool cannot be mended, so ours takes over from it too.
            else:
                running[future] = queue.popleft()


def _solve_fields(solve: _Solve, kind: type, fields: list[tuple[Any, ...]]) -> Any:
    """Rows travel field by field, which pickles several times as fast."""
    return solve(list(map(kind, *fields)))


def _require_picklable(solve: _Solve) -> None:
    """A solver that cannot be sent is one error, and not one for each row."""
    from loky.backend.reduction import dumps

    try:
        dumps(solve)
    except Exception as error:  # An object's own pickling may raise anything.
        raise InputError(
            f"The solver or an override cannot be sent to other processes ({type(error).__name__}: {error}). "
            "Give the solver by its name, or use one job."
        ) from None


def _use_one_thread() -> None:
    """Libraries read the environment as they load, so those that a forked worker inherits must be told."""
    os.environ.update(_ONE_THREAD)
    with suppress(OSError):  # Only Linux has this list, and only there do workers fork.
        paths = set(_THREADED_LIBRARY.findall(Path("/proc/self/maps").read_text(errors="replace")))
        for path, setter in product(paths, _THREAD_SETTERS):
            with suppress(OSError, AttributeError):
                getattr(ctypes.CDLL(path), setter)(1)


def _start_worker(parent: int) -> None:
    """Leave Ctrl-C to the parent, and do not outlive it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    _use_one_thread()
    gc.freeze()  # loky collects garbage between tasks; spare it the imported modules.
    gc.enable()  # A worker that the command spawns has it off, as the command does while it loads.

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()


def each_on_its_own(work: Callable[[Any], Any], refused: Callable[..., list[Any]], tasks: Sequence[Any]) -> list[Any]:
    """The outcome of each task. Whatever one provokes is given to `refused`, and does not cost the others."""
    outcomes = []
    for task in tasks:
        try:
            with one_at_a_time():
                outcomes.append(work(task))
        except InputError as error:
            outcomes += refused(task, "invalid", error.one_line())
        except SolveError as error:
            outcomes += refused(task, error.status, error.message)
        except Exception as error:
            outcomes += refused(task, "failed", f"{type(error).__name__}: {error}")
    return outcomes
