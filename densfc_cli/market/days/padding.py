"""Padding: rows for days on which the market was closed, told without a calendar.

A row is judged by the days that traded, up to its own date or in the series' first four weeks. Other padding is no
evidence, beyond the date of the first padded holiday. So a stored table judges the next row as the whole file would.
"""

import numpy as np

from densfc_cli.core.arrays import BoolArray, DateArray, FloatArray, IntArray
from densfc_cli.core.dates import ONE_WEEK, ONE_YEAR, weekdays
from densfc_cli.core.screens import all_of, any_of, greatest, least, marked_rows
from densfc_cli.io.timestamps.clock import absent_dates
from densfc_cli.market.calendars.hours import SATURDAY
from densfc_cli.market.days.activity import Activity
from densfc_cli.market.days.lookbacks import FIRST_WEEKS, Lookbacks, WeekdayTally

_YEAR = 364
_TWO_MONTHS = 56  # in which a market that has moved its weekend shows the new one
_DAYS_BACK = 7 * np.arange(1, 17)  # to the same day of each week that a screen looks at

_LONGEST_WEEKEND = 2
_MOST_WEEKEND_TRADING = 0.2  # relative to the median day of the week; it allows for special sessions
# A market that trades daily must be less likely than this to leave a weekend so quiet.
_CHANCE_OF_USUAL_WEEKEND = 0.02  # Saturday and Sunday
_CHANCE_OF_OTHER_WEEKEND = 0.002
_CHANCE_OF_NEW_WEEKEND = 1e-6

_MOST_HOLIDAYS = 0.08  # of the weekdays; a series that misses more is thin
_LONGEST_HOLIDAY = 10  # calendar days after the last trade, as at the Chinese New Year
_MOST_ABSENT = 0.01  # of the weekdays, in a file that pads its holidays
_HABIT = 3  # rows without trades in a year, from which a file that used to leave holidays out pads them
_COARSE_TICK = 0.03  # the share of unchanged closes from which a whole row may repeat by chance
_VOLUME_DAYS = 20
_THIN_VOLUME = 0.05  # a day with so little of the median volume shows that a day with none may come

# Kept rows without a move look like holidays if their share lies between these, and no tick explains it.
_HOLIDAY_SHARES = (0.015, 0.1)
_TICK_DAYS = 250  # over which a tick is taken to be constant


def may_have_padding(activity: Activity) -> bool:
    """False if every row has traded, but perhaps for a first close on a day of the week that soon trades."""
    if any_of(activity.is_idle) or any_of(np.isnan(activity.returns[1:])):
        return True
    return not _first_weekday_recurs(activity.dates[:FIRST_WEEKS], activity.dates[0])


def padded_weekends(activity: Activity) -> BoolArray:
    """The idle rows, and a first close, on days of the week on which the series does not trade."""
    dates = activity.dates
    is_padding = np.zeros(len(dates), bool)
    rows = marked_rows(~activity.has_traded)
    if _are_on_busy_weekdays(activity, rows):
        return is_padding
    is_padding[rows] = _is_on_weekend(activity, rows, Lookbacks.of(dates, rows, _YEAR))
    is_padding[rows] |= _is_on_weekend(activity, rows, Lookbacks.of(dates, rows, _TWO_MONTHS), _CHANCE_OF_NEW_WEEKEND)
    return is_padding


