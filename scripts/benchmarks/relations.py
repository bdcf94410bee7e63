"""Relations that must hold between the optima of related instances, tried on `solve` and `allocate`.

They need no second solver: a plan that is allowed in one instance is allowed in the other, at a cost that is no higher.
"""

import argparse
import re
import time
import warnings
from collections import Counter
from collections.abc import Iterator
from math import inf
from typing import Any, NamedTuple

import numpy as np

import pyomo_twowh as tw
from pyomo_twowh.parameters import DEFAULTS, NUMERIC, note

DECADES = 6  # over which each cost and each quantity varies, apart from all the others
TOLERANCE = 1e-6  # relative; each of two objectives is right to 1e-7
LIMITS = ("max_order_quantity", "min_order_quantity", "max_cycle_time", "shelf_life", "min_fill_rate", "pack_size")
COSTS = [name for name in NUMERIC if name.endswith("_cost")]


class Comparison(NamedTuple):
    """`eased` must cost no more than `strict`, and with `is_equal` no less either. Each is a cost or a status."""

    relation: str
    strict: float | str
    eased: float | str
    case: Any
    is_equal: bool = False

    @property
    def verdict(self) -> str:
        if "failed" in (self.strict, self.eased):
            return "failed"
        if {self.strict, self.eased} & {"no_finite_optimum", "local", "invalid"}:
            return "no optimum"
        strict, eased = (inf if cost == "infeasible" else float(cost) for cost in (self.strict, self.eased))
        holds = eased <= strict * (1 + TOLERANCE) and not (self.is_equal and strict > eased * (1 + TOLERANCE))
        return "holds" if holds else "broken"


def spread(rng: np.random.Generator, middle: float = 1) -> float:
    return float(f"{middle * 10 ** rng.uniform(-DECADES / 2, DECADES / 2):.4g}")


def draw_item(rng: np.random.Generator) -> dict[str, Any]:
    item = {"demand": spread(rng, 100), "order_cost": spread(rng, 50), "owned_holding_cost": spread(rng)}
    optional = [  # with the chance of each
        (0.7, {"owned_capacity": spread(rng, 100), "rented_holding_cost": spread(rng)}),
        (0.6, {"unit_cost": spread(rng, 10)}),
        (0.5, {"owned_decay_rate": spread(rng, 0.01), "rented_decay_rate": spread(rng, 0.01)}),
        (0.5, {"backlog_cost": spread(rng, 10)}),
        (0.25, {"backlog_cost": spread(rng, 10), "impatience": spread(rng), "lost_sale_cost": spread(rng, 1000)}),
        (0.25, {"decay_cost": spread(rng)}),
        (0.25, {"rented_fixed_cost": spread(rng, 50)}),
        (0.25, {"transfer_cost": spread(rng)}),
        (0.25, {"pack_size": spread(rng, 10)}),
        (0.15, {"rented_capacity": spread(rng, 100)}),
        (0.15, {"min_order_quantity": spread(rng, 10)}),
        (0.15, {"max_order_quantity": spread(rng, 1000)}),
        (0.15, {"max_cycle_time": spread(rng, 10)}),
        (0.15, {"shelf_life": spread(rng, 10)}),
        (0.1, {"min_fill_rate": round(rng.uniform(0.5, 1), 3)}),
    ]
    for chance, values in optional:
        if rng.random() < chance:
            item |= values
    # Were the owned warehouse to be filled first, more room in it would be a duty, and could cost more.
    return item | {"fill_owned": bool(rng.random() < 0.5)}


def in_units(item: dict[str, Any], factors: dict[str, float]) -> dict[str, Any]:
    """The item with each figure of `money`, `time` and `unit` multiplied by its factor."""
    converted = dict(item)
    for name in item.keys() & NUMERIC:
        above, *below = re.sub("units", "unit", note(name, "unit")).split("/")
        converted[name] *= factors.get(above, 1) / np.prod([factors.get(word, 1) for word in below])
    return converted


