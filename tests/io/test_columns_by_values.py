"""Columns that their values tell, and the options that errors about columns suggest."""

import re
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tests.reading import read

DAYS = 40
DATES = pd.bdate_range("2023-01-16", periods=DAYS)
_PATH = 50 * np.exp(np.random.default_rng(3).normal(0, 0.003, DAYS * 20).cumsum()).reshape(DAYS, 20).round(5)
OPEN = _PATH[:, 0]
HIGH = _PATH.max(axis=1)
LOW = _PATH.min(axis=1)
CLOSE = _PATH[:, -1]
RETURNS = np.random.default_rng(4).normal(0, 1, DAYS).round(4)
VOLUME = np.random.default_rng(5).lognormal(10, 0.5, DAYS).round()
EPOCHS = DATES.to_numpy().astype("M8[s]").astype(np.int64)


def write(names, *columns, header=True, rows=slice(None), **keywords):
    table = pd.DataFrame(dict(enumerate(columns)))[rows]
    table.to_csv("in.csv", header=names.split(",") if header else False, index=False, **keywords)


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    "names",
    [
        "Date,Close,Low,High,Open",
        "Datum,Schluss,Tief,Hoch,Eröffnung",
        "Data,Fechamento,Mín,Máx,Abertura",
        "t,c,l,h,o",
        "Dia,Últ,Mín,Máx,Abe",
        "when,w,x,y,z",
        "",
    ],
)
@pytest.mark.parametrize("step", [1, -1])
def test_the_four_prices_of_a_bar(names, step):
    write(names, DATES, CLOSE, LOW, HIGH, OPEN, header=bool(names), rows=slice(None, None, step))
    found = read("in.csv")[::step]
    np.testing.assert_allclose(found[["price", "low", "high", "open"]].T, [CLOSE, LOW, HIGH, OPEN])


def test_abbreviations_tell_the_close_of_a_single_bar():
    write("Data,Últ,Mín,Máx,Abe", DATES, CLOSE, LOW, HIGH, OPEN, rows=slice(1))
    assert read("in.csv").attrs["roles"]["price"] == ["Últ"]


def test_an_adjusted_close_takes_only_an_adjusted_range():
    write("date,close,high,low,adjClose,adjHigh", DATES, CLOSE, HIGH, LOW, CLOSE / 2, HIGH / 2)
    roles = read("in.csv", price="adjClose").attrs["roles"]
    assert roles == {"price": ["adjClose"], "time": ["date"], "high": ["adjHigh"]}


@pytest.mark.parametrize("dates", [DATES, DATES.strftime("%Y%m%d"), DATES.strftime("%d %b %Y"), EPOCHS])
@pytest.mark.parametrize(("role", "values"), [("price", CLOSE), ("return", RETURNS)])
def test_the_only_dates_and_the_only_numbers(dates, role, values):
    write("observed,XYZ1,remark", dates, values, "final")
    found = read("in.csv")
    assert list(found["wall"]) == list(DATES)
    np.testing.assert_allclose(found[role], values)


@pytest.mark.parametrize(("name", "values"), [("x", VOLUME), ("x", 1 + RETURNS / 100), ("volume", CLOSE)])
def test_a_lone_column_of_other_numbers_is_refused(densfc, name, values):
    write(f"date,{name}", DATES, values)
    densfc("ingest", "in.csv", code=1).refused("no price column")


def test_the_time_of_a_days_first_trade_is_not_its_stamp():
    write(",open_time,close_price", DATES, 93000.0 + np.arange(DAYS), CLOSE)
    assert list(read("in.csv")["wall"]) == list(DATES)


def test_a_return_wins_over_a_price_as_traded():
    write("date,PRC,RET", DATES, CLOSE, RETURNS)
    assert read("in.csv").attrs["roles"]["return"] == ["RET"]
    write("date,PRC,VOL", DATES, CLOSE, VOLUME)
    assert read("in.csv").attrs["roles"]["price"] == ["PRC"]


