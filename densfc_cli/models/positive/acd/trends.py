"""The first step of a semiparametric ACD: the trend of a series, or the daily pattern of durations."""

from dataclasses import dataclass, replace

import numpy as np

from densfc_cli.core.arrays import FloatArray, IntArray, Windows
from densfc_cli.core.threads import thread_map
from densfc_cli.models.positive.acd.keys import SemiAcdKeys
from densfc_cli.models.trend_keys import as_scale
from densfc_cli.smoothing.band import Band, band
from densfc_cli.smoothing.plug_in import Trend
from densfc_cli.smoothing.spline import Spline

FEWEST_FOR_PATTERN = 50
_RUNS = 200


@dataclass(frozen=True, eq=False)
class Piece:
    """The trend of some consecutive values: a day's, or all. Its band is one of logarithms."""

    rows: slice
    position: FloatArray  # from 0 to 1
    trend: Trend
    band: Band | None  # None for a flat level


def series_trend(keys: SemiAcdKeys, x: FloatArray) -> Piece:
    logs = np.log(x)
    trend = keys.trend(logs)
    piece = _piece(keys, slice(0, len(x)), np.linspace(0, 1, len(x)), logs, trend, trend.values - logs.mean())
    return replace(piece, trend=as_scale(trend, x))


def daily_patterns(keys: SemiAcdKeys, x: FloatArray, edges: IntArray) -> list[Piece]:
    """Each day's own. Its clock runs from its first trade to its last, and stands still in breaks."""

    def of_day(rows: slice) -> Piece:
        own = x[rows]
        return _pattern(keys, rows, (np.cumsum(own) - own) / own.sum(), own)

    days = Windows.between(edges)
    return thread_map(of_day, [slice(a, b) for a, b in zip(days.start.tolist(), days.stop.tolist(), strict=True)])


def pooled_pattern(keys: SemiAcdKeys, x: FloatArray, begins: FloatArray) -> Piece:
    """One for all days, by the time of day at which each duration begins, less the times that none covers."""
    order = np.argsort(begins, kind="stable")
    starts, ends = begins[order], np.maximum.accumulate((begins + x)[order])
    idle = np.cumsum(np.maximum(starts - np.append(starts[0], ends[:-1]), 0))
    t = np.empty(len(x))
    t[order] = (starts - starts[0] - idle) / (ends[-1] - starts[0] - idle[-1])
    return _pattern(keys, slice(0, len(x)), t, x)


def _pattern(keys: SemiAcdKeys, rows: slice, t: FloatArray, x: FloatArray) -> Piece:
    if len(x) < FEWEST_FOR_PATTERN or np.ptp(x) <= 1e-9 * x.max():
        return Piece(rows, t, Trend(np.full(len(x), x.mean()), np.nan, np.nan), None)
    trend = keys.daily_pattern(t, x)
    # Single logarithms would follow the bursts of split orders, and levels the few longest lulls.
    runs = Windows.between(np.linspace(0, len(x), min(len(x), _RUNS) + 1).astype(np.int64))
    logs = np.log(runs.average(x[np.argsort(t, kind="stable")]))
    piece = _piece(keys, rows, t, logs, trend, trend.values / x.mean() - 1)
    return replace(piece, trend=replace(trend, values=trend.values * np.mean(x / trend.values)))


def _piece(
    keys: SemiAcdKeys, rows: slice, t: FloatArray, logs: FloatArray, trend: Trend, deviation: FloatArray
) -> Piece:
    smoother = Spline(keys.knots) if keys.smoother == "spline" else keys.plug_in().smoother
    return Piece(rows, t, trend, band(smoother, t, logs, trend, deviation))
