"""The trading days that were expected after each origin of a daily series.

A backtest knows the dates that came, and tonight's run does not. Both must forecast the same day, so both take these.
"""

import numpy as np

from densfc_cli.core.arrays import BoolArray, DateArray, IntArray
from densfc_cli.core.dates import ONE_DAY
from densfc_cli.market.calendars import schedules
from densfc_cli.market.calendars.hours import Calendar, Exchange
from densfc_cli.models.positive.har.anniversaries import (
    FORESIGHT,
    FRIDAY,
    MONDAY,
    NO_DAY,
    NO_KEY,
    SATURDAY,
    TUESDAY,
    Days,
    earlier_occurrences,
)

_RECENT_DAYS = 60  # that show on which days of the week a market trades
_FEWEST_RECENT_DAYS = 10
_LONGEST_HOLIDAY = 14  # days: a longer gap is missing data
_YEARS = 3  # in all of which a day must have been closed, as far as the history has them
_COMMON_DATES = (101, 102, 501, 704, 1224, 1225, 1226, 1231)  # for which one year is evidence enough
_COMMON_AFTER_EASTER = (-2, 1)
_CLOSED_UNLESS_SEEN = (101, 1225)
# A holiday at a weekend may be made up for on such a weekday, so many days later.
_DAYS_IN_LIEU = ((FRIDAY, -1), (MONDAY, 1), (MONDAY, 2), (TUESDAY, 2))
_HALF_DAY = 0.85  # of the usual hours, at most
_SESSIONS_AROUND = 7  # on either side, which show the usual hours
_MARGIN = 45 * ONE_DAY  # which hold so many sessions


def coming_days(dates: DateArray, calendar: Calendar | None, count: int) -> tuple[DateArray, BoolArray]:
    """[origin, steps ahead], from 0 to `count`: the dates, and whether a holiday comes just before each.

    An exchange's calendar gives them where it can. Otherwise they are the weekdays on which the last weeks have
    traded, without the holidays that earlier years have shown.
    """
    days = Days(np.arange(dates[0], dates[-1] + (7 * count + FORESIGHT) * ONE_DAY))
    places = (dates - dates[0]).astype(np.int64)
    usual_weekdays = _usual_weekdays(days.weekday[places])
    is_holiday = _recurring_holidays(days, places, usual_weekdays)
    is_known = calendar.knows(days.dates) if calendar else np.zeros(len(days.dates), bool)
    trading_days = calendar.trading_days(days.dates[0], days.dates[-1]) if calendar else None
    is_listed = np.isin(days.dates, dates[:0] if trading_days is None else trading_days)
    # `fx` and `24h` name only the days that every such market closes.
    is_settled = is_known & (isinstance(calendar, Exchange) | ~is_listed)

    origins = np.arange(len(dates))
    ahead = np.tile(places[:, None], count + 1)
    follows_holiday = np.zeros(ahead.shape, bool)
    follows_holiday[1:, 0] = _skips_usual_day(days, places, usual_weekdays)
    for step in range(1, count + 1):
        ahead[:, step] = ahead[:, step - 1]
        rows = origins
        while len(rows):
            ahead[rows, step] += 1
            day = ahead[rows, step]
            is_usual = usual_weekdays[rows, days.weekday[day]]
            is_guessed_open = is_usual & ~(is_holiday[day] & (day - places[rows] <= FORESIGHT))
            is_open = np.where(is_settled[day], is_listed[day], is_guessed_open)
            follows_holiday[rows, step] |= is_usual & ~is_open
            rows = rows[~is_open]
    return days.dates[ahead], follows_holiday


