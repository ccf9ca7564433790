"""A date and a column for each ticker is a panel, and a file of one asset is none."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from densfc_cli.core.errors import InputError, OptionError
from densfc_cli.core.symbol_choice import SymbolChoice
from densfc_cli.io.streaming import scanning
from tests.reading import use_tiny_batches

DAYS = 60


def prices(names, days=DAYS, levels=None):
    """Independent random walks that move 1% a day."""
    moves = np.random.default_rng(5).normal(0, 0.01, (days, len(names)))
    levels = levels or 40 * np.arange(1, len(names) + 1)
    dates = pd.bdate_range("2023-01-16", periods=days, name="Date")
    return pd.DataFrame((levels * np.exp(moves.cumsum(axis=0))).round(4), dates, names)


def returns(names):
    return (100 * np.log(prices(names, DAYS + 1)).diff().dropna()).round(4)


def ragged():
    table = prices(["AAA", "BBB", "CCC"])
    table.iloc[:25, 1] = np.nan
    table.iloc[40:, 2] = np.nan
    return table


def ingested(densfc, *arguments, column="close", code=0):
    ran = densfc("ingest", *arguments, "-o", "out.csv", code=code)
    days = pd.read_csv("out.csv", parse_dates=["date"], keep_default_na=False, na_values=[""])
    return days.pivot(index="date", columns="symbol", values=column), ran


def assert_holds(found, table):
    assert sorted(found.columns) == sorted(table.columns)
    assert list(found.index) == list(table.index)
    np.testing.assert_allclose(found[table.columns], table, rtol=1e-12)


@pytest.mark.parametrize(
    "form", ["csv", "unnamed index", "newest first", "parquet", "workbook", "tiny batches", "two files"]
)
def test_each_column_is_a_symbol_from_its_first_price_to_its_last(densfc, monkeypatch, form):
    table = ragged()
    files = ["w.csv"]
    if form == "parquet":
        files = ["w.parquet"]
        table.rename_axis(None).to_parquet("w.parquet")
    elif form == "workbook":
        files = ["w.xlsx"]
        table.to_excel("w.xlsx")
    elif form == "two files":
        files = ["w.csv", "later.csv"]
        table[:20].to_csv("w.csv")
        table[20:].to_csv("later.csv")
    else:
        written = table[::-1] if form == "newest first" else table
        written.rename_axis(None if form == "unnamed index" else "Date").to_csv("w.csv")
    if form == "tiny batches":
        use_tiny_batches(monkeypatch)
        monkeypatch.setattr(scanning, "MOST_ROWS_IN_MEMORY", 50)
    found, ran = ingested(densfc, *files, "--strict")
    assert_holds(found, table)
    assert "dropped" not in ran.err


@pytest.mark.parametrize(
    "names",
    [
        ["C", "H", "L", "O"],
        ["AAPL", "C", "H", "L", "O", "V", "T"],
        ["LOW", "OPEN"],
        ["R", "MSFT"],
        ["AAPL", "RET", "MSFT"],
        ["DT", "TS", "HR", "MS", "SYM", "AAPL"],
        ["Apple", "Microsoft"],
    ],
    ids=" ".join,
)
@pytest.mark.parametrize("role", ["price", "return"])
def test_tickers_are_not_taken_for_roles(densfc, names, role):
    if role == "return" and names == ["R", "MSFT"]:
        names = [*names, "AAPL"]  # one other column does not show that R is no return
    table = prices(names) if role == "price" else returns(names)
    table.to_csv("w.csv")
    found, _ = ingested(densfc, "w.csv", column="close" if role == "price" else "return")
    assert_holds(found, table)


@pytest.mark.parametrize("names", [["O", "H", "L", "C"], ["Ford", "Fiat", "Audi", "Seat"]])
def test_four_assets_whose_levels_enclose_each_other_are_no_bars(densfc, names):
    table = prices(names, levels=[115, 140, 100, 120])
    table.to_csv("w.csv")
    assert_holds(ingested(densfc, "w.csv")[0], table)


@pytest.mark.parametrize("cut", [20, 45, DAYS - 1])
def test_appending_equals_one_run(densfc, cut):
    table = ragged()
    table.to_csv("all.csv")
    table[:cut].to_csv("old.csv")
    table[cut:].to_csv("new.csv")
    densfc("ingest", "all.csv", "-o", "whole.parquet")
    densfc("ingest", "old.csv", "-o", "grown.parquet")
    densfc("ingest", "new.csv", "--append", "-o", "grown.parquet")
    whole, grown = (
        pd.read_parquet(name).astype({"symbol": str}).sort_values(["symbol", "date"], ignore_index=True)
        for name in ("whole.parquet", "grown.parquet")
    )
    pd.testing.assert_frame_equal(grown, whole)


@pytest.mark.parametrize(
    "command",
    [
        ["forecast", "-m", "hs", "--window", "30"],
        ["forecast", "-m", "hs", "--window", "30", "--symbols", "BBB"],
        ["hurst"],
    ],
    ids=" ".join,
)
def test_a_wide_table_gives_what_the_long_one_does(densfc, command):
    table = prices(["AAA", "BBB"], days=300)
    table.to_csv("wide.csv")
    table.rename_axis(columns="symbol").stack().rename("close").to_csv("long.csv")
    for name in ("wide", "long"):
        densfc(command[0], f"{name}.csv", *command[1:], "-o", f"{name}_out.csv")
    assert Path("wide_out.csv").read_text() == Path("long_out.csv").read_text()


def test_a_wide_table_is_read_once(densfc, monkeypatch):
    passes = []
    batches_of = scanning.batches_of
    monkeypatch.setattr(scanning, "batches_of", lambda *arguments: passes.append(1) or batches_of(*arguments))
    ragged().to_csv("w.csv")
    densfc("ingest", "w.csv", "-o", "out.csv")
    assert len(passes) == 1


def test_several_columns_are_picked_and_one_brings_no_others(densfc):
    table = prices(["AAPL", "C", "H", "L", "O", "V"])
    table.to_csv("w.csv")
    assert_holds(ingested(densfc, "w.csv", "--column", "price=C", "--column", "price=V")[0], table[["C", "V"]])
    found, ran = ingested(densfc, "w.csv", "--column", "price=C")
    assert_holds(found, table[["C"]].rename(columns={"C": "w"}))
    assert "open=" not in ran.err and "volume=" not in ran.err


def test_returns_share_a_unit_and_a_rate_is_left_out(densfc):
    table = returns(["Mkt", "SMB", "HML", "Bond"])
    table["Bond"] = (table["Bond"] / 25).round(5)  # alone, it would pass for a fraction
    table.assign(RF=0.012).to_csv("w.csv")
    found, ran = ingested(densfc, "w.csv", column="return")
    assert_holds(found, table)
    assert "left out 'RF'" in ran.err
    assert "left out 'RF'" not in ingested(densfc, "w.csv", "--exclude", "RF")[1].err


def test_codes_before_a_columns_start_do_not_hide_what_it_holds(densfc):
    table = returns(["Food", "Soda", "Beer"])
    table.iloc[:40, 1] = np.nan
    table.to_csv("w.csv", na_rep="-99.99")
    assert_holds(ingested(densfc, "w.csv", "--missing", "-99.99", column="return")[0], table)


def test_a_table_of_volumes_is_a_panel_only_for_that_target(densfc):
    table = prices(["AAA", "BBB"])
    table[:] = np.random.default_rng(2).lognormal(10, 0.4, table.shape).round()
    table.to_csv("w.csv")
    densfc("ingest", "w.csv", code=1).refused("no price column")
    densfc("forecast", "w.csv", "--target", "volume", "--window", "50", "-o", "out.csv")
    observed = pd.read_csv("out.csv").dropna(subset="observed").groupby("symbol")["observed"].last()
    assert observed.to_dict() == table.iloc[-1].to_dict()


def test_a_bad_cell_spoils_only_its_column(densfc):
    table = prices(["AAA", "BBB"]).astype(object)
    table.iloc[7, 1] = "oops"
    table.to_csv("w.csv")
    found, ran = ingested(densfc, "w.csv", code=3)
    assert list(found.columns) == ["AAA"]
    assert "line 9" in ran.err


@pytest.mark.parametrize("field", ["change", "turnover", "name", "Volume"])
def test_one_assets_unknown_fields_are_refused(densfc, field):
    table = prices(["Notierung", "Vortag"] if field == "name" else ["Notierung"])
    amounts = np.random.default_rng(1).lognormal(10, 0.4, DAYS).round()
    table[field] = {"change": table["Notierung"].diff(), "name": "ACME"}.get(field, amounts)
    table.to_csv("one.csv")
    densfc("ingest", "one.csv", code=1).refused("no price column", "Notierung")


def test_two_quotes_of_one_asset_get_a_warning(densfc):
    table = prices(["Compra"])
    table["Venda"] = table["Compra"] + 0.01
    table.to_csv("one.csv")
    assert "move like prices of one" in ingested(densfc, "one.csv")[1].err


@pytest.mark.parametrize("form", ["wide", "long", "folder"])
def test_symbols_are_chosen(densfc, form):
    table = prices(["AAA", "BBB", "CCC", "DDD"])
    path = "p.csv"
    if form == "wide":
        table.to_csv(path)
    elif form == "long":
        table.rename_axis(columns="symbol").stack().rename("close").to_csv(path)
    else:
        path = "p"
        Path(path).mkdir()
        for name in table:
            table[name].rename("close").to_csv(f"p/{name}.csv")
    Path("names.txt").write_text("# ours\nAAA\nCCC\n")
    assert_holds(ingested(densfc, path, "--symbols", "names.txt")[0], table[["AAA", "CCC"]])
    assert_holds(ingested(densfc, path, "--exclude", "AAA, CCC,DDD")[0], table[["BBB"]])
    found, ran = ingested(densfc, path, "--symbols", "AAA,BBX", code=3)
    assert list(found.columns) == ["AAA"]
    assert "no symbol 'BBX'. Did you mean 'BBB'?" in ran.err
    densfc("ingest", path, "--symbols", "BBX", code=1).refused("Did you mean 'BBB'?")
    densfc("ingest", path, "--symbols", "AAA", "--exclude", "AAA", code=1).refused("leave none")

    cross_section = ("forecast", path, "--target", "cross-section", "--latest", "--window", "30", "-m", "coda")
    assert "with 3 of 3 assets" in densfc(*cross_section, "--exclude", "DDD").err
    assert "no symbol 'BBX'" in densfc(*cross_section, "--symbols", "AAA,BBX", code=1).err


def test_a_choice_is_read_from_a_tables_column_and_guards_against_slips(tmp_path):
    file = tmp_path / "book.csv"
    file.write_text('name,Ticker\n"Acme, Inc.",B\nOther,A\n')
    assert SymbolChoice.of(str(file), None).pick(["A", "B", "C"]) == ["A", "B"]
    assert SymbolChoice.of(None, "GONE,A").pick(["A", "B"]) == ["B"]
    with pytest.raises(InputError, match="Did you mean 'A'"):
        SymbolChoice.of(None, "a").pick(["A", "B"])
    with pytest.raises(OptionError, match="no such file"):
        SymbolChoice.of(None, "absent.txt")
    with pytest.raises(OptionError, match="names no symbol"):
        SymbolChoice.of(" ,", None)
