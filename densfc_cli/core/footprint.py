"""The little of a series that is needed to hold it against the rest of its panel."""

from dataclasses import dataclass

import numpy as np

from densfc_cli.core.arrays import BoolArray, DateArray, FloatArray, IntArray


@dataclass(frozen=True, eq=False)
class Footprint:
    """When a symbol traded, and when it moved much."""

    first: np.datetime64
    last: np.datetime64
    last_whole: np.datetime64  # the last day that has ended
    step: int  # the median number of calendar days from one row to the next
    week: BoolArray  # whether it trades on each day of the week, from Monday
    closed: DateArray  # the days of that week in its last years on which it has no data
    move_times: IntArray  # of its large returns, in order: days since 1970, or for bars nanoseconds
    move_sizes: FloatArray  # in percent
