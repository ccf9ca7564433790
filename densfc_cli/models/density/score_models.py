"""The dynamics of the components' scores: exponential smoothing or ARIMA for each, or one VAR for all."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Literal

import numpy as np

from densfc_cli.core.arrays import FloatArray
from densfc_cli.timeseries.arima import fit_arima
from densfc_cli.timeseries.dynamics import Dynamics
from densfc_cli.timeseries.ets import fit_ets
from densfc_cli.timeseries.var import fit_best_var

Forecaster = Literal["ets", "arima", "var"]

_MOST_VAR_LAGS = 3


@dataclass(frozen=True, eq=False)
class _Univariate:
    """A separate model for each score."""

    models: list[Dynamics]

    def ahead(self, series: FloatArray, horizon: int) -> FloatArray:
        return np.array([model.ahead(column, horizon) for model, column in zip(self.models, series.T, strict=True)])

    def parameters(self) -> dict[str, float]:
        return {
            f"score{number}_{name}": value
            for number, model in enumerate(self.models, 1)
            for name, value in model.parameters().items()
        }


def fit_scores(matrices: Sequence[FloatArray], forecaster: Forecaster) -> list[Dynamics]:
    """The dynamics of each matrix [period, score]. One has no scores if all its window's densities are the same."""
    if forecaster == "var":
        return [fit_best_var(matrix, _MOST_VAR_LAGS) if matrix.size else _Univariate([]) for matrix in matrices]
    # The columns of all the matrices share one search.
    columns = [column.copy() for matrix in matrices for column in matrix.T]
    fit_each = fit_ets if forecaster == "ets" else fit_arima
    models: Sequence[Dynamics] = fit_each(columns) if columns else []
    remaining = iter(models)
    return [_Univariate(list(islice(remaining, matrix.shape[1]))) for matrix in matrices]
