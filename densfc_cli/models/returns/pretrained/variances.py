"""Three measures of each day's variance, each as good as that day's inputs allow, and the unit made of the best.

    closes    the squared return, capped
    ranges    the Garman-Klass variance, in the units of `closes`; on a day without one, `closes`
    best      the realized variance, likewise; on a day without one, `ranges`

So an input that is missing or broken costs its own precision on its own days, and nothing else.
"""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from densfc_cli.core.arrays import BoolArray, FloatArray, median
from densfc_cli.core.kernels import kernel
from densfc_cli.models.returns.pretrained.averages import average, average_where, averages, day_before
from densfc_cli.models.returns.pretrained.days import Days

FIRST_DAYS = 10  # whose moves set the first cap. No forecast follows fewer

# A move is capped at so many usual moves, or at twice the day before's if that is more: two shocks are a new regime.
# But a shock that the day undoes may be a false price, and counts only as far as it is left.
_USUAL_MOVE_DECAY = 0.5 ** (1 / 20)
_CAP = 7.0
_CAP_ON_EVENTS = 3.0

_RATIO_HALF_LIFE = 150  # of the ratio of a measure to the squared returns
_RATIO_PRIOR = 0.75  # the share of a day's variance that falls in its trading hours
_RATIO_PRIOR_DAYS = 8
_LARGEST_RATIO = 12.0  # to that prior, or of it: beyond, the measure has other units than the returns
_FAR_ABOVE = 150.0  # times the square of the usual move, or of the day's if larger: there a measure is broken
_FAR_BELOW = 4e-3  # times the square of the usual move, or the day's plainer measure: likewise
_LARGEST_MEASURE = 2.0  # times the square of the cap

# The unit's square is a sum of averages of `best`: its weights, by half-life.
_UNIT_WEIGHTS = {4: 0.45, 20: 0.35, 120: 0.2}
_EXCESS_HALF_LIFE = 2
_EXCESS_WEIGHT = 0.3


class Measure(NamedTuple):
    variance: FloatArray  # on every day
    is_known: BoolArray  # whether the day has a sound one of this kind
    log_ratio: FloatArray  # of this kind to the squared returns so far, less the prior


@dataclass(frozen=True, eq=False)
class Variances:
    closes: FloatArray
    ranges: Measure
    best: Measure
    excess: FloatArray  # of each day's absolute return over its cap
    cap: FloatArray
    unit: FloatArray  # a plain forecast of the next day's standard deviation, in which all else is measured

    @classmethod
    def of(cls, days: Days) -> Self:
        moves = np.abs(days.returns)
        has_event = days.reports | days.other_events
        is_eventful = has_event | (day_before(has_event) > 0)
        usual = np.empty(len(days))
        cap = np.empty(len(days))
        first_moves = moves[:FIRST_DAYS]
        first_usual = float(median(first_moves[first_moves > 0]))
        _usual_moves(np.array(days.returns), np.where(is_eventful, _CAP_ON_EVENTS, _CAP), first_usual, usual, cap)
        closes = np.minimum(moves, cap) ** 2
        excess = np.maximum(moves - cap, 0)

        def improved(plain: FloatArray, precise: FloatArray) -> Measure:
            if np.isnan(precise).all():
                return Measure(plain, np.zeros(len(plain), bool), np.zeros(len(plain)))
            is_sound = precise > _FAR_BELOW * np.maximum(usual**2, plain)
            is_sound &= precise < _FAR_ABOVE * np.maximum(usual, moves) ** 2
            return _in_place_of(plain, np.minimum(precise, _LARGEST_MEASURE * cap**2), is_sound, closes)

        ranges = improved(closes, _range_variances(days))
        best = improved(ranges.variance, days.rv)
        terms = zip(_UNIT_WEIGHTS.values(), averages(best.variance, tuple(_UNIT_WEIGHTS)), strict=True)
        ordinary = sum(weight * values for weight, values in terms)
        shock = _EXCESS_WEIGHT * average(np.where(is_eventful, 0.0, excess), _EXCESS_HALF_LIFE)
        return cls(closes, ranges, best, excess, cap, np.sqrt(ordinary + shock**2))


def _range_variances(days: Days) -> FloatArray:
    """Garman and Klass's (1980), with Parkinson's (1980) where the open is unknown, and a floor for a trending day."""
    squared_range = (days.to_high - days.to_low) ** 2
    parkinson = squared_range / (4 * np.log(2))
    open_to_close = days.returns - days.overnight
    garman_klass = squared_range / 2 - (2 * np.log(2) - 1) * np.minimum(open_to_close**2, squared_range)
    return np.asarray(np.where(np.isnan(garman_klass), parkinson, garman_klass))


def _in_place_of(plain: FloatArray, precise: FloatArray, is_known: BoolArray, squares: FloatArray) -> Measure:
    """`precise` where it is known, divided by its ratio to the `squares` of the returns on such days."""
    mean_precise = average_where(is_known, precise, _RATIO_HALF_LIFE)
    mean_square = average_where(is_known, squares, _RATIO_HALF_LIFE)
    has_ratio = (mean_precise > 0) & (mean_square > 0)
    ratio = np.divide(mean_precise, mean_square, out=np.full(len(plain), _RATIO_PRIOR), where=has_ratio)
    count = np.cumsum(is_known)
    is_known = is_known & (np.abs(np.log(ratio / _RATIO_PRIOR)) < np.log(_LARGEST_RATIO))
    log_ratio = np.log(ratio / _RATIO_PRIOR) * count / (count + _RATIO_PRIOR_DAYS)
    return Measure(np.where(is_known, precise / (_RATIO_PRIOR * np.exp(log_ratio)), plain), is_known, log_ratio)


@kernel
def _usual_moves(returns: FloatArray, multiples: FloatArray, first: float, usual: FloatArray, cap: FloatArray) -> None:
    """Fill `usual` with the average of the capped moves before each day, and `cap` with that day's cap."""
    total = first
    weight = 1.0
    last_return = 0.0
    for day in range(len(returns)):
        usual[day] = total / weight
        lasting_shock = min(abs(last_return), abs(last_return + returns[day]))
        cap[day] = max(multiples[day] * usual[day], 2 * lasting_shock)
        total = _USUAL_MOVE_DECAY * total + min(abs(returns[day]), cap[day])
        weight = _USUAL_MOVE_DECAY * weight + 1.0
        last_return = returns[day]
