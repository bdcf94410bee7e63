"""The HTML report, in a real browser."""

import re
import shutil

import pytest
from playwright.sync_api import Error, sync_playwright

import pyomo_twowh as tw

from .shop import day, item, sales

MARKUP = '<img src=x onerror="document.title=1"></td></script>&amp;'
HISTORY = sales(42, **{"milk": 9, MARKUP: 120, "rolls": 30})
ITEMS = [*(item(name, Notes=f"<b>{name}</b>") for name in HISTORY), item("broken", unit_cost=-1)]


@pytest.fixture(scope="module")
def browser():
    installed = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    with sync_playwright() as playwright:
        try:
            browser = playwright.chromium.launch(executable_path=installed)
        except Error:
            pytest.skip("There is no Chromium: install it, or run `playwright install chromium`.")
        yield browser
        browser.close()


@pytest.fixture(params=["reorder", "backtest"])
def opened(request, browser, tmp_path):
    """The page, the result's rows, and the heading and name of a column of numbers. Nothing else may be requested."""
    if request.param == "reorder":
        result = tw.reorder(ITEMS, HISTORY)
        shown = result.orders, "Order", "order_quantity"
    else:
        result = tw.backtest(ITEMS, HISTORY, day(35))
        shown = result.items, "Avoidable cost", "avoidable_cost"
    result.write_report(path := tmp_path / "report.html")
    page, events = browser.new_page(offline=True), []
    page.on("request", lambda request: events.append(request.url))
    page.on("console", lambda message: events.append(message.text))
    page.on("pageerror", events.append)
    page.goto(path.as_uri())
    yield page, *shown
    page.close()
    assert events == [path.as_uri()]


def names(page):
    return page.locator("#items tbody tr:visible td:first-child").all_inner_texts()


def test_users_text_stays_text_and_each_item_has_its_chart(opened):
    page, *_ = opened
    assert names(page) == [row["name"] for row in ITEMS]
    assert page.locator("img, b").count() == 0 and page.locator("script").count() == 1
    for series in ("sales", "forecast", "orders"):
        heights = page.locator(f"figure path.{series}").evaluate_all("paths => paths.map(p => p.getBBox().height)")
        assert len(heights) == 3 and min(heights) > 0


def test_the_table_is_sorted_by_number_and_searched(opened):
    page, rows, heading, column = opened
    for ascending in (True, False):
        page.get_by_role("button", name=re.compile(f"^{heading}")).first.click()
        assert names(page) == rows.sort_values(column, ascending=ascending)["name"].tolist()
    page.get_by_role("searchbox").fill("ROLLS")
    assert names(page) == ["rolls"]
    assert page.locator("figure:visible").count() == 1


def test_the_command_refuses_a_report_of_another_type_before_any_work(twowh):
    ran = twowh("reorder", "shop_items", "--history", "shop_sales", "--report", "report.pdf")
    assert ran.code == 2 and ".html" in ran.err and "Read" not in ran.err
