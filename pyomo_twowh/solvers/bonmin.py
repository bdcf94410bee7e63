"""`twowh_bonmin`.

Bonmin runs in a child process. It takes over Ctrl-C for good, and once interrupted it never works again.
"""

import re
import sys
import time
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from pyomo.contrib.solver.common.config import BranchAndBoundConfig

from . import child
from .base import Plugin
from .ipopt import run_ipopt
from .nlp import CASADI_SETTINGS, FOR_REDUNDANT_EQUATIONS, IPOPT_DEFAULTS, Answer
from .nlp_problem import NlpProblem
from .terminations import BRANCH_FAILED, GAVE_UP, OPTIMAL, OUT_OF_TIME, condition_of

_DEFAULTS: dict[str, Any] = IPOPT_DEFAULTS | {
    "cutoff_decr": 0.0,  # Bonmin would leave out any branch that gains less than 1e-5, whatever the units.
    # An integer above 100 that steps past its bound looks fractional, and this heuristic then loops for ever.
    "honor_original_bounds": "yes",
    "heuristic_dive_MIP_fractional": "no",
}
# Relaxed bounds give an interior to a branch that has none. The monotone barrier is slower than Bonmin's, and surer.
_SECOND_TRY = {"bound_relax_factor": 1e-8, "mu_strategy": "monotone"}
_ALSO_FOR_IPOPT = ("max_iter", "tol", "linear_solver", "nlp_scaling_method", "hessian_approximation", "print_level")
_STAY_NEAR = {"mu_init": 1e-6, "bound_push": 1e-6, "bound_frac": 1e-6, "max_iter": 300}
_SAME_OBJECTIVE = 1e-5  # relative; Bonmin's integers are whole only to 1e-6
_NO_POINT = 1e40  # Bonmin's objective is beyond this when it has no point, or no bound.
_GRACE = 5.0  # Bonmin counts CPU time, and seldom looks. It is killed so many seconds after twice its limit.

# Only the log tells of these. Bonmin drops a branch on which IPOPT fails, as if it were infeasible.
_FAILED_BRANCH = re.compile(r"FAILED.*\n(?!(?:NLP0012I.*\n.*\n)?.*(?:OPT|INFEAS).*resolve robustness)")
_OTHER_LIMIT = re.compile("Exiting on maximum (?!time)")
_BEST_POSSIBLE = re.compile(r"Partial search.*best possible ([-+.\de]+)")


class _Search(NamedTuple):
    answer: Answer
    failed: bool  # whether IPOPT gave up on the root or on a branch


class Bonmin(Plugin):
    """Bonmin's branch and bound, which is exact on convex models and a heuristic on others.

    IPOPT then solves once more with the integers fixed, which gives the duals.
    """

    CONFIG = BranchAndBoundConfig()
    library = "bonmin"

    def _options(self, config: Any) -> dict[str, Any]:
        return {"allowable_gap": config.abs_gap, "allowable_fraction_gap": config.rel_gap} | super()._options(config)

    def _run(self, problem: NlpProblem, options: dict[str, Any]) -> Answer:
        if str(algorithm := options.get("algorithm", "B-BB")).upper() != "B-BB":
            raise ValueError(
                f"{self.name} refuses the algorithm {algorithm}: through CasADi, only B-BB is safe from wrong optima "
                "and crashes. Leave the option out, or use the bonmin program."
            )
        if not problem.free_integers.any() and set(options) <= set(_ALSO_FOR_IPOPT):
            answer = run_ipopt(problem, options)
            return answer._replace(bound=answer.objective if condition_of(answer.status) == OPTIMAL else None)
        answer = _search_with_care(problem, options)
        return _finished(problem, answer, options) if answer.status == "SUCCESS" else answer


def _search_with_care(problem: NlpProblem, options: dict[str, Any]) -> Answer:
    """Search, and once more if IPOPT fails within. A failure is never passed off as infeasible or optimal."""
    started = time.perf_counter()
    first = _search(problem, options)
    if not first.failed or first.answer.status in (OUT_OF_TIME, "LIMIT_EXCEEDED"):
        return first.answer
    relaxed = run_ipopt(problem, _for_ipopt(options))
    if condition_of(relaxed.status) == OPTIMAL:
        problem = problem.with_data(x0=relaxed.x)
    second = _search(problem.after(time.perf_counter() - started), _SECOND_TRY | options)
    found = [search.answer for search in (first, second) if np.isfinite(search.answer.objective)]
    if not found:
        if not second.failed:
            return second.answer
        # Bonmin does not say why it failed. If the relaxation is at fault, IPOPT does.
        return problem.answer_at(GAVE_UP if condition_of(relaxed.status) == OPTIMAL else relaxed.status)
    best = min(found, key=lambda answer: answer.objective)
    if not second.failed and second.answer.status != "INFEASIBLE":
        return best._replace(status=second.answer.status, bound=second.answer.bound)
    accepted = options.get("nlp_failure_behavior") == "fathom"
    return best._replace(status="SUCCESS" if accepted else BRANCH_FAILED, bound=-np.inf)


