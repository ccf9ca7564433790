"""The two densities that a model of densities has to beat."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from densfc_cli.core.arrays import FloatArray
from densfc_cli.models.density.base import DensityModel
from densfc_cli.models.density.reduction import GriddedPeriods, Reduction
from densfc_cli.timeseries.dynamics import Dynamics


class _Baseline(DensityModel):
    def reduce(self, gridded: GriddedPeriods, window: slice) -> Reduction:
        return _Unreduced(gridded.densities)


@dataclass(frozen=True)
class LastDensity(_Baseline):
    """The density of the last period.

    f[n + h] = f[n] at every horizon h.
    """

    def fit_dynamics(self, scores: Sequence[FloatArray]) -> list[Dynamics]:
        return [_FixedRule(lambda densities: densities[-1]) for _ in scores]


@dataclass(frozen=True)
class MeanDensity(_Baseline):
    """The mean of the window's densities.

    f[n + h] = (f[1] + ... + f[n]) / n at every horizon h.
    """

    def fit_dynamics(self, scores: Sequence[FloatArray]) -> list[Dynamics]:
        return [_FixedRule(lambda densities: densities.mean(axis=0)) for _ in scores]


@dataclass(frozen=True, eq=False)
class _Unreduced(Reduction):
    """A density's scores are its heights at the points of the grid."""

    densities: FloatArray

    def scores(self, window: slice) -> FloatArray:
        return self.densities[window]

    def density(self, scores: FloatArray) -> FloatArray:
        return scores


@dataclass(frozen=True, eq=False)
class _FixedRule:
    """Dynamics with nothing to estimate, and one forecast for all horizons."""

    rule: Callable[[FloatArray], FloatArray]

    def ahead(self, series: FloatArray, horizon: int) -> FloatArray:
        return np.asarray(self.rule(series))

    def parameters(self) -> dict[str, float]:
        return {}
