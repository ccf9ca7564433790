"""auto, har and real-egarch."""

import io

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from histories import BARS, bar_returns, estimates, run, series_of
from scipy import optimize

from densfc_cli.backtest.targets.returns import history_of
from densfc_cli.core.arrays import Windows
from densfc_cli.distributions.skew_t import SkewT
from densfc_cli.models.registry import parse_model
from densfc_cli.timeseries.likelihood import WindowLikelihood

RETURNS = bar_returns(400)


def test_har_is_least_squares_and_then_maximum_likelihood():
    results = run("har", RETURNS, window=400)
    parameters = estimates(results)
    rv = pd.Series((RETURNS**2).sum(axis=1))
    daily = pd.Series(RETURNS.sum(axis=1))
    month = rv.rolling(22, 1).mean()
    base = np.log(rv).expanding().mean()
    terms = [np.log(rv.rolling(span, 1).mean()) - base for span in (1, 5, 22)]
    terms += [(daily / np.sqrt(month)).rolling(span, 1).mean().clip(upper=0) for span in (1, 5, 22)]
    terms.append((np.minimum(RETURNS, 0) ** 2).sum(axis=1) / rv - 0.5)
    terms.append(np.log(np.sqrt(BARS / 3 * (RETURNS**4).sum(axis=1)) / rv) * np.log(rv / month))
    design = np.column_stack([*terms, RETURNS[:, 0] ** 2 / rv, np.ones(400)])
    fit = sm.OLS((np.log(rv).shift(-1) - base)[21:-1], design[21:-1]).fit()
    np.testing.assert_allclose(list(parameters.values())[:10], fit.params, atol=1e-5)
    sd = np.exp((base + design @ fit.params.to_numpy()) / 2).to_numpy()

    def loss(point):
        level, drift, inverse_nu, skew = point
        z = daily.to_numpy()[22:] / sd[21:-1] / np.exp(level / 2) - drift
        return len(z) * level / 2 - SkewT().logpdf(z[None], np.array([[1 / inverse_nu, skew]])).sum()

    best = optimize.minimize(loss, [0, 0, 0.1, 1], bounds=[(-2, 2), (-1, 1), (0.01, 0.4), (0.5, 2)], tol=1e-12).x
    np.testing.assert_allclose(
        [parameters["level"], parameters["drift"], 1 / parameters["nu"], parameters["skew"]], best, atol=1e-3
    )
    assert results["forecasts"]["sd"][0] == pytest.approx(sd[-1] * np.exp(best[0] / 2), rel=1e-3)


def test_real_egarch_recovers_its_parameters():
    truth = {
        "beta": 0.96,
        "tau1": -0.1,
        "tau2": 0.04,
        "gamma": 0.3,
        "xi": -0.2,
        "delta1": -0.08,
        "delta2": 0.07,
        "sigma_u": 0.4,
    }
    z, u = np.random.default_rng(0).standard_normal((2, 8000))
    log_h = np.ones(8001)
    for t in range(8000):
        log_h[t + 1] = 0.04 + 0.96 * log_h[t] - 0.1 * z[t] + 0.04 * (z[t] ** 2 - 1) + 0.3 * 0.4 * u[t]
    history = history_of(series_of(bar_returns(8000)))
    history.returns[:] = np.exp(log_h[:-1] / 2) * z
    history.still[:] = False
    history.rv[:] = np.exp(-0.2 + log_h[:-1] - 0.08 * z + 0.07 * (z * z - 1) + 0.4 * u)
    model = parse_model("real-egarch:dist=normal").model
    whole = Windows.whole(8000)
    fit = model.fit(history, whole)
    np.testing.assert_allclose(fit.columns(list(truth))[0], list(truth.values()), atol=0.03)
    assert model.predict(history, whole, fit).sd()[0] == pytest.approx(np.exp(log_h[-1] / 2), rel=0.04)


def test_real_egarchs_gradient_is_its_losss_derivative():
    returns = RETURNS.copy()
    returns[100] = 0.0
    history = history_of(series_of(returns))
    x = np.array([0.05, 0.1, 0.02, 0.93, -0.08, 0.04, 0.3, -0.2, -0.05, 0.1, -0.6, 1 / 6, 1.2])
    points = np.vstack((x, x + 1e-7 * np.eye(len(x)), x - 1e-7 * np.eye(len(x))))
    likelihood = parse_model("real-egarch").model.likelihood(history)
    value, gradient = WindowLikelihood(likelihood, history.returns, Windows.whole(300), np.array([3.0])).loss(
        np.zeros(len(points), int), points
    )
    np.testing.assert_allclose(gradient[0], (value[1 : len(x) + 1] - value[len(x) + 1 :]) / 2e-7, rtol=1e-6, atol=1e-7)


def test_auto_is_the_default_and_uses_all_the_history(densfc, samples):
    daily = samples / "daily.csv"
    default = densfc("forecast", daily, "--latest", "-o", "-").out
    assert default == densfc("forecast", daily, "-m", "auto", "--window", "expanding", "--latest", "-o", "-").out
    assert default != densfc("forecast", daily, "--window", 1000, "--latest", "-o", "-").out


def test_from_daily_prices_auto_keeps_the_contract(densfc, samples):
    prices = pd.read_csv(samples / "daily.csv")[["date", "close"]][:330]
    prices.loc[290:293, "close"] = prices.loc[289, "close"]

    def forecasts(table, *options):
        table.to_csv("prices.csv", index=False)
        return pd.read_csv(io.StringIO(densfc("forecast", "prices.csv", "--horizon", 2, *options, "-o", "-").out))

    whole = forecasts(prices)
    assert set(whole["status"]) == {"ok"}
    assert forecasts(prices[:300], "--latest")["quantiles"].tolist() == whole["quantiles"][98:100].tolist()
    np.testing.assert_allclose(
        forecasts(prices.assign(close=prices["close"] ** 0.1))["es_99"], whole["es_99"] / 10, rtol=1e-4
    )


def test_a_crash_widens_autos_forecast():
    crash = RETURNS[:300].copy()
    crash[-1] = 6 * crash[-1] - 0.8
    assert (
        run("auto", crash, window=300)["forecasts"]["var_99"][0]
        > 2.5 * run("auto", RETURNS[:300], window=300)["forecasts"]["var_99"][0]
    )


@pytest.mark.parametrize("symbol", ["vale3", "abev3"])
def test_auto_beats_gjr_on_series_that_did_not_choose_it(densfc, reference, symbol):
    source = reference / f"data/bars/{symbol}.parquet"
    densfc("forecast", source, "--label", "end", "-m", "gjr", "-m", "auto", "--refit-every", 20, "-o", "f.parquet")
    scores = pd.read_csv(io.StringIO(densfc("evaluate", "f.parquet", "-o", "-").out)).set_index("model")
    assert scores.loc["auto", "crps"] < 0.995 * scores.loc["gjr", "crps"]
    assert scores.loc["auto", "log_score"] > scores.loc["gjr", "log_score"] + 0.01


def test_from_daily_prices_auto_stands_through_a_crisis(densfc, reference):
    densfc("ingest", reference / "data/bars/spy.parquet", "--daily", "daily.csv")
    pd.read_csv("daily.csv")[["date", "close"]].to_csv("prices.csv", index=False)
    densfc("forecast", "prices.csv", "--refit-every", 50, "-o", "f.parquet")
    assert set(pd.read_parquet("f.parquet")["status"]) == {"ok"}
