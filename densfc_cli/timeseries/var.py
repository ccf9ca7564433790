"""A vector autoregression whose order is chosen by AIC."""

from dataclasses import dataclass

import numpy as np

from densfc_cli.core.arrays import FloatArray, Windows
from densfc_cli.timeseries.autoregression import fewest_rows, fit_var, predict_var


@dataclass(frozen=True, eq=False)
class Var:
    coefficients: FloatArray  # [equation, term], as `fit_var` gives them

    @property
    def order(self) -> int:
        return int(self.coefficients.shape[1] - 1) // len(self.coefficients)

    def path(self, series: FloatArray, horizon: int) -> FloatArray:
        """[step, series]."""
        series = series[len(series) - self.order :]
        for _ in range(horizon):
            series = np.vstack((series, predict_var(series, Windows.whole(len(series)), self.coefficients[None])))
        return series[-horizon:]

    def ahead(self, series: FloatArray, horizon: int) -> FloatArray:
        return np.asarray(self.path(series, horizon)[-1])

    def parameters(self) -> dict[str, float]:
        return {"var_order": self.order}


def fit_best_var(series: FloatArray, most: int) -> Var:
    """Orders from 0 to `most`, or to what the rows allow, are compared on the same rows (Lütkepohl 2005, 4.3)."""
    n, width = series.shape
    most = max((lags for lags in range(most + 1) if fewest_rows(lags, width) <= n), default=0)
    sd = series.std(axis=0)
    moving = sd > 1e-9 * np.abs(series).max(axis=0)
    z = (series - series.mean(axis=0))[:, moving] / sd[moving]
    # With the lags first and the values last, one Cholesky factor holds the residuals of every order.
    design = np.hstack([np.ones((n - most, 1)), *(z[most - lag : n - lag] for lag in (*range(1, most + 1), 0))])
    k, products = z.shape[1], design.T @ design / (n - most)
    factor = np.linalg.cholesky(products + 1e-10 * np.eye(len(products)))[len(products) - k :]
    rests = (factor[:, 1 + lags * k :] for lags in range(most + 1))
    criteria = [np.linalg.slogdet(rest @ rest.T)[1] + 2 * lags * k * k / (n - most) for lags, rest in enumerate(rests)]
    order = int(np.argmin(criteria))
    return Var(fit_var(series, Windows.whole(n), order)[0] if order else series.mean(axis=0)[:, None])
