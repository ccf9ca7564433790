"""Opens, highs and lows on their way to the tables, from daily rows, bars and ticks; and volumes that are unknown."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from market_files import assert_same_files, bars, daily, save, ticks, weekdays
from ohlc_files import OHLC, daily_ohlc, ohlc_bars

from densfc_cli.market.rows import condensing

DAYS = weekdays("2024-04-08", 3)
HOURS = "--calendar", "09:30-16:00", "--label", "end", "--closed"
RANGE = ["open", "high", "low"]
FORMATS = Path(__file__).parents[1] / "formats"


def ingested(densfc, rows, *options):
    """The table of -o, the daily table, and the quality report's counts."""
    outputs = "-o", "out.parquet", "--daily", "days.parquet", "--quality", "quality.csv"
    densfc("ingest", save(rows, "in.parquet"), *options, *outputs)
    counts = pd.read_csv("quality.csv").set_index("check")["count"].to_dict()
    return pd.read_parquet("out.parquet"), pd.read_parquet("days.parquet"), counts


def by_day(rows):
    return rows.groupby(rows["timestamp"].dt.date)


def missing(column):
    return list(np.flatnonzero(column.isna()))


def test_daily_rows_keep_their_ranges_and_closes_alone_have_none(densfc):
    rows = daily_ohlc()
    _, days, counts = ingested(densfc, rows)
    np.testing.assert_array_equal(days[OHLC], rows[OHLC])
    assert counts == {}
    _, days, _ = ingested(densfc, daily())
    assert days[[*RANGE, "parkinson", "yang_zhang"]].isna().all(axis=None)


def test_daily_ranges_that_cannot_be_right_are_missing(densfc):
    rows = daily_ohlc()
    rows.loc[10, "high"] = rows["close"][10] - 0.01
    rows.loc[12, "low"] = 0
    rows.loc[14, "open"] = rows["high"][14] + 0.1
    rows.loc[16, "low"] = None
    rows.loc[18, "high"] = rows.loc[18, ["open", "close"]].max() * (1 - 1e-7)  # rounding
    for name in RANGE:
        rows.loc[20:25, name] = rows["close"]
    _, days, counts = ingested(densfc, rows, "--strict")
    assert missing(days["high"]) == missing(days["low"]) == [10, 12, 14, 16, *range(20, 26)]
    assert missing(days["open"]) == missing(days["overnight"])[1:] == [14, *range(20, 26)]
    assert days["high"][18] == rows.loc[18, ["open", "close"]].max()
    assert counts == {"impossible_ranges": 3, "flat_ranges": 6}


def test_a_last_close_outside_the_range_costs_only_the_open(densfc):
    rows = daily_ohlc()
    rows.loc[30:, OHLC] *= 1.05
    rows.loc[30, "open"] = rows["close"][29]
    _, days, _ = ingested(densfc, rows)
    assert missing(days["open"]) == [30] and missing(days["high"]) == []


def test_bars_give_their_own_extremes(densfc):
    rows = ohlc_bars(DAYS)
    table, days, _ = ingested(densfc, rows, *HOURS)
    np.testing.assert_array_equal(table["high"], rows["high"].to_numpy().reshape(-1, 5).max(axis=1))
    np.testing.assert_array_equal(days[RANGE], by_day(rows).agg({"open": "first", "high": "max", "low": "min"}))


def test_closes_and_ticks_give_those_of_their_prices(densfc):
    for rows, price in ((bars(DAYS), "close"), (ticks(DAYS, each=300), "price")):
        table, days, _ = ingested(densfc, rows, *HOURS)
        np.testing.assert_array_equal(days[RANGE], by_day(rows)[price].agg(["first", "max", "min"]))
        np.testing.assert_array_equal(table["high"].isna(), table["filled"])


@pytest.mark.parametrize(("name", "factor"), [("low", 0), ("high", 0.9), ("high", 10), ("low", np.nan)])
def test_a_bar_without_a_sound_range_leaves_its_day_without(densfc, name, factor):
    rows = ohlc_bars(DAYS)
    rows.loc[502, name] *= factor
    table, days, counts = ingested(densfc, rows, *HOURS)
    assert missing(table["high"]) == missing(table["low"]) == [100]
    assert missing(days["high"]) == missing(days["low"]) == [1]
    assert counts["impossible_ranges"] == 1


