"""The parameter `delivery_days`."""

import pandas as pd
import pytest

import pyomo_twowh as tw
from pyomo_twowh.parameters import delivery_weekdays


@pytest.mark.parametrize(
    ("text", "weekdays"),
    [
        (None, ()),
        ("Mon Thu", (0, 3)),
        ("Mon-Fri", (0, 1, 2, 3, 4)),
        ("Thursday, Monday", (0, 3)),
        ("tues. & THURS.", (1, 3)),
        ("Mondays and Fridays", (0, 4)),
        ("Sat to Mon", (0, 5, 6)),
        ("Mon-Wed-Fri", (0, 2, 4)),
        ("Mo/We – Fr", (0, 2, 3, 4)),
        ("Weekdays", (0, 1, 2, 3, 4)),
    ],
)
def test_the_weekdays_of_a_text(eoq, text, weekdays):
    assert delivery_weekdays(eoq.replace(delivery_days=text)) == weekdays


@pytest.mark.parametrize("value", [3, "T", "Month", "Mon-"])
def test_anything_else_is_refused(eoq, value):
    with pytest.raises(tw.InputError, match="delivery_days must be weekdays such as Mon Thu"):
        eoq.replace(delivery_days=value)


def test_a_column_of_that_name_is_carried_and_changes_no_cycle(eoq):
    cells = ["Mon Thu", 3, "next week"]
    plans = tw.solve_batch(pd.DataFrame([eoq.given() | {"Delivery Days": cell} for cell in cells]))
    assert plans["Delivery Days"].tolist() == cells
    assert plans["order_quantity"].tolist() == pytest.approx([(2 * 1300 * 8 / 0.225) ** 0.5] * 3)
