"""Inputs from the calendar. They rest on the origin's date: without a calendar, the next day's is only a guess."""

from collections.abc import Iterator

import numpy as np

from densfc_cli.core.arrays import IntArray
from densfc_cli.models.returns.pretrained.averages import average, average_where, day_before
from densfc_cli.models.returns.pretrained.features import Feature, State

_WEEKDAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
_WEEKDAY_HALF_LIFE = 75  # weeks
_WEEKDAY_PRIOR_WEEKS = 15
_CHRISTMAS_LULL = (355, 363)  # the origins before it, in days from 1 January


def seasonal_features(state: State) -> Iterator[Feature]:
    dates = state.days.dates
    numbers = dates.astype(np.int64)
    weekdays = (numbers + 3) % 7
    origins = state.origins
    gaps = np.diff(numbers, prepend=numbers[0] - 1)
    log_step = average(np.log(np.maximum(gaps, 1)), 20)[origins]
    is_daily = log_step < 1
    yield "log_step", log_step
    yield "after_holiday", is_daily & (gaps[origins] > np.where(weekdays[origins] == 0, 3, 1))
    for index, name in enumerate(_WEEKDAYS):
        yield f"after_{name}", is_daily & (weekdays[origins] == index)
    yield from _weekday_pattern(state, weekdays)

    day_of_year = (dates[origins] - dates[origins].astype("M8[Y]")).astype(np.int64)
    yield "christmas", is_daily & (day_of_year >= _CHRISTMAS_LULL[0]) & (day_of_year < _CHRISTMAS_LULL[1])
    yield "new_year", is_daily & ((day_of_year >= _CHRISTMAS_LULL[1]) | (day_of_year < 3))
    day_of_month = (dates[origins] + 1 - (dates[origins] + 1).astype("M8[M]")).astype(np.int64)
    yield "first_friday", is_daily & (weekdays[origins] == 3) & (day_of_month < 7)  # of the US jobs report


def _weekday_pattern(state: State, weekdays: IntArray) -> Iterator[Feature]:
    """How the asset's days after the origin's weekday, and on it, have differed from its others."""
    unusual = state.surprise - average(state.surprise, 100)
    last_weekdays = day_before(weekdays, -1)
    for name, key in (("next_weekday", last_weekdays), ("this_weekday", weekdays)):
        pattern = np.zeros(len(state.origins))
        for weekday in np.unique(weekdays[state.origins]):
            rows = weekdays[state.origins] == weekday
            so_far = average_where(key == weekday, unusual, _WEEKDAY_HALF_LIFE, _WEEKDAY_PRIOR_WEEKS)
            pattern[rows] = so_far[state.origins[rows]]
        yield name, 5 * pattern
