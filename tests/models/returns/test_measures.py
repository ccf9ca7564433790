"""Realized measures: their formulas, their way into the daily table and the models, and their units."""

import numpy as np
import pandas as pd
import pytest
from histories import bar_returns

from densfc_cli.core.arrays import Windows, edges_of
from densfc_cli.market.days.realized import MEASURES

REALIZED = ("egarch-x", "realgarch", "realnp", "ar-rv")


def plain(r):
    n = len(r)
    size = np.abs(r)
    reach = int(np.ceil(3.5134 * (1 / (2 * n)) ** 0.4 * n**0.6))
    x = np.abs(np.subtract.outer(np.arange(n), np.arange(n))) / (reach + 1)
    medians = np.array([np.median(size[i - 1 : i + 2]) for i in range(1, n - 1)])
    return {
        "bipower": np.pi / 2 * size[1:] @ size[:-1] if n > 1 else np.nan,
        "medrv": 1.4193583 * n / (n - 2) * medians @ medians if n > 2 else np.nan,
        "semivariance_down": r[r < 0] @ r[r < 0],
        "semivariance_up": r[r > 0] @ r[r > 0],
        "quarticity": n / 3 * np.sum(r**4),
        "kernel": r @ np.select([x <= 0.5, x <= 1], [1 - 6 * x**2 + 6 * x**3, 2 * (1 - x) ** 3]) @ r,
    }


@pytest.mark.parametrize("name", MEASURES)
def test_each_measure_is_its_formula_on_days_of_any_length(name):
    days = Windows.between(edges_of(np.array([78, 1, 2, 3, 288, 5])))
    returns = 0.3 * np.random.default_rng(0).standard_t(4, days.stop[-1])
    expected = [plain(day)[name] for day in np.split(returns, days.stop[:-1])]
    np.testing.assert_allclose(MEASURES[name](returns, days), expected, rtol=1e-7)


@pytest.mark.parametrize(
    ("name", "truth"), [("bipower", 4), ("medrv", 4), ("semivariance_up", 2), ("quarticity", 16), ("kernel", 4)]
)
def test_on_brownian_days_each_estimates_what_it_should(name, truth):
    returns = np.random.default_rng(1).normal(0, 2 / np.sqrt(288), 288 * 2000)
    assert MEASURES[name](returns, Windows.between(288 * np.arange(2001))).mean() == pytest.approx(truth, rel=0.015)


@pytest.mark.parametrize("table", ["daily.csv", "daily.parquet"])
def test_the_daily_table_serves_the_models_as_the_bars_do(densfc, samples, table):
    densfc("ingest", samples / "equity_5min.parquet", "--daily", table)
    models = ("-m", "realgarch:measure=medrv", "-m", "realnp", "--start", "2024-12-20", "--calendar", "XNYS", "-o", "-")
    assert densfc("forecast", table, *models).out == densfc("forecast", samples / "equity_5min.parquet", *models).out


def test_daily_input_has_null_measures_and_a_model_that_needs_one_says_so(densfc):
    densfc("ingest", daily_file(), "-o", "ingested.csv")
    assert pd.read_csv("ingested.csv")[list(MEASURES)].isna().all(axis=None)
    for model in ("realgarch:measure=kernel", "egarch-x:measure=kernel"):
        densfc("forecast", "ingested.csv", "-m", model, code=1).refused("measure=kernel", "--column rv=NAME")


def daily_file(factor=1.0, since=0):
    returns = bar_returns(300)
    table = pd.DataFrame({"date": pd.bdate_range("2020-01-01", periods=300), "ret_pct": returns.sum(axis=1)})
    table["rv"] = (returns**2).sum(axis=1) * np.where(np.arange(300) >= since, factor, 1)
    table.to_csv("d.csv", index=False)
    return "d.csv"


@pytest.mark.parametrize("model", REALIZED)
def test_an_annual_variance_is_refused(densfc, model):
    densfc("forecast", daily_file(252), "-m", model, code=1).refused("times the variance of the returns")


@pytest.mark.parametrize("model", REALIZED)
@pytest.mark.parametrize(("factor", "first"), [(1e4, 271), (1e-4, 280)])
def test_a_change_of_units_along_the_way_is_marked(densfc, model, factor, first):
    ran = densfc("forecast", daily_file(factor, 270), "-m", model, "-o", "f.csv")
    status = pd.read_csv("f.csv")["status"]
    assert set(status[:21]) == {"ok"} and "units of returns and realized variance disagree" in ran.err
    assert set(status[first - 250 :]) == {"fallback to ewma: the units of returns and realized variance disagree"}


@pytest.mark.parametrize(
    ("file", "columns"),
    [
        ("data/daily/sp500_rv.csv", ("--column", "return=open_to_close")),
        ("data/daily/spy_realized.csv", ()),
        ("data/daily/spy_realized.csv", ("--column", "rv=RK5")),
        ("reference/rugarch_spyreal.csv", ("--column", "rv=rk")),
    ],
)
def test_the_realized_models_run_on_other_peoples_daily_files(densfc, reference, file, columns):
    densfc("forecast", reference / file, *columns, *(f"-m{m}" for m in (*REALIZED, "gjr")), "--latest", "-o", "f.csv")
    table = pd.read_csv("f.csv")
    assert set(table["status"]) == {"ok"} and table["sd"].max() < 2.5 * table["sd"].min()
