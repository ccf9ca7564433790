"""Tests of equal predictive ability."""

import math

import numpy as np

from densfc_cli.core.arrays import FloatArray
from densfc_cli.evaluation.test_result import MISSING, TestResult, too_short, upper_tail


def hac_lags(count: int, horizon: int = 1) -> int:
    """Newey and West's rule of thumb, and at least thrice the outcomes' overlap, which the window weighs down."""
    return max(int(4 * (count / 100) ** (2 / 9)), 3 * (horizon - 1))


def long_run_variance(values: FloatArray, lags: int) -> float:
    """Autocovariances under a Bartlett window (Newey and West 1987)."""
    centred = values - values.mean()
    weighted = (2 * (1 - lag / (lags + 1)) * (centred[lag:] @ centred[:-lag]) for lag in range(1, lags + 1))
    return float(centred @ centred + sum(weighted)) / len(values)


def gneiting_ranjan(loss: FloatArray, baseline_loss: FloatArray, horizon: int = 1) -> TestResult:
    """The mean difference over its HAC standard error, with a two-sided p-value. Negative favours `loss`."""
    difference = loss - baseline_loss
    if np.isnan(difference).any():
        return TestResult(note=MISSING)
    if shortage := too_short(len(difference), horizon):
        return shortage
    lags = hac_lags(len(difference), horizon)
    variance = long_run_variance(difference, lags)
    if variance <= (1e-10 * np.abs(baseline_loss).mean()) ** 2:
        return TestResult(
            note="the scores do not differ" if np.allclose(loss, baseline_loss) else "the difference is constant"
        )
    statistic = float(difference.mean()) / math.sqrt(variance / len(difference))
    if horizon == 1:
        return TestResult(statistic, 2 * upper_tail(abs(statistic)))
    return TestResult(statistic, _wide_window_p(statistic, (lags + 1) / len(difference)))


def _wide_window_p(statistic: float, share: float) -> float:
    """A Bartlett window over this share of the record gives a variance too small by that share, and a noisy one.

    Its degrees of freedom are 1.5 / share. By the normal law, 100 sums of 5 days reject in 12% of samples at 5%.
    """
    from scipy.special import stdtr

    return float(2 * stdtr(1.5 / share, -abs(statistic) * math.sqrt(1 - share)))
