"""The quality report, --strict, --max-age and the hour that autumn repeats."""

import time

import numpy as np
import pandas as pd
import pytest
from market_files import (
    NEW_YORK,
    assert_same_files,
    bars,
    daily,
    ingest,
    log_returns,
    same,
    save,
    ticks,
    walk,
    weekdays,
)

DAYS = weekdays("2024-04-01", 12)


def report(densfc, rows, *options):
    densfc("ingest", save(rows), *options, "--quality", "q.csv", "-o", "out.parquet")
    return {row.check: (row.count, row.first, row.action) for row in pd.read_csv("q.csv").itertuples()}


def scaled(rows, start, stop, factor):
    rows = rows.copy()
    name = rows.columns[1]
    rows.loc[start:stop, name] *= factor
    return rows


def stuck(rows, start, stop):
    return rows.assign(close=rows["close"].mask(rows.index.isin(range(start, stop))).ffill())


CLEAN = bars(DAYS)
FAULTS = {
    "exact_duplicates": (pd.concat([CLEAN, CLEAN[100:103]]).sort_index(), (3, DAYS[1], "dropped")),
    "conflicting_duplicates": (
        pd.concat([CLEAN, scaled(CLEAN, 0, None, 1.001)[200:202]]).sort_index(kind="stable"),
        (2, DAYS[2], "dropped"),
    ),
    "unsorted_rows": (CLEAN.iloc[[*range(90), 91, 90, *range(92, len(CLEAN))]], (1, DAYS[1], "sorted")),
    "missing_days": (CLEAN.drop(range(78, 156)), (1, DAYS[1], "kept")),
    "stale_runs": (stuck(CLEAN, 250, 280), (1, DAYS[3], "kept")),
    "bad_ticks": (scaled(CLEAN, 400, 400, 10), (1, DAYS[5], "replaced")),
    "spikes": (scaled(CLEAN, 400, 400, 0.91), (1, DAYS[5], "kept")),
    "splits": (scaled(CLEAN, 78 * 6, None, 1 / 3), (1, DAYS[6], "kept")),
    "unit_changes": (scaled(CLEAN, 78 * 6, None, 0.01), (1, DAYS[6], "kept")),
    "jumps": (scaled(CLEAN, 400, None, 0.5), (1, DAYS[5], "kept")),
    "unfinished_day": (CLEAN[:-20], (1, DAYS[-1], "kept")),
}


@pytest.mark.parametrize("check", FAULTS)
def test_each_fault_is_counted_alone_and_fails_a_strict_run(densfc, check):
    rows, expected = FAULTS[check]
    assert report(densfc, rows, "--calendar", "XNYS") == {check: expected}
    assert check.replace("_", " ") in densfc("ingest", "in.csv", "--calendar", "XNYS").out
    densfc("ingest", "in.csv", "--calendar", "XNYS", "--strict", "-o", "strict.csv", code=1).refused("--strict")


def test_clean_rows_pass_a_strict_run_in_either_order(densfc):
    assert report(densfc, CLEAN, "--calendar", "XNYS", "--strict") == {}
    assert list(report(densfc, CLEAN[::-1], "--strict")) == ["newest_first"]


def test_a_strict_panel_loses_only_the_symbol_with_a_warning(densfc):
    rows = pd.concat([daily().assign(symbol="A"), scaled(daily(), 9, None, 0.5).assign(symbol="B")])
    days, _, err = ingest(densfc, rows, "--strict", code=3)
    assert set(days["symbol"]) == {"A"} and "left out: B: 1 return of a split's size" in err


def test_a_bad_tick_leaves_no_trace_in_the_prices_and_its_volume_stays(densfc):
    rows = ticks(DAYS[:3])
    last_of_a_bar = int(np.searchsorted(rows["timestamp"], pd.Timestamp(f"{DAYS[1]} 12:00"), side="right")) - 1
    rows.loc[last_of_a_bar, "price"] = rows["price"][last_of_a_bar - 1]
    expected = ingest(densfc, rows)[0]
    found, _, err = ingest(densfc, scaled(rows, last_of_a_bar, last_of_a_bar, 1.05))
    pd.testing.assert_frame_equal(found, expected)
    assert "1 bad tick" in err and f"line {last_of_a_bar + 2}" in err


@pytest.mark.parametrize("stop", [3001, 3050, None])
def test_a_crash_stays_even_if_it_lasts_two_ticks(densfc, stop):
    assert "bad_ticks" not in report(densfc, scaled(ticks(DAYS[:3]), 3000, stop, 0.7))


def test_no_later_day_cleans_a_close_and_no_daily_row_is_cleaned(densfc):
    rows = scaled(ticks(DAYS[:3]), 3999, 3999, 0.8)
    assert ingest(densfc, rows)[1]["close"][1] == rows["price"][3999]
    rows = scaled(daily(60), 40, 40, 0.1)
    days, _, err = ingest(densfc, rows)
    same(days["return"], log_returns(rows["close"]))
    assert "the next one undoes" in err


