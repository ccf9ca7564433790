"""A book's latest days, as its outline had them: the same amount, long or short, of each factor that matters.

The derivative of a fast average by one weight is mostly that asset's last few returns, and would make contributions
jump from night to night. The outline stays as it is when a weight changes a little, so it adds nothing to them.

Its variance is measured from closes, and more finely from the parts of each day (`assets.parts_of_days`):

    fine = night² + (day² + shadow² / (3 - 4 ln 2)) / 2,   where day = return - night
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from densfc_cli.core.arrays import FloatArray, IntArray
from densfc_cli.core.kernels import inner, kernel
from densfc_cli.portfolio.joint.moments import Sample, decays
from densfc_cli.portfolio.joint.past import Matrix

HALF_LIVES = (2, 6, 20, 80)  # days

# The moments, along the last axis. All but the last have an entry for each half-life, and that uses the longest.
_COUNT = len(HALF_LIVES)
SQUARES = slice(0, _COUNT)
FINE_SQUARES = slice(_COUNT, 2 * _COUNT)
MEANS = slice(2 * _COUNT, 3 * _COUNT)
PRODUCT = 3 * _COUNT  # with the profit of the book itself
MOMENTS = PRODUCT + 1

_LEAST_WEIGHT = 0.0123  # of the largest. It is no round number, so that round weights do not lie on the edge
_SHADOW_VARIANCE = 3 - 4 * np.log(2)  # of a Brownian motion of variance one
_LARGEST_PART = 4.0  # units
_FORMS = 4  # the outline's return, night and shadow, and the book's profit


def least_weights(weights: FloatArray) -> FloatArray:
    """[origin, 1]: up to which a factor is left out, from [origin, factor]."""
    return np.asarray(_LEAST_WEIGHT * np.abs(weights).max(axis=1, keepdims=True))


def signs_of(weights: FloatArray, least: FloatArray | float) -> FloatArray:
    return np.where(np.abs(weights) > least, np.sign(weights), 0.0)


def bounded_parts(parts: FloatArray, units: Matrix) -> FloatArray:
    """So that a false price counts for little, and a stale one for nothing."""
    return np.asarray(np.clip(parts, -_LARGEST_PART * units, _LARGEST_PART * units))


@dataclass(frozen=True, eq=False)
class Outline:
    """Of one origin."""

    sample: Sample
    past: FloatArray  # [form, day]

    @classmethod
    def empty(cls, sample: Sample) -> Self:
        return cls(sample, np.zeros((_FORMS, len(sample))))

    @classmethod
    def of(cls, sample: Sample, signs: FloatArray, weights: FloatArray) -> Self:
        outline = cls.empty(sample)
        series = sample.scores, sample.units, sample.parts
        _add_factors(*series, sample.rows, sample.days.start, signs, weights, outline.past)
        return outline

    def moments(self) -> FloatArray:
        """[moment]"""
        no_change = np.zeros((1, 1))
        return np.asarray(self.varied_moments(np.zeros((1, 1), np.int64), no_change, no_change)[0])

    def factor_moments(self) -> FloatArray:
        """[factor, moment], of each alone."""
        count = len(self.sample.rows)
        ones = np.ones((count, 1))
        return self.empty(self.sample).varied_moments(np.arange(count)[:, None], ones, ones)

    def varied_moments(self, slots: IntArray, signs: FloatArray, weights: FloatArray) -> FloatArray:
        """[variant, moment], where each variant adds these to the signs and weights of the factors in its `slots`."""
        sample = self.sample
        moments = np.empty((len(slots), MOMENTS))
        series = sample.scores, sample.units, sample.parts
        day_weights = decays(len(sample), HALF_LIVES)
        scratch = np.empty_like(self.past)
        _vary(*series, sample.rows[slots], sample.days.start, signs, weights, self.past, day_weights, scratch, moments)
        return moments


@kernel
def _add_factors(
    scores: Matrix,
    units: Matrix,
    parts: Matrix,
    rows: IntArray,
    start: int,
    signs: FloatArray,
    weights: FloatArray,
    past: FloatArray,
) -> None:
    for factor in range(len(rows)):
        row = rows[factor]
        returns = scores[row, start:]
        nights = parts[row, 0, start:]
        shadows = parts[row, 1, start:]
        row_units = units[row, start:]
        sign = signs[factor]
        weight = weights[factor]
        for day in range(past.shape[1]):
            move = np.float64(returns[day]) * row_units[day]
            past[0, day] += sign * move
            past[1, day] += sign * nights[day]
            past[2, day] += sign * shadows[day]
            past[3, day] += weight * move


@kernel
def _vary(
    scores: Matrix,
    units: Matrix,
    parts: Matrix,
    rows: IntArray,
    start: int,
    signs: FloatArray,
    weights: FloatArray,
    past: FloatArray,
    day_weights: FloatArray,
    varied: FloatArray,
    moments: FloatArray,
) -> None:
    for variant in range(len(rows)):
        for form in range(_FORMS):
            for day in range(past.shape[1]):
                varied[form, day] = past[form, day]
        _add_factors(scores, units, parts, rows[variant], start, signs[variant], weights[variant], varied)
        _measure(varied[0], varied[1], varied[2], varied[3], day_weights, moments[variant])


@inner
def _measure(
    moves: FloatArray,
    nights: FloatArray,
    shadows: FloatArray,
    profits: FloatArray,
    day_weights: FloatArray,
    moments: FloatArray,
) -> None:
    for index in range(_COUNT):
        weights = day_weights[index]
        square = fine_square = mean = product = 0.0
        for day in range(len(moves)):
            weighted = weights[day] * moves[day]
            by_day = moves[day] - nights[day]
            fine = nights[day] * nights[day] + (by_day * by_day + shadows[day] * shadows[day] / _SHADOW_VARIANCE) / 2
            square += weighted * moves[day]
            fine_square += weights[day] * fine
            mean += weighted
            product += weighted * profits[day]
        moments[index] = square
        moments[_COUNT + index] = fine_square
        moments[2 * _COUNT + index] = mean
        moments[PRODUCT] = product
