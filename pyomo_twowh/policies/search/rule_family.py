"""The family of rules that is tuned, as a function of a vector whose entries are all of about the same size.

It orders up to a level of the stock that is projected for the arrival (van Jaarsveld and Arts, 2024), with a weight for
each age (Haijema and Minner, 2019), a reorder point with weights of its own, and a cap on the order (Xin, 2021).
"""

import numpy as np

from ..model.rules import LATEST_ORDER, POSITION, PROJECTED, Rule, SimpleRule, up_to_rule
from ..simulator.deciding import measure
from ..simulator.periods import Paths
from ..simulator.simulator import Simulator

_MOST_KNOTS = 5  # ages at which a weight is free. Between them it is interpolated.
_MOST_FREE_PHASES = 14  # More phases than these only follow their demand.
_SOFTNESS = 0.64  # 2/π, at which Scarf's bound meets the normal distribution at its mean
_PILOT = 8  # periods in which the states of the simple rule are sampled


class RuleFamily:
    """The rules among which the tuning searches, by their coefficients.

    At zeros it resembles the `simple` rule, but goes by the projected stock if sales are lost.
    """

    def __init__(self, simulator: Simulator, simple: SimpleRule, random: np.random.Generator) -> None:
        self._setting = setting = simulator.setting
        terms, mean = setting.terms, setting.demand.mean
        self._base = up_to_rule(setting, *simple)
        features = _sampled_features(simulator, self._base, random)
        self._centre = features.mean(axis=1)
        self._scale = max(
            0.5 * setting.spread / np.sqrt(1 + terms.lead / 2),
            terms.pack / 3,
            0.1 * (simple.level - simple.reorder_point),
        )

        self._weights = np.zeros(len(features))
        self._weights[POSITION if len(terms.staying) else slice(PROJECTED, None)] = 1
        self._levels = np.array([simple.level - terms.pack / 2, simple.reorder_point + setting.demand.is_whole / 2])
        self._levels -= self._centre[POSITION]
        self._seasons = self._seasonal_levels()

        directions = self._weight_directions()
        steps = np.minimum(self._scale / ((directions @ features).std(axis=1) + 1e-9 * mean), 0.5)
        self._directions = directions * steps[:, None]
        self._ordering = np.flatnonzero(np.roll(setting.can_deliver, -terms.lead))
        self._free_phases = self._ordering if 1 < len(self._ordering) <= _MOST_FREE_PHASES else self._ordering[:0]
        self._cap = (
            simple.level - simple.reorder_point + setting.review.max() * setting.demand.means.max() + 2 * self._scale
        )
        self._sizes = [2, 3, 2 * len(self._directions), 2 * len(self._free_phases), 1]
        self.size = sum(self._sizes)

    def _seasonal_levels(self) -> np.ndarray:
        """How much more than usual an order of each phase must cover."""
        setting = self._setting
        lead, phases = setting.terms.lead, np.arange(setting.phases)
        means = np.resize(setting.demand.means, 3 * setting.phases + lead + setting.cycle)
        so_far = np.append(0, means.cumsum())
        lasts = np.maximum(setting.review, setting.cycle - setting.phases * (setting.cycle // setting.phases))
        covered = so_far[phases + lead + lasts] - so_far[phases + (0 if len(setting.terms.staying) else lead)]
        is_ordering = np.roll(setting.can_deliver, -lead)
        return covered - covered[is_ordering].mean()

    def _weight_directions(self) -> np.ndarray:
        """The ways in which the weights may move. Stock that is on hand at an arrival is at least a period old."""
        terms = self._setting.terms
        unit = np.eye(PROJECTED + terms.ages)
        all_wait = len(terms.staying) and (terms.staying == 1).all()  # Each backorder then needs one unit more.
        if all_wait and terms.ages == 1:
            return unit[:0]
        ages = np.arange(terms.ages)
        youngest = min(1, terms.ages - 1)
        knots = np.unique(np.linspace(youngest, terms.ages - 1, _MOST_KNOTS).round())
        directions = [np.append([0, 0], np.interp(ages, knots, row)) for row in np.eye(len(knots))]
        if terms.lead > 0 and not all_wait:
            directions.append(unit[POSITION])
        if terms.lead > 1 and not all_wait:
            directions.append(unit[LATEST_ORDER])
        return np.array(directions)

    def rule(self, vector: np.ndarray, shift: float = 0.0) -> Rule:
        """`shift` raises all levels, in units of their usual step."""
        terms = self._setting.terms
        level, (cap, least, softness), weight, by_phase, (season,) = np.split(vector, np.cumsum(self._sizes)[:-1])
        # The trigger moves with the size's level and weights, and then by itself.
        weights = self._weights + weight.reshape(2, len(self._directions)).cumsum(axis=0) @ self._directions
        levels = (self._levels + self._scale * (level.cumsum() + shift) + weights @ self._centre)[:, None]
        levels = levels + (1 + season / 4) * self._seasons
        levels[:, self._free_phases] += self._scale / 2 * by_phase.reshape(2, -1).cumsum(axis=0)
        most = self._whole_packs(self._cap * np.exp(cap / 4) + self._scale * max(shift, 0))
        if len(terms.staying):  # A cap that the steady state never meets would hold back the order for a backlog.
            most = terms.greatest_order
        least = self._whole_packs(terms.least_order + self._cap * (least - 0.5) / 4)
        return self._base._replace(
            levels=levels, weights=weights, least=min(least, most), most=most, softness=_SOFTNESS * np.exp(softness)
        )

    def _whole_packs(self, units: float) -> float:
        terms = self._setting.terms
        units = terms.pack * round(units / terms.pack) if terms.pack else units
        return float(min(max(units, terms.least_order), terms.greatest_order))


def _sampled_features(simulator: Simulator, rule: Rule, random: np.random.Generator) -> np.ndarray:
    """The features by feature and sample, from the periods in which an order can be placed."""
    setting = simulator.setting
    samples = []

    def sample(paths: Paths, phase: int) -> np.ndarray:
        simulator.beliefs.features[:] = 0
        measure(setting.terms, simulator.beliefs, paths, phase, _SOFTNESS)
        samples.append(simulator.beliefs.features.copy())
        return simulator.orders(rule, paths, phase)

    paths = simulator.warmed_up(rule, simulator.draw(random, simulator.warm_up))
    simulator.play(sample, paths, simulator.draw(random, simulator.whole_patterns(_PILOT)))
    return np.hstack(samples)
