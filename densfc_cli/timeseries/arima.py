"""Automatic ARIMA (Hyndman and Khandakar 2008): a difference if KPSS asks for one, then p and q up to 2 by AICc.

    y[t] = ar1 y[t-1] + ar2 y[t-2] + ε[t] + ma1 ε[t-1] + ma2 ε[t-2]

y is the series' first difference, or else the series less its mean. The search is over the partial autocorrelations
of both polynomials, which keeps every model stationary and invertible.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from densfc_cli.core.arrays import BoolArray, FloatArray, IntArray, Windows, edges_of
from densfc_cli.timeseries.arima_kernels import exact_filter, losses_and_gradients
from densfc_cli.timeseries.nested_models import NestedModels, aicc, standardised, varies

ORDERS = tuple((p, q) for p in range(3) for q in range(3))

_LARGEST_PARTIAL = 0.995
_MODELS = NestedModels(  # on the partial autocorrelations at AR lags 1 and 2, and at MA lags 1 and 2
    uses=np.array([[p >= 1, p >= 2, q >= 1, q >= 2] for p, q in ORDERS], float),
    idle=np.zeros(4),
    starts=np.array([[(0.0, 0, 0, 0), (0.5, 0, 0, 0), (0, 0, 0.6, 0), (0.9, 0, 0.6, 0), (0.5, 0, 0.9, 0)]]),
    lower=np.full(4, -_LARGEST_PARTIAL),
    upper=np.full(4, _LARGEST_PARTIAL),
)
_KPSS_5_PERCENT = 0.463
_SMALLEST_ROOT = 1.01  # a fit with a root nearer to the unit circle is not chosen


@dataclass(frozen=True, eq=False)
class Arima:
    order: tuple[int, int, int]  # p, d, q
    mean: float  # zero after a difference: there is no drift
    coefficients: FloatArray  # ar1, ar2, ma1, ma2

    def ahead(self, series: FloatArray, horizon: int) -> FloatArray:
        _, differences, _ = self.order
        if differences:
            return np.asarray(series[-1] + sum(self._arma_path(np.diff(series), horizon)))
        return np.asarray(self.mean + self._arma_path(series - self.mean, horizon)[-1])

    def filter(self, y: FloatArray) -> tuple[float, float, float]:
        """The loss, the last shock and the one before, as `exact_filter` gives them."""
        return exact_filter(y.copy(), *self.coefficients)

    def parameters(self) -> dict[str, float]:
        names = ("p", "d", "q", "mean", "ar1", "ar2", "ma1", "ma2")
        return dict(zip(names, (*self.order, self.mean, *self.coefficients), strict=True))

    def _arma_path(self, y: FloatArray, horizon: int) -> list[float]:
        """The forecasts of y for 1 to `horizon` steps. Shocks to come are zero."""
        ar1, ar2, ma1, ma2 = self.coefficients
        _, last_shock, earlier_shock = self.filter(y)
        moving_average = {1: ma1 * last_shock + ma2 * earlier_shock, 2: ma2 * last_shock}
        path = [y[-2], y[-1]]
        for step in range(1, horizon + 1):
            path.append(ar1 * path[-1] + ar2 * path[-2] + moving_average.get(step, 0.0))
        return path[2:]


def fit_arima(series: Sequence[FloatArray]) -> list[Arima]:
    """For each series, the order with the lowest AICc."""
    fits, criteria = fit_orders(series)
    return [orders[best] for orders, best in zip(fits, criteria.argmin(axis=1), strict=True)]


def fit_orders(series: Sequence[FloatArray]) -> tuple[list[list[Arima]], FloatArray]:
    """[series, order]: the fits by maximum likelihood, and their AICc, which is infinite near a unit root."""
    differences = np.array([varies(values) and kpss(values) > _KPSS_5_PERCENT for values in series], np.int64)
    values, spans = _stationary(series, differences)

    def loss(rows: IntArray, order: IntArray, x: FloatArray) -> tuple[FloatArray, FloatArray]:
        uses = _MODELS.uses[order]
        losses = np.empty(len(x))
        gradients = np.zeros(x.shape)
        losses_and_gradients(values, spans.start[rows], spans.stop[rows], x * uses, uses, losses, gradients)
        return losses, gradients

    partials, losses = _MODELS.fit(loss, len(series))
    ar1, ar2, ma1, ma2 = _from_partials(partials * _MODELS.uses)

    # Besides the coefficients there are the variance and, without a difference, the mean.
    parameter_counts = np.array([p + q for p, q in ORDERS]) + 2 - differences[:, None]
    criteria = aicc(losses, spans.lengths[:, None], parameter_counts)
    criteria[_is_near_unit_root(ar1, ar2) | _is_near_unit_root(-ma1, -ma2)] = np.inf

    coefficients = np.stack((ar1, ar2, ma1, ma2), axis=2)
    fits = []
    for y, d, by_order in zip(series, differences.tolist(), coefficients, strict=True):
        mean = 0.0 if d else float(y.mean())
        fits.append([Arima((p, d, q), mean, row) for (p, q), row in zip(ORDERS, by_order, strict=True)])
    return fits, criteria


def kpss(series: FloatArray) -> float:
    """The statistic Σ S[t]² / (n² s²) of level stationarity (Kwiatkowski et al. 1992).

    S is the running sum of the deviations from the mean, and s² their long-run variance by Bartlett's weights on
    3√n/13 lags.
    """
    n = len(series)
    deviations = series - series.mean()
    lags = int(3 * math.sqrt(n) / 13)
    lagged_products = sum(
        2 * (1 - lag / (lags + 1)) * (deviations[lag:] @ deviations[:-lag]) for lag in range(1, lags + 1)
    )
    long_run_squares = deviations @ deviations + lagged_products  # n s²
    return float(np.sum(np.cumsum(deviations) ** 2) / (n * long_run_squares))


def _stationary(series: Sequence[FloatArray], differences: IntArray) -> tuple[FloatArray, Windows]:
    """The series standardised, differenced so many times and laid end to end, and where each lies."""
    values, spans = standardised(series)
    parts = [np.diff(values[a:b], d) for a, b, d in zip(spans.start, spans.stop, differences, strict=True)]
    return np.concatenate(parts), Windows.between(edges_of(spans.lengths - differences))


def _from_partials(partials: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray, FloatArray]:
    """ar1, ar2, ma1 and ma2 from the partial autocorrelations along the last axis, by Durbin and Levinson's step."""
    ar_first, ar_second, ma_first, ma_second = np.moveaxis(partials, -1, 0)
    return ar_first * (1 - ar_second), ar_second, -ma_first * (1 - ma_second), -ma_second


def _is_near_unit_root(first: FloatArray, second: FloatArray) -> BoolArray:
    """Whether 1 - first z - second z² has a root of modulus below `_SMALLEST_ROOT`."""
    largest_inverse_root = np.abs(np.abs(first) + np.sqrt(first**2 + 4 * second + 0j)) / 2
    return np.asarray(largest_inverse_root * _SMALLEST_ROOT > 1)
