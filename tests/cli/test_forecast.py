import json
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest

CONTRACT = (
    "symbol target model origin date horizon status mean sd median var_95 var_975 var_99 es_95 es_975 es_99 "
    "observed pit log_score quantiles"
)


@pytest.fixture
def equity(samples):
    return samples / "equity_5min.parquet"


def daily_file(name, returns, symbol=None):
    table = pd.DataFrame({"date": pd.bdate_range("2020-01-01", periods=len(returns) + 1)})
    table["close"] = 100 * np.exp(np.cumsum(np.append(0, returns)) / 100)
    (table.assign(symbol=symbol) if symbol else table).to_csv(name, index=False)
    return name


def noise(n):
    return 2 * np.random.default_rng(0).standard_normal(n)


def test_the_table_has_the_contracts_columns_and_ends_with_the_next_day(densfc, equity):
    ran = densfc(
        "forecast", equity, "--calendar", "XNYS", "-m", "ufnp:lags=3", "-m", "ewma:as=plain", "-o", "f.parquet"
    )
    table = pd.read_parquet("f.parquet")
    assert list(table.columns) == CONTRACT.split() and ran.out == ""
    assert table.groupby("model").size().to_dict() == {"plain": 350, "ufnp:lags=3": 350}
    last = table.iloc[-1]
    assert (str(last["origin"]), str(last["date"]), len(last["quantiles"])) == ("2024-12-31", "2025-01-02", 201)
    assert pq.read_table("f.parquet")["observed"].null_count == 2
    assert (table["date"][:349].to_numpy() == table["origin"][1:350].to_numpy()).all()
    about = json.loads(pq.read_schema("f.parquet").metadata[b"densfc"])
    assert (about["format"], about["options"]["calendar"]) == (5, "XNYS")


@pytest.mark.parametrize("bars", ["bars.parquet", "bars.csv"])
def test_ingested_bars_give_what_the_raw_file_gives(densfc, equity, bars):
    densfc("ingest", equity, "--from", "2023-06-01", "-o", bars)
    models = ("-m", "ufnp", "-m", "garch", "-o", "-")
    assert densfc("forecast", bars, *models).out == densfc("forecast", equity, "--from", "2023-06-01", *models).out


def test_to_gives_the_forecast_that_the_backtest_made_that_day(densfc, equity):
    densfc("forecast", equity, "-m", "ufp", "-m", "gjr", "-o", "all.parquet")
    densfc("forecast", equity, "-m", "ufp", "-m", "gjr", "--to", "2024-03-12", "--latest", "-o", "then.parquet")
    whole, then = pd.read_parquet("all.parquet"), pd.read_parquet("then.parquet")
    assert whole[whole["origin"].astype(str) == "2024-03-12"]["es_99"].tolist() == then["es_99"].tolist()


def test_default_and_expanding_windows(densfc):
    returns = noise(1100)
    for window, used in (
        ((), returns[-1000:]),
        (("--window", "expanding"), returns),
        (("--window", 40), returns[-40:]),
    ):
        densfc("forecast", daily_file("d.csv", returns), "-m", "hs", *window, "-o", "f.parquet")
        table = pd.read_parquet("f.parquet")
        assert len(table) == 1101 - (40 if 40 in window else 250)
        assert table["mean"].iloc[-1] == pytest.approx(used.mean())


def test_daily_input_serves_every_model_that_needs_no_bars(densfc, samples, equity):
    ran = densfc("forecast", samples / "daily.csv", "--latest", *(f"-m{m}" for m in ("garch", "gjr", "ewma", "hs")))
    assert len(ran.out.splitlines()) == 7 and max(map(len, ran.out.splitlines())) <= 80
    densfc("ingest", equity, "--daily", "daily.csv")
    assert (
        densfc("forecast", "daily.csv", "-m", "ar-rv", "-o", "-").out
        == densfc("forecast", equity, "-m", "ar-rv", "-o", "-").out
    )