def draw_units(rng: np.random.Generator) -> Iterator[tuple[str, dict[str, float], float]]:
    """Each change of units, with the factor by which it changes a cost per unit of time."""
    factor = spread(rng)
    yield "units of money", {"money": factor}, factor
    yield "units of time", {"time": factor}, 1 / factor
    yield "units of quantity", {"unit": factor}, 1


def cost_of(items: list[dict[str, Any]], space: float | None = None, *, scale: float = 1) -> float | str:
    """The optimum over `scale`, or the status. One that comes with a warning that it may be beaten is `local`."""
    try:
        instances = [tw.Instance(**item) for item in items]
        if space is None:
            cost, message = tw.solve(instances[0]).summary[["objective_value", "message"]]
        else:
            found = tw.allocate(instances, space)
            cost = found.objective_value
            message = " ".join([found.message, *found.items["message"]])
    except tw.InputError:
        return "invalid"
    except tw.SolveError as error:
        return error.status
    return "local" if re.search("far longer cycle|losing a sale|too many combinations", message) else cost / scale


def variants(rng: np.random.Generator, item: dict[str, Any]) -> Iterator[tuple[str, dict[str, Any], bool]]:
    """Each relation that applies, the related item, and whether that is the eased one."""
    if "backlog_cost" in item:
        yield "allowing shortages", item | {"shortages": False}, False
    if "rented_holding_cost" in item:
        yield "allowing renting", item | {"rented_capacity": 0}, False
    for name in ["rented_capacity"] if item["fill_owned"] else ["rented_capacity", "owned_capacity"]:
        if name in item:
            yield "more room", item | {name: item[name] * (1 + spread(rng))}, True
    for name in LIMITS:
        if name in item:
            yield "lifting a limit or a pack", item | {name: DEFAULTS[name]}, True
    name = rng.choice([name for name in COSTS if name in item])
    yield "raising a cost", item | {name: item[name] * (1 + spread(rng))}, False


def compare(rng: np.random.Generator, items: list[dict[str, Any]], space: float | None) -> Iterator[Comparison]:
    """Every relation, on the first of the items. Without a `space` there is one item, and `solve` plans it."""
    cost = cost_of(items, space)
    for relation, variant, is_eased in variants(rng, items[0]):
        other = cost_of([variant, *items[1:]], space)
        strict, eased = (cost, other) if is_eased else (other, cost)
        yield Comparison(relation, strict, eased, (items, space, variant))
    for relation, factors, scale in draw_units(rng):
        other = cost_of([in_units(item, factors) for item in items], space, scale=scale)
        yield Comparison(relation, cost, other, (items, space, factors), is_equal=True)
    if space is not None:
        more = space * (1 + spread(rng))
        yield Comparison("more shared space", cost, cost_of(items, more), (items, space, more))


def try_solve(seed: int) -> Iterator[Comparison]:
    rng = np.random.default_rng(seed)
    return compare(rng, [draw_item(rng)], None)


def try_allocate(seed: int) -> Iterator[Comparison]:
    rng = np.random.default_rng(seed)
    items = [draw_item(rng) | {"unit_space": spread(rng)} for _ in range(rng.integers(2, 4))]
    for item in items:
        item.pop("owned_capacity", None)  # The shared space takes its place.
    return compare(rng, items, spread(rng, 100))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--solve", type=int, default=80, help="how many items")
    parser.add_argument("--allocate", type=int, default=10, help="how many warehouses")
    parser.add_argument("--seed", type=int, default=0, help="the first seed")
    options = parser.parse_args()
    warnings.simplefilter("ignore", tw.PlanWarning)
    for trial, count in ((try_solve, options.solve), (try_allocate, options.allocate)):
        verdicts: Counter[str] = Counter()
        started = time.process_time()
        for seed in range(options.seed, options.seed + count):
            for comparison in trial(seed):
                verdicts[comparison.verdict] += 1
                if comparison.verdict in ("broken", "failed"):
                    print(trial.__name__, seed, comparison.verdict, comparison, flush=True)
        print(f"{trial.__name__}: {dict(verdicts)} in {time.process_time() - started:.0f} s", flush=True)


if __name__ == "__main__":
    main()
