"""The iterative plug-in bandwidth (Forstinger 2018): section 3.5 for regular series, section 2.3 for durations.

With k = degree + 1, the bandwidth of least asymptotic error is (eqs. 2.10 and 3.14)

    b = (k!² / (2k) · R(K) / I(K)² · noise / roughness / n)^(1 / (2k + 1))

The roughness is the mean square of the trend's k-th derivative, which a pilot of two degrees more estimates with an
inflated bandwidth. The noise is the variance factor S, times the mean square of the pattern for durations. Both
depend on b, so the formula is iterated. For the trend's v-th derivative, (2v + 1) / (2 (k - v)) replaces 1 / (2k).
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from typing import Literal, NamedTuple

import numpy as np

from densfc_cli.core.arrays import FloatArray
from densfc_cli.smoothing.lag_window import buhlmann
from densfc_cli.smoothing.local import WIDEST_BANDWIDTH, LocalPolynomial
from densfc_cli.smoothing.trend import Trend, keep_positive

Inflation = Literal["optimal", "naive", "stable", "multiplicative"]
VarianceFactor = Callable[[FloatArray], float]  # from residuals in time order to the sum of their autocovariances

MOST_ITERATIONS = 40
_TRIM = 0.05  # of each end, left out of the integrals
GRID = np.linspace(0, 1, 201)  # the times of day at which a pattern is estimated during the search
TRIMMED_GRID = slice(10, -10)  # those that _TRIM leaves
_FINEST_PATTERN_TOLERANCE = 1e-4
_QUADRATURE_NODES = 20  # exact for every kernel and degree


class KernelConstants(NamedTuple):
    """Of the equivalent kernel K, which gives a smoother's weights away from the ends."""

    variance_to_bias: float  # R(K) / I(K)², with R(K) = ∫ K² and I(K) = ∫ u^k K
    enlargement: float  # (2k (2 K(0) / R(K) - 1))^(1 / (2k + 1)), to the four decimals of Feng and Heiler (2009)


class _Search(NamedTuple):
    bandwidth: float
    previous: float  # the bandwidth from which the last iteration began
    iterations: int
    converged: bool


