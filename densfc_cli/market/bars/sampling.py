"""Ticks or finer bars, sampled on a regular grid inside trading hours."""

from dataclasses import dataclass

import numpy as np

from densfc_cli.core.arrays import BoolArray, IntArray, Rows, Windows, run_edges
from densfc_cli.core.tables import Table
from densfc_cli.io.streaming.observations import Observations
from densfc_cli.market.calendars.hours import Sessions
from densfc_cli.market.calendars.observed_hours import PAUSE
from densfc_cli.market.rows.cleaning import is_price
from densfc_cli.market.series import log_returns


@dataclass(frozen=True, eq=False)
class Placement:
    """Each observation's session, and the moment at which its price holds."""

    session: IntArray
    time: IntArray
    inside: BoolArray

    def __getitem__(self, rows: Rows) -> "Placement":
        return Placement(self.session[rows], self.time[rows], self.inside[rows])


def place(ends: IntArray, step: int, sessions: Sessions) -> Placement:
    """Put ticks (`step` 0) or bars, given by their ends, into the sessions that they overlap."""
    session = np.searchsorted(sessions.close, ends - max(step, 1), side="right")
    known = session < len(sessions.close)
    session = np.minimum(session, len(sessions.close) - 1)
    opens = sessions.open[session]
    # A price on the stroke of the opening is the opening price, unless it closes a pre-market bar.
    may_open = np.diff(ends, prepend=ends[0] - PAUSE - step) >= PAUSE + step if step else True
    inside = known & ((ends > opens) | ((ends == opens) & may_open))
    return Placement(session, np.clip(ends, opens + 1, sessions.close[session]), inside)


def sample_bars(
    rows: Observations, time: IntArray, sessions: Sessions, interval: int, previous: float, are_ticks: bool
) -> Table:
    """The last price of each interval. An interval without data repeats the price before it.

    `rows` lie inside `sessions`, at `time`; `previous` is the close before them, or NaN.
    """
    counts = -((sessions.open - sessions.close) // interval)
    grid = Windows(np.ones_like(counts), counts + 1)
    ends = np.minimum(grid.spread(sessions.open) + grid.positions() * interval, grid.spread(sessions.close))
    bar_of = np.searchsorted(ends, time)
    groups = Windows.between(run_edges(bar_of))
    traded = bar_of[groups.start]

    filled = np.ones(len(ends), bool)
    filled[traded] = False
    prices = rows.values["price"]
    price = np.concatenate(([previous], prices[groups.stop - 1]))[np.cumsum(~filled)]
    open_, volume = np.full(len(ends), np.nan), np.full(len(ends), np.nan)
    if are_ticks or "open" in rows.values:
        first = rows.values.get("open", prices)[groups.start]
        open_[traded] = np.where(is_price(first), first, np.nan)
    if "volume" in rows.values:
        volume[:] = 0.0
        volume[traded] = groups.total(np.nan_to_num(rows.values["volume"]))
    clock = rows.stamps
    bars = Table.of(
        "bars",
        {
            "symbol": rows.symbol,
            "date": grid.spread(sessions.date),
            "timestamp": ends.view("M8[ns]"),
            "price": price,
            "return": log_returns(price, previous),
            "volume": volume,
            "open": open_,
            "filled": filled,
        },
        zone=(clock.zone or "UTC") if clock.aware else None,
    )
    return bars.take(slice(traded[0], None)) if np.isnan(previous) else bars
