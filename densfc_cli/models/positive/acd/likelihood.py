"""The likelihood of x[t] = ψ[t] ε[t], for the ACD and the Log-ACD, on many windows of a positive series at once."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from densfc_cli.core.arrays import Array, BoolArray, FloatArray, IntArray, Windows, blocks
from densfc_cli.core.kernels import kernel
from densfc_cli.distributions.positive import PositiveLaw, Scaled
from densfc_cli.estimation.estimates import Estimates
from densfc_cli.estimation.maximum_likelihood import Problems, estimate
from densfc_cli.timeseries.acd_recursion import Linear, Logarithmic, Recursion

_VALUES_TOGETHER = 50_000  # few enough to stay in the processor's cache
_FACTORS, _SHORT = 32, 10_000


@dataclass(frozen=True, eq=False)
class AcdLikelihood:
    """ψ[t] = omega + Σ alpha_j x[t-j] + Σ beta_k ψ[t-k], or with `log` the same in ln ψ and ln x. E ε = 1.

    To give each window a trend of its own, lay the adjusted windows end to end, and pass `Windows.between(edges)`.
    """

    log: bool
    p: int
    q: int
    law: PositiveLaw

    @property
    def recursion(self) -> Recursion:
        return (Logarithmic if self.log else Linear)(self.p, self.q)

    @property
    def names(self) -> list[str]:
        """omega, alpha1.., beta1.., then the law's shapes."""
        return [*self.recursion.names, *self.law.shape_names]

    def fit(self, series: FloatArray, windows: Windows, failures: dict[str, Array] | None = None) -> Estimates:
        """`names` in the units of the series, then `loglik` and `converged`. Windows in `failures` are passed over."""
        found = estimate(series, windows, lambda own, _: _Posed(self, series, own), [*self.names, "loglik"], failures)
        found.failures[found.failures == "the returns are constant"] = "the values are constant"
        return found

    def filter(self, series: FloatArray, windows: Windows, estimates: Estimates) -> tuple[FloatArray, FloatArray]:
        """ψ within the windows, laid end to end, and ψ one step after each. The residuals are x / ψ."""
        unit, longer = windows.moments(series)[0], Windows(windows.start, windows.stop + 1)
        x = np.append(series, 1.0)[longer.positions()] / longer.spread(unit)
        parameters = self.recursion.rescaled(estimates.columns(self.recursion.names), 1 / unit)
        inside = np.ones(len(x), bool)
        inside[longer.edges[1:] - 1] = False
        z = np.log(np.where(inside, x, 1.0)) if self.log else x
        states = self.recursion.filter(z, longer.edges, 0.0 if self.log else 1.0, parameters)
        means = (np.exp(states) if self.log else states) * longer.spread(unit)
        return means[inside], means[~inside]

    def predict(self, series: FloatArray, windows: Windows, estimates: Estimates) -> Scaled:
        """The distribution of the value after each window."""
        return Scaled(self.law, self.filter(series, windows, estimates)[1], estimates.columns(self.law.shape_names))


def lowest_bic(candidates: Sequence[AcdLikelihood], fits: Sequence[Estimates], windows: Windows) -> IntArray:
    """For each window, which candidate has the lowest BIC among those that could be fitted; 0 if none could."""
    scores = [
        np.where(fit.failures == "", len(model.names) * np.log(windows.lengths) - 2 * fit["loglik"], np.inf)
        for model, fit in zip(candidates, fits, strict=True)
    ]
    return np.asarray(np.argmin(scores, axis=0))


