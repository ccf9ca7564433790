"""Realized measures besides the variance, from each day's returns r[1..n]. The first includes the overnight gap."""

from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np

from densfc_cli.core.arrays import FloatArray, Windows, run_edges
from densfc_cli.core.tables import Table


def _earlier(values: FloatArray, days: Windows, lag: int) -> FloatArray:
    """The value `lag` bars before each, and zero where that lies in another day."""
    shifted = np.roll(values, lag)
    firsts = Windows(days.start, np.minimum(days.start + lag, days.stop))
    shifted[firsts.positions()] = 0.0
    return shifted


def bipower(returns: FloatArray, days: Windows) -> FloatArray:
    """π/2 Σ |r[i]| |r[i-1]| (Barndorff-Nielsen and Shephard 2004)."""
    total = np.pi / 2 * days.total(np.abs(returns * _earlier(returns, days, 1)))
    return np.where(days.lengths >= 2, total, np.nan)


def medrv(returns: FloatArray, days: Windows) -> FloatArray:
    """π/(6 - 4√3 + π) · n/(n - 2) · Σ median(|r[i-2]|, |r[i-1]|, |r[i]|)² (Andersen, Dobrev and Schaumburg 2012)."""
    now, n = returns**2, days.lengths
    last, before = _earlier(now, days, 1), _earlier(now, days, 2)
    median = np.clip(before, np.minimum(now, last), np.maximum(now, last)) * _earlier(np.ones_like(now), days, 2)
    return np.asarray(np.pi / (6 - 4 * np.sqrt(3) + np.pi) * n / np.where(n > 2, n - 2, np.nan) * days.total(median))


def realized_kernel(returns: FloatArray, days: Windows) -> FloatArray:
    """Σ k(j/(H + 1)) Σ r[i] r[i-|j|] over |j| ≤ H, with Parzen's k (Barndorff-Nielsen et al. 2009).

    Their H is 3.5134 ξ^(4/5) n^(3/5), where ξ² is the noise's variance over the day's. Estimating the two by rv/2n
    and by rv from the bars themselves gives ξ² = 1/2n, so H depends on n alone.
    """
    reach = np.ceil(3.5134 * (2.0 * days.lengths) ** (-2 / 5) * days.lengths ** (3 / 5))
    total = days.total(returns**2)
    for lag in range(1, int(reach.max()) + 1):
        x = np.minimum(lag / (reach + 1), 1.0)
        weight = np.where(x <= 0.5, 1 - 6 * x**2 + 6 * x**3, 2 * (1 - x) ** 3)
        total += 2 * weight * days.total(returns * _earlier(returns, days, lag))
    return np.maximum(total, 0.0)


MEASURES: dict[str, Callable[[FloatArray, Windows], FloatArray]] = {
    "bipower": bipower,
    "medrv": medrv,
    "semivariance_down": lambda returns, days: days.total(np.minimum(returns, 0) ** 2),
    "semivariance_up": lambda returns, days: days.total(np.maximum(returns, 0) ** 2),
    "quarticity": lambda returns, days: days.lengths / 3 * days.total((returns**2) ** 2),
    "kernel": realized_kernel,
}


def measures_of(daily: Table, bars: Table | None, names: Iterable[str] = MEASURES) -> dict[str, FloatArray]:
    """These measures for each day: from the bars, or as a daily table has them, or NaN."""
    if bars is None:
        return {name: daily.columns.get(name, np.full(len(daily), np.nan)) for name in names}
    days = Windows.between(run_edges(bars["date"]))
    return {name: MEASURES[name](np.nan_to_num(bars["return"]), days) for name in names}


def with_measures(daily: Table, bars: Table | None) -> Table:
    return replace(daily, columns=daily.columns | measures_of(daily, bars))
