"""Estimates of a day's variance from its open, high, low and close, in percent squared.

With all in percent, u = 100 ln(high/open), d = 100 ln(low/open) and c = 100 ln(close/open). Each estimate is unbiased
for a Brownian motion that is watched without a break, and low where trades are few. Only Yang and Zhang's includes
the night. Each is NaN where a price that it needs is.
"""

from collections.abc import Callable

import numpy as np

from densfc_cli.core.arrays import FloatArray
from densfc_cli.core.tables import Table

# Yang and Zhang's k = 0.34 / (1.34 + (n + 1)/(n - 1)) for n days. The fraction is the price of estimating the mean
# returns from those days. A day's term takes the means as zero, which leaves the limit of k for a large n.
YANG_ZHANG_K = 0.34 / (1.34 + 1)


def parkinson(daily: Table) -> FloatArray:
    """(u - d)² / (4 ln 2) (Parkinson 1980). It needs no open."""
    return np.asarray(_log_ratio(daily, "high", "low") ** 2 / (4 * np.log(2)))


def garman_klass(daily: Table) -> FloatArray:
    """(u - d)²/2 - (2 ln 2 - 1) c², the practical form of Garman and Klass (1980)."""
    c = _log_ratio(daily, "close", "open")
    return np.asarray(_log_ratio(daily, "high", "low") ** 2 / 2 - (2 * np.log(2) - 1) * c**2)


def rogers_satchell(daily: Table) -> FloatArray:
    """u (u - c) + d (d - c), whatever the drift (Rogers and Satchell 1991). It is 0 on a day from low to high."""
    u = _log_ratio(daily, "high", "open")
    d = _log_ratio(daily, "low", "open")
    c = _log_ratio(daily, "close", "open")
    return np.asarray(u * (u - c) + d * (d - c))


def yang_zhang(daily: Table) -> FloatArray:
    """overnight² + k c² + (1 - k) rogers_satchell: one day's term of Yang and Zhang (2000)."""
    c = _log_ratio(daily, "close", "open")
    return np.asarray(daily["overnight"] ** 2 + YANG_ZHANG_K * c**2 + (1 - YANG_ZHANG_K) * rogers_satchell(daily))


RANGE_MEASURES: dict[str, Callable[[Table], FloatArray]] = {
    "parkinson": parkinson,
    "garman_klass": garman_klass,
    "rogers_satchell": rogers_satchell,
    "yang_zhang": yang_zhang,
}
# It forecasts as well as the others, is never zero on a day with a range, and needs no open, which many files lack.
DEFAULT_RANGE_MEASURE = "parkinson"


def _log_ratio(daily: Table, numerator: str, denominator: str) -> FloatArray:
    """Of two columns of prices, in percent."""
    unknown = np.full(len(daily), np.nan)
    return np.asarray(100 * np.log(daily.columns.get(numerator, unknown) / daily.columns.get(denominator, unknown)))