class _Posed(Problems):
    """Each window is divided by its mean."""

    def __init__(self, model: AcdLikelihood, series: FloatArray, windows: Windows) -> None:
        self.recursion, self.law, self.log = model.recursion, model.law, model.log
        self.days, self.size = Windows.between(windows.edges), len(self.recursion.names)
        self.is_plain = self.recursion == Linear(1, 1) and not self.law.bounds
        values = _gathered(series, windows)
        self.unit = windows.average(values)
        values = values / windows.spread(self.unit)
        logs = np.log(values)
        self.z: FloatArray = logs if model.log else values
        self.first = 0.0 if model.log else 1.0
        self.mean_log = windows.average(logs)
        self.spread = np.sqrt(np.maximum(windows.average(logs * logs) - self.mean_log**2, 0))
        self.lower, self.upper = np.array([*self.recursion.bounds, *self.law.bounds]).T

    def candidates(self) -> FloatArray:
        starts = self.recursion.starts(self.mean_log if self.log else np.ones(len(self.days)), self.first)
        coordinates = self.recursion.coordinates(starts.reshape(-1, self.size))
        shapes = np.repeat(self.law.start(0.85 * self.spread), starts.shape[1], axis=0)
        points = np.hstack((coordinates, shapes)).reshape(len(starts), 1, starts.shape[1], -1)
        # A short window often has one optimum with a long memory and one with a short, and so tries every start.
        is_short = (self.days.lengths <= _SHORT)[:, None, None, None]
        if is_short.all():
            return points.swapaxes(1, 2)
        return np.where(is_short, points.swapaxes(1, 2), points) if is_short.any() else points

    def loss(self, rows: IntArray, x: FloatArray) -> tuple[FloatArray, FloatArray]:
        value, gradient = np.empty(len(rows)), np.empty_like(x)
        if self.is_plain:
            _plain_loss(self.z, self.days.edges, self.mean_log, rows, np.ascontiguousarray(x), value, gradient)
            return value, gradient
        for batch in blocks(len(rows), max(_VALUES_TOGETHER // int(self.days.lengths.max()), 1)):
            days, own = self.days[rows[batch]], x[batch, : self.size]
            parameters = self.recursion.parameters(own)
            z, states, logs = self._filtered(days, parameters)
            value[batch], slope, gradient[batch, self.size :] = self.law.likelihood(logs, x[batch, self.size :], days)
            if not self.log:
                slope /= states
            d_parameters = self.recursion.gradient(z, days.edges, parameters, states, slope)
            gradient[batch, : self.size] = -self.recursion.chain(own, d_parameters)
        lengths = self.days.lengths[rows]
        return -value / lengths, -gradient / lengths[:, None]

    def terms(self, rows: IntArray, x: FloatArray) -> FloatArray:
        """Those of ln x, which differ from those of x by what no parameter moves."""
        days = self.days[rows]
        logs = self._filtered(days, self.recursion.parameters(x[:, : self.size]))[2]
        inside = np.arange(days.lengths.max()) < days.lengths[:, None]
        padded = np.zeros(inside.shape)
        padded[inside] = logs
        return np.asarray(self.law.log_density_of_log(padded, self.law.shape(x[:, self.size :]))[inside])

    def parameters(self, rows: IntArray, x: FloatArray) -> FloatArray:
        own = self.recursion.rescaled(self.recursion.parameters(x[:, : self.size]), self.unit[rows])
        return np.hstack((own, self.law.shape(x[:, self.size :])))

    def logliks(self, rows: IntArray, x: FloatArray) -> FloatArray:
        with np.errstate(all="ignore"):
            mean = -self.loss(rows, x)[0] - self.mean_log[rows] - np.log(self.unit[rows])
        return np.asarray(mean * self.days.lengths[rows])[:, None]

    def is_admissible(self, rows: IntArray, x: FloatArray) -> BoolArray:
        return self.recursion.is_stable(self.recursion.parameters(x[:, : self.size]))

    def _filtered(self, days: Windows, parameters: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        """The windows' z, their states, and the logarithms of their residuals."""
        z = _gathered(self.z, days)
        states = self.recursion.filter(z, days.edges, self.first, parameters)
        if self.log:
            return z, states, z - states
        ratios = z / states
        return z, states, np.log(ratios, out=ratios)


def _gathered(series: FloatArray, windows: Windows) -> FloatArray:
    """The windows' values, laid end to end. One window's are a view."""
    parts = [series[a:b] for a, b in zip(windows.start.tolist(), windows.stop.tolist(), strict=True)]
    return parts[0] if len(parts) == 1 else np.concatenate(parts)


@kernel
def _plain_loss(
    z: FloatArray,
    edges: IntArray,
    mean_log: FloatArray,
    rows: IntArray,
    x: FloatArray,
    value: FloatArray,
    gradient: FloatArray,
) -> None:
    """The loss of the exponential ACD(1, 1), which is the usual fit, in one pass."""
    for r in range(len(rows)):
        own = z[edges[rows[r]] : edges[rows[r] + 1]]
        omega, alpha, share = x[r, 0], x[r, 1], x[r, 2]
        beta, psi = share * (1 - alpha), 1.0
        total = by_omega = by_alpha = by_beta = d_omega = d_alpha = d_beta = 0.0
        for begin in range(0, len(own), _FACTORS):
            # One logarithm serves many ψ, whose product cannot leave the range of a float.
            part, product = own[begin : begin + _FACTORS], 1.0
            for t in range(len(part)):
                inverse = 1 / psi
                error = part[t] * inverse
                slope = (1 - error) * inverse
                total, product = total + error, product * psi
                d_omega, d_alpha = d_omega + slope * by_omega, d_alpha + slope * by_alpha
                d_beta += slope * by_beta
                by_omega, by_alpha, by_beta = 1 + beta * by_omega, part[t] + beta * by_alpha, psi + beta * by_beta
                psi = omega + alpha * part[t] + beta * psi
            total += math.log(product)
        n = len(own)
        value[r] = total / n - mean_log[rows[r]]
        gradient[r, 0], gradient[r, 1] = d_omega / n, (d_alpha - share * d_beta) / n
        gradient[r, 2] = (1 - alpha) * d_beta / n
