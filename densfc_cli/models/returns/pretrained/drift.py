"""A mean return that is beyond doubt, as that of a fund of Treasury bills. The networks forecast what is left.

For most assets it is zero on every day: their mean is too small to measure, and the networks supply a usual one.
"""

from dataclasses import replace

import numpy as np

from densfc_cli.core.arrays import FloatArray
from densfc_cli.core.kernels import kernel
from densfc_cli.models.returns.pretrained.averages import day_before
from densfc_cli.models.returns.pretrained.days import Days

_HALF_LIVES = (400, 40)  # days: a lasting mean, and then a recent change of it
_LEAST_T = 4.0
_DOUBT_DAYS = 15  # the least t is twice as large after so few days


def without_drift(days: Days) -> tuple[Days, FloatArray]:
    """The days less the drift that was known before each, and the drift that is known after each.

    drift = mean · (1 - (least t / t)²) where the mean's t statistic exceeds the least, and else zero.
    """
    drift = np.zeros(len(days))
    for half_life in _HALF_LIVES:
        _add_clear_change(days.returns, np.log(2) / half_life, drift)
    if not drift.any():
        return days, drift
    known_before = day_before(drift)
    return replace(days, returns=days.returns - known_before, overnight=days.overnight - known_before), drift


@kernel
def _add_clear_change(returns: FloatArray, rate: float, drift: FloatArray) -> None:
    """Move each day's drift towards the mean with the weights exp(-rate · age), as far as that is beyond doubt."""
    decay = np.exp(-rate)
    total = 0.0
    total_square = 0.0
    weight = 0.0
    faded = 1.0  # decay^days
    for day in range(len(returns)):
        total = decay * total + returns[day]
        total_square = decay * total_square + returns[day] ** 2
        weight = decay * weight + 1.0
        faded *= decay
        mean = total / weight
        variance = max(total_square / weight - mean**2, 0.0)
        effective_days = 2 / rate * (1 - faded) / (1 + faded)  # (Σ weight)² / Σ weight²
        least_t = _LEAST_T * (1 + _DOUBT_DAYS / (day + 1))
        doubt = least_t**2 * variance / effective_days
        change = mean - drift[day]
        if change**2 > doubt and day >= _DOUBT_DAYS:
            drift[day] += (change**2 - doubt) / change
