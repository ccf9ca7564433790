"""Several symbols, from one file or many."""

from pathlib import Path

import pandas as pd
import pytest
from market_files import bars, daily, ingest, log_returns, read_csv, same, save

FRAMES = {"AAA": daily(seed=1), "BBB": daily(20, seed=2)}


def panel(frames=FRAMES):
    return pd.concat(frame.assign(symbol=symbol) for symbol, frame in frames.items()).sort_values("date", kind="stable")


@pytest.mark.parametrize(
    "inputs", [["all.csv"], ["early.csv", "late.parquet"], ["each"], ["each/*"], ["each/AAA.csv", "each"]]
)
def test_each_symbol_gets_its_own_returns(densfc, inputs):
    Path("each").mkdir()
    save(FRAMES["AAA"], "each/AAA.csv")
    save(FRAMES["BBB"], "each/BBB.parquet")
    save(panel(), "all.csv")
    save(panel()[:25], "early.csv")
    save(panel()[20:], "late.parquet")
    table = read_csv(densfc("ingest", *inputs, "-o", "-").out)
    assert list(table["symbol"]) == ["AAA"] * 30 + ["BBB"] * 20
    same(table["return"], [value for frame in FRAMES.values() for value in log_returns(frame["close"])])


def test_a_bad_symbol_is_left_out_with_exit_3(densfc):
    _, days, err = ingest(densfc, panel(FRAMES | {"BAD": daily().assign(close=-1)}), code=3)
    assert set(days["symbol"]) == {"AAA", "BBB"} and "left out: in.csv, line 4" in err


def test_a_bad_file_is_left_out_with_exit_3(densfc):
    ran = densfc("ingest", save("", "empty.csv"), save(daily()), "-o", "-", code=3)
    assert len(read_csv(ran.out)) == 30 and "empty.csv is empty" in ran.err


def test_symbols_under_an_unknown_name_are_not_merged(densfc):
    name = save(panel().rename(columns={"symbol": "permno"}))
    densfc("ingest", name, code=1).refused("line 3", "--column symbol=permno")
    assert len(ingest(densfc, name, "--column", "symbol=permno")[1]) == 50


def test_two_files_of_one_name_are_refused(densfc):
    densfc("ingest", save(daily()), save(daily(), "in.parquet"), "-q", code=1).refused("in.csv and in.parquet")


def test_daily_rows_and_bars_share_only_the_daily_table(densfc):
    names = save(daily(), "a.csv"), save(bars(["2024-03-04", "2024-03-05"]), "b.csv")
    assert "write only --daily" in densfc("ingest", *names, "-o", "-", code=1).err
    assert len(read_csv(densfc("ingest", *names, "--daily", "-").out)) == 32


def test_both_spellings_of_an_accent_are_one_symbol(densfc):
    _, days, _ = ingest(densfc, daily().assign(symbol=["Nestl\u00e9", "Nestle\u0301"] * 15))
    assert list(days["symbol"]) == ["Nestl\u00e9"] * 30


@pytest.mark.parametrize("other", ["aaa", "AAA."])
def test_symbols_that_look_alike_get_a_warning(densfc, other):
    assert f"Warning: {other}: kept apart from 'AAA'" in ingest(densfc, daily().assign(symbol=["AAA", other] * 15))[2]


def test_a_name_in_a_guessed_code_page_gets_a_warning(densfc):
    _, days, err = ingest(densfc, save(daily().assign(symbol="Nestlé").to_csv(index=False).encode("cp1252")))
    assert set(days["symbol"]) == {"Nestlé"} and "Windows-1252" in err
