"""A bandwidth that varies along the span, b(t) = C(t) b, by the local factor of Forstinger (2018, eq. 6.14):

    C(t) = (noise(t) / mean noise × mean roughness / roughness(t))^(1 / (2k + 1)),  k = degree + 1

The roughness is the square of the trend's k-th derivative. The noise is the squared pattern for durations, and
constant for the logarithms of a regular series. So a window narrows where the trend bends, or the noise is low.
"""

from dataclasses import replace

import numpy as np

from densfc_cli.core.arrays import FloatArray
from densfc_cli.smoothing.local import WIDEST_BANDWIDTH, LocalPolynomial
from densfc_cli.smoothing.plug_in import GRID, TRIMMED_GRID
from densfc_cli.smoothing.trend import Trend, keep_positive

# Forstinger has no bound, but her factor is infinite at every point of inflection.
_LARGEST_FACTOR = 1.5


def local_factors(
    smoother: LocalPolynomial, t: FloatArray, y: FloatArray, bandwidth: float, noise: FloatArray
) -> FloatArray:
    """C on GRID, by steps a to c of section 6.4.1. `t` is sorted, and `noise` is on GRID, in any unit."""
    k = smoother.degree + 1
    pilot = LocalPolynomial(smoother.degree + 2, smoother.power)
    pilot_bandwidth = min(bandwidth ** ((2 * k + 1) / (2 * k + 5)), WIDEST_BANDWIDTH)
    derivative = pilot.irregular(t, y, GRID, pilot_bandwidth, k)
    roughness = LocalPolynomial(1, smoother.power).irregular(GRID, derivative, GRID, bandwidth) ** 2
    mean_roughness = roughness[TRIMMED_GRID].mean()
    if not mean_roughness > 0:
        return np.ones(len(GRID))
    with np.errstate(divide="ignore"):
        ratio = noise / noise[TRIMMED_GRID].mean() * mean_roughness / roughness
    return np.asarray(np.clip(ratio ** (1 / (2 * k + 1)), 1 / _LARGEST_FACTOR, _LARGEST_FACTOR))


def adapted_trend(smoother: LocalPolynomial, y: FloatArray, trend: Trend) -> Trend:
    """The trend of a regular series, fitted again with its bandwidth times the local factor."""
    t = np.linspace(0, 1, len(y))
    factors = local_factors(smoother, t, y, trend.bandwidth, noise=np.ones(len(GRID)))
    bandwidths = np.interp(t, GRID, np.minimum(trend.bandwidth * factors, WIDEST_BANDWIDTH))
    return replace(trend, values=smoother.irregular(t, y, t, bandwidths), local_bandwidths=bandwidths)


def adapted_pattern(smoother: LocalPolynomial, t: FloatArray, x: FloatArray, pattern: Trend) -> Trend:
    """The same for the pattern of durations `x` at the times of day `t`, which need not be sorted."""
    by_time = np.argsort(t, kind="stable")
    sorted_t = t[by_time]
    sorted_x = x[by_time]
    noise = np.interp(GRID, sorted_t, pattern.values[by_time]) ** 2
    factors = local_factors(smoother, sorted_t, sorted_x, pattern.bandwidth, noise)
    on_grid = np.minimum(pattern.bandwidth * factors, WIDEST_BANDWIDTH)
    bandwidths = np.interp(t, GRID, on_grid)

    fit = smoother.irregular(sorted_t, sorted_x, sorted_t, bandwidths[by_time])
    local_mean = LocalPolynomial(0, smoother.power).irregular(sorted_t, sorted_x, GRID, on_grid)
    values = np.empty(len(x))
    values[by_time], lifted = keep_positive(fit, np.interp(sorted_t, GRID, local_mean))
    return replace(pattern, values=values, lifted=lifted, local_bandwidths=bandwidths)
