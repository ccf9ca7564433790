"""The two densities that a model of densities has to beat."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from densfc_cli.core.arrays import FloatArray
from densfc_cli.models.density.base import DensityModel, Frame, Reduction
from densfc_cli.timeseries.dynamics import Dynamics


@dataclass(frozen=True, eq=False)
class _Unreduced(Reduction):
    densities: FloatArray

    def scores(self, window: slice) -> FloatArray:
        return self.densities[window]

    def density(self, scores: FloatArray) -> FloatArray:
        return scores


class _Baseline(DensityModel):
    """It has nothing to fit, and so is its own dynamics."""

    def reduce(self, frame: Frame, window: slice) -> Reduction:
        return _Unreduced(frame.densities)

    def fit(self, scores: Sequence[FloatArray]) -> list[Dynamics]:
        return [self] * len(scores)

    @abstractmethod
    def ahead(self, series: FloatArray, horizon: int) -> FloatArray: ...

    def parameters(self) -> dict[str, float]:
        return {}


@dataclass(frozen=True)
class LastDensity(_Baseline):
    """The density of the last period."""

    def ahead(self, series: FloatArray, horizon: int) -> FloatArray:
        return np.asarray(series[-1])


@dataclass(frozen=True)
class MeanDensity(_Baseline):
    """The mean of the window's densities."""

    def ahead(self, series: FloatArray, horizon: int) -> FloatArray:
        return np.asarray(series.mean(axis=0))
