"""Pictures of a schedule. Each function draws on the Matplotlib axes that it is given, and returns them."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ...display.axes import COLOURS, add_legend, prepared_axes
from ...errors import InputError
from ...instance import suggestion
from .schedule import Schedule

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_OWNED, _RENTED, _GREEN, _PINK, _ORANGE, _SKY, _BLACK = COLOURS
_MOST_TICKS = 8
_MOST_BARS = 60  # More periods are drawn without gaps, and with smaller marks.


def plot_schedule(result: Schedule, ax: "Axes | None" = None, *, name: str | None = None) -> "Axes":
    """One item's stock in each warehouse after each period's delivery, with the capacity, the forecast, the
    deliveries, and what expires or runs short. `name` picks the item."""
    names = list(result.ledger["name"].unique())
    if name is None and len(names) != 1:
        raise InputError(f"There are {len(names):,} items with a plan: pick one by its name.")
    if name is not None and name not in names:
        raise InputError(f"No item with a plan has the name {name!r}.{suggestion(str(name), names)}")
    name = names[0] if name is None else name
    ledger = result.ledger[result.ledger["name"] == name]
    ax = prepared_axes(ax, "", "units", name)
    _stacked(ax, ledger, {"owned stock": ledger["owned_stock"], "rented stock": ledger["rented_stock"]})
    _limit(ax, ledger, ledger["owned_capacity"], "owned capacity")
    ax.plot(ledger["period"], ledger["demand"], color=_BLACK, linewidth=1.5, label="forecast")
    marks = {
        "delivery": (ledger["order_quantity"] + ledger["arrivals"], "v", _GREEN),
        "expired or\nwritten off": (ledger["units_expired"] + ledger["units_written_off"], "X", _PINK),
        "short": (ledger["units_backlogged"] + ledger["units_lost"], "o", _ORANGE),
    }
    style: Any = {
        "markersize": 8 if len(ledger) <= _MOST_BARS else 5,
        "markeredgecolor": _BLACK,
        "markeredgewidth": 0.6,
    }
    for label, (units, marker, colour) in marks.items():
        if (shown := units > 0).any():
            ax.plot(ledger["period"][shown], units[shown], marker, color=colour, label=label, clip_on=False, **style)
    add_legend(ax)
    return ax


def plot_space(result: Schedule, ax: "Axes | None" = None) -> "Axes":
    """The space that all items take after each period's deliveries, owned and rented, and the space that there is."""
    periods = result.periods
    if periods.empty:
        raise InputError("No item has a plan, so there is nothing to draw.")
    ax = prepared_axes(ax, "", "space", "")
    _stacked(ax, periods, {"owned": periods["space_used"], "rented": periods["space_rented"]})
    _limit(ax, periods, periods["space"], "space")
    add_legend(ax)
    return ax


def _stacked(ax: "Axes", table: pd.DataFrame, levels: dict[str, pd.Series]) -> None:
    """Owned below and rented above, over the forecast's own dates or labels."""
    period, width = table["period"], 0.8 if len(table) <= _MOST_BARS else 1.0
    (below, owned), (above, rented) = levels.items()
    ax.bar(period, owned, width, color=_SKY, label=below)
    if rented.any():
        ax.bar(
            period,
            rented,
            width,
            owned,
            color=_RENTED,
            alpha=0.75,
            hatch="//",
            edgecolor="white",
            linewidth=0,
            label=above,
        )
    column = next(name for name in ("date", "label", "period") if name in table)
    ticks = table.iloc[:: -(-len(table) // (_MOST_TICKS * (2 if column == "period" else 1)))]
    slanted: Any = {} if column == "period" else {"rotation": 30, "ha": "right", "parse_math": False}
    ax.set_xticks(ticks["period"], ticks[column].astype(str), **slanted)
    ax.set(xlim=(0.4, len(table) + 0.6), xlabel="" if column == "date" else "period")
    ax.grid(axis="x", visible=False)


def _limit(ax: "Axes", table: pd.DataFrame, limit: pd.Series, label: str) -> None:
    """One far above the stock would flatten the picture."""
    limit = limit.where(limit < 3 * ax.dataLim.y1)
    if limit.notna().any():
        edges = np.append(table["period"], len(table) + 1) - 0.5
        ax.stairs(limit, edges, baseline=None, color=_OWNED, linestyle="--", linewidth=1.5, label=label, zorder=2)
