"""Every public name has a NumPy-style docstring that matches its signature. pytest runs the examples as doctests."""

import dataclasses
import inspect
import pydoc
import re

import pytest

import pyomo_twowh as tw
from pyomo_twowh.cycles.model.block import InventoryBlockData
from pyomo_twowh.parameters import FIELDS
from pyomo_twowh.schedules.embedding.block import ScheduleBlockData

# Pyomo passes a block's keywords on to its `build`.
SIGNATURES = {"InventoryBlock": InventoryBlockData.build, "ScheduleBlock": ScheduleBlockData.build}
RAISE_NOTHING = {"plot_stock", "plot_sensitivity", "plot_policy", "plot_waste"}


def sections(name):
    _, *parts = re.split(r"(?m)^(\w+)\n-{3,}\n", inspect.getdoc(getattr(tw, name)))
    return dict(zip(parts[::2], parts[1::2], strict=True))


def described(section):
    """The names that have an indented description below them."""
    headings = re.findall(r"(?m)^(\S.*)\n +\S", section)
    return sorted(name.lstrip("*") for heading in headings for name in heading.split(", "))


def arguments(name):
    parameters = inspect.signature(SIGNATURES.get(name, getattr(tw, name))).parameters.values()
    return sorted(each.name for each in parameters if each.name != "self" and each.kind != each.VAR_POSITIONAL)


@pytest.mark.parametrize("name", tw.__all__)
def test_a_public_name_has_a_full_docstring(name):
    thing, found = getattr(tw, name), sections(name)
    assert ">>> " in found["Examples"]
    if dataclasses.is_dataclass(thing):
        assert {field for field in arguments(name) if field[0] != "_"} <= set(described(found["Attributes"]))
    elif "Attributes" in found:  # Users get such an object, and do not make one.
        assert inspect.isclass(thing) and described(found["Attributes"])
    elif name != "PlanWarning":  # It takes what any warning does.
        assert described(found["Parameters"]) == arguments(name)
    if inspect.isfunction(thing):
        assert found["Returns"].strip()
        assert name in RAISE_NOTHING or described(found["Raises"])


def test_help_shows_each_parameter_with_its_meaning():
    text = " ".join(pydoc.render_doc(tw.Instance, renderer=pydoc.plaintext).replace("|", "").split())
    assert "lead_time The time from placing an order to its delivery. Unit: time. Default: 0." in text
    assert [name for name, field in FIELDS.items() if f"{name} {field.description}" not in text] == []
