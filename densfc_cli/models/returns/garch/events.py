"""Events in a model of the GARCH family. They multiply the variance g of ordinary days:

    h[t] = s[t] g[t],     ln s[t] = Σ effect_k 1{day t is of kind k}

g follows the model's recursion on e[t] / √s[t]. So a jump of an event's usual size is an ordinary shock to g, and
leaves no lasting volatility.
"""

import itertools
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from densfc_cli.core.arrays import BoolArray, FloatArray, IntArray, Windows
from densfc_cli.distributions.laws import Law, Score
from densfc_cli.models.returns.regressors import EFFECT_BOUNDS
from densfc_cli.timeseries.variance import Bounds, Filtered, NextVariance, Samples, Variance

_STARTING_EFFECT = 0.7
# An effect rests on a few days, so the mean log-likelihood is nearly flat in it. A coordinate in this unit is not.
_EFFECT_UNIT = 8.0


class _Ordinary(NamedTuple):
    """The days as the inner recursion sees them."""

    residuals: FloatArray
    parameters: FloatArray
    factors: FloatArray  # s
    flags: list[BoolArray]  # of each effect, laid end to end


@dataclass(frozen=True, eq=False)
class EventVariance(Variance):
    """The coordinates and the parameters are those of `inner`, and then the effects."""

    inner: Variance
    flags: dict[str, BoolArray]  # the days of each effect, as far as the horizon

    @property
    def names(self) -> tuple[str, ...]:
        return (*self.inner.names, *self.flags)

    @property
    def bounds(self) -> Bounds:
        low, high = EFFECT_BOUNDS
        return (*self.inner.bounds, *[(low / _EFFECT_UNIT, high / _EFFECT_UNIT)] * len(self.flags))

    def starts(self) -> FloatArray:
        widths = ((0, 0), (0, 0), (0, len(self.flags)))
        return np.pad(self.inner.starts(), widths, constant_values=_STARTING_EFFECT / _EFFECT_UNIT)

    def parameters(self, coordinates: FloatArray) -> FloatArray:
        inner, effects = self._split(coordinates)
        return np.hstack((self.inner.parameters(inner), effects * _EFFECT_UNIT))

    def chain(self, coordinates: FloatArray, gradient: FloatArray) -> FloatArray:
        d_inner, d_effects = self._split(gradient)
        return np.hstack((self.inner.chain(self._split(coordinates)[0], d_inner), d_effects * _EFFECT_UNIT))

    def rescaled(self, parameters: FloatArray, factor: FloatArray) -> FloatArray:
        inner, effects = self._split(parameters)
        return np.hstack((self.inner.rescaled(inner, factor), effects))

    def column_units(self, days: Windows) -> FloatArray | None:
        return self.inner.column_units(days)

    def in_series_units(self, parameters: FloatArray, samples: Samples) -> FloatArray:
        inner, effects = self._split(parameters)
        return np.hstack((self.inner.in_series_units(inner, samples), effects))

    def in_sample_units(self, parameters: FloatArray, samples: Samples) -> FloatArray:
        inner, effects = self._split(parameters)
        return np.hstack((self.inner.in_sample_units(inner, samples), effects))

    def centring(self, parameters: FloatArray, law: Law, shape: FloatArray) -> FloatArray:
        inner, effects = self._split(parameters)
        return np.hstack((self.inner.centring(inner, law, shape), np.zeros_like(effects)))

    def backcast(self, residuals: FloatArray, days: Windows) -> FloatArray:
        """The effects are not yet known, so the events' days count with the mean square of the others."""
        is_ordinary = ~np.any(self._laid_out(days), axis=0)
        mean_square = days.total(is_ordinary * residuals**2) / np.maximum(days.total(is_ordinary.astype(float)), 1)
        return self.inner.backcast(np.where(is_ordinary, residuals, days.spread(np.sqrt(mean_square))), days)

    def smoothed(self) -> Self:
        return replace(self, inner=self.inner.smoothed())

    def without_corners_at(self, residuals: FloatArray, samples: Samples, parameters: FloatArray) -> Self:
        ordinary = self._ordinary(residuals, samples, parameters)
        return replace(self, inner=self.inner.without_corners_at(ordinary.residuals, samples, ordinary.parameters))

    def filter(self, residuals: FloatArray, samples: Samples, parameters: FloatArray) -> Filtered:
        ordinary = self._ordinary(residuals, samples, parameters)
        inner = self.inner.filter(ordinary.residuals, samples, ordinary.parameters)
        next_variance = inner.next_variance * self._factors_on(samples.days.stop, parameters)
        return Filtered(inner.variances * ordinary.factors, next_variance, (ordinary, inner))

    def gradient(
        self, residuals: FloatArray, samples: Samples, parameters: FloatArray, filtered: Filtered, score: Score
    ) -> FloatArray:
        ordinary, inner = filtered.intermediates
        inner_score = score._replace(
            d_residuals=np.zeros_like(residuals), d_variances=score.d_variances * ordinary.factors
        )
        d_inner = self.inner.gradient(ordinary.residuals, samples, ordinary.parameters, inner, inner_score)
        score.d_residuals[:] += inner_score.d_residuals / np.sqrt(ordinary.factors)
        # ln s raises the day's variance, and shrinks the shock that the recursion is fed.
        d_log_factors = score.d_variances * filtered.variances - inner_score.d_residuals * ordinary.residuals / 2
        return np.column_stack((d_inner, *(samples.days.total(d_log_factors * flags) for flags in ordinary.flags)))

    def simulator(self, samples: Samples, parameters: FloatArray, filtered: Filtered) -> NextVariance:
        ordinary, inner = filtered.intermediates
        next_ordinary_variance = self.inner.simulator(samples, ordinary.parameters, inner)
        steps = itertools.count()

        def next_variance(h: FloatArray, z: FloatArray, noise: FloatArray) -> FloatArray:
            today = samples.days.stop + next(steps)
            g = h / self._factors_on(today, parameters)[:, None]
            return next_ordinary_variance(g, z, noise) * self._factors_on(today + 1, parameters)[:, None]

        return next_variance

    def is_invertible(self, residuals: FloatArray, samples: Samples, parameters: FloatArray) -> BoolArray:
        ordinary = self._ordinary(residuals, samples, parameters)
        return self.inner.is_invertible(ordinary.residuals, samples, ordinary.parameters)

    def _split(self, columns: FloatArray) -> tuple[FloatArray, FloatArray]:
        return columns[:, : -len(self.flags)].copy(), columns[:, -len(self.flags) :]

    def _laid_out(self, days: Windows) -> list[BoolArray]:
        """A first day counts as ordinary, since it may follow an event that lies before the window."""
        positions = days.positions()
        laid_out = [flags[positions] for flags in self.flags.values()]
        for flags in laid_out:
            flags[days.edges[:-1]] = False
        return laid_out

    def _ordinary(self, residuals: FloatArray, samples: Samples, parameters: FloatArray) -> _Ordinary:
        inner, effects = self._split(parameters)
        laid_out = self._laid_out(samples.days)
        factors = np.ones(len(residuals))
        for flags, effect in zip(laid_out, effects.T, strict=True):
            places = np.flatnonzero(flags)
            factors[places] *= np.exp(effect)[np.searchsorted(samples.days.edges, places, side="right") - 1]
        return _Ordinary(residuals / np.sqrt(factors), inner, factors, laid_out)

    def _factors_on(self, days: IntArray, parameters: FloatArray) -> FloatArray:
        """s on one day for each sample."""
        _, effects = self._split(parameters)
        is_event = np.column_stack([flags[days] for flags in self.flags.values()])
        return np.asarray(np.exp((effects * is_event).sum(axis=1)))
