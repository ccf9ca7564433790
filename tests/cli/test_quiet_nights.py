"""A warning is of what is new or bears on tonight's forecast. Listings, delistings and accepted findings are notes."""

import re
import signal
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from market_files import daily, save, walk

DAYS = 400
LATEST = ("--latest", "-m", "ewma", "-q", "--jobs", 1)


def stock(symbol="A", seed=0):
    return daily(DAYS, "2021-01-04", seed).assign(symbol=symbol)


def date_of(age):
    return stock()["date"].iloc[-1 - age]


def moved(rows, age, factor, lasts=True):
    """With the price times `factor` from so many days before the end, or on that day alone."""
    day = len(rows) - 1 - age
    is_moved = rows.index >= day if lasts else rows.index == day
    return rows.assign(close=rows["close"] * np.where(is_moved, factor, 1))


def panel(*stocks):
    return save(pd.concat(stocks))


def written(text, name="accepted.csv"):
    Path(name).write_text(text)
    return name


def set_clock(monkeypatch, date):
    monkeypatch.setattr(time, "time_ns", lambda: pd.Timestamp(f"{date} 22:30").value)


@pytest.mark.parametrize(
    ("age", "factor", "lasts", "warns"),
    [
        (0, 0.8, True, True),
        (4, 0.8, True, True),
        (5, 0.8, True, False),
        (60, 0.5, True, True),
        (200, 0.5, True, False),
        (60, 0.7, False, True),
        (200, 0.7, False, False),
        (300, 100, True, True),
    ],
)
def test_latest_warns_of_what_is_new_or_distorts_the_forecast(densfc, age, factor, lasts, warns):
    name = save(moved(stock(), age, factor, lasts))
    assert (date_of(age) in densfc("forecast", name, *LATEST).err) == warns
    assert date_of(age) in densfc("forecast", name, "-m", "ewma", "-q").err


def test_a_split_bears_on_a_model_for_as_long_as_its_window_holds_it(densfc):
    name = save(moved(stock(), 200, 0.5))
    assert "split" in densfc("forecast", name, "--latest", "-m", "hs", "--window", 250, "-q").err
    assert densfc("forecast", name, "--latest", "-m", "hs", "--window", 150, "-q").err == ""


def test_a_record_hears_of_a_jump_once_even_after_missed_nights(densfc):
    rows = moved(stock(), 10, 0.8)
    update = (*LATEST, "--update", "-o", "record.parquet")
    assert densfc("forecast", save(rows[:-12]), *update).err == ""
    assert date_of(10) in densfc("forecast", save(rows[:-1]), *update).err
    assert densfc("forecast", save(rows), *update, "--strict").err == ""


def test_an_old_fallback_is_a_note_when_a_record_is_made_again(densfc, monkeypatch):
    rows = stock()
    rows.loc[100:160, "close"] = rows["close"][100]
    update = ("-m", "garch", "--window", 50, "--update", "-o", "record.parquet", "-q")
    assert "garch: " in densfc("forecast", save(rows[:-1]), *update, code=None).err
    monkeypatch.setattr("densfc_cli.backtest.fingerprint.__version__", "99")
    assert densfc("forecast", save(rows), *update, code=None).err == ""


def test_a_move_that_the_panel_shares_is_no_suspect_price(densfc):
    crash = [moved(stock("A"), 0, 0.8), moved(stock("B", 1), 0, 0.9), moved(stock("C", 2), 0, 0.88)]
    assert densfc("forecast", panel(*crash), *LATEST, "--strict").err == ""
    split = moved(stock("D", 3), 0, 0.45 * 1.08)
    [line] = densfc("forecast", panel(*crash, split), *LATEST).err.splitlines()
    assert line.startswith("Warning: D: ")
    assert "Warning: A: " in densfc("forecast", panel(crash[0], stock("B", 1), stock("C", 2)), *LATEST).err


def test_many_symbols_with_one_warning_take_one_line_and_one_row_accepts_it(densfc):
    name = panel(*(moved(stock(f"S{seed}", seed), 0, 100) for seed in range(8)), stock("OK", 9))
    [line] = densfc("forecast", name, *LATEST).err.splitlines()
    assert "8 symbols (S0, " in line
    [error] = densfc("forecast", name, *LATEST, "--strict", "-o", "f.csv", code=3).err.splitlines()
    assert "8 symbols" in error and list(pd.read_csv("f.csv")["symbol"]) == ["OK"]
    accepted = written("\n".join(re.search(r"under (\S+) as (\S+)", line).groups()))
    assert densfc("forecast", name, *LATEST, "--strict", "--accept", accepted).err == ""


