import json

import numpy as np
import pandas as pd
import pytest
from MFDFA import MFDFA

from densfc_cli.core.arrays import Windows
from densfc_cli.scaling.daily_moments import daily_moments
from densfc_cli.scaling.detrending import about_lines
from densfc_cli.scaling.hurst import HurstEstimator
from densfc_cli.scaling.multifractal import MultifractalEstimator, default_span
from densfc_cli.scaling.resampling import NoiseBootstrap
from densfc_cli.scaling.scales import BlockRange, ScaleRange, parse_q
from densfc_cli.simulation.fractal import Mrw, fractional_noise

RETURNS = 0.3 * np.random.default_rng(0).standard_t(5, 3001) + 0.01
SPAN = ScaleRange(6, 200)
Q = np.array([-3.0, -0.5, 0.0, 2.0, 4.5])


def power_mean(squares, q):
    return np.exp(np.log(squares).mean() / 2) if q == 0 else np.mean(squares ** (q / 2)) ** (1 / q)


def plain_squares(method, s):
    y = np.cumsum(RETURNS)
    if method == "partition":
        return RETURNS[: len(y) // s * s].reshape(-1, s).sum(axis=1) ** 2
    if method == "mfcma":
        residuals = y[s // 2 : -(s // 2)] - np.convolve(y, np.ones(s) / s, "valid")
        return (residuals[: len(residuals) // s * s].reshape(-1, s) ** 2).mean(axis=1)
    return np.polyfit(np.arange(s), y[: len(y) // s * s].reshape(-1, s).T, 1, full=True)[1] / s


def test_mfdfa_is_fathons_to_1e_8(densfc, reference):
    stored = json.loads((reference / "reference/mfdfa.json").read_text())
    x = pd.read_csv(reference / "reference/mfdfa_input.csv")["x"].to_numpy()
    estimator = MultifractalEstimator("mfdfa", ScaleRange(*default_span("mfdfa", len(x))), np.array(stored["q"]))
    assert estimator.scales.tolist() == stored["scales"]
    np.testing.assert_allclose(
        np.exp(estimator.estimate(x[None]).log_fluctuations[0]), stored["F_q_by_scale"], rtol=1e-8
    )
    densfc("hurst", reference / "reference/mfdfa_input.csv", "--method", "mfdfa", "--q", "0.1:2.5:0.1", "-o", "h.csv")
    np.testing.assert_allclose(pd.read_csv("h.csv")["hurst"], stored["h"], atol=1e-8)


@pytest.mark.parametrize("order", [1, 2, 3])
def test_each_order_is_the_mfdfa_packages(order):
    estimator = MultifractalEstimator("mfdfa", SPAN, Q[Q != 0], order)
    theirs = MFDFA(RETURNS, estimator.scales, order, estimator.q)[1]
    np.testing.assert_allclose(np.exp(estimator.estimate(RETURNS[None]).log_fluctuations[0]), theirs.T, rtol=1e-8)


@pytest.mark.parametrize("q", [Q, parse_q("-3:4:0.5")])
@pytest.mark.parametrize("method", ["mfdfa", "mfcma", "partition"])
def test_segments_from_one_end_give_the_plain_formula(method, q):
    estimator = MultifractalEstimator(method, SPAN, q, both_ends=False)
    expected = np.log([[power_mean(plain_squares(method, s), value) for s in estimator.scales] for value in q])
    spectrum = estimator.estimate(RETURNS[None])
    slope, intercept = np.polyfit(np.log(estimator.scales), expected.T, 1)
    np.testing.assert_allclose(spectrum.hurst[0], slope, atol=1e-8)
    np.testing.assert_allclose(spectrum.prefactor[0], np.exp(q * intercept), rtol=1e-7)


@pytest.mark.parametrize("method", ["mfdfa", "mfcma", "partition"])
def test_alpha_is_the_slope_of_tau_and_zero_is_a_limit(method):
    q = np.array([-1e-4, 0, 1e-4, 2.9999, 3, 3.0001])
    spectrum = MultifractalEstimator(method, SPAN, q).estimate(RETURNS[None])
    tau = q * spectrum.hurst[0] - 1
    np.testing.assert_allclose(spectrum.alpha[0, [1, 4]], (tau[[2, 5]] - tau[[0, 3]]) / 2e-4, atol=1e-7)
    np.testing.assert_allclose(spectrum.hurst[0, :3], spectrum.hurst[0, 1], atol=1e-4)


def test_the_partition_function_gives_gaussian_moments_and_the_walks_curvature():
    noise = 0.7 * np.random.default_rng(0).standard_normal((1, 400_000))
    estimator = MultifractalEstimator("partition", BlockRange(1, 50), np.array([1.0, 2.0, 4.0]))
    np.testing.assert_allclose(
        estimator.estimate(noise).prefactor[0], [0.7 * np.sqrt(2 / np.pi), 0.49, 3 * 0.7**4], rtol=0.03
    )
    walk = Mrw(lambda2=0.04).draw(2_000_000, np.random.default_rng(0))
    hurst = MultifractalEstimator("partition", BlockRange(10, 500), np.array([1.0, 3.0])).estimate(walk[None]).hurst[0]
    np.testing.assert_allclose(hurst, 0.5 + 0.04 * (2 - np.array([1, 3])) / 2, atol=0.008)


def test_the_partition_function_keeps_zero_returns_in_its_variance():
    sparse = np.where(np.random.default_rng(1).random(len(RETURNS)) < 0.4, 0.0, RETURNS)
    spectrum = MultifractalEstimator("partition", BlockRange(1, 30), np.array([0.0, 2.0])).estimate(sparse[None])
    sizes = np.abs(sparse[sparse != 0])
    np.testing.assert_allclose(
        spectrum.log_fluctuations[0, :, 0], [np.log(sizes).mean(), np.log(np.mean(sparse**2)) / 2]
    )


@pytest.mark.parametrize("hurst", [0.3, 0.5, 0.7])
def test_every_estimator_recovers_h_within_its_stated_bias(hurst):
    """The bounds are the biases of docs/scaling.md, rounded outwards by three standard errors of this mean."""
    paths = fractional_noise(5000, hurst).draw(np.random.default_rng(0), 100)
    bounds = {"dma": (0.01, 0.06), "dma-corrected": (-0.012, 0.01), "dfa": (0, 0.045), "cma": (-0.012, 0.02)}
    bounds |= {"mfdfa": (-0.005, 0.035), "mfcma": (-0.012, 0.015), "partition": (-0.012, 0.01)}
    for method, (low, high) in bounds.items():
        if method.startswith(("mf", "part")):
            estimator = MultifractalEstimator(method, ScaleRange(*default_span(method, 5000)), np.array([2.0]))
        else:
            estimator = HurstEstimator(method, ScaleRange(5, 100))
        assert low < estimator.exponents(paths).mean() - hurst < high, method


def test_the_interval_covers_the_true_h_despite_the_bias():
    estimator = HurstEstimator("dma", ScaleRange(5, 50))
    bootstrap = NoiseBootstrap(estimator.exponents, 1500, 200, seed=0)
    estimates = estimator.exponents(fractional_noise(1500, 0.6).draw(np.random.default_rng(1), 300))
    limits = np.array([bootstrap.interval(row, round(row[0], 1))[:, 0] for row in estimates])
    assert 0.9 < np.mean((limits[:, 0] < 0.6) & (limits[:, 1] > 0.6)) < 0.985


def test_daily_moments_are_the_partition_functions_at_one_day():
    q = np.array([2.0, 4.0])
    span = BlockRange(1, 78)
    spectrum = MultifractalEstimator("partition", span, q, both_ends=False).estimate(RETURNS[None, 100:880][:, ::-1])
    second, fourth = (spectrum.prefactor * 78 ** (q * spectrum.hurst))[0]
    moments = daily_moments(RETURNS, Windows(np.array([0, 100]), np.array([700, 880])), 10, span.log_spaced(), 0, 0)
    np.testing.assert_allclose([moments.variance[1], moments.kurtosis[1]], [second, fourth / second**2], rtol=1e-9)


def test_shuffled_moments_are_the_mean_over_random_orders():
    trending = np.convolve(RETURNS, np.ones(4), "valid")[:780] - 0.04
    rng = np.random.default_rng(5)
    scales = BlockRange(1, 78).log_spaced()
    orders = np.concatenate([rng.permutation(trending) for _ in range(3000)])
    each_order = daily_moments(orders, Windows.between(np.arange(3001) * 780), 10, scales, 0, 0)
    shuffled = daily_moments(trending, Windows.whole(780), 10, scales, 3000, 0)
    np.testing.assert_allclose(np.ravel(shuffled), np.mean(each_order, axis=1), rtol=0.02)
    assert daily_moments(trending, Windows.whole(780), 10, scales, 0, 0).variance[0] > 2 * shuffled.variance[0]


def test_flat_segments_leave_h_of_2_as_dfa_has_it():
    thin = np.where(np.random.default_rng(1).random(len(RETURNS)) < 0.9, 0.0, RETURNS)[None]
    spectrum = MultifractalEstimator("mfdfa", SPAN, Q).estimate(thin)
    assert spectrum.flat[0] > 500 and np.isfinite(spectrum.hurst).all()
    assert spectrum.hurst[0, 3] == pytest.approx(HurstEstimator("dfa", SPAN).exponents(thin)[0, 0], abs=1e-9)


@pytest.mark.parametrize("kind", ["noise", "drift", "crash", "stale"])
def test_running_sums_lose_no_segments_variance(kind):
    x = np.random.default_rng(4).standard_normal(20_011)
    if kind == "drift":
        x += 50
    elif kind == "crash":
        x[5003] += 1e4
    elif kind == "stale":
        x[7000:7400] = 0.0
    for scales in ([5, 23, 40, 41, 328, 3001], [9000]):
        starts = [np.arange(len(x) % scale, len(x) - scale + 1, scale) for scale in scales]
        edges = np.cumsum([0, *map(len, starts)])
        (variances,) = about_lines(x[None], np.concatenate(starts), np.array(scales), edges)
        for scale, scale_starts, ours in zip(scales, starts, np.split(variances, edges[1:-1]), strict=True):
            steps = x[scale_starts + np.arange(1, scale)[:, None]]
            line = np.vander(np.linspace(-1, 1, scale), 2)
            profiles = np.pad(np.cumsum(steps, axis=0), ((1, 0), (0, 0)))
            np.testing.assert_allclose(ours, np.linalg.lstsq(line, profiles)[1] / scale, rtol=1e-8)
