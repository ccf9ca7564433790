"""The manual tells the truth."""

import re
import shlex
import shutil
from collections import Counter
from pathlib import Path

import pandas as pd
import pytest

from densfc_cli.models.registry import MODELS
from studies.reference import BLOCKS

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").rglob("*.md"))]


def _anchors(page):
    """As GitHub makes them from the headings."""
    headings = re.findall(r"(?m)^#+ (.*)", page.read_text())
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def _expanded(word):
    return sorted(Path().glob(word)) if "*" in word else [word]


def test_the_readmes_commands_print_what_it_shows(densfc, samples):
    shutil.copytree(samples, "sample_data")
    steps = re.findall(r"(?m)^\$ densfc (.*)\n((?:(?!\$|```).*\n)*)", (ROOT / "README.md").read_text())
    assert len(steps) >= 3
    for command, shown in steps:
        printed = densfc(*(name for word in shlex.split(command) for name in _expanded(word))).out
        # The last digit may differ between processors.
        assert re.sub(r"\d", "0", printed) == re.sub(r"\d", "0", shown)
        figures = ([float(x) for x in re.findall(r"\d+\.\d+", text)] for text in (printed, shown))
        assert next(figures) == pytest.approx(next(figures), abs=0.011)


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
