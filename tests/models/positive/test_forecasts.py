"""The forecasts of positive series against closed forms, statsmodels and plain versions of the formulas."""

import numpy as np
import pytest
from positive_series import arma, latest, run, volumes
from scipy import stats

from densfc_cli.core.arrays import Windows
from densfc_cli.distributions.exponentiated import Exponentiated, normal_quantiles
from densfc_cli.distributions.levels import MEDIAN, Z_GRID
from densfc_cli.models.positive.acd import sinh_arcsinh
from densfc_cli.models.positive.acd.bootstrap import resample
from densfc_cli.models.trend_keys import TrendKeys
from densfc_cli.timeseries.kalman import arma_projection

GROWTH = 8 + np.cumsum(0.05 - 0.0005 * np.arange(60) + 0.02 * np.random.default_rng(3).standard_normal(60))


def log_moments(table):
    """The mean and standard deviation of log-normal forecasts' logarithms."""
    logs = np.log(table["quantiles"])
    return logs[:, MEDIAN], logs[:, MEDIAN + 20] - logs[:, MEDIAN]


def test_normal_quantiles_give_scipys_log_normal():
    mean = np.array([15.0, -9.0])
    sd = np.array([0.01, 2.5])
    x = np.exp([[14.99, 15.0, 15.02], [-14.0, -9.0, 5.0]])
    ours = Exponentiated.with_lognormal_tails(normal_quantiles(mean, sd))
    theirs = stats.lognorm(sd, scale=np.exp(mean))
    np.testing.assert_allclose([ours.mean(), ours.sd()], [theirs.mean(), theirs.std()], rtol=1e-8)
    np.testing.assert_allclose([ours.logpdf(x).T, ours.cdf(x).T], [theirs.logpdf(x.T), theirs.cdf(x.T)], rtol=1e-8)
    partial = theirs.mean() * stats.norm.cdf((np.log(x.T) - mean) / sd - sd)
    np.testing.assert_allclose(ours.partial_mean(x).T, partial, rtol=1e-8)
    assert (ours.cdf(-x) == 0).all() and (ours.pdf(0 * x) == 0).all()


def test_kalmans_filter_is_exact_on_a_short_series():
    from statsmodels.tsa.statespace.sarimax import SARIMAX

    y = arma(15)
    ar = [0.5, 0.2]
    ma = [0.9, 0.3]
    theirs = SARIMAX(y, order=(2, 0, 2)).filter([*ar, *ma, 1.0])
    ours = arma_projection(y, Windows.whole(15), np.array([ar]), np.array([ma]), 4)
    ahead = theirs.get_forecast(4)
    np.testing.assert_allclose([ours.mean[:, 0], ours.sd[:, 0]], [ahead.predicted_mean, ahead.se_mean], rtol=1e-7)
    np.testing.assert_allclose(ours.errors, theirs.resid, atol=1e-9)


def test_kalman_the_law_and_the_bootstrap_all_find_a_log_normal_armas_future():
    y = arma(4000)
    steps = np.arange(6)
    error = 0.0
    for t in range(1, len(y)):
        error = y[t] - 0.8 * y[t - 1] + 0.3 * error
    mean = 12 + (0.8 * y[-1] - 0.3 * error) * 0.8**steps
    sd = 0.25 * np.sqrt(1 + 0.5**2 * (1 - 0.64**steps) / 0.36)
    exact = log_moments(latest("log-acd:method=kalman", np.exp(12 + y), 6)[0])
    np.testing.assert_allclose(exact, [mean, sd], atol=0.03)
    for method in ("law", "bootstrap", "block"):
        simulated = log_moments(latest(f"log-acd:method={method},dist=lognormal", np.exp(12 + y), 6)[0])
        np.testing.assert_allclose(simulated, exact, atol=0.015)


@pytest.mark.parametrize("method", ["bootstrap", "law"])
def test_an_acds_mean_follows_its_recursion(method):
    x = volumes(600)
    x[-1] *= 2
    table, estimates = latest(f"acd:method={method},dist=weibull", x, 8)
    psi = x.mean()
    for value in x:
        psi = estimates["omega"] + estimates["alpha1"] * value + estimates["beta1"] * psi
    means = [psi]
    for _ in range(7):
        means.append(estimates["omega"] + (estimates["alpha1"] + estimates["beta1"]) * means[-1])
    np.testing.assert_allclose(table["mean"], means, rtol=0.006)


def test_the_trend_goes_on_by_its_last_increment_or_stays():
    x = np.exp(arma(400, ar=0.3, ma=0.0, sd=0.05) + 0.004 * np.arange(400))
    trend = TrendKeys().trend(np.log(x)).values
    linear, flat = (
        log_moments(latest(f"semi-log-acd:method=kalman,extend={e}", x, 50)[0])[0] for e in ("linear", "flat")
    )
    np.testing.assert_allclose(linear - flat, np.arange(1, 51) * (trend[-1] - trend[-2]), rtol=1e-7)
    assert linear[-1] == pytest.approx(0.004 * 449, abs=0.05)


def test_blocks_keep_the_residuals_dependence_and_single_draws_lose_it():
    logs = arma(5000, ar=0.6, ma=0.0)
    for block, expected in ((1, 0.0), (10, 0.6 * 0.9 / (1 + 0.81 * 5000**-0.4))):
        first, second = resample(logs, block, horizon=2, seed=0, mean_one=False)
        assert np.corrcoef(first, second)[0, 1] == pytest.approx(expected, abs=0.035)
        assert second.std() == pytest.approx(logs.std(), rel=0.02)