def test_params_densities_and_plots(densfc, equity):
    options = ("-m", "gjr", "-m", "ufnp", "-m", "ewma", "--start", "2024-12-20")
    densfc("forecast", equity, *options, "--params", "p.csv", "--densities", "d.parquet", "--plot", "fan.png")
    params, grid = pd.read_csv("p.csv"), pd.read_parquet("d.parquet")
    assert params[params["model"] == "gjr"]["name"].unique().tolist() == [
        "const",
        "ar1",
        "omega",
        "alpha",
        "gamma",
        "beta",
        "nu",
        "loglik",
        "converged",
    ]
    assert list(grid.columns) == ["symbol", "target", "model", "origin", "date", "horizon", "x", "pdf", "cdf"]
    assert len(grid) == 3 * 8 * 401
    assert Path("fan.png").read_bytes().startswith(b"\x89PNG")
    densfc("forecast", equity, "-m", "hs:as=_$a$", "-m", "ewma", "--latest", "--plot", "next.svg")
    assert "_$a$: 99% VaR" in Path("next.svg").read_text()


def test_a_failed_window_falls_back_and_is_marked(densfc, equity):
    densfc("ingest", equity, "--daily", "daily.csv")
    daily = pd.read_csv("daily.csv")[["date", "close", "rv"]]
    daily.loc[400, "rv"] = np.nan
    daily.to_csv("gap.csv", index=False)
    ran = densfc("forecast", "gap.csv", "-m", "ar-rv", "-m", "ewma", "--window", 250, "-o", "f.parquet")
    table = pd.read_parquet("f.parquet")
    failed = table[table["status"] != "ok"]
    assert failed["status"].tolist() == ["fallback to ewma: no plausible forecast"] and "Warning" in ran.err
    assert table[table["origin"] == failed["origin"].iloc[0]]["var_99"].nunique() == 1


def test_missing_forecasts_or_symbols_give_exit_3_and_the_rest(densfc):
    daily_file("halted.csv", np.concatenate((noise(50), np.zeros(45), noise(50))))
    densfc("forecast", "halted.csv", "-m", "garch", "--window", 40, "-o", "f.csv", code=3)
    table = pd.read_csv("f.csv")
    assert table["status"].str.startswith("missing").sum() == table["quantiles"].isna().sum() >= 6
    ran = densfc(
        "forecast", daily_file("a.csv", noise(260)), daily_file("b.csv", noise(9)), "-m", "hs", "-o", "f.csv", code=3
    )
    assert set(pd.read_csv("f.csv")["symbol"]) == {"a"} and "b.csv has 9 daily returns" in ran.err


@pytest.mark.parametrize(
    ("returns", "arguments", "words"),
    [
        (noise(100), ["-m", "garch"], ["100 daily returns", "--window 100"]),
        (np.zeros(300), ["-m", "garch"], ["constant", "--column price=NAME"]),
        (noise(300), ["-m", "ufnp"], ["needs intraday bars", "garch"]),
        (noise(300), ["-m", "ar-rv"], ["--column rv=NAME"]),
        (noise(300), ["-m", "hs", "--column", "price=Clsoe"], ["Did you mean 'close'"]),
        (noise(300), ["-m", "hs", "--start", "2030-01-01"], ["earlier --start"]),
        (noise(300), ["-m", "hs", "--params", "d.csv"], ["also an input"]),
    ],
)
def test_bad_input_names_the_fix_and_spares_the_earlier_output(densfc, returns, arguments, words):
    Path("f.parquet").write_text("earlier")
    densfc("forecast", daily_file("d.csv", returns), *arguments, "-o", "f.parquet", code=1).refused(*words)
    assert Path("f.parquet").read_text() == "earlier"
    assert sorted(path.name for path in Path().iterdir()) == ["d.csv", "f.parquet"]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["-m", "garhc"], ["Did you mean 'garch'"]),
        (["-m", "ufnp:lag=3"], ["Did you mean 'lags'"]),
        (["-m", "ufnp:lags=0"], ["from 1 to 60"]),
        (["-m", "ufnp:weights=logs"], ["Did you mean 'log'"]),
        (["-m", "ufnp:scales=9"], ["LOW:HIGH"]),
        (["-m", "ewma:decay=nan"], ["from 0.5 to 1"]),
        (["-m", "hs", "-m", "hs"], ["as=LABEL"]),
        (["-m", "garch", "--window", "10"], ["--window 30"]),
        (["-m", "hs", "--window", "many"], ["expanding"]),
        (["-m", "hs", "-o", "f.xlsx"], [".parquet"]),
        (["-m", "np", "--horizon", "5"], ["one step ahead only"]),
        (["-m", "ufnp:scales=3:6"], ["tenfold"]),
    ],
)
def test_wrong_usage_gives_exit_2(densfc, equity, arguments, words):
    densfc("forecast", equity, *arguments, code=2).refused(*words, code=2)
