"""The smoothers, their bandwidths and their bands against least squares, SciPy, smoots and known optima."""

import json
import math

import numpy as np
import pandas as pd
import pytest
from scipy.interpolate import make_lsq_spline
from scipy.signal import lfilter

from densfc_cli.core.arrays import Windows
from densfc_cli.models.positive.acd.keys import SemiAcdKeys
from densfc_cli.models.positive.acd.trends import pooled_pattern, series_trend
from densfc_cli.models.trend_keys import TrendKeys
from densfc_cli.simulation.durations import SemiAcdProcess
from densfc_cli.smoothing import plug_in
from densfc_cli.smoothing.band import constant_level_test
from densfc_cli.smoothing.lag_window import buhlmann, fixed_window
from densfc_cli.smoothing.local import LocalPolynomial
from densfc_cli.smoothing.plug_in import PlugIn, kernel_constants
from densfc_cli.smoothing.spline import Spline
from densfc_cli.timeseries.long_run import ar_factor, arma_factor


def least_squares(offsets, y, reach, degree, power, derivative):
    roots = np.sqrt(np.maximum(1 - (offsets / reach) ** 2, 0) ** power)
    coefficients = np.polynomial.polynomial.polyfit(offsets / reach, y, degree, w=roots)
    return math.factorial(derivative) * coefficients[derivative] / reach**derivative


def noisy(n, seed=0, phi=0.5):
    noise = lfilter([1], [1, -phi], np.random.default_rng(seed).standard_normal(n))
    return 50 + 3 * np.sin(np.linspace(0, 7, n)) + noise


@pytest.mark.parametrize("power", range(4))
@pytest.mark.parametrize(("degree", "derivative"), [(1, 0), (1, 1), (3, 0), (3, 2), (5, 4)])
def test_the_smoother_is_weighted_least_squares_at_each_point(degree, derivative, power):
    n = 600
    half = 48
    smoother = LocalPolynomial(degree, power)
    y = noisy(n)
    t = np.sort(np.random.default_rng(1).random(n))
    regular = []
    irregular = []
    for i in range(0, n, 7):
        rows = np.arange(2 * half + 1) + min(max(i - half, 0), n - 1 - 2 * half)
        reach = (np.abs(rows - i).max() + 1) / n
        regular.append(least_squares((rows - i) / n, y[rows], reach, degree, power, derivative))
        reach = max(0.1, 0.2 - t[i], t[i] - 0.8)
        near = np.abs(t - t[i]) <= reach
        irregular.append(least_squares(t[near] - t[i], y[near], reach, degree, power, derivative))
    for ours, expected in (
        (smoother.regular(y, half / n, derivative), regular),
        (smoother.irregular(t, y, t, 0.1, derivative), irregular),
    ):
        assert ours[::7] == pytest.approx(expected, abs=1e-6 * np.abs(expected).max())


@pytest.mark.parametrize("degree", [1, 3])
def test_a_polynomial_is_reproduced_through_a_lull_beside_dense_trading(degree):
    t = np.concatenate((np.linspace(0, 0.3, 50_000), [0.45, 0.6], np.linspace(0.9, 1, 40)))
    np.testing.assert_allclose(
        LocalPolynomial(degree).irregular(t, (t - 2) ** degree, t, 0.05), (t - 2) ** degree, 1e-5
    )


def test_the_spline_is_scipys_and_the_weights_give_the_fits():
    t = np.sort(np.random.default_rng(2).random(400))
    y = noisy(400)
    single_bins = Windows.between(np.arange(401))
    expected = make_lsq_spline(t, y, np.r_[[0] * 3, np.linspace(0, 1, 10), [1] * 3])(t)
    assert Spline(8).fit(t, y)[0] == pytest.approx(expected)
    assert Spline(8).weights(t, single_bins, t) @ y == pytest.approx(expected)
    smoother = LocalPolynomial(3)
    assert smoother.weights(t, single_bins, t, 0.2) @ y == pytest.approx(smoother.irregular(t, y, t, 0.2))


def test_the_kernels_constants_are_those_of_smoots():
    assert kernel_constants(LocalPolynomial(1, 2)).variance_to_bias == pytest.approx(35)
    assert kernel_constants(LocalPolynomial(3, 2)).variance_to_bias == pytest.approx(33**2 * 805 / 572)
    smoothers = [LocalPolynomial(degree, power) for degree in (1, 3) for power in range(4)]
    factors = [kernel_constants(smoother).enlargement for smoother in smoothers]
    # For the cubic with Epanechnikov weights smoots has 1.2913, but K(0) = 45/32 and R = 5/4 give 10^(1/9).
    assert factors == [1.3195, 1.4310, 1.4541, 1.4640, 1.2599, round(10 ** (1 / 9), 4), 1.3006, 1.3052]


def test_bandwidths_and_trends_are_those_of_smoots(reference):
    folder = reference / "reference"
    fits = json.loads((folder / "smoots_fits.json").read_text())["fits"]
    assert sum(fit["Mcf"] == "NP" for fit in fits) == 32
    for fit in fits:
        y, trends = (pd.read_csv(folder / f"smoots_{fit['series']}{end}.csv") for end in ("", "_trends"))
        ours = TrendKeys(
            degree=str(fit["p"]),
            inflation={"Opt": "optimal", "Nai": "naive"}[fit["InfR"]],
            factor={"NP": "buhlmann", "AR": "ar"}[fit["Mcf"]],
            enlarge=fit["bvc"] == "Y",
            start=0.15,
        ).trend(y["y"].to_numpy())
        if fit["Mcf"] == "AR":  # smoots has exact likelihood, and we least squares
            assert ours.bandwidth == pytest.approx(fit["b0"], abs=0.001 if fit["n"] > 1600 else 0.017)
            continue
        assert (ours.iterations, ours.converged) == (fit["niterations"], True)
        assert (ours.bandwidth, ours.variance_factor) == pytest.approx((fit["b0"], fit["cf0"]), abs=1e-6)
        assert ours.values[trends["index"] - 1] == pytest.approx(trends[fit["id"]].to_numpy(), abs=1e-6)


