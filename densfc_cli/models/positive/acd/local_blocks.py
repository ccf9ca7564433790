"""The two choices of a local block bootstrap (Forstinger 2018, section 6.4.3): how long a block is, and how near.

A block may only stand in for one that is near it in time. Those near the future are the window's most recent.
"""

import math

import numpy as np

from densfc_cli.core.arrays import FloatArray
from densfc_cli.smoothing.lag_window import autocovariances

FEWEST_RECENT = 50
_FEWEST_QUIET_LAGS = 5
_EVIDENCE = 2.0  # in standard errors: of an autocorrelation, and of the gain from fewer residuals


def mean_block_length(values: FloatArray) -> float:
    """The stationary bootstrap's best mean length (Politis and White 2004; Patton, Politis and White 2009):

        b = (G² / g² n)^(1/3),  g = Σ λ(k / M) γ(k),  G = Σ λ(k / M) |k| γ(k),  |k| ≤ M

    λ(u) = min(1, 2 (1 - |u|)) is the flat-top window, and M twice the first lag of a run of autocorrelations that
    all lie within 2 √(log10 n / n). b is kept between 1 and min(3 √n, n / 3).
    """
    n = len(values)
    gamma = autocovariances(values)
    if not gamma[0] > 0:
        return 1.0
    run_length = max(_FEWEST_QUIET_LAGS, int(math.log10(n)))
    most_lags = min(math.ceil(math.sqrt(n)) + run_length, n - 1)
    is_quiet = np.abs(gamma[: most_lags + 1]) < _EVIDENCE * math.sqrt(math.log10(n) / n) * gamma[0]
    starts_of_runs = np.flatnonzero(np.convolve(is_quiet, np.ones(run_length), "valid") == run_length)
    width = min(2 * int(starts_of_runs[0]), most_lags) if len(starts_of_runs) else most_lags

    lags = np.arange(1, width + 1)
    weighted = np.minimum(1, 2 * (1 - lags / width)) * gamma[lags]
    long_run_variance = gamma[0] + 2 * weighted.sum()
    length = (n * (2 * lags @ weighted) ** 2 / max(long_run_variance**2, 1e-300)) ** (1 / 3)
    return float(np.clip(length, 1, min(3 * math.sqrt(n), n / 3)))


def recent_count(values: FloatArray) -> int:
    """How many of the last values to draw from: 50, 100, 200, ... or all. Forstinger leaves this rule open.

    Each count m is scored by how well the mean square v of the m values before it foretells each squared deviation
    d², with the loss ln v + d² / v. The best count is taken if it beats all values by two standard errors.
    """
    n = len(values)
    squares = (values - values.mean()) ** 2
    if n <= 2 * FEWEST_RECENT or not squares.any():
        return n
    running_total = np.append(0.0, np.cumsum(squares))
    scored = np.arange(FEWEST_RECENT, n)

    def losses(count: int) -> FloatArray:
        start = np.maximum(scored - count, 0)
        variance = np.maximum((running_total[scored] - running_total[start]) / (scored - start), 1e-12 * squares.mean())
        return np.asarray(np.log(variance) + squares[scored] / variance)

    counts = FEWEST_RECENT * 2 ** np.arange(int(math.log2(n / FEWEST_RECENT)))
    gains = losses(n) - np.array([losses(int(count)) for count in counts])
    best = np.argmax(gains.mean(axis=1))
    is_clear = gains[best].mean() > _EVIDENCE * gains[best].std() / math.sqrt(len(scored))
    return int(counts[best]) if is_clear else n
