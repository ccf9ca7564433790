"""Arithmetic on dates, which needs no calendar."""

import numpy as np

from densfc_cli.core.arrays import Array, IntArray

_WEEKDAY_OF_EPOCH = 3  # 1 January 1970 was a Thursday


def weekdays(dates: Array) -> IntArray:
    """0 for Monday to 6 for Sunday."""
    days = dates.astype(np.int64) + _WEEKDAY_OF_EPOCH
    return np.asarray(days - days // 7 * 7)