@pytest.mark.parametrize("kind", ["ticks", "bars"])
def test_condensed_rows_give_the_extremes_of_all_rows_but_bad_ticks(densfc, monkeypatch, kind):
    if kind == "ticks":
        rows = ticks(DAYS, each=9000)
        highs = lows = rows["price"].copy()
        highs[[5000, 20000]] = np.nan
        rows.loc[[5000, 20000], "price"] *= [1.5, 0.5]
    else:
        rows = ohlc_bars(DAYS, "5s")
        rows.loc[7000, "low"] = 0
        highs = rows["high"]
        lows = rows["low"]
    rows.loc[10000:10400, "volume"] = None
    whole, _, _ = ingested(densfc, rows, *HOURS)
    monkeypatch.setattr(condensing, "WHOLE_ROWS", 700)
    steps = []
    with_tallies = condensing._with_tallies
    monkeypatch.setattr(condensing, "_with_tallies", lambda *parts: steps.append(parts) or with_tallies(*parts))
    condensed, days, _ = ingested(densfc, rows, *HOURS)
    assert sum(len(kept) for _, _, kept in steps) < len(rows) / 2 and steps
    pd.testing.assert_frame_equal(condensed, whole, check_exact=True)
    expected = by_day(rows.assign(high=highs, low=lows)).agg({"high": "max", "low": "min"}).to_numpy()
    np.testing.assert_array_equal(days[["high", "low"]][::2], expected[::2])


@pytest.mark.parametrize("suffix", ["parquet", "csv"])
def test_reading_back_and_resampling_equal_a_full_run(densfc, suffix):
    rows = ohlc_bars(DAYS).drop(index=range(100, 120))
    rows.loc[502, "low"] = 0
    source = save(rows, "in.parquet")
    densfc("ingest", source, *HOURS, "-o", f"bars.{suffix}", "--daily", f"days.{suffix}")
    for interval in ("30min", "5min"):
        options = *HOURS, "--interval", interval
        densfc("ingest", source, *options, "-o", "full.parquet", "--daily", "full_days.parquet")
        densfc("ingest", f"bars.{suffix}", *options, "-o", "again.parquet", "--daily", "again_days.parquet")
        assert_same_files("again.parquet", "full.parquet")
        assert_same_files("again_days.parquet", "full_days.parquet")
    densfc("ingest", f"days.{suffix}", "-o", "again_days.parquet")
    assert_same_files("again_days.parquet", "full_days.parquet")


@pytest.mark.parametrize("overlap", [0, 2, 40])
@pytest.mark.parametrize("cut", [390, 502, 503, 601, 604])
def test_appending_within_a_bar_equals_a_full_run(densfc, cut, overlap):
    rows = ohlc_bars(DAYS[:2])
    rows.loc[502, "low"] = 0
    rows.loc[595:602, "volume"] = None
    ingested(densfc, rows, *HOURS)
    outputs = "--append", "-o", "grown.parquet", "--daily", "grown_days.parquet"
    densfc("ingest", save(rows[:cut], "in.parquet"), *HOURS[:-1], *outputs)
    densfc("ingest", save(rows[cut - overlap :], "in.parquet"), *HOURS, *outputs)
    assert_same_files("grown.parquet", "out.parquet")
    assert_same_files("grown_days.parquet", "days.parquet")


def test_a_stored_range_stays_only_with_its_close(densfc):
    rows = daily_ohlc()
    densfc("ingest", save(rows), "-o", "days.parquet")
    closes = rows[["date", "close"]][-5:].copy()
    closes.loc[59, "close"] *= 1.001
    densfc("ingest", save(closes), "--append", "-o", "days.parquet")
    assert missing(pd.read_parquet("days.parquet")["high"]) == [59]


@pytest.mark.parametrize("version", ["1", "2"])
@pytest.mark.parametrize("options", [(), ("--interval", "60min")])
def test_bars_of_earlier_formats_have_no_ranges(densfc, version, options):
    densfc("ingest", FORMATS / version / "bars.parquet", *options, "-o", "bars.parquet", "--daily", "days.parquet")
    assert pd.read_parquet("bars.parquet")[["high", "low"]].isna().all(axis=None)
    assert pd.read_parquet("days.parquet")[["high", "low", "parkinson"]].isna().all(axis=None)


def test_bars_of_an_earlier_format_gain_ranges_on_new_days_only(densfc):
    shutil.copy(FORMATS / "2" / "bars.parquet", "bars.parquet")
    new = ticks(["2025-01-02"]).assign(symbol="SIM-TICKS")
    new["timestamp"] = new["timestamp"].dt.tz_localize("America/New_York")
    options = "--calendar", "XNYS", "--interval", "30min", "--append"
    densfc("ingest", save(new), *options, "-o", "bars.parquet")
    densfc("ingest", "bars.parquet", "--daily", "days.parquet")
    np.testing.assert_array_equal(pd.read_parquet("days.parquet")["high"], [np.nan] * 3 + [new["price"].max()])


def test_a_volume_is_null_where_none_of_its_rows_has_one(densfc):
    rows = bars(DAYS, step="1min")
    rows.loc[[*range(5), 7, *range(390, 780)], "volume"] = None
    rows = rows.drop(index=[*range(20, 25), *range(500, 505)])
    table, days, _ = ingested(densfc, rows, *HOURS)
    assert missing(table["volume"]) == [0, *range(78, 156)]
    assert table["volume"][4] == 0
    np.testing.assert_array_equal(days["volume"], by_day(rows)["volume"].sum(min_count=1))
