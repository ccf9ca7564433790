"""Inputs from dates that are known in advance. An event's move may come on its day or on the next."""

from functools import cache

import numpy as np

from densfc_cli.core.arrays import BoolArray, FloatArray, IntArray
from densfc_cli.models.returns.pretrained.averages import average, average_so_far
from densfc_cli.models.returns.pretrained.features import Feature, State

_SIZE_HALF_LIFE = 12  # events
_TIMING_HALF_LIFE = 3  # a firm may move its reports from the morning to the evening
_PRIOR_EVENTS = 1.5
_LARGEST_Z = 15.0
_USUAL_SIZE = 0.5  # the mean of ln(1 + z²) on an ordinary day
_USUAL_MOVE = 0.75  # and of |z|
_QUARTER = 70  # trading days, and a few to spare
_PASTS = ("size_on_day", "size_after", "scale_on_day", "scale_after", "lateness", "volume", "experience")


def event_features(state: State, kind: str, is_today: BoolArray, is_next: BoolArray) -> Feature:
    """Of one kind of event, given whether one falls on each origin and on the day after it."""
    names = _names(kind)
    flags = getattr(state.days, kind)
    origins = state.origins
    if not (flags.any() or is_today.any() or is_next.any()):
        return names, np.zeros((len(names), len(origins)))
    event_days = np.flatnonzero(flags)
    pasts = _pasts(state, event_days)
    # Where reports are listed, the other days are free of them.
    is_listed = np.searchsorted(event_days, origins, "right") > np.searchsorted(event_days, origins - _QUARTER, "right")
    rows = (
        *(is_next, is_next * pasts),
        *(is_today, is_today * pasts),
        is_today * _activity(state, origins),
        flags[origins - 1],
        5 * average(flags, 5)[origins],
        is_listed,
        pasts,
    )
    return names, np.vstack(rows)


@cache
def _names(kind: str) -> tuple[str, ...]:
    names = (
        *("next", *(f"next_{name}" for name in _PASTS)),
        *("today", *(f"today_{name}" for name in _PASTS)),
        "today_activity",
        "yesterday",
        "lately",
        "listed",
        *(f"past_{name}" for name in _PASTS),
    )
    return tuple(f"{kind}_{name}" for name in names)


def _pasts(state: State, event_days: IntArray) -> FloatArray:
    """[each of _PASTS, origin]: averages over the days of the events so far, or over the days after them."""
    days_after = event_days[event_days + 1 < len(state.days)] + 1
    volume = state.signals["volume"]

    def past(days: IntArray, values: FloatArray, half_life: float = _SIZE_HALF_LIFE) -> FloatArray:
        return average_so_far(values, days.searchsorted(state.origins, "right"), half_life, _PRIOR_EVENTS)

    pasts = {
        "size_on_day": past(event_days, _size(state, event_days)),
        "size_after": past(days_after, _size(state, days_after)),
        "scale_on_day": np.log1p(past(event_days, _move(state, event_days) / _USUAL_MOVE - 1)),
        "scale_after": np.log1p(past(days_after, _move(state, days_after) / _USUAL_MOVE - 1)),
        "lateness": past(
            days_after, _activity(state, days_after) - _activity(state, days_after - 1), _TIMING_HALF_LIFE
        ),
        "volume": past(days_after, volume[days_after] + volume[days_after - 1]),
        "experience": past(days_after, np.ones(len(days_after))),
    }
    return np.array([pasts[name] for name in _PASTS])


def _move(state: State, days: IntArray) -> FloatArray:
    return np.asarray(np.minimum(np.abs(state.signals["full_z"][days]), _LARGEST_Z))


def _size(state: State, days: IntArray) -> FloatArray:
    return np.asarray(np.log1p(_move(state, days) ** 2) - _USUAL_SIZE)


def _activity(state: State, days: IntArray) -> FloatArray:
    """Volume tells better than the return on which of the two days the news came."""
    return np.asarray(state.signals["volume"][days] + _size(state, days) / 4)
