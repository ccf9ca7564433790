"""Past either end of an exchange's calendar. The ends are set here, so no release of exchange_calendars moves them."""

import time

import numpy as np
import pandas as pd
import pytest
from market_files import assert_same_files, bars, daily, ingest, read_csv, same, save, ticks, weekdays

from densfc_cli.market.calendars import schedules
from densfc_cli.market.calendars.hours import Exchange
from densfc_cli.market.calendars.parsing import parse_calendar

LUNCH = "09:30-11:30,13:00-15:00"
UPGRADE = "upgrade exchange_calendars"


def day(text):
    return np.datetime64(text)


@pytest.fixture(autouse=True)
def short_calendars(monkeypatch):
    monkeypatch.setattr(schedules, "bounds_of", lambda code: (day("2021-01-01"), day("2023-12-31")))


@pytest.mark.parametrize("make", [bars, ticks])
def test_the_last_known_hours_go_on_and_a_weekday_without_data_is_not_missing(densfc, make):
    dates = ["2023-12-28", "2023-12-29", "2024-01-02", "2024-01-04"]
    _, days, err = ingest(densfc, make(dates, LUNCH), "--calendar", "XSHG")
    assert list(days["date"]) == dates and set(days["bars"]) == {48} and days["complete"].all()
    assert err.count("Warning") == 1 and "XSHG ends on 2023-12-31" in err and UPGRADE in err


def test_the_hours_go_on_by_the_wall_clock_and_without_half_days(densfc):
    raw = bars(["2024-01-05", "2024-07-05"])
    table, days, _ = ingest(densfc, raw, "--calendar", "XNYS")
    same(table["price"], raw["close"])
    assert list(days["bars"]) == [78, 78]


def test_the_exchanges_own_weekdays_go_on():
    assert Exchange("XSAU").next_day(np.array([day("2024-03-07")])) == day("2024-03-10")  # Thursday, then Sunday


@pytest.mark.parametrize(("code", "expected"), [("XSHG", "2024-01-02"), ("XBOM", "2024-01-01")])
def test_new_year_is_as_in_the_last_known_years(code, expected):
    assert Exchange(code).next_day(np.array([day("2023-12-29")])) == day(expected)


def test_appending_across_the_end_equals_one_run(densfc):
    raw = bars([*weekdays("2023-12-25", 5), "2024-01-03", "2024-01-04"], LUNCH)
    options = ("--symbol", "S", "--calendar", "XSHG")
    densfc("ingest", save(raw), *options, "-o", "whole.parquet")
    for part in (raw[:240], raw[240:300], raw[300:]):
        err = densfc("ingest", save(part), *options, "--append", "-o", "parts.parquet").err
        assert UPGRADE in err and "no data" not in err
    assert_same_files("whole.parquet", "parts.parquet")


@pytest.mark.parametrize(("last", "warns"), [("2023-12-15", False), ("2023-12-18", True), ("2024-01-05", True)])
def test_daily_rows_warn_from_two_weeks_before_the_end_and_so_does_their_table(densfc, last, warns):
    raw = daily(60, "2023-11-01")
    raw = raw[(raw["date"] <= last) & (raw["date"] != "2024-01-01")]
    assert (UPGRADE in ingest(densfc, raw, "--calendar", "XSHG")[2]) == warns
    assert (UPGRADE in densfc("ingest", "out.parquet").err) == warns


@pytest.mark.parametrize(("now", "complete"), [("2024-01-05 14:00", False), ("2024-01-05 15:30", True)])
def test_a_fresh_daily_row_past_the_end_is_judged_by_the_last_known_close(densfc, monkeypatch, now, complete):
    monkeypatch.setattr(time, "time_ns", lambda: pd.Timestamp(now, tz="Asia/Shanghai").value)
    _, days, _ = ingest(densfc, daily(4, "2024-01-02"), "--calendar", "XSHG")
    assert days["complete"].iloc[-1] == complete


def test_a_forecast_past_the_end_is_for_the_next_weekday(densfc):
    ran = densfc("forecast", save(daily(304, "2024-01-02")), "--calendar", "XSHG", "-m", "hs", "--latest", "-o", "-")
    assert list(read_csv(ran.out)["date"]) == ["2025-03-03"] and UPGRADE in ran.err


def test_before_the_start_the_first_known_hours_hold_and_later_nights_are_quiet(densfc):
    raw = bars(["2020-12-28", "2020-12-30", "2020-12-31", "2021-01-04", "2021-01-05"], LUNCH)
    options = ("--symbol", "S", "--calendar", "XSHG", "--append", "-o", "bars.parquet")
    err = densfc("ingest", save(raw[:-48]), *options).err
    assert err.count("Warning") == 1 and "begins on 2021-01-01; the 3 days before it" in err
    densfc("ingest", save(raw[-48:]), *options, "--strict")
    same(pd.read_parquet("bars.parquet")["price"], raw["close"])


def test_only_covered_days_are_known():
    exchange = Exchange("XNYS")
    assert list(exchange.trading_days(day("2023-12-22"), day("2024-01-05")).astype(str)) == [
        "2023-12-22",
        *weekdays("2023-12-26", 4),
    ]
    assert len(exchange.trading_days(day("2024-02-01"), day("2024-03-01"))) == 0
    dates = np.array(["2020-12-31", "2021-01-01", "2023-12-31", "2024-01-01"], "M8[D]")
    assert list(exchange.knows(dates)) == [False, True, True, False]


@pytest.mark.parametrize(("name", "count"), [("24h", 14), ("fx", 8), ("09:30-16:00", None)])
def test_the_days_of_other_calendars(name, count):
    calendar = parse_calendar(name, None)
    days = calendar.trading_days(day("2023-12-25"), day("2024-01-07"))
    assert (None if days is None else len(days)) == count
    assert calendar.knows(np.array([day("2023-12-27")]))[0] == (count is not None)
