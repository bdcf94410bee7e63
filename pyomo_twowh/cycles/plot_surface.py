"""`plot_surface`: the objective around a plan, over two of its variables."""

from typing import TYPE_CHECKING, Any

import numpy as np

from ..display.axes import labelled
from ..errors import InputError
from ..formulas.tables import Range
from ..instance import Instance, suggestion
from .reports.plan import Plan
from .search.neighbourhood import Neighbourhood
from .solve import solve

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_REACH, _REACH_OF_A_DECISION = 0.6, 0.1  # of its value on each side. A price soon swamps what the times change.
_MOST_POINTS = 1000


def plot_surface(item: Instance | Plan, x: str, y: str, ax: "Axes | None" = None, *, points: int = 30) -> "Axes":
    """Draw the objective over two variables around the best plan, to show its convexity.

    The other variables and the counts keep their values. Points that break a limit are left blank.

    Parameters
    ----------
    item
        An item, which is solved first, or a plan from `solve` or `evaluate`.
    x, y
        The two variables: times such as `rented_time`, `stock_time`, `shortage_time` and `cycle_time`, quantities such
        as `order_quantity`, or the item's continuous decisions.
    ax
        The Matplotlib axes to draw on. Flat axes get a contour plot. By default, a new figure in 3D is made.
    points
        The number of points along each axis.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Raises
    ------
    InputError
        If a variable is unknown, or the two cannot vary independently.

    Examples
    --------
    >>> from pyomo_twowh import read_instance
    >>> ax = plot_surface(read_instance("dye_ouyang_hsieh"), "rented_time", "shortage_time")
    """
    if not (isinstance(points, int) and 2 <= points <= _MOST_POINTS):
        raise InputError(f"points must be a whole number from 2 to {_MOST_POINTS:,}, not {points!r}.")
    plan = item if isinstance(item, Plan) else solve(item)
    grid = surface(plan, x, y, points)
    summary, objective = plan.summary, plan.instance.objective
    if ax is None:
        from matplotlib import pyplot  # It is slow to load.

        ax = pyplot.figure(layout="constrained").add_subplot(projection="3d", computed_zorder=False)
    axes: Any = ax
    mark: Any = {"marker": "*", "color": "black", "markersize": 12, "linestyle": ""}
    if ax.name == "3d":
        axes.plot_surface(*grid, cmap="viridis", rcount=points, ccount=points)
        axes.plot([summary[x]], [summary[y]], [summary["objective_value"]], **mark)
        axes.set_zlabel(objective, labelpad=10)
        axes.locator_params(nbins=5)
        axes.set_box_aspect(None, zoom=0.9)
    else:
        axes.figure.colorbar(ax.contourf(*grid, levels=20), ax=ax, label=objective)
        ax.plot(summary[x], summary[y], **mark)
    return labelled(ax, x.replace("_", " "), y.replace("_", " "), summary["name"])


def surface(plan: Plan, x: str, y: str, points: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    around = Neighbourhood(plan.instance, plan.summary)
    for name in (x, y):
        if name not in around.variables:
            remedy = suggestion(str(name), around.variables) or f" Choose from {', '.join(around.variables)}."
            raise InputError(f"{name} is not a continuous variable of this plan.{remedy}")
    if x == y:
        raise InputError(f"Both axes are {x}: choose two variables.")
    across, along = np.meshgrid(*(np.linspace(*_ends(plan, name), points) for name in (x, y)))
    return across, along, around.surface({x: across.ravel(), y: along.ravel()}).reshape(across.shape)


def _ends(plan: Plan, name: str) -> tuple[float, float]:
    level, decide = plan.summary[name], plan.instance.decide
    if name in decide:
        least, most, _ = Range.of(decide[name])
        reach = _REACH_OF_A_DECISION * (abs(level) or most - least)
        return max(level - reach, least), min(level + reach, most)
    reach = _REACH * (level or plan.summary["cycle_time" if name.endswith("_time") else "order_quantity"])
    return max(level - reach, 0), level + reach
