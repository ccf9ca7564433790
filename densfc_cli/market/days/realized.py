"""Realized measures besides the variance, from each day's returns r[1..n]. The first includes the overnight gap.

Returns are in percent, so the measures are in percent squared, and the quarticity in percent to the fourth.
"""

from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np

from densfc_cli.core.arrays import FloatArray, Windows, run_edges
from densfc_cli.core.tables import Table
from densfc_cli.market.days.range_variances import RANGE_MEASURES

_PARZEN_BANDWIDTH = 3.5134  # the constant c* of the optimal bandwidth for Parzen's kernel


def _earlier(values: FloatArray, days: Windows, lag: int) -> FloatArray:
    """The value `lag` bars before each, and zero where that lies in another day."""
    shifted = np.roll(values, lag)
    first_bars = Windows(days.start, np.minimum(days.start + lag, days.stop))
    shifted[first_bars.positions()] = 0.0
    return shifted


def bipower(returns: FloatArray, days: Windows) -> FloatArray:
    """π/2 Σ |r[i]| |r[i-1]| (Barndorff-Nielsen and Shephard 2004)."""
    total = np.pi / 2 * days.total(np.abs(returns * _earlier(returns, days, 1)))
    return np.where(days.lengths >= 2, total, np.nan)


def medrv(returns: FloatArray, days: Windows) -> FloatArray:
    """π/(6 - 4√3 + π) · n/(n - 2) · Σ median(|r[i-2]|, |r[i-1]|, |r[i]|)² (Andersen, Dobrev and Schaumburg 2012)."""
    n = days.lengths
    squares = returns**2
    lag_1 = _earlier(squares, days, 1)
    lag_2 = _earlier(squares, days, 2)
    has_two_before = _earlier(np.ones_like(squares), days, 2)
    # Clipping one of three numbers to the range of the others gives their median.
    medians = np.clip(lag_2, np.minimum(squares, lag_1), np.maximum(squares, lag_1)) * has_two_before
    scale = np.pi / (6 - 4 * np.sqrt(3) + np.pi)
    return np.asarray(scale * n / np.where(n > 2, n - 2, np.nan) * days.total(medians))


def semivariance_down(returns: FloatArray, days: Windows) -> FloatArray:
    """Σ r[i]² over the falls (Barndorff-Nielsen, Kinnebrock and Shephard 2010)."""
    return days.total(np.minimum(returns, 0) ** 2)


def semivariance_up(returns: FloatArray, days: Windows) -> FloatArray:
    """Σ r[i]² over the rises (Barndorff-Nielsen, Kinnebrock and Shephard 2010)."""
    return days.total(np.maximum(returns, 0) ** 2)


def quarticity(returns: FloatArray, days: Windows) -> FloatArray:
    """n/3 Σ r[i]⁴ (Barndorff-Nielsen and Shephard 2002)."""
    return np.asarray(days.lengths / 3 * days.total((returns**2) ** 2))


def realized_kernel(returns: FloatArray, days: Windows) -> FloatArray:
    """Σ k(j/(H + 1)) Σ r[i] r[i-|j|] over |j| ≤ H, with Parzen's k (Barndorff-Nielsen et al. 2009).

    Their H is 3.5134 ξ^(4/5) n^(3/5), where ξ² is the noise's variance over the day's. Estimating the two by rv/2n
    and by rv from the bars themselves gives ξ² = 1/2n, so H depends on n alone.
    """
    n = days.lengths
    bandwidth = np.ceil(_PARZEN_BANDWIDTH * (2.0 * n) ** (-2 / 5) * n ** (3 / 5))
    total = days.total(returns**2)
    for lag in range(1, int(bandwidth.max()) + 1):
        weight = _parzen(np.minimum(lag / (bandwidth + 1), 1.0))
        total += 2 * weight * days.total(returns * _earlier(returns, days, lag))
    return np.maximum(total, 0.0)


def _parzen(x: FloatArray) -> FloatArray:
    """Parzen's kernel, for x from 0 to 1."""
    return np.where(x <= 0.5, 1 - 6 * x**2 + 6 * x**3, 2 * (1 - x) ** 3)


MEASURES: dict[str, Callable[[FloatArray, Windows], FloatArray]] = {
    "bipower": bipower,
    "medrv": medrv,
    "semivariance_down": semivariance_down,
    "semivariance_up": semivariance_up,
    "quarticity": quarticity,
    "kernel": realized_kernel,
}


def measures_of(
    daily: Table, bars: Table | None, names: Iterable[str] = (*MEASURES, *RANGE_MEASURES)
) -> dict[str, FloatArray]:
    """These measures for each day: from the bars, or as a daily table has them, or NaN; those of ranges, afresh."""
    days = None if bars is None else Windows.between(run_edges(bars["date"]))
    measures = {}
    for name in names:
        if name in RANGE_MEASURES:
            measures[name] = RANGE_MEASURES[name](daily)
        elif bars is None or days is None:
            measures[name] = daily.columns.get(name, np.full(len(daily), np.nan))
        else:
            measures[name] = MEASURES[name](np.nan_to_num(bars["return"]), days)
    return measures


def with_measures(daily: Table, bars: Table | None) -> Table:
    """The daily table, with a column for each measure."""
    return replace(daily, columns=daily.columns | measures_of(daily, bars))
