"""How far apart a panel's dates lie, which period each falls in, and which dates come next."""

from dataclasses import dataclass

import numpy as np

from densfc_cli.core.arrays import DateArray, IntArray
from densfc_cli.market.calendars.hours import next_usual_weekday


@dataclass(frozen=True)
class Frequency:
    noun: str
    trading_days: float
    first_window: int  # the periods that the first forecast follows by default
    months: int = 0
    days: int = 0  # with neither, each date is a period of its own

    def periods(self, dates: DateArray) -> IntArray:
        """Numbers that the dates of one period share. Weeks start on Monday."""
        if self.months:
            return dates.astype("M8[M]").astype(np.int64) // self.months
        return (dates.astype(np.int64) + 3) // 7 if self.days == 7 else dates.astype(np.int64)

    @property
    def has_no_holidays(self) -> bool:
        return bool(self.months) or self.days == 7

    def after(self, dates: DateArray) -> np.datetime64:
        """A guess at the next period's date: month ends follow month ends."""
        if not self.months:
            return np.datetime64(dates[-1] + self.days, "D") if self.days else next_usual_weekday(dates)
        recent = dates[-12:]
        day = int(np.median((recent - recent.astype("M8[M]")).astype(np.int64)))
        month = dates[-1].astype("M8[M]") + self.months
        end = (month + 1).astype("M8[D]") - 1
        if day < 25:
            return np.datetime64(month.astype("M8[D]") + day, "D")
        return np.datetime64(np.busday_offset(end, 0, "backward") if np.is_busday(recent).all() else end, "D")


DAILY = Frequency("day", 1, 250)
_USUAL = {
    (0, 4): DAILY,
    (6, 8): Frequency("week", 5, 52, days=7),
    (27, 34): Frequency("month", 21, 36, months=1),
    (87, 95): Frequency("quarter", 63, 20, months=3),
    (360, 370): Frequency("year", 252, 20, months=12),
}


def frequency_of(gap: int) -> Frequency:
    """From the usual number of days between an asset's rows."""
    other = Frequency("period", gap * 5 / 7, 36, days=gap)
    return next((usual for (low, high), usual in _USUAL.items() if low <= gap <= high), other)
