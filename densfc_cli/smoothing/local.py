"""The one local polynomial smoother (Forstinger 2018, eqs. 2.5 and 3.10). At each point t0 it minimises

    Σ_i (y[i] - Σ_j a_j (t[i] - t0)^j)² K((t[i] - t0) / b),  K(u) = (1 - u²)^power

and the v-th derivative of the trend is v! a_v. Near an end the window keeps its full width 2b, and the weights
fall to zero at its far edge. The distance at which they do so is the point's reach: b, away from the ends.
"""

import math
from dataclasses import dataclass

import numpy as np

from densfc_cli.core.arrays import FloatArray, Windows
from densfc_cli.smoothing.local_kernels import fit_at_points

Bandwidth = float | FloatArray  # one for all points, or one for each

KERNEL_POWERS = {"uniform": 0, "epanechnikov": 1, "bisquare": 2, "triweight": 3}
WIDEST_BANDWIDTH = 0.49  # the largest bandwidth: its window all but covers the series

_FEWEST_PER_TERM = 5  # observations in a window of irregular times, for each coefficient


@dataclass(frozen=True)
class LocalPolynomial:
    """Time runs from 0 to 1, and a bandwidth is half a window's width."""

    degree: int = 1
    power: int = KERNEL_POWERS["bisquare"]

    def regular(self, y: FloatArray, bandwidth: float, derivative: int = 0) -> FloatArray:
        """The trend of y[t] = g(t/n) + e[t], or a derivative of it, at every t. A step function of the bandwidth."""
        n = len(y)
        half_width = self.half_width(n, bandwidth)
        index = np.arange(n)
        start = np.minimum(np.maximum(index - half_width, 0), n - 1 - 2 * half_width)
        windows = Windows(start, start + 2 * half_width + 1)
        reach = (half_width + 1 + np.abs(index - start - half_width)) / n
        t = index / n
        return self._fit(t, y, t, windows, reach, derivative)

    def half_width(self, n: int, bandwidth: float) -> int:
        """m = nb, rounded: each window of a regular series holds 2m + 1 points."""
        narrowest = (self.degree + 1) // 2
        widest = (n - 1) // 2
        return min(max(math.floor(n * bandwidth + 0.5), narrowest), widest)

    def irregular(
        self, t: FloatArray, y: FloatArray, at: FloatArray, bandwidth: Bandwidth, derivative: int = 0
    ) -> FloatArray:
        """The regression of y on t, or a derivative of it, at the points `at`. Both `t` and `at` are sorted."""
        reach = self._reach(t, at, bandwidth)
        windows = Windows(np.searchsorted(t, at - reach), np.searchsorted(t, at + reach, side="right"))
        return self._fit(t, y, at, windows, reach, derivative)

    def weights(self, t: FloatArray, bins: Windows, at: FloatArray, bandwidth: Bandwidth) -> FloatArray:
        """[point, bin]: the weight that `irregular` gives each observation, were those of a bin at their mean time.

        It is K(u) Σ_j c_j u^j, where c is the first row of the inverse of the matrix Σ K(u) u^(j+k).
        """
        u = (bins.average(t) - at[:, None]) / self._reach(t, at, bandwidth)[:, None]
        kernel_weights = (1 - u * u) ** self.power * (np.abs(u) <= 1)
        moments = []
        term = kernel_weights
        for _ in range(2 * self.degree + 1):
            moments.append(term @ bins.lengths)
            term = term * u
        powers = np.arange(self.degree + 1)
        normal_matrices = np.array(moments).T[:, powers[:, None] + powers]
        first_rows = np.linalg.pinv(normal_matrices, hermitian=True)[:, 0]
        return np.asarray(kernel_weights * np.polynomial.polynomial.polyval(u, first_rows.T[:, :, None], tensor=False))

    def _reach(self, t: FloatArray, at: FloatArray, bandwidth: Bandwidth) -> FloatArray:
        """How far each point's weights reach among irregular times. A window in a lull takes in its neighbours."""
        window_middle = np.clip(at, bandwidth, 1 - bandwidth)
        fewest = min(_FEWEST_PER_TERM * (self.degree + 1), len(t))
        first_neighbour = np.searchsorted((t[: len(t) - fewest] + t[fewest:]) / 2, at)
        to_farthest_neighbour = np.maximum(at - t[first_neighbour], t[first_neighbour + fewest - 1] - at)
        # A little farther, or that neighbour would have no weight.
        return np.asarray(np.maximum(bandwidth + np.abs(at - window_middle), to_farthest_neighbour * (1 + 1 / fewest)))

    def _fit(
        self, t: FloatArray, y: FloatArray, at: FloatArray, windows: Windows, reach: FloatArray, derivative: int
    ) -> FloatArray:
        mean = y.mean()  # running sums lose less to rounding without it
        fits = fit_at_points(t, y - mean, at, windows, reach, self.degree, self.power, derivative)
        return fits if derivative else fits + mean