def padded_holidays(activity: Activity, first_known: str | None) -> BoolArray:
    """The idle rows of a market that has a weekend, and otherwise trades on all days but a few.

    If its days show trades, a row without them is a holiday, once the file is seen to pad these: it has left none
    out, or makes a habit of such rows. If its days have closes alone, an unchanged one may be true, and only
    25 December and 1 January count. `first_known` is the first padded holiday that an earlier run dropped.
    """
    dates = activity.dates
    is_padding = np.zeros(len(dates), bool)
    rows = marked_rows(activity.is_idle)
    if len(rows) == 0 or not (any_of(activity.shows_trades) or _any_fixed_holiday(dates[rows])):
        return is_padding
    is_fixed_holiday = _is_fixed_holiday(activity)[rows]
    if not is_fixed_holiday.any() and not activity.shows_trades.any():
        return is_padding
    year = Lookbacks.of(dates, rows, _YEAR)
    weekend = _weekends(activity.traded_days.within(year), year.weeks)
    weekend_days = weekend.sum(axis=1)
    is_weekday = (weekend_days > 0) & ~weekend[np.arange(len(rows)), weekdays(dates[rows])]
    fewest_days = (1 - _MOST_HOLIDAYS) * np.floor(year.weeks * (7 - weekend_days)) - 1
    traded = dates[~activity.is_idle]

    shows_trades_daily = year.count(dates[activity.shows_trades]) >= fewest_days
    is_coarse = year.count(dates[activity.is_unchanged & activity.shows_trades]) > _COARSE_TICK * fewest_days
    has_volume = year.count(dates[activity.volume > 0]) >= fewest_days
    last_traded = traded[np.maximum(np.searchsorted(traded, dates[rows]) - 1, 0)] if len(traded) else dates[0]
    is_brief = (dates[rows] - last_traded).astype(np.int64) <= _LONGEST_HOLIDAY
    lacks_trades = is_weekday & shows_trades_daily & is_brief & (has_volume | ~is_coarse)
    lacks_trades[lacks_trades] = ~_has_thin_volume(activity, year.last[lacks_trades])

    is_fixed_holiday &= is_weekday & (year.count(traded) >= fewest_days)

    absent = WeekdayTally.of(absent_dates(dates), dates[0], dates[-1]).within(year)
    leaves_none_out = absent.sum(axis=1, where=~weekend) <= _MOST_ABSENT * fewest_days
    is_habit = year.count(dates[rows][lacks_trades]) >= _HABIT
    pads = np.logical_or.accumulate(is_fixed_holiday | (lacks_trades & (leaves_none_out | is_habit)))
    if first_known:
        pads |= dates[rows] >= np.datetime64(first_known)
    is_padding[rows] = is_fixed_holiday | (lacks_trades & pads)
    return is_padding


def likely_padding(activity: Activity) -> BoolArray:
    """The idle rows that the whole series shows to be padding, though the rows up to each could not."""
    dates = activity.dates
    is_idle: BoolArray = activity.is_idle & (activity.returns == 0)
    if not any_of(is_idle):
        return is_idle
    fewest, most = _HOLIDAY_SHARES
    if fewest < np.count_nonzero(is_idle) / len(dates) < most:
        expected = _zeros_by_chance(activity.moves)
        if is_idle.sum() > 2 * expected + 3 * np.sqrt(expected):
            return is_idle
    rows = marked_rows(is_idle)
    days_of_week = weekdays(dates)
    counts = np.bincount(days_of_week[activity.has_traded], minlength=7)
    if least(counts[days_of_week[rows]]) > _MOST_WEEKEND_TRADING * greatest(counts):
        return np.zeros(len(dates), bool)
    whole = Lookbacks(dates[:1].repeat(len(rows)), dates[-1:].repeat(len(rows)))
    is_idle[rows] = _is_on_weekend(activity, rows, whole)
    return is_idle


def _first_weekday_recurs(traded: DateArray, first: np.datetime64) -> bool:
    """Within four weeks. No day of the week trades more than four times in them, so one that does once is not quiet."""
    day = int(first.view(np.int64))
    return not set(range(day + 7, day + FIRST_WEEKS, 7)).isdisjoint(traded.view(np.int64).tolist())


