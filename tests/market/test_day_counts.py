"""The quick counts and medians of daily rows, against their plain definitions."""

import numpy as np
import pytest

from densfc_cli.core.arrays import median
from densfc_cli.core.dates import ONE_DAY, weekdays
from densfc_cli.io.timestamps.clock import absent_dates
from densfc_cli.market.days.lookbacks import Lookbacks, WeekdayTally
from densfc_cli.market.series import still_days


def some_dates(first):
    """Seven in ten of 200 days."""
    days = np.datetime64(first) + np.arange(200) * ONE_DAY
    return days[np.random.default_rng(1).random(200) < 0.7]


@pytest.mark.parametrize("first", ["1969-11-03", "2024-01-06", "2024-01-07", "2024-01-08"])
def test_a_tally_counts_each_weekday_of_each_period(first):
    dates = some_dates(first)
    counted = dates[1::2]
    periods = Lookbacks.of(dates, np.arange(len(dates)), 56)
    expected = [
        np.bincount([date.weekday() for date in counted[(counted >= start) & (counted <= end)].tolist()], minlength=7)
        for start, end in zip(periods.first, periods.last, strict=True)
    ]
    np.testing.assert_array_equal(WeekdayTally.of(counted, dates[0], dates[-1]).within(periods), expected)


def test_weekdays_and_absent_dates_hold_before_1970():
    dates = some_dates("1969-11-03")
    assert weekdays(dates).tolist() == [date.weekday() for date in dates.tolist()]
    np.testing.assert_array_equal(absent_dates(dates), np.setdiff1d(np.arange(dates[0], dates[-1]), dates))


@pytest.mark.parametrize("length", [1, 2, 7, 100])
def test_the_median_is_numpys_to_the_bit(length):
    values = np.random.default_rng(length).normal(size=length)
    assert median(values) == np.median(values)


def test_still_days_are_those_within_a_hundredth_of_the_median_before():
    rng = np.random.default_rng(2)
    rv = rng.lognormal(0, 3, 500)
    rv[rng.random(500) < 0.1] = np.nan
    rv[0] = 0
    padded = np.append(np.zeros(20), np.nan_to_num(rv))
    expected = [rv[day] <= 0.01 * np.median(padded[day : day + 20]) for day in range(500)]
    assert 10 < sum(expected) < 100
    assert still_days(rv).tolist() == expected
