"""One item's sales, forecast, orders and waste, and their shapes in an SVG picture."""

from typing import NamedTuple

import numpy as np

from ....calendars.calendar import Calendar

WIDTH, HEIGHT = 1000, 240  # of the area that is drawn in, in whole units, which keeps the page small
BAND_SCORE = 1.28  # standard deviations either side of the forecast, which hold 80% of the demand
_WIDEST_BAR = 14


class Chart(NamedTuple):
    """Each series goes by period from the `first`, and is NaN where it has no value. Orders stand at their arrival."""

    first: int
    sales: np.ndarray
    forecast: np.ndarray
    forecast_sd: np.ndarray
    orders: np.ndarray
    waste: np.ndarray


class Shapes(NamedTuple):
    """SVG paths by the name of their series, and the position and text of each tick."""

    paths: dict[str, str]
    bar_width: float
    unit_ticks: list[tuple[int, str]]
    date_ticks: list[tuple[int, str]]


def shapes_of(chart: Chart, calendar: Calendar | None) -> Shapes:
    from matplotlib.ticker import MaxNLocator  # It is slow to load.

    count = len(chart.sales)
    upper = chart.forecast + BAND_SCORE * chart.forecast_sd
    lower = np.maximum(chart.forecast - BAND_SCORE * chart.forecast_sd, 0)
    highest = np.nan_to_num([chart.sales, upper, chart.orders, chart.waste]).max() or 1.0
    ticks = np.array(MaxNLocator(3, integer=highest > 3).tick_values(0, highest))
    across = (np.arange(count) + 0.5) * WIDTH / count
    bar_width = min(0.4 * WIDTH / count, _WIDEST_BAR)

    def heights(units: np.ndarray) -> np.ndarray:
        return HEIGHT * (1 - np.maximum(units, 0) / ticks[-1])

    paths = {
        "band": _line(np.append(across, across[::-1]), heights(np.append(upper, lower[::-1])), has_gaps=False),
        "orders": _bars(across - bar_width / 2, heights(chart.orders)),
        "waste": _bars(across + bar_width / 2, heights(chart.waste)),
        "sales": _line(across, heights(chart.sales), has_gaps=True),
        "forecast": _line(across, heights(chart.forecast), has_gaps=True),
    }
    unit_ticks = [(round(height), f"{units:,.10g}") for height, units in zip(heights(ticks), ticks, strict=True)]
    marked = sorted({0, -chart.first if 0 < -chart.first < 0.85 * count else count // 2, count - 1})
    date_ticks = [(round(across[at]), _label(chart.first + at, calendar)) for at in marked]
    return Shapes(paths, round(bar_width, 1), unit_ticks, date_ticks)


def _label(period: int, calendar: Calendar | None) -> str:
    return calendar.when(period) if calendar else f"period {period + 1}"


def _line(across: np.ndarray, heights: np.ndarray, *, has_gaps: bool) -> str:
    """A point that stands alone between two gaps is drawn as a dot."""
    steps, is_drawing = [], False
    for x, y in zip(across.tolist(), heights.tolist(), strict=True):
        if np.isnan(y):
            is_drawing &= not has_gaps
        else:
            steps.append(f" {x:.0f},{y:.0f}" if is_drawing else f"M{x:.0f},{y:.0f}h0L{x:.0f},{y:.0f}")
            is_drawing = True
    return "".join(steps)


def _bars(across: np.ndarray, heights: np.ndarray) -> str:
    shown = heights < HEIGHT
    return "".join(f"M{x:.1f},{HEIGHT}V{y:.0f}" for x, y in zip(across[shown], heights[shown], strict=True))
