"""A night session opens the next trading day; thin markets; odd openings; and days that a calendar lacks."""

from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from market_files import assert_same_files, bars, ingest, log_returns, same, save, ticks, times, walk, weekdays

DAY = "09:00-11:30,13:30-15:00"
# Monday 18 March is a holiday.
DATES = [date for date in weekdays("2024-03-04", 26) if date != "2024-03-18"]


def futures(night="21:00-23:00", dates=DATES):
    """Bars, and each one's trading day. A day's night is on the evening of the trading day before."""
    parts = []
    for eve, date in zip(["2024-03-01", *dates], dates, strict=False):
        parts += [bars([eve], night, "30min").assign(day=date), bars([date], DAY, "30min").assign(day=date)]
    raw = pd.concat(parts, ignore_index=True)
    return raw.assign(close=walk(len(raw))).drop(columns="day"), raw["day"]


def with_trading_dates(raw, day):
    return raw.assign(timestamp=pd.to_datetime(day) + (raw["timestamp"] - raw["timestamp"].dt.normalize()))


def assert_days(table, days, raw, day):
    assert list(table["date"]) == list(day) and not table["filled"].any()
    same(days["close"], raw.groupby(day)["close"].last())
    same(days["rv"], pd.Series(log_returns(raw["close"]) ** 2).groupby(day).sum())


@pytest.mark.parametrize("night", ["21:00-23:00", "21:00-02:30"])
@pytest.mark.parametrize("named", [False, True])
def test_a_night_joins_the_next_trading_day_over_weekends_and_holidays(densfc, night, named):
    raw, day = futures(night)
    calendar = f"{night},{DAY}" if named else "auto"
    table, days, err = ingest(densfc, raw, "--calendar", calendar, "--label", "end", "--strict")
    assert_days(table, days, raw, day)
    assert list(table["timestamp"]) == list(raw["timestamp"])
    assert ("a night session opens the next trading day" in err) != named


@pytest.mark.parametrize("night", ["21:00-23:00", "21:00-02:30", "16:30-06:00"])
@pytest.mark.parametrize("order", [1, -1])
def test_evenings_that_carry_their_trading_date_keep_the_files_order(densfc, night, order):
    raw, day = futures(night)
    table, days, err = ingest(densfc, with_trading_dates(raw, day)[::order], "--label", "end", "--strict")
    assert_days(table, days, raw, day)
    assert "carry the date of the trading day" in err


def test_rows_that_are_merely_out_of_order_are_sorted(densfc):
    raw = bars(weekdays("2024-03-04", 3), "09:00-15:00,18:00-20:00", "30min")
    swapped = pd.concat([raw[12:16], raw[:12], raw[16:]])
    table, _, err = ingest(densfc, swapped, "--label", "end")
    assert "sorted the rows" in err and list(table["timestamp"]) == list(raw["timestamp"])


@pytest.mark.parametrize("calendar", ["auto", f"21:00-02:30,{DAY}"])
def test_a_friday_night_is_an_unfinished_monday(densfc, calendar):
    raw, _ = futures("21:00-02:30")
    options = ("--calendar", calendar, "--label", "end")
    _, days, _ = ingest(densfc, raw[raw["timestamp"] < "2024-03-10"], *options)
    assert list(days["date"][-2:]) == ["2024-03-08", "2024-03-11"] and list(days["complete"][-2:]) == [True, False]
    _, days, _ = ingest(densfc, raw, *options, "--to", "2024-03-18")
    assert days["date"][days["complete"]].max() == "2024-03-15"


