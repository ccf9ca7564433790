"""Fitting a few nested models to each of many series in one search, and comparing them by AICc."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from densfc_cli.core.arrays import FloatArray, IntArray, Windows, edges_of
from densfc_cli.estimation.optimiser import best_starts, minimise

# From each point's series, its model and its coordinates, to minus the mean log-likelihood and its gradient.
Loss = Callable[[IntArray, IntArray, FloatArray], tuple[FloatArray, FloatArray]]

_STEPS_PER_SD = 2.0**18  # to which a standardised series is rounded
_CONSTANT_SD = 1e-9  # of the largest value: a series that varies less does so by rounding alone


@dataclass(frozen=True, eq=False)
class NestedModels:
    """Models that each use some of the same coordinates."""

    uses: FloatArray  # [model, coordinate]: 1 where the model has that parameter, and else 0
    idle: FloatArray  # where a coordinate stays in a model that does not use it
    starts: FloatArray  # [group, candidate, coordinate]: a search begins at the best of each group
    lower: FloatArray
    upper: FloatArray

    def fit(self, loss: Loss, series_count: int) -> tuple[FloatArray, FloatArray]:
        """The best coordinates [series, model, coordinate], and the loss there [series, model]."""
        model_count = len(self.uses)

        def objective(problems: IntArray, x: FloatArray) -> tuple[FloatArray, FloatArray]:
            series, model = np.divmod(problems, model_count)
            value, gradient = loss(series, model, x)
            # An unused coordinate gets a bowl around its idle value, so that one search serves all the models.
            uses = self.uses[model]
            drift = (1 - uses) * (x - self.idle)
            return value + (drift**2).sum(axis=1) / 2, uses * gradient + drift

        starts_by_model = np.where(self.uses[:, None, None] == 1, self.starts, self.idle)
        candidates = np.tile(starts_by_model, (series_count, 1, 1, 1))
        optimum = minimise(objective, best_starts(objective, candidates), self.lower, self.upper)
        return optimum.x.reshape(series_count, model_count, -1), optimum.value.reshape(series_count, model_count)


def standardised(series: Sequence[FloatArray]) -> tuple[FloatArray, Windows]:
    """The series laid end to end, each with mean 0 and variance 1, and where each lies. A constant one is zeros."""
    parts = [(values - values.mean()) / (values.std() if varies(values) else np.inf) for values in series]
    # These likelihoods have ridges and several peaks. Rounded, the same series in other units leads to the same one.
    rounded = np.round(np.concatenate(parts) * _STEPS_PER_SD) / _STEPS_PER_SD
    lengths = np.array([len(part) for part in parts])
    return rounded, Windows.between(edges_of(lengths))


def varies(series: FloatArray) -> bool:
    return bool(series.std() > _CONSTANT_SD * np.abs(series).max())


def aicc(loss: FloatArray, observations: IntArray, parameters: IntArray) -> FloatArray:
    """AICc = -2 ln L + 2kn / (n - k - 1), for k parameters and n observations (Hurvich and Tsai 1989).

    `loss` is -ln L / n, up to a constant. The criterion is infinite where there are too few observations.
    """
    spare = observations - parameters - 1
    criterion = 2 * observations * loss + 2 * parameters * observations / np.maximum(spare, 1)
    return np.where((spare > 0) & np.isfinite(criterion), criterion, np.inf)
