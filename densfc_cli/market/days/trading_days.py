"""Which daily rows are days: held to the calendar where it knows, and elsewhere to the signs of padding."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from densfc_cli.core.arrays import Array, BoolArray, DateArray, median
from densfc_cli.core.dates import ONE_DAY
from densfc_cli.core.errors import counted
from densfc_cli.core.remarks import Remarks
from densfc_cli.core.screens import all_of, any_of, has_numbers, marked_rows
from densfc_cli.io.streaming.observations import Observations
from densfc_cli.io.timestamps.clock import days_between
from densfc_cli.market.calendars.detection import FIRST_DAYS
from densfc_cli.market.calendars.frequency import DAILY, frequency_of
from densfc_cli.market.calendars.hours import Calendar
from densfc_cli.market.days.activity import Activity
from densfc_cli.market.days.padding import likely_padding, may_have_padding, padded_holidays, padded_weekends
from densfc_cli.market.ingest_state import IngestState
from densfc_cli.market.options import InputOptions
from densfc_cli.market.rows.missing_codes import is_missing_code, report_missing_codes

_STUCK_DAYS = 5  # so many holidays without a trade between them may be a stuck feed


@dataclass(frozen=True, eq=False)
class CalendarFit:
    """How a series' dates lie in a calendar."""

    is_known: BoolArray  # whether the calendar covers each date
    misfits: DateArray  # its trading days that are not among the dates, and the dates on which it is closed
    lists_holidays: bool = True

    @classmethod
    def of(cls, dates: DateArray, calendar: Calendar | None, since: np.datetime64 | None = None) -> "CalendarFit":
        """`since` is the first day that the first return covers, if that is known."""
        days = None
        if calendar is not None and _are_daily(dates):
            days = calendar.trading_days(dates[0] if since is None else since, dates[-1])
        if calendar is None or days is None:
            return cls(np.zeros(len(dates), bool), dates[:0])
        is_known = calendar.knows(dates)
        return cls(is_known, _in_only_one(dates[is_known], days), lists_holidays=calendar.name != "fx")

    def is_closed(self, dates: DateArray) -> BoolArray:
        """Whether the calendar is closed on each of the series' dates."""
        return _is_among(dates, self.misfits)


def fit_of_input(all_rows: Observations, all_dates: DateArray, dates: DateArray, options: InputOptions) -> CalendarFit:
    """Of some of an input's dates, in the calendar of --calendar or in the one that densfc's table remembers."""
    if not options.hours and not all_rows.sources[-1].about:
        return CalendarFit.of(dates, None)
    earlier = all_dates[all_dates.view(np.int64) < dates.view(np.int64)[0]]
    since = earlier[-1] + ONE_DAY if len(earlier) else dates[0]
    if options.hours:
        return CalendarFit.of(dates, options.hours, since)
    stored = IngestState.stored_in(all_rows.sources[-1], all_rows.symbol)
    is_as_stored = stored.day_count == len(all_dates) and stored.last_day == str(all_dates[-1])
    if stored.misfits is None or not is_as_stored:
        return CalendarFit.of(dates, stored.trading_calendar(), since)
    misfits = np.array(stored.misfits, "M8[D]")
    return CalendarFit(np.ones(len(dates), bool), misfits[(misfits >= since) & (misfits <= dates[-1])])


def trading_rows(
    dates: DateArray, columns: Mapping[str, Array], fit: CalendarFit, state: IngestState, remarks: Remarks
) -> BoolArray:
    """Whether each row is a day, and neither padding nor a code for no value. All that is found is reported.

    `columns` are named as in the daily table, and only `return` is needed.
    """
    is_day = np.ones(len(dates), bool)
    has_closes = "close" in columns and has_numbers(columns["close"])
    if not has_closes:
        is_day = ~is_missing_code(columns["return"])
        report_missing_codes(remarks, dates[~is_day], int((~is_day).sum()))
    if not any_of(is_day):
        return is_day
    activity = _activity_of(is_day, dates, columns)
    if len(fit.misfits) == 0 and not may_have_padding(activity):
        return is_day

    rows = marked_rows(is_day)
    is_closed = fit.is_closed(dates)
    is_padding = _padding(activity, fit.is_known[rows], is_closed[rows], state, remarks)
    is_day[rows[is_padding]] = False
    if not is_day.any():
        return is_day

    if not fit.is_known.all():
        if is_padding.any():
            activity = _activity_of(is_day, dates, columns)
        _report_likely_padding(remarks, activity.dates[likely_padding(activity) & ~fit.is_known[is_day]])
    if len(fit.misfits) == 0:
        return is_day
    _report_closed(remarks, dates[is_day & is_closed & ~np.isnan(columns["return"])], fit)
    absent = np.unique(fit.misfits[~_is_among(fit.misfits, dates[is_closed])])
    _report_missing(remarks, absent[absent < dates[is_day][-1]], fit, has_closes)
    return is_day