def test_other_processes_and_a_resumed_run_reach_the_same_verdict(densfc, monkeypatch):
    crash = [moved(stock(name, seed), 1, 0.8) for seed, name in enumerate("ABCD")]
    name = panel(*crash, moved(stock("E", 5), 30, 0.5), stock("GONE", 6)[:-2], stock("NEW", 7)[-4:])
    arguments = ("forecast", name, "--latest", "-m", "ewma", "-o", "f.csv")
    serial = densfc(*arguments, "--jobs", 1).err
    assert re.findall(r"Warning: (\w+)", serial) == ["E", "GONE"]
    assert densfc(*arguments, "--jobs", 2).err == serial
    with monkeypatch.context() as patch:
        patch.setattr("densfc_cli.io.output.writing.Claim.stage", lambda *_: signal.raise_signal(signal.SIGINT))
        densfc(*arguments, "--jobs", 1, code=130)
    resuming, rest = densfc(*arguments, "--jobs", 1).err.split("\n", 1)
    assert resuming.startswith("Resuming: 7 of 7") and rest == serial


@pytest.mark.parametrize("report", ["report.csv", "report.parquet"])
def test_the_report_of_a_failed_strict_run_accepts_its_findings_and_no_others(densfc, report):
    rows = moved(moved(stock("-A"), 300, 0.8), 100, 0.8)
    densfc("ingest", save(rows), "--strict", "--quality", report, "-o", "days.csv", code=1)
    assert not Path("days.csv").exists()
    densfc("ingest", save(rows), "--strict", "--accept", report)
    for age in (0, 200):
        densfc("ingest", save(moved(rows, age, 0.8)), "--strict", "--accept", report, code=1).refused("3 returns")


@pytest.mark.parametrize("report", ["report.csv", "report.parquet"])
def test_an_empty_report_and_one_without_dates_serve_too(densfc, report):
    densfc("ingest", save(stock()), "--quality", report)
    densfc("ingest", save(stock()), "--accept", report, "--strict")
    weekly = save(stock()[::5])
    densfc("ingest", weekly, "--quality", report, "--strict", "-q", code=1).refused("7 days apart")
    densfc("ingest", weekly, "--accept", report, "--strict")


def test_a_symbol_that_fails_strict_in_a_panel_is_in_the_report(densfc):
    name = panel(stock(), moved(stock("B", 1), 9, 0.5))
    densfc("ingest", name, "--strict", "--quality", "report.csv", "-o", "days.csv", "--jobs", 1, code=3)
    assert pd.read_csv("report.csv")[["symbol", "check"]].to_numpy().tolist() == [["B", "splits"]]
    assert set(pd.read_csv("days.csv")["symbol"]) == {"A"}


def test_a_warning_of_no_one_symbol_fails_strict_after_the_report(densfc):
    actions = written("symbol,date,split\nZ,2021-03-01,2\n", "actions.csv")
    name = panel(stock(), stock("B", 1))
    densfc("ingest", name, "--actions", actions, "--strict", "--quality", "report.csv", "-o", "days.csv", code=1)
    assert Path("report.csv").exists() and not Path("days.csv").exists()


@pytest.mark.parametrize(
    ("text", "code"),
    [
        ("symbol,date\nA,2022-07-15\n", 0),
        ("Ticker;Datum;Why\na;15.07.2022;earnings\n", 0),
        ("symbol,first,last,check\nA,2022-07-01,2022-07-31,Jump\nB,2021-01-05,,\n", 0),
        ("symbol,date,first,last\nB,,2021-01-05,2021-02-01\nA,2022-07-15,,\n", 0),
        ("symbol,from,to\nA,06/30/2022,07/31/2022\n", 0),
        ("symbol,date,check\nA,2022-07-15,spikes\n", 1),
        ("symbol,date,check\nA,,jumps\n", 1),
        ("symbol,date\nA,2022-07-14\nB,2022-07-15\n", 1),
    ],
)
def test_rows_by_hand_accept_their_symbol_days_and_check(densfc, text, code):
    ran = densfc("forecast", save(moved(stock(), 0, 0.8)), *LATEST, "--strict", "--accept", written(text), code=code)
    assert ("A,2022-07-15,2022-07-15,jumps" in ran.err) == bool(code)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("symbol,why\nA,earnings\n", "symbol,date"),
        ("symbol,date\nB,2022-07-15\nA,\n", "line 3"),
        ("symbol,date\nB,2022-07-15\nA,soon\n", "line 3"),
        ("symbol,first,last\nA,2022-07-15,2022-07-01\n", "Swap"),
        ("symbol,first,last\nA,2022-07-15,2099-01-01\n", "yet to come"),
    ],
)
def test_a_row_that_is_unclear_or_would_hide_new_faults_is_refused(densfc, text, words):
    densfc("ingest", save(stock()), "--accept", written(text), code=1).refused("accepted.csv", words)


