"""The iterative plug-in bandwidth (Forstinger 2018): section 3.5 for regular series, section 2.3 for durations."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Literal

import numpy as np

from densfc_cli.core.arrays import FloatArray
from densfc_cli.smoothing.lag_window import buhlmann
from densfc_cli.smoothing.local import WIDEST, LocalPolynomial

Inflation = Literal["optimal", "naive", "stable", "multiplicative"]
VarianceFactor = Callable[[FloatArray], float]  # from residuals in time order to the sum of their autocovariances

MOST_ITERATIONS = 40
_TRIM = 0.05  # of each end, left out of the integrals
_GRID = np.linspace(0, 1, 201)
_FLOOR = 0.25


@dataclass(frozen=True, eq=False)
class Trend:
    values: FloatArray
    bandwidth: float  # NaN for a spline
    variance_factor: float  # of y - trend, or for a pattern of x / pattern
    iterations: int = 0  # none where the bandwidth was given
    converged: bool = True
    lifted: int = 0  # values of a pattern that were raised to keep it positive


@dataclass(frozen=True)
class PlugIn:
    """`PlugIn().trend(y)` is the thesis's trend of a regular series; smoots starts from 0.15."""

    smoother: LocalPolynomial = LocalPolynomial()  # noqa: RUF009
    inflation: Inflation = "optimal"
    variance_factor: VarianceFactor = buhlmann
    enlarge: bool = False  # take the residuals from a wider fit (Feng and Heiler 2009)
    start: float = 0.1

    def trend(self, y: FloatArray, bandwidth: float | None = None) -> Trend:
        """g in y[t] = g(t/n) + e[t], for at least ten finite values. It shifts and scales with y."""
        n, smoother, pilot, cut = len(y), self.smoother, self._pilot, int(len(y) * _TRIM)

        # A fit changes only with the number of points in its windows, and the last iterations repeat those.
        @cache
        def noise(half: int) -> float:
            return self.variance_factor(y - smoother.regular(y, half / n))

        @cache
        def roughness(half: int) -> float:
            bend = pilot.regular(y, half / n, smoother.degree + 1)[cut : n - cut]
            return float(bend @ bend) / len(bend)

        def factor(b: float) -> float:
            return noise(smoother.half_width(n, self._enlarged(b)))

        def terms(b: float, inflated: float) -> tuple[float, float]:
            return (1 - 2 * _TRIM) * factor(b), roughness(pilot.half_width(n, inflated))

        if bandwidth:
            return Trend(smoother.regular(y, bandwidth), bandwidth, factor(bandwidth))
        path, found, converged = self._iterate(terms, n, 1 / n)
        return Trend(smoother.regular(y, found), found, factor(path[-2]), len(path) - 1, converged)

    def pattern(self, t: FloatArray, x: FloatArray, bandwidth: float | None = None) -> Trend:
        """φ > 0 in x[i] = φ(t[i]) y[i], where y is positive with mean one.

        `t` lies in [0, 1]. The events come in the order in which they happened, so `t` may start over each day.
        """
        order = np.argsort(t, kind="stable")
        times, values, inner = t[order], x[order], slice(10, -10)

        def level(at: FloatArray, b: float) -> tuple[FloatArray, int]:
            mean = LocalPolynomial(0, self.smoother.power).irregular(times, values, _GRID, b)
            return kept_positive(self.smoother.irregular(times, values, at, b), np.interp(at, _GRID, mean))

        def terms(b: float, inflated: float) -> tuple[float, float]:
            curve = level(_GRID, self._enlarged(b))[0]
            bend = self._pilot.irregular(times, values, _GRID[inner], inflated, self.smoother.degree + 1)
            factor = self.variance_factor(x / np.interp(t, _GRID, curve))
            return factor * float(np.mean(curve[inner] ** 2)), float(np.mean(bend**2))

        path, found, converged = (
            ([bandwidth], bandwidth, True) if bandwidth else self._iterate(terms, len(x), max(1 / len(x), 1e-4))
        )
        pattern = np.empty(len(x))
        pattern[order], lifted = level(times, found)
        return Trend(pattern, found, self.variance_factor(x / pattern), len(path) - 1, converged, lifted)

    @property
    def _pilot(self) -> LocalPolynomial:
        return LocalPolynomial(self.smoother.degree + 2, self.smoother.power)

    def _enlarged(self, b: float) -> float:
        return min(b * kernel_constants(self.smoother)[1], WIDEST) if self.enlarge else b

    def _iterate(
        self, terms: Callable[[float, float], tuple[float, float]], n: int, tolerance: float
    ) -> tuple[list[float], float, bool]:
        """Every bandwidth from the first, the one chosen, and whether they settled. Two that alternate are averaged.

        `terms` gives the noise and the mean squared k-th derivative, from a bandwidth and its inflated one.
        """
        k, path = self.smoother.degree + 1, [self.start]
        constant = math.factorial(k) ** 2 / (2 * k) * kernel_constants(self.smoother)[0] / n
        exponents = {"optimal": (2 * k + 1) / (2 * k + 3), "naive": (2 * k + 1) / (2 * k + 5), "stable": 0.5}
        for step in range(1, MOST_ITERATIONS + 1):
            b = path[-1]
            inflated = b ** exponents[self.inflation] if self.inflation in exponents else b * n ** (1 / (4 * k + 2))
            noise, roughness = terms(b, min(inflated, WIDEST))
            b = (constant * max(noise, 0.0) / roughness) ** (1 / (2 * k + 1)) if roughness > 0 else WIDEST
            path.append(b := min(max(b, n ** -exponents["optimal"]), WIDEST))
            if step >= 4 and abs(b - path[-3]) < tolerance * b:
                return path, (b + path[-2]) / 2, True
            if step >= 3 and abs(b - path[-2]) < tolerance * b:
                return path, b, True
        return path, path[-1], False


def kept_positive(fit: FloatArray, mean: FloatArray) -> tuple[FloatArray, int]:
    """A fit that bends away from zero once it is under a quarter of a positive local `mean`, and how often it is."""
    floor = _FLOOR * mean
    return np.where(fit < floor, floor / (2 - np.minimum(fit / floor, 1)), fit), int((fit < floor).sum())


@cache
def kernel_constants(smoother: LocalPolynomial) -> tuple[float, float]:
    """R(K)/β² of the equivalent kernel K, with β = ∫ u^k K; and Feng and Heiler's factor, to their four decimals."""
    k = smoother.degree + 1
    u, du = np.polynomial.legendre.leggauss(20)
    terms, weight = np.vander(u, k, increasing=True), (1 - u * u) ** smoother.power
    coefficients = np.linalg.inv((terms.T * weight * du) @ terms)[0]
    equivalent = terms @ coefficients * weight
    square = equivalent**2 @ du
    factor = (2 * k * (2 * coefficients[0] / square - 1)) ** (1 / (2 * k + 1))
    return float(square / (equivalent * u**k @ du) ** 2), round(float(factor), 4)
