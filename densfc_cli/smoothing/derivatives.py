"""The first two derivatives of a trend's logarithm, in a time that runs from 0 to 1 (Forstinger 2018, section 3.4.1).

The v-th derivative comes from a local polynomial of degree v + 1, with a plug-in bandwidth of its own (eq. 3.14).
That is wider than the trend's: the trend's own differences would be mostly noise.
"""

from dataclasses import dataclass

import numpy as np

from densfc_cli.core.arrays import FloatArray
from densfc_cli.smoothing.local import LocalPolynomial
from densfc_cli.smoothing.plug_in import Inflation, PlugIn

# The pilot of a higher derivative is noisier, and gets a wider window.
_INFLATIONS: dict[int, Inflation] = {1: "naive", 2: "stable"}


@dataclass(frozen=True, eq=False)
class LogDerivatives:
    slope: FloatArray  # at each observation
    curvature: FloatArray
    slope_bandwidth: float
    curvature_bandwidth: float


def of_log_trend(t: FloatArray, logs: FloatArray, variance_factor: float, power: int) -> LogDerivatives:
    """g' and g'' in logs = g(t) + e, where the autocovariances of e sum to `variance_factor`."""
    slope, slope_bandwidth = _derivative(t, logs, 1, variance_factor, power)
    curvature, curvature_bandwidth = _derivative(t, logs, 2, variance_factor, power)
    return LogDerivatives(slope, curvature, slope_bandwidth, curvature_bandwidth)


def of_pattern(t: FloatArray, x: FloatArray, pattern: FloatArray, variance_factor: float, power: int) -> LogDerivatives:
    """φ'/φ and φ''/φ - (φ'/φ)² in x = φ(t) y, where the autocovariances of y sum to `variance_factor`."""
    noise = variance_factor * float(np.mean(pattern**2))
    first, slope_bandwidth = _derivative(t, x, 1, noise, power)
    second, curvature_bandwidth = _derivative(t, x, 2, noise, power)
    slope = first / pattern
    return LogDerivatives(slope, second / pattern - slope**2, slope_bandwidth, curvature_bandwidth)


def _derivative(t: FloatArray, y: FloatArray, order: int, noise: float, power: int) -> tuple[FloatArray, float]:
    """A derivative of the regression of y on t at each t, and its bandwidth."""
    by_time = np.argsort(t, kind="stable")
    sorted_t = t[by_time]
    sorted_y = y[by_time]
    smoother = LocalPolynomial(order + 1, power)
    bandwidth = PlugIn(smoother, _INFLATIONS[order]).derivative_bandwidth(sorted_t, sorted_y, order, noise)
    values = np.empty(len(t))
    values[by_time] = smoother.irregular(sorted_t, sorted_y, sorted_t, bandwidth, order)
    return values, bandwidth
