"""What to order and when, as a grid of items and periods."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ...display.axes import COLOURS, prepared_axes
from ...display.fonts import lettering
from .schedule import Schedule
from .text import item_labels

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_ROWS = 25  # of items. More could not be read on one page.
_MOST_FIGURES = 31  # periods, beyond which no figure fits into a cell
_ROOMY = 14  # periods, up to which the figures have their full size
_LONGEST_LABEL = 28  # characters
_PALEST = 0.3  # the shade of the smallest order, which must still be seen
_SKY = COLOURS[5]


def picture_height(result: Schedule) -> float:
    """The height in inches."""
    return 2.2 + 0.22 * min(len(result.items), _MOST_ROWS)


def draw_orders(result: Schedule, ax: "Axes | None") -> "Axes":
    """A row for each item, most valuable first, and then the totals. Each row is shaded by its own largest figure."""
    from matplotlib.colors import LinearSegmentedColormap  # Slow to load.

    rows = _rows(result)
    figures = np.array([row for _, row in rows])
    suppliers = dict(zip(result.orders["name"], result.orders.get("supplied_by", ()), strict=False))
    title = (
        "Units to ship or buy, by the time of leaving"
        if any(suppliers.values())
        else "Units to order, by the time of ordering"
    )
    rows = [(f"{suppliers[label]} → {label}" if suppliers.get(label) else label, row) for label, row in rows]
    ax = prepared_axes(ax, "", "", title, height=picture_height(result))
    largest = figures.max(axis=1, keepdims=True)
    shades = np.where(figures > 0, _PALEST + (1 - _PALEST) * figures / np.where(largest > 0, largest, 1), np.nan)
    count = figures.shape[1]
    has_figures = count <= _MOST_FIGURES
    ax.pcolormesh(
        np.arange(count + 1) + 0.5,
        np.arange(len(rows) + 1) - 0.5,
        shades,
        cmap=LinearSegmentedColormap.from_list("orders", ["white", _SKY if has_figures else COLOURS[0]]),
        vmin=0,
        vmax=1,
        edgecolors="white" if has_figures else "none",
        linewidth=0.5,
    )
    style: Any = {"ha": "center", "va": "center", "fontsize": 9 if count <= _ROOMY else 6}
    if has_figures:
        for row, column in np.argwhere(figures > 0):
            ax.text(column + 1, row, _brief(figures[row, column]), **style)
    _name_rows(ax, [label for label, _ in rows], list(_labels(result)))
    return ax


def _rows(result: Schedule) -> list[tuple[str, np.ndarray]]:
    """Each label, and its figure in each period."""
    count = len(result.periods)
    orders = result.orders.assign(item=item_labels(result, result.orders), at=_ordering_periods(result) - 1, orders=1)

    def by_period(chosen: pd.DataFrame, column: str) -> np.ndarray:
        return np.bincount(chosen["at"], chosen[column], minlength=count)

    sums = orders.groupby("item")[["order_value", "order_quantity"]].sum().reindex(_labels(result), fill_value=0)
    ranked = sums.sort_values(["order_value", "order_quantity"], ascending=False, kind="stable").index
    shown = ranked if len(ranked) <= _MOST_ROWS else ranked[: _MOST_ROWS - 1]
    rows = [(label, by_period(orders[orders["item"] == label], "order_quantity")) for label in shown]
    if len(shown) < len(ranked):
        others = orders[~orders["item"].isin(shown)]
        rows.append((f"Orders of {len(ranked) - len(shown):,} other items", by_period(others, "orders")))
    if orders["order_value"].any():
        return [*rows, ("Value of all orders", by_period(orders, "order_value"))]
    return [*rows, ("Number of orders", by_period(orders, "orders"))]


def _labels(result: Schedule) -> Any:
    return item_labels(result, result.ledger[result.ledger["period"] == 1]).unique()


def _ordering_periods(result: Schedule) -> np.ndarray:
    if "order_date" not in result.orders or "date" not in result.periods:
        return result.orders["order_period"].to_numpy()
    return np.maximum(result.periods["date"].searchsorted(result.orders["order_date"], side="right"), 1)


def _name_rows(ax: "Axes", labels: list[str], items: list[str]) -> None:
    """A name that cannot be drawn is told by its place among the `items`."""
    letters = lettering(labels)
    texts = []
    for label in labels:
        text = letters.drawable(" ".join(label.split()))
        names = 2 if "→" in text else 1
        if len(text) > names * _LONGEST_LABEL:  # Its end is kept, where a size or a store tells it from the others.
            text = f"{text[: _LONGEST_LABEL // 2]}…{text[1 - _LONGEST_LABEL // 2 :]}"
        texts.append(
            f"{text} (item {items.index(label) + 1})" if letters.missing & set(label) and label in items else text
        )
    ax.set_yticks(range(len(labels)), texts, fontfamily=letters.families, fontsize=9, parse_math=False)
    ax.get_yticklabels()[-1].set(fontweight="bold", fontfamily=letters.families[0])  # The others may have no bold.
    ax.axhline(len(labels) - 1.5, color="black", linewidth=0.8)
    ax.set_ylim(len(labels) - 0.5, -0.5)
    ax.tick_params(axis="y", length=0)


def _brief(number: float) -> str:
    """A number in about four characters."""
    for size, suffix in ((1e9, "G"), (1e6, "M"), (1e3, "k")):
        if round(number / size, 3) >= 1:
            return f"{number / size:.{0 if number >= 10 * size else 1}f}{suffix}"
    return f"{number:.0f}" if number >= 10 else f"{number:.2g}"
