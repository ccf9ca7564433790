"""Whether a forecast's sign foretells the return's, and what trading on it earns. A sign of 0 makes no call."""

import math

import numpy as np

from densfc_cli.core.arrays import FloatArray
from densfc_cli.evaluation.test_result import TestResult, too_short, upper_tail


def accuracy(signs: FloatArray, observed: FloatArray) -> TestResult:
    """The share of right calls, of the days with a call and a move."""
    agreement = signs * np.sign(observed)
    if not agreement.any():
        return TestResult(note="no forecast has both a call and a move")
    return TestResult(float((agreement > 0).sum() / np.count_nonzero(agreement)))


def pesaran_timmermann(signs: FloatArray, observed: FloatArray) -> TestResult:
    """The accuracy less that of independent calls, over its standard error (Pesaran and Timmermann 1992)."""
    used = signs * observed != 0
    called_up, went_up, days = signs[used] > 0, observed[used] > 0, int(used.sum())
    if shortage := too_short(days, 1):
        return TestResult(note=f"{shortage.note} with both a call and a move")
    p, q = float(called_up.mean()), float(went_up.mean())
    variance = 4 * p * (1 - p) * q * (1 - q) * (days - 1) / days**2
    if variance == 0:
        return TestResult(note="the calls or the moves all have one sign")
    statistic = (float((called_up == went_up).mean()) - p * q - (1 - p) * (1 - q)) / math.sqrt(variance)
    return TestResult(statistic, upper_tail(statistic))


def anatolyev_gerko(signs: FloatArray, observed: FloatArray) -> TestResult:
    """The sign strategy's mean return less that of independent calls, over its error (Anatolyev and Gerko 2005).

    The statistic is theirs. It takes the variance to be constant, and is far too large if the rarer call comes on
    wild days. So the p-value uses White's standard error instead.
    """
    products = (signs - signs.mean()) * (observed - observed.mean())
    if np.ptp(signs) == 0 or np.ptp(observed) == 0 or not products.any():
        return TestResult(note="the position or the return never changes")
    excess = float(products.sum())
    statistic = excess / math.sqrt(signs.var() * observed.var() * len(signs))
    return TestResult(statistic, upper_tail(excess / math.sqrt(products @ products)))