def unpadded_values(
    dates: DateArray, values: Array, is_volume: bool, calendar: Calendar | None, remarks: Remarks
) -> BoolArray:
    """Whether each row of a positive series is a day. On padding, it is zero or repeats the value before."""
    changes = np.where(values == 0, 0, np.diff(values, prepend=np.nan))
    columns = {"close": np.ones(len(dates)), "return": changes}
    if is_volume:
        columns["volume"] = values
    fit = CalendarFit.of(dates, calendar)
    return ~_padding(Activity.of(dates, columns), fit.is_known, fit.is_closed(dates), IngestState(), remarks)


def _is_among(dates: DateArray, others: DateArray) -> BoolArray:
    """As numbers, they are looked up in a table where dates would be sorted."""
    if len(others) == 0:
        return np.zeros(len(dates), bool)
    return np.isin(dates.view(np.int64), others.view(np.int64))


def _in_only_one(dates: DateArray, others: DateArray) -> DateArray:
    """Of two lists of distinct dates. As numbers they sort many times faster."""
    if len(dates) == len(others) and all_of(dates.view(np.int64) == others.view(np.int64)):
        return dates[:0]
    return np.setxor1d(dates.view(np.int64), others.view(np.int64), assume_unique=True).view("M8[D]")


def _are_daily(dates: DateArray) -> bool:
    gaps = days_between(dates[:FIRST_DAYS])
    return len(gaps) < 2 or frequency_of(int(median(gaps))) is DAILY


def _activity_of(is_day: BoolArray, dates: DateArray, columns: Mapping[str, Array]) -> Activity:
    if all_of(is_day):
        return Activity.of(dates, columns)
    return Activity.of(dates[is_day], {name: values[is_day] for name, values in columns.items()})


def _padding(
    activity: Activity, is_known: BoolArray, is_closed: BoolArray, state: IngestState, remarks: Remarks
) -> BoolArray:
    is_weekend = padded_weekends(activity)
    is_holiday = padded_holidays(activity, state.first_padded_holiday) & ~is_weekend & ~is_known
    if is_holiday.any():
        first = str(activity.dates[is_holiday][0])
        state.first_padded_holiday = min(first, state.first_padded_holiday or first)
    is_padding = np.where(is_known, is_closed & (activity.is_unchanged | is_weekend), is_weekend | is_holiday)
    dates = activity.dates[is_padding]
    if len(dates):
        detail = f"dropped {counted(len(dates), 'row')} of padding, with no move on a closed day, first {dates[0]}"
        remarks.add_finding("padding", dates, "dropped", detail, warns=False)

    if is_holiday.any():
        _report_long_holidays(remarks, activity, is_holiday)
    return is_padding


def _report_long_holidays(remarks: Remarks, activity: Activity, is_holiday: BoolArray) -> None:
    stretch = np.cumsum(~activity.is_idle)[is_holiday]
    stuck = activity.dates[is_holiday][np.bincount(stretch)[stretch] >= _STUCK_DAYS]
    if len(stuck):
        detail = (
            f"took {_STUCK_DAYS} or more days in a row without trades for holidays, first {stuck[0]}; "
            "a stuck feed looks the same, and --calendar tells them apart"
        )
        remarks.add_finding("long_holidays", stuck, "dropped", detail)


def _report_likely_padding(remarks: Remarks, dates: DateArray) -> None:
    if len(dates):
        detail = (
            f"{counted(len(dates), 'day')} without a move, first {dates[0]}, look like padded holidays or weekends; "
            "kept, but padding hides risk: name the market with --calendar to have it dropped"
        )
        remarks.add_finding("likely_padding", dates, "kept", detail)


def _report_closed(remarks: Remarks, dates: DateArray, fit: CalendarFit) -> None:
    """For FX that is only a note on its two holidays, when many vendors have quotes."""
    if len(dates):
        detail = (
            f"the price moves on {counted(len(dates), 'day')} on which the calendar is closed, first {dates[0]}; "
            "kept, but check the dates and the calendar"
        )
        warns = fit.lists_holidays or not np.is_busday(dates).all()
        remarks.add_finding("closed_days", dates, "kept", detail, warns=warns)


def _report_missing(remarks: Remarks, dates: DateArray, fit: CalendarFit, has_closes: bool) -> None:
    """For FX that is only a note, as with bars, since it has holidays that no calendar lists."""
    if len(dates):
        detail = (
            f"no data on {counted(len(dates), 'trading day')}, first {dates[0]}; "
            f"the next return {'spans' if has_closes else 'may span'} each, and counts as one day's"
        )
        remarks.add_finding("missing_days", dates, "kept", detail, warns=fit.lists_holidays)
