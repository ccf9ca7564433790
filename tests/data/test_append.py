"""`ingest --append` gives the tables of one run on all the rows."""

from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from market_files import NEW_YORK, assert_same_files, bars, daily, save, ticks, weekdays

DAYS = weekdays("2024-02-19", 26)  # across the change of the clocks in New York
LUNCH = "09:30-11:30,13:00-15:00"


def with_opens(rows):
    return rows.assign(open=rows["close"].shift(1).bfill())


def thinned(rows):
    return rows[np.random.default_rng(1).random(len(rows)) > 0.05].reset_index(drop=True)


def with_offsets(rows):
    return rows.assign(timestamp=rows["timestamp"].dt.tz_localize(NEW_YORK).astype(str))


def of_returns():
    returns = np.random.default_rng(2).normal(0, 0.01, 60)
    return pd.DataFrame({"date": weekdays("2024-01-02", 60), "return": returns, "rv": 1e-4 + returns**2 / 9})


FEEDS = {
    "bars on an exchange": (lambda: thinned(with_opens(bars(DAYS[1:], label="start"))), ["--calendar", "XNYS"]),
    "minutes with a break": (lambda: thinned(with_opens(bars(DAYS, LUNCH, "1min"))), []),
    "offsets": (lambda: with_offsets(thinned(bars(DAYS))), []),
    "fx": (lambda: thinned(bars([*weekdays("2024-02-05", 26)], "00:00-00:00", "15min", zone="UTC")), []),
    "ticks": (lambda: ticks(DAYS, each=600), []),
    "ticks on fixed hours": (lambda: ticks(DAYS, LUNCH, 300), ["--calendar", LUNCH, "--interval", "7min"]),
    "daily prices": (lambda: with_opens(daily(60)), []),
    "daily returns": (of_returns, []),
    "day first": (lambda: daily(60).assign(date=lambda d: pd.to_datetime(d["date"]).dt.strftime("%d/%m/%Y")), []),
}


def ingest(densfc, rows, name, *options, code=0):
    outputs = "-o", f"{name}.parquet", "--daily", f"{name}-daily.parquet"
    return densfc("ingest", save(rows), *options, *outputs, code=code)


def assert_as_full():
    assert_same_files("grown.parquet", "full.parquet")
    assert_same_files("grown-daily.parquet", "full-daily.parquet")


