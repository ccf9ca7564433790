"""Whether a forecast was made before the first day that it covers had begun."""

from dataclasses import dataclass

import numpy as np

from densfc_cli.backtest.targets.dates import frequency_in
from densfc_cli.core.arrays import Array, DateArray, text_array
from densfc_cli.core.dates import ONE_DAY
from densfc_cli.core.tables import IN_TIME, LATE, UNKNOWN_TIMING
from densfc_cli.io.timestamps.clock import DAY, HOUR, MINUTE, Clock, dates_of, midnights
from densfc_cli.market.calendars.frequency import DAILY
from densfc_cli.market.calendars.hours import AllDay, Calendar

_GRACE = HOUR  # after a close. Where the next day opens at once, no forecast could otherwise be in time.
# After midnight UTC, between which the main exchanges open: Tokyo, and New York in winter.
_FIRST_OPEN = 0
_LAST_OPEN = 14 * HOUR + 30 * MINUTE
_SURELY_BEGUN = 2 * DAY  # after that midnight, in any zone


@dataclass(frozen=True, eq=False)
class DayStarts:
    """When the day after each origin begins."""

    dates: DateArray  # of the steps, and of at least one more
    calendar: Calendar | None = None
    zone: str | None = None  # of the stamps, for a calendar that names none

    def timing(self, origins: DateArray, made_at: Array) -> Array:
        """The column `timing`. It is the same at every horizon, since each covers the first day."""
        timing = text_array(len(origins), UNKNOWN_TIMING)
        is_stamped = ~np.isnat(made_at)
        instants = made_at.astype("M8[ns]").view(np.int64)
        days = self._days_after(origins)
        is_long_after = is_stamped & (instants >= midnights(days) + _SURELY_BEGUN)
        timing[is_long_after] = LATE
        is_close = is_stamped & ~is_long_after
        for origin in np.unique(origins[is_close]):
            rows = is_close & (origins == origin)
            earliest, latest = self._start(origin, days[rows][0])
            timing[rows & (instants < earliest)] = IN_TIME
            timing[rows & (instants >= latest)] = LATE
        return timing

    def _days_after(self, origins: DateArray) -> DateArray:
        """A week or a month begins on the first weekday after its origin."""
        if frequency_in(self.dates) != DAILY:
            return np.asarray(np.busday_offset(origins + ONE_DAY, 0, "forward"))
        return self.dates[np.minimum(np.searchsorted(self.dates, origins, side="right"), len(self.dates) - 1)]

    def _start(self, origin: np.datetime64, day: np.datetime64) -> tuple[int, int]:
        """The earliest and the latest instant at which the day may have begun."""
        both_days = np.array([origin, day])
        midnight = int(midnights(both_days)[1])
        calendar = self.calendar
        zone = (calendar.zone if calendar else None) or self.zone or ("UTC" if isinstance(calendar, AllDay) else None)
        if calendar is None or zone is None:
            return midnight + _FIRST_OPEN, midnight + _LAST_OPEN
        # Stamps on those two days alone, so that a Friday's night session falls to the Monday.
        clock = Clock.at(np.arange(midnights(both_days)[0] - DAY, midnight + 2 * DAY, HOUR // 2), zone)
        clock = clock[np.isin(dates_of(clock.wall), both_days)]
        if isinstance(calendar, AllDay):
            calendar = calendar.with_day_end(clock, 0)
            clock = Clock.at(clock.time, calendar.zone or zone)
        sessions = calendar.sessions(clock)
        opens = sessions.open[sessions.date >= day]
        if not len(opens):
            return midnight + _FIRST_OPEN, midnight + _LAST_OPEN
        last_close = sessions.close[sessions.date <= origin].max(initial=np.iinfo(np.int64).min)
        start = max(int(opens.min()), int(last_close) + _GRACE)
        return start, start
