"""Every shape of frame gives the numbers of a plain file."""

import copy

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.dataset
import pytest

from densfc_cli import api

pytestmark = pytest.mark.filterwarnings("error::densfc_cli.api.DensfcWarning")
FIGURES = ["symbol", "date", "close", "return"]


def wide(long):
    return long.pivot(index="date", columns="symbol", values="close")


def yfinance(long):
    return pd.concat({"Close": wide(long), "Volume": wide(long) * 0 + 5}, axis=1, names=["Price", "Ticker"])


def polars(long):
    return pytest.importorskip("polars").from_pandas(long)


class Stream:
    def __init__(self, frame):
        self.table = pa.Table.from_pandas(frame)

    def __arrow_c_stream__(self, requested_schema=None):
        return self.table.__arrow_c_stream__(requested_schema)


SHAPES = {
    "long": lambda long: long,
    "shuffled row numbers": lambda long: long.set_axis(np.random.default_rng(0).permutation(len(long))),
    "dated index": lambda long: long.set_index("date"),
    "index kept as a column": lambda long: long.set_index("date", drop=False),
    "unnamed index": lambda long: long.set_index("date").rename_axis(None),
    "zoned index": lambda long: wide(long).tz_localize("Asia/Tokyo"),
    "two levels of rows": lambda long: long.set_index(["symbol", "date"]),
    "two unnamed levels": lambda long: long.set_index(["date", "symbol"]).rename_axis([None, None]),
    "stacked Series": lambda long: long.set_index(["symbol", "date"])["close"],
    "wide": wide,
    "days as periods": lambda long: wide(long).to_period("D"),
    "yfinance": yfinance,
    "yfinance by ticker": lambda long: yfinance(long).swaplevel(axis=1).sort_index(axis=1),
    "yfinance reset": lambda long: yfinance(long).reset_index(),
    "categories": lambda long: long.astype({"symbol": "category", "date": "category"}),
    "nullable": lambda long: long.convert_dtypes(),
    "Arrow types": lambda long: long.convert_dtypes(dtype_backend="pyarrow"),
    "objects": lambda long: long.astype(object),
    "mixed cells": lambda long: long.assign(close=[str(long["close"][0]), *long["close"][1:]], note=object()),
    "sparse": lambda long: long.astype({"close": "Sparse[float]"}),
    "list of Series": lambda long: [series for _, series in wide(long).items()],
    "dict of frames": lambda long: {name: rows.drop(columns="symbol") for name, rows in long.groupby("symbol")},
    "dict of columns": lambda long: long.to_dict("list"),
    "records": lambda long: long.to_dict("records"),
    "generator": lambda long: (rows for _, rows in long.groupby("symbol")),
    "Arrow": pa.Table.from_pandas,
    "Arrow with an index": lambda long: pa.Table.from_pandas(wide(long).rename_axis(None)),
    "batch": pa.RecordBatch.from_pandas,
    "reader": lambda long: pa.Table.from_pandas(long).to_reader(),
    "data set": lambda long: pyarrow.dataset.dataset(pa.Table.from_pandas(long)),
    "stream": Stream,
    "polars": polars,
    "polars categories": lambda long: polars(long.astype({"symbol": "category"})),
    "lazy polars": lambda long: polars(long).lazy(),
    "stream of polars": lambda long: pa.RecordBatchReader.from_stream(polars(long.astype({"symbol": "category"}))),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_a_frame_reads_as_its_file_and_stays_as_it_was(long_prices, shape):
    long_prices.to_csv("prices.csv", index=False)
    frame = SHAPES[shape](long_prices)
    before = copy.copy(frame) if isinstance(frame, pd.DataFrame) else None
    pd.testing.assert_frame_equal(api.ingest(frame)[FIGURES], api.ingest("prices.csv")[FIGURES], check_exact=True)
    if before is not None:
        pd.testing.assert_frame_equal(frame, before)
        assert not frame.attrs


@pytest.mark.parametrize(
    ("name", "symbol"), [("AAPL", "AAPL"), ("DIA", "DIA"), ("Close", "data"), (None, "data"), (7203, "7203")]
)
def test_a_series_is_named_after_itself(long_prices, name, symbol):
    closes = wide(long_prices)["SIM-CHIP"].rename(name)
    days = api.ingest(closes)
    assert set(days["symbol"]) == {symbol}
    assert days["close"].tolist() == closes.tolist()


def test_tickers_and_columns_may_be_numbers(long_prices):
    assert set(api.ingest(wide(long_prices).set_axis([7203, 6758], axis=1))["symbol"]) == {"7203", "6758"}
    days = api.ingest(long_prices.set_axis([10, 20, 30], axis=1), columns={"symbol": 10, "time": 20, "price": 30})
    assert days["close"].tolist() == long_prices["close"].tolist()


def test_returns_need_no_dates():
    returns = np.random.default_rng(0).normal(size=3000)
    pd.DataFrame({"return": returns}).to_parquet("data.parquet")
    for form in (returns, returns.tolist(), pd.Series(returns), pa.array(returns)):
        pd.testing.assert_frame_equal(api.hurst(form), api.hurst("data.parquet"))


def test_holdings_in_every_form(long_prices):
    weights = {"SIM-CHIP": 0.7, "SIM-SOFT": -0.3}
    table = pd.DataFrame({"symbol": list(weights), "weight": list(weights.values())})
    table.to_csv("holdings.csv", index=False)
    expected = api.portfolio(long_prices, holdings="holdings.csv", models="hs", latest=True)
    unnamed = table.set_index("symbol").rename_axis(None)
    for form in (weights, pd.Series(weights), {"holdings": weights}, table, unnamed, table.to_dict("list")):
        pd.testing.assert_frame_equal(api.portfolio(long_prices, holdings=form, models="hs", latest=True), expected)


def test_prices_may_list_their_own_actions_also_as_outcomes(long_prices):
    prices = long_prices.assign(dividend=np.where(long_prices["date"] == "2024-12-16", 0.5, 0.0))
    whole = api.forecast(prices, actions=prices, models="ewma")
    assert not whole["observed"].equals(api.forecast(long_prices, models="ewma")["observed"])
    unscored = whole.assign(observed=np.nan)
    scores = api.evaluate(unscored, outcomes=prices)["scores"]
    assert scores["crps"].tolist() == pytest.approx(api.evaluate(whole)["scores"]["crps"].tolist(), rel=1e-3)
    with pytest.raises(api.InputError, match="forecasts total returns"):
        api.evaluate(unscored, outcomes=long_prices)


@pytest.mark.parametrize("data", [None, 3, object(), [], pd.DataFrame(), {"A": "a.csv"}, np.zeros((2, 2, 2))])
def test_what_is_no_table_is_refused(data):
    with pytest.raises(api.InputError, match="data"):
        api.forecast(data)
