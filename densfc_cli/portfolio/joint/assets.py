"""Each asset's own forecasts, in simple returns and small enough that thousands fit in memory."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from densfc_cli.backtest.targets.returns import history_of
from densfc_cli.core.arrays import DateArray, FloatArray, IntArray, Windows
from densfc_cli.core.errors import InputError
from densfc_cli.distributions.score_spline import ScoreSpline
from densfc_cli.distributions.spline_pieces import KNOTS
from densfc_cli.market.series import Series
from densfc_cli.models.returns.pretrained.averages import averages
from densfc_cli.models.returns.pretrained.days import INPUTS, Days, event_flags
from densfc_cli.models.returns.pretrained.model import FEWEST_DAYS, forecast_windows
from densfc_cli.models.returns.pretrained.variances import Variances
from densfc_cli.portfolio.currencies import KNOWN_CURRENCIES

SHAPE_STEP = 2.0**-12  # shapes are stored as whole multiples of it
LEVEL_HALF_LIVES = (1, 5, 25, 150)  # days
_LARGEST_PART = 100.0  # percent
_LATEST_ROWS = 8  # a coin has rows after the last day of a book of stocks
_LARGEST_LOG_GAIN = np.log(4.0)


@dataclass(frozen=True, eq=False)
class AssetForecasts:
    """Of the simple return over 1, 2, ... days, in percent. Arrays are [day ahead, row], and NaN if it is too young."""

    first_row: int  # among those of its `Prices`
    means: NDArray[np.float32]
    sds: NDArray[np.float32]
    ordinary_sds: NDArray[np.float32]  # without what is due to a report
    shapes: NDArray[np.int16]  # [day ahead, row, knot]: the log slopes of the law over its sd, in `SHAPE_STEP`s
    levels: NDArray[np.float32]  # [row, half-life]: its recent volatility, by the best measure that it has
    parts: NDArray[np.float16]  # [the night and the shadow, row of its `Prices`]: see `parts_of_days`

    @classmethod
    def of(cls, series: Series, first_origin: np.datetime64 | None, horizon: int, window: int | None = None) -> Self:
        """For a book's origins from a date on, or for its latest alone."""
        series = series.whole_days()
        dates = series.daily["date"]
        first_row = _first_row(series.symbol, dates, first_origin)
        size = horizon, len(dates) - first_row
        means, sds, ordinary_sds = np.full((3, *size), np.nan, np.float32)
        shapes = np.zeros((*size, len(KNOTS)), np.int16)
        levels = np.full((size[1], len(LEVEL_HALF_LIVES)), np.nan, np.float32)
        parts = np.zeros((2, len(dates)), np.float16)
        forecasts = cls(first_row, means, sds, ordinary_sds, shapes, levels, parts)
        if len(dates) < FEWEST_DAYS:
            return forecasts

        history = history_of(series, inputs=INPUTS, horizon=horizon)
        days = Days.of(history, 0, len(history.returns))
        parts[:, len(dates) - len(days) :] = parts_of_days(days)
        parts[:, :FEWEST_DAYS] = 0  # as they were while it was that young
        stops = np.arange(first_row, len(dates)) + 1 - (len(dates) - len(history.returns))
        rows = np.flatnonzero(stops >= FEWEST_DAYS)
        stops = stops[rows]
        if len(rows) == 0:
            return forecasts
        starts = np.maximum(stops - window, 0) if window else np.zeros_like(stops)
        paths = forecast_windows(history, Windows(starts, stops), horizon)
        has_law = ~np.isnan(paths.means[0])
        if not has_law.any():
            return forecasts
        rows = rows[has_law]
        stops = stops[has_law]
        levels[rows] = recent_levels(days, stops)
        unit = paths.shown[has_law, 0]
        reports = event_flags(history, "reports")
        has_report = reports[stops - 1]  # one after the origin's close moves the next day
        for step in range(horizon):
            law = in_simple_returns(paths.law(step + 1, has_law))
            sd = law.sd()
            has_report = has_report | reports[stops + step]
            means[step, rows] = law.mean()
            sds[step, rows] = sd
            ordinary_sds[step, rows] = np.where(has_report, np.minimum(sd, unit * np.sqrt(step + 1)), sd)
            shape = np.rint((law.log_slopes - np.log(sd)[:, None]) / SHAPE_STEP)
            shapes[step, rows] = np.clip(shape, np.iinfo(np.int16).min, np.iinfo(np.int16).max)
        return forecasts

    def stored_rows(self, symbol: str, rows: IntArray) -> IntArray:
        """Where these rising rows of its `Prices` are in the arrays."""
        if rows[0] < self.first_row:
            raise InputError(f"{symbol} goes on long after the book's last day. Pass that day as --to.")
        return rows - self.first_row


def recent_levels(days: Days, stops: IntArray) -> FloatArray:
    """[stop, half-life]. One asset's forecast makes little of a day's range; the mean of many says more of a market."""
    live, live_counts = days.without_stale()
    variances = averages(Variances.of(live).best.variance, LEVEL_HALF_LIVES)
    return np.asarray(np.sqrt(variances[:, live_counts[stops - 1] - 1].T))


def parts_of_days(days: Days) -> FloatArray:
    """[the night and the shadow, day], and 0 where unknown. In log prices, shadow = high + low - open - close.

    Unlike ranges, these add up over a book. Shadows tell of the correlation within the day (Rogers and Zhou 2008).
    """
    nights = np.nan_to_num(days.overnight)
    shadows = np.nan_to_num(days.to_high + days.to_low + days.returns - nights)
    return np.asarray(np.clip([nights, shadows], -_LARGEST_PART, _LARGEST_PART))


def in_simple_returns(law: ScoreSpline) -> ScoreSpline:
    """The law of 100 (exp(X / 100) - 1), whose quantile function has the slope Q'(z) exp(Q(z) / 100).

    The factor stops growing at a gain of 300%, and the tails stay a lognormal's: the exact law has no mean.
    """
    quantiles = law.at_scores(KNOTS[None]) / 100
    log_factors = np.minimum(quantiles, _LARGEST_LOG_GAIN)
    # Between knots the spline takes the chord of this curve, which lies a twelfth of its second difference off it.
    bends = np.pad(np.diff(log_factors, 2), ((0, 0), (1, 1)), "edge")
    centred = ScoreSpline(np.zeros(len(law)), law.log_slopes + log_factors - bends / 12)
    median = 100 * np.expm1(quantiles[:, len(KNOTS) // 2])
    return ScoreSpline(median - centred.at_scores(np.zeros((1, 1)))[:, 0], centred.log_slopes)


def _first_row(symbol: str, dates: DateArray, first_origin: np.datetime64 | None) -> int:
    if first_origin is not None:
        return max(int(np.searchsorted(dates, first_origin, "right")) - 1, 0)
    # A rate makes none of a book's days, and so may go on for any time after the last.
    may_be_rate = any(code in symbol.upper() for code in KNOWN_CURRENCIES)
    return 0 if may_be_rate else max(len(dates) - _LATEST_ROWS, 0)
