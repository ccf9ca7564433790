"""What a step of a series is, and which dates come after its last."""

from collections.abc import Callable

import numpy as np

from densfc_cli.core.arrays import DateArray, median
from densfc_cli.market.calendars.frequency import DAILY, Frequency, frequency_of
from densfc_cli.market.series import Series

_FIRST_STEPS = 20  # no window is shorter, so later rows cannot change what a step is


def frequency_in(dates: DateArray) -> Frequency:
    gaps = np.diff(dates[:_FIRST_STEPS]).astype(np.int64)
    return frequency_of(int(median(gaps))) if len(gaps) else DAILY


def extended(dates: DateArray, next_date: Callable[[DateArray], np.datetime64], count: int) -> DateArray:
    """These dates, and a guess at so many more."""
    for _ in range(count):
        dates = np.append(dates, next_date(dates))
    return dates


def with_next_dates(series: Series, dates: DateArray, count: int) -> DateArray:
    """The same by the series' calendar, if it has one and its steps are days."""
    frequency = frequency_in(dates)
    next_date = series.calendar.next_day if series.calendar and frequency == DAILY else frequency.after
    return extended(dates, next_date, count)
