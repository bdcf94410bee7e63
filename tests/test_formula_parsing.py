"""A formula is parsed and never executed, and a fault in one shows its place."""

import math
import random

import pytest
from pytest import approx

import pyomo_twowh as tw
from pyomo_twowh.formulas.parsing import FormulaError, parse

PLAIN = {"demand": 100, "order_cost": 50, "owned_holding_cost": 1}
VALUES = {"a": 1.5, "b": 0.7, "lambda": 2.0, "θ": 3.0}


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("2^3^2", 512),
        ("-a^2", -2.25),
        ("1 + 2*a^2", 5.5),
        ("2**-1", 0.5),
        ("8/4/2 - 1 - 1", -1),
        ("max(a, 1, lambda) * min(θ, b)", 1.4),
        ("1e-1 + .5 + 2.\n + a", 4.1),
        ("2 × a − 1", 2),
    ],
)
def test_precedence(text, value):
    assert parse(text)(VALUES) == approx(value)


def random_formula(rng, depth):
    """Its text, and its value by plain arithmetic."""
    if not depth or rng.random() < 0.2:
        name, number = rng.choice(list(VALUES)), round(rng.uniform(0.1, 3), 2)
        return (name, VALUES[name]) if rng.random() < 0.5 else (str(number), number)
    (left, x), (right, y) = random_formula(rng, depth - 1), random_formula(rng, depth - 1)
    return rng.choice(
        [
            (f"({left} + {right})", x + y),
            (f"({left} - {right})", x - y),
            (f"(-{left}*{right})", -x * y),
            (f"({left}/(1 + {right}^2))", x / (1 + y**2)),
            (f"(2**sin({left}))", 2 ** math.sin(x)),
            (f"sqrt(exp(cos({left})))", math.sqrt(math.exp(math.cos(x)))),
            (f"log(1 + {left}*{left})", math.log(1 + x * x)),
            (f"min({left},{right})", min(x, y)),
            (f"max( {left} , {right} )", max(x, y)),
        ]
    )


def test_random_formulas_have_their_values():
    rng = random.Random(0)
    for text, value in (random_formula(rng, 4) for _ in range(500)):
        assert parse(text)(VALUES) == approx(value, rel=1e-9, abs=1e-9), text


def test_any_text_is_a_formula_or_a_formula_error():
    rng = random.Random(1)
    words = [*"()+-*/^,.<>=!'\"[]{}_;:%\\\n\0 ²٣", "**", "<=", "a", "9", "1e999", "exp", "max", "import", "lambda"]
    outcomes = set()
    for _ in range(5000):
        try:
            parse("".join(rng.choices(words, k=rng.randint(0, 8))), compares=rng.random() < 0.2)
            outcomes.add("parsed")
        except FormulaError as error:
            outcomes.add(str(error)[:12])
    assert outcomes == {"parsed", "at character"}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"demand_curve": "__import__('os').system('x')"}, "demand_curve, at character 1 .*not a function"),
        ({"demand_curve": "t.real"}, r"character 2 of 't▸\.real'"),
        ({"demand_curve": "2t"}, "an operator is missing"),
        ({"demand_curve": "9**9**9"}, "no finite value"),
        ({"demand_curve": "t/0"}, "divides by zero"),
        ({"demand_curve": "(" * 200 + "t" + ")" * 200}, "more than 100 deep"),
        ({"demand_curve": "t+" * 200 + "t"}, "more than 100 deep"),
        ({"demand_curve": "t+" * 600 + "t"}, "longer than 1,000 characters"),
        ({"demand_curve": "5*age"}, "variable is t"),
        ({"owned_decay_curve": "0.1*agee"}, r"0\.1\*▸agee.*write age"),
        ({"backlog_curve": "exponental"}, "write exponential"),
        ({"link": {"demand": "cycle_time"}}, "only extra_costs and constraints"),
        ({"link": {"demand": "price", "price": "unit_cost", "unit_cost": "demand"}}, "circle"),
        ({"link": {"owned_decay_rate": "2*rented_decay_rate"}}, "circle"),
        ({"link": {"demand": "1 - order_cost"}}, "link.demand = '1 - order_cost' gives -49"),
        ({"link": {"demnd": "5"}}, "such as demand"),
        ({"link": {"price": "5"}, "decide": {"price": (1, 2)}}, "in decide too"),
        ({"decide": {"price": (5, 1)}}, "decide.price must be a finite range"),
        ({"decide": {"price": (-1, 1)}}, "price must be a number at least 0"),
        ({"decide": {"n": {"whole": (0.5, 3)}}}, "decide.n must be"),
        ({"decide": {"cycles": {"whole": (1, 3)}}, "horizon": 1}, "chosen already"),
        ({"constants": {"a": "x"}}, "constants.a must be a finite number"),
        ({"constants": {"my a": 1}}, "use letters"),
        ({"constants": {"price": 1}}, "would hide a parameter"),
        ({"constants": {"t": 1}}, "a curve's variable"),
        ({"decide": {"cycle_time": (1, 2)}}, "would hide a result column"),
        ({"extra_costs": {"purchase": "1"}}, "would hide a result column"),
        ({"extra_costs": {"tax": "tax"}, "constants": {"tax": 1}}, "would hide constants.tax"),
        ({"extra_costs": {"fee": "shelf_life"}}, "no finite value"),
        ({"extra_costs": {"fee": "cycles"}}, "needs a horizon"),
        ({"constraints": {"most": "order_quantity < 5"}}, "<= or >= must come here"),
        ({"constraints": {"most": "1 <= order_quantity <= 5"}}, "<= cannot stand here"),
        ({"constraints": "order_quantity <= 5"}, "must be a table"),
    ],
)
def test_a_fault_is_shown_in_its_place(changes, message):
    with pytest.raises(tw.InputError, match=message):
        tw.Instance(**PLAIN | changes)


def test_an_instance_with_tables_is_a_value():
    item = tw.read_instance("pricing_and_adverts")
    assert len({item, item.replace(), tw.Instance.model_validate_json(item.model_dump_json())}) == 1
    with pytest.raises(TypeError, match="replace"):
        item.constants["a"] = 1


def test_replace_names_a_constant_and_fixes_a_decision():
    item = tw.read_instance("pricing_and_adverts").replace(a=3000, price=15, adverts=2)
    assert (item.decide, item.price, item.demand) == ({}, 15, approx(1500 * 2**0.04))
    assert item.replace(demand=7).link == {}
