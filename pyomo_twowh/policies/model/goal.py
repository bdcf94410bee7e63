"""What a shortage costs, or which service must be met in its place."""

from typing import NamedTuple

from ...instance import Instance
from .period_terms import PeriodTerms

_USUAL_FILL_RATE = 0.95
_HIGHEST_TARGET = 0.9995  # No stock is enough for every demand, so a target of 100% is taken as this.
_IN_WORDS = {"fill_rate": "a fill rate of {}", "service_level": "a service level of {} of periods without a stock-out"}


class Goal(NamedTuple):
    """What a policy is to achieve.

    `targets` has the least `fill_rate` and `service_level`, where they hold. `text` says which rule applied.
    """

    lost_sale_cost: float
    targets: dict[str, float]
    text: str
    is_assumed: bool = False

    def allowances(self, mean_demand: float) -> dict[str, float]:
        """The most that the targets allow of a period's units `short`, and of its chance of `stock_outs`."""
        counted = {"fill_rate": ("short", mean_demand), "service_level": ("stock_outs", 1.0)}
        return {counted[name][0]: (1 - target) * counted[name][1] for name, target in self.targets.items()}


def goal_of(item: Instance) -> Goal:
    """The first of these: shortage costs or the profit objective, a service target, the price, a fill rate of 95%."""
    targets = {"fill_rate": min(item.min_fill_rate, _HIGHEST_TARGET)} if item.min_fill_rate else {}
    if item.objective == "profit" or item.lost_sale_cost or item.backlog_cost:
        basis = "the lost margin" if item.objective == "profit" else "what the item states"
        also = f", and the fill rate is at least {percent(targets['fill_rate'])}" if targets else ""
        return Goal(item.lost_sale_cost, targets, f"A shortage costs {basis}{also}.")
    if "service_level" in item.model_fields_set:
        targets = {"service_level": min(item.service_level, _HIGHEST_TARGET)} | targets
    if targets:
        stated = " and ".join(_IN_WORDS[name].format(percent(level)) for name, level in targets.items())
        return Goal(0.0, targets, f"No shortage cost is given, so the aim is {stated} at the least cost.")
    if item.price:
        return Goal(item.price, {}, "No shortage cost is given, so a lost sale costs the price.")
    text = f"No shortage cost, service target or price is given, so the aim is a fill rate of {_USUAL_FILL_RATE:.0%}."
    return Goal(0.0, {"fill_rate": _USUAL_FILL_RATE}, text, is_assumed=True)


def caveats(item: Instance, terms: PeriodTerms, *, has_distribution: bool, is_optimised: bool = True) -> list[str]:
    """What the item states and the model cannot use, and costs that may not be meant."""
    targets = goal_of(item).targets
    unused = ["discount_rate", "inflation_rate", "lead_time_sd"]
    if is_optimised:
        unused += ["safety_stock", "max_cycle_time"]
    if has_distribution:
        unused.append("demand_sd")
    if is_optimised and "service_level" not in targets:
        unused.append("service_level")
    stated = [name for name in unused if name in item.model_fields_set and getattr(item, name)]
    notes = [f"A policy has no use for this item's {' or '.join(stated)}."] if stated else []
    if not has_distribution and item.production_rate <= item.demand:
        notes.append(f"production_rate ({item.production_rate:g}) does not exceed the demand ({item.demand:g}).")
    loses_sales_freely = not targets and not len(terms.staying)
    if is_optimised and loses_sales_freely and terms.lost_sale_cost + terms.margin <= 0:
        advice = "the price" if terms.is_profit else "lost_sale_cost, which must include the lost price"
        notes.append(f"Losing a sale costs no more than buying the unit, so no order pays: check {advice}.")
    return notes


def percent(share: float) -> str:
    return f"{100 * share:.4g}%"
