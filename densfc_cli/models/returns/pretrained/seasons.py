"""Inputs from the calendar. They rest on the origin's date: without a calendar, the next day's is only a guess."""

from collections.abc import Iterator

import numpy as np

from densfc_cli.core.arrays import FloatArray, IntArray
from densfc_cli.core.dates import ONE_DAY, weekdays
from densfc_cli.core.kernels import kernel
from densfc_cli.models.returns.pretrained.averages import decay_of
from densfc_cli.models.returns.pretrained.features import Feature, State

_AFTER_WEEKDAYS = tuple(f"after_{name}" for name in ("mon", "tue", "wed", "thu", "fri", "sat", "sun"))
_WEEK = np.arange(7)[:, None]
_MONDAY = 0
_THURSDAY = 3
_WEEKDAY_DECAY = decay_of(75)  # weeks
_WEEKDAY_PRIOR_WEEKS = 15
_CHRISTMAS_LULL = (355, 363)  # the origins before it, in days from 1 January


def seasonal_features(state: State) -> Iterator[Feature]:
    origins = state.origins
    dates = state.days.dates[origins]
    all_weekdays = weekdays(state.days.dates)
    weekday = all_weekdays[origins]
    gaps = (dates - state.days.dates[origins - 1]).view(np.int64)
    log_step = state.average("log_step")
    is_daily = log_step < 1
    yield "log_step", log_step
    yield "after_holiday", is_daily & (gaps > np.where(weekday == _MONDAY, 3, 1))
    yield _AFTER_WEEKDAYS, is_daily & (weekday == _WEEK)
    patterns = np.empty((2, len(origins)))
    for lag, pattern in zip((1, 0), patterns, strict=True):
        _weekday_pattern(state.signals["unusual"], all_weekdays, lag, origins, np.zeros((2, 7)), pattern)
    yield ("next_weekday", "this_weekday"), 5 * patterns

    day_of_year = (dates - dates.astype("M8[Y]")).view(np.int64)
    yield "christmas", is_daily & (day_of_year >= _CHRISTMAS_LULL[0]) & (day_of_year < _CHRISTMAS_LULL[1])
    yield "new_year", is_daily & ((day_of_year >= _CHRISTMAS_LULL[1]) | (day_of_year < 3))
    tomorrow = dates + ONE_DAY
    day_of_month = (tomorrow - tomorrow.astype("M8[M]")).view(np.int64)
    yield "first_friday", is_daily & (weekday == _THURSDAY) & (day_of_month < 7)  # of the US jobs report


@kernel
def _weekday_pattern(
    unusual: FloatArray, weekday: IntArray, lag: int, origins: IntArray, sums: FloatArray, pattern: FloatArray
) -> None:
    """How the asset's days that came `lag` days after the origin's weekday have differed from its others."""
    totals = sums[0]
    weights = sums[1]
    day = lag
    for index in range(len(origins)):
        while day <= origins[index]:
            key = weekday[day - lag]
            totals[key] = _WEEKDAY_DECAY * totals[key] + unusual[day]
            weights[key] = _WEEKDAY_DECAY * weights[key] + 1.0
            day += 1
        key = weekday[origins[index]]
        pattern[index] = totals[key] / (weights[key] + _WEEKDAY_PRIOR_WEEKS)
