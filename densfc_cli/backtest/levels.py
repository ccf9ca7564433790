"""A positive series as the driver sees it: its values, what a step is, and which dates come next."""

import numpy as np

from densfc_cli.core.arrays import DateArray
from densfc_cli.core.errors import InputError
from densfc_cli.core.tables import Table
from densfc_cli.market.calendars.frequency import DAILY, Frequency, frequency_of
from densfc_cli.market.series import Series

_FIRST_STEPS = 20  # no window is shorter, so later rows cannot change what a step is


def dated_target(series: Series) -> Table:
    """The target, which must have one value a day at most: a forecast's key holds dates."""
    assert series.target is not None
    if "timestamp" in series.target.columns:
        raise InputError(
            f"{series.name} has several values of {series.target.kind} a day, and `forecast` takes one at most.\n"
            "Pass --target volume, rv, trades or mean-duration for a daily series, or run `densfc fit-acd --horizon K`."
        )
    return series.target


def step_of(dates: DateArray) -> Frequency:
    gaps = np.diff(dates[:_FIRST_STEPS]).astype(np.int64)
    return frequency_of(int(np.median(gaps))) if len(gaps) else DAILY


def usual_model(series: Series) -> str:
    """The model to use when none is named, with a note that says so."""
    step = step_of(dated_target(series)["date"])
    name = "average" if step.months else "log-acd:dist=lognormal"
    series.remarks.notes.append(f"no -m was given, so the model is {name}, the default for one value a {step.noun}")
    return name


def dates_after(series: Series, dates: DateArray, count: int) -> DateArray:
    """A guess at the dates of the next steps."""
    step = step_of(dates)
    following = series.calendar.next_day if series.calendar and step == DAILY else step.after
    for _ in range(count):
        dates = np.append(dates, following(dates))
    return dates[-count:]
