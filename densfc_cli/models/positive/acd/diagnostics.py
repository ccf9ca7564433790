"""Tests of an ACD's residuals. Each gives its statistic and p-value.

statsmodels and scipy.stats are slow to import, so they are imported by the test that needs them.
"""

import math

import numpy as np

from densfc_cli.core.arrays import FloatArray

_MOST_FOR_SHAPIRO_WILK = 5000


def evenly_spaced(values: FloatArray, most: int) -> FloatArray:
    """All the values, or so many of them from the whole span."""
    count = min(len(values), most)
    return values[np.arange(count) * len(values) // count]


def ljung_box(values: FloatArray, lags: int, fitted_terms: int = 0) -> tuple[float, float]:
    """Q = n (n + 2) Σ ρ(k)² / (n - k), against χ² with lags - fitted_terms degrees of freedom (Ljung and Box 1978)."""
    from scipy import stats
    from statsmodels.tsa.stattools import acovf, q_stat

    # statsmodels' acorr_ljungbox would compute all n autocorrelations, in a time that grows with n².
    gamma = acovf(values, fft=False, nlag=lags)
    statistics_by_lag, _ = q_stat(gamma[1:] / gamma[0], len(values))
    statistic = float(statistics_by_lag[-1])
    return statistic, float(stats.chi2.sf(statistic, lags - fitted_terms))


def kolmogorov(pit: FloatArray) -> tuple[float, float]:
    """The largest distance D of the PITs' distribution from the uniform, with √n D against Kolmogorov's law."""
    from scipy import stats

    result = stats.ks_1samp(pit, stats.uniform.cdf, method="asymp")
    return float(result.statistic), float(result.pvalue)


def shapiro_wilk(values: FloatArray) -> tuple[float, float]:
    """Shapiro and Wilk's W against the normal law, of at most 5,000 values, beyond which its p-value fails."""
    from scipy import stats

    sample = evenly_spaced(values, _MOST_FOR_SHAPIRO_WILK)
    if not np.ptp(sample) > 0:
        return math.nan, math.nan
    result = stats.shapiro((sample - sample.mean()) / sample.std())
    return float(result.statistic), float(result.pvalue)


def excess_dispersion(residuals: FloatArray) -> tuple[float, float]:
    """√n (variance / mean² - 1) / 2, which is standard normal if the errors are exponential.

    Engle and Russell (1998) divide by √8, which holds where the errors' mean is known. Fitting it leaves √4.
    """
    statistic = math.sqrt(len(residuals)) * float(residuals.var() / residuals.mean() ** 2 - 1) / 2
    return statistic, math.erfc(abs(statistic) / math.sqrt(2))
