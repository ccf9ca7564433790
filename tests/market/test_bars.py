"""Sampling ticks and bars, against pandas or sums that can be done by hand."""

import numpy as np
import pandas as pd
import pytest
from market_files import NEW_YORK, bars, ingest, log_returns, same, save, times, walk, weekdays

DAYS = weekdays("2024-03-06", 6)  # New York's clocks change on 10 March


def test_ticks_give_each_intervals_last_price_and_what_is_dropped_and_filled_is_counted(densfc):
    text = """time,price,size
2024-03-06 09:59:59,1,1
2024-03-06 10:00:00,100,2
2024-03-06 10:05:00,101,3
2024-03-06 10:05:00,102,4
2024-03-06 10:14:10.5,99,5
2024-03-06 10:15:01,1,6
2024-03-07 10:06:03,104,7
2024-03-07 10:07:31,105,8
2024-03-07 10:11:12,,9
2024-03-07 10:15:00,103,10
"""
    table, days, err = ingest(densfc, save(text), "--calendar", "10:00-10:15")
    assert list(table["price"]) == [102, 102, 99, 99, 105, 103]
    assert list(table["volume"]) == [9, 0, 5, 0, 15, 10]
    assert list(table["filled"]) == [False, True, False, True, False, False]
    same(days["return"], [np.nan, 100 * np.log(103 / 99)])
    same(days["overnight"], [np.nan, 100 * np.log(104 / 99)])
    same(days["rv"][1], (100 * np.log(105 / 99)) ** 2 + (100 * np.log(103 / 105)) ** 2)
    for words in ("dropped 2 rows outside", "dropped 1 row without a price", "6 bars, 2 filled", "ticks"):
        assert words in err


@pytest.mark.parametrize("calendar", ["auto", "XNYS", "09:30-16:00"])
@pytest.mark.parametrize("label", ["start", "end"])
@pytest.mark.parametrize(("step", "every"), [("1min", 5), ("5min", 1)])
def test_bars_of_either_label_are_stamped_at_their_end(densfc, calendar, label, step, every):
    raw = bars(DAYS, step=step, label=label)
    table, days, err = ingest(densfc, raw, "--calendar", calendar)
    assert list(table["timestamp"].dt.tz_localize(None)) == list(bars(DAYS)["timestamp"])
    closes = raw["close"].to_numpy()[every - 1 :: every]
    same(table["price"], closes)
    same(table["return"], log_returns(closes))
    same(table["volume"], raw["volume"].to_numpy().reshape(-1, every).sum(axis=1))
    same(days["return"], log_returns(closes[77::78]))
    same(days["return"][1:], table.groupby("date")["return"].sum()[1:])
    same(days["rv"], np.nansum(log_returns(closes).reshape(-1, 78) ** 2, axis=1))
    assert f"stamps mark the {label}" in err and "Warning" not in err


@pytest.mark.parametrize("label", ["start", "end"])
@pytest.mark.parametrize(("step", "count"), [("30min", 13), ("1h", 7)])
@pytest.mark.parametrize("calendar", ["auto", "XNYS"])
def test_long_bars_are_kept_as_they_are(densfc, label, step, count, calendar):
    raw = bars(DAYS, step=step, label=label)
    table, days, err = ingest(densfc, raw, "--calendar", calendar)
    same(table["price"], raw["close"])
    assert list(days["date"]) == DAYS and set(days["bars"]) == {count} and "Warning" not in err


@pytest.mark.parametrize("calendar", ["auto", "XSHG"])
def test_hourly_bars_around_a_lunch_break_are_not_taken_for_ticks(densfc, calendar):
    raw = bars(DAYS, "09:30-11:30,13:00-15:00", "1h")
    table, _, err = ingest(densfc, raw, "--calendar", calendar, "--label", "end")
    same(table["price"], raw["close"])
    assert "1h bars" in err


def test_hourly_bars_that_do_not_line_up_with_the_open_get_a_warning(densfc):
    _, _, err = ingest(densfc, bars(DAYS, "09:00-16:00", "1h", "start"), "--calendar", "XNYS", "--label", "start")
    assert "do not line up with the open" in err


def test_stamps_at_both_the_open_and_the_close_leave_the_label_in_doubt(densfc):
    raw = bars(DAYS, "09:25-16:00")
    assert "pass --label" in ingest(densfc, raw, "--calendar", "XNYS")[2]
    _, days, err = ingest(densfc, raw, "--calendar", "XNYS", "--label", "start")
    same(days["close"], raw["close"][77::79])
    assert "Warning" not in err


def test_overnight_runs_from_the_close_to_the_open(densfc):
    raw = bars(DAYS).assign(open=walk(6 * 78, seed=1))
    _, days, _ = ingest(densfc, raw)
    opens = raw["open"].to_numpy()[78::78]
    closes = raw["close"].to_numpy()[77:-1:78]
    same(days["overnight"], [np.nan, *(100 * np.log(opens / closes))])


def test_without_opens_overnight_is_the_first_bars_return(densfc):
    raw = bars(DAYS)
    same(ingest(densfc, raw)[1]["overnight"], log_returns(raw["close"])[::78])


@pytest.mark.parametrize("calendar", ["auto", "XNYS"])
def test_from_keeps_the_close_before_it(densfc, calendar):
    raw = bars(DAYS)
    whole, _, _ = ingest(densfc, raw, "--calendar", calendar)
    part, days, _ = ingest(densfc, raw, "--calendar", calendar, "--from", DAYS[3], "--to", DAYS[4])
    pd.testing.assert_frame_equal(part, whole[3 * 78 : 5 * 78].reset_index(drop=True))
    same(days["return"], log_returns(raw["close"][77::78])[3:5])


