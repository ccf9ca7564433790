"""The first step of a semiparametric ACD: the trend of a series, or the daily pattern of durations.

    x[t] = trend[t] ψ[t] ε[t]    (Forstinger 2018, eqs. 2.1 and 3.1)

Each trend is scaled so that x / trend has mean one. On real ticks that moves a day's pattern by under 7% in the main
session, and by up to 22% with extended hours.
"""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from densfc_cli.core.arrays import FloatArray, IntArray, Windows
from densfc_cli.core.threads import thread_map
from densfc_cli.models.trend_keys import TrendKeys
from densfc_cli.smoothing.band import Band, confidence_band
from densfc_cli.smoothing.local import LocalPolynomial
from densfc_cli.smoothing.spline import Spline
from densfc_cli.smoothing.trend import Trend

FEWEST_FOR_PATTERN = 50
_SMALLEST_RANGE = 1e-9  # durations that differ by a smaller share are equal
_RUNS = 200  # of durations, whose means the test of a constant level sees


@dataclass(frozen=True, eq=False)
class TrendPiece:
    """The trend of some consecutive values: a day's, or all. Its band is one of logarithms."""

    rows: slice
    position: FloatArray  # each value's time, from 0 to 1
    trend: Trend
    band: Band | None  # None for a flat level


def series_trend(keys: TrendKeys, x: FloatArray) -> TrendPiece:
    """The exponential of the trend of ln x, for a regular series."""
    t = np.linspace(0, 1, len(x))
    logs = np.log(x)
    log_trend = keys.trend(logs)
    band = confidence_band(_smoother(keys), t, logs, log_trend, deviation=log_trend.values - logs.mean())
    trend = replace(log_trend, values=_scaled_to(x, np.exp(log_trend.values)))
    return TrendPiece(slice(0, len(x)), t, trend, band)


def daily_patterns(keys: TrendKeys, x: FloatArray, edges: IntArray) -> list[TrendPiece]:
    """A pattern for each day. Its clock runs from its first trade to its last, and stands still in breaks."""

    def pattern_of_day(rows: slice) -> TrendPiece:
        durations = x[rows]
        t = (np.cumsum(durations) - durations) / durations.sum()
        return _pattern(keys, rows, t, durations)

    return thread_map(pattern_of_day, [slice(start, stop) for start, stop in pairwise(edges.tolist())])


def pooled_pattern(keys: TrendKeys, x: FloatArray, begins: FloatArray) -> TrendPiece:
    """One pattern for all days, by the time of day at which each duration begins, less the times that none covers."""
    by_time = np.argsort(begins, kind="stable")
    starts = begins[by_time]
    covered_until = np.maximum.accumulate((begins + x)[by_time])
    gaps = np.maximum(starts - np.append(starts[0], covered_until[:-1]), 0)
    idle_before = np.cumsum(gaps)
    t = np.empty(len(x))
    t[by_time] = (starts - starts[0] - idle_before) / (covered_until[-1] - starts[0] - idle_before[-1])
    return _pattern(keys, slice(0, len(x)), t, x)


def _pattern(keys: TrendKeys, rows: slice, t: FloatArray, x: FloatArray) -> TrendPiece:
    if len(x) < FEWEST_FOR_PATTERN or np.ptp(x) <= _SMALLEST_RANGE * x.max():
        flat = Trend(np.full(len(x), x.mean()), bandwidth=np.nan, variance_factor=np.nan)
        return TrendPiece(rows, t, flat, band=None)
    pattern = keys.daily_pattern(t, x)
    # Single logarithms would follow the bursts of split orders, and levels the few longest lulls.
    runs = Windows.between(np.linspace(0, len(x), min(len(x), _RUNS) + 1).astype(np.int64))
    log_means = np.log(runs.average(x[np.argsort(t, kind="stable")]))
    band = confidence_band(_smoother(keys), t, log_means, pattern, deviation=pattern.values / x.mean() - 1)
    return TrendPiece(rows, t, replace(pattern, values=_scaled_to(x, pattern.values)), band)


def _smoother(keys: TrendKeys) -> LocalPolynomial | Spline:
    return Spline(keys.knots) if keys.smoother == "spline" else keys.local_polynomial


def _scaled_to(x: FloatArray, trend: FloatArray) -> FloatArray:
    """The multiple of `trend` that leaves x / trend a mean of one."""
    return trend * np.mean(x / trend)
