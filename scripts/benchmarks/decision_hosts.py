"""Host models that choose a price, a capacity, cooling or a number of adverts, with their known optima."""

import json
from pathlib import Path
from typing import Any

import pyomo.environ as pyo

import pyomo_twowh as tw
from pyomo_twowh.parameters import NUMERIC

_FILE = Path(__file__).parents[2] / "tests" / "data" / "formulas.json"
CASES = {
    case["item"]["name"]: case
    for case in json.loads(_FILE.read_text())
    if "decide" in case["item"] and not any(key.endswith("_curve") for key in case["item"])
}


def host_of(name: str, formulation: str = "reduced") -> pyo.ConcreteModel:
    numbers = dict(CASES[name]["item"])
    constants, decide, link, costs, constraints = (
        numbers.pop(table, {}) for table in ("constants", "decide", "link", "extra_costs", "constraints")
    )
    m = pyo.ConcreteModel()
    known = numbers | constants | {"exp": pyo.exp, "log": pyo.log, "sqrt": pyo.sqrt}
    for decision, ends in decide.items():
        is_whole = isinstance(ends, dict)
        least, most = ends["whole"] if is_whole else ends
        start = least if is_whole else (least + most) / 2
        known[decision] = pyo.Var(
            within=pyo.Integers if is_whole else pyo.Reals, bounds=(least, most), initialize=start
        )
        m.add_component(decision, known[decision])

    def term(formula: str) -> Any:
        return eval(formula, known)  # The formulas are this project's own test data.

    links = {each: known[each] for each in decide if each in NUMERIC} | {
        each: term(text) for each, text in link.items()
    }
    item = tw.Instance(**numbers | {each: abs(pyo.value(linked)) for each, linked in links.items()})
    m.item = block = tw.InventoryBlock(instance=item, link=links, formulation=formulation)
    known |= {each: getattr(block, each) for each in ("cycle_time", "order_quantity", "units_sold", "units_decayed")}
    known |= {each: block.per_time[each] * block.cycle_time for each in ("owned_held", "rented_held")}
    for text in costs.values():
        block.cost.expr += block.cycle_weight * term(text)
    m.stated = pyo.Constraint(list(constraints), rule={each: term(text) for each, text in constraints.items()})
    m.total = pyo.Objective(
        expr=block.objective_value, sense=pyo.maximize if item.objective == "profit" else pyo.minimize
    )
    return m
