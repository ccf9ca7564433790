"""Automatic ARIMA (Hyndman and Khandakar 2008): a difference if KPSS asks for one, then p and q up to 2 by AICc.

The likelihood is exact. All that precedes the sample enters by two numbers, the past's share in the first two
values, and those are integrated out. The search is over partial autocorrelations, which keeps every model
stationary and invertible.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from densfc_cli.core.arrays import FloatArray, IntArray
from densfc_cli.core.kernels import kernel
from densfc_cli.estimation.optimiser import best_starts, minimise
from densfc_cli.timeseries.dynamics import aicc, masked, moves, standardised

ORDERS = tuple((p, q) for p in range(3) for q in range(3))
_FREE = np.array([[p > 0, p > 1, q > 0, q > 1] for p, q in ORDERS], float)
_STARTS = np.array([[(0.0, 0, 0, 0), (0.5, 0, 0, 0), (0, 0, 0.6, 0), (0.9, 0, 0.6, 0), (0.5, 0, 0.9, 0)]])
_BOUND = np.full(4, 0.995)
_KPSS_5_PERCENT = 0.463
_NEAREST_ROOT = 1.01
_STEP = 1e-5


@dataclass(frozen=True, eq=False)
class Arima:
    order: tuple[int, int, int]
    mean: float  # zero after a difference: there is no drift
    coefficients: FloatArray  # ar1, ar2, ma1, ma2

    def ahead(self, series: FloatArray, horizon: int) -> FloatArray:
        y = np.diff(series) if self.order[1] else series - self.mean
        (ar1, ar2, ma1, ma2), (_, shock, earlier_shock) = self.coefficients, self.filter(y)
        path = [y[-2], y[-1]]
        for carried in (ma1 * shock + ma2 * earlier_shock, ma2 * shock, *[0.0] * horizon)[:horizon]:
            path.append(ar1 * path[-1] + ar2 * path[-2] + carried)
        return np.asarray(series[-1] + sum(path[2:]) if self.order[1] else self.mean + path[-1])

    def filter(self, y: FloatArray) -> tuple[float, float, float]:
        return _filter(y.copy(), *self.coefficients)

    def parameters(self) -> dict[str, float]:
        names = ("p", "d", "q", "mean", "ar1", "ar2", "ma1", "ma2")
        return dict(zip(names, (*self.order, self.mean, *self.coefficients), strict=True))


def kpss(series: FloatArray) -> float:
    """The statistic of level stationarity (Kwiatkowski et al. 1992), with 3√n/13 lags."""
    n, e = len(series), series - series.mean()
    lags = int(3 * math.sqrt(n) / 13)
    variance = e @ e + sum(2 * (1 - lag / (lags + 1)) * (e[lag:] @ e[:-lag]) for lag in range(1, lags + 1))
    return float(np.sum(np.cumsum(e) ** 2) / (n * variance))


def fit_arima(series: Sequence[FloatArray]) -> list[Arima]:
    return [orders[int(criteria.argmin())] for orders, criteria in zip(*fit_orders(series), strict=True)]


def fit_orders(series: Sequence[FloatArray]) -> tuple[list[list[Arima]], FloatArray]:
    """[series, order]: the fits, and their AICc; infinite with a root near the unit circle."""
    differences = np.array([moves(values) and kpss(values) > _KPSS_5_PERCENT for values in series], np.int64)
    scaled, spans = standardised(series)
    parts = [np.diff(scaled[a:b], d) for a, b, d in zip(spans.start, spans.stop, differences, strict=True)]
    values, count = np.concatenate(parts), spans.lengths - differences
    stop = np.cumsum(count)

    def loss(problems: IntArray, x: FloatArray) -> tuple[FloatArray, FloatArray]:
        own, free = problems // len(ORDERS), _FREE[problems % len(ORDERS)]
        value, gradient = np.empty(len(x)), np.zeros(x.shape)
        _loss(values, (stop - count)[own], stop[own], x * free, free, value, gradient)
        return value, gradient

    objective = masked(loss, _FREE, np.zeros(4))
    candidates = np.tile(_FREE[:, None, None] * _STARTS, (len(series), 1, 1, 1))
    found = minimise(objective, best_starts(objective, candidates), -_BOUND, _BOUND)
    a1, a2, m1, m2 = np.moveaxis(found.x.reshape(len(series), len(ORDERS), 4) * _FREE, 2, 0)
    coefficients = np.stack((a1 * (1 - a2), a2, -m1 * (1 - m2), -m2), axis=2)
    parameters = _FREE.sum(axis=1).astype(np.int64) + 2 - differences[:, None]
    criteria = aicc(found.value.reshape(len(series), -1), count[:, None], parameters)
    for first, second in ((a1 * (1 - a2), a2), (m1 * (1 - m2), m2)):
        inverse_root = np.abs(np.abs(first) + np.sqrt(first**2 + 4 * second + 0j)) / 2
        criteria[inverse_root * _NEAREST_ROOT > 1] = np.inf
    fits = [
        [Arima((p, d, q), 0.0 if d else float(y.mean()), row) for (p, q), row in zip(ORDERS, rows, strict=True)]
        for y, d, rows in zip(series, differences.tolist(), coefficients, strict=True)
    ]
    return fits, criteria


@kernel
def _filter(y: FloatArray, ar1: float, ar2: float, ma1: float, ma2: float) -> tuple[float, float, float]:
    """Minus the mean log-likelihood, up to a constant; and the expected last shock and the one before."""
    y1 = y2 = e1 = e2 = z1 = z2 = z3 = zz = z_lagged = ze = z_lagged_e = 0.0
    z, squares = 1.0, 1e-30  # z is the residuals' response to the past's share in the first value
    for t in range(len(y)):
        e = (y[t] - ar1 * y1 - ar2 * y2 - ma2 * e2) - ma1 * e1
        squares += e * e
        y1, y2, e1, e2 = y[t], y1, e, e1
        if abs(z) + abs(z1) + abs(z2) > 1e-18:
            zz, z_lagged, ze, z_lagged_e = zz + z * z, z_lagged + z * z1, ze + z * e, z_lagged_e + z1 * e
            z, z1, z2, z3 = -ma1 * z - ma2 * z1, z, z1, z2
    psi1 = ar1 + ma1
    c0, c1 = 1 + ma1 * psi1 + ma2 * (ar1 * psi1 + ar2 + ma2), ma1 + ma2 * psi1
    ratio = ar1 * (1 + ar2) / (1 - ar2)
    gamma0 = (c0 + ar2 * ma2 + ratio * c1) / (1 - ar2 * ar2 - ar1 * ratio)
    # P is the covariance of the two shares, A = Z'Z, and they are expected at P (I + AP)⁻¹ Z'e.
    p11, p12 = gamma0 - 1, ar2 * (ar1 * gamma0 + c1) / (1 - ar2) + ma2 * psi1
    p22, a22 = ar2 * ar2 * gamma0 + ma2 * (ma2 + 2 * ar2), zz - z1 * z1
    m11, m12 = 1 + zz * p11 + z_lagged * p12, zz * p12 + z_lagged * p22
    m21, m22 = z_lagged * p11 + a22 * p12, 1 + z_lagged * p12 + a22 * p22
    determinant = m11 * m22 - m12 * m21
    w1, w2 = (m22 * ze - m12 * z_lagged_e) / determinant, (m11 * z_lagged_e - m21 * ze) / determinant
    s1, s2 = p11 * w1 + p12 * w2, p12 * w1 + p22 * w2
    loss = (math.log((squares - s1 * ze - s2 * z_lagged_e) / len(y)) + math.log(determinant) / len(y)) / 2
    return loss, e1 - z1 * s1 - z2 * s2, e2 - z2 * s1 - z3 * s2


@kernel
def _at(y: FloatArray, x: FloatArray) -> float:
    return _filter(y, x[0] * (1 - x[1]), x[1], -x[2] * (1 - x[3]), -x[3])[0]


@kernel
def _loss(
    values: FloatArray,
    start: IntArray,
    stop: IntArray,
    x: FloatArray,
    free: FloatArray,
    value: FloatArray,
    gradient: FloatArray,
) -> None:
    """By central differences: a pass is so short that the search's own steps cost as much."""
    for row in range(len(start)):
        y, point = values[start[row] : stop[row]], x[row]
        value[row] = _at(y, point)
        for i in range(len(point)):
            if free[row, i]:
                middle = point[i]
                point[i] = middle + _STEP
                above = _at(y, point)
                point[i] = middle - _STEP
                gradient[row, i] = (above - _at(y, point)) / (2 * _STEP)
                point[i] = middle
