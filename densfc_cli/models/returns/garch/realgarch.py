"""The log-linear Realized GARCH(p, q), in which x is the realized measure and u is normal:

ln h[t] = omega + Σ alpha_j ln x[t-j] + Σ beta_i ln h[t-i]
ln x[t] = xi + phi ln h[t] + eta1 z[t] + eta2 (z[t]² - 1) + u[t]
"""

import math
from collections import deque
from dataclasses import dataclass

import numpy as np

from densfc_cli.core.arrays import FloatArray, IntArray, Windows
from densfc_cli.core.kernels import kernel
from densfc_cli.distributions.laws import Score
from densfc_cli.models.base import option
from densfc_cli.models.history import History
from densfc_cli.models.returns.garch.base import WithMeasure
from densfc_cli.models.returns.measures import RealizedMeasure, measured
from densfc_cli.timeseries.linear_filter import LinearFilter
from densfc_cli.timeseries.variance import Filtered, Samples, Step, Variance

_STARTS = ((0.1, 0.87), (0.3, 0.65), (0.5, 0.3))  # alpha1 and beta1
_GAPS = (0.0, -0.5, -1.0)  # xi: a measure that leaves out the night, or jumps, lies below the variance
_ROOT = 0.7
_LOG_2PI = math.log(2 * math.pi)


class RealizedVariance(Variance):
    """The betas' coordinates are their partial autocorrelations, which keeps the filter stable; sigma_u's its log."""

    is_joint = True

    def __init__(self, measure: RealizedMeasure, p: int, q: int) -> None:
        self.log_measure, self.counts = np.log(measure.variance), measure.usable.astype(np.float64)
        self.p, self.q, self.recursion = p, q, LinearFilter(q, p)

    @property
    def names(self) -> tuple[str, ...]:
        lagged = (f"{name}{lag + 1}" for name, order in (("alpha", self.q), ("beta", self.p)) for lag in range(order))
        return "omega", *lagged, "xi", "phi", "eta1", "eta2", "sigma_u"

    @property
    def bounds(self) -> tuple[tuple[float, float], ...]:
        alphas, betas = [(0.0, 2.0), *[(-2.0, 2.0)] * (self.q - 1)], [(0.0, 0.9999), (-0.99, 0.99)][: self.p]
        return (-10.0, 10.0), *alphas, *betas, (-20.0, 20.0), (0.1, 5.0), (-2.0, 2.0), (-2.0, 2.0), (-5.0, 2.0)

    def starts(self) -> FloatArray:
        """With two lags of each kind, a factor 1 - root·L on both sides changes nothing, but leads to other peaks."""
        roots = (0.0, _ROOT) if self.p > 1 and self.q > 1 else (0.0,)
        return np.array([[self._start(*start, xi, root) for start in _STARTS for xi in _GAPS] for root in roots])

    def _start(self, alpha: float, beta: float, xi: float, root: float) -> list[float]:
        alphas, partials = (alpha, -alpha * root, 0.0, 0.0, 0.0), ((beta + root) / (1 + beta * root), -beta * root)
        return [-alpha * xi * (1 - root), *alphas[: self.q], *partials[: self.p], xi, 1.0, 0.0, 0.1, -0.7]

    def parameters(self, coordinates: FloatArray) -> FloatArray:
        parameters = coordinates.copy()
        parameters[:, -1] = np.exp(coordinates[:, -1])
        if self.p == 2:
            parameters[:, -7] *= 1 - coordinates[:, -6]
        return parameters

    def chain(self, coordinates: FloatArray, gradient: FloatArray) -> FloatArray:
        gradient[:, -1] *= np.exp(coordinates[:, -1])
        if self.p == 2:
            gradient[:, -6] -= gradient[:, -7] * coordinates[:, -7]
            gradient[:, -7] *= 1 - coordinates[:, -6]
        return gradient

    def rescaled(self, parameters: FloatArray, factor: FloatArray) -> FloatArray:
        moved, shift = parameters.copy(), 2 * np.log(factor)
        moved[:, 0] += shift * (1 - parameters[:, 1:-5].sum(axis=1))
        moved[:, -5] += shift * (1 - parameters[:, -4])
        return moved

    def filter(self, residuals: FloatArray, samples: Samples, parameters: FloatArray) -> Filtered:
        logs, following = self.recursion.run(*self._recursion_of(samples, parameters), np.log(samples.backcast))
        return Filtered(np.exp(logs), np.exp(following), (logs,))

    def gradient(
        self, residuals: FloatArray, samples: Samples, parameters: FloatArray, filtered: Filtered, score: Score
    ) -> FloatArray:
        days, (logs,), log_unit = samples.days, filtered.kept, 2 * np.log(samples.unit)
        own, measures = parameters[:, -5:].copy(), (self.log_measure, self.counts, days.start, log_unit)
        _measurement(*measures, days.edges, residuals, logs, filtered.variances, score, own)
        out = self.recursion.gradient(*self._recursion_of(samples, parameters), logs, score.d_variances)
        out[:, 1 : self.q + 1] -= out[:, :1] * log_unit[:, None]
        return np.hstack((out, own))

    def measurement(
        self, residuals: FloatArray, samples: Samples, parameters: FloatArray, filtered: Filtered
    ) -> FloatArray:
        days, z = samples.days.positions(), residuals / np.sqrt(filtered.variances)
        xi, phi, eta1, eta2, sigma = samples.days.spread(parameters[:, -5:]).T
        x = self.log_measure[days] - samples.days.spread(2 * np.log(samples.unit))
        u = (x - xi - phi * filtered.kept[0] - eta1 * z - eta2 * (z * z - 1)) / sigma
        return np.asarray(-self.counts[days] * (u * u + _LOG_2PI + 2 * np.log(sigma)) / 2)

    def stepper(self, samples: Samples, parameters: FloatArray, filtered: Filtered) -> Step:
        omega, *slopes, xi, phi, eta1, eta2, sigma = parameters.T[:, :, None]
        days, log_unit = samples.days, 2 * np.log(samples.unit)
        measures = deque(
            ((self.log_measure[days.stop - lag] - log_unit)[:, None] for lag in range(1, self.q + 1)), self.q
        )
        logs = deque([filtered.kept[0][days.edges[1:] - 1, None]], self.p)

        def step(h: FloatArray, z: FloatArray, noise: FloatArray) -> FloatArray:
            logs.appendleft(np.log(h))
            measures.appendleft(xi + phi * logs[0] + eta1 * z + eta2 * (z * z - 1) + sigma * noise)
            return np.asarray(np.exp(omega + sum(a * b for a, b in zip(slopes, (*measures, *logs), strict=True))))

        return step

    def _recursion_of(
        self, samples: Samples, parameters: FloatArray
    ) -> tuple[FloatArray, Windows, FloatArray, FloatArray]:
        """The measures stay in the series' unit, and omega makes up for it."""
        own = parameters[:, :-5].copy()
        own[:, 0] -= 2 * np.log(samples.unit) * own[:, 1 : self.q + 1].sum(axis=1)
        return self.log_measure, samples.days, np.ones(len(own)), own


