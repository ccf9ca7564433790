"""Blank cells and padded holidays in daily tables, and a night's row that alone could be a price or a return."""

import numpy as np
import pandas as pd
import pytest

from tests.market.test_wide_tables import prices, returns
from tests.reading import use_tiny_batches

NAMES = ["AAA", "BBB", "CCC", "DDD"]


def findings(densfc, table, *options, check="blank_days"):
    table.to_csv("in.csv")
    densfc("ingest", "in.csv", *options, "-o", "out.csv", "--quality", "quality.csv")
    quality = pd.read_csv("quality.csv")
    return quality[quality["check"] == check].set_index("symbol")


def with_blanks(rows, names, days=60):
    table = prices(NAMES, days)
    table.loc[table.index[rows], names] = np.nan
    return table


@pytest.mark.parametrize("length", [2, 6])
@pytest.mark.parametrize("options", [(), ("--symbols", "BBB")])
@pytest.mark.parametrize("order", [1, -1])
def test_a_gap_in_one_column_is_a_finding(densfc, length, options, order):
    table = with_blanks(slice(30, 30 + length), "BBB")
    found = findings(densfc, table[::order], *options)
    assert list(found.index) == ["BBB"]
    assert found.loc["BBB", "first"] == str(table.index[30 + length].date())
    assert f"blank on {length} days" in found.loc["BBB", "detail"]


def test_a_gap_fails_strict_once(densfc):
    table = with_blanks(slice(30, 36), "BBB")
    table[:50].to_csv("in.csv")
    densfc("ingest", "in.csv", "-o", "out.parquet")
    assert "next return spans" in densfc("ingest", "in.csv", "--strict", "-o", "other.csv", code=3).err
    table.to_csv("in.csv")
    densfc("ingest", "in.csv", "--strict", "--append", "-o", "out.parquet")


def test_a_gap_across_nightly_appends(densfc):
    table = with_blanks(slice(55, 59), "BBB")
    table[:59].to_csv("in.csv")
    densfc("ingest", "in.csv", "--strict", "-o", "out.parquet")
    table[59:].to_csv("in.csv")
    assert "blank on 4 days" in densfc("ingest", "in.csv", "--strict", "--append", "-o", "out.parquet", code=3).err


def test_a_single_file_with_blank_rows(densfc):
    table = with_blanks(slice(30, 36), "BBB")[["BBB"]].rename(columns={"BBB": "Close"})
    assert list(findings(densfc, table).index) == ["in"]
    assert findings(densfc, table, "--from", "2023-03-15").empty


@pytest.mark.parametrize("options", [(), ("--symbols", "BBB")])
def test_holidays_stay_notes(densfc, monkeypatch, options):
    assert findings(densfc, with_blanks([30], "BBB"), *options).empty
    assert findings(densfc, with_blanks([*range(30, 35), *range(285, 290)], "BBB", days=300), *options).empty
    use_tiny_batches(monkeypatch)
    assert findings(densfc, with_blanks(slice(30, 35), ["BBB", "CCC"]), *options).empty


def test_a_calendar_tells_of_the_gap_itself(densfc):
    table = with_blanks(slice(30, 36), "BBB")
    assert findings(densfc, table, "--calendar", "XNYS").empty
    assert list(findings(densfc, table, "--calendar", "XNYS", check="missing_days").index) == ["BBB"]


@pytest.mark.parametrize("order", [1, -1])
def test_rows_on_which_no_column_moves_are_kept_with_a_warning(densfc, order):
    table = prices(NAMES, 100)
    table.loc["2023-02-20"] = np.nan
    table = table.ffill()[::order]
    found = findings(densfc, table, "--symbols", "BBB", check="likely_padding")
    assert list(found["first"]) == ["2023-02-20"]
    assert "--calendar" in found.loc["BBB", "detail"]
    assert len(pd.read_csv("out.csv")) == 100
    assert findings(densfc, table, "--calendar", "XNYS", check="likely_padding").empty
    assert "2023-02-20" not in set(pd.read_csv("out.csv")["date"])


@pytest.mark.parametrize("names", [["AAA"], NAMES])
@pytest.mark.parametrize("last", [0.73, 0.0])
@pytest.mark.parametrize("options", [(), ("--input-units", "percent")])
def test_a_row_of_returns_is_appended_whatever_its_signs(densfc, names, last, options):
    table = returns(names)
    table.iloc[-1] = last * np.arange(1, len(names) + 1)
    table.to_csv("in.csv")
    densfc("ingest", "in.csv", *options, "-o", "whole.parquet")
    table[:-1].to_csv("in.csv")
    densfc("ingest", "in.csv", *options, "-o", "out.parquet")
    table[-1:].to_csv("in.csv")
    densfc("ingest", "in.csv", *options, "--append", "-o", "out.parquet")
    pd.testing.assert_frame_equal(pd.read_parquet("out.parquet"), pd.read_parquet("whole.parquet"))


def test_a_row_of_prices_is_not_appended_to_returns(densfc):
    returns(NAMES)[:-1].to_csv("in.csv")
    densfc("ingest", "in.csv", "-o", "out.parquet")
    prices(NAMES, 61)[-1:].to_csv("in.csv")
    assert "one has prices" in densfc("ingest", "in.csv", "--append", "-o", "out.parquet", code=1).err


def test_the_options_of_returns_settle_a_lone_positive_row(densfc):
    pd.DataFrame({"date": ["2023-03-01"], "AAA": [0.7]}).to_csv("in.csv", index=False)
    densfc("ingest", "in.csv", "--input-units", "percent", "-o", "out.csv")
    assert list(pd.read_csv("out.csv")["return"]) == [0.7]
