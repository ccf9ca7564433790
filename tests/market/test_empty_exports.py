"""Routine nights of `ingest --append`: a holiday's empty export, and symbols that join or leave a panel."""

import time
from pathlib import Path

import pandas as pd
import pytest

APPEND = ("--append", "-o", "days.parquet", "--strict", "-q", "--jobs", "1")
HEADER = "date,close\n"


def prices(name, first, last):
    days = pd.bdate_range(first, last)
    Path(name).parent.mkdir(exist_ok=True)
    pd.DataFrame({"date": days, "close": 100 + days.day % 7 / 4}).to_csv(name, index=False)


@pytest.fixture
def stored(densfc, monkeypatch):
    """A and B up to 28 March 2024, on the evening of Good Friday."""
    monkeypatch.setattr(time, "time_ns", lambda: pd.Timestamp("2024-03-29 22:30").value)
    prices("in/A.csv", "2024-03-01", "2024-03-28")
    prices("in/B.csv", "2024-03-01", "2024-03-28")
    densfc("ingest", "in", *APPEND)
    return Path("days.parquet").read_bytes()


@pytest.mark.parametrize("text", [HEADER, "", "\n"])
def test_an_empty_export_changes_nothing(densfc, stored, text):
    Path("today.csv").write_text(text)
    assert densfc("ingest", "today.csv", *APPEND, "--max-age", "4d", "--quality", "q.csv").err == ""
    assert Path("days.parquet").read_bytes() == stored
    assert pd.read_csv("q.csv").empty


@pytest.mark.parametrize("choice", [(), ("--symbols", "A,B")])
def test_one_empty_file_of_a_folder_leaves_the_others_to_grow(densfc, stored, choice):
    prices("in/A.csv", "2024-03-28", "2024-03-29")
    Path("in/B.csv").write_text("")
    assert densfc("ingest", "in", *APPEND, *choice, "--closed", "--max-age", "4d").err == ""
    assert pd.read_parquet("days.parquet").groupby("symbol").date.max().astype(str).tolist() == [
        "2024-03-29",
        "2024-03-28",
    ]


def test_max_age_catches_a_feed_that_stays_empty(densfc, stored, monkeypatch):
    monkeypatch.setattr(time, "time_ns", lambda: pd.Timestamp("2024-04-06").value)
    Path("today.csv").write_text(HEADER)
    densfc("ingest", "today.csv", *APPEND, "--max-age", "4d", code=1).refused("today.csv has no rows", "stale")
    prices("in/A.csv", "2024-03-28", "2024-04-05")
    Path("in/B.csv").write_text(HEADER)
    assert "B in days.parquet is stale" in densfc("ingest", "in", *APPEND, "--max-age", "4d", code=3).err


def test_symbols_join_and_leave_without_a_warning(densfc, stored, monkeypatch):
    monkeypatch.setattr(time, "time_ns", lambda: pd.Timestamp("2024-04-06").value)
    prices("in/A.csv", "2024-03-28", "2024-04-05")
    Path("in/B.csv").unlink()
    prices("in/C.csv", "2024-04-05", "2024-04-05")
    assert densfc("ingest", "in", *APPEND, "--max-age", "4d").err == ""
    assert pd.read_parquet("days.parquet").symbol.unique().tolist() == ["A", "B", "C"]


def test_an_empty_export_is_an_error_where_nothing_is_stored(densfc):
    Path("today.csv").write_text(HEADER)
    densfc("ingest", "today.csv", *APPEND, code=1).refused("no rows")
