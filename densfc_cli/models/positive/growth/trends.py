"""A local linear trend and three random walks, for series that grow (Forstinger 2018, chapter 5)."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from densfc_cli.core.arrays import FloatArray, Windows
from densfc_cli.distributions.base import Distribution
from densfc_cli.distributions.exponentiated import Exponentiated, normal_quantiles
from densfc_cli.distributions.positive_laws import POSITIVE_LAWS
from densfc_cli.distributions.tabulated import Tabulated
from densfc_cli.estimation.estimates import Estimates
from densfc_cli.models.base import option
from densfc_cli.models.detrending import chosen_trends, trends_again, with_columns
from densfc_cli.models.positive.acd.kalman import Projection, log_acd_projection
from densfc_cli.models.positive.acd.likelihood import AcdLikelihood
from densfc_cli.models.positive.acd.orders import fit_best
from densfc_cli.models.positive.base import LevelModel, extended, steps_in
from densfc_cli.models.trend_keys import TrendKeys
from densfc_cli.smoothing.local import WIDEST

# Up to ARMA(2, 1): some dozens of years do not support more.
_ARMA = [AcdLikelihood(True, p, q, POSITIVE_LAWS["lognormal"]) for p in (1, 2) for q in (0, 1)]
_SPREAD = 0.5  # residuals are brought to this standard deviation, which is usual for the logarithms of a Log-ACD


@dataclass(frozen=True)
class Growth(LevelModel):
    """The forecast of y is normal, where y is the series or its logarithm."""

    log: bool = option(True, "model the logarithms; false for a column that holds logarithms already")

    @abstractmethod
    def learn(self, y: FloatArray, days: Windows, seed: int) -> Estimates: ...

    @abstractmethod
    def project(self, y: FloatArray, days: Windows, estimates: Estimates, horizon: int, seed: int) -> Projection: ...

    def estimate(self, values: FloatArray, days: Windows, seed: int) -> Estimates:
        return self.learn(self.modelled(values), days, seed)

    def quantiles(self, values: FloatArray, days: Windows, estimates: Estimates, horizon: int, seed: int) -> FloatArray:
        return normal_quantiles(*self.project(self.modelled(values), days, estimates, horizon, seed)[:2])

    def distribution(self, quantiles: FloatArray) -> Distribution:
        return Exponentiated.with_lognormal_tails(quantiles) if self.log else Tabulated(quantiles)

    def modelled(self, values: FloatArray) -> FloatArray:
        return np.log(values) if self.log else values


@dataclass(frozen=True)
class Llr(Growth):
    """A local linear trend, carried on in a line, with ARMA errors of the lowest BIC (Forstinger 2018, eq. 5.5)."""

    bandwidth: float = option(0.0, "half a window, as a share of the span; 0 for the plug-in's", (0, WIDEST))

    def is_overconfident(self, horizon: int) -> bool:
        return True

    def learn(self, y: FloatArray, days: Windows, seed: int) -> Estimates:
        trend, chosen = chosen_trends(TrendKeys(bandwidth=self.bandwidth), y, days)
        unit = days.moments(y - trend)[1] / _SPREAD
        return with_columns(fit_best(_ARMA, np.exp((y - trend) / days.spread(unit)), days), chosen | {"unit": unit})

    def project(self, y: FloatArray, days: Windows, estimates: Estimates, horizon: int, seed: int) -> Projection:
        trend, unit = trends_again(TrendKeys(), y, days, estimates), estimates["unit"]
        rest = log_acd_projection(_ARMA[-1], (y - trend) / days.spread(unit), days, estimates, horizon)
        ahead = extended(trend, days, horizon)
        return Projection(ahead + unit * rest.mean, unit * rest.sd, days.spread(unit) * rest.errors)


@dataclass(frozen=True)
class RandomWalk(Growth):
    """Each change is a drift and an independent error."""

    terms: ClassVar[int] = 2  # the degrees of freedom that the drift takes

    @abstractmethod
    def fit_drift(self, changes: FloatArray, days: Windows) -> dict[str, FloatArray]: ...

    @abstractmethod
    def drift(self, changes: FloatArray, days: Windows, estimates: Estimates) -> FloatArray:
        """Laid end to end. It is carried on by its last increment."""

    def learn(self, y: FloatArray, days: Windows, seed: int) -> Estimates:
        changes, own = _changes(y, days)
        columns = self.fit_drift(changes, own)
        errors = changes - self.drift(changes, own, Estimates.of(len(own), columns))
        sigma = np.sqrt(own.total(errors**2) / (own.lengths - self.terms))
        is_exact = ~(sigma > 1e-9 * np.sqrt(own.average(changes**2)))
        return Estimates.of(len(own), columns | {"sigma": sigma}, {"the drift leaves no error": is_exact})

    def project(self, y: FloatArray, days: Windows, estimates: Estimates, horizon: int, seed: int) -> Projection:
        changes, own = _changes(y, days)
        drift = self.drift(changes, own, estimates)
        mean = y[days.stop - 1] + np.cumsum(extended(drift, own, horizon), axis=0)
        sd = np.sqrt(np.arange(1, horizon + 1))[:, None] * np.where(
            estimates.failures == "", estimates["sigma"], np.nan
        )
        return Projection(mean, sd, np.insert(changes - drift, own.start, np.nan))


@dataclass(frozen=True)
class Rcs(RandomWalk):
    """A random walk with a constant drift (Forstinger 2018, eq. 5.6)."""

    terms = 1

    def fit_drift(self, changes: FloatArray, days: Windows) -> dict[str, FloatArray]:
        return {"drift": days.average(changes)}

    def drift(self, changes: FloatArray, days: Windows, estimates: Estimates) -> FloatArray:
        return days.spread(estimates["drift"])


@dataclass(frozen=True)
class Rsl(RandomWalk):
    """A random walk whose drift is linear in time (Forstinger 2018, eq. 5.7)."""

    def fit_drift(self, changes: FloatArray, days: Windows) -> dict[str, FloatArray]:
        """`drift` is that of the window's last step."""
        middle = (days.lengths - 1) / 2
        time = steps_in(days) - days.spread(middle)
        slope = days.total(time * changes) / days.total(time * time)
        return {"drift": days.average(changes) + slope * middle, "slope": slope}

    def drift(self, changes: FloatArray, days: Windows, estimates: Estimates) -> FloatArray:
        back = days.spread(days.lengths - 1) - steps_in(days)
        return np.asarray(days.spread(estimates["drift"]) - days.spread(estimates["slope"]) * back)


@dataclass(frozen=True)
class Rll(RandomWalk):
    """A random walk whose drift is a local linear trend (Forstinger 2018, eq. 5.10)."""

    bandwidth: float = option(0.0, "half a window, as a share of the span; 0 for the plug-in's", (0, WIDEST))

    def fit_drift(self, changes: FloatArray, days: Windows) -> dict[str, FloatArray]:
        # The thesis asks for a wider window here than for a trend, and gives no rule.
        keys = TrendKeys(bandwidth=self.bandwidth, inflation="naive", enlarge=True)
        return chosen_trends(keys, changes, days)[1]

    def drift(self, changes: FloatArray, days: Windows, estimates: Estimates) -> FloatArray:
        return trends_again(TrendKeys(), changes, days, estimates)


def _changes(y: FloatArray, days: Windows) -> tuple[FloatArray, Windows]:
    return np.delete(np.diff(y), days.stop[:-1] - 1), Windows.between(days.edges - np.arange(len(days) + 1))
