"""Automatic exponential smoothing with additive errors (Hyndman and Khandakar 2008).

    e[t] = y[t] - l[t-1] - φ b[t-1]         the error
    l[t] = l[t-1] + φ b[t-1] + α e[t]       the level
    b[t] = φ b[t-1] + β e[t]                the trend

AICc chooses among three forms: a level alone (β = φ = 0), a trend (φ = 1) and a damped trend. The errors are linear
in the first level and trend, so least squares gives those, and the search is over α, β/α and φ alone.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from densfc_cli.core.arrays import FloatArray, IntArray
from densfc_cli.core.kernels import inner, kernel
from densfc_cli.timeseries.nested_models import NestedModels, aicc, standardised

_LEVEL_FORM, _TREND_FORM, _DAMPED_FORM = range(3)
_ALPHA, _BETA, _PHI = range(3)  # the columns of the weights
_PARAMETER_COUNTS = np.array([3, 5, 6])  # of each form, with the first states and the variance

# The likelihood often peaks both at no smoothing and further in, so each gets a search.
_STARTS_AT_NO_SMOOTHING = [(1e-4, 1e-4, phi) for phi in (0.8, 0.9, 0.98)]
_STARTS_FURTHER_IN = [(alpha, 0.01, 0.9) for alpha in (0.08, 0.25, 0.6)]
_FORMS = NestedModels(  # on the coordinates α, β/α and φ
    uses=np.array([[1.0, 0, 0], [1, 1, 0], [1, 1, 1]]),
    idle=np.array([0.5, 0.1, 0.9]),
    starts=np.array([_STARTS_AT_NO_SMOOTHING, _STARTS_FURTHER_IN]),
    lower=np.array([1e-4, 1e-4, 0.8]),
    upper=np.array([0.9999, 0.9999, 0.98]),
)

_SQUARES_FLOOR = 1e-30  # so that a perfect fit has a logarithm
_DIED_OUT = 1e-18  # a response below this adds nothing, and is slow once it is subnormal
_COLLINEAR = 1e-12  # of 1 - correlation², below which the first trend cannot be told from the first level


class Filtered(NamedTuple):
    """What a pass of the recursion gives, for each of a batch of series."""

    loss: FloatArray  # the log of the errors' root mean square: minus the mean log-likelihood, up to a constant
    by_alpha: FloatArray  # the derivatives of the loss
    by_beta: FloatArray
    by_phi: FloatArray
    level: FloatArray  # the states after the last value
    trend: FloatArray


# The same, as the columns that the kernel fills.
_LOSS, _BY_ALPHA, _BY_BETA, _BY_PHI, _LEVEL, _TREND = range(len(Filtered._fields))


@dataclass(frozen=True)
class Ets:
    alpha: float
    beta: float
    phi: float  # 0 without a trend

    def ahead(self, series: FloatArray, horizon: int) -> FloatArray:
        """y[n + h] = l[n] + (φ + φ² + ... + φ^h) b[n]."""
        mean = series.mean()
        last = self.filter(series - mean)
        damping = np.sum(self.phi ** np.arange(1, horizon + 1))
        return np.asarray(mean + last.level[0] + last.trend[0] * damping)

    def filter(self, series: FloatArray) -> Filtered:
        """A batch of this one series."""
        weights = np.array([[self.alpha, self.beta, self.phi]])
        return _filter_batch(series.copy(), np.array([0]), np.array([len(series)]), weights)

    def parameters(self) -> dict[str, float]:
        return {"alpha": self.alpha, "beta": self.beta, "phi": self.phi}


def fit_ets(series: Sequence[FloatArray]) -> list[Ets]:
    """For each series, the form with the lowest AICc."""
    fits, criteria = fit_forms(series)
    return [forms[best] for forms, best in zip(fits, criteria.argmin(axis=1), strict=True)]


def fit_forms(series: Sequence[FloatArray]) -> tuple[list[list[Ets]], FloatArray]:
    """[series, form]: the fits by maximum likelihood, and their AICc."""
    values, spans = standardised(series)

    def loss(rows: IntArray, form: IntArray, x: FloatArray) -> tuple[FloatArray, FloatArray]:
        filtered = _filter_batch(values, spans.start[rows], spans.stop[rows], _weights(form, x))
        alpha, beta_over_alpha, _ = x.T
        by_alpha = filtered.by_alpha + beta_over_alpha * filtered.by_beta
        by_beta_over_alpha = alpha * filtered.by_beta
        return filtered.loss, np.column_stack((by_alpha, by_beta_over_alpha, filtered.by_phi))

    coordinates, losses = _FORMS.fit(loss, len(series))
    forms = np.tile([_LEVEL_FORM, _TREND_FORM, _DAMPED_FORM], len(series))
    weights = _weights(forms, np.concatenate(coordinates)).reshape(coordinates.shape)
    fits = [[Ets(*row) for row in by_form.tolist()] for by_form in weights]
    return fits, aicc(losses, spans.lengths[:, None], _PARAMETER_COUNTS)


def _weights(form: IntArray, x: FloatArray) -> FloatArray:
    """α, β and φ, from each row's form and its coordinates in the search."""
    alpha, beta_over_alpha, damping = x.T
    has_trend = form != _LEVEL_FORM
    beta = np.where(has_trend, alpha * beta_over_alpha, 0.0)
    phi = np.where(form == _DAMPED_FORM, damping, has_trend.astype(float))
    return np.column_stack((alpha, beta, phi))


