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
from densfc_cli.models.returns.pretrained.averages import averages, decay_of
from densfc_cli.models.returns.pretrained.days import Days

FIRST_DAYS = 10  # whose moves set the first cap. No forecast follows fewer

# A move is capped at so many usual moves, or at twice the day before's if that is more: two shocks are a new regime.
# But a shock that the day undoes may be a false price, and counts only as far as it is left.
_USUAL_MOVE_DECAY = decay_of(20)
_CAP = 7.0
_CAP_ON_EVENTS = 3.0

_RATIO_DECAY = decay_of(150)  # of the ratio of a measure to the squared returns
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
        has_event = days.reports | days.other_events
        is_eventful = has_event.copy()
        is_eventful[1:] |= has_event[:-1]
        first_moves = np.abs(days.returns[:FIRST_DAYS])
        usual, cap, closes, excess = np.empty((4, len(days)))
        _cap_moves(days.returns, is_eventful, median(first_moves[first_moves > 0]), usual, cap, closes, excess)

        def improved(plain: FloatArray, precise: FloatArray) -> Measure:
            measure = Measure(plain.copy(), np.zeros(len(plain), bool), np.zeros(len(plain)))
            if not np.isnan(precise).all():
                _put_in_place(precise, days.returns, usual, cap, closes, *measure)
            return measure

        ranges = improved(closes, _range_variances(days))
        best = improved(ranges.variance, days.rv)
        terms = zip(_UNIT_WEIGHTS.values(), averages(best.variance, tuple(_UNIT_WEIGHTS)), strict=True)
        ordinary = sum(weight * values for weight, values in terms)
        shock = _EXCESS_WEIGHT * averages(excess * ~is_eventful, (_EXCESS_HALF_LIFE,))[0]
        return cls(closes, ranges, best, excess, cap, np.sqrt(ordinary + shock**2))


def _range_variances(days: Days) -> FloatArray:
    """Garman and Klass's (1980), with Parkinson's (1980) where the open is unknown, and a floor for a trending day."""
    squared_range = (days.to_high - days.to_low) ** 2
    parkinson = squared_range / (4 * np.log(2))
    open_to_close = days.returns - days.overnight
    garman_klass = squared_range / 2 - (2 * np.log(2) - 1) * np.minimum(open_to_close**2, squared_range)
    return np.asarray(np.where(np.isnan(garman_klass), parkinson, garman_klass))


@kernel
def _cap_moves(
    returns: FloatArray,
    is_eventful: BoolArray,
    first_usual: float,
    usual: FloatArray,
    cap: FloatArray,
    closes: FloatArray,
    excess: FloatArray,
) -> None:
    """Fill `usual` with the average of the capped moves before each day, and the rest with that day's figures."""
    total = first_usual
    weight = 1.0
    last_return = 0.0
    for day in range(len(returns)):
        usual[day] = total * (1 / weight)
        lasting_shock = min(abs(last_return), abs(last_return + returns[day]))
        cap[day] = max((_CAP_ON_EVENTS if is_eventful[day] else _CAP) * usual[day], 2 * lasting_shock)
        move = abs(returns[day])
        capped = move
        if move > cap[day]:
            capped = cap[day]
        closes[day] = capped**2
        excess[day] = move - capped
        total = _USUAL_MOVE_DECAY * total + capped
        weight = _USUAL_MOVE_DECAY * weight + 1.0
        last_return = returns[day]


@kernel
def _put_in_place(
    precise: FloatArray,
    returns: FloatArray,
    usual: FloatArray,
    cap: FloatArray,
    closes: FloatArray,
    variance: FloatArray,
    is_known: BoolArray,
    log_ratio: FloatArray,
) -> None:
    """Replace a plainer `variance` by each sound `precise` one, divided by their ratio to `closes` on such days."""
    total_precise = 0.0
    total_closes = 0.0
    count = 0
    shrunk = 0.0
    for day in range(len(precise)):
        least = _FAR_BELOW * max(usual[day] ** 2, variance[day])
        most = _FAR_ABOVE * max(usual[day], abs(returns[day])) ** 2
        if least < precise[day] < most:
            measured = min(precise[day], _LARGEST_MEASURE * cap[day] ** 2)
            total_precise = _RATIO_DECAY * total_precise + measured
            total_closes = _RATIO_DECAY * total_closes + closes[day]
            count += 1
            has_ratio = total_precise > 0 and total_closes > 0
            unshrunk = np.log(total_precise / (total_closes * _RATIO_PRIOR)) if has_ratio else 0.0
            shrunk = unshrunk * count / (count + _RATIO_PRIOR_DAYS)
            if abs(unshrunk) < np.log(_LARGEST_RATIO):
                is_known[day] = True
                variance[day] = measured * np.exp(-shrunk) / _RATIO_PRIOR
        log_ratio[day] = shrunk
