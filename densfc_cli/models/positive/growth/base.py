"""What the models of a growing series share."""

from abc import abstractmethod
from dataclasses import dataclass

import numpy as np

from densfc_cli.core.arrays import FloatArray, Windows
from densfc_cli.distributions.base import Distribution
from densfc_cli.distributions.exponentiated import Exponentiated, normal_quantiles
from densfc_cli.distributions.tabulated import Tabulated
from densfc_cli.estimation.estimates import Estimates
from densfc_cli.models.base import option
from densfc_cli.models.positive.base import PositiveModel
from densfc_cli.timeseries.kalman import Projection


@dataclass(frozen=True)
class GrowthModel(PositiveModel):
    """A model of y, which is the series or its logarithm. Its forecast is normal (Forstinger 2018, section 5.3.3)."""

    log: bool = option(True, "model the logarithms; false for a column that holds logarithms already")

    @abstractmethod
    def fit_y(self, y: FloatArray, windows: Windows, seed: int) -> Estimates:
        """The parameters of each window of y."""

    @abstractmethod
    def project(self, y: FloatArray, windows: Windows, estimates: Estimates, horizon: int, seed: int) -> Projection:
        """The mean and standard deviation of y after each window."""

    def to_y(self, values: FloatArray) -> FloatArray:
        return np.log(values) if self.log else values

    def estimate(self, values: FloatArray, windows: Windows, seed: int) -> Estimates:
        return self.fit_y(self.to_y(values), windows, seed)

    def quantiles(
        self, values: FloatArray, windows: Windows, estimates: Estimates, horizon: int, seed: int
    ) -> FloatArray:
        projection = self.project(self.to_y(values), windows, estimates, horizon, seed)
        return normal_quantiles(projection.mean, projection.sd)

    def distribution(self, quantiles: FloatArray) -> Distribution:
        return Exponentiated.with_lognormal_tails(quantiles) if self.log else Tabulated(quantiles)