@dataclass(frozen=True)
class PlugIn:
    """`PlugIn().trend(y)` is Forstinger's trend of a regular series; the R package smoots starts from 0.15."""

    smoother: LocalPolynomial = LocalPolynomial()  # noqa: RUF009
    inflation: Inflation = "optimal"
    variance_factor: VarianceFactor = buhlmann
    enlarge: bool = False  # take the residuals from a wider fit (Feng and Heiler 2009)
    start: float = 0.1

    def trend(self, y: FloatArray, bandwidth: float | None = None) -> Trend:
        """g in y[t] = g(t/n) + e[t], for at least ten finite values. It shifts and scales with y."""
        n = len(y)
        trimmed = slice(int(n * _TRIM), n - int(n * _TRIM))
        pilot = self._pilot

        # A fit changes only with the number of points in its windows, and the last iterations repeat those.
        @cache
        def factor_at_half_width(half_width: int) -> float:
            return self.variance_factor(y - self.smoother.regular(y, half_width / n))

        @cache
        def roughness_at_half_width(half_width: int) -> float:
            derivative = pilot.regular(y, half_width / n, self._order)[trimmed]
            return float(derivative @ derivative) / len(derivative)

        def variance_factor(b: float) -> float:
            return factor_at_half_width(self.smoother.half_width(n, self._enlarged(b)))

        def noise(b: float) -> float:
            # The share of the span that is not trimmed is a factor in smoots, though not in eq. 3.14.
            return (1 - 2 * _TRIM) * variance_factor(b)

        def roughness(pilot_bandwidth: float) -> float:
            return roughness_at_half_width(pilot.half_width(n, pilot_bandwidth))

        search = _given(bandwidth) if bandwidth else self._iterate(noise, roughness, n, tolerance=1 / n)
        values = self.smoother.regular(y, search.bandwidth)
        return Trend(values, search.bandwidth, variance_factor(search.previous), search.iterations, search.converged)

    def pattern(self, t: FloatArray, x: FloatArray, bandwidth: float | None = None) -> Trend:
        """φ > 0 in x[i] = φ(t[i]) y[i], where y is positive with mean one (eq. 2.3).

        `t` lies in [0, 1]. The events come in the order in which they happened, so `t` may start over each day.
        """
        n = len(x)
        by_time = np.argsort(t, kind="stable")
        sorted_t = t[by_time]
        sorted_x = x[by_time]

        def positive_fit(at: FloatArray, b: float) -> tuple[FloatArray, int]:
            local_mean = LocalPolynomial(0, self.smoother.power).irregular(sorted_t, sorted_x, GRID, b)
            fit = self.smoother.irregular(sorted_t, sorted_x, at, b)
            return keep_positive(fit, np.interp(at, GRID, local_mean))

        def noise(b: float) -> float:
            on_grid, _ = positive_fit(GRID, self._enlarged(b))
            factor = self.variance_factor(x / np.interp(t, GRID, on_grid))
            return factor * float(np.mean(on_grid[TRIMMED_GRID] ** 2))

        roughness = partial(self._roughness_on_grid, sorted_t, sorted_x)
        tolerance = max(1 / n, _FINEST_PATTERN_TOLERANCE)
        search = _given(bandwidth) if bandwidth else self._iterate(noise, roughness, n, tolerance)
        pattern = np.empty(n)
        pattern[by_time], lifted = positive_fit(sorted_t, search.bandwidth)
        factor = self.variance_factor(x / pattern)
        return Trend(pattern, search.bandwidth, factor, search.iterations, search.converged, lifted)

    def derivative_bandwidth(self, t: FloatArray, y: FloatArray, derivative: int, noise: float) -> float:
        """The bandwidth for a derivative of the regression of y on the sorted `t`, where the noise is known."""
        tolerance = max(1 / len(t), _FINEST_PATTERN_TOLERANCE)
        roughness = partial(self._roughness_on_grid, t, y)
        return self._iterate(lambda _: noise, roughness, len(t), tolerance, derivative).bandwidth

    def _roughness_on_grid(self, t: FloatArray, y: FloatArray, pilot_bandwidth: float) -> float:
        derivative = self._pilot.irregular(t, y, GRID[TRIMMED_GRID], pilot_bandwidth, self._order)
        return float(np.mean(derivative**2))

    @property
    def _order(self) -> int:
        """k: the derivative of the trend that the smoother's bias is proportional to."""
        return self.smoother.degree + 1

    @property
    def _pilot(self) -> LocalPolynomial:
        return LocalPolynomial(self.smoother.degree + 2, self.smoother.power)

    def _enlarged(self, b: float) -> float:
        """The bandwidth of the fit whose residuals give the variance factor."""
        return min(b * kernel_constants(self.smoother).enlargement, WIDEST_BANDWIDTH) if self.enlarge else b

    def _inflated(self, b: float, n: int) -> float:
        """The pilot's bandwidth: b n^(1 / (4k + 2)) as in eq. 2.12, or a power of b as in eq. 2.13."""
        k = self._order
        if self.inflation == "multiplicative":
            inflated = b * n ** (1 / (4 * k + 2))
        else:
            exponents = {"optimal": (2 * k + 1) / (2 * k + 3), "naive": (2 * k + 1) / (2 * k + 5), "stable": 0.5}
            inflated = b ** exponents[self.inflation]
        return float(min(inflated, WIDEST_BANDWIDTH))

    def _asymptotic_bandwidth(self, noise: float, roughness: float, n: int, derivative: int) -> float:
        """The formula for b, kept between n^(-(2k + 1) / (2k + 3)) and WIDEST."""
        if not roughness > 0:
            return WIDEST_BANDWIDTH
        k = self._order
        of_orders = math.factorial(k) ** 2 * (2 * derivative + 1) / (2 * (k - derivative))
        constant = of_orders * kernel_constants(self.smoother, derivative).variance_to_bias / n
        b = (constant * max(noise, 0.0) / roughness) ** (1 / (2 * k + 1))
        narrowest = n ** -((2 * k + 1) / (2 * k + 3))
        return float(min(max(b, narrowest), WIDEST_BANDWIDTH))

    def _iterate(
        self,
        noise: Callable[[float], float],
        roughness: Callable[[float], float],
        n: int,
        tolerance: float,
        derivative: int = 0,
    ) -> _Search:
        """Iterate until b changes by less than the share `tolerance`. Two bandwidths that alternate are averaged."""
        b = previous = self.start
        for iteration in range(1, MOST_ITERATIONS + 1):
            before_previous = previous
            previous = b
            b = self._asymptotic_bandwidth(noise(previous), roughness(self._inflated(previous, n)), n, derivative)
            # As in smoots, the first iterations cannot end the search.
            if iteration >= 4 and abs(b - before_previous) < tolerance * b:
                return _Search((b + previous) / 2, previous, iteration, converged=True)
            if iteration >= 3 and abs(b - previous) < tolerance * b:
                return _Search(b, previous, iteration, converged=True)
        return _Search(b, previous, MOST_ITERATIONS, converged=False)


def _given(bandwidth: float) -> _Search:
    return _Search(bandwidth, bandwidth, iterations=0, converged=True)


@cache
def kernel_constants(smoother: LocalPolynomial, derivative: int = 0) -> KernelConstants:
    k = smoother.degree + 1
    u, du = np.polynomial.legendre.leggauss(_QUADRATURE_NODES)
    powers = np.vander(u, k, increasing=True)
    weight = (1 - u * u) ** smoother.power
    coefficients = np.linalg.inv((powers.T * weight * du) @ powers)[derivative]
    equivalent_kernel = powers @ coefficients * weight
    at_zero = coefficients[0]
    square_integral = equivalent_kernel**2 @ du
    kth_moment = equivalent_kernel * u**k @ du
    enlargement = 1.0 if derivative else (2 * k * (2 * at_zero / square_integral - 1)) ** (1 / (2 * k + 1))
    return KernelConstants(float(square_integral / kth_moment**2), round(float(enlargement), 4))
