"""The second edition of `auto`: from a window's days to the laws of the days ahead, with nothing to fit.

With Z standard normal:

    unit    = a plain forecast of tomorrow's standard deviation   (variances.py)
    x       = what the days up to the origin show, in that unit   (inputs.py)
    Q       = a quantile function, from the networks at x         (network.py, outputs.py)
    return  = drift + unit · Q(Z)                                 (drift.py)
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from densfc_cli.core.arrays import BoolArray, FloatArray, IntArray, Rows, Windows, blocks, runs
from densfc_cli.core.threads import thread_map
from densfc_cli.distributions.score_spline import ScoreSpline
from densfc_cli.distributions.spline_pieces import KNOTS
from densfc_cli.estimation.estimates import Estimates
from densfc_cli.models.base import Predict
from densfc_cli.models.history import History
from densfc_cli.models.returns.pretrained import outputs
from densfc_cli.models.returns.pretrained.days import EVENT_KINDS, Days, event_flags
from densfc_cli.models.returns.pretrained.inputs import Inputs
from densfc_cli.models.returns.pretrained.network import ensemble
from densfc_cli.models.schedule import Schedule

TRAINED_UNTIL = np.datetime64("2015-12-31")
FEWEST_DAYS = 20

# What --params shows besides the unit, and the input that each is.
_SHOWN = {
    "share_with_range": "has_ranges_10",
    "share_with_open": "has_night",
    "share_with_volume": "has_volume",
    "share_with_rv": "has_rv_10",
}
_ROWS_A_THREAD = 1280


@dataclass(frozen=True, eq=False)
class Paths:
    """For each origin, the law of the returns summed over 1, 2, ... days. NaN where too few days had a move."""

    means: FloatArray  # [day, origin]
    log_slopes: FloatArray  # [day, origin, knot]
    shown: FloatArray  # [origin, the unit and then each of _SHOWN]

    @classmethod
    def blank(cls, origins: int, horizon: int) -> Self:
        means = np.full((horizon, origins), np.nan)
        return cls(means, np.full((horizon, origins, len(KNOTS)), np.nan), np.full((origins, 1 + len(_SHOWN)), np.nan))

    def law(self, steps: int, rows: Rows = slice(None)) -> ScoreSpline:
        return ScoreSpline(self.means[steps - 1, rows], self.log_slopes[steps - 1, rows])


def roll(history: History, schedule: Schedule, horizon: int) -> tuple[Estimates, Predict]:
    """As `Specification.roll`. A refit changes no forecast, and only says on which days --params has a row."""
    paths = forecast_windows(history, schedule.windows, horizon)
    is_each_refitted = np.array_equal(schedule.fits.stop, schedule.windows.stop)
    shown = paths.shown if is_each_refitted else forecast_windows(history, schedule.fits, 1).shown
    columns = dict(zip(("unit", *_SHOWN), shown.T, strict=True))
    estimates = Estimates.of(len(shown), columns, {"too few days have a move": np.isnan(columns["unit"])})
    return estimates, lambda rows, steps: paths.law(steps, rows)


def forecast_windows(history: History, windows: Windows, horizon: int) -> Paths:
    """Windows that start together share the days of the longest, since no day's inputs depend on a later one."""
    flags = np.array([event_flags(history, kind) for kind in EVENT_KINDS])

    def forecast(rows: slice) -> Paths:
        start = int(windows.start[rows.start])
        stops = windows.stop[rows]
        events_ahead = flags[:, stops[:, None] + np.arange(horizon)]
        return forecast_days(Days.of(history, start, int(stops[-1])), stops - 1 - start, events_ahead)

    groups = runs(windows.start)
    if len(groups) == 1:
        return forecast(groups[0])
    paths = Paths.blank(len(windows), horizon)
    for rows in groups:
        part = forecast(rows)
        paths.means[:, rows] = part.means
        paths.log_slopes[:, rows] = part.log_slopes
        paths.shown[rows] = part.shown
    return paths


def forecast_days(days: Days, origins: IntArray, events_ahead: BoolArray) -> Paths:
    """`origins` are indices of the days. `events_ahead` is [kind, origin, day ahead], and so sets the horizon."""
    horizon = events_ahead.shape[2]
    paths = Paths.blank(len(origins), horizon)
    inputs = Inputs.of(days, origins, dict(zip(EVENT_KINDS, events_ahead[:, :, 0], strict=True)))
    if inputs is None:
        return paths
    paths.shown[inputs.rows, 0] = inputs.unit
    paths.shown[inputs.rows, 1:] = inputs.values[:, [inputs.names.index(name) for name in _SHOWN.values()]]

    def forecast(block: slice) -> None:
        rows = inputs.rows[block]
        unit = inputs.unit[block]
        means, log_slopes = outputs.first_day(ensemble("day")(inputs.values[block]))
        paths.means[0, rows] = means * unit + inputs.drift[block]
        paths.log_slopes[0, rows] = log_slopes + np.log(unit)[:, None]
        if horizon > 1:
            path_outputs = ensemble("path")(inputs.values[block])
            means, log_slopes = outputs.later_days(path_outputs, means, log_slopes, events_ahead[:, rows])
            paths.means[1:, rows] = means * unit + inputs.drift[block] * np.arange(2, horizon + 1)[:, None]
            paths.log_slopes[1:, rows] = log_slopes + np.log(unit)[:, None]

    thread_map(forecast, blocks(len(inputs.rows), _ROWS_A_THREAD))
    return paths
