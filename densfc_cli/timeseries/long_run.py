"""The variance factor of a trend's residuals from an AR or ARMA model (Forstinger 2018, section 3.5.1):

    S = σ² (1 + Σ ma)² / (1 - Σ ar)²

The estimates are least squares, and the orders those of lowest BIC. Every order explains the same values, or their
BICs could not be compared.
"""

import itertools

import numpy as np

from densfc_cli.core.arrays import FloatArray, IntArray, Windows
from densfc_cli.estimation.optimiser import minimise
from densfc_cli.timeseries.arma import Arma
from densfc_cli.timeseries.autoregression import fewest_rows, fit_ar, is_stationary

_MOST_AR_LAGS = 5
_MOST_ARMA_LAGS = 3
_VALUES_PER_ARMA_LAG = 10


def ar_factor(residuals: FloatArray) -> float:
    """S from the best of AR(0) to AR(5)."""
    n = len(residuals)
    most_lags = max(lags for lags in range(_MOST_AR_LAGS + 1) if fewest_rows(lags) <= n)
    orders = most_lags + 1
    coefficients = np.zeros((orders, 1 + most_lags))  # for each order: the constant, then the lags
    for lags in range(orders):
        sample = Windows.between(np.array([most_lags - lags, n]))
        coefficients[lags, : lags + 1] = fit_ar(residuals, sample, lags)[0]
    samples = _repeated_sample(most_lags, n, orders)
    errors, _ = Arma(most_lags, 0).filter(residuals, samples, np.ones(orders), coefficients)
    variances = samples.average(errors**2)
    return _factor_of_lowest_bic(variances, ar=coefficients[:, 1:], ma=np.empty((orders, 0)), n=n - most_lags)


def arma_factor(residuals: FloatArray) -> float:
    """S from the best of ARMA(0, 0) to ARMA(3, 3)."""
    n = len(residuals)
    unit = float(residuals.std())
    if not unit > 0:
        return 0.0
    most_lags = min(_MOST_ARMA_LAGS, n // _VALUES_PER_ARMA_LAG)
    model = Arma(most_lags, most_lags)
    # One search serves all orders: each holds the coefficients that it lacks at zero.
    lags = np.arange(most_lags)
    orders = itertools.product(range(most_lags + 1), repeat=2)
    is_free = np.array([[True, *(lags < p), *(lags < q)] for p, q in orders])  # the constant, the ar, the ma

    def log_error_sd(rows: IntArray, x: FloatArray) -> tuple[FloatArray, FloatArray]:
        samples = _repeated_sample(most_lags, n, len(rows))
        units = np.full(len(rows), unit)
        coefficients = x * is_free[rows]
        errors, _ = model.filter(residuals, samples, units, coefficients)
        variance = samples.average(errors**2)
        gradient = model.gradient(residuals, samples, units, coefficients, errors, errors.copy())
        return np.log(variance) / 2, gradient * is_free[rows] / ((n - most_lags) * variance[:, None])

    start = np.zeros(is_free.shape)
    _, first_lag = fit_ar(residuals, Windows.whole(n), 1)[0]
    start[:, 1] = first_lag
    lower, upper = np.array(model.bounds).T.copy()
    optimum = minimise(log_error_sd, (start * is_free)[:, None], lower, upper)
    _, ar, ma = np.split(optimum.x * is_free, [1, 1 + most_lags], axis=1)
    variances = np.exp(2 * optimum.value) * unit**2
    return _factor_of_lowest_bic(variances, ar, ma, n - most_lags)


def _repeated_sample(start: int, stop: int, count: int) -> Windows:
    return Windows(np.full(count, start), np.full(count, stop))


def _factor_of_lowest_bic(variances: FloatArray, ar: FloatArray, ma: FloatArray, n: int) -> float:
    """S of the best stationary and invertible fit. Each fit has a row, and the first has no coefficients."""
    terms = np.count_nonzero(ar, axis=1) + np.count_nonzero(ma, axis=1)
    bic = n * np.log(np.maximum(variances, 1e-300)) + terms * np.log(n)
    is_admissible = is_stationary(ar) & is_stationary(-ma) & np.isfinite(bic)
    best = int(np.argmin(np.where(is_admissible, bic, np.inf)))
    return float(variances[best] * ((1 + ma[best].sum()) / (1 - ar[best].sum())) ** 2)
