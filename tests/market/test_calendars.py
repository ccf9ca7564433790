"""Trading days and hours. Holidays and half days are those that the exchanges published."""

import exchange_calendars
import numpy as np
import pandas as pd
import pytest
from market_files import NEW_YORK, bars, ingest, log_returns, same, save, times, weekdays

from densfc_cli.market.calendars.hours import Exchange

LUNCH = "09:30-11:30,13:00-15:00"


def in_utc(raw):
    return raw.assign(timestamp=raw["timestamp"].dt.tz_convert("UTC"))


def fx_weeks(first, count, **more):
    """Bars from 17:00 to 17:00 in New York, for so many weekdays."""
    eves = [f"{pd.Timestamp(day) - pd.Timedelta(days=1):%Y-%m-%d}" for day in weekdays(first, count)]
    return bars(eves, more.pop("hours", "17:00-17:00"), **{"step": "15min", "zone": NEW_YORK} | more)


def thanksgiving():
    full = bars(["2023-11-20", "2023-11-21", "2023-11-22"])
    return pd.concat([full, bars(["2023-11-24"], "09:30-13:00", seed=1), bars(["2023-11-27"], seed=2)])


@pytest.mark.parametrize("calendar", ["auto", "XNYS", "nyse"])
def test_a_half_day_is_short_and_a_holiday_absent(densfc, calendar):
    _, days, err = ingest(densfc, thanksgiving(), "--calendar", calendar)
    assert list(days["bars"]) == [78, 78, 78, 42, 78] and not days["filled"].any()
    assert "Warning" not in err and "no data" not in err


def test_a_half_day_at_the_end_is_no_alarm_where_it_is_known_to_be_over(densfc):
    assert "Warning" not in ingest(densfc, thanksgiving()[:-78], "--calendar", "XNYS")[2]
    assert "Warning" not in ingest(densfc, thanksgiving(), "--to", "2023-11-24")[2]
    assert "42 of 78 bars; it may still be trading" in ingest(densfc, thanksgiving()[:-78])[2]


@pytest.mark.parametrize("calendar", ["auto", "XNYS", "09:30-16:00"])
def test_a_last_day_that_is_cut_short_gets_a_warning_and_a_late_start_none(densfc, calendar):
    raw = bars(weekdays("2024-03-04", 3))
    assert "2024-03-06, stops after 48 of 78 bars" in ingest(densfc, raw[:-30], "--calendar", calendar)[2]
    assert "stops after" not in ingest(densfc, raw.drop(range(156, 170)), "--calendar", calendar)[2]


def test_a_day_without_data_stays_absent(densfc):
    raw = bars(["2024-03-04", "2024-03-06"])
    _, days, err = ingest(densfc, raw, "--calendar", "XNYS")
    same(days["return"], log_returns(raw["close"][77::78]))
    assert "no data on 1 trading day, first 2024-03-05" in err


def test_extended_hours_are_dropped_without_alarm(densfc):
    raw = bars(weekdays("2024-03-04", 3), "09:00-17:00", label="start")
    table, _, err = ingest(densfc, raw, "--calendar", "XNYS")
    same(table["price"], raw.set_index("timestamp").between_time("09:30", "15:55")["close"])
    assert "dropped 54 rows outside" in err and "Warning" not in err


def test_stamps_an_hour_off_get_a_warning(densfc):
    chicago = bars(weekdays("2024-03-04", 3), "08:30-15:00")
    assert "Warning: in: 3 days had rows outside" in ingest(densfc, chicago, "--calendar", "XNYS")[2]
    assert "Warning" not in ingest(densfc, chicago, "--calendar", "XNYS", "--tz", "America/Chicago")[2]


def test_data_on_the_calendars_holiday_gets_a_warning(densfc):
    _, days, err = ingest(densfc, bars(weekdays("2024-07-01", 8)), "--calendar", "XNYS")
    assert len(days) == 7 and "Warning: in: dropped every row of 1 weekday, first 2024-07-04" in err


@pytest.mark.parametrize("calendar", ["auto", "XSHG", LUNCH, f"{LUNCH} Asia/Shanghai"])
@pytest.mark.parametrize("label", ["start", "end"])
def test_a_lunch_break_has_no_bars_and_a_hole_is_filled(densfc, calendar, label):
    raw = bars(weekdays("2023-07-03", 12), LUNCH, label=label)
    holed = raw.drop(range(11 * 48 + 5, 11 * 48 + 15))
    table, days, _ = ingest(densfc, holed, "--calendar", calendar)
    assert times(table) == times(bars(["2023-07-03"], LUNCH))
    same(table["price"], holed["close"].reindex(raw.index).ffill())
    assert list(days["filled"]) == [0] * 11 + [10]


