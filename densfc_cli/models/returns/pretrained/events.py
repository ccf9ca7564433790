"""Inputs from dates that are known in advance. An event's move may come on its day or on the next."""

from collections.abc import Iterator

import numpy as np

from densfc_cli.core.arrays import BoolArray, FloatArray
from densfc_cli.models.returns.pretrained.averages import average, average_where, day_before
from densfc_cli.models.returns.pretrained.features import Feature, State

_SIZE_HALF_LIFE = 12  # events
_TIMING_HALF_LIFE = 3  # a firm may move its reports from the morning to the evening
_PRIOR_EVENTS = 1.5
_LARGEST_Z = 15.0
_USUAL_SIZE = 0.5  # the mean of ln(1 + z²) on an ordinary day
_USUAL_MOVE = 0.75  # and of |z|
_QUARTER = 70  # trading days, and a few to spare


def event_features(state: State, kind: str, is_today: BoolArray, is_next: BoolArray) -> Iterator[Feature]:
    """Of one kind of event, given whether one falls on each origin and on the day after it."""
    flags = getattr(state.days, kind)
    follows = day_before(flags) > 0
    origins = state.origins
    size = np.log1p(np.minimum(state.full_z**2, _LARGEST_Z**2)) - _USUAL_SIZE
    relative_move = np.minimum(np.abs(state.full_z), _LARGEST_Z) / _USUAL_MOVE - 1

    def past(on_days: BoolArray, values: FloatArray, half_life: float) -> FloatArray:
        return average_where(on_days, values, half_life, _PRIOR_EVENTS)[origins]

    # Volume and the night's gap tell better than the return on which of the two days the news came.
    activity = state.volume_surprise + size / 4
    pasts = {
        "size_on_day": past(flags, size, _SIZE_HALF_LIFE),
        "size_after": past(follows, size, _SIZE_HALF_LIFE),
        "scale_on_day": np.log1p(past(flags, relative_move, _SIZE_HALF_LIFE)),
        "scale_after": np.log1p(past(follows, relative_move, _SIZE_HALF_LIFE)),
        "lateness": past(follows, activity - day_before(activity), _TIMING_HALF_LIFE),
        "volume": past(follows, state.volume_surprise + day_before(state.volume_surprise), _SIZE_HALF_LIFE),
        "experience": past(follows, np.ones(len(flags)), _SIZE_HALF_LIFE),
    }
    for day, applies in (("next", is_next), ("today", is_today)):
        yield f"{kind}_{day}", applies
        for name, values in pasts.items():
            yield f"{kind}_{day}_{name}", applies * values
    yield f"{kind}_today_activity", is_today * activity[origins]
    yield f"{kind}_yesterday", follows[origins]
    yield f"{kind}_lately", 5 * average(flags, 5)[origins]
    # Where reports are listed, the other days are free of them.
    index = np.arange(len(flags))
    days_since = index - np.maximum.accumulate(np.where(flags, index, -np.inf))
    yield f"{kind}_listed", days_since[origins] < _QUARTER
    for name, values in pasts.items():
        yield f"{kind}_past_{name}", values