@pytest.mark.parametrize("scale", [1, 0.01])
def test_intraday_returns_come_out_in_percent(densfc, scale):
    percent = np.random.default_rng(0).normal(0, 0.15, 6 * 78)
    table, days, _ = ingest(densfc, pd.DataFrame({"time": bars(DAYS)["timestamp"], "return": percent * scale}))
    same(table["return"], percent)
    same(days["return"], percent.reshape(-1, 78).sum(axis=1))


def test_quotes_give_their_middle(densfc):
    raw = bars(DAYS)
    quotes = pd.DataFrame({"time": raw["timestamp"], "Bid": raw["close"] - 0.5, "Ask": raw["close"] + 0.5})
    same(ingest(densfc, quotes)[0]["price"], raw["close"])


@pytest.mark.parametrize(
    "spell",
    [
        lambda t: t,
        lambda t: t.dt.tz_localize(None),
        lambda t: t.dt.tz_convert("UTC").dt.strftime("%Y-%m-%dT%H:%M:%SZ"),
        lambda t: t.dt.tz_convert("Asia/Tokyo"),
        lambda t: t.dt.strftime("%m/%d/%Y %I:%M %p"),
        lambda t: t.dt.strftime("%d.%m.%Y %H:%M:%S.000 GMT%z"),
        lambda t: t.dt.strftime("%Y%m%d %H%M%S"),
        lambda t: t.dt.strftime("%Y%m%d%H%M"),
        lambda t: t.dt.strftime("%Y%m%d%H%M%S000"),
        *(lambda t, unit=unit: t.dt.as_unit(unit).astype("int64") for unit in ("s", "ms", "us", "ns")),
    ],
)
@pytest.mark.parametrize("name", ["in.csv", "in.parquet"])
def test_every_spelling_of_a_stamp_gives_the_same_instant(densfc, spell, name):
    raw = bars(DAYS, step="30min", zone=NEW_YORK)
    table, _, _ = ingest(densfc, save(raw.assign(timestamp=spell(raw["timestamp"])), name), "--calendar", "XNYS")
    assert list(table["timestamp"]) == list(raw["timestamp"])
    same(table["price"], raw["close"])


def test_tz_gives_the_zone_of_bare_stamps(densfc):
    raw = bars(DAYS, zone=NEW_YORK)
    bare = raw.assign(timestamp=raw["timestamp"].dt.tz_convert("Europe/Berlin").dt.tz_localize(None))
    table, _, _ = ingest(densfc, bare, "--calendar", "XNYS", "--tz", "Europe/Berlin")
    assert list(table["timestamp"]) == list(raw["timestamp"])


def test_a_date_and_a_time_without_its_leading_zero(densfc):
    raw = bars(DAYS)
    stamps = raw.pop("timestamp").dt
    table, _, _ = ingest(densfc, raw.assign(Date=stamps.strftime("%Y%m%d"), Time=stamps.strftime("%H%M%S").astype(int)))
    assert times(table) == times(bars(DAYS))


def test_shuffled_and_repeated_rows_give_the_same_bars(densfc):
    raw = bars(DAYS)
    table, _, err = ingest(densfc, pd.concat([raw, raw[:7]]).sample(frac=1, random_state=0))
    same(table["price"], raw["close"])
    assert "sorted the rows" in err and "dropped 7 duplicate rows" in err


@pytest.mark.parametrize("calendar", ["auto", "XSHG", "09:30-11:30,13:00-15:00", "24h"])
def test_later_rows_change_no_earlier_bar(densfc, calendar):
    days = weekdays("2023-07-03", 30)
    raw = bars(days, "09:30-11:30,13:00-15:00").sample(frac=0.9, random_state=0).sort_index()
    past = raw[raw["timestamp"] < days[24]]
    other_future = bars(days[24:], "07:00-20:00", "1min", "start", seed=1)
    expected, _, _ = ingest(densfc, past, "--calendar", calendar)
    assert expected["date"].nunique() == 24
    for longer in (raw, raw[: len(past) + 5], pd.concat([past, other_future])):
        table, _, _ = ingest(densfc, longer, "--calendar", calendar)
        pd.testing.assert_frame_equal(table[table["date"] < days[24]], expected, check_exact=True)


def test_later_hourly_bars_on_another_grid_move_no_earlier_stamp(densfc):
    days = weekdays("2023-07-03", 60)
    past = bars(days[:25], "09:30-15:30", "1h")
    table, _, _ = ingest(densfc, pd.concat([past, bars(days[25:], "09:00-16:00", "1h")]), "--label", "end")
    assert list(table["timestamp"][: len(past)]) == list(past["timestamp"])


def test_a_flat_day_gives_zeros_and_a_warning(densfc):
    raw = bars(DAYS)
    raw.loc[78:155, "close"] = raw["close"][77]
    _, days, err = ingest(densfc, raw)
    assert days["return"][1] == days["rv"][1] == 0 and days["return"][1:].notna().all()
    assert f"flat, or all but, on 1 day, first {DAYS[1]}" in err


def test_bars_cannot_be_cut_finer(densfc):
    densfc("ingest", save(bars(DAYS)), "--interval", "1min", code=1).refused("in.csv", "--interval 5min")