def _are_on_busy_weekdays(activity: Activity, rows: IntArray) -> bool:
    """A screen: whether each row's day of the week traded too often in the weeks before it to be quiet.

    No day of the week can trade more often than its period has weeks, which spares counting the other six.
    """
    dates = activity.dates
    if len(rows) and rows[0] == 0:
        if not _first_weekday_recurs(dates[:FIRST_WEEKS][activity.has_traded[:FIRST_WEEKS]], dates[0]):
            return False
        rows = rows[1:]
    if len(rows) == 0:
        return True
    days = dates.view(np.int64) - dates.view(np.int64)[0]
    if least(days) < 0 or greatest(days) > days[-1]:
        return False
    margin = _DAYS_BACK[-1]
    has_traded = np.zeros(margin + days[-1] + 1, bool)  # by calendar day
    has_traded[days + margin] = activity.has_traded
    earlier = has_traded[days[rows, None] + (margin - _DAYS_BACK)]  # [row, weeks back]
    weeks = np.maximum(days[rows], FIRST_WEEKS - 1) // 7 + 1
    for length in (_YEAR, _TWO_MONTHS):
        count = earlier[:, : length // 7 - 1].sum(axis=1)
        if not all_of(count > _MOST_WEEKEND_TRADING * np.minimum(weeks, length // 7)):
            return False
    return True


def _any_fixed_holiday(dates: DateArray) -> bool:
    either = np.concatenate((dates, dates + ONE_WEEK))
    return any_of(either == either.astype("M8[Y]"))


def _is_on_weekend(activity: Activity, rows: IntArray, periods: Lookbacks, chance: float | None = None) -> BoolArray:
    """Whether each row's day of the week is closed in its period."""
    counts = activity.traded_days.within(periods)
    cells = np.arange(len(rows)), weekdays(activity.dates[rows])
    may_be_quiet: BoolArray = counts[cells] <= _MOST_WEEKEND_TRADING * counts.max(axis=1)
    if not may_be_quiet.any():
        return may_be_quiet
    return _weekends(counts, periods.weeks, chance)[cells]


def _weekends(counts: IntArray, weeks: FloatArray, chance: float | None = None) -> BoolArray:
    """Whether each day of the week is closed in each period, by the counts of days that traded: [period, weekday].

    One or two quiet days are a weekend if chance does not explain them. Where a share p of all days trade, n days
    have a share of q or less with a probability below exp(-n KL(q, p)), by Chernoff's bound.
    """
    is_quiet = counts <= _MOST_WEEKEND_TRADING * np.median(counts, axis=1, keepdims=True)
    quiet_days = is_quiet.sum(axis=1)

    n = weeks * quiet_days
    p = counts.mean(axis=1) / weeks
    with np.errstate(all="ignore"):
        q = counts.sum(axis=1, where=is_quiet) / n
        divergence = np.where(q > 0, q * np.log(q / p), 0) + (1 - q) * np.log((1 - q) / (1 - p))
        bound = np.exp(-n * divergence)
    is_usual = is_quiet[:, SATURDAY:].all(axis=1)
    limit = chance or np.where(is_usual, _CHANCE_OF_USUAL_WEEKEND, _CHANCE_OF_OTHER_WEEKEND)
    is_weekend = (quiet_days <= _LONGEST_WEEKEND) & (bound < limit)
    return np.asarray(is_quiet & is_weekend[:, None])


def _is_fixed_holiday(activity: Activity) -> BoolArray:
    """25 December and 1 January, unless the series has traded on that date before."""
    dates = activity.dates
    new_years = np.arange(dates[0].astype("M8[Y]"), dates[-1].astype("M8[Y]") + 2 * ONE_YEAR).astype("M8[D]")
    is_holiday = np.zeros(len(dates), bool)
    for holidays in (new_years - ONE_WEEK, new_years):
        rows = np.minimum(np.searchsorted(dates, holidays), len(dates) - 1)
        rows = rows[dates[rows] == holidays]
        is_holiday[rows] = ~np.logical_or.accumulate(activity.has_traded[rows])
    return is_holiday


def _has_thin_volume(activity: Activity, until: DateArray) -> BoolArray:
    """Whether the volume all but vanished on one of the last days that had any, up to each of these dates."""
    has_volume = (activity.volume > 0) & ~activity.is_idle
    volumes = activity.volume[has_volume]
    if len(volumes) == 0:
        return np.zeros(len(until), bool)
    stops = np.searchsorted(activity.dates[has_volume], until, "right")
    recent = volumes[np.maximum(stops[:, None] - 1 - np.arange(_VOLUME_DAYS), 0)]  # [date, days back]
    return np.asarray((stops > 0) & (recent.min(axis=1) < _THIN_VOLUME * np.median(recent, axis=1)))


def _zeros_by_chance(moves: FloatArray) -> float:
    """How many moves a tick rounds to zero: about half as many as it rounds to one tick, up or down."""
    sizes = np.abs(moves[np.abs(moves) > 0])
    expected = 0.0
    for year in np.array_split(sizes, len(sizes) // _TICK_DAYS + 1):
        # The second smallest, since an adjustment for a dividend leaves a move that is no whole tick.
        tick = np.sort(year)[:2].max(initial=0)
        expected += np.count_nonzero(year < 1.5 * tick) / 2
    return expected
