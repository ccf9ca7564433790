"""Forecasting the columns of many matrices of scores by one of the three forecasters."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from densfc_cli.core.arrays import FloatArray
from densfc_cli.timeseries.arima import fit_arima
from densfc_cli.timeseries.dynamics import Dynamics, Forecaster
from densfc_cli.timeseries.ets import fit_ets
from densfc_cli.timeseries.var import fit_best_var

_MOST_VAR_LAGS = 3


@dataclass(frozen=True, eq=False)
class Separately:
    columns: list[Dynamics]

    def ahead(self, series: FloatArray, horizon: int) -> FloatArray:
        return np.array([own.ahead(column, horizon) for own, column in zip(self.columns, series.T, strict=True)])

    def parameters(self) -> dict[str, float]:
        return {
            f"score{number}_{name}": value
            for number, own in enumerate(self.columns, 1)
            for name, value in own.parameters().items()
        }


def fit_scores(matrices: Sequence[FloatArray], forecaster: Forecaster) -> list[Dynamics]:
    """Each matrix is [period, score]. All the columns share one search."""
    if forecaster == "var":
        return [fit_best_var(matrix, _MOST_VAR_LAGS) if matrix.size else Separately([]) for matrix in matrices]
    columns = [column.copy() for matrix in matrices for column in matrix.T]
    fits: list[Dynamics] = [*(fit_ets if forecaster == "ets" else fit_arima)(columns)] if columns else []
    remaining = iter(fits)
    return [Separately([next(remaining) for _ in matrix.T]) for matrix in matrices]
