"""GARCH and GJR with an ARMA mean: against arch, plain recursions and numerical derivatives."""

import json
import warnings

import numpy as np
import pandas as pd
import pytest
from arch import arch_model
from histories import bar_returns, estimates, run

from densfc_cli.core.arrays import Windows
from densfc_cli.distributions.laws import LAWS
from densfc_cli.models.returns.garch.garch import GarchVariance, GjrVariance
from densfc_cli.timeseries.arma import Arma
from densfc_cli.timeseries.likelihood import Likelihood, WindowLikelihood


def likelihood(leverage=False, dist="t", ar=1, ma=0):
    return Likelihood(Arma(ar, ma), GjrVariance() if leverage else GarchVariance(), LAWS[dist])


def simulated(n, seed=0, ar=0.0, ma=0.0):
    """GJR with t(7) errors: omega 0.2, alpha 0.04, gamma 0.12, beta 0.86."""
    z = np.random.default_rng(seed).standard_t(7, n) * np.sqrt(5 / 7)
    y = np.zeros(n)
    e = 0.0
    h = 5.0
    for t in range(n):
        h = 0.2 + (0.04 + 0.12 * (e < 0)) * e**2 + 0.86 * h
        mean = 0.1 + ar * y[t - 1] + ma * e
        e = np.sqrt(h) * z[t]
        y[t] = mean + e
    return y


def by_arch(y, leverage=False, dist="t"):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return arch_model(y, mean="AR", lags=1, o=int(leverage), dist=dist, rescale=False).fit(disp="off")


@pytest.mark.parametrize("dist", ["normal", "t", "ged"])
@pytest.mark.parametrize("leverage", [False, True])
def test_estimates_and_forecast_agree_with_arch(leverage, dist):
    y = simulated(1500)
    model = likelihood(leverage, dist)
    ours = model.fit(y, Windows.whole(len(y)))
    theirs = by_arch(y, leverage, dist)
    assert ours["loglik"][0] == pytest.approx(theirs.loglikelihood, abs=1e-3)
    np.testing.assert_allclose(ours.values[0, :-2], theirs.params, rtol=5e-3, atol=5e-4)
    forecast = model.predict(y, Windows.whole(len(y)), ours)
    expected = theirs.forecast()
    assert forecast.mean()[0] == pytest.approx(expected.mean.iloc[-1, 0], abs=1e-3)
    assert forecast.sd()[0] ** 2 == pytest.approx(expected.variance.iloc[-1, 0], rel=1e-3)


def test_the_stored_arch_fit_comes_out(reference):
    stored = json.loads((reference / "reference/arch_fits.json").read_text())["fits"]["AR1-GARCH11-t"]
    y = pd.read_csv(reference / "reference/arch_sp500.csv")["ret_pct"].to_numpy().copy()
    model = likelihood()
    whole = Windows.whole(len(y))
    fit = model.fit(y, whole)
    assert fit["loglik"][0] == pytest.approx(stored["loglik"], abs=1e-3)
    np.testing.assert_allclose(fit.values[0, :-2], list(stored["params"].values()), rtol=2e-3)
    assert model.predict(y, whole, fit).sd()[0] ** 2 == pytest.approx(stored["next_var"], rel=1e-3)


@pytest.mark.parametrize("leverage", [False, True])
def test_rolling_fits_reach_archs_likelihood(reference, leverage):
    y = pd.read_csv(reference / "reference/arch_sp500.csv")["ret_pct"].to_numpy().copy()
    stops = np.arange(370 if leverage else 250, len(y), 240)
    ours = likelihood(leverage).fit(y, Windows(stops - 250, stops))
    theirs = np.array([by_arch(y[stop - 250 : stop], leverage).loglikelihood for stop in stops])
    assert set(ours.failures) == {""}
    assert (ours["loglik"] > theirs - 0.01).all()


def test_an_arma_mean_is_recovered():
    y = simulated(20_000, ar=0.5, ma=0.3)
    fit = likelihood(True, ma=1).fit(y, Windows.whole(len(y)))
    np.testing.assert_allclose(fit.columns(["const", "ar1", "ma1", "gamma"])[0], [0.1, 0.5, 0.3, 0.12], atol=0.03)


def test_the_arma_forecast_is_the_plain_recursion():
    y = simulated(400, ar=0.5, ma=0.3)
    model = likelihood(ar=2, ma=2)
    fit = model.fit(y, Windows.whole(400))
    c, a1, a2, m1, m2 = fit.values[0, :5]
    e = np.zeros(401)
    for t in range(2, 401):
        mean = c + a1 * y[t - 1] + a2 * y[t - 2] + m1 * e[t - 1] + m2 * e[t - 2]
        e[t] = y[t] - mean if t < 400 else 0
    assert model.predict(y, Windows.whole(400), fit).mean()[0] == pytest.approx(mean)


@pytest.mark.parametrize("dist", ["normal", "t", "ged"])
@pytest.mark.parametrize("leverage", [False, True])
def test_the_gradient_is_the_losss_derivative(leverage, dist):
    model = likelihood(leverage, dist, ar=2, ma=2)
    y = simulated(300)
    mean = [0.05, 0.1, -0.1, 0.2, 0.1]
    variance = [0.1, 0.08, 0.1, 0.85] if leverage else [0.1, 0.08, 0.85]
    x = np.array([*mean, *variance, *(1 / nu for nu in model.law.shape_start)])
    points = np.vstack((x, x + 1e-6 * np.eye(len(x)), x - 1e-6 * np.eye(len(x))))
    window = WindowLikelihood(model, y, Windows.whole(300), np.array([2.2]))
    value, gradient = window.loss(np.zeros(len(points), int), points)
    np.testing.assert_allclose(gradient[0], (value[1 : len(x) + 1] - value[len(x) + 1 :]) / 2e-6, atol=1e-7)


def test_between_refits_the_filter_runs_on_with_old_estimates():
    returns = bar_returns()
    daily = run("garch", returns)
    sparse = run("garch", returns, refit_every=10)
    assert len(np.unique(sparse["params"]["origin"])) == 4
    assert estimates(sparse, 1) == estimates(daily, 10)
    np.testing.assert_array_equal(sparse["forecasts"]["sd"][::10], daily["forecasts"]["sd"][::10])
    assert len(set(sparse["forecasts"]["sd"])) == len(sparse["forecasts"])