def test_the_bounce_of_a_penny_stock_is_no_fault(densfc):
    rows = ticks(DAYS[:3])
    rows["price"] = np.random.default_rng(0).choice([0.10, 0.11], len(rows))
    rows.loc[:400, "price"] = np.where(np.arange(401) // 30 % 2, 0.10, 0.11)
    assert not {"bad_ticks", "spikes", "stale_runs"} & report(densfc, rows).keys()


def set_clock(monkeypatch, moment):
    monkeypatch.setattr(time, "time_ns", lambda: pd.Timestamp(moment).value)


def test_max_age_counts_from_the_end_of_the_data(densfc, monkeypatch):
    set_clock(monkeypatch, "2024-04-19 12:00Z")
    name = save(daily(12, DAYS[0]))  # ends with 16 April
    densfc("ingest", name, "--max-age", "61h")
    densfc("forecast", name, "--max-age", "2", "-o", "f.csv", code=1).refused("stale", "2024-04-16", "2.5 days")
    densfc("ingest", save(bars(DAYS, zone=NEW_YORK)), "--max-age", "63h", code=1).refused("2.7 days")
    densfc("ingest", name, "--max-age", "soon", code=2).refused("4d", code=2)


@pytest.mark.parametrize(("now", "complete"), [("19:59", False), ("20:01", True)])
def test_todays_daily_row_is_unfinished_until_its_exchange_closes(densfc, monkeypatch, now, complete):
    set_clock(monkeypatch, f"2024-04-16 {now}Z")
    assert ingest(densfc, daily(12, DAYS[0]), "--calendar", "XNYS")[1]["complete"].iloc[-1] == complete


def autumn(step):
    stamps = pd.date_range("2023-11-03", "2023-11-08", freq=step, tz=NEW_YORK)[1:]
    return pd.DataFrame({"timestamp": stamps, "close": 100 + np.arange(len(stamps)) % 7 / 10})


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("step", ["5min", "1h"])
def test_the_order_of_the_rows_settles_the_repeated_hour(densfc, step, order):
    rows = autumn(step)
    options = ("--calendar", "24h", "--tz", NEW_YORK, "--label", "end")
    table = ingest(densfc, rows.assign(timestamp=rows["timestamp"].dt.tz_localize(None))[::order], *options)[0]
    assert (
        table["timestamp"].tolist() == rows["timestamp"].tolist() and table["price"].tolist() == rows["close"].tolist()
    )


@pytest.mark.parametrize(("which", "offset"), [("first", "-0400"), ("second", "-0500")])
def test_one_pass_of_the_repeated_hour_needs_the_option(densfc, which, offset):
    rows = autumn("5min")
    options = ("--calendar", "24h", "--tz", NEW_YORK, "--label", "end")
    spelled = rows["timestamp"].dt.strftime("%d %H%z")
    rows = rows[~spelled.str.startswith("05 01") | spelled.str.endswith(offset)]
    name = save(rows.assign(timestamp=rows["timestamp"].dt.tz_localize(None)))
    densfc("ingest", name, *options, code=1).refused("2023-11-05 01:00", "--repeated-hour")
    table = ingest(densfc, name, *options, "--repeated-hour", which)[0]
    assert table["timestamp"][~table["filled"]].tolist() == rows["timestamp"].tolist()


@pytest.mark.parametrize(("start", "stop", "factor"), [(935, None, 1.3), (800, 801, 1.3), (850, None, 0.9)])
def test_a_large_move_within_a_day_is_kept_with_a_warning(densfc, start, stop, factor):
    rows = scaled(CLEAN.assign(close=walk(len(CLEAN), sd=0.001)), start, stop, factor)
    assert list(report(densfc, rows)) == ["jumps"]
    same(pd.read_parquet("out.parquet")["price"], rows["close"])


@pytest.mark.parametrize("layout", ["two files", "two files, the later first", "one file"])
def test_ticks_that_came_twice_are_counted_once(densfc, layout):
    rows = ticks(DAYS[:4])
    rows = rows.loc[rows.index.repeat(1 + (rows.index % 7 == 0))].assign(symbol="X")  # like trades on one stamp
    densfc("ingest", save(rows), "-o", "once.parquet", "--daily", "once-d.parquet", "--strict")
    parts = [rows[rows["timestamp"] < DAYS[3]], rows[rows["timestamp"] > DAYS[1]]][:: -1 if "later" in layout else 1]
    names = [save(pd.concat(parts))] if layout == "one file" else [save(p, f"{n}.csv") for n, p in enumerate(parts)]
    err = densfc("ingest", *names, "-o", "twice.parquet", "--daily", "twice-d.parquet").err
    assert f"dropped {sum(map(len, parts)) - len(rows):,} ticks that came twice" in err
    assert_same_files("twice.parquet", "once.parquet")
    assert_same_files("twice-d.parquet", "once-d.parquet")


def test_to_closes_no_day_that_is_still_trading(densfc):
    rows = bars(weekdays("2024-04-01", 4), "06:00-06:00", zone="Asia/Tokyo")[:-20]
    assert not ingest(densfc, rows, "--calendar", "fx", "--to", "2030-01-01")[1]["complete"].iloc[-1]


def test_a_row_of_today_or_of_the_future_does_not_pass_in_silence(densfc, monkeypatch):
    set_clock(monkeypatch, "2024-04-16 15:00Z")
    assert "is of today" in ingest(densfc, daily(12, DAYS[0]))[2]
    assert "Warning" not in ingest(densfc, daily(12, DAYS[0]), "--closed")[2]
    densfc("ingest", save(daily(30, DAYS[0])), "--max-age", "4d", code=1).refused("yet to come")
