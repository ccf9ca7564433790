"""A vector autoregression, y[t] = c + A_1 y[t-1] + ... + A_p y[t-p] + e[t], whose order p is chosen by AIC."""

from dataclasses import dataclass

import numpy as np

from densfc_cli.core.arrays import FloatArray, Windows
from densfc_cli.timeseries.autoregression import fewest_rows, fit_var, predict_var

_CONSTANT_SD = 1e-9  # of the largest value: a series that varies less does so by rounding alone
_RIDGE = 1e-10  # so that collinear series have a Cholesky factor


@dataclass(frozen=True, eq=False)
class Var:
    coefficients: FloatArray  # [equation, term]: the constant, then every series at lag 1, at lag 2 and so on

    @property
    def order(self) -> int:
        equations, terms = self.coefficients.shape
        return int((terms - 1) // equations)

    def path(self, series: FloatArray, horizon: int) -> FloatArray:
        """[step, series]: the forecasts of 1 to `horizon` steps."""
        values = series[len(series) - self.order :]
        for _ in range(horizon):
            forecast = predict_var(values, Windows.whole(len(values)), self.coefficients[None])
            values = np.vstack((values, forecast))
        return values[-horizon:]

    def ahead(self, series: FloatArray, horizon: int) -> FloatArray:
        return np.asarray(self.path(series, horizon)[-1])

    def parameters(self) -> dict[str, float]:
        return {"var_order": self.order}


def fit_best_var(series: FloatArray, most_lags: int) -> Var:
    """Least squares on series[step, series], at the best order from 0 to `most_lags` or to what the rows allow."""
    rows, width = series.shape
    most_lags = max((lags for lags in range(most_lags + 1) if fewest_rows(lags, width) <= rows), default=0)
    order = int(np.argmin(_aic_by_order(_standardised(series), most_lags)))
    if order == 0:
        return Var(series.mean(axis=0)[:, None])
    return Var(fit_var(series, Windows.whole(rows), order)[0])


def _standardised(series: FloatArray) -> FloatArray:
    """The columns that vary, with mean 0 and variance 1."""
    sd = series.std(axis=0)
    varies = sd > _CONSTANT_SD * np.abs(series).max(axis=0)
    return np.asarray((series - series.mean(axis=0))[:, varies] / sd[varies])


def _aic_by_order(series: FloatArray, most_lags: int) -> list[float]:
    """AIC(p) = ln det Σ_p + 2pk²/T for p from 0, all on the same T rows (Lütkepohl 2005, section 4.3).

    Σ_p is the covariance of the residuals of the k series.
    """
    rows, width = series.shape
    sample_size = rows - most_lags
    lagged = [series[most_lags - lag : rows - lag] for lag in range(1, most_lags + 1)]
    design = np.hstack([np.ones((sample_size, 1)), *lagged, series[most_lags:]])
    products = design.T @ design / sample_size
    # With the lags first and the values last, the last rows of one Cholesky factor hold the residuals of every order.
    factor = np.linalg.cholesky(products + _RIDGE * np.eye(len(products)))
    value_rows = factor[len(factor) - width :]

    criteria = []
    for lags in range(most_lags + 1):
        unexplained = value_rows[:, 1 + lags * width :]
        _, log_determinant = np.linalg.slogdet(unexplained @ unexplained.T)
        criteria.append(log_determinant + 2 * lags * width * width / sample_size)
    return criteria
