"""Ticks that are condensed batch by batch, and panels that overflow to disk, give what the whole rows give."""

import dataclasses
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from market_files import NEW_YORK, assert_same_files, bars, daily, save, ticks, weekdays

from densfc_cli.io.streaming import scanning
from densfc_cli.market.finding import find_series
from densfc_cli.market.options import InputOptions
from densfc_cli.market.rows import condensing

DAYS = weekdays("2024-03-07", 4)
LUNCH = "09:30-11:30,13:00-15:00"


@pytest.fixture
def in_small_batches(monkeypatch):
    def begin(size=1500):
        whole = scanning.batches_of

        def batches(*arguments):
            for batch in whole(*arguments):
                for start in range(0, batch.table.num_rows, size):
                    table = batch.table[start : start + size]
                    yield dataclasses.replace(batch, table=table, first_row=batch.first_row + start)

        monkeypatch.setattr(scanning, "batches_of", batches)
        monkeypatch.setattr(scanning, "MOST_ROWS_IN_MEMORY", 3 * size)
        monkeypatch.setattr(condensing, "WHOLE_ROWS", 700)

    return begin


def dense(hours="09:00-16:30", seed=0):
    return ticks(DAYS, hours, 9000, seed)


def jittered(rows):
    return rows.iloc[np.argsort(np.arange(len(rows)) + np.random.default_rng(0).uniform(0, 5, len(rows)))]


def spoilt(rows):
    rows.loc[[2999, 12000, 13501, 22222], "price"] *= [1.1, 0.5, 10, 1.03]
    rows.loc[9001, "price"] = 0  # before the open
    rows.loc[20000:20100, "volume"] = None
    return rows


STREAMS = {
    "exchange": (dense, ["--calendar", "XNYS"], True),
    "observed hours with a break": (lambda: dense(LUNCH), [], True),
    "odd bars": (lambda: dense(LUNCH), ["--calendar", "09:31-11:27,13:02-15:00", "--interval", "7min"], True),
    "round the clock": (lambda: dense("00:00-00:00"), ["--calendar", "fx", "--day-end", f"17:00 {NEW_YORK}"], True),
    "from a later day": (dense, ["--from", DAYS[2], "--calendar", "XNYS"], True),
    "newest first": (lambda: dense()[::-1], [], True),
    "late prints": (lambda: jittered(dense()), [], True),
    "bad ticks": (lambda: spoilt(dense()), ["--calendar", "XNYS"], True),
    "seconds": (lambda: bars(DAYS, step="2s", label="start"), ["--calendar", "XNYS"], True),
    "seconds with a duplicate": (lambda: bars(DAYS, step="2s").iloc[[*range(30000), *range(9000, 46800)]], [], False),
    "one venue after another": (lambda: pd.concat([dense(), dense(seed=1).assign(price=100.0)]), [], False),
}


def run(densfc, name, *options, code=0):
    outputs = "-o", f"{name}.parquet", "--daily", f"{name}-d.parquet", "--quality", f"{name}-q.parquet"
    return densfc("ingest", "in.parquet", *options, *outputs, code=code)


@pytest.mark.parametrize("stream", STREAMS)
def test_condensed_ticks_give_the_tables_of_every_tick(densfc, monkeypatch, in_small_batches, stream):
    make, options, stays_condensed = STREAMS[stream]
    save(make(), "in.parquet")
    monkeypatch.setattr(condensing, "WHOLE_ROWS", 10**9)
    run(densfc, "whole", *options)
    in_small_batches()
    passes = []
    read_buffers = scanning.Scan.buffers

    def recording(*arguments, **keywords):
        passes.append(read_buffers(*arguments, **keywords))
        return passes[-1]

    monkeypatch.setattr(scanning.Scan, "buffers", recording)
    run(densfc, "streamed", *options)
    assert passes[0]["in"].condenser.step is not None and len(passes) == 2 - stays_condensed
    assert_same_files("streamed.parquet", "whole.parquet")
    assert_same_files("streamed-d.parquet", "whole-d.parquet")
    whole, streamed = (
        pd.read_parquet(f"{name}-q.parquet").set_index("check")["count"] for name in ("whole", "streamed")
    )
    assert whole.index.tolist() == streamed.index.tolist()
    assert whole.filter(regex="bad_ticks|outside|empty").equals(streamed.filter(regex="bad_ticks|outside|empty"))