def test_the_fixed_window_is_bartletts_sum():
    e = noisy(1001) - noisy(1001).mean()
    gamma = np.array([e[k:] @ e[: 1001 - k] for k in range(61)]) / 1001
    assert fixed_window(e + 5) == pytest.approx(2 * gamma @ (1 - np.arange(61) / 61) - gamma[0])


@pytest.mark.parametrize("factor", [fixed_window, buhlmann, ar_factor, arma_factor])
def test_each_variance_factor_estimates_the_sum_of_autocovariances(factor):
    e = lfilter([3, 0.9], [1, -0.5], np.random.default_rng(3).standard_normal(20_000))
    assert factor(e) == pytest.approx((3.9 / 0.5) ** 2, rel=0.2)  # twice the widest window's standard error
    assert factor(np.zeros(50)) == pytest.approx(0, abs=1e-100)


@pytest.mark.parametrize("inflation", ["optimal", "naive", "stable", "multiplicative"])
def test_every_inflation_rule_comes_near_the_optimal_bandwidth_in_any_unit(inflation):
    y = noisy(20_000)
    rule = PlugIn(inflation=inflation)
    roughness = np.mean((3 * 49 * np.sin(7 * np.linspace(0.05, 0.95, 999))) ** 2)
    ours = rule.trend(y)
    scaled = rule.trend(1e6 * y - 4)
    assert ours.bandwidth == pytest.approx((35 * 0.9 * 4 / roughness / 20_000) ** 0.2, rel=0.15)
    assert scaled.bandwidth == pytest.approx(ours.bandwidth) and scaled.values == pytest.approx(1e6 * ours.values - 4)


def test_a_plug_in_that_runs_out_of_iterations_says_so(monkeypatch):
    monkeypatch.setattr(plug_in, "MOST_ITERATIONS", 2)
    assert not PlugIn().trend(noisy(500)).converged


def test_the_error_of_the_durations_bandwidth_falls_with_n():
    t = np.linspace(0.05, 0.95, 999)
    errors = []
    u = (t - 0.5) / 0.3
    ratio = np.mean((0.4 + np.exp(-u * u)) ** 2) / np.mean(((4 * u * u - 2) * np.exp(-u * u) / 0.09) ** 2)
    factor = (0.13 / 0.04) ** 2 * (1 - 0.96**2) / (1 - 0.96**2 - 0.09**2)  # Forstinger's Lemma 2.1
    for n in (4000, 64_000):
        days = SemiAcdProcess().draw(n, 12, np.random.default_rng(4))
        patterns = [TrendKeys().daily_pattern(np.append(0, d.ends[:-1]), np.diff(d.ends, prepend=0)) for d in days]
        errors.append(np.mean([abs(trend.bandwidth - (35 * factor * ratio / n) ** 0.2) for trend in patterns]))
    assert errors[1] < errors[0] / 2


@pytest.mark.parametrize("smoother", ["local", "spline"])
def test_a_pattern_stays_positive_where_the_plain_fit_does_not(smoother):
    t = np.linspace(0, 1, 3000)
    x = (0.01 + (np.abs(t - 0.35) < 0.2)) * np.random.default_rng(5).standard_exponential(3000)
    plain = LocalPolynomial().irregular(t, x, t, 0.15) if smoother == "local" else Spline().fit(t, x)[0]
    ours = TrendKeys(smoother=smoother, bandwidth=0.15).daily_pattern(t, x)
    assert plain.min() < 0 < ours.values.min() and ours.lifted > 0
    assert ours.values[plain > 0.5] == pytest.approx(plain[plain > 0.5])


def test_a_pooled_pattern_closes_up_the_break():
    x = np.tile(np.random.default_rng(6).uniform(1, 2, 200), 3)
    begins = np.tile(np.cumsum(x[:200]) - x[:200], 3)
    closed = pooled_pattern(SemiAcdKeys(), x, begins + 5400 * (begins > 100))
    assert closed.position == pytest.approx(begins / x[:200].sum())


def test_the_band_covers_a_straight_trend_at_about_its_level():
    line = np.linspace(0, 2, 1000)
    covered = []
    for seed in range(60):
        logs = line + 0.3 * np.random.default_rng(seed).standard_normal(1000)
        piece = series_trend(SemiAcdKeys(bandwidth=0.1), np.exp(logs))
        covered.append(np.abs(LocalPolynomial().regular(logs, 0.1) - line) < piece.band.half_width)
    assert np.mean(covered) == pytest.approx(0.95, abs=0.025)
    assert np.mean(np.array(covered)[:, [0, -1]]) > 0.88


def test_the_test_of_a_constant_level_has_size_and_power():
    noise = lfilter([0.8], [1, -0.6], np.random.default_rng(7).standard_normal((600, 1000)))
    assert np.mean([constant_level_test(y)[1] < 0.05 for y in noise]) == pytest.approx(0.05, abs=0.025)
    assert np.mean([constant_level_test(y + np.linspace(0, 1.5, 1000))[1] < 0.05 for y in noise[:100]]) > 0.9
