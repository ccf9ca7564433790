"""A trend's pointwise confidence band, and the test that it is a constant."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from densfc_cli.core.arrays import FloatArray, Windows, run_edges
from densfc_cli.smoothing.local import LocalPolynomial
from densfc_cli.smoothing.spline import Spline
from densfc_cli.smoothing.trend import Trend

_Z_95 = 1.959964

# Neighbours weigh alike, so a few hundred bins stand for any number of observations.
_BINS_PER_BANDWIDTH = 20
_FEWEST_BINS = 300
_MOST_BINS = 10_000
# The standard error is smooth, so it is interpolated between a few points.
_POINTS_PER_BANDWIDTH = 8
_FEWEST_POINTS = 41
_MOST_POINTS = 401

_COSINES = 24
_MOST_COSINE_BINS = 2000


@dataclass(frozen=True, eq=False)
class Band:
    """It leaves out the smoother's bias, and so covers the smoothed trend."""

    half_width: FloatArray  # of 95% intervals, at each observation
    outside: float  # the share of them that miss the constant level (Forstinger 2018, section 4.4)
    statistic: float  # of `constant_level_test`
    p_value: float


def confidence_band(
    smoother: LocalPolynomial | Spline, t: FloatArray, logs: FloatArray, trend: Trend, deviation: FloatArray
) -> Band:
    """The band around a trend that `smoother` made, at the times `t`.

    `deviation` is the trend less the constant level at those times, relative to the residuals' scale. `logs` are
    those of the data, or of their means over equal runs, sorted by time.
    """
    half_width = _Z_95 * _standard_errors(smoother, t, trend)
    outside = float(np.mean(np.abs(deviation) > half_width))
    statistic, p_value = constant_level_test(logs)
    return Band(half_width, outside, statistic, p_value)


def _standard_errors(smoother: LocalPolynomial | Spline, t: FloatArray, trend: Trend) -> FloatArray:
    """A fit Σ w y has the variance S Σ w², where S is the variance factor."""
    times = np.sort(t)
    bandwidth = 1 / (smoother.knots + 1) if isinstance(smoother, Spline) else trend.bandwidth

    bin_count = min(max(_FEWEST_BINS, _BINS_PER_BANDWIDTH / bandwidth), _MOST_BINS)
    bins = Windows.between(run_edges((times * bin_count).astype(np.int64)))

    point_count = int(min(max(_FEWEST_POINTS, _POINTS_PER_BANDWIDTH / bandwidth), _MOST_POINTS))
    next_observations = np.searchsorted(times, np.linspace(times[0], times[-1], point_count))
    points = times[np.unique(np.minimum(next_observations, len(t) - 1))]

    if isinstance(smoother, Spline):
        weights = smoother.weights(times, bins, points)
    elif trend.local_bandwidths is None:
        weights = smoother.weights(times, bins, points, bandwidth)
    else:
        weights = smoother.weights(times, bins, points, np.interp(points, times, trend.local_bandwidths[np.argsort(t)]))
    variances = max(trend.variance_factor, 0.0) * (weights**2 @ bins.lengths)
    return np.asarray(np.interp(t, points, np.sqrt(variances)))


def constant_level_test(y: FloatArray) -> tuple[float, float]:
    """The statistic and p-value of an F test of y's 6 slowest cosines against its next 18.

        c_j = Σ_t (y[t] - mean) cos(π j (t + 1/2) / n),  F = mean(c_1², ..., c_6²) / mean(c_7², ..., c_24²)

    A stationary series' slow cosine transforms are all but independent normals of one variance.
    Neither a bandwidth nor a variance factor enters, whose errors make the band reject far too often.
    """
    n = len(y)
    count = min(_COSINES, n // 2)
    slow_count = count // 4
    bins = Windows.between(np.linspace(0, n, min(n, _MOST_COSINE_BINS) + 1).astype(np.int64))
    cosines = np.cos(np.pi * np.arange(1, count + 1)[:, None] * (bins.start + bins.stop) / (2 * n))
    squares = (cosines @ bins.total(y - y.mean())) ** 2
    statistic = float(squares[:slow_count].mean() / max(squares[slow_count:].mean(), 1e-30))
    return statistic, float(special.fdtrc(slow_count, count - slow_count, statistic))
