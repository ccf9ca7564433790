"""The ways in which a day comes round each year: by its date, as a weekday of its month, or with Easter."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from densfc_cli.core.arrays import BoolArray, DateArray, IntArray
from densfc_cli.core.dates import ONE_DAY, ONE_MONTH, ONE_WEEK

MONDAY, TUESDAY, WEDNESDAY, THURSDAY, FRIDAY, SATURDAY, SUNDAY = range(7)
NO_KEY = -1
NO_DAY = -1
# A day's last anniversary lies further back than this, so what it showed is known so many days ahead.
FORESIGHT = 330

_EASTER_SEASON = (-48, 61)  # days from Easter Sunday: Carnival's Monday to the day after Corpus Christi


@dataclass(frozen=True, eq=False)
class Days:
    """Dates, and where each lies in its week, month and year."""

    dates: DateArray

    @cached_property
    def weekday(self) -> IntArray:
        return (self.dates.astype(np.int64) + THURSDAY) % 7  # the weekday of day 0

    @cached_property
    def month(self) -> IntArray:
        return self.dates.astype("M8[M]").astype(np.int64) % 12 + 1

    @cached_property
    def day(self) -> IntArray:
        return np.asarray(self.dates - self.dates.astype("M8[M]"), np.int64) + 1

    @cached_property
    def month_day(self) -> IntArray:
        """1224 for 24 December."""
        return 100 * self.month + self.day

    @cached_property
    def after_easter(self) -> IntArray:
        """Days since that year's Easter Sunday, by the Gregorian computus."""
        years = self.dates.astype("M8[Y]")
        year = years.astype(np.int64) + 1970
        century = year // 100
        golden = year % 19
        epact = (century - century // 4 - (8 * century + 13) // 25 + 19 * golden + 15) % 30
        epact -= (epact == 29) | ((epact == 28) & (golden > 10))
        march_21 = (years.astype("M8[M]") + 2 * ONE_MONTH).astype("M8[D]") + 20 * ONE_DAY
        full_moon = march_21 + epact * ONE_DAY
        easter = full_moon + (7 - (Days(full_moon).weekday + 1) % 7) * ONE_DAY
        return np.asarray(self.dates - easter, np.int64)

    def between(self, first: int, last: int) -> BoolArray:
        """Both as `month_day` spells them."""
        return (self.month_day >= first) & (self.month_day <= last)

    def is_weekday_from(self, weekday: int, first: int) -> BoolArray:
        """The first such weekday on or after a `month_day`: from 1122, Thursday is Thanksgiving."""
        return np.asarray((self.weekday == weekday) & self.between(first, first + 6))

    @cached_property
    def is_us_holiday(self) -> BoolArray:
        """The days other than Christmas, New Year and Good Friday on which New York closes."""
        mondays = [self.is_weekday_from(MONDAY, first) for first in (115, 215, 525, 901)]
        is_independence_day = (
            (self.month_day == 704)
            | ((self.month_day == 703) & (self.weekday == FRIDAY))
            | ((self.month_day == 705) & (self.weekday == MONDAY))
        )
        return np.asarray(np.any(mondays, axis=0) | self.is_weekday_from(THURSDAY, 1122) | is_independence_day)

    @cached_property
    def keys(self) -> dict[str, IntArray]:
        """For each way of coming round, a number that a day shares with its anniversaries, or NO_KEY."""
        month_and_weekday = 100 * self.month + 10 * self.weekday
        # Around the year's end the fixed feasts fall in the same week for years on end.
        is_year_end = (self.month_day >= 1222) | (self.month_day <= 107)
        # The fourth weekday of a month is often its last. Monday holidays go by the last, and Thanksgiving does not.
        is_last = (Days(self.dates + ONE_WEEK).month != self.month) & (self.weekday != THURSDAY)
        is_late_monday = (self.weekday == MONDAY) & (self.day > 21)
        first, last = _EASTER_SEASON
        is_easter_season = (self.after_easter >= first) & (self.after_easter <= last)
        return {
            "date": self.month_day,
            "nth_weekday": np.where(is_year_end | is_late_monday, NO_KEY, month_and_weekday + (self.day - 1) // 7),
            "last_weekday": np.where(is_last & ~is_year_end, month_and_weekday, NO_KEY),
            "easter": np.where(is_easter_season, self.after_easter - first, NO_KEY),
        }


def earlier_occurrences(keys: IntArray, is_seen: BoolArray, count: int) -> IntArray:
    """[occurrence, day]: the last `count` seen days before each day that share its key, latest first; or NO_DAY."""
    places = keys * len(keys) + np.arange(len(keys))
    seen = np.append(NO_DAY, np.sort(places[is_seen & (keys != NO_KEY)]))
    ranks = np.searchsorted(seen, places) - np.arange(1, count + 1)[:, None]
    found = seen[np.maximum(ranks, 0)]
    return np.where((found // len(keys) == keys) & (keys != NO_KEY), found % len(keys), NO_DAY)