def _filter_batch(values: FloatArray, start: IntArray, stop: IntArray, weights: FloatArray) -> Filtered:
    out = np.empty((len(start), len(Filtered._fields)))
    _filter(values, start, stop, weights, out)
    return Filtered(*out.T)


@kernel
def _filter(values: FloatArray, start: IntArray, stop: IntArray, weights: FloatArray, out: FloatArray) -> None:
    """Run the recursion on each values[start:stop] with its α, β and φ, and fill its row of `Filtered`.

    The derivatives hold the first states fixed, as they may at those states' optimum.
    """
    for row in range(len(start)):
        y = values[start[row] : stop[row]]
        alpha = weights[row, _ALPHA]
        beta = weights[row, _BETA]
        phi = weights[row, _PHI]
        level, trend = _first_states(y, alpha, beta, phi)
        level_by_alpha = level_by_beta = level_by_phi = 0.0
        trend_by_alpha = trend_by_beta = trend_by_phi = 0.0
        by_alpha = by_beta = by_phi = 0.0  # of half the sum of squares
        squares = _SQUARES_FLOOR
        for t in range(len(y)):
            forecast = level + phi * trend
            damped_trend_by_phi = phi * trend_by_phi + trend
            forecast_by_alpha = level_by_alpha + phi * trend_by_alpha
            forecast_by_beta = level_by_beta + phi * trend_by_beta
            forecast_by_phi = level_by_phi + damped_trend_by_phi

            error = y[t] - forecast
            squares += error * error
            by_alpha -= error * forecast_by_alpha
            by_beta -= error * forecast_by_beta
            by_phi -= error * forecast_by_phi

            level = forecast + alpha * error
            trend = phi * trend + beta * error
            level_by_alpha = forecast_by_alpha - alpha * forecast_by_alpha + error
            trend_by_alpha = phi * trend_by_alpha - beta * forecast_by_alpha
            level_by_beta = forecast_by_beta - alpha * forecast_by_beta
            trend_by_beta = phi * trend_by_beta - beta * forecast_by_beta + error
            level_by_phi = forecast_by_phi - alpha * forecast_by_phi
            trend_by_phi = damped_trend_by_phi - beta * forecast_by_phi
        out[row, _LOSS] = math.log(squares / len(y)) / 2
        out[row, _LEVEL] = level
        out[row, _TREND] = trend
        out[row, _BY_ALPHA] = by_alpha / squares
        out[row, _BY_BETA] = by_beta / squares
        out[row, _BY_PHI] = by_phi / squares


@inner
def _first_states(y: FloatArray, alpha: float, beta: float, phi: float) -> tuple[float, float]:
    """The level and the trend before the first value, by least squares.

    The errors e from states of zero are regressed on u and v, the forecasts' responses to a unit of each state.
    """
    level = trend = u_trend = v_level = 0.0
    u_level = v_trend = 1.0
    uu = uv = vv = ue = ve = 0.0  # sums of products
    for t in range(len(y)):
        forecast = level + phi * trend
        u = u_level + phi * u_trend
        v = v_level + phi * v_trend
        e = y[t] - forecast

        level = forecast + alpha * e
        trend = phi * trend + beta * e
        u_level = u - alpha * u
        u_trend = phi * u_trend - beta * u
        v_level = v - alpha * v
        v_trend = phi * v_trend - beta * v

        uu += u * u
        uv += u * v
        vv += v * v
        ue += u * e
        ve += v * e
        if abs(u) + abs(v) + abs(u_trend) + abs(v_trend) < _DIED_OUT:
            break
    determinant = uu * vv - uv * uv
    if not determinant > _COLLINEAR * uu * vv:
        return ue / uu, 0.0
    return (vv * ue - uv * ve) / determinant, (uu * ve - uv * ue) / determinant
