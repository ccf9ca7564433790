"""Rows for closed days are no days, with or without a calendar; and a calendar's missing days are reported."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest

from tests.market_files import assert_same_files, daily, ingest, log_returns, save, walk

HOLIDAYS_2023 = ["01-02", "01-16", "02-20", "04-07", "05-29", "06-19", "07-04", "09-04", "11-23", "12-25"]
XNYS_HOLIDAYS = [f"2023-{day}" for day in HOLIDAYS_2023] + ["2024-01-01", "2024-01-15", "2024-02-19", "2024-03-29"]


def traded(count=300, week="Mon Tue Wed Thu Fri", holidays=(), first="2023-01-03", seed=0):
    dates = pd.bdate_range(first, periods=count, freq="C", weekmask=week, holidays=list(holidays))
    rng = np.random.default_rng(seed)
    close = walk(count, seed, 0.01)
    open_ = (close * rng.uniform(0.995, 1.005, count)).round(4)
    high = np.maximum(open_, close) + 0.25
    low = np.minimum(open_, close) - 0.25
    volume = rng.integers(500, 2000, count) * 100.0
    return pd.DataFrame({"date": dates, "open": open_, "high": high, "low": low, "close": close, "volume": volume})


def closes(*arguments, **options):
    return traded(*arguments, **options)[["date", "close"]]


def padded(rows, how="repeated", freq="D", after=0):
    dates = pd.date_range(rows["date"].iloc[0], rows["date"].iloc[-1] + pd.Timedelta(days=after), freq=freq)
    filled = rows.set_index("date").reindex(dates.rename("date")).ffill().reset_index()
    is_added = ~filled["date"].isin(rows["date"])
    if how == "flat":
        for name in filled.columns.intersection(["open", "high", "low"]):
            filled.loc[is_added, name] = filled["close"]
    if how != "repeated" and "volume" in filled:
        filled.loc[is_added, "volume"] = 0
    return filled


def written(densfc, rows, output, *options):
    return densfc("ingest", save(rows), "--symbol", "X", "-o", output, *options).err


def assert_reads_as(densfc, rows, clean, *options):
    written(densfc, clean, "clean.parquet", *options)
    err = written(densfc, rows, "got.parquet", *options, "--strict")
    assert_same_files("got.parquet", "clean.parquet")
    return err


@pytest.mark.parametrize(
    "week", ["Mon Tue Wed Thu Fri", "Sun Mon Tue Wed Thu", "Sat Sun Mon Tue Wed", "Mon Tue Wed Thu Fri Sat"]
)
def test_any_weekend_is_dropped_and_a_true_unchanged_close_is_kept(densfc, week):
    rows = closes(week=week)
    rows.loc[[40, 200], "close"] = rows.loc[[39, 199], "close"].to_numpy()
    assert "rows of padding" in assert_reads_as(densfc, padded(rows), rows)
    assert len(pd.read_parquet("got.parquet")) == len(rows)


def test_zero_returns_on_weekends_are_dropped_and_reported(densfc):
    rows = closes(100).assign(close=lambda rows: log_returns(rows["close"]))[1:].rename(columns={"close": "ret"})
    filled = rows.set_index("date").asfreq("D", fill_value=0).reset_index()
    assert_reads_as(densfc, filled, rows)
    densfc("ingest", save(filled), "--quality", "quality.csv")
    finding = pd.read_csv("quality.csv").set_index("check").loc["padding"]
    assert (finding["count"], finding["action"]) == (len(filled) - len(rows), "dropped")


def test_padding_at_either_end_changes_no_forecast(densfc):
    rows = closes(300, first="2023-01-09")
    before = pd.DataFrame({"date": pd.to_datetime(["2023-01-07", "2023-01-08"]), "close": 99.0})
    filled = pd.concat([before, padded(rows, after=2)])
    assert_reads_as(densfc, filled, rows)
    forecasts = [densfc("forecast", save(table), "-m", "hs", "--latest", "-o", "-").out for table in (filled, rows)]
    assert forecasts[0] == forecasts[1] and "2024-03-04" in forecasts[0]


@pytest.mark.parametrize("how", ["repeated", "flat", "no volume"])
@pytest.mark.parametrize("freq", ["D", "B"])
def test_holidays_show_by_their_lack_of_trades(densfc, how, freq):
    rows = traded(holidays=XNYS_HOLIDAYS)
    rows.loc[50, ["close", "high", "low"]] = rows["close"][49] + np.array([0, 3, -3])
    assert_reads_as(densfc, padded(rows, how, freq), rows)
    if how != "no volume":
        rows = rows.drop(columns="volume")
        assert_reads_as(densfc, padded(rows, how, freq), rows)


def test_holidays_among_closes_get_a_warning_whose_fix_works(densfc):
    rows = closes(holidays=XNYS_HOLIDAYS)
    _, days, err = ingest(densfc, padded(rows))
    assert not days["date"].isin(["2023-12-25", "2024-01-01"]).any()
    assert len(days) == len(rows) + 10
    assert "Warning: in: 10 days without a move, first 2023-01-16" in err and "--calendar" in err
    assert_reads_as(densfc, padded(rows), rows, "--calendar", "XNYS")


def thin(rows, share, seed):
    return padded(rows[np.random.default_rng(seed).random(len(rows)) > share], "flat", "B")


def pegged(rows):
    return rows.assign(close=7.8 + 0.001 * (np.arange(len(rows)) // 37 % 2))


def coarse(rows):
    return rows.assign(close=rows["close"].round())


ALL_WEEK = "Mon Tue Wed Thu Fri Sat Sun"
TRUE_DAYS = {
    "thin": lambda: thin(traded(240), 0.3, 0),
    "thin closes": lambda: thin(closes(240), 0.5, 1),
    "pegged": lambda: pegged(closes()),
    "pegged all week": lambda: pegged(closes(week=ALL_WEEK)),
    "coarse all week": lambda: coarse(closes(400, week=ALL_WEEK)),
    "coarse": lambda: coarse(closes()),
    "an outage in a market of seven days": lambda: padded(traded(week=ALL_WEEK).drop([100, 101]), "flat"),
    "a day without trades": lambda: padded(traded(holidays=["2023-03-08"]), "flat", "B").drop([9, 34]),
}


@pytest.mark.parametrize("kind", TRUE_DAYS)
def test_true_days_without_a_move_stay(densfc, kind):
    rows = TRUE_DAYS[kind]()
    _, days, err = ingest(densfc, rows)
    assert len(days) == len(rows) and "padd" not in err


def test_a_new_weekend_is_learnt_and_no_later_row_changes_an_earlier_day(densfc):
    gulf = closes(200, week="Sun Mon Tue Wed Thu")
    rows = padded(pd.concat([gulf, closes(200, first="2023-10-16", seed=1)]))
    days = ingest(densfc, rows)[1]
    assert (pd.to_datetime(days["date"][-140:]).dt.day_of_week < 5).all()
    for cut in (28, 290, 320):
        early = ingest(densfc, rows[:cut])[1]
        assert list(early["date"]) == list(days["date"][: len(early)])


@pytest.mark.parametrize("make", [closes, traded])
@pytest.mark.parametrize("options", [(), ("--calendar", "XNYS")])
def test_appending_row_by_row_equals_a_full_run(densfc, make, options):
    rows = padded(make(38, holidays=XNYS_HOLIDAYS), "flat", after=1)
    written(densfc, rows, "whole.parquet", *options)
    for start, stop in zip(cuts := [0, 5, 6, 13, 14, 20, 32, 33, 34, 48, 49], [*cuts[1:], None], strict=True):
        written(densfc, rows[start:stop], "grown.parquet", *options, "--append", "--strict")
    assert_same_files("grown.parquet", "whole.parquet")


@pytest.mark.parametrize("start", [0, -1])
def test_stored_padding_is_dropped_by_the_next_append_with_a_warning(densfc, start):
    rows = padded(closes())
    written(densfc, rows, "whole.parquet")
    # The calendar keeps the padding, as version 0.2.0 did, and the metadata is that of a run without it.
    written(densfc, rows[:-1], "kept.parquet", "--calendar", "24h")
    written(densfc, rows[:-1], "grown.parquet")
    metadata = dict(pq.read_metadata("grown.parquet").metadata)
    metadata.pop(b"ARROW:schema", None)
    pq.write_table(pq.read_table("kept.parquet").replace_schema_metadata(metadata), "grown.parquet")
    err = written(densfc, rows[start:], "grown.parquet", "--append")
    assert "grown.parquet held 120 rows of padding" in err and err.count("Warning") == 1
    assert_same_files("grown.parquet", "whole.parquet")


@pytest.mark.parametrize(("calendar", "warns"), [("XNYS", True), ("24h", True), ("fx", False)])
def test_a_missing_day_is_reported(densfc, calendar, warns):
    rows = closes(20, first="2023-03-01", week=ALL_WEEK if calendar == "24h" else "Mon Tue Wed Thu Fri")
    rows = rows[rows["date"] != "2023-03-08"]
    for options in ((), ("--from", "2023-03-09")):
        err = ingest(densfc, rows, "--calendar", calendar, *options)[2]
        assert "no data on 1 trading day, first 2023-03-08; the next return spans each, and counts as one day's" in err
        assert ("Warning" in err) == warns


def test_a_missing_day_at_a_join_warns_once_and_the_table_remembers_it_without_pandas(densfc):
    rows = closes(25, first="2023-03-01")
    options = ("grown.parquet", "--calendar", "XNYS", "--append")
    written(densfc, rows[:10], *options)
    assert "Warning: X: no data on 1 trading day, first 2023-03-15" in written(densfc, rows[11:12], *options)
    written(densfc, rows[12:], *options, "--strict")
    program = (
        "import sys; from densfc_cli.cli.main import run; "
        "run(['forecast', 'grown.parquet', '-m', 'hs', '--window', '20', '--latest']); "
        "sys.exit('exchange_calendars' in sys.modules)"
    )
    ran = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=False)
    assert ran.returncode == 0 and "X: no data on 1 trading day, first 2023-03-15" in ran.stderr


def test_a_move_on_a_closed_day_is_kept_with_a_warning(densfc):
    rows = daily(10, first="2024-03-25")
    _, days, err = ingest(densfc, rows, "--calendar", "XNYS")
    assert len(days) == 10 and "Warning: in: the price moves on 1 day on which the calendar is closed" in err


def test_a_stuck_feed_is_no_holiday_in_silence(densfc):
    rows = padded(traded(200).drop(range(150, 156)), freq="B")
    assert "a stuck feed looks the same" in ingest(densfc, rows)[2]
    assert len(ingest(densfc, rows, "--calendar", "fx")[1]) == 200
