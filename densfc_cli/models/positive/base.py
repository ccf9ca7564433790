"""What the models of a positive series share."""

from abc import abstractmethod
from functools import cache

import numpy as np
from scipy import special

from densfc_cli.core.arrays import Array, FloatArray, IntArray, Windows
from densfc_cli.core.target_kinds import TargetKind
from densfc_cli.distributions.base import Distribution
from densfc_cli.estimation.estimates import Estimates
from densfc_cli.models.base import Model
from densfc_cli.models.detrending import fit_in_pieces
from densfc_cli.models.history import History

PATHS = 10_000


class LevelModel(Model):
    """Its methods get windows that are laid end to end, so that each can have a trend of its own."""

    target = TargetKind.POSITIVE
    needs = "a positive series"
    supports_multistep = True

    @abstractmethod
    def estimate(self, values: FloatArray, days: Windows, seed: int) -> Estimates: ...

    @abstractmethod
    def quantiles(self, values: FloatArray, days: Windows, estimates: Estimates, horizon: int, seed: int) -> FloatArray:
        """[step, window, level]: the forecasts' quantiles at the stored levels, as `distribution` takes them."""

    @abstractmethod
    def distribution(self, quantiles: FloatArray) -> Distribution: ...

    def fit(self, history: History, windows: Windows) -> Estimates:
        def fit_some(own: Windows) -> Estimates:
            values, days = history.values[own.positions()], Windows.between(own.edges)
            found = self.estimate(values, days, history.seed)
            found.failures[_are_constant(values, days)] = "the values are constant"
            return found

        return fit_in_pieces(fit_some, windows)

    def predict(self, history: History, windows: Windows, estimates: Estimates) -> Distribution:
        return self._forecasts(history, windows, estimates, 1)[0]

    def predict_ahead(
        self, history: History, windows: Windows, estimates: Estimates, horizon: int
    ) -> list[Distribution]:
        return self._forecasts(history, windows, estimates, horizon)[1:]

    def _forecasts(self, history: History, windows: Windows, estimates: Estimates, horizon: int) -> list[Distribution]:
        values, days = history.values[windows.positions()], Windows.between(windows.edges)
        quantiles = self.quantiles(values, days, estimates, horizon, history.seed)
        quantiles[:, _are_constant(values, days)] = np.nan
        return [self.distribution(step) for step in quantiles]


def _are_constant(values: FloatArray, days: Windows) -> Array:
    mean, sd = days.moments(values)
    return ~(sd > 1e-9 * mean)


def extended(trend: FloatArray, days: Windows, horizon: int) -> FloatArray:
    """[step, window]: each trend, carried on by its last increment (Forstinger 2018, eq. 4.5)."""
    last, before = trend[days.stop - 1], trend[days.stop - 2]
    return np.asarray(last + np.arange(1, horizon + 1)[:, None] * (last - before))


def steps_in(days: Windows) -> IntArray:
    """Each element's place in its window, from zero."""
    return np.asarray(np.arange(days.edges[-1]) - days.spread(days.start))


@cache
def uniforms(seed: int, step: int, stream: int) -> FloatArray:
    """One from each of PATHS equal slices. All origins share their luck, and no horizon depends on a longer one."""
    return (np.random.default_rng([seed, step, stream, 2]).permutation(PATHS) + 0.5) / PATHS


@cache
def normals(seed: int, step: int) -> FloatArray:
    return np.asarray(special.ndtri(uniforms(seed, step, 0)))
