"""Pictures of a schedule. Each function draws on the Matplotlib axes that it is given, and returns them."""

from math import ceil
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ...display.axes import COLOURS, add_legend, prepared_axes
from ...display.fonts import lettering
from ...errors import InputError
from ...instance import suggestion
from .orders_picture import draw_orders
from .schedule import Schedule
from .text import item_labels

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_OWNED, _RENTED, _GREEN, _PINK, _ORANGE, _SKY, _BLACK = COLOURS
_MOST_CHOICES = 5
_MOST_TICKS = 8
_MOST_BARS = 60  # More periods are drawn without gaps, and with smaller marks.


def plot_schedule(result: Schedule, ax: "Axes | None" = None, *, name: str | None = None) -> "Axes":
    """Draw one item's stock, or what to order of several items and when.

    One item is shown by its stock in each warehouse after each period's delivery, with the capacity, the forecast,
    the deliveries, and what expires or runs short. Several are a grid of their orders, by item and time of ordering.
    In a network, those are the shipments from each supplier, by the time at which they leave.

    Parameters
    ----------
    result
        A `Schedule`.
    ax
        The Matplotlib axes to draw on. Without them, a new figure is made.
    name
        The item to draw. Where names repeat, add what tells them apart, as in `bread, north`.

    Returns
    -------
    matplotlib.axes.Axes

    Raises
    ------
    InputError
        If no item has a plan, or none with a plan has that name.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from pyomo_twowh import Instance, schedule
    >>> result = schedule(Instance(name="rice", demand=25, order_cost=30, owned_holding_cost=1), periods=4)
    >>> plot_schedule(result, Figure().add_subplot()).get_title()
    'rice'
    """
    _require_a_plan(result)
    labels = item_labels(result, result.ledger)
    names = list(labels.unique())
    if name is None and len(names) > 1:
        ax = draw_orders(result, ax)
        _name_periods(ax, result.periods)
        return ax
    name = names[0] if name is None else name
    is_chosen = labels == name if name in names else result.ledger["name"] == name
    ledger = result.ledger[is_chosen]
    if ledger.empty:
        raise InputError(f"No item with a plan has the name {name!r}.{suggestion(str(name), names)}")
    if ledger["period"].duplicated().any():
        choices = "; ".join(labels[is_chosen].unique()[:_MOST_CHOICES])
        raise InputError(f"Several items have the name {name!r}: pick one, such as {choices}.")
    ax = prepared_axes(ax, "", "units", name)
    _stacked(ax, ledger, {"owned stock": ledger["owned_stock"], "rented stock": ledger["rented_stock"]})
    _limit(ax, ledger, ledger["owned_capacity"], "owned capacity")
    ax.plot(ledger["period"], ledger["demand"], color=_BLACK, linewidth=1.5, label="forecast")
    marks = {
        "delivery": (ledger["order_quantity"] + ledger["arrivals"], "v", _GREEN),
        "expired or\nwritten off": (ledger["units_expired"] + ledger["units_written_off"], "X", _PINK),
        "shipped on": (ledger.get("units_shipped", 0 * ledger["demand"]), "^", _SKY),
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
    """Draw the owned and the rented space that all items take after each period's deliveries.

    Parameters
    ----------
    result
        A `Schedule`. If its items share a `space`, that limit is drawn too.
    ax
        The Matplotlib axes to draw on. By default, a new figure is made.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Raises
    ------
    InputError
        If no item has a plan.

    Examples
    --------
    >>> from pyomo_twowh import Instance, schedule
    >>> item = Instance(demand=25, order_cost=30, owned_holding_cost=1, opening_stock=30)
    >>> ax = plot_space(schedule(item, [10, 20, 30, 40], space=50))
    """
    _require_a_plan(result)
    periods = result.periods
    ax = prepared_axes(ax, "", "space", "")
    _stacked(ax, periods, {"owned": periods["space_used"], "rented": periods["space_rented"]})
    _limit(ax, periods, periods["space"], "space")
    add_legend(ax)
    return ax


def _require_a_plan(result: Schedule) -> None:
    if result.periods.empty:
        raise InputError("No item has a plan, so there is nothing to draw.")


def _stacked(ax: "Axes", table: pd.DataFrame, levels: dict[str, pd.Series]) -> None:
    """Owned below and rented above."""
    period = table["period"]
    width = 0.8 if len(table) <= _MOST_BARS else 1.0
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
    _name_periods(ax, table)


def _name_periods(ax: "Axes", table: pd.DataFrame) -> None:
    """Label the axis by the forecast's own dates or labels."""
    column = next(name for name in ("date", "label", "period") if name in table)
    most_ticks = 2 * _MOST_TICKS if column == "period" else _MOST_TICKS
    ticks = table.iloc[:: ceil(len(table) / most_ticks)]
    texts = list(ticks[column].astype(str))
    letters = lettering(texts)
    slanted: Any = {} if column == "period" else {"rotation": 30, "ha": "right", "parse_math": False}
    ax.set_xticks(ticks["period"], list(map(letters.drawable, texts)), fontfamily=letters.families, **slanted)
    ax.set(xlim=(0.4, len(table) + 0.6), xlabel="" if column == "date" else "period")
    ax.grid(axis="x", visible=False)


def _limit(ax: "Axes", table: pd.DataFrame, limit: pd.Series, label: str) -> None:
    """One far above the stock would flatten the picture."""
    limit = limit.where(limit < 3 * ax.dataLim.y1)
    if limit.notna().any():
        edges = np.append(table["period"], len(table) + 1) - 0.5
        ax.stairs(limit, edges, baseline=None, color=_OWNED, linestyle="--", linewidth=1.5, label=label, zorder=2)
