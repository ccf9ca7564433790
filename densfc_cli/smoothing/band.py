"""A trend's pointwise confidence band, and the test that it is a constant."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from densfc_cli.core.arrays import FloatArray, Windows, run_edges
from densfc_cli.smoothing.local import LocalPolynomial
from densfc_cli.smoothing.plug_in import Trend
from densfc_cli.smoothing.spline import Spline

_Z_95 = 1.959964
_COSINES = 24


@dataclass(frozen=True, eq=False)
class Band:
    """It leaves out the smoother's bias, and so covers the smoothed trend."""

    half_width: FloatArray  # of 95% intervals, at each observation
    outside: float  # the share of them that miss the constant level: the thesis's figure (section 4.4)
    statistic: float  # of `constant_level`
    p_value: float


def band(
    smoother: LocalPolynomial | Spline, t: FloatArray, logs: FloatArray, trend: Trend, deviation: FloatArray
) -> Band:
    """A fit Σ w y has the variance S Σ w², where S is the variance factor.

    `deviation` is the trend less the constant level at the times `t`, relative to the residuals' scale. `logs` are
    those of the data, or of their means over equal runs, in the order of `t`.
    """
    times = np.sort(t)
    width = 1 / (smoother.knots + 1) if isinstance(smoother, Spline) else trend.bandwidth
    # Neighbours weigh alike, so a few hundred bins stand for any number of observations.
    bins = Windows.between(run_edges((times * min(max(300, 20 / width), 10_000)).astype(np.int64)))
    wanted = np.linspace(times[0], times[-1], int(min(max(41, 8 / width), 401)))
    points = np.unique(np.minimum(np.searchsorted(times, wanted), len(t) - 1))
    if isinstance(smoother, Spline):
        weights = smoother.weights(times, bins, times[points])
    else:
        weights = smoother.weights(times, bins, times[points], trend.bandwidth)
    errors = np.sqrt(max(trend.variance_factor, 0.0) * (weights**2 @ bins.lengths))
    half_width = _Z_95 * np.interp(t, times[points], errors)
    return Band(half_width, float(np.mean(np.abs(deviation) > half_width)), *constant_level(logs))


def constant_level(y: FloatArray) -> tuple[float, float]:
    """The F statistic and p-value of y's 6 slowest cosines against its next 18.

    A stationary series' slow cosine transforms are all but independent normals of one variance.
    Neither a bandwidth nor a variance factor enters, whose errors make the band reject far too often.
    """
    n, count = len(y), min(_COSINES, len(y) // 2)
    bins = Windows.between(np.linspace(0, n, min(n, 2000) + 1).astype(np.int64))
    cosines = np.cos(np.pi * np.arange(1, count + 1)[:, None] * (bins.start + bins.stop) / (2 * n))
    squares, slow = (cosines @ bins.total(y - y.mean())) ** 2, count // 4
    statistic = float(squares[:slow].mean() / max(squares[slow:].mean(), 1e-30))
    return statistic, float(special.fdtrc(slow, count - slow, statistic))