@pytest.mark.parametrize("days", [1, 2, 5])
def test_a_new_listing_is_a_note_unless_it_is_named_or_alone(densfc, days):
    listing = stock("NEW", 1)[-days:]
    name = panel(stock(), listing)
    ran = densfc("forecast", name, "--latest", "-m", "ewma", "--strict", "-o", "f.csv", "--jobs", 1)
    assert f"left out until it has {251 - days} more" in ran.err and list(pd.read_csv("f.csv")["symbol"]) == ["A"]
    assert "needs 250" in densfc("forecast", name, *LATEST, "--symbols", "A,NEW", code=3).err
    densfc("forecast", panel(listing, listing.assign(symbol="B")), *LATEST, code=1).refused("needs 250")


def test_a_listing_that_has_not_yet_moved_is_routine(densfc):
    assert densfc("forecast", panel(stock(), stock("NEW")[-3:].assign(close=10.0)), *LATEST, "--strict").err == ""


def test_a_symbol_of_the_record_that_lost_its_history_is_no_new_listing(densfc):
    update = (*LATEST, "--update", "-o", "record.parquet")
    densfc("forecast", panel(stock()[:-1], stock("B", 1)[:-1]), *update)
    assert "needs 250" in densfc("forecast", panel(stock(), stock("B", 1)[-5:]), *update, code=3).err


@pytest.mark.parametrize(("behind", "warns"), [(1, True), (5, True), (6, False)])
def test_a_symbol_that_has_stopped_is_never_current(densfc, behind, warns):
    name = panel(stock(), stock("GONE", 1)[:-behind])
    ran = densfc("forecast", name, *LATEST, "-o", "f.csv")
    assert ("GONE: has stopped" in ran.err) == warns and list(pd.read_csv("f.csv")["symbol"]) == ["A"]
    assert "without a current forecast: GONE" in densfc("forecast", name, "-m", "ewma", "--jobs", 1).out
    densfc("forecast", name, "-m", "ewma", "-o", "f.csv", "--jobs", 1)
    assert (pd.read_csv("f.csv")["symbol"] == "GONE").sum() == DAYS - behind - 250
    accepted = written(f"symbol,date\nGONE,{date_of(behind)}\n")
    assert densfc("forecast", name, *LATEST, "--strict", "--accept", accepted).err == ""


def test_a_record_hears_of_a_stop_once_and_max_age_then_fails_only_a_stale_panel(densfc, monkeypatch):
    update = (*LATEST, "--update", "--max-age", "4d", "--closed", "-o", "record.parquet")
    said = []
    for age in range(9, -1, -1):
        set_clock(monkeypatch, date_of(age))
        name = panel(stock()[: DAYS - age], stock("GONE", 1)[: DAYS - max(age, 8)])
        said.append(densfc("forecast", name, *update).err)
    assert [night for night, text in enumerate(said) if text] == [2]
    assert (pd.read_parquet("record.parquet")["symbol"] == "GONE").sum() == 2
    assert densfc("forecast", save(stock()), *update).err == ""
    set_clock(monkeypatch, "2022-08-01")
    densfc("forecast", panel(stock(), stock("GONE", 1)[:-8]), *update, code=1).refused("stale")


def test_holidays_and_weekends_of_other_markets_are_no_stop(densfc):
    coin = pd.DataFrame({"date": pd.date_range(end="2022-07-17", periods=DAYS).astype(str), "close": walk(DAYS, 3)})
    golden_week = stock("SHANGHAI", 1).drop(range(150, 155))
    others = (stock(), coin.assign(symbol="COIN"))
    assert densfc("forecast", panel(*others, golden_week[:-5]), *LATEST, "--strict", "-o", "f.csv").err == ""
    assert len(pd.read_csv("f.csv")) == 3
    assert "SHANGHAI: has stopped" in densfc("forecast", panel(*others, golden_week[:-6]), *LATEST).err


def test_most_of_a_panel_ending_on_one_day_stays_a_warning(densfc):
    name = panel(stock(), *(stock(f"S{seed}", seed)[:-30] for seed in range(1, 8)))
    [line] = densfc("forecast", name, *LATEST).err.splitlines()
    assert "7 symbols" in line and "has stopped" in line
