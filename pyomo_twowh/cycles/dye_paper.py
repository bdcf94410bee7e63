"""What Dye, Ouyang and Hsieh (2007) derive beside the plan: their rent test and their special cases."""

from math import inf, nan
from typing import NamedTuple

import pandas as pd

from ..errors import InputError
from ..instance import Instance
from ..parameters import DEFAULTS, FIELDS, LIMITS
from .model.scope import require_in_scope
from .reports.columns import as_frame
from .reports.outcome import solve_many
from .search.engines import IPOPT

_IN_THE_PAPER = {
    *("name", "model", "time_unit", "lead_time", "objective", "demand", "order_cost", "unit_cost", "price"),
    *("owned_capacity", "unit_space", "delivery_days"),
    *("owned_holding_cost", "rented_holding_cost", "owned_decay_rate", "rented_decay_rate", "shortages"),
    *("backlog_cost", "lost_sale_cost", "impatience"),
}


class RentTest(NamedTuple):
    """Renting pays if and only if `delta` > 0. From an owned capacity of `phi` up, it never pays and `delta` is NaN."""

    phi: float
    delta: float


def beyond_the_paper(item: Instance) -> list[str]:
    return [name for name in FIELDS if name not in _IN_THE_PAPER and getattr(item, name) != DEFAULTS[name]]


def rent_test(instance: Instance) -> RentTest:
    """Decide whether renting pays by the criterion of Dye, Ouyang and Hsieh (their equation 32), without solving.

    Like the paper, it assumes that rented stock costs more to hold than owned stock, and that αW < D.

    Parameters
    ----------
    instance
        An item that uses only the parameters of that paper.

    Returns
    -------
    tuple
        The paper's Φ and Δ, named `phi` and `delta`. Renting pays if and only if `delta` > 0. If the owned capacity
        is at least `phi`, renting never pays and `delta` is NaN.

    Raises
    ------
    InputError
        If the item uses a parameter that the paper does not have.

    Notes
    -----
    This form also holds at δ = 0, δ = ∞ and α = 0. In the paper's symbols, let k = C₁₁ + αC and m = C₂ + δ(S − C + R).
    Then Φ = Dm/(δk), and Δ = A − (kW²/2D)·[₂F₁(1, 1; 3; −αW/D) + (k/m)·₂F₁(1, 2; 3; W/Φ)].

    Examples
    --------
    >>> from pyomo_twowh import read_instance
    >>> round(rent_test(read_instance("dye_ouyang_hsieh")).delta, 2)
    80.59
    """
    from scipy.special import hyp2f1  # Slow to load, and most batches never need it.

    item = require_in_scope(instance)
    if extra := beyond_the_paper(item):
        raise InputError(f"The rent test holds only in the model of Dye, Ouyang and Hsieh: remove {', '.join(extra)}.")
    demand, capacity, impatience = item.demand, item.owned_capacity, item.impatience
    holding = item.owned_holding_cost + item.owned_decay_rate * item.unit_cost
    loss = item.lost_sale_cost - item.unit_cost + (item.price if item.objective == "profit" else 0)
    if not item.shortages:
        waiting = phi = inf
    elif impatience == inf:
        waiting = inf
        phi = demand * loss / holding if holding else inf
    else:
        waiting = item.backlog_cost + impatience * loss
        phi = demand * waiting / (impatience * holding) if impatience * holding else inf
    if capacity >= phi or waiting <= 0:
        return RentTest(phi, nan)
    stock_term = hyp2f1(1, 1, 3, -item.owned_decay_rate * capacity / demand)
    shortage_term = holding / waiting * hyp2f1(1, 2, 3, capacity / phi)
    return RentTest(phi, float(item.order_cost - holding * capacity**2 / (2 * demand) * (stock_term + shortage_term)))


def special_cases(instance: Instance) -> pd.DataFrame:
    """Solve an item as it is given, and in the special cases that Dye, Ouyang and Hsieh compare it with.

    Parameters
    ----------
    instance
        The item.

    Returns
    -------
    pandas.DataFrame
        The result columns, with the rows `as_given`, `one_warehouse` (of unlimited size), `no_shortage` and
        `no_stock`. A case that contradicts the item's other parameters is left out.

    Raises
    ------
    InputError
        If the item has a parameter that the cycle model cannot use.

    Examples
    --------
    >>> from pyomo_twowh import read_instance
    >>> special_cases(read_instance("dye_ouyang_hsieh"))["objective_value"].round().tolist()
    [4694.0, 4727.0, 4675.0, 4017.0]
    """
    item = require_in_scope(instance)
    changes: dict[str, dict[str, object]] = {
        "as_given": {},
        "one_warehouse": {"owned_capacity": None, "rented_capacity": 0},
        "no_shortage": {"shortages": False},
        "no_stock": {name: 0 for name in LIMITS if name.endswith("_capacity")},
    }
    cases = {}
    for case, change in changes.items():
        try:
            cases[case] = item.replace(**change)
        except InputError:  # No stock is no option without shortages, nor under jit.
            continue
    return as_frame(solve_many(list(cases.values()), IPOPT)).set_axis(pd.Index(list(cases), name="case"))
