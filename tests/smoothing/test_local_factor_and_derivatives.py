"""The local bandwidth factor and the trend's derivatives, against closed forms and known truths."""

import numpy as np
import pytest

from densfc_cli.models.trend_keys import TrendKeys
from densfc_cli.simulation.durations import SemiAcdProcess
from densfc_cli.smoothing.derivatives import of_log_trend, of_pattern
from densfc_cli.smoothing.local import LocalPolynomial
from densfc_cli.smoothing.local_factor import local_factors
from densfc_cli.smoothing.plug_in import GRID, TRIMMED_GRID, PlugIn

T = np.linspace(0, 1, 4000)


def test_the_local_factor_of_a_cubic_is_equation_6_14_within_its_bounds():
    noise = (1 + GRID**3) ** 2
    roughness = (6 * GRID) ** 2
    with np.errstate(divide="ignore"):
        exact = (noise / noise[TRIMMED_GRID].mean() * roughness[TRIMMED_GRID].mean() / roughness) ** 0.2
    factors = local_factors(LocalPolynomial(), T, 1 + T**3, 0.1, noise)
    np.testing.assert_allclose(factors, np.clip(exact, 1 / 1.5, 1.5), rtol=1e-6)


def test_an_adaptive_trend_is_weighted_least_squares_at_each_points_bandwidth():
    y = np.exp(-(((T - 0.6) / 0.05) ** 2)) + 0.2 * np.random.default_rng(0).standard_normal(len(T))
    keys = TrendKeys(adaptive=True)
    trend = keys.trend(y)
    for point in (900, 2400, 3000):
        u = (T - T[point]) / trend.local_bandwidths[point]
        assert trend.values[point] == pytest.approx(np.polyfit(u, y, 1, w=np.maximum(1 - u * u, 0))[-1])
    assert trend.local_bandwidths[2400] < trend.bandwidth < trend.local_bandwidths[900]
    np.testing.assert_array_equal(keys.local_trend_at(y, trend.bandwidth), trend.values)


def test_the_local_factor_follows_a_burst_of_trading_better():
    process = SemiAcdProcess(0.05, 0.5, lambda t: 1 - 0.7 * np.exp(-(((t - 0.65) / 0.05) ** 2)))
    errors = np.zeros(2)
    for day in process.draw(8000, 6, np.random.default_rng(0)):
        begins = np.append(0, day.ends[:-1])
        for adaptive in (False, True):
            pattern = TrendKeys(adaptive=adaptive).daily_pattern(begins, day.ends - begins)
            errors[int(adaptive)] += np.mean((pattern.values - day.trend) ** 2)
    assert errors[1] < 0.8 * errors[0]


def test_the_slopes_bandwidth_is_equation_3_14():
    """With Epanechnikov's weights, the equivalent kernel is 15/4 (u - u³): R(K) = 15/7 and I(K) = 3/7."""
    bandwidth = PlugIn(LocalPolynomial(2, 1)).derivative_bandwidth(T, 10 * T**3, 1, noise=0.5)
    assert bandwidth == pytest.approx((3 / 4 * 0.5 * 6**2 * (15 / 7) / (3 / 7) ** 2 / 60**2 / len(T)) ** (1 / 7))


def test_the_derivatives_of_a_noisy_sine_are_found():
    logs = np.sin(6 * T) + 0.2 * np.random.default_rng(0).standard_normal(len(T))
    found = of_log_trend(T, logs, variance_factor=0.04, power=2)
    inner = slice(600, -600)
    np.testing.assert_allclose(found.slope[inner], 6 * np.cos(6 * T[inner]), atol=0.6)
    np.testing.assert_allclose(found.curvature[inner], -36 * np.sin(6 * T[inner]), atol=7)


def test_a_patterns_log_derivatives_are_exact_for_a_parabola_in_any_order_of_times():
    t = np.random.default_rng(0).random(500)
    pattern = 1 + t * t
    found = of_pattern(t, pattern, pattern, variance_factor=1.0, power=2)
    np.testing.assert_allclose(found.slope, 2 * t / pattern, atol=1e-6)
    np.testing.assert_allclose(found.curvature, 2 * (1 - t * t) / pattern**2, atol=1e-6)
