"""Pictures of a policy. Each function draws on the Matplotlib axes that it is given, and returns them."""

from typing import TYPE_CHECKING

import numpy as np

from ...display.axes import COLOURS, add_legend, prepared_axes
from ..model.rules import up_to_rule
from ..simulator.simulator import Simulator
from .policy import Policy

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_POINTS = 200
_SHIFTS = np.linspace(-3, 3, 25)  # of the simple rule's levels, in standard deviations of the demand


def plot_policy(policy: Policy, ax: "Axes | None" = None) -> "Axes":
    """Draw the order against the stock on hand, for fresh stock and for old, beside the nearest simple rule.

    Parameters
    ----------
    policy
        The result of `policy`. Its first phase with an order is drawn, with the mean demand on its way in each period.
    ax
        The axes to draw on. Without them, a new figure is made.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> from pyomo_twowh import Instance, policy
    >>> milk = Instance(demand=5, order_cost=0, owned_holding_cost=0.1, lost_sale_cost=3, unit_cost=1, shelf_life=3)
    >>> plot_policy(policy(milk)).get_ylabel()
    'order'
    """
    setting, simple = policy._setting, policy.simple_rule
    terms, simulator = setting.terms, policy._simulator
    ax = prepared_axes(ax, "stock on hand", "order", policy.summary["name"])
    phase = int(np.roll(setting.can_deliver, -terms.lead).argmax())
    usual = simulator.rounded(setting.demand.mean) if setting.cycle == 1 else 0
    coming = [usual * setting.can_deliver[(phase + ahead) % setting.phases] for ahead in range(1, terms.lead)]
    most = min(max(simple["level"] - sum(coming), setting.demand.mean + 2 * setting.spread) * 1.25, terms.capacity)
    stock = np.linspace(0, most, _MOST_POINTS)
    stock = np.unique(stock.round()) if setting.demand.is_whole else stock
    youngest = int(not terms.lead)
    ages = {"policy": 0}
    if terms.ages > 1 + youngest:
        ages = {"fresh stock": youngest, "stock in its last period" if terms.expires else "old stock": terms.ages - 1}
    for (label, age), colour, style in zip(ages.items(), COLOURS, ("-", "--"), strict=False):
        orders = [policy.order([0] * age + [units], coming, phase) for units in stock]
        ax.step(stock, orders, style, where="mid", label=label, color=colour, linewidth=2)
    position = stock + sum(coming)
    wanted = np.where(position <= simple["reorder_point"], simple["level"] - position, 0)
    ax.step(stock, list(map(simulator.rounded, wanted)), ":", where="mid", label="simple rule", color=COLOURS[6])
    ax.set(xlim=(0, stock[-1] or 1), ylim=(0, None))
    add_legend(ax)
    return ax


def plot_waste(policy: Policy, ax: "Axes | None" = None) -> "Axes":
    """Draw waste against availability: the policy as a point, and simple rules with more or less stock as a curve.

    Parameters
    ----------
    policy
        The result of `policy`.
    ax
        The axes to draw on. Without them, a new figure is made.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> from pyomo_twowh import Instance, policy
    >>> milk = Instance(demand=5, order_cost=0, owned_holding_cost=0.1, lost_sale_cost=3, unit_cost=1, shelf_life=3)
    >>> plot_waste(policy(milk)).get_xlabel()
    'fill rate (%)'
    """
    setting, summary = policy._setting, policy.summary
    ax = prepared_axes(ax, "fill rate (%)", "waste (% of what is ordered)", summary["name"])
    point, level, _ = policy.simple_rule
    if level == -np.inf:
        point, level = 0, setting.terms.least_order or setting.demand.mean
    shifts = _SHIFTS * setting.spread
    shifts = np.unique(shifts.round()) if setting.demand.is_whole else shifts
    rules = [up_to_rule(setting, point + shift, level + shift) for shift in shifts if point + shift >= min(point, 0)]
    simulator = Simulator(setting, paths=64)
    rates = simulator.trials(rules, simulator.sample(np.random.default_rng(policy._seed), 1000))
    fill_rate = 1 - rates["short"] / rates["demand"]
    waste = rates["wasted"] / np.maximum(rates["ordered"], np.finfo(float).tiny)
    ax.plot(100 * fill_rate, 100 * waste, ".-", color=COLOURS[0], label="simple rules")
    ax.plot(100 * summary["fill_rate"], 100 * summary["waste"], "*", markersize=14, color=COLOURS[1], label="policy")
    ax.set(ylim=(0, None))
    add_legend(ax)
    return ax
