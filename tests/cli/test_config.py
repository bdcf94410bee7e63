"""--config and --save-config."""

import shutil
import tomllib
from pathlib import Path

import pandas as pd
import pytest

SAMPLE = Path(__file__).parents[1] / "data/config/format_1.toml"


@pytest.fixture
def shop(twowh):
    Path("shop/sales").mkdir(parents=True)
    Path("shop/sales/history.csv").write_text(twowh("examples", "shop_sales").out)
    return shutil.copy(SAMPLE, "shop/options.toml")


def lead_times(path):
    orders = pd.read_csv(path, parse_dates=["order_date", "date"])
    return (orders["date"] - orders["order_date"]).dt.days


def test_format_1_is_read_with_paths_relative_to_the_file(twowh, shop):
    assert twowh("reorder", "--config", shop).code == 0
    assert lead_times("shop/today.csv").min() == 2


def test_flags_override_it_and_a_saved_file_gives_the_same_run(twowh, shop):
    flags = ["--set", "lead_time=3 days", "-o", "other.csv", "--save-config", "shop/sales/saved.toml"]
    assert twowh("reorder", "--config", shop, *flags).code == 0
    assert lead_times("other.csv").min() == 3
    assert tomllib.loads(Path("shop/sales/saved.toml").read_text()) == tomllib.loads(SAMPLE.read_text()) | {
        "output": "../../other.csv",
        "history": ["history.csv"],
        "set": ["lead_time=3 days", "shelf_life=9 days"],
    }
    first = Path("other.csv").read_text()
    Path("other.csv").unlink()
    assert twowh("reorder", "--config", "shop/sales/saved.toml").code == 0
    assert Path("other.csv").read_text() == first


def test_plain_toml_values_serve_too(twowh):
    Path("a.toml").write_text(
        'history = "shop_sales"\nstart = 2026-12-01\nperiods = 2\ncount-rows = false\noutput = "f.csv"'
    )
    assert twowh("forecast", "--config", "a.toml").code == 0
    assert sorted(set(pd.read_csv("f.csv")["date"])) == ["2026-12-01", "2026-12-02"]


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ('on_ordr = "x.csv"', "Did you mean on-order?"),
        ("format = 2", "upgrade the package"),
        ("history = ", "line 1"),
        ('json = "yes"', "json must be true or false"),
        ("space = [1, 2]", "space must be a text or a number"),
        (None, "cannot be read"),
    ],
)
def test_a_bad_file_is_named_with_the_remedy(twowh, text, said):
    if text:
        Path("a.toml").write_text(text + "\n")
    ran = twowh("reorder", "--config", "a.toml")
    assert (ran.code, "a.toml" in ran.err, said in ran.err) == (2, True, True)


def test_saving_the_options_overwrites_no_other_file(twowh):
    Path("item.toml").write_text(item := twowh("examples", "dye_ouyang_hsieh").out)
    assert twowh("solve", "item.toml", "--save-config", "item.toml").code == 2
    assert Path("item.toml").read_text() == item
    assert [twowh("solve", "item.toml", "--save-config", "options.toml").code for _ in range(2)] == [0, 0]
