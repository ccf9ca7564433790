"""A Gaussian kernel density summed from its points, for where it is too small for its table."""

import math

from densfc_cli.core.arrays import FloatArray, IntArray
from densfc_cli.core.kernels import kernel
from densfc_cli.distributions.kde_kernels import Points

_NEGLIGIBLE_SQUARE = 60  # a point so much further in squared distance than the nearest adds e^-30 as much
_ROOT_2PI = math.sqrt(2 * math.pi)


@kernel
def sum_over_points(points: Points, members: IntArray, at: FloatArray, cdf: FloatArray, logpdf: FloatArray) -> None:
    """Fill in Σ w Φ(d) and ln Σ w φ(d) / k for density members[j], where d = (at[j] - u) / k.

    The sums are over its points u, with weights w and widths k, all in units of its bandwidth. The terms of the
    density are relative to the nearest point's, so that its logarithm is finite however far out.
    """
    u, weights, widths, edges = points
    for j in range(len(at)):
        sample = range(edges[members[j]], edges[members[j] + 1])
        nearest_square = math.inf
        nearest_weight = 1.0
        for i in sample:
            distance = (at[j] - u[i]) / widths[i]
            if distance * distance < nearest_square:
                nearest_square = distance * distance
                nearest_weight = weights[i]

        # The nearest point may be so light that others, far beyond it, still count.
        furthest_square = nearest_square + _NEGLIGIBLE_SQUARE - 2 * math.log(nearest_weight)
        mass_below = 0.0
        relative_density = 0.0
        for i in sample:
            distance = (at[j] - u[i]) / widths[i]
            if distance * distance < furthest_square:
                relative_density += weights[i] / widths[i] * math.exp((nearest_square - distance * distance) / 2)
                mass_below += weights[i] * math.erfc(-distance / math.sqrt(2.0)) / 2
            elif distance > 0:
                mass_below += weights[i]
        cdf[j] = mass_below
        logpdf[j] = math.log(relative_density / _ROOT_2PI) - nearest_square / 2
