"""A forecast of tomorrow's intraday density, rescaled to a day as in the unifractal models.

A model of densities (Kokoszka et al. 2019) forecasts g, the density of a bar's return in percent. A day of c bars
then has the density g(x / c^H) / c^H (Hallam and Olmo 2013, eq. 1.6). That ends with its grid, so the forecast is

    f(x) = 0.95 g(x / c^H) / c^H + 0.05 t(x),

where t is the Student t with 4 degrees of freedom and the same mean and variance.
"""

from dataclasses import dataclass, field
from typing import Literal, Self

import numpy as np

from densfc_cli.core.arrays import FloatArray, Windows
from densfc_cli.distributions.base import Scalable
from densfc_cli.distributions.grid import GridDensity
from densfc_cli.distributions.laws import LocationScale
from densfc_cli.distributions.mixture import Mixture
from densfc_cli.distributions.periods import STRETCHED_GRID_POINTS, Periods, Smoothing
from densfc_cli.estimation.estimates import Estimates
from densfc_cli.models.base import option
from densfc_cli.models.density.base import DensityModel, forecast_densities
from densfc_cli.models.density.coda import Coda
from densfc_cli.models.density.hz import Hz
from densfc_cli.models.density.lqd import Lqd
from densfc_cli.models.history import History
from densfc_cli.models.returns.fractal.base import Unifractal, day_samples
from densfc_cli.models.schedule import Schedule

_METHODS: dict[str, DensityModel] = {"lqd": Lqd(tails="exponential"), "coda": Coda(), "hz": Hz()}
_FEWEST_DAYS = 20
_TAIL_WEIGHT = 0.05
_TAIL_NU = 4.0


@dataclass(frozen=True)
class UfFunctional(Unifractal):
    """Tomorrow's intraday density by a functional model, rescaled by c^H, with a Student t mixed in for the tails."""

    lags: int = field(default=0, init=False)  # not a key: the method chooses its own orders
    method: Literal["lqd", "coda", "hz"] = option("lqd", "the model of the intraday densities")

    def fit(self, history: History, windows: Windows) -> Estimates:
        """The density model has no fixed row of parameters, so the row says on which days `predict` is to fit it.

        Those days count from 1 in the whole series.
        """
        columns, failures = self.fit_scaling(history, windows, _FEWEST_DAYS)
        columns["first_day"] = (history.offset + windows.start + 1).astype(float)
        columns["last_day"] = (history.offset + windows.stop).astype(float)
        return Estimates.of(len(windows), columns, failures)

    def predict(self, history: History, windows: Windows, estimates: Estimates) -> Scalable:
        x, density = np.full((2, len(windows), STRETCHED_GRID_POINTS), np.nan)
        rows = np.flatnonzero(self.usable_days(history, windows).lengths >= _FEWEST_DAYS)
        if len(rows):
            schedule = self._schedule(history, windows[rows], estimates.take(rows))
            periods = history.derived(_intraday_densities)
            _, (intraday,) = forecast_densities(_METHODS[self.method], periods, schedule, horizon=1, seed=history.seed)
            x[rows] = intraday.x
            density[rows] = intraday.density
        factor = self.factor(estimates)[:, None]
        return _WithTails.of(x * factor, density / factor)

    def _schedule(self, history: History, windows: Windows, estimates: Estimates) -> Schedule:
        """The windows, and the refits that their estimates name, counted in usable days."""
        spans = estimates.columns(["first_day", "last_day"]).astype(np.int64) - history.offset
        distinct_spans, fit_of = np.unique(spans, axis=0, return_inverse=True)
        first_day, last_day = distinct_spans.T
        fits = Windows(first_day - 1, last_day)
        return Schedule(self.usable_days(history, windows), self.usable_days(history, fits), fit_of.ravel())


class _WithTails(Mixture, Scalable):
    """A density on a grid, and a little of the Student t that has its mean and variance."""

    @classmethod
    def of(cls, x: FloatArray, density: FloatArray) -> Self:
        body = GridDensity.of(x, density)
        tails = LocationScale.student_t(body.mean(), body.sd(), np.full(len(body), _TAIL_NU))
        weights = np.tile([1 - _TAIL_WEIGHT, _TAIL_WEIGHT], (len(body), 1))
        return cls((body, tails), weights)

    def times(self, factor: FloatArray) -> Self:
        body, _ = self.members
        assert isinstance(body, GridDensity)
        return self.of(body.x[body.rows] * factor[:, None], body.density[body.rows] / factor[:, None])


def _intraday_densities(history: History) -> Periods:
    """The kernel density of each usable day's bars."""
    samples = history.derived(day_samples)
    smoothing = Smoothing()
    bandwidths = smoothing.bandwidths(samples.points, samples.days)
    return Periods(samples.points, samples.days.lengths, bandwidths, smoothing)