def test_what_is_held_grows_with_the_bars_and_not_with_the_ticks(tmp_path, in_small_batches):
    in_small_batches(20_000)
    row_counts = []
    for each in (10_000, 100_000):
        ticks(DAYS, each=each, resolution="1ms").to_parquet(tmp_path / "in.parquet")
        row_counts.append(find_series([tmp_path / "in.parquet"], InputOptions())[0].read(lambda rows, _: len(rows)))
    cells = 4 * 78
    # The first rows and the last minutes stay whole.
    first = 700
    last = 100_000 // 390 * 3
    assert max(row_counts) < first + 5 * cells + last  # a cell's two ends, its edge, its high and its low


def test_a_bad_price_among_condensed_ticks_is_found_at_its_row(densfc, in_small_batches):
    rows = dense()
    rows.loc[23456, "price"] = -1
    in_small_batches()
    densfc("ingest", save(rows, "in.parquet"), code=1).refused("row 23457", "price -1")


@pytest.mark.parametrize("kind", ["ticks", "daily"])
def test_a_panel_in_time_order_overflows_and_a_bad_cell_spoils_one_symbol(densfc, in_small_batches, kind):
    def make(seed):
        return dense(seed=seed) if kind == "ticks" else daily(3000, seed=seed)

    frames = [make(seed).assign(symbol=name) for seed, name in enumerate("ABC")]
    save(pd.concat([frames[0], frames[2]]), "in.parquet")
    run(densfc, "whole")
    time, price = frames[0].columns[:2]
    rows = pd.concat(frames).sort_values(time, kind="stable").astype({price: str}).reset_index(drop=True)
    rows.loc[rows.index[rows["symbol"] == "B"][2500], price] = "oops"
    save(rows, "in.parquet")
    in_small_batches()
    assert "'oops'" in run(densfc, "streamed", code=3).err
    for suffix in ("", "-d"):
        streamed, expected = (pd.read_parquet(f"{name}{suffix}.parquet") for name in ("streamed", "whole"))
        pd.testing.assert_frame_equal(streamed.sort_values("symbol", kind="stable", ignore_index=True), expected)


def test_files_of_one_symbol_are_joined_in_any_order(densfc):
    rows = bars(DAYS)
    densfc("ingest", save(rows, "X.csv"), "-o", "whole.parquet")
    parts = save(rows[200:], "a.csv"), save(rows[:200], "b.csv")
    densfc("ingest", *parts, "--symbol", "X", "--strict", "-o", "joined.parquet")
    assert_same_files("joined.parquet", "whole.parquet")


def test_a_file_for_each_day_gives_the_panel_and_a_bad_one_is_named(densfc):
    rows = pd.concat([daily(70, seed=seed).assign(symbol=name) for seed, name in enumerate("ABC")])
    densfc("ingest", save(rows), "-o", "whole.parquet")
    Path("days").mkdir()
    for date, day in rows.groupby("date"):
        save(day, f"days/{date}.csv")
    densfc("ingest", "days", "-o", "joined.parquet", "--strict")
    assert_same_files("joined.parquet", "whole.parquet")
    one, other = sorted(Path("days").iterdir())[41:43]
    one.write_text(one.read_text().replace(",B", ","))
    other.write_text(other.read_text().replace(",C\n", "x,C\n"))
    err = densfc("ingest", "days", "-o", "joined.parquet", code=3).err
    assert f"{one}, line 3: the symbol is missing" in err and f"{other}, line 4: " in err
    assert pd.read_parquet("joined.parquet")["symbol"].value_counts().to_dict() == {"A": 69, "B": 69}
