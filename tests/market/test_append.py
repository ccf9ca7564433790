"""`ingest --append` gives the tables of one run on all the rows."""

from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from market_files import NEW_YORK, assert_same_files, bars, daily, save, ticks, walk, weekdays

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


def test_changed_options_and_other_files_are_refused(densfc):
    rows = bars(DAYS[1:])
    ingest(densfc, rows[:-78], "grown", "--calendar", "XNYS")
    ingest(densfc, rows, "grown", "--append", code=1).refused("with --calendar XNYS", "with --calendar auto")
    ingest(densfc, rows, "grown", "--append", "--calendar", "XNYS", "--interval", "10min", code=1).refused("--interval")
    ingest(densfc, daily(), "grown", "--append", "--calendar", "XNYS", code=1).refused("holds daily rows", "from bars")
    densfc("ingest", "in.csv", "-o", "out.csv", "--append", code=2).refused("Parquet", code=2)
    densfc("ingest", "in.csv", "-o", save(rows, "foreign.parquet"), "--append", code=1).refused("metadata")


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


def fx(label):
    stamps = pd.date_range("2024-04-04 17:00", "2024-05-10 17:00", freq="15min", tz=NEW_YORK)
    later = stamps + pd.Timedelta(hours=7)
    stamps = stamps[later.day_of_week < 5] + pd.Timedelta(minutes=15 * (label == "end"))
    return pd.DataFrame({"timestamp": stamps.tz_convert("UTC"), "close": walk(len(stamps))})


@pytest.mark.parametrize("label", ["start", "end"])
@pytest.mark.parametrize("overlap", [False, True])
def test_a_first_file_too_short_to_show_the_hours_does_not_settle_them(densfc, label, overlap):
    rows = fx(label)
    ingest(densfc, rows, "full")
    assert "exchange hours" in ingest(densfc, rows[:60], "grown").err
    for start, stop in pairwise([60, 700, 900, len(rows)]):
        ingest(densfc, rows[0 if overlap else start : stop], "grown", "--append")
    assert_as_full()


def test_a_first_file_that_stops_at_noon_does_not_put_the_night_there(densfc):
    rows = bars(DAYS[:3], "18:00-17:00")
    ingest(densfc, rows, "full")
    ingest(densfc, rows[:200], "grown")
    ingest(densfc, rows[200:], "grown", "--append")
    assert_as_full()


def test_ticks_that_showed_other_hours_at_first_are_refused(densfc):
    rows = ticks(weekdays("2024-04-01", 4), "00:00-00:00")
    ingest(densfc, rows[:900], "grown")
    ingest(densfc, rows[900:], "grown", "--append", code=1).refused("whole history", "--calendar")
    ingest(densfc, rows, "grown", "--append")
    ingest(densfc, rows, "full")
    assert_as_full()


@pytest.mark.parametrize("options", [[], ["--calendar", "XNYS"]])
def test_an_unfinished_day_is_not_closed_in_silence(densfc, options):
    rows = bars(DAYS[1:])
    ingest(densfc, rows[:-128], "grown", *options)
    for others in (["--to", DAYS[3]], ["--closed"]):
        ingest(densfc, rows[:400], "grown", *options, "--append", *others)
        assert not pd.read_parquet("grown-daily.parquet")["complete"].iloc[-1]
    ingest(densfc, rows[-78:], "grown", *options, "--append", "--strict", code=1).refused("does not continue it")


def test_a_missed_night_fails_a_strict_run_and_an_old_fault_does_not(densfc):
    rows = bars(DAYS[1:])
    options = ("--calendar", "XNYS", "--append")
    rows.loc[500, "close"] *= 0.9
    assert "Warning" in ingest(densfc, rows[:-234], "grown", *options).err
    ingest(densfc, rows[-234:-156], "grown", *options, "--strict")
    ingest(densfc, rows[-78:], "grown", *options, "--strict", code=1).refused("no data on 1 trading day")


def test_a_bad_tick_just_after_the_open_is_judged_by_the_stored_days(densfc):
    rows = ticks(DAYS, each=600)
    rows.loc[len(rows) - 595, "price"] *= 1.1
    ingest(densfc, rows, "full")
    ingest(densfc, rows[:-600], "grown")
    assert "1 bad tick" in ingest(densfc, rows[-600:], "grown", "--append").err


@pytest.mark.parametrize("rows", [slice(49, None), slice(None, 30)])
def test_rescaled_prices_are_refused_on_one_close_or_before_stored_rows(densfc, rows):
    prices = daily(60)
    ingest(densfc, prices[10:50], "grown")
    ingest(densfc, prices.assign(close=prices["close"] * 0.8)[rows], "grown", "--append", code=1).refused("0.8 times")


def test_what_the_input_lacks_is_kept(densfc):
    rows = bars(DAYS)
    ingest(densfc, rows, "full")
    ingest(densfc, rows, "grown")
    ingest(densfc, rows[-200:].drop(rows.index[-60:-30]).drop(columns="volume"), "grown", "--append", "--strict")
    assert_as_full()


@pytest.mark.parametrize(
    ("stored", "new", "words"),
    [
        (lambda: bars(DAYS), lambda: daily(1, "2024-03-26"), "holds daily rows"),
        (lambda: bars(DAYS), lambda: ticks(["2024-03-26"]), "holds ticks"),
        (lambda: daily(), lambda: bars(["2024-03-26"]), "holds bars"),
        (of_returns, lambda: of_returns()[-8:].assign(**{"return": lambda d: 100 * d["return"]}), "same unit"),
    ],
)
def test_rows_of_another_kind_are_refused(densfc, stored, new, words):
    ingest(densfc, stored(), "grown")
    ingest(densfc, new(), "grown", "--append", code=1).refused(words)


def test_an_output_that_was_left_out_one_night_is_not_left_with_a_hole(densfc):
    rows = ticks(DAYS[:4], each=300).assign(symbol="A")
    ingest(densfc, rows[:600], "grown", "--durations", "d.parquet")
    ingest(densfc, rows[600:900], "grown", "--append")
    ingest(densfc, rows[900:], "grown", "--append", "--durations", "d.parquet", code=1).refused("lacks 2024-02-21")
    ran = densfc("ingest", save(rows.assign(symbol="B")), "-o", "grown.parquet", "--daily", "new.parquet", "--append")
    assert "new.parquet lacks A" in ran.err
