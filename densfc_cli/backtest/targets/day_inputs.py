"""What `log-har` reads besides a positive series itself: the kinds of the coming days, and the returns."""

import numpy as np

from densfc_cli.backtest.targets.coming_days import coming_days, half_days
from densfc_cli.core.arrays import Array, BoolArray, DateArray, IntArray
from densfc_cli.core.dates import ONE_DAY
from densfc_cli.market.days.realized import MEASURES
from densfc_cli.market.series import Series
from densfc_cli.models.positive.har import day_kinds
from densfc_cli.models.positive.har.anniversaries import FRIDAY, WEDNESDAY, Days
from densfc_cli.models.positive.har.day_kinds import Nature

_NATURES = {
    "volume": Nature.VOLUME,
    "trades": Nature.VOLUME,
    "mean-duration": Nature.DURATION,
    "mean_duration": Nature.DURATION,
} | dict.fromkeys(("rv", *MEASURES), Nature.VARIANCE)
_WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_WEEK = 5  # steps


def day_inputs(series: Series, dates: DateArray, horizon: int, is_daily: bool) -> dict[str, Array]:
    """For `History.inputs`. Steps that are longer than days have no kinds."""
    assert series.target is not None
    if is_daily:
        ahead, follows_holiday = coming_days(dates, series.calendar, horizon + 1)
        kinds = _kinds(series, ahead, follows_holiday)
        days_ahead = (ahead[:, :-1] - dates[:, None]).astype(np.int64)
    else:
        kinds = np.zeros((len(dates), horizon + 1), np.int64)
        days_ahead = np.full(kinds.shape, np.iinfo(np.int32).max)
    return {
        day_kinds.DAYS_AHEAD: days_ahead,
        day_kinds.KINDS_AHEAD: kinds,
        day_kinds.NATURE: np.full(len(dates), _NATURES.get(series.target.kind.lower(), Nature.UNKNOWN)),
        day_kinds.RETURN: np.asarray(series.daily["return"][np.searchsorted(series.daily["date"], dates)], float),
    }


def expected_after_last(dates: DateArray, inputs: dict[str, Array]) -> DateArray:
    """The days that the last origin's forecasts are of."""
    return np.asarray(dates[-1] + inputs[day_kinds.DAYS_AHEAD][-1, 1:] * ONE_DAY)


def _kinds(series: Series, ahead: DateArray, follows_holiday: BoolArray) -> IntArray:
    """[origin, steps ahead], for all but the last of these steps."""
    dates = ahead[:, :-1]
    following = ahead[:, 1:]
    # Each origin's row goes on from the dates that came before it.
    past = np.concatenate((ahead[0, 0] - np.arange(_WEEK + 1, 0, -1) * ONE_DAY, ahead[:, 0]))
    recent = np.lib.stride_tricks.sliding_window_view(past[:-1], _WEEK + 1)
    path = np.hstack((recent, ahead))

    def has_event(events: DateArray, steps_ago: int) -> BoolArray:
        """One on a day without trading counts for the next."""
        counts = np.diff(np.searchsorted(events, path, side="right"), axis=1)
        return np.asarray(counts[:, _WEEK - steps_ago :][:, : dates.shape[1]] > 0)

    calendar = Days(np.arange(past[0], ahead.max() + ONE_DAY))
    places = (dates - past[0]).astype(np.int64)
    previous = path[:, _WEEK:-2]
    is_half_day = np.isin(calendar.dates, half_days(series.calendar, past[0], ahead.max()))
    kinds = {name: is_kind[places] for name, is_kind in _kinds_by_date(calendar, is_half_day).items()}

    month = calendar.month[places]
    is_month_end = following.astype("M8[M]") != dates.astype("M8[M]")
    # An expiry on a holiday moves to the day before.
    third_fridays = calendar.dates[(calendar.weekday == FRIDAY) & ((calendar.day - 1) // 7 == 2)]
    is_expiry = np.searchsorted(third_fridays, following) > np.searchsorted(third_fridays, dates)
    reports = series.events.reports
    kinds |= {
        "third_friday": is_expiry,
        "quarterly_expiry": is_expiry & (month % 3 == 0),
        "month_start": previous.astype("M8[M]") != dates.astype("M8[M]"),
        "month_end": is_month_end & (month != 12),
        "quarter_end": is_month_end & (month % 3 == 0) & (month != 12),
        "index_review": is_month_end & (month % 3 == 2),
        "before_holiday": follows_holiday[:, 1:] & ~kinds["half_day"],
        "after_holiday": follows_holiday[:, :-1],
        "before_report": has_event(reports, -1),
        "report": has_event(reports, 0),
        "after_report": has_event(reports, 1),
        "second_after_report": has_event(reports, 2),
        "week_after_report": np.any([has_event(reports, ago) for ago in range(3, _WEEK + 1)], axis=0),
        "event": has_event(series.events.others, 0),
        "after_event": has_event(series.events.others, 1),
    }
    return day_kinds.packed(kinds)


def _kinds_by_date(days: Days, is_half_day: BoolArray) -> dict[str, BoolArray]:
    """A half day that the calendar names is of none of the kinds that stand in for one."""
    is_us_half_day = days.is_weekday_from(FRIDAY, 1123) | ((days.month_day == 703) & ~days.is_us_holiday)
    return {name: days.weekday == weekday for weekday, name in enumerate(_WEEKDAYS) if weekday != WEDNESDAY} | {
        "first_friday": (days.weekday == FRIDAY) & (days.day <= 7),
        "half_day": is_half_day,
        "us_holiday": days.is_us_holiday,
        "us_half_day": is_us_half_day & ~is_half_day,
        "before_christmas": days.between(1222, 1223),
        "christmas_eve": days.between(1224, 1225) & ~is_half_day,
        "after_christmas": days.between(1226, 1230),
        "new_years_eve": ((days.month_day == 1231) | (days.month_day == 101)) & ~is_half_day,
        "new_year": days.between(102, 103),
    }
