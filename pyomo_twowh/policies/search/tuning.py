"""Tuning a rule by simulation, with the evolution strategy CMA-ES (Hansen, 2016).

The rules of one generation meet the same random demands, and each generation meets new ones. A service target is met
by a penalty that follows the service from one generation to the next, and at the end by moving all levels together.
"""

from collections.abc import Callable
from functools import cache

import numpy as np
from cmaes import CMA

from ..model.rules import NO_ORDERS, Rule, SimpleRule
from ..model.setting import Rates, Setting
from ..simulator.simulator import Draws, Simulator
from .rule_family import RuleFamily

_POPULATION = 14
_FIRST_STEP = 0.7
_OTHER_RHYTHM = 0.7  # periods of demand, or that share of a distance S − s, by which two starts differ
_TRIAL_GENERATIONS, _GENERATIONS = 8, 45  # at the usual effort
_MOST_OVERRUN = 3  # If long cycles make a trial take longer than so many times its share, there are fewer generations.
_FEWEST_GENERATIONS = 4
_AVERAGED = 8  # last generations, whose mean is the answer
_SECONDS = 0.25  # that the usual effort simulates for, by `Simulator.seconds`
_LUMPY = 20  # units a period. Below this, costs are noisier and the effort grows, up to the next line's times.
_MOST_EFFORT = 5
_CALIBRATION = 4_000, 0.1  # periods on each path, and the most seconds for them
_SHIFTS = (0, 0.5, 1, 2, 4, 8, 16)  # of the levels, in their usual steps, until a target is met
_HALVINGS = 5


def tuned_rule(
    setting: Setting, simple: list[SimpleRule], random: np.random.Generator, report: Callable[[], None]
) -> Rule:
    effort = float(np.clip(_LUMPY / setting.demand.mean, 1, _MOST_EFFORT))
    seconds = effort * _SECONDS / (_GENERATIONS * _POPULATION)  # for one trial
    simulator = Simulator.within(setting, seconds)
    periods = seconds / simulator.seconds
    too_long = simulator.shortest_trial / (_MOST_OVERRUN * periods)
    generations = max(round(_GENERATIONS * effort**0.5 / max(too_long, 1)), _FEWEST_GENERATIONS)
    starts = _starts(setting, simple)[: 1 if too_long > 1 else 2 if effort == 1 else 3]
    runs = [_Run(simulator, start, random) for start in starts]
    if len(runs) > 1:
        for run in runs:
            for _ in range(round(_TRIAL_GENERATIONS * effort**0.5)):
                run.evolve(simulator.sample(random, periods / 4))
                report()
    draws = simulator.sample(random, 4 * periods)
    best = min(runs, key=lambda run: setting.criterion(simulator.trials([run.rule(draws)], draws)).item())
    for generation in range(generations):
        best.evolve(simulator.sample(random, periods * (0.4 + 1.8 * (generation / generations) ** 2)))
        report()
    return best.rule(simulator.sample(random, simulator.affordable(*_CALIBRATION) if setting.goal.targets else 0))


def _starts(setting: Setting, simple: list[SimpleRule]) -> list[SimpleRule]:
    """Simple rules whose orders last for different times. A few are tuned a little, and the best goes on."""
    starts: dict[float, SimpleRule] = {}
    for rule in (rule for rule in simple if rule != NO_ORDERS):
        distance = rule.level - rule.reorder_point
        least = _OTHER_RHYTHM * max(setting.demand.mean, distance / 2)
        if all(abs(distance - other) >= least for other in starts):
            starts[distance] = rule
    return list(starts.values())


class _Run:
    def __init__(self, simulator: Simulator, start: SimpleRule, random: np.random.Generator) -> None:
        self._simulator, self._setting = simulator, simulator.setting
        self._family = family = RuleFamily(simulator, start, random)
        seed = int(random.integers(2**31))
        self._strategy = CMA(np.zeros(family.size), _FIRST_STEP, seed=seed, population_size=_POPULATION)
        self._means = [np.zeros(family.size)]
        self._allowed = {name: 1 - target for name, target in self._setting.goal.targets.items()}
        self._penalties = self._first_penalties(simulator.sample(random, 200)) if self._allowed else {}

    def _first_penalties(self, draws: Draws) -> dict[str, float]:
        """What a little more service costs at the start. Where it costs nothing, a little of the whole cost."""
        rates = self._simulator.trials([self._family.rule(self._means[0], shift) for shift in (-1, 1)], draws)
        cost = self._setting.criterion(rates)
        more_cost = max(cost[1] - cost[0], 0.01 * abs(cost[1]), 1e-9)
        failures = self._setting.failures(rates)
        return {
            name: more_cost / max(share[0] - share[1], self._allowed[name] / 10) for name, share in failures.items()
        }

    def evolve(self, draws: Draws) -> None:
        vectors = [self._strategy.ask() for _ in range(_POPULATION)]
        rates = self._simulator.trials(list(map(self._family.rule, vectors)), draws)
        scores = self._scores(rates)
        self._strategy.tell(list(zip(vectors, scores.tolist(), strict=True)))
        self._means.append(self._strategy.mean)
        better_half = scores <= np.median(scores)
        for name, share in self._setting.failures(rates).items():
            self._penalties[name] *= np.clip(share[better_half].mean() / self._allowed[name], 0.5, 2) ** 0.6

    def _scores(self, rates: Rates) -> np.ndarray:
        """The penalty is quadratic, so that giving up on the service altogether never looks cheap."""
        failures = self._setting.failures(rates)
        penalties = (rate * failures[name] ** 2 / (2 * self._allowed[name]) for name, rate in self._penalties.items())
        return self._setting.criterion(rates) + sum(penalties)

    def rule(self, draws: Draws) -> Rule:
        """The answer so far, with its levels moved until it just meets the targets on these demands."""
        recent = self._means[-min(_AVERAGED, len(self._means) // 4 + 1) :]
        vector = np.mean(recent, axis=0)

        if not self._allowed:
            return self._family.rule(vector)

        @cache
        def score(shift: float) -> tuple[float, float]:
            rates = self._simulator.trials([self._family.rule(vector, shift)], draws)
            return self._setting.missed(rates).item(), self._setting.criterion(rates).item()

        meeting = next((shift for shift in _SHIFTS if not score(shift)[0]), _SHIFTS[-1])
        failing = meeting - max(meeting / 2, _SHIFTS[1])
        for _ in range(_HALVINGS):
            middle = (failing + meeting) / 2
            failing, meeting = (middle, meeting) if score(middle)[0] else (failing, middle)
        return self._family.rule(vector, min(0.0, meeting, key=score))