@pytest.mark.parametrize("overlap", ["none", "some rows", "all"])
@pytest.mark.parametrize("feed", FEEDS)
def test_rows_cut_anywhere_append_to_the_full_run_and_a_repeat_adds_nothing(densfc, feed, overlap):
    make, options = FEEDS[feed]
    rows = make()
    ingest(densfc, rows, "full", *options)
    first = len(rows) * 5 // 6
    later = np.sort(np.random.default_rng(len(feed)).choice(np.arange(first + 3, len(rows)), 2, replace=False))
    for start, stop in pairwise([0, first, first + 2, *later, len(rows)]):
        begin = {"none": start, "some rows": max(start - len(rows) // 40 - 1, 0), "all": 0}[overlap]
        assert "revises" not in ingest(densfc, rows[begin:stop], "grown", *options, "--append").err
    assert_as_full()
    for again in (rows[begin:], rows[first : later[0]]):
        ran = ingest(densfc, again, "grown", *options, "--append")
        assert "appended 0 new days" in ran.err and "revises" not in ran.err
        assert_as_full()


def test_earlier_days_can_be_added_too(densfc):
    rows = bars(DAYS[1:])
    ingest(densfc, rows, "full")
    ingest(densfc, rows[78 * 4 :], "grown")
    ingest(densfc, rows[: 78 * 4], "grown", "--append")
    assert_as_full()


@pytest.mark.parametrize("make", [lambda: bars(DAYS), lambda: with_opens(daily(60))])
@pytest.mark.parametrize("share", [0, 0.7])
def test_a_revised_price_is_told_and_taken(densfc, make, share):
    rows = make()
    ingest(densfc, rows[:-3], "grown")
    rows.loc[len(rows) * 4 // 5, "close"] *= 1.01
    ingest(densfc, rows, "full")
    before = Path("grown.parquet").read_bytes()
    ingest(densfc, rows[int(share * len(rows)) :], "grown", "--append", "--strict", code=1).refused("revises 1 ")
    assert Path("grown.parquet").read_bytes() == before
    assert "revises 1 " in ingest(densfc, rows[int(share * len(rows)) :], "grown", "--append").err
    assert_as_full()


def test_recent_prices_after_an_adjustment_are_not_joined_to_the_old_ones(densfc):
    rows = daily(60)
    ingest(densfc, rows[:50], "grown")
    adjusted = rows.assign(close=rows["close"] / 4)
    ingest(densfc, adjusted[40:], "grown", "--append", code=1).refused("0.25 times", "whole history")
    assert "revises 50 days" in ingest(densfc, adjusted, "grown", "--append").err


def test_changed_options_and_other_files_are_refused(densfc):
    rows = bars(DAYS[1:])
    ingest(densfc, rows[:-78], "grown", "--calendar", "XNYS")
    ingest(densfc, rows, "grown", "--append", code=1).refused("with --calendar XNYS", "with --calendar auto")
    ingest(densfc, rows, "grown", "--append", "--calendar", "XNYS", "--interval", "10min", code=1).refused("--interval")
    ingest(densfc, daily(), "grown", "--append", "--calendar", "XNYS", code=1).refused("both daily")
    densfc("ingest", "in.csv", "-o", "out.csv", "--append", code=2).refused("Parquet", code=2)
    densfc("ingest", "in.csv", "-o", save(rows, "own.parquet"), "--append", code=1).refused("metadata")


def test_a_panel_keeps_the_symbols_that_are_absent_or_bad(densfc):
    rows = {name: daily(40, seed=seed).assign(symbol=name) for seed, name in enumerate("ABCD")}
    ingest(densfc, pd.concat([rows[name][:30] for name in "ABC"]), "grown")
    new = [rows["D"], rows["C"][30:], rows["B"][30:].assign(close=-1.0)]
    assert "keeps 2 symbols as before: A, B" in ingest(densfc, pd.concat(new), "grown", "--append", code=3).err
    ingest(densfc, pd.concat([rows["A"][:30], rows["B"][:30], rows["C"], rows["D"]]), "full")
    assert_as_full()


def test_a_file_of_another_name_continues_a_symbol_only_if_told(densfc):
    rows = daily(40)
    densfc("ingest", save(rows[:30], "spy.csv"), "-o", "out.parquet")
    densfc("ingest", save(rows[30:], "today.csv"), "-o", "out.parquet", "--append", "--symbol", "spy")
    assert pd.read_parquet("out.parquet")["symbol"].tolist() == ["spy"] * 40
    assert "--symbol" in densfc("ingest", "today.csv", "-o", "out.parquet", "--append").err


@pytest.mark.parametrize("event", ["trade", "price:0.05"])
def test_durations_append_by_whole_days(densfc, event):
    rows = ticks(DAYS[:6], each=500)

    def add(part, name, code=0):
        return ingest(densfc, part, name, "--durations", f"{name}-d.parquet", "--event", event, "--append", code=code)

    add(rows, "full")
    add(rows[:1700], "grown")
    add(rows[1700:], "grown", code=1).refused("middle of 2024-02-22")
    add(rows[1500:], "grown")
    add(rows[700:2200], "grown")
    assert_as_full()
    assert_same_files("grown-d.parquet", "full-d.parquet")


def test_a_day_that_is_still_trading_is_marked_and_not_filled(densfc):
    rows = bars(DAYS[1:])
    assert "still be trading" in ingest(densfc, rows[:-2], "part", "--calendar", "XNYS").err
    assert len(pd.read_parquet("part.parquet")) == len(rows) - 2
    assert pd.read_parquet("part-daily.parquet")["complete"].tolist() == [True] * 24 + [False]
    densfc("ingest", "part.parquet", "-o", "part.csv", "--daily", "part-daily.csv")

    def origin(*arguments):
        densfc("forecast", *arguments, "--window", 20, "--latest", "-o", "f.csv")
        return pd.read_csv("f.csv")["origin"].item()

    for name in ("in.csv", "part.parquet", "part.csv", "part-daily.parquet", "part-daily.csv"):
        assert origin(name, "-m", "ewma") == DAYS[-2] and origin(name, "-m", "ewma", "--closed") == DAYS[-1]
        assert origin(name, "-m", "rcs", "--target", "volume") == DAYS[-2]
    assert origin("in.csv", "-m", "last-density", "--target", "intraday") == DAYS[-2]
