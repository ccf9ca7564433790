import numpy as np
import pytest
from MFDFA import MFDFA

from densfc_cli.core.arrays import Windows, edges_of
from densfc_cli.scaling.hurst import HurstEstimator
from densfc_cli.scaling.moving_average import corrected_hurst
from densfc_cli.scaling.scales import ScaleRange, log_log_slope

SPAN = ScaleRange(5, 100)
RETURNS = 0.3 * np.random.default_rng(0).standard_t(5, 9000) + 0.01


def test_dma_and_cma_are_their_plain_formulas():
    y = np.cumsum(RETURNS)
    backward = [
        np.sum((y[n - 1 :] - np.convolve(y, np.ones(n) / n, "valid")) ** 2) / (len(y) - n) for n in range(5, 101)
    ]
    centred = [
        np.mean((y[n // 2 : -(n // 2)] - np.convolve(y, np.ones(n) / n, "valid")) ** 2) for n in range(5, 101, 2)
    ]
    np.testing.assert_allclose(HurstEstimator("dma", SPAN).fluctuations(RETURNS) ** 2, backward, rtol=1e-9)
    np.testing.assert_allclose(HurstEstimator("cma", SPAN).fluctuations(RETURNS) ** 2, centred, rtol=1e-9)


def test_dfa_is_the_mfdfa_packages():
    estimator = HurstEstimator("dfa", SPAN)
    np.testing.assert_allclose(
        estimator.fluctuations(RETURNS), MFDFA(RETURNS, estimator.scales, q=2)[1][:, 0], rtol=1e-9
    )


def test_dma_reads_0_534_on_brownian_motion_and_the_correction_undoes_it():
    n = SPAN.every()
    raw = log_log_slope(n, np.sqrt((n - 1) * (2 * n - 1) / (6 * n)))
    assert raw == pytest.approx(0.534, abs=5e-4)
    assert corrected_hurst(raw, n) == pytest.approx(0.5, abs=1e-9)


@pytest.mark.parametrize("seasonal", [False, True])
@pytest.mark.parametrize("method", ["dma", "dfa", "cma"])
def test_a_rolling_estimate_is_the_estimate_on_that_window_alone(method, seasonal):
    edges = edges_of(np.random.default_rng(1).choice([4, 42, 78], 150))
    windows = Windows(np.array([0, 0, 7, 100]), np.array([30, 150, 60, 149]))
    estimator = HurstEstimator(method, SPAN, seasonal)
    rolling = estimator.rolling_fluctuations(RETURNS, edges, windows)
    for row, (start, stop) in enumerate(zip(windows.start, windows.stop, strict=True)):
        part = RETURNS[edges[start] : edges[stop]]
        if seasonal:
            slot = np.concatenate([np.arange(n) for n in np.diff(edges[start : stop + 1])])
            part = part / np.array([np.sqrt(np.mean(part[slot == k] ** 2)) for k in range(78)])[slot]
        np.testing.assert_allclose(rolling[row], estimator.fluctuations(part), rtol=1e-9)
