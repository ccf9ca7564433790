"""A forecast of tomorrow's intraday density, rescaled to a day as in the unifractal models."""

from dataclasses import dataclass, field
from typing import Literal, Self

import numpy as np

from densfc_cli.core.arrays import FloatArray, Windows
from densfc_cli.distributions.base import Scalable
from densfc_cli.distributions.grid import GridDensity
from densfc_cli.distributions.laws import LocationScale
from densfc_cli.distributions.mixture import Mixture
from densfc_cli.distributions.periods import POINTS, Periods, Smoothing
from densfc_cli.estimation.estimates import Estimates
from densfc_cli.models.base import option
from densfc_cli.models.density.base import DensityModel, forecast_densities
from densfc_cli.models.density.coda import Coda
from densfc_cli.models.density.hz import Hz
from densfc_cli.models.density.lqd import Lqd
from densfc_cli.models.history import History
from densfc_cli.models.returns.fractal.base import Unifractal, day_samples

_METHODS: dict[str, DensityModel] = {"lqd": Lqd(tails="exponential"), "coda": Coda(), "hz": Hz()}
_FEWEST_DAYS = 20
_TAIL_WEIGHT, _TAIL_NU = 0.05, 4.0


@dataclass(frozen=True)
class UfFunctional(Unifractal):
    """Tomorrow's intraday density by a functional model, rescaled by c^H, with a Student t mixed in for the tails."""

    lags: int = field(default=0, init=False)  # not a key: the method chooses its own orders
    method: Literal["lqd", "coda", "hz"] = option("lqd", "the model of the intraday densities")

    def fit(self, history: History, windows: Windows) -> Estimates:
        """The density model has no fixed row of parameters, so the row says on which days `predict` is to fit it."""
        columns, failures = self.fit_scaling(history, windows, _FEWEST_DAYS)
        columns["first_day"], columns["last_day"] = history.offset + np.array([windows.start + 1, windows.stop], float)
        return Estimates.of(len(windows), columns, failures)

    def predict(self, history: History, windows: Windows, estimates: Estimates) -> Scalable:
        days = self.usable_days(history, windows)
        x, density = np.full((2, len(windows), POINTS), np.nan)
        if len(rows := np.flatnonzero(days.lengths >= _FEWEST_DAYS)):
            spans = estimates.columns(["first_day", "last_day"])[rows].astype(np.int64) - history.offset
            spans, fit_of = np.unique(spans, axis=0, return_inverse=True)
            fits = self.usable_days(history, Windows(spans[:, 0] - 1, spans[:, 1]))
            model, periods = _METHODS[self.method], history.derived(_periods)
            found = forecast_densities(model, periods, days[rows], fits, fit_of.ravel(), 1, history.seed)
            x[rows], density[rows] = found.x, found.density[0]
        factor = self.factor(estimates)[:, None]
        return _WithTails.of(x * factor, density / factor)


class _WithTails(Mixture, Scalable):
    """A density on a grid, and a little of the Student t that has its mean and variance."""

    @classmethod
    def of(cls, x: FloatArray, density: FloatArray) -> Self:
        body = GridDensity.of(x, density)
        tails = LocationScale.student_t(body.mean(), body.sd(), np.full(len(body), _TAIL_NU))
        return cls((body, tails), np.tile([1 - _TAIL_WEIGHT, _TAIL_WEIGHT], (len(body), 1)))

    def times(self, factor: FloatArray) -> Self:
        body = self.members[0]
        assert isinstance(body, GridDensity)
        return self.of(body.x[body.rows] * factor[:, None], body.density[body.rows] / factor[:, None])


def _periods(history: History) -> Periods:
    samples, smoothing = history.derived(day_samples), Smoothing()
    return Periods(samples.points, samples.days.lengths, smoothing.bandwidths(samples.points, samples.days), smoothing)
