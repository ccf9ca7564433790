"""Opens and ranges that only the rows before them show to be false."""

import numpy as np
import pandas as pd
import pytest
from market_files import assert_same_files, save, weekdays
from ohlc_files import OHLC, daily_ohlc, ohlc_bars, with_repeated_opens

HOURS = "--calendar", "09:30-16:00", "--label", "end", "--closed"


def days_of(densfc, rows, *options):
    densfc("ingest", save(rows, "in.parquet"), *options, "--daily", "days.parquet", "--quality", "quality.csv")
    return pd.read_parquet("days.parquet")


def missing(column):
    return list(np.flatnonzero(column.isna()))


def faulty_days():
    rows = with_repeated_opens(with_repeated_opens(daily_ohlc(), slice(1, 14)), slice(35, 55))
    rows.loc[22, "high"] *= 10
    rows.loc[30, OHLC] = rows["close"][30]
    return rows


def test_opens_that_always_repeat_the_close_are_missing_and_their_ranges_stay(densfc):
    days = days_of(densfc, with_repeated_opens(daily_ohlc()), "--strict")
    assert days[["open", "overnight", "garman_klass"]][1:].isna().all(axis=None)
    assert missing(days["parkinson"]) == []
    assert list(pd.read_csv("quality.csv")["check"]) == ["repeated_opens"]


def test_opens_that_begin_to_repeat_are_missing_from_the_ninth(densfc):
    days = days_of(densfc, with_repeated_opens(daily_ohlc(), slice(20, 39)))
    assert missing(days["open"]) == list(range(28, 40))


def test_honest_unchanged_opens_stay(densfc):
    rows = daily_ohlc()
    every_day = with_repeated_opens(rows).assign(date=pd.date_range("2022-01-03", periods=len(rows)))
    weekend_gaps = with_repeated_opens(rows, rows.index % 5 > 0)
    for frame, options in (
        (with_repeated_opens(rows, [5, 20, 21, 22, 40]), ()),
        (every_day, ()),
        (weekend_gaps, ()),
        (with_repeated_opens(rows), ("--calendar", "fx")),
    ):
        np.testing.assert_array_equal(days_of(densfc, frame, *options)["open"], frame["open"])


def test_bars_whose_first_open_is_the_last_close_give_no_open(densfc):
    rows = ohlc_bars(weekdays("2024-04-08", 12), "30min")
    rows["open"] = rows["close"].shift()
    days = days_of(densfc, rows, *HOURS)
    assert days["open"][1:].isna().all()
    np.testing.assert_array_equal(days["high"], rows["high"].to_numpy().reshape(12, -1).max(axis=1))


def test_a_slipped_decimal_is_missing_and_a_flash_crash_or_a_split_stays(densfc):
    rows = daily_ohlc()
    rows.loc[2, "low"] /= 10
    rows.loc[20, ["open", "high"]] *= 2
    rows.loc[30, "low"] *= 0.88
    rows.loc[40:, OHLC] /= 4
    days = days_of(densfc, rows)
    assert missing(days["high"]) == missing(days["low"]) == [2, 20]
    assert missing(days["open"]) == [20]


@pytest.mark.parametrize("overlap", [0, 3])
@pytest.mark.parametrize("cuts", [(4, 9, 12), (22, 23, 30), (31, 38, 44), (45, 50, 59)])
def test_appending_days_equals_a_full_run(densfc, cuts, overlap):
    rows = faulty_days()
    days_of(densfc, rows)
    for start, stop in zip((0, *cuts), (*cuts, len(rows)), strict=True):
        densfc("ingest", save(rows[max(start - overlap, 0) : stop], "in.parquet"), "--append", "-o", "grown.parquet")
    assert_same_files("grown.parquet", "days.parquet")


@pytest.mark.parametrize("stored", ["stored.parquet", "stored.csv"])
def test_reading_days_back_equals_a_full_run(densfc, stored):
    days_of(densfc, faulty_days(), "-o", stored)
    densfc("ingest", stored, "-o", "again.parquet")
    assert_same_files("again.parquet", "days.parquet")


def test_a_bad_bar_that_was_replaced_is_in_no_range(densfc):
    rows = ohlc_bars(weekdays("2024-04-08", 2))
    expected = rows["high"][390:].drop([500, 501]).max()
    rows.loc[500, ["high", "close"]] = rows["close"][500] * 1.8
    rows.loc[501, ["open", "high"]] = rows["close"][500]
    assert days_of(densfc, rows, *HOURS)["high"][1] == expected


def test_a_young_history_that_is_sampled_again_keeps_its_ranges(densfc):
    rows = ohlc_bars(weekdays("2024-04-08", 8), "5min", "00:00-00:00")
    densfc("ingest", save(rows[:100], "in.parquet"), "--append", "-o", "grown.parquet")
    ran = densfc("ingest", save(rows[100:], "in.parquet"), "--append", "-o", "grown.parquet")
    assert "sampled again" in ran.err
    densfc("ingest", save(rows, "in.parquet"), "-o", "full.parquet")
    assert_same_files("grown.parquet", "full.parquet")
