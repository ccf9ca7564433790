"""The part of events in a measure and in returns, which the HAR takes out of its terms. No day's depends on a later."""

from collections.abc import Collection

import numpy as np

from densfc_cli.core.arrays import BoolArray, FloatArray

_DAYS_BEFORE = 5  # with which an event's day is compared


def usual_factors(ratios: FloatArray, events: Collection[BoolArray], is_usable: BoolArray) -> FloatArray:
    """How many times an ordinary day's the ratio has been on each day's kind of event, up to that day; at least 1."""
    is_ordinary = is_usable & ~np.any(list(events), axis=0)
    ordinary = _mean_so_far(ratios, is_ordinary)
    factors = np.ones(len(ratios))
    for flags in events:
        is_known = flags & is_usable & (ordinary > 0)
        excess = _mean_so_far(ratios, flags & is_usable)[is_known] / ordinary[is_known]
        factors[is_known] = np.maximum(factors[is_known], excess)
    return factors


def as_on_ordinary_days(measure: FloatArray, events: Collection[BoolArray], is_usable: BoolArray) -> FloatArray:
    """The measure less the events' usual part in it, so that their jumps do not pass for lasting volatility.

    A day's ratio is to the mean of the five ordinary days before it. A day without a measure takes the last one's.
    """
    is_ordinary = is_usable & ~np.any(list(events), axis=0)
    totals = np.append(0.0, np.cumsum(measure[is_ordinary]))
    stop = np.cumsum(is_ordinary) - is_ordinary
    start = np.maximum(stop - _DAYS_BEFORE, 0)
    has_past = stop > 0
    ratios = np.ones(len(measure))
    ratios[has_past] = (measure * (stop - start))[has_past] / (totals[stop] - totals[start])[has_past]
    factors = usual_factors(ratios, events, is_usable & has_past)
    last_usable = np.maximum.accumulate(np.where(is_usable, np.arange(len(measure)), 0))
    return np.asarray(measure / factors[last_usable])


def _mean_so_far(values: FloatArray, counts: BoolArray) -> FloatArray:
    return np.asarray(np.cumsum(values * counts) / np.maximum(np.cumsum(counts), 1))
