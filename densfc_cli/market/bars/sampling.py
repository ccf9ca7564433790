"""Ticks or finer bars, sampled on a regular grid inside trading hours."""

from dataclasses import dataclass

import numpy as np

from densfc_cli.core.arrays import BoolArray, DateArray, FloatArray, IntArray, Rows, Windows, run_edges
from densfc_cli.core.errors import counted
from densfc_cli.core.tables import Table
from densfc_cli.io.streaming.observations import Observations
from densfc_cli.market.calendars.hours import Sessions
from densfc_cli.market.calendars.observed_hours import PAUSE
from densfc_cli.market.rows.cleaning import is_price
from densfc_cli.market.rows.extremes import row_extremes, stored_extremes
from densfc_cli.market.rows.ordering import timestamp_zone
from densfc_cli.market.rows.volumes import total_volumes
from densfc_cli.market.series import log_returns


@dataclass(frozen=True, eq=False)
class Placement:
    """Each observation's session, and the moment at which its price holds."""

    session: IntArray
    time: IntArray
    inside: BoolArray  # trading hours; where it is not, the other two mean nothing

    def __getitem__(self, rows: Rows) -> "Placement":
        return Placement(self.session[rows], self.time[rows], self.inside[rows])


def place(ends: IntArray, step: int, sessions: Sessions) -> Placement:
    """Put ticks (`step` 0) or bars, given by their ends, into the sessions that they overlap."""
    session = np.searchsorted(sessions.close, ends - max(step, 1), side="right")
    has_session = session < len(sessions.close)
    session = np.minimum(session, len(sessions.close) - 1)
    opens = sessions.open[session]
    # A price on the stroke of the opening is the opening price, unless it closes a pre-market bar.
    is_opening_price = ends == opens
    if step:
        is_opening_price &= np.diff(ends, prepend=ends[0] - PAUSE - step) >= PAUSE + step
    inside = has_session & ((ends > opens) | is_opening_price)
    return Placement(session, np.clip(ends, opens + 1, sessions.close[session]), inside)


def sample_bars(
    rows: Observations, time: IntArray, sessions: Sessions, interval: int, previous_close: float, are_ticks: bool
) -> Table:
    """The last price of each interval. An interval without data repeats the price before it, and is `filled`.

    `rows` lie inside `sessions`, at `time`. If `previous_close` is NaN, the bars begin with the first that has data.
    """
    ends, dates = _grid(sessions, interval)
    bar_of_row = np.searchsorted(ends, time)
    rows_by_bar = Windows.between(run_edges(bar_of_row))
    traded = bar_of_row[rows_by_bar.start]
    filled = np.ones(len(ends), bool)
    filled[traded] = False

    prices = rows.values["price"]
    closes = carried_forward(prices[rows_by_bar.stop - 1], filled, previous_close)
    opens = np.full(len(ends), np.nan)
    if are_ticks or "open" in rows.values:
        first_prices = rows.values.get("open", prices)[rows_by_bar.start]
        opens[traded] = np.where(is_price(first_prices), first_prices, np.nan)
    highs = np.full(len(ends), np.nan)
    lows = np.full(len(ends), np.nan)
    highs[traded], lows[traded] = _extremes(rows, rows_by_bar, dates[traded], are_ticks)
    volume = np.full(len(ends), np.nan)
    if "volume" in rows.values:
        volume[traded] = total_volumes(rows.values["volume"], rows_by_bar.start)
        # Nothing traded in an empty bar, but a day whose volume is unknown must not add up to zero.
        days = Windows.between(run_edges(dates))
        volume[filled & days.spread(np.logical_or.reduceat(~np.isnan(volume), days.start))] = 0.0

    bars = Table.of(
        "bars",
        {
            "symbol": rows.symbol,
            "date": dates,
            "timestamp": ends.view("M8[ns]"),
            "price": closes,
            "return": log_returns(closes, previous_close),
            "volume": volume,
            "open": opens,
            "filled": filled,
            "high": highs,
            "low": lows,
        },
        zone=timestamp_zone(rows.stamps),
    )
    return bars.take(slice(traded[0], None)) if np.isnan(previous_close) else bars


def carried_forward(traded_prices: FloatArray, filled: BoolArray, previous_close: float) -> FloatArray:
    """A price for every bar, from those of the bars that are not filled."""
    return np.concatenate(([previous_close], traded_prices))[np.cumsum(~filled)]


def _extremes(
    rows: Observations, rows_by_bar: Windows, dates: DateArray, are_ticks: bool
) -> tuple[FloatArray, FloatArray]:
    """The high and the low of each bar with data; NaN if those of one of its rows are unknown."""
    highs, lows = stored_extremes(rows.values) if rows.are_stored_bars else row_extremes(rows.values, are_ticks)
    highs = np.maximum.reduceat(highs, rows_by_bar.start)
    lows = np.minimum.reduceat(lows, rows_by_bar.start)
    dates = dates[np.isnan(highs)]
    if len(dates) and not rows.are_stored_bars:
        detail = (
            f"{counted(len(dates), 'bar')} with a high or a low that is empty or cannot be right, first on {dates[0]}; "
            "their days have no range"
        )
        rows.remarks.add_finding("impossible_ranges", dates, "dropped", detail, warns=False)
    return highs, lows


def _grid(sessions: Sessions, interval: int) -> tuple[IntArray, DateArray]:
    """The end and the trading day of every bar. A session's last bar is cut short at the close."""
    counts = -((sessions.open - sessions.close) // interval)  # rounded up
    bar_numbers = Windows(np.ones_like(counts), counts + 1)
    full_ends = bar_numbers.spread(sessions.open) + bar_numbers.positions() * interval
    return np.minimum(full_ends, bar_numbers.spread(sessions.close)), bar_numbers.spread(sessions.date)
