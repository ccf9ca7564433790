"""The one local polynomial smoother, in linear time (Forstinger 2018, eqs. 2.5 and 3.10).

The weights (1 - u²)^power are polynomials, so every normal equation follows from running sums of powers.
Near an end the window keeps its full width, and the weights fall to zero at its far edge.
"""

import math
from dataclasses import dataclass

import numpy as np

from densfc_cli.core.arrays import FloatArray, IntArray, Windows
from densfc_cli.core.kernels import inner, kernel

KERNELS = {"uniform": 0, "epanechnikov": 1, "bisquare": 2, "triweight": 3}
WIDEST = 0.49

_LANES = 128  # points whose equations are solved side by side, so that the loops vectorise
_FEWEST_PER_TERM = 5


@dataclass(frozen=True)
class LocalPolynomial:
    """Time runs from 0 to 1, and a bandwidth is half a window's width."""

    degree: int = 1
    power: int = 2  # one of KERNELS

    def regular(self, y: FloatArray, bandwidth: float, derivative: int = 0) -> FloatArray:
        """The trend of y[t] = g(t/n) + e[t], or a derivative of it, at every t. A step function of the bandwidth."""
        n, half = len(y), self.half_width(len(y), bandwidth)
        index = np.arange(n)
        first = np.minimum(np.maximum(index - half, 0), n - 1 - 2 * half)
        t, reach = index / n, (half + 1 + np.abs(index - first - half)) / n
        return self._fit(t, y, t, Windows(first, first + 2 * half + 1), reach, derivative)

    def half_width(self, n: int, bandwidth: float) -> int:
        """A regular series' windows hold twice so many points, and one."""
        return min(max(math.floor(n * bandwidth + 0.5), (self.degree + 1) // 2), (n - 1) // 2)

    def irregular(
        self, t: FloatArray, y: FloatArray, at: FloatArray, bandwidth: float, derivative: int = 0
    ) -> FloatArray:
        """The regression of y on t, or a derivative of it, at the points `at`. Both `t` and `at` are sorted."""
        return self._fit(t, y, at, *self._windows(t, at, bandwidth), derivative)

    def weights(self, t: FloatArray, bins: Windows, at: FloatArray, bandwidth: float) -> FloatArray:
        """[point, bin]: the weight that `irregular` gives each observation, were those of a bin at their mean time."""
        u = (bins.average(t) - at[:, None]) / self._windows(t, at, bandwidth)[1][:, None]
        near = (1 - u * u) ** self.power * (np.abs(u) <= 1)
        moments, term = [], near
        for _ in range(2 * self.degree + 1):
            moments.append(term @ bins.lengths)
            term = term * u
        powers = np.arange(self.degree + 1)
        first = np.linalg.pinv(np.array(moments).T[:, powers[:, None] + powers], hermitian=True)[:, 0]
        return np.asarray(near * np.polynomial.polynomial.polyval(u, first.T[:, :, None], tensor=False))

    def _windows(self, t: FloatArray, at: FloatArray, bandwidth: float) -> tuple[Windows, FloatArray]:
        """Each point's observations, and how far its weights reach. A window in a lull takes in its neighbours."""
        middle = np.clip(at, bandwidth, 1 - bandwidth)
        fewest = min(_FEWEST_PER_TERM * (self.degree + 1), len(t))
        nearest = np.searchsorted((t[: len(t) - fewest] + t[fewest:]) / 2, at)
        needed = np.maximum(at - t[nearest], t[nearest + fewest - 1] - at) * (1 + 1 / fewest)
        reach = np.maximum(bandwidth + np.abs(at - middle), needed)
        return Windows(np.searchsorted(t, at - reach), np.searchsorted(t, at + reach, side="right")), reach

    def _fit(
        self, t: FloatArray, y: FloatArray, at: FloatArray, windows: Windows, reach: FloatArray, derivative: int
    ) -> FloatArray:
        terms, level = self.degree + 1, y.mean()
        moments = 2 * self.degree + 2 * self.power + 1
        out, work = np.empty(len(at)), np.empty((4, moments + 3, _LANES))
        system = np.empty((terms, terms + 1, _LANES))
        sums = np.zeros((2, moments))
        _fit(t, y - level, at, windows.start, windows.stop, reach, self.power, derivative, sums, work, system, out)
        return out if derivative else out + level


@kernel
def _fit(
    t: FloatArray,
    y: FloatArray,
    at: FloatArray,
    start: IntArray,
    stop: IntArray,
    reach: FloatArray,
    power: int,
    derivative: int,
    sums: FloatArray,
    work: FloatArray,
    system: FloatArray,
    out: FloatArray,
) -> None:
    """`sums` holds Σ s^k and Σ y s^k over the window, with s = (t - centre) / unit."""
    design, data, offset, narrowing, units = work[0], work[1], work[2, 0], work[2, 1], work[2, 2]
    first = last = 0
    centre, unit = 0.0, 1.0
    for begin in range(0, len(at), _LANES):
        lanes = min(_LANES, len(at) - begin)
        for lane in range(lanes):
            i = begin + lane
            if start[i] != first or stop[i] != last:
                low, high = t[start[i]], t[stop[i] - 1]
                middle, half = (low + high) / 2, max((high - low) / 2, 1e-3 * reach[i])
                # High powers about a far centre cancel, so the sums start afresh once the window has moved on.
                if start[i] >= last or abs(middle - centre) > 0.5 * half or abs(half - unit) > 0.3 * unit:
                    centre, unit, first, last = middle + 0.3 * half, half, start[i], start[i]
                    for k in range(sums.shape[1]):
                        sums[0, k] = sums[1, k] = 0.0
                for edge, moved, sign in ((last, stop[i], 1.0), (first, start[i], -1.0)):
                    for j in range(min(edge, moved), max(edge, moved)):
                        s, term = (t[j] - centre) / unit, sign if moved > edge else -sign
                        for k in range(sums.shape[1]):
                            sums[0, k] += term
                            sums[1, k] += term * y[j]
                            term *= s
                first, last = start[i], stop[i]
            for k in range(sums.shape[1]):
                design[k, lane], data[k, lane] = sums[0, k], sums[1, k]
            offset[lane], narrowing[lane], units[lane] = (at[i] - centre) / unit, (unit / reach[i]) ** 2, unit
        _weigh(design, lanes, sums.shape[1], power, offset, narrowing)
        _weigh(data, lanes, len(system) + 2 * power, power, offset, narrowing)
        _solve(design, data, lanes, system, work[3])
        _evaluate(work[3], len(system), derivative, offset, units, out[begin : begin + lanes])


@inner
def _weigh(sums: FloatArray, lanes: int, count: int, power: int, offset: FloatArray, narrowing: FloatArray) -> None:
    """Multiply the summands by 1 - narrowing (s - offset)², `power` times. Each time uses up two powers."""
    for done in range(power):
        for k in range(count - 2 * done - 2):
            low, middle, high = sums[k], sums[k + 1], sums[k + 2]
            for i in range(lanes):
                low[i] -= narrowing[i] * (high[i] - offset[i] * (2 * middle[i] - offset[i] * low[i]))


@inner
def _solve(design: FloatArray, data: FloatArray, lanes: int, system: FloatArray, solution: FloatArray) -> None:
    """Gaussian elimination. A power that the window's times cannot tell from the lower ones is left out."""
    size = len(system)
    for a in range(size):
        for b in range(a, size + 1):
            source, target = design[a + b] if b < size else data[a], system[a, b]
            for i in range(lanes):
                target[i] = source[i]
    for a in range(size):
        inverse, whole = system[a, a], design[2 * a]
        for i in range(lanes):
            inverse[i] = 1 / inverse[i] if inverse[i] > 1e-11 * whole[i] else 0.0
        for b in range(a + 1, size):
            for c in range(b, size + 1):
                target, left, right = system[b, c], system[a, b], system[a, c]
                for i in range(lanes):
                    target[i] -= left[i] * inverse[i] * right[i]
    for a in range(size - 1, -1, -1):
        target, inverse, found = system[a, size], system[a, a], solution[a]
        for b in range(a + 1, size):
            left, right = system[a, b], solution[b]
            for i in range(lanes):
                target[i] -= left[i] * right[i]
        for i in range(lanes):
            found[i] = target[i] * inverse[i]


@inner
def _evaluate(
    coefficients: FloatArray, size: int, derivative: int, offset: FloatArray, units: FloatArray, out: FloatArray
) -> None:
    for i in range(len(out)):
        out[i] = 0.0
    for k in range(size - 1, derivative - 1, -1):
        factor, row = 1.0, coefficients[k]
        for j in range(derivative):
            factor *= k - j
        for i in range(len(out)):
            out[i] = out[i] * offset[i] + factor * row[i]
    for _ in range(derivative):
        for i in range(len(out)):
            out[i] /= units[i]
