"""Exponentially weighted moments of the past, of each factor and of a book. No matrix of covariances is formed.

A book's past has two forms. With w its weights, and v those times tomorrow's standard deviations:

    profit[t] = Σ w · return[t]      as it would have been
    score[t]  = Σ v · score[t]       at tomorrow's volatilities
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from densfc_cli.core.arrays import FloatArray, IntArray
from densfc_cli.core.kernels import inner, kernel
from densfc_cli.portfolio.joint.past import Matrix

HALF_LIVES = (80, 320)  # days

# The moments, along the last axis. The first two have an entry for each half-life, and the rest use the longest.
_COUNT = len(HALF_LIVES)
PROFIT_SQUARES = slice(0, _COUNT)
SCORE_SQUARES = slice(_COUNT, 2 * _COUNT)
LAGGED_PRODUCT = 2 * _COUNT
FOURTH_POWER = LAGGED_PRODUCT + 1
MOMENTS = FOURTH_POWER + 1


@dataclass(frozen=True, eq=False)
class Sample:
    """The days behind one origin, without gaps. Each factor is one of the matrices' `rows`."""

    scores: Matrix
    units: Matrix
    parts: Matrix  # [row, the night and the shadow, day]
    rows: IntArray
    days: slice

    def __len__(self) -> int:
        return int(self.days.stop - self.days.start)

    def factor_moments(self) -> FloatArray:
        """[factor, moment]"""
        count = len(self.rows)
        ones = np.ones((count, 1))
        return self.varied_moments(np.zeros((2, len(self))), np.arange(count)[:, None], ones, np.ones(count))

    def book_past(self, weights: FloatArray, sds: FloatArray) -> FloatArray:
        """[the profit and the score, day]"""
        past = np.zeros((2, len(self)))
        _add_factors(self.scores, self.units, self.rows, self.days.start, weights, sds, past)
        return past

    def moments(self, past: FloatArray) -> FloatArray:
        """[moment]"""
        no_change = np.zeros((1, 1))
        return np.asarray(self.varied_moments(past, np.zeros((1, 1), np.int64), no_change, no_change[0])[0])

    def varied_moments(self, past: FloatArray, slots: IntArray, changes: FloatArray, sds: FloatArray) -> FloatArray:
        """[variant, moment], where each variant adds `changes` to the weights of the factors in its `slots`."""
        moments = np.empty((len(slots), MOMENTS))
        rows = self.rows[slots]
        weights = decays(len(self), HALF_LIVES)
        scratch = np.empty_like(past)
        _vary(self.scores, self.units, rows, self.days.start, changes, sds[slots], past, weights, scratch, moments)
        return moments


@lru_cache(8)
def decays(days: int, half_lives: tuple[int, ...]) -> FloatArray:
    """[half-life, day]: weights that add up to one."""
    weights = 0.5 ** (np.arange(days)[::-1] / np.array(half_lives)[:, None])
    return np.asarray(weights / weights.sum(axis=1, keepdims=True))


@kernel
def _add_factors(
    scores: Matrix, units: Matrix, rows: IntArray, start: int, weights: FloatArray, sds: FloatArray, past: FloatArray
) -> None:
    for factor in range(len(rows)):
        _add(scores[rows[factor], start:], units[rows[factor], start:], weights[factor], sds[factor], past)


@kernel
def _vary(
    scores: Matrix,
    units: Matrix,
    rows: IntArray,
    start: int,
    changes: FloatArray,
    sds: FloatArray,
    past: FloatArray,
    day_weights: FloatArray,
    varied: FloatArray,
    moments: FloatArray,
) -> None:
    for variant in range(len(rows)):
        for form in range(2):
            for day in range(past.shape[1]):
                varied[form, day] = past[form, day]
        for slot in range(rows.shape[1]):
            row = rows[variant, slot]
            _add(scores[row, start:], units[row, start:], changes[variant, slot], sds[variant, slot], varied)
        _measure(varied[0], varied[1], day_weights, moments[variant])


@inner
def _add(scores: Matrix, units: Matrix, weight: float, sd: float, past: FloatArray) -> None:
    book_profits = past[0]
    book_scores = past[1]
    for day in range(len(book_profits)):
        weighted = weight * np.float64(scores[day])
        book_profits[day] += weighted * units[day]
        book_scores[day] += weighted * sd


@inner
def _measure(profits: FloatArray, scores: FloatArray, day_weights: FloatArray, moments: FloatArray) -> None:
    for index in range(_COUNT):
        weights = day_weights[index]
        profit_square = score_square = 0.0
        for day in range(len(scores)):
            profit_square += weights[day] * profits[day] * profits[day]
            score_square += weights[day] * scores[day] * scores[day]
        moments[index] = profit_square
        moments[_COUNT + index] = score_square
    weights = day_weights[_COUNT - 1]
    fourth_power = lagged_product = 0.0
    for day in range(len(scores)):
        square = scores[day] * scores[day]
        fourth_power += weights[day] * square * square
    next_scores = scores[1:]
    for day in range(len(next_scores)):
        lagged_product += weights[day] * scores[day] * next_scores[day]
    moments[LAGGED_PRODUCT] = lagged_product
    moments[FOURTH_POWER] = fourth_power
