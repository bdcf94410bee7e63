"""Pictures of plans and studies. Each function draws on the Matplotlib axes that it is given, and returns them."""

from dataclasses import replace
from math import isfinite
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ...display.axes import COLOURS, add_legend, prepared_axes
from ...display.numbers import figure
from ...errors import InputError
from ...formulas.tables import Range
from ..checks.simulation import item_in
from .plan import Plan

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LINES = ("-", "--", "-.", ":")
_MARKERS = "os^Dv"
_GREY = "#555555"
_FURTHEST_SHELF_LIFE = 2  # cycles; a longer axis would squeeze the cycle itself


def plot_stock(plan: Plan, ax: "Axes | None" = None) -> "Axes":
    """Draw the owned stock, the rented stock and the backlog over one cycle.

    The picture marks the capacity, the safety stock, the reorder point, any production run, and times such as the
    shelf life.

    Parameters
    ----------
    plan
        A plan from `solve` or `evaluate`.
    ax
        The Matplotlib axes to draw on. By default, a new figure is made.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> from pyomo_twowh import read_instance, solve
    >>> ax = plot_stock(solve(read_instance("dye_ouyang_hsieh")))
    """
    plan = replace(plan, instance=item_in(plan.instance, plan.summary))
    item = plan.instance
    summary = plan.summary
    path = plan.trajectory()
    ax = prepared_axes(
        ax, f"{item.time_unit + 's' if item.time_unit else 'time'} in the cycle", "units", summary["name"]
    )
    for index, column in enumerate(("owned_stock", "rented_stock", "backlog")):
        if path[column].any():
            ax.plot(path["time"], path[column], label=_words(column), linewidth=2, **_style(index))
    top = path.drop(columns="time").to_numpy().max()
    if 0 < item.owned_capacity < 3 * top:
        ax.axhline(item.owned_capacity, color=_GREY, linestyle=":", linewidth=1.2, label="owned capacity")
    if summary["safety_stock"]:
        ax.axhspan(0, summary["safety_stock"], color=COLOURS[5], alpha=0.25, linewidth=0, label="safety stock")

    cycle = summary["cycle_time"]
    delivery = summary["shortage_time"] if item.cycle_start == "shortage" else 0
    start = delivery - summary["peak_backlog"] / (item.production_rate - item.demand)  # of any production run
    if summary["production_time"]:
        _shade_run(ax, start, start + summary["production_time"], cycle)
    if item.lead_time:
        _mark_reorder(ax, plan, path, (start - item.lead_time) % cycle)
    end = cycle
    if delivery + item.shelf_life <= _FURTHEST_SHELF_LIFE * cycle:
        end = max(cycle, delivery + item.shelf_life + 0.05 * cycle)
    elif isfinite(item.shelf_life):
        ax.plot([], [], " ", label=f"shelf life: {item.shelf_life / cycle:,.1f} cycles")
    times = _times_that_matter(plan, delivery)
    for time in {time for time in times.values() if time <= end}:
        ax.axvline(time, color=_GREY, linewidth=0.8)
        label = ", ".join(label for label, at in times.items() if at == time)
        where: Any = {"xy": (time, 0.98), "xycoords": ("data", "axes fraction"), "xytext": (3, 0)}
        ax.annotate(label, **where, textcoords="offset points", rotation=90, va="top", color=_GREY, size="small")
    ax.set(xlim=(0, end), ylim=(0, 1.12 * ax.get_ylim()[1]))
    add_legend(ax)
    return ax


def _times_that_matter(plan: Plan, delivery: float) -> dict[str, float]:
    item = plan.instance
    ages = {"credit ends": item.credit_period, "shelf life": item.shelf_life}
    for place in ("owned", "rented"):
        if getattr(item, f"{place}_decay_rate") and plan.summary[f"{place}_stock"]:
            ages[f"{place} fresh time"] = getattr(item, f"{place}_fresh_time")
    times = {label: delivery + age for label, age in ages.items() if age}
    return times | ({"ramp ends": item.ramp_time} if item.demand_trend else {})


def _shade_run(ax: "Axes", start: float, stop: float, cycle: float) -> None:
    """A run that starts before the cycle does is shown again at the cycle's end."""
    look: Any = {"color": _GREY, "alpha": 0.12, "linewidth": 0}
    ax.axvspan(max(start, 0), stop, label="production run", **look)
    if start < 0:
        ax.axvspan(cycle + start, cycle, **look)


def _mark_reorder(ax: "Axes", plan: Plan, path: pd.DataFrame, time: float) -> None:
    """The mark lies on the stock of both warehouses together, or on the backlog."""
    stock = path["owned_stock"] + path["rented_stock"]
    if path["owned_stock"].any() and path["rented_stock"].any():
        ax.plot(path["time"], stock, color=_GREY, linewidth=1, label="all stock")
    label = f"reorder point: {figure(plan.summary['reorder_point'])}"
    if plan.instance.lead_time > plan.summary["cycle_time"] - plan.summary["production_time"]:
        label += ",\nwith what is on order"
    level = np.interp(time, path["time"], stock + path["backlog"])
    ax.plot(time, level, "o", color="black", label=label, clip_on=False)


