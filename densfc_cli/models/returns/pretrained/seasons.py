"""Inputs from the calendar. They rest on the origin's date: without a calendar, the next day's is only a guess."""

from collections.abc import Iterator

import numpy as np

from densfc_cli.core.arrays import FloatArray, IntArray
from densfc_cli.models.returns.pretrained.averages import average, average_where, day_before
from densfc_cli.models.returns.pretrained.features import Feature, State

_WEEKDAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
_WEEKS_BACK = (13, 26, 39, 52, 104)  # earnings recur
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
    yield from _recurrences(state, numbers)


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


def _recurrences(state: State, numbers: IntArray) -> Iterator[Feature]:
    """The bursts of the next day, of those around it and of the next fortnight, some quarters before."""
    bursts = {
        "move": np.log1p(np.maximum(np.abs(state.full_z) - 1.5, 0)),
        "volume": np.maximum(state.volume_surprise - 0.4, 0),
    }
    weeks_back = np.array(_WEEKS_BACK)[:, None]
    next_day = np.searchsorted(numbers, numbers[state.origins] - 7 * weeks_back, side="right")
    has_past = next_day > 0

    def mean_over(totals: FloatArray, first: int, stop: int) -> FloatArray:
        ends = np.clip(next_day + np.array([first, stop])[:, None, None], 0, state.origins + 1)
        return np.asarray((totals[ends[1]] - totals[ends[0]]) * has_past / np.sqrt(stop - first))

    for name, sizes in bursts.items():
        totals = np.append(0.0, np.cumsum(sizes))
        same_day = mean_over(totals, 0, 1)
        yield f"{name}_a_year_before", same_day[3]
        yield f"{name}_two_years_before", same_day[4]
        yield f"{name}_quarters_before", same_day[0] + same_day[1] + same_day[2]
        for span, first, stop in (("around", -1, 2), ("week", 1, 6), ("fortnight", 6, 15)):
            yield f"{name}_{span}_before", np.cumsum(mean_over(totals, first, stop), axis=0)[-1] / 2
