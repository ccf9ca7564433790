"""Whether a forecast's sign foretells the return's, and what trading on it earns. A sign of 0 makes no call.

Both tests are one-sided and normal under the null of independent calls. A positive statistic means skill.
"""

import math

import numpy as np

from densfc_cli.core.arrays import FloatArray
from densfc_cli.evaluation.significance import TestResult, normal_upper_tail, too_short


def directional_accuracy(signs: FloatArray, observed: FloatArray) -> TestResult:
    """The share of right calls, of the days with a call and a move."""
    agreement = signs * np.sign(observed)
    if not agreement.any():
        return TestResult(note="no forecast has both a call and a move")
    return TestResult(float((agreement > 0).sum() / np.count_nonzero(agreement)))


def pesaran_timmermann(signs: FloatArray, observed: FloatArray) -> TestResult:
    """The accuracy A less that of independent calls, over its standard error (Pesaran and Timmermann 1992).

        PT = (A - p q - (1 - p)(1 - q)) / sqrt(4 p (1 - p) q (1 - q) (n - 1) / n²)

    Of the n days with a call and a move, p is the share of calls up and q the share of moves up.
    """
    is_counted = signs * observed != 0
    days = int(is_counted.sum())
    if shortage := too_short(days, horizon=1):
        return TestResult(note=f"{shortage.note} with both a call and a move")
    called_up = signs[is_counted] > 0
    went_up = observed[is_counted] > 0
    p = float(called_up.mean())
    q = float(went_up.mean())
    variance = 4 * p * (1 - p) * q * (1 - q) * (days - 1) / days**2
    if variance == 0:
        return TestResult(note="the calls or the moves all have one sign")
    accuracy = float((called_up == went_up).mean())
    statistic = (accuracy - p * q - (1 - p) * (1 - q)) / math.sqrt(variance)
    return TestResult(statistic, normal_upper_tail(statistic))


def anatolyev_gerko(signs: FloatArray, observed: FloatArray) -> TestResult:
    """The sign strategy's mean return less that of independent calls, over its error (Anatolyev and Gerko 2005).

        EP = Σ d[t] / sqrt(n var(s) var(y)),    d[t] = (s[t] - mean s)(y[t] - mean y)

    EP takes the variance to be constant, and is far too large if the rarer call comes on volatile days. So the
    p-value is that of Σ d / sqrt(Σ d²), which has White's (1980) standard error.
    """
    products = (signs - signs.mean()) * (observed - observed.mean())
    if np.ptp(signs) == 0 or np.ptp(observed) == 0 or not products.any():
        return TestResult(note="the position or the return never changes")
    excess_profit = float(products.sum())
    statistic = excess_profit / math.sqrt(signs.var() * observed.var() * len(signs))
    robust_statistic = excess_profit / math.sqrt(products @ products)
    return TestResult(statistic, normal_upper_tail(robust_statistic))