@pytest.mark.parametrize("calendar", ["auto", f"21:00-02:30,{DAY}"])
@pytest.mark.parametrize("cut", ["03-04 10:00", "03-15 16:00", "03-16 00:00", "03-17 00:00", "04-06 01:00"])
def test_appending_equals_one_run(densfc, calendar, cut):
    raw, _ = futures("21:00-02:30")
    options = ("--symbol", "S", "--calendar", calendar, "--label", "end")
    densfc("ingest", save(raw), *options, "-o", "whole.parquet")
    is_early = raw["timestamp"] <= f"2024-{cut}"
    for part in (raw[is_early], raw[~is_early]):
        densfc("ingest", save(part), *options, "--append", "-o", "parts.parquet")
    assert_same_files("whole.parquet", "parts.parquet")


@pytest.mark.parametrize("first", [2, 22])
def test_appended_evenings_carry_their_trading_date_as_the_stored_ones_did(densfc, first):
    raw = with_trading_dates(*futures())
    options = ("--symbol", "S", "--label", "end")
    densfc("ingest", save(raw), *options, "-o", "whole.parquet")
    # An evening alone, and then a day with the next one's evening.
    cuts = [0, 12 * first, 12 * first + 4, 12 * first + 15, len(raw)]
    for start, stop in pairwise(cuts):
        densfc("ingest", save(raw[start:stop]), *options, "--append", "-o", "parts.parquet")
    assert_same_files("whole.parquet", "parts.parquet")


def test_a_stored_night_before_a_holiday_takes_its_trades_along(densfc):
    parts = [ticks(["2024-03-15"], f"{DAY},21:00-23:00", each=200), ticks(["2024-03-19"], DAY, each=200)]
    options = ("--symbol", "S", "--calendar", f"21:00-23:00,{DAY}", "--append")
    densfc("ingest", save(pd.concat(parts)), *options, "-o", "bars.parquet", "--daily", "whole.parquet")
    for part in parts:
        err = densfc("ingest", save(part), *options, "-o", "more.parquet", "--daily", "parts.parquet").err
    assert "does not continue" not in err
    assert_same_files("whole.parquet", "parts.parquet")


def test_shanghais_rebar_closes_in_the_afternoon(densfc, reference):
    table, days, _ = ingest(densfc, reference / "data/more_bars/rebar_30m.parquet", "--label", "end", "--strict")
    assert len(days) == 895 and times(table.groupby("date").last()) == ["15:00"]


def test_a_thin_market_that_trades_every_day_is_24h(densfc):
    dates = [f"{date:%Y-%m-%d}" for date in pd.date_range("2024-01-01", periods=25)]
    raw = pd.concat([ticks(dates[:21], "07:00-19:00", each=9), ticks(dates[21:], "00:00-00:00", each=60)])
    _, days, err = ingest(densfc, raw)
    assert "auto found 24h" in err
    same(days["close"], raw.groupby(raw["timestamp"].dt.date.to_numpy())["price"].last())


def test_a_thin_stock_keeps_exchange_hours_and_thin_fx_gets_none_by_chance(densfc):
    dates = weekdays("2024-01-08", 20)
    assert "auto found exchange hours" in ingest(densfc, ticks(dates, each=5))[2]
    assert "auto found fx" in ingest(densfc, ticks(dates, "00:00-00:00", each=3))[2]


@pytest.mark.parametrize(("code", "hours"), [("XTAE", "10:00-17:15"), ("XKAR", "09:30-15:30")])
def test_round_bars_keep_their_stamps_where_the_exchange_opens_at_an_odd_minute(densfc, code, hours):
    raw = bars(weekdays("2024-06-03", 3), hours)
    table, _, _ = ingest(densfc, raw, "--calendar", code, "--strict")
    assert np.array_equal(table["timestamp"].dt.tz_localize(None), raw["timestamp"])
    same(table["price"], raw["close"])


@pytest.mark.parametrize("lost", ["2024-03-09", "2024-03-10"])
def test_a_weekend_day_that_is_dropped_gets_a_warning(densfc, lost):
    _, _, err = ingest(densfc, bars(sorted([*weekdays("2024-03-04", 8), lost])), "--calendar", "XNYS")
    assert f"Warning: in: dropped every row of 1 day, first {lost}" in err
