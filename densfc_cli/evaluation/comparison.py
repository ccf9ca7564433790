"""Tests of equal predictive ability."""

import math

import numpy as np

from densfc_cli.core.arrays import FloatArray
from densfc_cli.evaluation.significance import MISSING_SCORE, TestResult, normal_upper_tail, too_short

_ROUNDING = 1e-10  # a difference that varies by less, as a share of the mean absolute loss, is constant


def gneiting_ranjan(
    loss: FloatArray, baseline_loss: FloatArray, horizon: int = 1, effective_days: int | None = None
) -> TestResult:
    """Test that two losses have the same mean (Diebold and Mariano 1995; Gneiting and Ranjan 2011).

        t = mean(d) / sqrt(long-run variance of d / n),    d = loss - baseline_loss

    Negative favours `loss`. The p-value is two-sided. Where the days differ in weight, `effective_days` takes the
    place of their number in the rules for small samples.
    """
    difference = loss - baseline_loss
    days = effective_days or len(difference)
    if np.isnan(difference).any():
        return TestResult(note=MISSING_SCORE)
    if shortage := too_short(days, horizon):
        return shortage
    lags = hac_lags(days, horizon)
    variance = long_run_variance(difference, lags)
    if variance <= (_ROUNDING * np.abs(baseline_loss).mean()) ** 2:
        are_equal = np.allclose(loss, baseline_loss)
        return TestResult(note="the scores do not differ" if are_equal else "the difference is constant")
    statistic = float(difference.mean()) / math.sqrt(variance / len(difference))
    if horizon == 1:
        return TestResult(statistic, 2 * normal_upper_tail(abs(statistic)))
    return TestResult(statistic, _wide_window_p_value(statistic, (lags + 1) / days))


def hac_lags(days: int, horizon: int = 1) -> int:
    """Newey and West's (1994) rule of thumb, and at least thrice the overlap, which the window weighs down."""
    return max(int(4 * (days / 100) ** (2 / 9)), 3 * (horizon - 1))


def long_run_variance(values: FloatArray, lags: int) -> float:
    """γ[0] + 2 Σ (1 - j / (lags + 1)) γ[j]: the autocovariances under a Bartlett window (Newey and West 1987)."""
    centred = values - values.mean()
    weighted = (2 * (1 - lag / (lags + 1)) * (centred[lag:] @ centred[:-lag]) for lag in range(1, lags + 1))
    return float(centred @ centred + sum(weighted)) / len(values)


def _wide_window_p_value(statistic: float, share: float) -> float:
    """A Bartlett window over this share of the record gives a variance too small by that share, and a noisy one.

    Its degrees of freedom are 1.5 / share. By the normal law, 100 sums of 5 days reject in 12% of samples at 5%.
    """
    from scipy.special import stdtr

    return float(2 * stdtr(1.5 / share, -abs(statistic) * math.sqrt(1 - share)))
