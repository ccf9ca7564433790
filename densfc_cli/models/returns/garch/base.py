"""What the GARCH family shares: its keys, and the way from a variance recursion to fits and forecasts."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import Literal

import numpy as np

from densfc_cli.core.arrays import FloatArray, Windows
from densfc_cli.distributions.base import Distribution
from densfc_cli.distributions.laws import LAWS, LocationScale
from densfc_cli.distributions.skew_t import SkewT
from densfc_cli.estimation.estimates import Estimates
from densfc_cli.models.base import Model, option
from densfc_cli.models.history import History
from densfc_cli.models.returns.measures import Measure, RealizedMeasure, measured
from densfc_cli.simulation.paths import summed_paths
from densfc_cli.timeseries.arma import Arma
from densfc_cli.timeseries.likelihood import Likelihood
from densfc_cli.timeseries.variance import Variance

Dist = Literal["normal", "t", "ged", "skewt"]
DISTS = LAWS | {"skewt": SkewT()}

_FEWEST_DAYS = 25  # with a constant mean
_DAYS_PER_LAG = 5  # the days that each lag of the mean adds to them
_DAYS_WITHOUT_MEASURE = 5  # how many of the fewest days may lack a realized measure


@dataclass(frozen=True)
class GarchFamily(Model):
    """An ARMA mean, a variance recursion and an innovation law, fitted together by maximum likelihood.

    A subclass supplies the recursion. The defaults are those of Yao, Huang and Cai (2023).
    """

    supports_multistep = True

    dist: Dist = option("skewt", "law of the errors")
    ar: int = option(1, "autoregressive order of the mean", (0, 10))
    ma: int = option(1, "moving-average order of the mean", (0, 5))
    const: bool = option(True, "whether the mean has a constant")

    @property
    def fewest_days(self) -> int:
        return _FEWEST_DAYS + _DAYS_PER_LAG * (self.ar + self.ma)

    @abstractmethod
    def variance(self, history: History) -> Variance: ...

    def likelihood(self, history: History) -> Likelihood:
        return Likelihood(Arma(self.ar, self.ma, self.const), self.variance(history), DISTS[self.dist])

    def fit(self, history: History, windows: Windows) -> Estimates:
        return self.likelihood(history).fit(history.returns, windows)

    def predict(self, history: History, windows: Windows, estimates: Estimates) -> LocationScale:
        trimmed, factor = self.to_predict(history, windows)
        return self.likelihood(history).predict(history.returns, trimmed, estimates).times(factor)

    def predict_ahead(
        self, history: History, windows: Windows, estimates: Estimates, horizon: int
    ) -> list[Distribution]:
        trimmed, factor = self.to_predict(history, windows)
        walk = self.likelihood(history).walk(history.returns, trimmed, estimates, factor)
        errors = self.predict(history, windows, estimates).errors()
        return summed_paths(errors, walk, horizon, history.seed)

    def to_predict(self, history: History, windows: Windows) -> tuple[Windows, FloatArray]:
        """The windows to filter, and a factor that is NaN for those that allow no forecast, and else 1."""
        return windows, np.ones(len(windows))


@dataclass(frozen=True)
class GarchWithMeasure(GarchFamily):
    """A model of the family whose recursion also reads a realized measure."""

    needs = "realized variance"

    measure: Measure = option("rv", "the realized measure")

    def realized_measure(self, history: History) -> RealizedMeasure:
        return history.derived(measured, self.measure)

    def fit(self, history: History, windows: Windows) -> Estimates:
        trimmed, failures = self.realized_measure(history).to_fit(history, windows, self._fewest_measures)
        return self.likelihood(history).fit(history.returns, trimmed, failures)

    def to_predict(self, history: History, windows: Windows) -> tuple[Windows, FloatArray]:
        return self.realized_measure(history).to_predict(history, windows, self._fewest_measures)

    @property
    def _fewest_measures(self) -> int:
        return self.fewest_days - _DAYS_WITHOUT_MEASURE
