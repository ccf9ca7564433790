"""`evaluate --symbols`, and how `--outcomes` reads prices."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from forecast_tables import long, market, save, tables, wide

DAYS = 300
DIVIDEND = 2.0


@pytest.mark.parametrize("form", ["densfc's", "long"])
def test_symbols_are_chosen(densfc, form):
    observed, scale = market(30)
    if form == "long":
        save("f.parquet", *(long("m", observed, scale).assign(symbol=symbol) for symbol in "ABC"))
    else:
        closes = np.exp(np.cumsum(market(DAYS)[0]) / 100)
        dates = pd.bdate_range("2020-01-01", periods=DAYS)
        save("p.parquet", *(pd.DataFrame({"date": dates, "close": closes, "symbol": symbol}) for symbol in "ABC"))
        densfc("forecast", "p.parquet", "-m", "ewma", "-o", "f.parquet")
    Path("names.txt").write_text("B\n")
    assert tables(densfc, "f.parquet", "--symbols", "C,A")["scores"]["symbol"].tolist() == ["A", "C"]
    assert tables(densfc, "f.parquet", "--exclude", "names.txt")["scores"]["symbol"].tolist() == ["A", "C"]
    densfc("evaluate", "f.parquet", "--symbols", "B", "--quantiles", "q.csv")
    assert set(pd.read_csv("q.csv")["symbol"]) == {"B"}
    densfc("evaluate", "f.parquet", "--symbols", "b", code=1).refused("no symbol 'b'", "'B'")


def test_the_prices_of_other_symbols_are_not_read(densfc):
    observed, scale = market(30)
    forecasts = [wide("m", observed * np.nan, scale, symbol) for symbol in "AB"]
    save("f.parquet", *forecasts)
    good = pd.DataFrame({"date": forecasts[0]["origin"], "close": np.exp(np.cumsum(observed) / 100), "symbol": "A"})
    save("p.parquet", good, good.assign(symbol="B", close=-1.0))
    assert tables(densfc, "f.parquet", "--outcomes", "p.parquet", "--exclude", "B")["scores"]["n"].tolist() == [29]


@pytest.fixture
def prices(densfc):
    """Prices whose last day is an ex-date, as `later.csv`; and without that day, as `early.csv`."""
    closes = 100 * np.exp(np.cumsum(market(DAYS)[0]) / 100)
    frame = pd.DataFrame({"date": pd.bdate_range("2020-01-01", periods=DAYS).astype(str), "close": closes})
    frame[:-1].to_csv("early.csv", index=False)
    frame.to_csv("later.csv", index=False)
    frame[["date"]][-1:].assign(symbol="X", dividend=DIVIDEND).to_csv("actions.csv", index=False)
    return frame


def forecast(densfc, *options, source="early.csv"):
    densfc("forecast", source, "--symbol", "X", "-m", "ewma", "--latest", "-o", "f.parquet", *options)


def outcome(densfc, source):
    return tables(densfc, "f.parquet", "--outcomes", source)["losses"]["observed"].item()


def last_return(prices, dividend=0.0):
    before, last = prices["close"][-2:]
    return pytest.approx(100 * np.log((last + dividend) / before))


def test_total_returns_are_scored_against_total_returns(densfc, prices):
    forecast(densfc, "--actions", "actions.csv")
    densfc("ingest", "later.csv", "--symbol", "X", "--daily", "traded.parquet")
    densfc("ingest", "later.csv", "--symbol", "X", "--actions", "actions.csv", "--daily", "total.parquet")
    for source in ("later.csv", "traded.parquet", "total.parquet"):
        assert outcome(densfc, source) == last_return(prices, DIVIDEND)
    Path("actions.csv").unlink()
    assert outcome(densfc, "total.parquet") == last_return(prices, DIVIDEND)
    for source in ("later.csv", "traded.parquet"):
        ran = densfc("evaluate", "f.parquet", "--outcomes", source, code=1)
        ran.refused("total returns", "actions.csv", "densfc ingest")


def test_a_later_export_brings_its_own_actions(densfc, prices):
    listed = prices.assign(dividend=0.0)
    listed.loc[[100, DAYS - 1], "dividend"] = DIVIDEND
    listed[:-1].to_csv("early.csv", index=False)
    listed.to_csv("later.csv", index=False)
    forecast(densfc, "--actions", "early.csv")
    assert outcome(densfc, "later.csv") == last_return(prices, DIVIDEND)


def test_total_returns_for_forecasts_made_without_actions_get_a_warning(densfc, prices):
    forecast(densfc)
    densfc("ingest", "later.csv", "--symbol", "X", "--actions", "actions.csv", "--daily", "total.parquet")
    assert "made without --actions" in densfc("evaluate", "f.parquet", "--outcomes", "total.parquet", "-q").err
    assert densfc("evaluate", "f.parquet", "--outcomes", "later.csv", "-q").err == ""
    assert outcome(densfc, "later.csv") == last_return(prices)


def test_prices_are_read_with_the_recorded_codes_and_signs(densfc, prices):
    marked = prices.astype({"close": object})
    marked.loc[5, "close"] = "B"
    marked.loc[DAYS - 1, "close"] *= -1
    marked[:-1].to_csv("early.csv", index=False)
    marked.to_csv("later.csv", index=False)
    forecast(densfc, "--missing", "B", "--abs-prices")
    assert outcome(densfc, "later.csv") == last_return(prices)


def test_simple_returns_are_read_as_recorded(densfc, prices):
    simple = prices[["date"]].assign(**{"return": 100 * prices["close"].pct_change()})[1:]
    simple[:-1].to_csv("early.csv", index=False)
    simple.to_csv("later.csv", index=False)
    forecast(densfc, "--input-returns", "simple")
    assert outcome(densfc, "later.csv") == last_return(prices)
