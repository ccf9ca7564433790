"""Automatic exponential smoothing with additive errors (Hyndman and Khandakar 2008): level, trend or damped trend.

e = y - l - φb, then l ← l + φb + αe and b ← φb + βe. The residuals are linear in the first level and trend, so
least squares gives those, and the search is over α, β/α and φ alone.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from densfc_cli.core.arrays import FloatArray, IntArray
from densfc_cli.core.kernels import inner, kernel
from densfc_cli.estimation.optimiser import best_starts, minimise
from densfc_cli.timeseries.dynamics import aicc, masked, standardised

FORMS = ("level", "trend", "damped")
_FREE = np.array([[1.0, 0, 0], [1, 1, 0], [1, 1, 1]])
_PARAMETERS = np.array([3, 5, 6])  # with the first states and the variance
_LOWER, _UPPER, _REST = np.array([1e-4, 1e-4, 0.8]), np.array([0.9999, 0.9999, 0.98]), np.array([0.5, 0.1, 0.9])
# The likelihood often peaks both at no smoothing and further in, so each gets a search.
_STARTS = np.array([[(1e-4, 1e-4, phi) for phi in (0.8, 0.9, 0.98)], [(a, 0.01, 0.9) for a in (0.08, 0.25, 0.6)]])


@dataclass(frozen=True)
class Ets:
    alpha: float
    beta: float
    phi: float  # 0 without a trend

    def ahead(self, series: FloatArray, horizon: int) -> FloatArray:
        mean, (level, trend) = series.mean(), self.filter(series - series.mean())[4:]
        return np.asarray(mean + level + trend * np.sum(self.phi ** np.arange(1, horizon + 1)))

    def filter(self, series: FloatArray) -> FloatArray:
        """The log of the residuals' root mean square, its three derivatives, and the last level and trend."""
        out, weights = np.empty((1, 6)), np.array([[self.alpha, self.beta, self.phi]])
        _filter(series.copy(), np.array([0]), np.array([len(series)]), weights, out)
        return np.asarray(out[0])

    def parameters(self) -> dict[str, float]:
        return {"alpha": self.alpha, "beta": self.beta, "phi": self.phi}


def fit_ets(series: Sequence[FloatArray]) -> list[Ets]:
    """For each series, the form with the lowest AICc."""
    return [forms[int(criteria.argmin())] for forms, criteria in zip(*fit_forms(series), strict=True)]


def fit_forms(series: Sequence[FloatArray]) -> tuple[list[list[Ets]], FloatArray]:
    """[series, form]: the fits, and their AICc."""
    values, spans = standardised(series)

    def loss(problems: IntArray, x: FloatArray) -> tuple[FloatArray, FloatArray]:
        own, out = spans[problems // len(FORMS)], np.empty((len(x), 6))
        _filter(values, own.start, own.stop, _weights(problems, x), out)
        return out[:, 0], np.column_stack((out[:, 1] + x[:, 1] * out[:, 2], x[:, 0] * out[:, 2], out[:, 3]))

    objective = masked(loss, _FREE, _REST)
    candidates = np.tile(np.where(_FREE[:, None, None] == 1, _STARTS, _REST), (len(series), 1, 1, 1))
    found = minimise(objective, best_starts(objective, candidates), _LOWER, _UPPER)
    weights = _weights(np.arange(len(found.x)), found.x).reshape(len(series), len(FORMS), 3)
    criteria = aicc(found.value.reshape(len(series), -1), spans.lengths[:, None], _PARAMETERS)
    return [[Ets(*form) for form in forms] for forms in weights.tolist()], criteria


def _weights(problems: IntArray, x: FloatArray) -> FloatArray:
    form = problems % len(FORMS)
    return np.column_stack((x[:, 0], x[:, 0] * x[:, 1] * (form > 0), np.where(form == 2, x[:, 2], form)))


@inner
def _first_states(y: FloatArray, alpha: float, beta: float, phi: float) -> tuple[float, float]:
    """Least squares on the filter's responses u and v to a unit of each state."""
    level = trend = u_trend = v_level = uu = uv = vv = ue = ve = 0.0
    u_level = v_trend = 1.0
    for t in range(len(y)):
        guess, u, v = level + phi * trend, u_level + phi * u_trend, v_level + phi * v_trend
        e = y[t] - guess
        level, trend = guess + alpha * e, phi * trend + beta * e
        u_level, u_trend = u - alpha * u, phi * u_trend - beta * u
        v_level, v_trend = v - alpha * v, phi * v_trend - beta * v
        uu, uv, vv, ue, ve = uu + u * u, uv + u * v, vv + v * v, ue + u * e, ve + v * e
        # The rest would add nothing, and is slow once it is subnormal.
        if abs(u) + abs(v) + abs(u_trend) + abs(v_trend) < 1e-18:
            break
    determinant = uu * vv - uv * uv
    if not determinant > 1e-12 * uu * vv:
        return ue / uu, 0.0
    return (vv * ue - uv * ve) / determinant, (uu * ve - uv * ue) / determinant


@kernel
def _filter(values: FloatArray, start: IntArray, stop: IntArray, weights: FloatArray, out: FloatArray) -> None:
    """The derivatives hold the first states fixed, as they may at those states' optimum."""
    for row in range(len(start)):
        y, alpha, beta, phi = values[start[row] : stop[row]], weights[row, 0], weights[row, 1], weights[row, 2]
        level, trend = _first_states(y, alpha, beta, phi)
        level_a = level_b = level_p = trend_a = trend_b = trend_p = by_a = by_b = by_p = 0.0
        squares = 1e-30
        for t in range(len(y)):
            guess, carried = level + phi * trend, phi * trend_p + trend
            a, b, p = level_a + phi * trend_a, level_b + phi * trend_b, level_p + carried
            e = y[t] - guess
            squares, by_a, by_b, by_p = squares + e * e, by_a - e * a, by_b - e * b, by_p - e * p
            level, trend = guess + alpha * e, phi * trend + beta * e
            level_a, trend_a = a - alpha * a + e, phi * trend_a - beta * a
            level_b, trend_b = b - alpha * b, phi * trend_b - beta * b + e
            level_p, trend_p = p - alpha * p, carried - beta * p
        out[row, 0], out[row, 4], out[row, 5] = math.log(squares / len(y)) / 2, level, trend
        out[row, 1], out[row, 2], out[row, 3] = by_a / squares, by_b / squares, by_p / squares
