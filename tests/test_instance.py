import copy
import pickle
from math import inf, nan

import numpy as np
import pytest

import pyomo_twowh as tw


def test_one_message_lists_every_problem():
    with pytest.raises(ValueError) as caught:
        tw.Instance(demand=-5, owned_holding_cost=nan, owned_capcity=3, objective="proft", cycles=4, price=True)
    message = str(caught.value)
    for part in (
        "demand must be a number at least 0, not -5",
        "owned_holding_cost must be",
        "owned_capcity is not a parameter. Did you mean owned_capacity?",
        "Did you mean profit?",
        "order_cost is missing",
        "cycles needs a horizon",
        "price must be a number",
    ):
        assert part in message
    assert len(caught.value.problems) == 7


@pytest.mark.parametrize(
    ("changes", "named"),
    [
        ({"demand": 0}, "demand"),
        ({"demand": inf}, "demand"),
        ({"order_cost": -1}, "order_cost"),
        ({"owned_capacity": nan}, "owned_capacity"),
        ({"impatience": nan}, "impatience"),
        ({"owned_capacity": 10}, "rented_holding_cost"),
        ({"owned_capacity": 0, "rented_capacity": 0}, "shortages"),
        ({"backlog_fraction": 1.2}, "at most 1"),
        ({"decay_shape": 0.5}, "at least 1"),
        ({"horizon": 5, "cycles": 2.5}, "whole number"),
        ({"horizon": 5, "cycles": 10**7}, "1,000,000"),
        ({"model": "kumar_kumar"}, "horizon"),
        ({"setup": "jit"}, "stock_sensitivity"),
        ({"final_order": True}, "horizon"),
        ({"horizon": 5, "final_order": True, "cycle_start": "shortage"}, "open with stock"),
        ({"horizon": 5, "averaging": "first_cycle"}, "infinite horizon"),
        ({"preservation_spend": 5, "max_preservation_spend": 1}, "max_preservation_spend"),
        ({"unit_cost": 1, "unit_cost_breaks": {100: 2}}, "fall"),
        ({"unit_cost": 1, "unit_cost_breaks": "100"}, "quantity=cost"),
        ({"backlog_curve": lambda w: 2.0}, "share"),
        ({"backlog_curve": lambda w: 1.0, "impatience": 1}, "impatience"),
        ({"self": 1}, "not a parameter"),
    ],
)
def test_bad_parameters_are_named(eoq, changes, named):
    with pytest.raises(ValueError, match=named):
        eoq.replace(**changes)


def test_defaults_that_follow_other_parameters(eoq):
    item = eoq.replace(owned_decay_rate=0.1, lost_sale_cost=0, horizon=3)
    assert (item.rented_decay_rate, item.shortages, item.final_order) == (0.1, True, True)
    assert item.replace(owned_decay_rate=0.3).rented_decay_rate == 0.3
    assert not item.replace(model="kumar_kumar", cycle_start="shortage").final_order
    assert eoq.replace(model="dye_ouyang_hsieh").objective == "profit"
    assert eoq.replace(model="dye_ouyang_hsieh", objective="cost").objective == "cost"


def test_an_instance_is_an_immutable_value(dye):
    with pytest.raises(ValueError, match="frozen"):
        dye.demand = 1
    with pytest.raises(ValueError, match="demand"):
        dye.model_copy(update={"demand": -1})
    assert pickle.loads(pickle.dumps(dye)) == copy.deepcopy(dye) == dye.replace(demand=np.int64(1000))
    assert tw.Instance(**dye.model_dump()).model_dump() == dye.model_dump()
    assert len({dye, dye.replace()}) == 1


@pytest.mark.parametrize(
    ("changes", "faults"),
    [
        ({"order_cost": None}, [("missing", "order_cost")]),
        ({"demand": -1, "colour": 1}, [("out_of_range", "demand"), ("unknown", "colour")]),
        ({"dispatch": "Tuesday"}, [("not_an_option", "dispatch")]),
        ({"owned_holding_cost": None, "holding_rate": 0.2}, [("missing", "unit_cost")]),
        ({"cycles": 3, "price": -1}, [("out_of_range", "price"), ("conflict", "cycles")]),
        ({"cycles": 3, "horizon": -1}, [("out_of_range", "horizon")]),
        ({"cycles": 3, "horizn": 9}, [("unknown", "horizn")]),
    ],
)
def test_an_error_carries_each_kind_and_parameter_through_pickling(eoq, changes, faults):
    with pytest.raises(tw.InputError) as raised:
        eoq.replace(**changes)
    error = pickle.loads(pickle.dumps(tw.InputError(raised.value.problems, "here")))
    assert [(fault.kind, fault.parameter) for fault in error.problems] == faults
    assert (error.place, error.problems) == ("here", [str(text) for text in raised.value.problems])
