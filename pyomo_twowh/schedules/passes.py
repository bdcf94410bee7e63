"""Sharing the time among the tasks. Each first gets a plan that needs no solver, so that a limit can be kept.
Those that are not yet proved then take turns with the solver, and again if the others leave enough time over."""

import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from itertools import accumulate

from ..runtime.progress import Reporter
from ..runtime.workers import Workers, each_on_its_own
from .search.first_plan import first_plan
from .search.milp.solver_plan import searched_plan
from .tasks import Outcome, Settings, Task

_CHUNKS = 200  # about so many go to the workers, unless that would make one longer than the next line allows
_LONGEST_CHUNK = 20
_MOST_AFTER_CTRL_C = 100  # tasks, whose first plans take a few seconds
_WORTH_REPEATING = 2  # A search starts afresh only if it would get so many times as long as before.

_Step = Callable[..., Outcome]  # from a task and the settings


def plan_all(tasks: Sequence[Task], settings: Settings, workers: Workers, reporter: Reporter) -> list[Outcome]:
    """Ctrl-C keeps what is done. Unless many are left, the rest then get their first plan."""
    # Only a search that runs here can show its gap, and keep its best plan on Ctrl-C.
    if len(tasks) == 1:
        workers, settings = Workers(), settings._replace(jobs=1, threads=settings.jobs)
    run = _Run(tasks, reporter)
    reporter.advance(0)
    run.step(first_plan, list(range(len(tasks))), settings, workers)
    search = partial(searched_plan, report=reporter.searching if workers.are_here else lambda gap: None)
    waiting = run.having("open", "feasible")
    while waiting and not run.is_interrupted:
        run.step(search, waiting, settings, workers)
        waiting = run.worth_repeating(settings)

    is_interrupted = run.is_interrupted
    if len(tasks) > 1 and len(run.having("open")) <= _MOST_AFTER_CTRL_C:
        hurried = settings._replace(end=time.time())
        if run.step(first_plan, run.having("open"), hurried, Workers()):
            run.step(partial(searched_plan, report=reporter.searching), run.having("open"), hurried, Workers())
    if tasks and len(run.having("open")) == len(tasks):
        raise KeyboardInterrupt
    return [_explained(task.known, is_interrupted) for task in run.tasks]


class _Run:
    def __init__(self, tasks: Sequence[Task], reporter: Reporter) -> None:
        self.tasks = list(tasks)
        self.is_interrupted = False
        self._reporter = reporter
        self._counted: set[int] = set()

    def having(self, *statuses: str) -> list[int]:
        return [at for at, task in enumerate(self.tasks) if task.known.status in statuses]

    def worth_repeating(self, settings: Settings) -> list[int]:
        cut_off = [at for at in self.having("feasible") if self.tasks[at].known.is_cut_off]
        share = (settings.end - time.time()) * min(1, settings.jobs / max(len(cut_off), 1))
        return [at for at in cut_off if 0 < _WORTH_REPEATING * self.tasks[at].known.seconds < share]

    def step(self, step: _Step, chosen: list[int], settings: Settings, workers: Workers) -> bool:
        """Take the chosen tasks one step further. Returns whether that has ended without Ctrl-C."""
        periods_left = accumulate(self.tasks[at].periods for at in reversed(chosen))
        for at, periods in zip(reversed(chosen), periods_left, strict=True):
            self.tasks[at] = self.tasks[at]._replace(periods_left=periods)
        size = 1 if workers.are_here else min(len(chosen) // _CHUNKS + 1, _LONGEST_CHUNK)
        chunks = [chosen[start : start + size] for start in range(0, len(chosen), size)]
        work = partial(each_on_its_own, partial(step, settings=settings), _refused)
        with suppress(KeyboardInterrupt):
            for chunk, outcomes in workers.run(work, self.tasks, chunks, _refused):
                for at, outcome in zip(chunk, outcomes, strict=True):
                    self.tasks[at] = self.tasks[at]._replace(known=outcome)
                self._count([at for at in chunk if step is not first_plan or self._is_settled(at)])
                if any(outcome.is_interrupted for outcome in outcomes):
                    break
            else:
                return True
        self.is_interrupted = True
        return False

    def _is_settled(self, at: int) -> bool:
        return self.tasks[at].known.status not in ("open", "feasible")

    def _count(self, done: list[int]) -> None:
        new = set(done) - self._counted
        self._counted |= new
        self._reporter.advance(sum(len(self.tasks[at].problems) for at in new))


def _refused(task: Task, status: str, reason: str) -> list[Outcome]:
    """A search that fails leaves the plan that was confirmed before it."""
    if status == "failed" and task.known.ledgers:
        return [task.known._replace(message=reason, is_cut_off=False)]
    return [Outcome(status, reason)]


def _explained(outcome: Outcome, is_interrupted: bool) -> Outcome:
    if outcome.status == "open":
        return Outcome("interrupted", "Ctrl-C came before this item was planned.")
    if outcome.status != "feasible":
        return outcome
    gap = f"a gap of {100 * outcome.gap:.3g}%"
    if outcome.message:
        return outcome._replace(message=f"The optimality gap that was proved is only {gap}. {outcome.message}")
    return outcome._replace(message=f"{'Ctrl-C' if is_interrupted else 'The time limit'} ended the search at {gap}.")
