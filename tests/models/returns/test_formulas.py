"""Each model against a plain version of its formula."""

import numpy as np
import pandas as pd
import pytest
from histories import BARS, bar_returns, estimates, run
from scipy import optimize, special, stats
from scoringrules import crps_mixnorm
from statsmodels.tsa.api import VAR, AutoReg

from densfc_cli.core.arrays import Windows
from densfc_cli.distributions.levels import LEVELS
from densfc_cli.models.history import History
from densfc_cli.models.returns.fractal.base import day_samples
from densfc_cli.timeseries.autoregression import fit_ar, fit_var, predict_var

RETURNS = bar_returns(120)
DAILY = RETURNS.sum(axis=1)


def plain_hurst(returns):
    y = np.cumsum(returns)
    lengths = np.arange(5, 101)
    variances = [np.sum((y[n - 1 :] - np.convolve(y, np.ones(n) / n, "valid")) ** 2) / (len(y) - n) for n in lengths]
    return np.polyfit(np.log(lengths), np.log(variances) / 2, 1)[0]


RESCALED = RETURNS * BARS ** plain_hurst(RETURNS.ravel())
BANDWIDTHS = 1.06 * RESCALED.std(axis=1, ddof=1) * BARS**-0.2


def ar_forecast(series):
    return AutoReg(series, 5).fit().forecast(1)[0]


def test_ufnp_is_the_mean_of_five_kernel_densities():
    results = run("ufnp", RETURNS)
    assert estimates(results)["hurst"] == pytest.approx(plain_hurst(RETURNS.ravel()), abs=1e-10)
    quantiles = results["forecasts"]["quantiles"][0]
    levels = stats.norm.cdf(quantiles[:, None, None], RESCALED[-5:], BANDWIDTHS[-5:, None]).mean(axis=(1, 2))
    np.testing.assert_allclose(stats.norm.ppf(levels), stats.norm.ppf(LEVELS), atol=1e-6)


def window_loss(score):
    """The window's mean loss, for weights on the days before, nearest first."""
    days = np.arange(5, 120)[:, None] - 1 - np.arange(5)
    centres = RESCALED[days]
    widths = np.repeat(BANDWIDTHS[days][:, :, None], BARS, axis=2)
    if score == "log":
        densities = stats.norm.pdf(DAILY[5:, None, None], centres, widths).mean(axis=2)
        return lambda w: -np.log(densities @ w).mean()
    flat = centres.reshape(115, -1), widths.reshape(115, -1)
    return lambda w: crps_mixnorm(
        DAILY[5:], *flat, np.tile(np.repeat(w / BARS, BARS), (115, 1)), backend="numpy"
    ).mean()


@pytest.mark.parametrize("score", ["log", "crps"])
def test_no_shift_of_weight_betters_the_fitted_weights(score):
    parameters = estimates(run(f"ufnp:weights={score}", RETURNS))
    weights = np.array([parameters[f"weight{lag}"] for lag in range(1, 6)])
    loss = window_loss(score)
    assert weights.min() >= 0 and weights.sum() == pytest.approx(1)
    # The loss is convex, so a point from which no corner lies downhill is the least.
    assert min(loss(weights + 1e-3 * (corner - weights)) for corner in np.eye(5)) > loss(weights) - 1e-10
    assert loss(weights) < loss(np.full(5, 0.2)) - 1e-5


def test_ufp_follows_each_days_t_fit():
    def fit(day):
        def loss(point):
            location, log_scale, inverse_nu = point
            z = (day - location) / np.exp(log_scale)
            constant = log_scale - np.log(inverse_nu) / 2 + special.betaln(0.5, 0.5 / inverse_nu)
            return len(day) * constant + (1 / inverse_nu + 1) / 2 * np.log1p(inverse_nu * z**2).sum()

        bounds = [(None, None), (None, None), (1 / 500, 1 / 2.05)]
        return optimize.minimize(loss, [0, np.log(day.std()), 0.2], bounds=bounds, tol=1e-12).x

    location, log_scale, inverse_nu = (ar_forecast(column) for column in np.array([fit(day) for day in RESCALED]).T)
    expected = stats.t.ppf([0.01, 0.5], 1 / inverse_nu, location, np.exp(log_scale))
    table = run("ufp", RETURNS)["forecasts"]
    np.testing.assert_allclose([-table["var_99"][0], table["median"][0]], expected, atol=2e-3)


