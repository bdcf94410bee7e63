"""The constants of the model. All else is estimated from the sales."""

from typing import NamedTuple


class Pace(NamedTuple):
    """How quickly each part forgets, as the share of its weight that a period loses with each later one."""

    level_rates: tuple[float, ...]  # from a mean that hardly forgets to one of the last two or three periods
    reference_rate: float  # of the level against which effects are measured: about a fortnight, or two months
    season_rate: float  # of the smoothing of earlier years: about a week to either side
    error_rate: float  # of the past errors that give the levels' weights and the spread
    effect_rate: float  # of the evidence on the calendar and the drivers, which lasts for years
    longest: int  # periods. Earlier ones would have hardly any weight.


DAILY = Pace((0.002, 0.015, 0.05, 0.15, 0.4), 0.07, 0.15, 0.012, 0.002, 1500)
SLOWER = Pace((0.008, 0.03, 0.09, 0.22, 0.5), 0.12, 0.6, 0.02, 0.005, 400)

ROUNDS = 4  # of the fit, each with the effects, the outliers and the sell-outs of the one before
VARIANCE_POWER = 1.4  # Taylor's law: the variance grows with this power of the mean,
POISSON_BELOW = 0.3  # units, and in proportion to the mean below this.
FIRST_DISPERSION = 1.5  # times Poisson's variance, until there are errors to go by
UNITS_IN_A_SALE = 10  # Goods that are weighed are counted in such parts of their usual sale.

OUTLIER = 3  # standard deviations, beyond which a sale counts as only so large
WILD = 10  # times the usual sales. No effect is learned from more than that.
LASTING = 9  # periods. What holds for most of so many is a shift in level, and what is briefer is an outlier.
SURELY_SOME = 15  # units. Where so many were expected and none sold, the goods were not on sale.

SIGNIFICANT = 3  # standard errors, beyond which an effect is believed although most of its kind are nothing
ONE_OFF = 0.3  # An effect of a special day that was seen n times counts n²/(n² + this), as it may not come again.
COMMON_EFFECT_SD = 0.5  # of a driver's coefficient, before any sales are seen
OWN_EFFECT_SD = 0.25  # of one series' departure from that
MOST_TRUST = 1.5  # the greatest coefficient of earlier years' season. Smoothing has flattened its peaks.
PRICE_SCALE = 3  # A usual elasticity, which makes the coefficient of a price about as large as that of a promotion.

# What the evidence of all the series together is worth for one of them:
POOLED_WEIGHTS = 60  # periods, for the weights of its levels and the correlation of its errors
POOLED_SPREAD = 10  # periods, for its variance
POOLED_SEASON = 20  # units sold, for its season
MOST_CORRELATION = 0.7  # between the errors of the coming periods