@pytest.mark.parametrize(
    ("zone", "hours", "count"),
    [(NEW_YORK, "09:30-16:00", 26), ("Australia/Sydney", "10:00-16:00", 24), ("Pacific/Auckland", "10:00-16:45", 27)],
)
@pytest.mark.parametrize("first", ["2024-02-05", "2024-08-26"])
def test_auto_follows_an_exchange_in_utc_through_a_change_of_clocks(densfc, zone, hours, count, first):
    dates = weekdays(first, 55)
    raw = bars(dates, hours, "15min", zone=zone)
    table, days, _ = ingest(densfc, in_utc(raw), "--label", "end")
    assert list(days["date"]) == dates and set(days["bars"]) == {count}
    assert list(table["timestamp"]) == list(raw["timestamp"])


@pytest.mark.parametrize("first", ["2024-02-05", "2024-09-30"])
@pytest.mark.parametrize("options", [(), ("--calendar", f"18:00-17:00 {NEW_YORK}")])
def test_futures_in_utc_whose_only_pause_moves_with_the_clocks(densfc, first, options):
    raw = fx_weeks(first, 35, hours="18:00-17:00")
    _, days, _ = ingest(densfc, in_utc(raw), *options)
    assert list(days["date"]) == weekdays(first, 35) and set(days["bars"]) == {92}
    same(days["close"], raw["close"][91::92])


def test_explicit_hours_across_midnight_with_a_break(densfc):
    evenings = bars(weekdays("2024-03-04", 3), "21:00-01:00")
    mornings = bars(weekdays("2024-03-05", 3), "09:00-15:00")
    raw = pd.concat([evenings, mornings]).sort_values("timestamp")
    table, days, _ = ingest(densfc, raw, "--calendar", "21:00-01:00,09:00-15:00")
    assert list(days["date"]) == weekdays("2024-03-05", 3) and set(days["bars"]) == {120}
    same(table["price"], raw["close"])


@pytest.mark.parametrize("calendar", ["auto", "fx"])
@pytest.mark.parametrize("label", ["start", "end"])
def test_fx_days_end_at_five_in_new_york(densfc, calendar, label):
    raw = fx_weeks("2024-03-04", 10, label=label)
    _, days, err = ingest(densfc, in_utc(raw), "--calendar", calendar)
    assert list(days["date"]) == weekdays("2024-03-04", 10) and set(days["bars"]) == {96}
    same(days["close"], raw["close"][95::96])
    assert "fx, days end at 17:00 America/New_York" in err


@pytest.mark.parametrize(("step", "count"), [("15min", 96), ("30min", 48), ("1h", 24), ("4h", 6)])
@pytest.mark.parametrize("label", ["start", "end"])
def test_fx_without_a_zone_ends_its_days_when_its_weeks_end(densfc, step, count, label):
    raw = fx_weeks("2024-04-01", 10, step=step, label=label, zone=None)
    _, days, err = ingest(densfc, raw, "--label", label)
    same(days["close"], raw["close"][count - 1 :: count])
    assert "days end at 17:00 on the clock" in err


def test_fx_closes_on_christmas_and_new_year(densfc):
    _, days, _ = ingest(densfc, fx_weeks("2023-12-18", 15), "--calendar", "fx")
    assert set(weekdays("2023-12-18", 15)) - set(days["date"]) == {"2023-12-25", "2024-01-01"}


def test_24h_trades_at_weekends_and_its_day_may_have_23_hours(densfc):
    dates = [f"2024-03-{day:02}" for day in range(7, 13)]
    raw = bars(dates, "00:00-00:00", "1h", "start", "UTC")
    _, days, err = ingest(densfc, raw)
    assert list(days["date"]) == dates and "auto found 24h" in err
    same(days["close"], raw["close"][23::24])
    _, days, _ = ingest(densfc, raw, "--calendar", "24h", "--day-end", f"17:00 {NEW_YORK}")
    assert list(days["bars"][1:5]) == [24, 24, 23, 24] and days["date"][3] == "2024-03-10"


def test_a_stamp_that_the_zone_skips_is_refused(densfc):
    name = save(bars(["2024-03-10"], "00:00-00:00", "1h"))
    densfc("ingest", name, "--tz", NEW_YORK, code=1).refused("line 3", "2024-03-10 02:00", "--tz")


def test_every_exchange_code_is_found_without_building_its_calendar(monkeypatch):
    monkeypatch.delattr(exchange_calendars, "get_calendar")
    zones = {code: Exchange(code).zone for code in exchange_calendars.get_calendar_names(include_aliases=False)}
    assert zones["XTKS"] == "Asia/Tokyo" and zones["XLON"] == "Europe/London" and all(zones.values())


def test_the_next_day_skips_a_holiday():
    assert Exchange("XNYS").next_day(np.array(["2024-07-03"], "M8[D]")) == np.datetime64("2024-07-05")


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (("--calendar", "XNYZ"), "Did you mean"),
        (("--calendar", "09:30-25:00"), "not a time of day"),
        (("--calendar", "XNYS", "--day-end", "17:00"), "fx or 24h"),
        (("--tz", "America/NewYork"), NEW_YORK),
        (("--interval", "5"), "5min"),
        (("--from", "2024-02-01", "--to", "2024-01-01"), "Swap"),
    ],
)
def test_wrong_options_are_wrong_usage(densfc, options, words):
    densfc("ingest", save(bars(["2024-03-04"])), *options, code=2).refused(words, code=2)
