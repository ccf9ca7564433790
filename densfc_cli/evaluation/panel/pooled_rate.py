"""The share of all symbols' forecasts that breached a VaR, with an error that allows for breaches on the same day."""

import math
from typing import NamedTuple

import numpy as np

from densfc_cli.core.arrays import FloatArray
from densfc_cli.evaluation.comparison import hac_lags, long_run_variance
from densfc_cli.evaluation.panel.date_sums import DateSums
from densfc_cli.evaluation.significance import normal_upper_tail

_Z_95 = 1.959964


class PooledRate(NamedTuple):
    rate: float
    low: float = math.nan  # the ends of the 95% interval
    high: float = math.nan
    effective_n: float = math.nan  # independent forecasts that would tell as much
    p_value: float = math.nan  # two-sided, against the rate that is due
    note: str = ""


def pooled_rate(breaches: DateSums, due_rate: float, overlap: int) -> PooledRate:
    """Wilson's (1927) test and interval for a rate r, on the effective number of forecasts n.

        t = (r - a) / sqrt(a (1 - a) / n),    n = r (1 - r) / V

    a is the rate that is due, and V the Driscoll-Kraay variance of r. A few crashes make up most of V, so t is held
    to Student's law. An outcome spans `overlap` of the dates.
    """
    rate = float(breaches.means()[0])
    dates = len(breaches.dates)
    if shortage := breaches.shortage(overlap):
        return PooledRate(rate, note=shortage.note)
    series = breaches.series()[:, 0]
    lags = hac_lags(breaches.effective_dates, overlap)
    window_share = (lags + 1) / breaches.effective_dates
    freedom = 1 / (_variance_noise(series - rate, overlap) + window_share / 1.5)
    if 0 < rate < 1:
        variance = long_run_variance(series, lags) / dates / (1 - window_share)
        design_effect = max(variance / (rate * (1 - rate) / breaches.total_count), 1.0)
    else:
        # Nothing shows how breaches fall together, so the symbols are taken to move as one.
        design_effect = overlap * float(breaches.counts @ breaches.counts) / breaches.total_count
    effective_n = breaches.total_count / design_effect

    t = (rate - due_rate) / math.sqrt(due_rate * (1 - due_rate) / effective_n)
    low, high = _wilson_interval(rate, effective_n, _t_of_normal(_Z_95, freedom))
    return PooledRate(rate, low, high, effective_n, 2 * normal_upper_tail(_normal_of_t(t, freedom)))


def _variance_noise(deviations: FloatArray, overlap: int) -> float:
    """One over the degrees of freedom of a sum of squares (Satterthwaite 1946): Σ e⁴ / (2 (Σ e²)²)."""
    squares = np.add.reduceat(deviations, np.arange(0, len(deviations), overlap)) ** 2
    return float(squares @ squares / (2 * squares.sum() ** 2)) if squares.any() else 0.0


def _wilson_interval(rate: float, n: float, critical: float) -> tuple[float, float]:
    spread = critical**2 / n
    centre = (rate + spread / 2) / (1 + spread)
    half_width = math.sqrt(spread * rate * (1 - rate) + spread**2 / 4) / (1 + spread)
    return max(centre - half_width, 0.0), min(centre + half_width, 1.0)


def _normal_of_t(t: float, freedom: float) -> float:
    """The normal score with the tail of |t| (Wallace 1959), within 0.03 at the 5% level. It spares SciPy's import."""
    return _wallace_factor(freedom) * math.sqrt(freedom * math.log1p(t * t / freedom))


def _t_of_normal(z: float, freedom: float) -> float:
    return math.sqrt(freedom * math.expm1((z / _wallace_factor(freedom)) ** 2 / freedom))


def _wallace_factor(freedom: float) -> float:
    return (8 * freedom + 1) / (8 * freedom + 3)
