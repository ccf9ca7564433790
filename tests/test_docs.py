"""The manual tells the truth."""

import re
from collections import Counter
from pathlib import Path

import pandas as pd
import pytest

from densfc_cli.models.registry import MODELS
from studies.reference import BLOCKS
from studies.tutorial import OVER_A_LIMIT, README, STEP, TUTORIAL, arguments_of, excerpt, readers_folder

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").rglob("*.md"))]
DECIMAL = r"-?\d+\.\d+"
MONEY = r"-?\d+(?:,\d{3})+"
DATE = r"\d{4}-\d\d-\d\d"


def _anchors(page):
    """As GitHub makes them from the headings."""
    headings = re.findall(r"(?m)^#+ (.*)", re.sub(r"(?s)```.*?```", "", page.read_text()))
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def _figures(text, pattern):
    return [float(figure.replace(",", "")) for figure in re.findall(pattern, text)]


@pytest.mark.parametrize("path", [README, TUTORIAL], ids=lambda path: path.name)
def test_the_commands_print_what_the_page_shows(densfc, path):
    page = path.read_text()
    steps = STEP.findall(page)
    assert len(steps) == page.count("$ densfc") >= 5
    with readers_folder(page):
        for command, shown in steps:
            ran = densfc(*arguments_of(command), code=OVER_A_LIMIT if "--limit" in command else 0)
            printed = excerpt(ran.out, shown)
            # The last digits may differ between processors.
            assert re.sub(r"\d", "0", printed) == re.sub(r"\d", "0", shown), "run make tutorial"
            assert _figures(printed, DECIMAL) == pytest.approx(_figures(shown, DECIMAL), abs=0.011)
            assert _figures(printed, MONEY) == pytest.approx(_figures(shown, MONEY), rel=0.001)
            assert re.findall(DATE, printed) == re.findall(DATE, shown)


def test_the_tutorials_text_quotes_its_output():
    page = TUTORIAL.read_text()
    output = "".join(shown for _, shown in STEP.findall(page))
    quoted = re.findall(rf"\d\.\d{{3}}|{MONEY}", re.sub(r"(?s)```.*?```", "", page))
    assert len(quoted) >= 3
    assert [figure for figure in quoted if figure not in output] == []


def test_the_tutorials_nightly_job_reports_only_its_limit_and_refuses_old_prices(densfc):
    with readers_folder(TUTORIAL.read_text(), now="2024-12-31T18:30-05:00"):
        job = arguments_of(Path("nightly.sh").read_text())
        ran = densfc(*job, code=OVER_A_LIMIT)
    assert ran.out == ""
    assert len(ran.err.splitlines()) == 1 and "limit" in ran.err
    assert list(pd.read_parquet("record.parquet")["timing"]) == ["in time"]
    assert "--max-age" in densfc(*job, code=1).err


def test_the_readmes_python_forecasts_each_symbol_and_the_book(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    page = README.read_text()
    names = {}
    with readers_folder(page):
        exec(re.search(r"(?s)```python\n(.*?)```", page)[1], names)
    var_99 = names["tomorrow"].set_index("symbol")["var_99"]
    assert set(var_99.index) == set(names["prices"]["symbol"])
    # Two stocks that are not perfectly correlated diversify each other.
    assert 0 < names["book"]["var_99"].item() < 0.6 * var_99["SIM-CHIP"] + 0.4 * var_99["SIM-BANK"]


def test_the_readme_lists_every_page():
    listed = re.findall(r"(?m)^\| \[.*?\]\(docs/([\w-]+\.md)\)", README.read_text())
    assert set(listed) == {page.name for page in (ROOT / "docs").glob("*.md")}


@pytest.mark.parametrize(("page", "name"), BLOCKS)
def test_the_generated_reference_is_current(page, name):
    assert f"<!-- {name} -->\n{BLOCKS[page, name]()}\n<!-- end -->" in (ROOT / "docs" / page).read_text(), (
        "run make docs"
    )


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere_and_no_table_is_empty(page):
    text = page.read_text()
    assert "-->\n<!-- end -->" not in text
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text):
        target = page.parent / file if file else page
        assert target.exists(), file
        assert not anchor or anchor in _anchors(target), f"{file}#{anchor}"


def test_each_generated_table_has_a_name_of_its_own():
    names = Counter(name for page in PAGES for name in re.findall(r"(?m)^<!-- (?!end)(.*) -->$", page.read_text()))
    assert [name for name, count in names.items() if count > 1] == []


def test_the_example_model_works_with_one_registry_line(densfc, samples, monkeypatch, tmp_path):
    code = re.search(r"(?s)```python\n(.*?)```", (ROOT / "docs/architecture.md").read_text())[1]
    assert len(code.splitlines()) <= 30
    Path("example_model.py").write_text(code)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setitem(MODELS, "rolling", "example_model:Rolling")
    densfc("ingest", samples / "daily.csv", "-o", "daily.parquet")
    densfc("forecast", "daily.parquet", "-m", "rolling:days=10", "--latest", "-o", "f.csv")
    assert pd.read_csv("f.csv")["sd"][0] == pytest.approx(pd.read_parquet("daily.parquet")["return"][-10:].std(ddof=0))
