"""Real prices. The counts are those that the data's sources and the exchanges' calendars give."""

import pandas as pd
import pytest
from market_files import ingest, log_returns, same, times

SPY_HALF_DAYS = "2018-07-03 2018-11-23 2018-12-24 2019-07-03 2019-11-29 2019-12-24 2020-11-27 2020-12-24"


def test_eurusd_has_the_papers_1037_days(densfc, reference):
    path = reference / "data/bars/eurusd.parquet"
    options = ["--label", "end", "--calendar", "fx", "--day-end", "21:00 UTC"]
    _, days, _ = ingest(densfc, path, *options, "--from", "2007-01-03", "--to", "2010-12-31")
    assert len(days) == 1037 and set(days["bars"]) == {288} and days["return"].notna().all()
    raw = pd.read_parquet(path).set_index("timestamp")["close"]
    same(days["close"], raw.asof(pd.to_datetime(days["date"].to_numpy() + " 21:00", utc=True)))


@pytest.mark.parametrize("calendar", ["XNYS", "auto"])
def test_spy_has_eight_half_days(densfc, reference, calendar):
    path = reference / "data/bars/spy.parquet"
    _, days, err = ingest(densfc, path, "--calendar", calendar)
    assert list(days["date"][days["bars"] == 42]) == SPY_HALF_DAYS.split()
    assert days["filled"].sum() == (55 * 12 if calendar == "XNYS" else 0)
    raw = pd.read_parquet(path)
    same(days["return"], log_returns(raw.groupby(raw["timestamp"].dt.date)["close"].last()))
    assert "Warning" not in err


@pytest.mark.parametrize(("calendar", "short"), [("XSHG", []), ("auto", ["2016-01-04", "2016-01-07"])])
def test_shanghai_has_48_bars(densfc, reference, calendar, short):
    table, days, _ = ingest(densfc, reference / "data/bars/shanghai.parquet", "--calendar", calendar)
    assert len(days) == 1000 and list(days["date"][days["bars"] != 48]) == short
    assert len(times(table[:4800])) == 48


@pytest.mark.parametrize("name", ["ibm_2013-10", "spy_2013-10"])
def test_raw_trades_agree_with_pandas(densfc, reference, name):
    path = reference / f"data/ticks/{name}.parquet"
    table, days, _ = ingest(densfc, path, "--calendar", "XNYS")
    trades = pd.read_parquet(path).set_index("timestamp").between_time("09:30", "16:00")
    same(table["price"], trades["price"].resample("5min", closed="right", label="right").last()[table["timestamp"]])
    same(days["volume"], trades["volume"].groupby(trades.index.normalize()).sum())
    assert list(days["bars"]) == [78] * 5


@pytest.mark.parametrize(
    ("name", "options", "count"),
    [
        ("ticks/ibm_1990-91.parquet", ("--calendar", "XNYS"), 63),
        ("ticks/acdm_transData.csv", ("--calendar", "10:00-18:25"), 10),
        ("daily/dax.csv", (), 7475),
        ("daily/sp500_rv.csv", ("--column", "return=open_to_close"), 5079),
        ("formats/investing_com_daily.csv", (), 299),
        ("formats/stooq_5min.txt", (), 4),
        ("formats/binance_klines_1h_header.csv", (), 13),
        ("formats/histdata_mt4_m1.csv", ("--column", "time=1+2", "--column", "price=6"), 1),
    ],
)
def test_vendors_files_give_all_their_days(densfc, reference, name, options, count):
    _, days, _ = ingest(densfc, reference / "data" / name, *options)
    assert len(days) == count and days["return"][1:].notna().all()
