"""The page of `portfolio --report` in a real browser. It is one test, so that only one worker starts a browser."""

import os
import shutil
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from morning_tables import contributions_of, forecasts_of, limits_of, page_of, stress_of
from simulated_panels import Panel

WIDTHS = (320, 390, 1280)
# They keep Chromium itself off the network.
FLAGS = (
    "--disable-gpu --disable-quic --no-first-run --disable-background-networking --disable-component-update "
    "--disable-sync"
)
BOOK = "<script>document.title='run'</script>"
SYMBOLS = ["<img src=x onerror=alert(1)>", "=cmd|' /C calc'!A0", "A&amp;B"]
GROUP = '"><b id=injected>'
SCENARIO = "</style></td><svg onload=alert(1)>"

# Each row of the first table under a heading, by the names of the columns. Of two with one name, the first counts.
READ_TABLE = """heading => {
    const table = heading.parentElement.querySelector('table')
    const names = [...table.tHead.rows[0].cells].map(cell => cell.textContent)
    const entries = row => [...row.cells].map((cell, column) => [names[column], cell.textContent]).reverse()
    return [...table.tBodies[0].rows].map(row => Object.fromEntries(entries(row)))
}"""
OPEN_FOLDS = "document.querySelectorAll('details').forEach(fold => fold.open = true)"
OVERFLOW = "document.documentElement.scrollWidth - document.documentElement.clientWidth"
CHART_SIZES = """[...document.querySelectorAll('svg')].map(chart => chart.querySelector('g').getBoundingClientRect())
    .map(box => [box.width, box.height])"""
CLIPPED_TABLES = """[...document.querySelectorAll('table')]
    .filter(table => table.getBoundingClientRect().right > document.documentElement.clientWidth).length"""


@pytest.fixture
def browser():
    names = [os.environ.get("DENSFC_BROWSER"), "chromium", "chromium-browser", "google-chrome"]
    path = next((path for name in names if name and (path := shutil.which(name))), None)
    if path is None or find_spec("playwright") is None:
        give_up = pytest.fail if os.environ.get("DENSFC_NEEDS_BROWSER") else pytest.skip
        give_up("needs playwright, and Chromium on the PATH or in DENSFC_BROWSER")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        started = playwright.chromium.launch(executable_path=path, args=FLAGS.split())
        yield started
        started.close()


@contextmanager
def opened(browser, path):
    """The page must ask for nothing but itself, and raise no message, error or dialog."""
    page = browser.new_page(offline=True)
    requests = []
    complaints = []
    page.on("request", lambda request: requests.append(request.url))
    for event in ("console", "pageerror", "dialog"):
        page.on(event, lambda complaint: complaints.append(str(complaint)))
    address = Path(path).resolve().as_uri()
    page.goto(address)
    yield page
    assert requests == [address]
    assert complaints == []
    page.close()


def rows_under(page, heading):
    return page.get_by_role("heading", name=heading, exact=True).first.evaluate(READ_TABLE)


def numbers(rows, column):
    return np.array([float(row[column].rstrip("%*").replace(",", "")) for row in rows])


def assert_fits(page):
    page.evaluate(OPEN_FOLDS)
    for width in WIDTHS:
        page.set_viewport_size({"width": width, "height": 800})
        assert page.evaluate(OVERFLOW) == 0, width
        sizes = np.array(page.evaluate(CHART_SIZES))
        assert len(sizes) >= 2 and (sizes > [240, 80]).all(), width
    assert page.evaluate(CLIPPED_TABLES) == 0
    page.emulate_media(media="print")
    page.set_viewport_size({"width": 718, "height": 1000})  # A4, with margins of a centimetre
    assert page.evaluate(CLIPPED_TABLES) == 0


def write_hostile_inputs():
    tables = zip(SYMBOLS, Panel.lifelike(3, 600).tables.values(), strict=True)
    pd.concat(pd.DataFrame(table.columns | {"symbol": name}) for name, table in tables).to_parquet("prices.parquet")
    holdings = {"book": BOOK, "symbol": SYMBOLS, "value": [9e5, 6e5, -2e5], "group": [GROUP, GROUP, "x" * 200]}
    pd.DataFrame(holdings).to_csv("holdings.csv", index=False)
    pd.DataFrame({"scenario": [SCENARIO], "symbol": SYMBOLS[0], "shock": -20}).to_csv("scenarios.csv", index=False)


def assert_shows_the_tables(page):
    forecast = pd.read_parquet("f.parquet").query("horizon == 1").iloc[-1]
    levels = rows_under(page, "Tonight's forecast")
    risks = forecast[["var_95", "var_975", "var_99", "es_95", "es_975", "es_99"]].to_numpy(float)
    np.testing.assert_allclose(numbers(levels, "of capital"), risks, atol=0.005)
    np.testing.assert_allclose(numbers(levels, "USD"), risks * 17_000, atol=0.5)

    parts = pd.read_parquet("c.parquet").query("horizon == 1").tail(3).sort_values("var_99", ascending=False)
    *positions, total = rows_under(page, "Contributions by position")
    assert [(row["position"], row["group"]) for row in positions] == list(zip(parts.symbol, parts.group, strict=True))
    for heading, column in {"VaR 99%": "var_99", "ES 97.5%": "es_975", "if closed": "closing_var_99"}.items():
        np.testing.assert_allclose(numbers(positions, heading), parts[column], atol=0.005)
    np.testing.assert_allclose(numbers(positions, "exposure"), parts["exposure"])
    assert total["VaR 99%"] == f"{forecast['var_99']:.2f}%"

    stress = pd.read_parquet("s.parquet")
    tests = rows_under(page, "Stress") + rows_under(page, "Scenarios")
    assert [row["scenario"] for row in tests] == stress["scenario"].tolist()
    np.testing.assert_allclose(numbers(tests, "profit"), stress["pnl"], atol=0.005)


def write_large_page():
    """Five books, the first of which has 500 positions."""
    books = [forecasts_of(f"book {index}", capital=5e11) for index in range(5)]
    shares = {f"SYMBOL-{index}": 1 / 500 for index in range(500)}
    groups = [f"Consumer Discretionary {index % 30}" for index in range(500)]
    contributions = [contributions_of(books[0], row, shares, groups) for row in (-2, -1)]
    page = page_of(books, contributions, stress_of("book 0"), limits_of(**{"book 0": 3.5, "book 4": 2.9}))
    Path("large.html").write_text(page, encoding="utf-8")


def test_the_page_in_a_browser(browser, densfc):
    write_hostile_inputs()
    outputs = ["-o", "f.parquet", "--contributions", "c.parquet", "--stress", "s.parquet", "--report", "page.html"]
    options = ["--scenarios", "scenarios.csv", "--limit", "var_99=0.1", "--horizon", 2, "--base-currency", "USD"]
    densfc("portfolio", "prices.parquet", "--holdings", "holdings.csv", "--jobs", 1, *options, *outputs, code=4)
    with opened(browser, "page.html") as page:
        assert BOOK in page.title()
        assert page.locator("script, img, #injected, [onload], [onerror]").count() == 0
        assert page.locator("h2").first.inner_text() == "1 limit breached"
        assert_shows_the_tables(page)
        assert_fits(page)

    write_large_page()
    with opened(browser, "large.html") as page:
        last_book = page.locator("#b4 .tiles")
        assert not last_book.is_visible()
        page.emulate_media(media="print")
        assert last_book.evaluate("tiles => tiles.checkVisibility()")
        page.emulate_media(media="screen")
        page.get_by_role("link", name="book 4").first.click()
        assert last_book.is_visible()
        assert_fits(page)
