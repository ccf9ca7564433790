"""--closing-auction, on ticks whose auctions are planted."""

from pathlib import Path

import pandas as pd
import pytest
from market_files import assert_same_files, bars, ingest, same, save, ticks

OPTIONS = ("--calendar", "XNYS", "--closing-auction")
CLOSES = {"2023-11-22": "16:00", "2023-11-24": "13:00", "2023-11-27": "16:00"}  # the second is a half day
# Seconds after the close, price and volume. The auction is two fills at 100.25.
AFTER = [(5, 100.1, 200), (62, 100.25, 50_000), (62, 100.25, 40_000), (70, 100.3, 6_000), (400, 99.5, 120_000)]


def tape(after=AFTER):
    parts = []
    for seed, (date, close) in enumerate(CLOSES.items()):
        trades = ticks([date], f"09:30-{close}", each=600, seed=seed)
        prints = pd.DataFrame([*after, (3000, 99.0, 900_000)], columns=trades.columns)
        stamps = pd.Timestamp(f"{date} {close}") + pd.to_timedelta(prints["timestamp"], "s")
        parts += [trades, prints.assign(timestamp=stamps)]
    return pd.concat(parts, ignore_index=True)


def test_the_auction_closes_the_day_and_its_last_bar_and_is_no_trade(densfc):
    plain_bars, plain_days, _ = ingest(densfc, tape(), "--calendar", "XNYS", "--durations", "plain.parquet")
    table, days, err = ingest(densfc, tape(), *OPTIONS, "--durations", "durations.parquet", "--strict")
    assert list(days["close"]) == [100.25] * 3 and list(days["bars"]) == [78, 42, 78]
    same(days["volume"], plain_days["volume"] + 90_000)
    assert list(table.index[table["price"] != plain_bars["price"]]) == [77, 119, 197]
    assert "closed 3 days on the auction's print, 2023-11-27 on 90,000 at 100.25, 62 s after the close" in err
    pd.testing.assert_frame_equal(days[["trades", "mean_duration"]], plain_days[["trades", "mean_duration"]])
    assert_same_files("plain.parquet", "durations.parquet")
    stored = Path("out.parquet").rename("bars.parquet")
    assert list(ingest(densfc, stored, *OPTIONS, "--interval", "30min")[1]["close"]) == [100.25] * 3


def test_an_auction_on_the_stroke_of_the_close_outlasts_the_ticks_of_its_stamp(densfc):
    _, days, _ = ingest(densfc, tape([(0, 100.25, 90_000), (0, 100.1, 100), (3, 100.2, 100)]), *OPTIONS)
    assert list(days["close"]) == [100.25] * 3


def test_from_starts_at_the_auction_before(densfc):
    _, days, err = ingest(densfc, tape(), *OPTIONS, "--from", "2023-11-27")
    same(days["return"], [0])
    assert "closed 1 day on" in err


def test_a_day_without_a_large_print_keeps_its_last_trade_with_a_warning(densfc):
    raw = tape(AFTER[:1])
    _, days, err = ingest(densfc, raw, *OPTIONS)
    same(days["close"], ingest(densfc, raw, "--calendar", "XNYS")[1]["close"])
    assert "Warning: in: no print of 10 median trades follows the close within 15 minutes on 3 days" in err


def test_a_print_far_from_the_last_trade_gets_a_warning(densfc):
    assert "over 2% from the last trade on 3 days" in ingest(densfc, tape([(60, 104.0, 90_000)]), *OPTIONS)[2]


def test_an_input_that_cannot_tell_is_refused(densfc):
    densfc("ingest", save(bars(["2023-11-22"])), *OPTIONS, code=1).refused("holds bars")
    densfc("ingest", save(tape().drop(columns="volume")), *OPTIONS, code=1).refused("--column volume=")
    densfc("ingest", save(tape()), "--closing-auction", code=1).refused("--calendar XNYS")


def test_closes_that_are_made_already_get_a_warning(densfc):
    for made_with, warns in ((OPTIONS, False), (OPTIONS[:2], True)):
        densfc("ingest", save(tape(AFTER[:1])), *made_with, "-o", "bars.parquet", "--daily", "days.parquet")
        for name in ("bars.parquet", "days.parquet"):
            assert ("--closing-auction needs ticks" in densfc("ingest", name, *OPTIONS).err) == warns


def run(densfc, raw, name, code=0):
    outputs = ("-o", f"{name}.parquet", "--daily", f"{name}_days.parquet")
    return densfc("ingest", save(raw), *OPTIONS, "--symbol", "S", "--append", *outputs, code=code)


@pytest.mark.parametrize("overlap", ["0s", "30s", "10min"])
@pytest.mark.parametrize("cut", ["12:57:00", "13:00:30", "13:01:05", "20:00:00"])
def test_appending_equals_one_run(densfc, cut, overlap):
    raw = tape()
    stamp = pd.Timestamp(f"2023-11-24 {cut}")
    run(densfc, raw, "whole")
    run(densfc, raw[raw["timestamp"] <= stamp], "parts")
    assert "Warning" not in run(densfc, raw[raw["timestamp"] > stamp - pd.Timedelta(overlap)], "parts").err
    assert_same_files("whole.parquet", "parts.parquet")
    assert_same_files("whole_days.parquet", "parts_days.parquet")


def test_a_far_larger_print_after_the_stored_one_asks_for_the_day_again(densfc):
    raw = tape([(5, 100.1, 9_000), *AFTER[1:]])
    run(densfc, raw, "whole")
    run(densfc, raw[raw["timestamp"] < "2023-11-24 13:00:30"], "parts")
    run(densfc, raw[raw["timestamp"] > "2023-11-24 13:00:30"], "parts", code=1).refused("start of that day")
    run(densfc, raw[raw["timestamp"] > "2023-11-24"], "parts")
    assert_same_files("whole.parquet", "parts.parquet")
    assert_same_files("whole_days.parquet", "parts_days.parquet")


def test_ibm_closes_on_its_auctions(densfc, reference):
    _, days, _ = ingest(densfc, reference / "data/ticks/ibm_2013-10.parquet", *OPTIONS)
    assert list(days["close"]) == [182.01, 178.72, 181.32, 184.77, 186.16]