def test_the_sinh_arcsinh_transform_removes_skew_and_fat_tails_and_can_be_undone():
    y = np.sinh((np.arcsinh(np.random.default_rng(0).standard_normal(3000)) + 0.3) / 0.8)
    windows = Windows.whole(3000)
    parameters = sinh_arcsinh.fit(y, windows)
    z = sinh_arcsinh.transform(y, windows, parameters)
    assert stats.jarque_bera(y).statistic > 300 and stats.jarque_bera(z).statistic < 1e-4
    np.testing.assert_allclose(sinh_arcsinh.invert(z[None, None], parameters)[0, 0], y, atol=1e-10)
    table = latest("log-acd:method=kalman,transform=sas", np.exp(y / 4), 1)[0]
    shown = np.abs(Z_GRID) <= 2
    truth = np.sinh((np.arcsinh(Z_GRID[shown]) + 0.3) / 0.8) / 4
    np.testing.assert_allclose(np.log(table["quantiles"][0, shown]), truth, atol=0.05)


def walk(degree):
    """Eqs. 5.8 and 5.9: the means, the standard deviations, and the errors."""
    steps = np.arange(1, 6)
    changes = np.diff(GROWTH)
    time = np.arange(59)
    line = np.polyfit(time, changes, degree)
    errors = changes - np.polyval(line, time)
    sigma = np.sqrt(errors @ errors / (58 - degree))
    return GROWTH[-1] + np.cumsum(np.polyval(line, 58 + steps)), sigma * np.sqrt(steps), errors


@pytest.mark.parametrize(("model", "degree"), [("rcs", 0), ("rsl", 1)])
def test_the_random_walks_are_least_squares_on_the_changes(model, degree):
    np.testing.assert_allclose(log_moments(latest(model, np.exp(GROWTH), 5)[0]), walk(degree)[:2], rtol=1e-9)
    table = latest(f"{model}:log=false", GROWTH, 5)[0]
    np.testing.assert_allclose([table["mean"], table["sd"]], walk(degree)[:2], rtol=1e-9)


def test_rll_and_llr_carry_on_a_local_linear_fit():
    smoother = TrendKeys().local_polynomial
    steps = np.arange(1, 41)
    drift = smoother.regular(np.diff(GROWTH), 0.3)
    trend = smoother.regular(GROWTH, 0.1)
    rll, _ = latest("rll:log=false,bandwidth=0.3", GROWTH, 40)
    llr, _ = latest("llr:log=false,bandwidth=0.1", GROWTH, 40)
    np.testing.assert_allclose(rll["mean"], GROWTH[-1] + np.cumsum(drift[-1] + steps * (drift[-1] - drift[-2])))
    assert llr["mean"][-1] == pytest.approx(trend[-1] + 40 * (trend[-1] - trend[-2]), abs=0.005)
    assert llr["sd"][-1] == pytest.approx((GROWTH - trend).std(), rel=0.15)


def test_an_average_has_the_variance_of_correlated_errors():
    mean_a, sd_a, errors_a = walk(0)
    mean_b, sd_b, errors_b = walk(1)
    mean = (mean_a + mean_b) / 2
    sd = np.sqrt(sd_a**2 + sd_b**2 + 2 * np.corrcoef(errors_a, errors_b)[0, 1] * sd_a * sd_b) / 2
    np.testing.assert_allclose(log_moments(latest("average:members=rcs+rsl", np.exp(GROWTH), 5)[0]), [mean, sd])
    members = [log_moments(latest(model, np.exp(GROWTH))[0])[0] for model in ("llr", "rcs", "rsl", "rll")]
    np.testing.assert_allclose(log_moments(latest("c4", np.exp(GROWTH))[0])[0], np.mean(members, axis=0))


def test_the_network_learns_a_bend_that_no_line_can():
    noise = 0.3 * np.random.default_rng(0).standard_normal(640)
    y = np.zeros(640)
    for t in range(1, len(y)):
        y[t] = 0.5 - 0.9 * abs(y[t - 1]) + noise[t]
    table = run("nnar:lags=1", np.exp(y), window=600, horizon=1, refit_every=100)["forecasts"]
    mean, sd = log_moments(table)
    truth = 0.5 - 0.9 * np.abs(y[599:])
    linear = np.polyval(np.polyfit(y[:599], y[1:600], 1), y[599:])
    assert np.std(mean - truth) < 0.4 * np.std(linear - truth)
    np.testing.assert_allclose(sd, 0.3, rtol=0.07)


def test_the_network_keeps_to_a_linear_autoregressions_future():
    y = arma(1500, ar=0.7, ma=0.0)
    mean, sd = log_moments(latest("nnar:lags=1", np.exp(y), 4)[0])
    steps = np.arange(1, 5)
    np.testing.assert_allclose([mean, sd], [y[-1] * 0.7**steps, 0.25 * np.sqrt((1 - 0.49**steps) / 0.51)], atol=0.05)


def test_a_fit_that_fails_falls_back_to_the_random_walk():
    x = np.exp(8 + 0.001 * np.arange(40.0) ** 2)
    table = latest("rsl", x)[0]
    assert set(table["status"]) == {"fallback to rcs: the drift leaves no error"}
    np.testing.assert_array_equal(table["quantiles"], latest("rcs", x)[0]["quantiles"])
