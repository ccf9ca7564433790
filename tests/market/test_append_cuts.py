"""Where a feed is cut: an append equals a full run at every row, and a day that is cut short is not taken as whole."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from market_files import assert_same_files, bars, ingest, save, ticks, walk, weekdays

HOURS = ("--calendar", "09:30-10:00", "--jobs", "1")


def awkward_ticks():
    """A last day with bad ticks within a bar, alone in one and at its end; with like trades, and with other ties."""
    day = [
        ("09:30:10", 100.0, 5),
        ("09:31:00", 110.0, 5),
        ("09:32:00", 100.1, 7),
        ("09:32:00", 100.1, 7),
        ("09:32:00", 100.1, 7),
        ("09:34:00", 90.0, 3),
        ("09:36:00", 100.2, 1),
        ("09:36:00", 100.2, 2),
        ("09:42:00", 111.0, 4),
        ("09:46:00", 100.1, 4),
        ("09:47:00", 91.0, 4),
        ("09:48:00", 100.2, 4),
        ("09:52:00", 104.0, 6),
        ("09:56:00", 104.1, 6),
        ("09:56:00", 104.1, 8),
    ]
    last = pd.DataFrame(day, columns=["timestamp", "price", "volume"])
    last["timestamp"] = pd.to_datetime("2024-04-04 " + last["timestamp"])
    return pd.concat([ticks(weekdays("2024-04-01", 3), "09:30-10:00", 60), last], ignore_index=True), 180


def awkward_bars():
    rows = bars(weekdays("2024-04-01", 4), "09:30-10:00")
    rows.loc[20, "close"] *= 3
    rows["open"] = rows["close"].shift(1).bfill()
    return rows.assign(high=rows[["open", "close"]].max(axis=1), low=rows[["open", "close"]].min(axis=1)), 18


def add(densfc, rows, name="grown"):
    outputs = ("-o", f"{name}.parquet", "--daily", f"{name}-daily.parquet")
    return densfc("ingest", save(rows), *HOURS, "--label", "end", "--append", *outputs)


def assert_as_full():
    assert_same_files("grown.parquet", "full.parquet")
    assert_same_files("grown-daily.parquet", "full-daily.parquet")


@pytest.mark.parametrize("make", [awkward_ticks, awkward_bars])
def test_an_append_equals_a_full_run_wherever_the_cut_falls(densfc, make):
    rows, first = make()
    assert "bad tick" in add(densfc, rows, "full").err
    stamps = rows["timestamp"].to_numpy()
    for cut in range(first, len(rows)):
        for name in ("grown.parquet", "grown-daily.parquet"):
            Path(name).unlink(missing_ok=True)
        add(densfc, rows[:cut])
        shutil.copy("grown.parquet", "cut.parquet")
        shutil.copy("grown-daily.parquet", "cut-daily.parquet")
        stamp_before = stamps[np.searchsorted(stamps, stamps[cut - 1]) - 1]
        overlap = np.searchsorted(stamps, stamp_before)
        for start in (cut, overlap) if make is awkward_ticks else (cut, cut - 1):
            shutil.copy("cut.parquet", "grown.parquet")
            shutil.copy("cut-daily.parquet", "grown-daily.parquet")
            assert "revises" not in add(densfc, rows[start:]).err, (cut, start)
            assert_as_full()


def test_ticks_that_come_one_at_a_time_add_up_to_a_full_run(densfc):
    rows, first = awkward_ticks()
    # A lone trade that is like the last stored one is that input again.
    rows = rows.drop_duplicates(ignore_index=True)
    add(densfc, rows, "full")
    add(densfc, rows[:first])
    for row in range(first, len(rows)):
        add(densfc, rows[row : row + 1])
    add(densfc, rows[-1:])
    assert_as_full()


@pytest.mark.parametrize("options", [[], ["--calendar", "XNYS"]])
def test_one_short_day_weeks_ago_does_not_excuse_a_missing_last_bar(densfc, options):
    rows = bars(weekdays("2024-04-01", 25)).drop(index=78 * 15 - 1)
    assert ingest(densfc, rows, *options)[1]["complete"].iloc[-1]
    assert not ingest(densfc, rows[:-1], *options)[1]["complete"].iloc[-1]


def test_an_early_first_bar_does_not_make_up_for_the_last(densfc):
    rows = bars(weekdays("2024-04-01", 25)).drop(index=78 * np.arange(24))
    assert not ingest(densfc, rows[:-1])[1]["complete"].iloc[-1]


def test_a_half_day_is_whole_by_its_calendar_or_by_last_years(densfc):
    days = [day for day in weekdays("2023-11-01", 283) if day not in ("2023-11-23", "2024-11-28")]
    rows = bars(days, step="30min")
    stamps = rows["timestamp"].dt
    rows = rows[~(stamps.strftime("%F").isin(["2023-11-24", "2024-11-29"]) & (stamps.strftime("%R") > "13:00"))]
    assert ingest(densfc, rows, "--strict")[1]["complete"].iloc[-1]
    assert not ingest(densfc, rows[:-1])[1]["complete"].iloc[-1]
    recent = rows[rows["timestamp"] > "2024-10-01"]
    assert ingest(densfc, recent, "--calendar", "XNYS", "--strict")[1]["complete"].iloc[-1]


@pytest.mark.parametrize(
    ("hours", "options"),
    [("24h", []), ("24h", ["--calendar", "24h"]), ("fx", []), ("fx", ["--calendar", "fx"]), ("futures", [])],
)
def test_a_feed_round_the_clock_that_is_cut_at_crons_hour_is_routine(densfc, hours, options):
    stamps = pd.date_range("2024-03-31 21:30", "2024-05-09 12:30", freq="30min", tz="UTC")
    in_new_york = stamps.tz_convert("America/New_York") + pd.Timedelta("6h45min")
    is_open = (in_new_york.day_of_week < 5) & ((in_new_york.hour > 0) | (hours == "fx"))
    stamps = stamps if hours == "24h" else stamps[is_open]
    rows = pd.DataFrame({"timestamp": stamps, "close": walk(len(stamps))})
    for part in (rows[:-48], rows[-48:]):
        assert densfc("ingest", save(part), *options, "--append", "-o", "bars.parquet", "--strict", "-q").err == ""
    for name in ("bars.parquet", save(rows)):
        forecast = ("forecast", name, *options, "-m", "ewma", "--window", 20, "--latest", "-o", "f.csv")
        assert densfc(*forecast, "--strict", "-q").err == ""
        assert pd.read_csv("f.csv")["origin"].item() == "2024-05-08"


@pytest.mark.parametrize(("first", "label"), [("00:30", "end"), ("00:00", "start")])
def test_the_first_stamp_of_a_feed_that_never_pauses_tells_its_label(densfc, first, label):
    stamps = pd.date_range(f"2024-03-01 {first}", "2024-03-25 22:30", freq="30min", tz="UTC")
    rows = pd.DataFrame({"timestamp": stamps, "close": walk(len(stamps))})
    assert f"stamps mark the {label} of a bar" in ingest(densfc, rows, "--strict")[2]
