"""The past returns of some series on a book's days, each split into a volatility and a score:

    unit[t]² = the mean of the squared returns up to t, with a half-life of 15 days
    score[t] = return[t] / unit[t]

The day's own return is in its unit, so a score is defined from the first day on, and is never above 4.7 in size.

Clustering is the variance of ln unit so far, over what its daily changes would give it if days were independent. It
is about 1 if they are, and several times that for real assets.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from densfc_cli.core.arrays import DateArray, FloatArray, IntArray
from densfc_cli.core.kernels import kernel
from densfc_cli.portfolio.market import returns_on
from densfc_cli.portfolio.prices import Prices

Matrix = NDArray[np.float32]  # [series, day]

LOOK_BACK = 500  # days
_UNIT_DECAY = 0.5 ** (1 / 15)
_CAP = 6.0  # units of the day before: one jump would otherwise set every correlation for months
_DAYS_BEFORE_CAP = 5.0
_WARMING_DAYS = 30  # in which a unit is too rough to tell of clustering
_USUAL_CLUSTERING = 4.0  # which a short history is taken to have, and which none counts as passing
_CLUSTERING_PRIOR_DAYS = 130  # in which the weight of that falls to 1/e
_LONGEST_STANDSTILL = 3  # days in a row without a move that still count as calm days, and not as a stale price


@dataclass(frozen=True, eq=False)
class Past:
    """A unit of 0 marks a return that is unknown: before the first, or while the price is stale."""

    rows: dict[str, int]  # by symbol
    dates: DateArray
    scores: Matrix
    units: Matrix
    clustering: NDArray[np.float16]  # [series, day]
    first_known: IntArray  # [series]: a day; the number of days if there is none
    has_gaps: NDArray[np.bool_]  # [series]: whether any later return is unknown

    @classmethod
    def of(cls, prices: Mapping[str, Prices], dates: DateArray) -> Self:
        scores = np.zeros((len(prices), len(dates)), np.float32)
        units = np.zeros_like(scores)
        clustering = np.empty(scores.shape, np.float16)
        for row, series in enumerate(prices.values()):
            _standardise(returns_on(series, dates), scores[row], units[row])
            clustering[row] = _clustering(units[row])
        is_known = units > 0
        first_known = np.where(is_known.any(axis=1), is_known.argmax(axis=1), len(dates))
        has_gaps = first_known + is_known.sum(axis=1) < len(dates)
        rows = {symbol: row for row, symbol in enumerate(prices)}
        return cls(rows, dates, scores, units, clustering, first_known, has_gaps)

    def rows_of(self, symbols: list[str]) -> IntArray:
        return np.array([self.rows[symbol] for symbol in symbols], np.int64)

    def days_before(self, origin: int, rows: IntArray, most: int) -> slice:
        """Up to the origin, from the first on which one of these series has a return."""
        return slice(min(max(origin + 1 - most, int(self.first_known[rows].min())), origin), origin + 1)

    def is_complete(self, rows: IntArray, days: slice) -> bool:
        if self.first_known[rows].max() > days.start:
            return False
        return bool(self.units[rows[self.has_gaps[rows]], days].all())


def _clustering(units: Matrix) -> FloatArray:
    is_known = units > 0
    logs = np.log(units[is_known][_WARMING_DAYS:], dtype=np.float64)
    counts = np.arange(1, len(logs) + 1)
    squares = np.cumsum(logs**2) - np.cumsum(logs) ** 2 / counts
    by_chance = np.cumsum(np.diff(logs, prepend=logs[:1]) ** 2) / (2 * (1 - _UNIT_DECAY))
    measured = np.minimum(squares / np.where(by_chance > 0, by_chance, 1.0), _USUAL_CLUSTERING)
    so_far = measured + np.exp(-counts / _CLUSTERING_PRIOR_DAYS) * (_USUAL_CLUSTERING - measured)
    return np.asarray(np.append(np.full(_WARMING_DAYS + 1, _USUAL_CLUSTERING), so_far)[np.cumsum(is_known)])


@kernel
def _standardise(returns: FloatArray, scores: Matrix, units: Matrix) -> None:
    total = 0.0
    weight = 0.0
    standstill = _LONGEST_STANDSTILL
    for day in range(len(returns)):
        move = returns[day]
        standstill = 0 if abs(move) > 0 else standstill + 1
        if standstill > _LONGEST_STANDSTILL or np.isnan(move):
            continue
        if weight > _DAYS_BEFORE_CAP:
            cap = _CAP * np.sqrt(total / weight)
            move = min(max(move, -cap), cap)
        total = _UNIT_DECAY * total + move * move
        weight = _UNIT_DECAY * weight + 1.0
        unit = np.sqrt(total / weight)
        units[day] = unit
        scores[day] = move / unit