def _search(problem: NlpProblem, options: dict[str, Any]) -> _Search:
    """One run of Bonmin."""
    limit: dict[str, Any] = {} if problem.time_limit is None else {"time_limit": problem.time_limit}
    settings = _DEFAULTS | limit | options
    settings["nlp_log_level"] = max(settings.get("nlp_log_level", 1), 1)
    if "output_file" in settings:
        settings["output_file"] = str(Path(settings["output_file"]).absolute())
    spares = _spares_needed(problem)
    if spares:
        settings = FOR_REDUNDANT_EQUATIONS | settings
    discrete = np.pad(problem.free_integers, (0, spares))
    request = {
        "problem": problem.nlp.with_spares(spares).function.serialize(),
        "settings": CASADI_SETTINGS | {"bonmin": settings, "discrete": discrete.tolist()},
        "data": {name: array.tolist() for name, array in problem.data.with_spares(spares)._asdict().items()},
    }
    lines: list[str] = []

    def keep(line: str) -> None:
        lines.append(line.rstrip() + "\n")
        sys.stdout.write(line)

    seconds = 2 * settings["time_limit"] + _GRACE if "time_limit" in settings else None
    try:
        status, x, objective = child.call(Path(__file__).with_name("bonmin_child.py"), request, keep, seconds)
    except TimeoutError:
        return _Search(problem.answer_at(OUT_OF_TIME), failed=False)
    except child.ChildError as error:
        if "Uncaught error" not in str(error):
            raise
        return _Search(problem.answer_at("MINLP_ERROR"), failed=True)

    log = "".join(lines)
    if status == "LIMIT_EXCEEDED" and "time_limit" in settings and not _OTHER_LIMIT.search(log):
        status = OUT_OF_TIME
    point = None
    if abs(objective) < _NO_POINT and status not in ("INFEASIBLE", "CONTINUOUS_UNBOUNDED", "MINLP_ERROR"):
        x = x[: len(x) - spares]
        point = np.clip(np.where(problem.free_integers, np.round(x), x), problem.data.lbx, problem.data.ubx)
    failed = status == "MINLP_ERROR" or bool(_FAILED_BRANCH.search(log)) or "Optimization failed on an NLP" in log
    bound = -np.inf if failed else _bound(status, objective, settings, log)
    return _Search(problem.answer_at(status, point)._replace(bound=bound), failed)


def _spares_needed(problem: NlpProblem) -> int:
    """A branch may fix every integer, and its equations must still leave a degree of freedom."""
    data = problem.data
    if not np.any(data.lbg == data.ubg):
        return 0
    return max(0, 1 - data.degrees_of_freedom + int(problem.free_integers.sum()))


def _bound(status: str, objective: float, settings: dict[str, Any], log: str) -> float:
    """The least objective that the search leaves possible, if the model is convex."""
    if status == "SUCCESS":
        gaps = settings.get("allowable_gap", 0), settings.get("allowable_fraction_gap", 0) * abs(objective)
        return float(objective - max(*gaps, settings["cutoff_decr"]))
    stated = [float(number) for number in _BEST_POSSIBLE.findall(log)]
    return stated[-1] if stated and abs(stated[-1]) < _NO_POINT else -np.inf


def _finished(problem: NlpProblem, answer: Answer, options: dict[str, Any]) -> Answer:
    """The answer with the duals of IPOPT at Bonmin's integers, unless IPOPT fails or strays to a worse point."""
    x, whole, data = answer.x, problem.free_integers, problem.data
    fixed = problem.with_data(x0=x, lbx=np.where(whole, x, data.lbx), ubx=np.where(whole, x, data.ubx))
    final = run_ipopt(replace(fixed, time_limit=None), _for_ipopt(options) | _STAY_NEAR)
    if final.status == "Diverging_Iterates":
        return final
    worst = answer.objective + _SAME_OBJECTIVE * (1 + abs(answer.objective))
    if condition_of(final.status) != OPTIMAL or final.objective > worst:
        final = answer
    final = final._replace(x=np.where(whole, x, final.x))  # Short of free variables, IPOPT loosens the fixed ones.
    return final._replace(bound=None if answer.bound is None else min(answer.bound, final.objective))


def _for_ipopt(options: dict[str, Any]) -> dict[str, Any]:
    return {name: options[name] for name in _ALSO_FOR_IPOPT if name in options}
