"""The kinds of day that are known in advance, each with the prior of its effect on the logarithm."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from densfc_cli.core.arrays import BoolArray, FloatArray, IntArray

# The names of the model's arrays in `History.inputs`. The first two are [origin, steps ahead], from 0 for the origin
# itself, and hold what was expected at that origin: the dates that then came may differ.
DAYS_AHEAD = "days_ahead"  # calendar days from the origin
KINDS_AHEAD = "kinds_ahead"  # a bit for each of `KINDS`
NATURE = "nature"  # the same `Nature` on every day
RETURN = "return"


class Nature(IntEnum):
    """What a series measures, which decides its priors."""

    UNKNOWN = 0
    VOLUME = 1  # or a number of trades
    VARIANCE = 2
    DURATION = 3  # which falls as volume rises

    @property
    def of_own_past(self) -> "Nature":
        """Whose priors to take for the weights of the series' own past, which have one sign whatever it measures."""
        return self if self is Nature.VARIANCE else Nature.VOLUME


@dataclass(frozen=True)
class Prior:
    """Normal, with a mean for a volume and one for a variance."""

    volume: float
    variance: float
    sd: float

    def mean(self, nature: Nature) -> float:
        means = {Nature.VOLUME: self.volume, Nature.VARIANCE: self.variance, Nature.DURATION: -self.volume}
        return means.get(nature, 0.0)


# In standard deviations of a day's noise. Wednesday is the base of the weekdays.
KINDS = {
    "monday": Prior(-0.25, -0.1, 2.0),
    "tuesday": Prior(0.0, -0.05, 2.0),
    "thursday": Prior(0.0, 0.1, 2.0),
    "friday": Prior(-0.15, 0.0, 2.0),
    "saturday": Prior(0.0, 0.0, 3.0),
    "sunday": Prior(0.0, 0.0, 3.0),
    "first_friday": Prior(0.15, 0.15, 0.2),
    "third_friday": Prior(0.4, -0.1, 0.45),
    "quarterly_expiry": Prior(1.0, -0.1, 0.9),
    "month_start": Prior(0.25, 0.25, 0.2),
    "month_end": Prior(0.4, 0.2, 0.3),
    "quarter_end": Prior(0.1, -0.05, 0.25),
    "index_review": Prior(0.15, 0.0, 0.35),
    "before_holiday": Prior(-0.4, -0.3, 0.3),
    "after_holiday": Prior(0.0, 0.1, 0.3),
    "half_day": Prior(-2.8, -1.6, 1.2),
    "us_holiday": Prior(-1.6, -1.0, 1.0),
    "us_half_day": Prior(-1.4, -0.5, 1.3),
    "before_christmas": Prior(-0.8, -0.8, 0.5),
    "christmas_eve": Prior(-3.0, -1.7, 1.3),
    "after_christmas": Prior(-1.5, -1.1, 0.7),
    "new_years_eve": Prior(-1.2, -0.9, 1.0),
    "new_year": Prior(-0.2, 0.0, 0.4),
    "before_report": Prior(0.45, 0.3, 0.4),
    "report": Prior(1.8, 1.5, 1.2),
    "after_report": Prior(1.7, 1.3, 1.2),
    "second_after_report": Prior(0.85, 0.4, 0.5),
    "week_after_report": Prior(0.3, 0.1, 0.3),
    "event": Prior(0.3, 0.5, 1.5),
    "after_event": Prior(0.1, 0.1, 0.8),
}


def packed(kinds: dict[str, BoolArray]) -> IntArray:
    """One number for each day."""
    return np.asarray(sum(kinds[name].astype(np.int64) << bit for bit, name in enumerate(KINDS)))


def dummies(bits: IntArray) -> FloatArray:
    """[day, kind]."""
    return ((bits[:, None] >> np.arange(len(KINDS))) & 1).astype(float)


def is_any_of(bits: IntArray, *names: str) -> BoolArray:
    mask = sum(1 << list(KINDS).index(name) for name in names)
    return np.asarray(bits & mask != 0)
