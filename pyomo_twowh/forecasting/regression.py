"""The effects of drivers: a log-linear ridge regression, with coefficients that the series share and own departures."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from . import settings
from .smoothing import ratio, sums_before

_RANGE = 3  # standard deviations, which span most of a driver's values
_ROUNDING = 1e-9


class Regression:
    """The regressors go by series and period, the coming ones too.

    The coefficient of each of the `seasons` is how far earlier years are trusted, which is bounded.
    """

    def __init__(self, drivers: Sequence[np.ndarray], seasons: Sequence[np.ndarray]) -> None:
        self._regressors = regressors = np.stack([*drivers, *seasons])
        self._seasons = slice(len(drivers), None)
        self._coefficients = np.zeros(regressors.shape[1::-1])

    @property
    def lifts(self) -> np.ndarray:
        bound = 2 * np.log(settings.WILD)
        return np.exp(np.einsum("kit,ik->it", self._regressors, self._coefficients).clip(-bound, bound))

    def step(self, sales: np.ndarray, exposure: np.ndarray, weights: np.ndarray, rate: float) -> None:
        """One of Gauss-Newton, on the errors of the forecast by the level that forgets at this `rate`.

        That level has taken up a part of each effect, so a regressor counts by its distance from its own recent mean.
        """
        past = sales.shape[1]
        evidence = sums_before(exposure, rate)[:, :-1]
        expected = exposure * sums_before(sales, rate)[:, :-1] / evidence
        weights = weights * (evidence / (evidence + 1)) ** 4 * (exposure > 0)
        news = np.stack(
            [each - sums_before(each * exposure, rate)[:, :-1] / evidence for each in self._regressors[..., :past]],
            axis=1,
        )
        # Midway between the sales and the forecast, the curvature keeps a step from overshooting.
        curvature = (news * (weights * (expected + sales) / 2)[:, None]) @ news.transpose(0, 2, 1)
        gradient = news @ (weights * (sales - expected))[..., None]
        moments = gradient + curvature @ self._coefficients[..., None]

        unit = np.eye(news.shape[1])
        spreads = np.linalg.inv(curvature + unit / settings.OWN_EFFECT_SD**2)
        shares = spreads / settings.OWN_EFFECT_SD**2  # of each series' evidence, which speaks of the common effect
        common = np.linalg.solve(
            (shares @ curvature).sum(axis=0) + unit / settings.COMMON_EFFECT_SD**2, (shares @ moments).sum(axis=0)
        )
        self._coefficients = (spreads @ moments + shares @ common)[..., 0]
        self._coefficients[:, self._seasons] = self._coefficients[:, self._seasons].clip(0, settings.MOST_TRUST)


def regressors_of(drivers: Mapping[str, np.ndarray], past: int) -> Iterator[np.ndarray]:
    """Each is 0 on average in the past, and has a range of about 1.

    The period in which a low price or a promotion has just ended has a regressor too, as those who stocked up stay
    away.
    """
    for name, values in drivers.items():
        if name == "price":
            highest = values[:, :past].max(axis=1, keepdims=True)
            values = settings.PRICE_SCALE * np.log(ratio(values, highest, 1.0).clip(1 / settings.WILD, settings.WILD))
        centred = values - values[:, :past].mean(axis=1, keepdims=True)
        if name != "price":
            is_flag = np.isin(values[:, :past], (0, 1)).all()
            centred /= 1 if is_flag else _RANGE * centred[:, :past].std() or np.inf
        if np.ptp(centred[:, :past], axis=1).max() > _ROUNDING:
            yield centred
            if name in ("price", "promotion"):
                change = np.diff(centred, prepend=centred[:, :1])
                yield np.maximum(change if name == "price" else -change, 0)
