"""How far apart a panel's dates lie, which period each falls in, and which dates come next."""

from dataclasses import dataclass

import numpy as np

from densfc_cli.core.arrays import DateArray, IntArray
from densfc_cli.core.dates import ONE_DAY, ONE_MONTH
from densfc_cli.market.calendars.hours import next_usual_weekday

_RECENT_PERIODS = 12  # that show on which day of the month the dates fall
_MONTH_END = 25  # days after the first of a month, from which a date stands for its end


@dataclass(frozen=True)
class Frequency:
    """A period is a number of `months`, or of `days`."""

    noun: str
    trading_days: float  # in a period
    first_window: int  # the periods that the first forecast follows by default
    months: int = 0
    days: int = 0  # with neither, each date is a period of its own

    def periods(self, dates: DateArray) -> IntArray:
        """Numbers that the dates of one period share. Weeks start on Monday."""
        if self.months:
            return dates.astype("M8[M]").astype(np.int64) // self.months
        if self.days == 7:
            return (dates.astype(np.int64) + 3) // 7  # day 0 was a Thursday
        return dates.astype(np.int64)

    @property
    def has_no_holidays(self) -> bool:
        return bool(self.months) or self.days == 7

    def after(self, dates: DateArray) -> np.datetime64:
        """A guess at the next period's date: month ends follow month ends."""
        if self.months:
            return self._in_next_month(dates)
        if self.days:
            return np.datetime64(dates[-1] + self.days * ONE_DAY, "D")
        return next_usual_weekday(dates)

    def _in_next_month(self, dates: DateArray) -> np.datetime64:
        recent = dates[-_RECENT_PERIODS:]
        days_into_month = int(np.median((recent - recent.astype("M8[M]")).astype(np.int64)))
        month = dates[-1].astype("M8[M]") + self.months * ONE_MONTH
        if days_into_month < _MONTH_END:
            return np.datetime64(month.astype("M8[D]") + days_into_month * ONE_DAY, "D")
        month_end = (month + ONE_MONTH).astype("M8[D]") - ONE_DAY
        if np.is_busday(recent).all():
            month_end = np.busday_offset(month_end, 0, "backward")
        return np.datetime64(month_end, "D")


DAILY = Frequency("day", trading_days=1, first_window=250)
# By the least and the most days between two dates.
_BY_GAP = {
    (0, 4): DAILY,
    (6, 8): Frequency("week", trading_days=5, first_window=52, days=7),
    (27, 34): Frequency("month", trading_days=21, first_window=36, months=1),
    (87, 95): Frequency("quarter", trading_days=63, first_window=20, months=3),
    (360, 370): Frequency("year", trading_days=252, first_window=20, months=12),
}


def frequency_of(gap: int) -> Frequency:
    """From the usual number of days between an asset's rows."""
    for (least, most), frequency in _BY_GAP.items():
        if least <= gap <= most:
            return frequency
    return Frequency("period", trading_days=gap * 5 / 7, first_window=36, days=gap)