def test_ufp_can_follow_moments():
    variance = np.exp(ar_forecast(np.log(RESCALED.var(axis=1))))
    kurtosis = np.exp(ar_forecast(np.log(stats.kurtosis(RESCALED, axis=1, fisher=False))))
    nu = (4 * kurtosis - 6) / (kurtosis - 3)
    expected = stats.t.ppf(0.01, nu, ar_forecast(RESCALED.mean(axis=1)), np.sqrt(variance * (nu - 2) / nu))
    assert run("ufp:dynamics=moments", RETURNS)["forecasts"]["var_99"][0] == pytest.approx(-expected)


def test_ufp_does_not_collapse_on_a_day_of_mostly_stale_prices():
    stale = RETURNS.copy()
    stale[-1, 4:] = 0.0
    stale[-1] *= np.linalg.norm(RETURNS[-1]) / np.linalg.norm(stale[-1])
    ratio = run("ufp", stale)["forecasts"]["var_99"][0] / run("ufp", RETURNS)["forecasts"]["var_99"][0]
    assert 0.85 < ratio < 1.15


def test_a_short_day_keeps_its_realized_variance():
    bars = RETURNS[0].copy()
    history = History(
        np.zeros(2), np.arange(2).astype("M8[D]"), {"still": np.zeros(2, bool)}, {}, bars, np.array([0, 20, BARS])
    )
    samples = day_samples(history)
    np.testing.assert_allclose(samples.sd**2 + samples.mean**2, [bars[:20] @ bars[:20], bars[20:] @ bars[20:]])


def test_ar_rv_is_normal_around_the_windows_mean():
    table = run("ar-rv", RETURNS)["forecasts"]
    assert table["sd"][0] ** 2 == pytest.approx(np.exp(ar_forecast(np.log((RETURNS**2).sum(axis=1)))))
    assert table["var_99"][0] == pytest.approx(-stats.norm.ppf(0.01, DAILY.mean(), table["sd"][0]))


def test_ewma_is_pandas_weighted_mean_of_squares():
    expected = pd.Series(DAILY**2).ewm(alpha=0.03).mean().iloc[-1]
    assert run("ewma:decay=0.97", RETURNS)["forecasts"]["sd"][0] ** 2 == pytest.approx(expected)


def test_hs_keeps_the_windows_moments_and_nearly_its_quantiles():
    returns = bar_returns(1000)
    daily = returns.sum(axis=1)
    table = run("hs", returns, window=1000)["forecasts"]
    np.testing.assert_allclose([table["mean"][0], table["sd"][0]], [daily.mean(), daily.std()])
    np.testing.assert_allclose([table["var_95"][0], table["var_99"][0]], -np.quantile(daily, [0.05, 0.01]), rtol=0.05)


def test_the_vector_autoregression_is_statsmodels():
    series = RETURNS[:, :2] + np.array([3.0, -7.0])
    windows = Windows(np.array([10]), np.array([110]))
    theirs = VAR(series[10:110]).fit(3)
    ours = fit_var(series, windows, 3)
    np.testing.assert_allclose(ours[0], theirs.params.T, atol=1e-8)
    np.testing.assert_allclose(predict_var(series, windows, ours), theirs.forecast(series[107:110], 1))


def test_a_constant_series_gets_no_dynamics():
    np.testing.assert_allclose(fit_ar(np.full(50, 0.3), Windows.whole(50), 2), [[0.3, 0, 0]])