@dataclass(frozen=True)
class RealGarch(WithMeasure):
    """Realized GARCH: returns and a realized measure, modelled jointly (Hansen, Huang and Shek 2012)."""

    p: int = option(1, "lags of the variance", (1, 2))
    q: int = option(1, "lags of the realized measure", (1, 5))

    def variance(self, history: History) -> Variance:
        return RealizedVariance(history.derived(measured, self.measure), self.p, self.q)


@kernel
def _measurement(
    log_measure: FloatArray,
    usable: FloatArray,
    start: IntArray,
    log_unit: FloatArray,
    edges: IntArray,
    residuals: FloatArray,
    logs: FloatArray,
    variances: FloatArray,
    score: Score,
    own: FloatArray,
) -> None:
    """Add the measure's likelihood to the score, whose derivatives in h become those in ln h.

    `own` comes in as the equation's five parameters, and goes out as the derivatives in them.
    """
    for w in range(len(own)):
        days = slice(edges[w], edges[w + 1])
        e, log_h, h = residuals[days], logs[days], variances[days]
        d_e, d_h = score.d_residuals[days], score.d_variances[days]
        x, counts = log_measure[start[w] :], usable[start[w] :]
        level, phi, eta1, eta2, sigma = own[w, 0] + log_unit[w], own[w, 1], own[w, 2], own[w, 3], own[w, 4]
        count = squares = d_xi = d_phi = d_eta1 = d_eta2 = 0.0
        for t in range(len(e)):
            shrink = 1 / math.sqrt(h[t])
            z = e[t] * shrink
            u = x[t] - level - phi * log_h[t] - eta1 * z - eta2 * (z * z - 1)
            pull = counts[t] * u / sigma**2
            d_z = pull * (eta1 + 2 * eta2 * z)
            count += counts[t]
            squares += pull * u
            d_xi += pull
            d_phi += pull * log_h[t]
            d_eta1 += pull * z
            d_eta2 += pull * (z * z - 1)
            d_e[t], d_h[t] = d_e[t] + d_z * shrink, d_h[t] * h[t] + pull * phi - d_z * z / 2
        score.loglik[w] -= (squares + count * (_LOG_2PI + 2 * math.log(sigma))) / 2
        own[w, 0], own[w, 1], own[w, 2], own[w, 3], own[w, 4] = d_xi, d_phi, d_eta1, d_eta2, (squares - count) / sigma
