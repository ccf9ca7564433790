"""A mean return that is beyond doubt, as that of a fund of Treasury bills. The networks forecast what is left.

For most assets it is zero on every day: their mean is too small to measure, and the networks supply a usual one.
"""

from dataclasses import replace

import numpy as np

from densfc_cli.core.arrays import FloatArray
from densfc_cli.models.returns.pretrained.averages import averages, day_before
from densfc_cli.models.returns.pretrained.days import Days

_HALF_LIVES = (400, 40)  # days: a lasting mean, and then a recent change of it
_LEAST_T = 4.0
_DOUBT_DAYS = 15  # the least t is twice as large after so few days


def without_drift(days: Days) -> tuple[Days, FloatArray]:
    """The days less the drift that was known before each, and the drift that is known after each.

    drift = mean · (1 - (least t / t)²) where the mean's t statistic exceeds the least, and else zero.
    """
    count = np.arange(1, len(days) + 1)
    least_t = _LEAST_T * (1 + _DOUBT_DAYS / count)
    drift = np.zeros(len(days))
    means = averages(days.returns, _HALF_LIVES)
    mean_squares = averages(days.returns**2, _HALF_LIVES)
    for half_life, mean, mean_square in zip(_HALF_LIVES, means, mean_squares, strict=True):
        rate = np.log(2) / half_life
        effective_days = 2 / rate * np.tanh(rate * count / 2)  # (Σ weight)² / Σ weight²
        doubt = least_t**2 * np.maximum(mean_square - mean**2, 0) / effective_days
        change = mean - drift
        is_clear = (change**2 > doubt) & (count > _DOUBT_DAYS)
        drift[is_clear] += (change[is_clear] ** 2 - doubt[is_clear]) / change[is_clear]
    known_before = day_before(drift)
    return replace(days, returns=days.returns - known_before, overnight=days.overnight - known_before), drift
