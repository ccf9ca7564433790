"""What the GARCH family shares: its keys, and the way from a variance recursion to fits and forecasts."""

from abc import abstractmethod
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from densfc_cli.core.arrays import FloatArray, Windows
from densfc_cli.distributions.base import Distribution
from densfc_cli.distributions.laws import LAWS, LocationScale
from densfc_cli.distributions.skew_t import SkewT
from densfc_cli.estimation.estimates import Estimates
from densfc_cli.estimation.limits import GED_NU, NU, SKEW, Limit
from densfc_cli.models.base import Model, option
from densfc_cli.models.history import History
from densfc_cli.models.returns.garch.events import EventVariance
from densfc_cli.models.returns.measures import Measure, RealizedMeasure, measured
from densfc_cli.models.returns.regressors import WithRegressors
from densfc_cli.models.schedule import Schedule
from densfc_cli.simulation.paths import summed_paths
from densfc_cli.timeseries.arma import Arma
from densfc_cli.timeseries.likelihood import Likelihood
from densfc_cli.timeseries.variance import Variance

Dist = Literal["normal", "t", "ged", "skewt"]
DISTS = LAWS | {"skewt": SkewT()}
SHOCK_SWINGS = "one day swings the variance"  # what a slope on the last day does near its bound

_FEWEST_DAYS = 25  # with a constant mean
_DAYS_PER_LAG = 5  # the days that each lag of the mean adds to them
_DAYS_WITHOUT_MEASURE = 5  # how many of the fewest days may lack a realized measure

_SHAPE_LIMITS = {"normal": (), "t": (NU,), "ged": (GED_NU,), "skewt": (NU, SKEW)}
_LEAST_NU_OF_REFIT = 4.0
_LARGEST_ZERO_SHARE = 0.1  # of a window that is fitted again
_LARGEST_START_WEIGHT = 0.01  # of a mean that has forgotten where its window began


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

    @property
    def limits(self) -> tuple[Limit, ...]:
        return _SHAPE_LIMITS[self.dist]

    @abstractmethod
    def variance(self, history: History) -> Variance: ...

    def likelihood(self, history: History) -> Likelihood:
        return Likelihood(self._mean, self.variance(history), DISTS[self.dist])

    def fit(self, history: History, windows: Windows) -> Estimates:
        return self.estimate(history, windows, zero_shares(history, windows))

    def estimate(self, history: History, windows: Windows, zero_share: FloatArray) -> Estimates:
        """A window whose nu ends beyond its limit is fitted again, with nu of at least 4.

        Near 2, nu and the variance can hardly be told apart, and a few large returns drive both to extremes. The second
        fit forecasts better than the first and than the stand-in. That is not so where returns of zero lowered nu,
        since the law then shrinks onto them: such a window is left to fail.
        """
        likelihood = self.likelihood(history)
        estimates = likelihood.fit(history.returns, windows)
        if NU not in self.limits:
            return estimates
        is_beyond = (estimates["nu"] < NU.low) & (estimates.failures == "")
        rows = np.flatnonzero(is_beyond & (zero_share <= _LARGEST_ZERO_SHARE))
        if len(rows) == 0:
            return estimates
        (_, largest_nu), *other_bounds = likelihood.law.shape_bounds
        restricted = replace(likelihood, shape_bounds=((_LEAST_NU_OF_REFIT, largest_nu), *other_bounds))
        return estimates.with_rows(rows, restricted.fit(history.returns, windows[rows]))

    def windows_to_filter(self, schedule: Schedule, estimates: Estimates) -> Windows:
        """Between refits, a moving average with a root near one runs on from the first day of its fit.

        It never forgets its start, so its estimates suit that start alone. From a later one the mean would be far off.
        """
        fits = schedule.fits[schedule.fit_of]
        start_weight = self._mean.start_weight(estimates.columns(self._mean.names), fits.lengths)
        start = np.where(start_weight > _LARGEST_START_WEIGHT, fits.start, schedule.windows.start)
        return Windows(start, schedule.windows.stop)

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

    @property
    def _mean(self) -> Arma:
        return Arma(self.ar, self.ma, self.const)


@dataclass(frozen=True)
class GarchWithRegressors(WithRegressors, GarchFamily):
    """A model of the family that may take columns of the input and events."""

    @abstractmethod
    def ordinary_variance(self, columns: dict[str, FloatArray]) -> Variance:
        """The recursion without events, given the columns by the names of their slopes."""

    def variance(self, history: History) -> Variance:
        ordinary = self.ordinary_variance({name: column.values for name, column in self.columns(history).items()})
        return EventVariance(ordinary, self.flags(history)) if self.effects else ordinary

    def estimate_names(self, history: History) -> list[str]:
        return [*self.likelihood(history).names, "loglik", "converged"]

    def informative_days(self, history: History, windows: Windows) -> Windows:
        return self._mean.samples(windows)


@dataclass(frozen=True)
class GarchWithMeasure(GarchFamily):
    """A model of the family whose recursion also reads a realized measure."""

    needs = "realized variance"

    measure: Measure = option("rv", "the realized measure")

    def realized_measure(self, history: History) -> RealizedMeasure:
        return history.derived(measured, self.measure)

    def estimate(self, history: History, windows: Windows, zero_share: FloatArray) -> Estimates:
        """A nu near 2 is not fitted again: the measure's equation may have drawn it there, and would mislead again."""
        trimmed, failures = self.realized_measure(history).to_fit(history, windows, self._fewest_measures)
        return self.likelihood(history).fit(history.returns, trimmed, failures)

    def to_predict(self, history: History, windows: Windows) -> tuple[Windows, FloatArray]:
        return self.realized_measure(history).to_predict(history, windows, self._fewest_measures)

    @property
    def _fewest_measures(self) -> int:
        return self.fewest_days - _DAYS_WITHOUT_MEASURE


def zero_shares(history: History, windows: Windows) -> FloatArray:
    """The share of each window's returns that are exactly zero."""
    zeros_before = np.append(0, np.cumsum(history.returns == 0))
    return np.asarray((zeros_before[windows.stop] - zeros_before[windows.start]) / windows.lengths)
