"""Why there is no plan, and the warnings on a plan that there is."""

from collections.abc import Iterator
from math import isnan
from typing import Any

import numpy as np

from ...formulas.checks import parameters_in, places_in
from ...formulas.item import FORMULA_FIELDS, shown, stated_names
from ...instance import Instance
from ...parameters import NUMERIC
from ..model.choices import CHOICES, ROUNDING
from ..model.terms import ParameterArrays
from ..search.group import Group
from .simulation import Rates

_ENDLESS_IS_BETTER = "A far longer cycle would score better still, so this plan is only the best local optimum."
_RESTARTS = (
    "demand_trend starts afresh in each of these equal cycles. For a demand that grows over the whole horizon, see the "
    "example with unequal cycles in the manual's page on embedding."
)
_PROBES = np.geomspace(1e-9, 1, 4500)  # shares of the longest cycle, about half a percent apart
_NEARLY_ALWAYS = 0.5  # of an endless cycle: a run that takes more of it is what makes it endless
_IF_NOBODY_WAITS = "Set backlog_fraction = 0 if customers do not wait, or give a backlog_cost if they do"


def warnings_for(
    group: Group, columns: dict[str, np.ndarray], beaten_by_endless: np.ndarray, p: ParameterArrays | None = None
) -> np.ndarray:
    """Each row's warnings, as one text. `p` has the numbers at the plans' decisions."""
    p, terms = group.numbers if p is None else p, group.terms
    may_lose = (p["impatience"] > 0) | (p["backlog_fraction"] < 1) | terms.states("backlog_curve")
    cases = {
        "With averaging = first_cycle and a positive net discount rate the objective tends to zero for endless "
        "cycles, so this plan is a local optimum; averaging = annuity has no such flaw.": (
            (terms.averaging == "first_cycle") & (p["discount_rate"] > p["inflation_rate"])
        ),
        "lost_sale_cost is below unit_cost, so losing a sale looks cheaper than making it; "
        "raise lost_sale_cost, or give a price and set objective = profit.": (
            (terms.objective == "cost" and terms.shortages) & may_lose & (p["lost_sale_cost"] < p["unit_cost"])
        ),
        "The best profit is below zero: not stocking the item at all may be better.": (
            (terms.objective == "profit") & (columns["objective_value"] < 0)
        ),
    }
    cases[_ENDLESS_IS_BETTER] = beaten_by_endless & ~np.any(list(cases.values()), axis=0)
    cases |= _likely_omissions(group, p, columns, may_lose)
    cases[_RESTARTS] = (p["horizon"] < np.inf) & (p["demand_trend"] > 0)
    messages = np.full(group.size, "", dtype=object)
    for text, applies in cases.items():
        messages[applies] = [f"{earlier} {text}".lstrip() for earlier in messages[applies]]
    for row, item in enumerate(group.instances):
        if not FORMULA_FIELDS.isdisjoint(item.model_fields_set):
            messages[row] = " ".join([messages[row], *_formula_omissions(item)]).lstrip()
    return messages


def _formula_omissions(item: Instance) -> Iterator[str]:
    used = {name for place in places_in(vars(item)) for name in place.formula.names}
    for name in (name for name in item.decide if name not in used and name not in NUMERIC):
        yield f"No formula uses the decision {name}, so its value means nothing: use it, or remove it."
    if "price" in item.decide and item.objective == "cost":
        yield "price is decided, but the objective is cost, which leaves out the revenue: set objective = profit."
    for name, label in parameters_in(places_in(vars(item))).items():
        if not (getattr(item, name) or name in stated_names(item)):
            yield f"{label} uses {name}, which is not given and so is 0: give it, or decide it."