def test_an_epoch_stands_in_for_text_that_cannot_be_read(densfc):
    text = [*DATES[:30].strftime("%Y-%m-%d"), *DATES[30:].strftime("day %j of %Y")]
    write("unix,date,close", EPOCHS, text, CLOSE)
    assert "'unix' gives the time" in densfc("ingest", "in.csv", "-o", "out.csv").err
    assert list(pd.read_csv("out.csv", parse_dates=["date"])["date"]) == list(DATES)


def _trades():
    milliseconds = np.repeat(EPOCHS, 2) * 1000 + np.tile([36_000_123, 50_000_456], DAYS) + np.arange(2 * DAYS) ** 2
    prices = np.column_stack([OPEN, CLOSE]).ravel()
    sizes = np.repeat(VOLUME, 2) + np.tile([0, 9000], DAYS)
    write("", 1_450_000_000 + np.arange(2 * DAYS), prices, sizes, prices * sizes, milliseconds, header=False)


def _two_series(names, *symbol):
    write(names, np.repeat(DATES, 2), np.tile(["EQ", "P1"], DAYS), np.column_stack([CLOSE, LOW / 3]).ravel(), *symbol)


def _parts():
    folder = Path("in.csv/venue=X/name=A")
    folder.mkdir(parents=True)
    pd.DataFrame({"date": DATES, "close": CLOSE}).to_parquet(folder / "part-0.parquet")


def _adjusted():
    write("date,close,adj close,dividend", DATES, CLOSE, CLOSE * 0.9, 0.0)


# How to write the file, which of the error's options to follow, and the first symbol's closes with it.
SUGGESTIONS = {
    "adjusted close": (_adjusted, 0, CLOSE * 0.9),
    "traded close": (_adjusted, 1, CLOSE),
    "actions": (_adjusted, 2, CLOSE),
    "two currencies": (lambda: write("date,Close (USD),Close (EUR)", DATES, LOW, CLOSE), 0, CLOSE),
    "a quote in a name": (lambda: write("date,Close (US),Close (d'or)", DATES, LOW, CLOSE), 0, CLOSE),
    "two of one name": (lambda: write("date,close,close", DATES, CLOSE, LOW), 0, CLOSE),
    "unknown price": (lambda: write("date,Settle Px,Volume", DATES, CLOSE, VOLUME), 0, CLOSE),
    "two dates": (lambda: write("traded,settled,close", DATES, DATES + pd.Timedelta(days=2), CLOSE), 0, CLOSE),
    "day numbers": (lambda: write("time,close", EPOCHS // 86400 + 25569, CLOSE), 0, CLOSE),
    "trade id": (_trades, 0, CLOSE),
    "series": (lambda: _two_series("date,series,close,symbol", "A"), 0, CLOSE),
    "unknown symbol": (lambda: _two_series("date,share class,close"), 0, CLOSE),
    "folders": (_parts, 0, CLOSE),
    "text among tickers": (lambda: write("Date,R,AAPL,Src", DATES, CLOSE, 3 * CLOSE[::-1], "feed"), 0, CLOSE),
}


@pytest.mark.parametrize("case", SUGGESTIONS)
def test_a_suggested_option_reads_the_file(densfc, case):
    make, choice, closes = SUGGESTIONS[case]
    make()
    error = densfc("ingest", "in.csv", code=1).err
    options = re.findall(r"""(--(?:column|actions|exclude)) ((?:'[^']*'|"[^"]*"|[^\s,;])+?)[.,;]?(?=\s)""", error)
    concrete = [[flag, *shlex.split(value)] for flag, value in options if not re.search("NAME|DATE", value)]
    densfc("ingest", "in.csv", *concrete[choice], "--daily", "out.csv")
    days = pd.read_csv("out.csv", parse_dates=["date"])
    days = days[days["symbol"] == days["symbol"][0]]
    assert list(days["date"]) == list(DATES)
    np.testing.assert_allclose(days["close"], closes)
