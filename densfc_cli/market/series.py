"""One symbol's bars and days, as every command uses them."""

import functools
from dataclasses import dataclass, field, replace

import numpy as np

from densfc_cli.core.arrays import BoolArray, FloatArray, IntArray, Windows, run_edges
from densfc_cli.core.remarks import Remarks
from densfc_cli.core.screens import has_numbers, shifted
from densfc_cli.core.tables import Table
from densfc_cli.market.calendars.hours import Calendar
from densfc_cli.market.events import Events
from densfc_cli.market.ingest_state import IngestState

_STILL_MEMORY = 20  # days
_STILL_SHARE = 0.01


@dataclass(frozen=True, eq=False)
class Series:
    symbol: str
    name: str  # the file and the symbol, for messages
    daily: Table  # without dates, one row for each return and nothing else
    bars: Table | None = None
    calendar: Calendar | None = None
    remarks: Remarks = field(default_factory=Remarks)
    durations: Table | None = None  # these two only where the options ask for them
    target: Table | None = None
    state: IngestState = field(default_factory=IngestState)  # how its rows were read
    events: Events = field(default_factory=Events)

    @property
    def is_dated(self) -> bool:
        return "date" in self.daily.columns

    @property
    def finest(self) -> Table:
        """The bars, or the days if there are none."""
        return self.bars or self.daily

    @property
    def has_data(self) -> BoolArray:
        """Whether each row of `finest` has a price of its own, and not one that was filled in."""
        return ~self.bars["filled"] if self.bars else np.ones(len(self.daily), bool)

    def whole_days(self) -> "Series":
        """Without a last day that is still trading, unless it is the only one."""
        if "complete" not in self.daily.columns or self.daily["complete"][-1] or len(self.daily) == 1:
            return self
        bars_of_last_day = self.daily["bars"][-1]
        bars = self.bars and self.bars.take(slice(-bars_of_last_day))
        return replace(self, daily=self.daily.take(slice(-1)), bars=bars)


def still_days(rv: FloatArray) -> BoolArray:
    """Days on which the price all but stood still: at most 1% of the median realized variance of the 20 before."""
    is_still = np.zeros(len(rv), bool)
    if not has_numbers(rv):
        return is_still
    padded = np.concatenate((np.zeros(_STILL_MEMORY), np.nan_to_num(rv)))
    days_before = np.lib.stride_tricks.sliding_window_view(padded, _STILL_MEMORY)[:-1]
    # No median exceeds the greatest value, which rules out nearly every day at a fraction of the cost.
    rows = np.flatnonzero(rv <= _STILL_SHARE * functools.reduce(np.maximum, days_before.T))
    if len(rows):
        is_still[rows] = rv[rows] <= _STILL_SHARE * np.median(days_before[rows], axis=1)
    return is_still


def log_returns(prices: FloatArray, previous: float) -> FloatArray:
    """100 log(p[t] / p[t-1]), in percent. The first starts at the price `previous`, which may be NaN."""
    return 100 * np.log(prices / shifted(prices, previous))


def daily_from_bars(bars: Table) -> Table:
    """A day's return is the sum of its bars' returns, and its realized variance the sum of their squares."""
    days = Windows.between(run_edges(bars["date"]))
    returns = bars["return"]
    close = bars["price"][days.stop - 1]
    daily_returns = days.total(returns)
    daily_returns[1:][close[1:] == close[:-1]] = 0.0  # exactly, whatever the sum's rounding
    # The opening is the first bar with data: its open where that is known, and else its close.
    traded = np.flatnonzero(~bars["filled"])
    opening = traded[np.minimum(np.searchsorted(traded, days.start), len(traded) - 1)]
    open_to_close = np.nan_to_num(100 * np.log(bars["price"][opening] / bars["open"][opening]))
    has_volume = np.logical_or.reduceat(~bars["filled"] & ~np.isnan(bars["volume"]), days.start)
    return Table.of(
        "daily",
        {
            "symbol": bars["symbol"][days.start],
            "date": bars["date"][days.start],
            "close": close,
            "return": daily_returns,
            "overnight": returns[opening] - open_to_close,
            "rv": days.total(np.nan_to_num(returns) ** 2),
            "bars": days.lengths,
            "volume": np.where(has_volume, days.total(np.nan_to_num(bars["volume"])), np.nan),
            "filled": days.total(bars["filled"].astype(np.int64)),
        }
        | _ranges_of_days(bars, days, opening),
    )


def _ranges_of_days(bars: Table, days: Windows, opening: IntArray) -> dict[str, FloatArray]:
    """Each day's open, high and low. One bar with data whose range is unknown leaves the day's unknown."""
    unknown = np.full(len(bars), np.nan)
    high = np.maximum.reduceat(np.where(bars["filled"], 0.0, bars.columns.get("high", unknown)), days.start)
    low = np.minimum.reduceat(np.where(bars["filled"], np.inf, bars.columns.get("low", unknown)), days.start)
    has_range = high >= low
    open_ = bars["open"][opening]
    return {
        "open": np.where(np.isnan(open_) & has_range, bars["price"][opening], open_),
        "high": np.where(has_range, high, np.nan),
        "low": np.where(has_range, low, np.nan),
    }
