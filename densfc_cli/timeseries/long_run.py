"""The variance factor of a trend's residuals from an AR or ARMA model (Forstinger 2018, section 3.5.1).

It is σ² (1 + Σ ma)² / (1 - Σ ar)², with the orders of lowest BIC and least-squares estimates.
"""

import itertools

import numpy as np

from densfc_cli.core.arrays import FloatArray, IntArray, Windows
from densfc_cli.estimation.optimiser import minimise
from densfc_cli.timeseries.arma import Arma
from densfc_cli.timeseries.autoregression import fewest_rows, fit_ar, is_stationary

_MOST_AR, _MOST_ARMA = 5, 3


def ar_factor(residuals: FloatArray) -> float:
    n = len(residuals)
    most = max(lags for lags in range(_MOST_AR + 1) if fewest_rows(lags) <= n)
    coefficients = np.zeros((most + 1, most + 1))
    for lags in range(most + 1):
        # Every order explains the same values, or their BICs could not be compared.
        sample = Windows.between(np.array([most - lags, n]))
        coefficients[lags, : lags + 1] = fit_ar(residuals, sample, lags)[0]
    samples = Windows(np.full(most + 1, most), np.full(most + 1, n))
    errors = Arma(most, 0).filter(residuals, samples, np.ones(most + 1), coefficients)[0]
    return _of_lowest_bic(samples.average(errors**2), coefficients[:, 1:], coefficients[:, :0], n - most)


def arma_factor(residuals: FloatArray) -> float:
    n, unit = len(residuals), float(residuals.std())
    if not unit > 0:
        return 0.0
    most = min(_MOST_ARMA, n // 10)
    model, lags = Arma(most, most), np.arange(most)
    # One search serves all orders: each holds the coefficients that it lacks at zero.
    used = np.array([[True, *(lags < p), *(lags < q)] for p, q in itertools.product(range(most + 1), repeat=2)])

    def loss(rows: IntArray, x: FloatArray) -> tuple[FloatArray, FloatArray]:
        samples, units = Windows(np.full(len(rows), most), np.full(len(rows), n)), np.full(len(rows), unit)
        errors = model.filter(residuals, samples, units, x * used[rows])[0]
        variance = samples.average(errors**2)
        gradient = model.gradient(residuals, samples, units, x * used[rows], errors, errors.copy())
        return np.log(variance) / 2, gradient * used[rows] / ((n - most) * variance[:, None])

    start = np.zeros(used.shape)
    start[:, 1] = fit_ar(residuals, Windows.whole(n), 1)[0, 1]
    lower, upper = np.array(model.bounds).T.copy()
    found = minimise(loss, (start * used)[:, None], lower, upper)
    x = found.x * used
    return _of_lowest_bic(np.exp(2 * found.value) * unit**2, x[:, 1 : most + 1], x[:, most + 1 :], n - most)


def _of_lowest_bic(variance: FloatArray, ar: FloatArray, ma: FloatArray, n: int) -> float:
    """Among the stationary and invertible fits. The first has no coefficients."""
    terms = np.count_nonzero(ar, axis=1) + np.count_nonzero(ma, axis=1)
    bic = n * np.log(np.maximum(variance, 1e-300)) + terms * np.log(n)
    best = int(np.argmin(np.where(is_stationary(ar) & is_stationary(-ma) & np.isfinite(bic), bic, np.inf)))
    return float(variance[best] * ((1 + ma[best].sum()) / (1 - ar[best].sum())) ** 2)