def plot_counts(plan: Plan, ax: "Axes | None" = None) -> "Axes":
    """Draw the objective against the number of cycles in the horizon, with and without renting.

    Without a horizon, the count is the item's first whole decision.

    Parameters
    ----------
    plan
        A plan with a finite horizon or a whole decision.
    ax
        The Matplotlib axes to draw on. By default, a new figure is made.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Raises
    ------
    InputError
        If the plan has neither.

    Examples
    --------
    >>> from pyomo_twowh import Instance, solve
    >>> ax = plot_counts(solve(Instance(demand=100, order_cost=50, owned_holding_cost=1, horizon=4)))
    """
    whole = [name for name, entry in plan.instance.decide.items() if Range.of(entry).is_whole]
    if not (plan.summary["cycles"] or whole):
        raise InputError("A plot against a count needs a horizon or a whole decision: give the item one of them.")
    count = "cycles" if plan.summary["cycles"] else whole[0]
    objective, best = plan.instance.objective, plan.summary["objective_value"]
    ax = prepared_axes(
        ax, "cycles in the horizon" if count == "cycles" else _words(count), objective, plan.summary["name"]
    )
    solved = plan.candidates[plan.candidates["status"].isin(["optimal", "evaluated"])]
    for rents, rows in solved.groupby("rents"):
        curve = rows.groupby(count)["objective_value"].agg("max" if objective == "profit" else "min")
        label, index = ("renting", 1) if rents else ("not renting", 0)
        ax.plot(curve.index.astype(int), curve, label=label, marker=_MARKERS[index], markersize=4, **_style(index))
    ax.plot(
        plan.summary[count],
        best,
        "*",
        color="black",
        markersize=14,
        label=f"best: {plan.summary[count]:.0f} {_words(count)}",
    )
    gaps = solved["objective_value"] - best
    reach = 8 * gaps.abs().median()
    if 0 < reach < gaps.abs().max():  # The first few counts would flatten the rest.
        ax.set_ylim(*sorted(best + np.sign(gaps.sum()) * reach * np.array([-0.05, 1])))
    ax.xaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    add_legend(ax)
    return ax


def plot_sensitivity(table: pd.DataFrame, ax: "Axes | None" = None) -> "Axes":
    """Draw a tornado chart, with bars for each parameter's largest decrease and increase that have a plan.

    Parameters
    ----------
    table
        The result of `sensitivity`.
    ax
        The Matplotlib axes to draw on. By default, a new figure is made.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> from pyomo_twowh import Instance, sensitivity
    >>> item = Instance(demand=100, order_cost=50, owned_holding_cost=1)
    >>> ax = plot_sensitivity(sensitivity(item))
    """
    ax = prepared_axes(ax, "change in the objective (%)", "parameter", table["name"].iloc[0])
    order = list(table["parameter"].unique())
    solved = table[table["status"] == "optimal"]
    for index, (label, sign) in enumerate((("lowered", -1), ("raised", 1))):
        steps = solved[sign * solved["change_percent"] > 0].sort_values("change_percent", key=abs)
        bars = steps.drop_duplicates("parameter", keep="last")
        if len(bars):
            heights = [order.index(name) + 0.2 * sign for name in bars["parameter"]]
            drawn = ax.barh(heights, bars["objective_change_percent"], 0.4, color=COLOURS[index], label=label)
            flips = np.where(bars["rent_flips"], ", rent flips", "")
            ax.bar_label(
                drawn,
                [f"{s:+.4g}%{f}" for s, f in zip(bars["change_percent"], flips, strict=True)],
                padding=2,
                size="x-small",
            )
    ax.axvline(0, color="black", linewidth=0.8)
    ax.set_yticks(range(len(order)), order)
    ax.set_ylim(len(order) - 0.5, -0.5)
    ax.margins(x=0.3)
    ax.grid(axis="y", visible=False)
    add_legend(ax, "parameter")
    return ax


def plot_sweep(
    table: pd.DataFrame, ax: "Axes | None" = None, *, x: str | None = None, y: str = "objective_value"
) -> "Axes":
    """Draw a result against one varied parameter, with a curve for each combination of the others.

    Parameters
    ----------
    table
        The result of `sweep`.
    ax
        The Matplotlib axes to draw on. By default, a new figure is made.
    x
        The parameter on the horizontal axis. The default is the one with the most values.
    y
        The result column on the vertical axis.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Raises
    ------
    InputError
        If the table has no column `x` or `y`.

    Examples
    --------
    >>> from pyomo_twowh import Instance, sweep
    >>> item = Instance(demand=100, order_cost=50, owned_holding_cost=1)
    >>> ax = plot_sweep(sweep(item, demand=[100, 200, 400]), y="order_quantity")
    """
    varied = list(table.columns[: table.columns.get_loc("status") - 1])
    x = x or max(varied, key=lambda name: table[name].astype(str).nunique())
    if missing := [name for name in (x, y) if name not in table]:
        raise InputError(f"The table has no column {missing[0]}.")
    ax = prepared_axes(ax, _words(x), _words(y), "")
    # Choices and infinity have no place on a number line, so there the values are spaced evenly.
    on_a_line = all(
        isinstance(value, int | float) and not isinstance(value, bool) and isfinite(value) for value in table[x]
    )
    places = table[x] if on_a_line else table[x].map(label_of)
    others = [name for name in varied if name != x]
    labels = pd.Series(
        [", ".join(f"{name} = {label_of(row[name])}" for name in others) for _, row in table.iterrows()],
        table.index,
    )
    for index, (label, rows) in enumerate((table.sort_values(x) if on_a_line else table).groupby(labels, sort=False)):
        ax.plot(
            places[rows.index],
            rows[y].astype(float),
            label=label,
            marker=_MARKERS[index % 5],
            **_style(index),
        )
    if others:
        add_legend(ax)
    return ax


def _style(index: int) -> dict[str, Any]:
    return {"color": COLOURS[index % len(COLOURS)], "linestyle": _LINES[index % len(_LINES)]}


def _words(name: str) -> str:
    return name.replace("_", " ")


def label_of(value: Any) -> str:
    return f"{value:g}" if isinstance(value, float) else getattr(value, "__name__", str(value))
