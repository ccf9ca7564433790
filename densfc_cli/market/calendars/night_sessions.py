"""A night session, as of China's futures, opens the next trading day: Friday night is a part of Monday."""

import numpy as np

from densfc_cli.core.arrays import BoolArray, DateArray
from densfc_cli.core.dates import ONE_DAY
from densfc_cli.market.calendars.schedules import LATEST_DATE


def trading_dates_of_nights(mornings: DateArray, day_dates: DateArray) -> DateArray:
    """The trading day of each night that has data, from the date on which that night ends.

    `day_dates` are those whose day session has data, and both are sorted and distinct. A night joins the next such day,
    over weekends and holidays. If another night comes first, or nothing yet, it takes the next weekday.
    """
    never = np.datetime64(LATEST_DATE)
    next_day = np.append(day_dates, never)[np.searchsorted(day_dates, mornings)]
    next_morning = np.append(mornings, never)[1:]
    next_weekday = np.busday_offset(mornings, 0, "forward")
    return np.where(next_day < next_morning, next_day, np.minimum(next_weekday, next_morning))


def join_nights(dates: DateArray, is_night: BoolArray, has_data: BoolArray) -> tuple[DateArray, BoolArray]:
    """For the sessions of every calendar day: each one's trading day, and whether it is kept.

    The empty sessions between a night and its trading day are not.
    """
    mornings = np.unique(dates[has_data & is_night])
    night_dates = trading_dates_of_nights(mornings, np.unique(dates[has_data & ~is_night]))
    trading_dates = dates.copy()
    kept = np.ones(len(dates), bool)
    moves = night_dates > mornings
    for morning, date in zip(mornings[moves], night_dates[moves], strict=True):
        between = slice(*np.searchsorted(dates, [morning, date + ONE_DAY]))
        is_the_night = is_night[between] & (dates[between] == morning)
        is_the_day = ~is_night[between] & (dates[between] == date)
        kept[between] = is_the_night | is_the_day | has_data[between]
        trading_dates[between] = date
    return trading_dates, kept
