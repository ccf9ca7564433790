"""Arithmetic on dates, which needs no calendar."""

import numpy as np

from densfc_cli.core.arrays import Array, IntArray

# NumPy deprecates a plain integer beside a date. Months and years go with dates of those units only.
ONE_DAY = np.timedelta64(1, "D")
ONE_WEEK = np.timedelta64(7, "D")
ONE_MONTH = np.timedelta64(1, "M")
ONE_YEAR = np.timedelta64(1, "Y")

_WEEKDAY_OF_EPOCH = 3  # 1 January 1970 was a Thursday


def weekdays(dates: Array) -> IntArray:
    """0 for Monday to 6 for Sunday."""
    days = dates.astype(np.int64) + _WEEKDAY_OF_EPOCH
    return np.asarray(days - days // 7 * 7)