def _likely_omissions(
    group: Group, p: ParameterArrays, columns: dict[str, np.ndarray], may_lose: np.ndarray
) -> dict[str, np.ndarray]:
    """Warnings on figures that were probably left out, or that were given and have no effect."""
    is_free = (p["unit_cost"] == 0) & (p["decay_cost"] == 0)
    return {
        "Spoilage is free in this plan, as there is no unit_cost and no decay_cost: give one of them.": (
            is_free
            & (columns["units_decayed"] + columns["units_written_off"] > ROUNDING * columns["peak_stock"])
            & (not group.terms.extra_costs)
        ),
        f"Every customer waits at no cost, so lost_sale_cost has no effect. {_IF_NOBODY_WAITS}.": (
            group.terms.shortages & ~may_lose & (p["backlog_cost"] == 0) & (p["lost_sale_cost"] > 0)
        ),
        "With a safety stock no shortage is planned, so backlog_cost and lost_sale_cost are not used.": (
            (p["safety_stock"] > 0) & (p["backlog_cost"] + p["lost_sale_cost"] > 0)
        ),
        "demand_sd gives no safety stock without a lead time: give lead_time.": (
            (p["demand_sd"] > 0) & (p["lead_time"] == 0) & (p["safety_stock"] == 0)
        ),
    }


def unbounded_cause(item: Instance, trial: Any) -> str:
    """The likely reason why the cycle of this trial keeps growing."""
    if cause := curve_out_of_range(item, float(trial["cycle_time"])):
        return cause
    rates = Rates(item)
    net_rate = item.discount_rate - item.inflation_rate
    holding = "rented_holding_cost" if trial["rented_duration"] > trial["owned_duration"] else "owned_holding_cost"
    if item.averaging == "first_cycle" and net_rate > 0:
        cause = "averaging = first_cycle falls to zero under discounting. Set averaging = annuity"
    elif rates.curve("demand_curve", trial["cycle_time"]) < rates.curve("demand_curve", 0.0):
        cause = "demand fades as the cycle goes on. Check demand_curve"
    elif trial["shortage_duration"] > trial["owned_duration"] + trial["rented_duration"]:
        if item.impatience or item.backlog_fraction < 1 or "backlog_curve" in rates.stated:
            cause = (
                "losing every sale costs less than serving it. Check lost_sale_cost against unit_cost and order_cost"
            )
        elif item.lost_sale_cost and not item.backlog_cost:
            return (
                "Longer cycles keep scoring better, because every customer waits at no cost and no sale is ever lost. "
                f"{_IF_NOBODY_WAITS}."
            )
        else:
            cause = "customers can be kept waiting for ever at little or no cost. Raise backlog_cost"
    elif trial["order_quantity"] > _NEARLY_ALWAYS * item.production_rate * trial["cycle_time"] and _settles(item):
        cause = (
            "the run should never stop: what production_rate makes beyond the demand costs less to keep and lose "
            "than setting up again. Check production_rate against demand, decay and order_cost"
        )
    elif item.objective == "profit" and item.stock_sensitivity:
        cause = "more stock sells more than it costs to hold. Lower stock_sensitivity, or limit the capacities"
    elif net_rate < 0:
        cause = f"inflation_rate makes buying early pay more than holding costs. Check it against {holding}"
    else:
        cause = f"holding stock costs little or nothing. Raise {holding}, or limit the capacities"
    return f"Longer cycles keep scoring better, most likely because {cause}, or set max_cycle_time."


def curve_out_of_range(item: Instance, longest: float) -> str:
    """Where a stated curve first leaves its range within the cycles that were searched, if one does."""
    rates = Rates(item)
    for time in (longest * _PROBES).tolist() if rates.stated else ():
        for name in rates.stated:
            if isnan(rates.curve(name, time)):  # Most likely it overflows.
                return ""
            if name == "demand_curve" and rates.demand(time) < 0:
                return (
                    f"{shown(item, name)} makes the demand negative from about time {time:.3g} of the cycle: keep the "
                    "demand above 0, or set a max_cycle_time below that time."
                )
            if fault := rates.fault(name, time):
                return fault
    return ""


def _settles(item: Instance) -> bool:
    """Whether a run that goes on has a level of stock that uses up all of its output."""
    return bool(item.owned_decay_rate or item.rented_decay_rate or item.stock_sensitivity)


def branch_in_words(item: Instance, trial: Any) -> str:
    return " ".join(filter(None, (choice.in_words(item, trial[choice.name]) for choice in CHOICES)))
