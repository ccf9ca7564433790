"""The models of a realized measure, on daily opens, highs, lows and closes."""

import numpy as np
import pandas as pd
import pytest
from histories import estimates, numbers, run_models
from market_files import save
from ohlc_files import OHLC, daily_ohlc

from densfc_cli.backtest.plan import Plan
from densfc_cli.backtest.targets.returns import history_of
from densfc_cli.core.tables import Table
from densfc_cli.market.series import Series, log_returns

MODELS = ("har", "realgarch", "real-egarch", "egarch-x", "realnp")
VARIANTS = (*MODELS, "har:measure=rogers_satchell", "realgarch:measure=yang_zhang", "realnp:measure=garman_klass")
OUTCOME_FREE = ("mean", "sd", "var_99", "es_975", "quantiles")
PRICES = daily_ohlc(216)


def series_of(prices):
    columns = {name: prices[name].to_numpy(float) for name in prices.columns.drop("date")}
    returns = log_returns(columns["close"], np.nan)
    overnight = returns - 100 * np.log(columns["close"] / columns["open"])
    known = {"date": prices["date"].to_numpy("M8[D]"), "return": returns, "overnight": overnight}
    return Series("X", "x.csv", Table.of("daily", known | {"rv": np.nan, "bars": 0} | columns))


def forecasts(model, prices=PRICES, **plan):
    return run_models(series_of(prices), [model], Plan(window=200, **plan))["forecasts"]


@pytest.fixture(scope="module", params=VARIANTS)
def model(request):
    return request.param


@pytest.fixture(scope="module")
def whole(model):
    return forecasts(model)


def test_later_rows_change_no_earlier_forecast(model, whole):
    changed = PRICES.assign(rv=np.nan)
    changed.loc[208:, "high"] *= 1.05
    changed.loc[212:, "rv"] = 1.0
    after = forecasts(model, changed)
    assert set(whole["status"]) == {"ok"}
    for name in OUTCOME_FREE:
        np.testing.assert_array_equal(after[name][:8], whole[name][:8])
        np.testing.assert_array_equal(forecasts(model, PRICES[:202])[name], whole[name][:2])
    assert (after["sd"][8:] != whole["sd"][8:]).all()


@pytest.mark.parametrize("factor", [0.01, 10.0])
def test_scaling_the_log_prices_scales_the_forecast(model, whole, factor):
    scaled = forecasts(model, daily_ohlc(216, scale=factor))
    for name in OUTCOME_FREE:
        np.testing.assert_allclose(scaled[name] / factor, whole[name], rtol=1e-4, atol=1e-4)


def test_latest_gives_the_backtests_last_row_with_ranges_missing_too(model):
    prices = PRICES.copy()
    prices.loc[[15, 16, 17, 100, 215], ["high", "low"]] = np.nan
    table = forecasts(model, prices)
    assert set(table["status"]) == {"ok"}
    np.testing.assert_array_equal(numbers(forecasts(model, prices, latest=True)), numbers(table)[-1:])


@pytest.mark.parametrize("name", MODELS)
def test_the_default_is_parkinson(name):
    np.testing.assert_array_equal(
        numbers(forecasts(name, latest=True)), numbers(forecasts(f"{name}:measure=parkinson", latest=True))
    )


@pytest.mark.parametrize("name", ["har", "realgarch"])
@pytest.mark.parametrize("measure", ["rogers_satchell", "rv"])
def test_a_crash_whose_measure_is_zero_or_missing_widens_the_forecast(name, measure):
    prices = PRICES.copy()
    close = prices["close"][214]
    prices.loc[215, OHLC] = [close, close, 0.9 * close, 0.9 * close]
    if measure == "rv":
        prices.loc[215, ["high", "low"]] = np.nan
    table = forecasts(f"{name}:measure={measure}", prices, refit_every=50)
    assert table["status"][-1] == "ok" and table["sd"][-1] > 1.2 * table["sd"][-2]


def test_forecasts_fall_back_once_ranges_have_stopped_for_a_week():
    prices = PRICES.copy()
    prices.loc[209:, ["high", "low"]] = np.nan
    statuses = forecasts("har", prices)["status"]
    assert set(statuses[:-2]) == {"ok"} and all(status.startswith("fallback") for status in statuses[-2:])


def test_ranges_far_narrower_than_the_returns_are_a_marked_fallback():
    prices = PRICES.assign(open=PRICES["close"], high=PRICES["close"] * 1.0001, low=PRICES["close"])
    assert "the ranges are far off the returns" in forecasts("har", prices, latest=True)["status"][0]


def test_har_on_a_daily_rv_has_no_terms_of_bars():
    rv = (100 * np.log(PRICES["high"] / PRICES["low"])) ** 2 / np.log(16)
    results = run_models(series_of(PRICES.assign(rv=rv, high=np.nan)), ["har"], Plan(window=200, latest=True))
    assert estimates(results).keys().isdisjoint(("semivariance", "quarticity", "overnight"))
    np.testing.assert_allclose(results["forecasts"]["sd"], forecasts("har", latest=True)["sd"], rtol=1e-6)


def test_a_model_gets_the_columns_that_it_declares():
    prices = PRICES.assign(volume=np.arange(len(PRICES)))
    names = ["open", "high", "low", "volume"]
    history = history_of(series_of(prices), inputs=names)
    np.testing.assert_array_equal(np.column_stack([history.inputs[name] for name in names]), prices[names][1:])


def test_a_daily_file_needs_no_options_and_the_first_edition_takes_no_notice(densfc):
    options = "--latest", "--window", 200, "-m", "auto:edition=1"
    ran = densfc("forecast", save(PRICES), *options, "-m", "har", "--strict", "-o", "ranges.parquet")
    assert "the measure of har is parkinson" in ran.err
    densfc("forecast", save(PRICES[["date", "close"]]), *options, "-o", "closes.parquet")
    pd.testing.assert_frame_equal(pd.read_parquet("ranges.parquet")[:1], pd.read_parquet("closes.parquet"))


@pytest.mark.parametrize("name", ["har", "realgarch:measure=parkinson"])
def test_the_refusal_without_ranges_names_a_fix_that_works(densfc, name):
    arguments = "forecast", save(PRICES.rename(columns={"high": "x1", "low": "x2"})), "--latest", "--window", 200
    densfc(*arguments, "-m", name, code=1).refused("--column high=NAME --column low=NAME")
    densfc(*arguments, "-m", name, "--column", "high=x1", "--column", "low=x2")


def test_the_refusal_without_opens_names_a_fix_that_works(densfc):
    arguments = "forecast", save(PRICES.drop(columns="open")), "--latest", "--window", 200
    densfc(*arguments, "-m", "har:measure=yang_zhang", code=1).refused("measure=parkinson")
    densfc(*arguments, "-m", "har:measure=parkinson")


def test_an_rv_that_begins_after_the_ranges_is_pointed_out(densfc):
    rv = (100 * np.log(PRICES["high"] / PRICES["low"])) ** 2 / 2
    arguments = "forecast", save(PRICES.assign(rv=rv[50:])), "--latest", "--window", 150, "-m", "har"
    assert f"pass --from {PRICES['date'][50]}" in densfc(*arguments).err
    assert "parkinson" not in densfc(*arguments, "--from", PRICES["date"][50], "--strict").err