def half_days(calendar: Calendar | None, first: np.datetime64, last: np.datetime64) -> DateArray:
    """The days on which an exchange's hours are far shorter than on those around. None are known of other markets."""
    if not isinstance(calendar, Exchange):
        return np.empty(0, "M8[D]")
    schedule = schedules.known_schedule(calendar.name, first - _MARGIN, last + _MARGIN)
    if len(schedule.date) == 0:
        return schedule.date
    hours = (schedule.close - schedule.open) - (schedule.break_end - schedule.break_start)
    padded = np.pad(hours, _SESSIONS_AROUND, "reflect")
    around = np.lib.stride_tricks.sliding_window_view(padded, 2 * _SESSIONS_AROUND + 1)
    return np.asarray(schedule.date[hours <= _HALF_DAY * np.median(around, axis=1)])


def _usual_weekdays(weekdays: IntArray) -> BoolArray:
    """[origin, weekday]: those with a third as many recent days as the most common one."""
    counts = np.cumsum(weekdays[:, None] == np.arange(7), axis=0)
    counts[_RECENT_DAYS:] -= counts[:-_RECENT_DAYS].copy()
    is_usual = counts * 3 >= counts.max(axis=1, keepdims=True)
    is_usual[: _FEWEST_RECENT_DAYS - 1] = np.arange(7) < SATURDAY
    return np.asarray(is_usual)


def _due_days(days: Days, places: IntArray, usual_weekdays: BoolArray) -> tuple[BoolArray, BoolArray]:
    """The calendar days up to the last date that fell on a usual weekday, and those of them that have no value."""
    all_places = np.arange(len(days.dates))
    origins = np.maximum(np.searchsorted(places, all_places) - 1, 0)
    is_due = usual_weekdays[origins, days.weekday] & (all_places <= places[-1])
    is_absent = is_due.copy()
    is_absent[places] = False
    return is_due, is_absent


def _skips_usual_day(days: Days, places: IntArray, usual_weekdays: BoolArray) -> BoolArray:
    """For each date but the first."""
    _, is_absent = _due_days(days, places, usual_weekdays)
    return np.diff(np.cumsum(is_absent)[places]) > 0


def _recurring_holidays(days: Days, places: IntArray, usual_weekdays: BoolArray) -> BoolArray:
    """The calendar days whose anniversaries were closed. Each rests on dates over FORESIGHT days before it."""
    is_due, is_absent = _due_days(days, places, usual_weekdays)
    all_places = np.arange(len(days.dates))
    following = np.minimum(np.searchsorted(places, all_places), len(places) - 1)
    is_in_long_gap = is_absent & (np.diff(places, prepend=0)[following] > _LONGEST_HOLIDAY)
    is_seen = is_due & ~is_in_long_gap

    def were_closed(keys: IntArray, fewest_years: IntArray | int) -> BoolArray:
        earlier = earlier_occurrences(keys, is_seen, _YEARS)
        is_found = earlier != NO_DAY
        return np.asarray((is_absent[earlier] | ~is_found).all(axis=0) & (is_found.sum(axis=0) >= fewest_years))

    is_common = {
        "date": np.isin(days.month_day, _COMMON_DATES),
        "nth_weekday": days.is_us_holiday & (days.month != 7) & (days.month != 5),
        "last_weekday": days.is_us_holiday & (days.month == 5),
        "easter": np.isin(days.after_easter, _COMMON_AFTER_EASTER),
    }
    fewest_years = {way: np.where(is_common[way], 1, 2) for way in days.keys}
    has_weekends = not usual_weekdays[min(2 * _FEWEST_RECENT_DAYS, len(places)) - 1].all()
    fewest_years["date"][np.isin(days.month_day, _CLOSED_UNLESS_SEEN) & has_weekends] = 0
    by_way = {way: were_closed(keys, fewest_years[way]) for way, keys in days.keys.items()}

    is_holiday = np.any(list(by_way.values()), axis=0)
    for weekday, lag in _DAYS_IN_LIEU:
        feasts = np.clip(all_places - lag, 0, len(all_places) - 1)
        is_candidate = (days.weekday == weekday) & by_way["date"][feasts] & ~by_way["date"]
        is_holiday |= were_closed(np.where(is_candidate, days.month_day[feasts], NO_KEY), 1)
    return np.asarray(is_holiday)
