"""A stream of ticks cut down to the rows that can matter, so that memory grows with the bars and not with the ticks.

Time is divided into cells that no bar or session begins or ends within. A cell keeps its first and last row, a stamp on
its very edge is a cell of its own, and both sides of a large move are kept for spikes.py to judge. So are the highest
and the lowest of the rows between those. Each kept row carries the totals of the rows since the one before it, so the
bars and the daily table come out as from every row. io/streaming/chunks.py describes those tallies.
"""

import numpy as np

from densfc_cli.core.arrays import Array, IntArray
from densfc_cli.core.screens import least
from densfc_cli.io.streaming.chunks import Chunk, concatenated, row_count, take
from densfc_cli.io.streaming.observations import Observations
from densfc_cli.io.timestamps.clock import HOUR, MINUTE, Clock
from densfc_cli.market.calendars.detection import STEP_ROWS, bar_step
from densfc_cli.market.rows.extremes import row_extremes
from densfc_cli.market.rows.spikes import LEAST_SPIKE
from densfc_cli.market.rows.volumes import total_volumes

WHOLE_ROWS = 2 * STEP_ROWS  # a series' first rows stay as they are, to tell ticks from bars by
_FEWEST_ROWS = 512  # that are worth a pass
_FEWEST_ROWS_PER_CELL = 4  # on average, below which little is saved
_STEP_SAMPLE = 2000  # the rows of a chunk that tell whether it holds ticks or bars
_DISORDER = 2 * MINUTE  # rows this near a batch's last wait for the next batch, which may have earlier ones
_DAILY_STEP = 12 * HOUR  # rows so far apart are days, unless a session has just opened
_LARGE_MOVE = np.exp(0.99 * LEAST_SPIKE / 100)  # a ratio of prices, just short of a spike's, to allow for rounding
_BACKWARDS = slice(None, None, -1)


class NeedsEveryRow(Exception):
    """Condensed rows would not give the exact answer, so the symbol must be read again, whole."""


class TickCondenser:
    """A scan's Condenser for ticks, and for bars of under a minute. `cell` is a cell's length in nanoseconds."""

    def __init__(self, cell: int) -> None:
        self.cell = cell
        self.step: int | None = None
        self.steps_back = 0
        self._rows_released = 0
        self._rows_to_gather = _FEWEST_ROWS
        self._waiting: list[Chunk] = []

    def lets_pass(self, chunk: Chunk) -> bool:
        """True of daily rows: they are among the series' first, which stay whole, and no row need wait for a later."""
        time = chunk["time"]
        if self._waiting or len(time) < 2 or self._rows_released + len(time) > WHOLE_ROWS:
            return False
        if least(np.abs(time[:-1] - time[-1])) < _DAILY_STEP:
            return False
        self._rows_released += len(time)
        return True

    def push(self, chunk: Chunk) -> list[Chunk]:
        """Take the next rows of the file, and give back those that are done with."""
        chunk = concatenated([*self._waiting, chunk])
        self._waiting = [chunk]
        if row_count(chunk) < self._rows_to_gather:
            return []
        time = chunk["time"]
        must_wait = (time >= time[-1] - _DISORDER) & (time <= time[-1] + _DISORDER)
        self._waiting = [take(chunk, must_wait)]
        self._rows_to_gather = max(_FEWEST_ROWS, 2 * int(must_wait.sum()))
        # Where the waiting rows are the last ones, a slice spares a copy.
        first_waiting = int(np.argmax(must_wait))
        done = slice(first_waiting) if must_wait[first_waiting:].all() else ~must_wait
        return self._release(take(chunk, done))

    def finish(self) -> list[Chunk]:
        """The last rows stay as they are, so that --append can tell them from new ones."""
        waiting = self._waiting
        self._waiting = []
        return waiting

    def _release(self, chunk: Chunk) -> list[Chunk]:
        """The rows condensed, but for those that are among the series' first."""
        count = row_count(chunk)
        to_keep_whole = max(WHOLE_ROWS - self._rows_released, 0)
        self._rows_released += count
        if count <= to_keep_whole + 2:
            return [chunk] if count else []
        if not to_keep_whole:
            return [self._condensed(chunk)]
        # By time, so that rows a little out of order do not fall between the two parts.
        time = chunk["time"]
        boundary = time[to_keep_whole]
        stays_whole = time <= boundary if time[-1] >= time[0] else time >= boundary
        return [take(chunk, stays_whole), *self._release(take(chunk, ~stays_whole))]

    def _condensed(self, chunk: Chunk) -> Chunk:
        """The chunk itself, where condensing would save little or might change a bar."""
        gaps = np.diff(chunk["time"])
        steps_back = int(np.count_nonzero(gaps < 0))
        is_newest_first = steps_back > 0 and not (gaps > 0).any()
        ordered = chunk
        if steps_back:
            ordered = take(chunk, _BACKWARDS if is_newest_first else np.argsort(chunk["time"], kind="stable"))
            gaps = np.diff(ordered["time"])

        time = ordered["time"]
        step = bar_step(Clock(time[:_STEP_SAMPLE], time[:_STEP_SAMPLE]), "open" in ordered)
        is_sparse = time[-1] - time[0] > self.cell * (len(time) // _FEWEST_ROWS_PER_CELL)
        if is_sparse or self.step not in (None, step) or not self._fits_cells(time, gaps, step):
            return chunk
        self.step = step
        kept = _with_extremes(ordered, self._rows_to_keep(ordered), are_ticks=step == 0)
        condensed = _with_tallies(ordered, gaps, kept)
        if is_newest_first:
            return take(condensed, _BACKWARDS)
        self.steps_back += steps_back
        return condensed

    def _fits_cells(self, time: IntArray, gaps: IntArray, step: int) -> bool:
        """Ticks always do. Bars must be short, each there once, and on a grid that divides the cells."""
        if step == 0:
            return True
        return bool(step < MINUTE and gaps.all() and self.cell % step == 0 and not (time % step).any())

    def _rows_to_keep(self, chunk: Chunk) -> IntArray:
        """The rows on both sides of each cell's edge, of each large move and of each impossible value."""
        time = chunk["time"]
        price = chunk["price"]
        with np.errstate(all="ignore"):
            ratio = price[1:] / price[:-1]
        is_suspect = ~((ratio < _LARGE_MOVE) & (ratio > 1 / _LARGE_MOVE) & (price[1:] > 0))
        if "volume" in chunk:
            volume = chunk["volume"][1:]
            is_suspect |= (volume < 0) | (volume == np.inf)

        edges = np.arange(time[0] // self.cell, time[-1] // self.cell + 1) * self.cell
        before_edges = np.searchsorted(time, edges)
        after_edges = np.searchsorted(time, edges, "right")
        cuts = np.concatenate((before_edges, after_edges, np.flatnonzero(is_suspect) + 1))
        beside_cuts = np.concatenate((cuts - 1, cuts, [0, len(time)]))
        return np.unique(np.clip(beside_cuts, 0, len(time) - 1))


def _with_extremes(chunk: Chunk, kept: IntArray, are_ticks: bool) -> IntArray:
    """The `kept` rows, and the highest and the lowest of those that each would stand for; or one without a range."""
    starts = np.concatenate(([0], kept[:-1] + 1))
    is_kept = np.zeros(row_count(chunk), bool)
    is_kept[kept] = True
    for prices, extreme in zip(row_extremes(chunk, are_ticks), (np.maximum, np.minimum), strict=True):
        is_extreme = prices == np.repeat(extreme.reduceat(prices, starts), kept + 1 - starts)
        rows = np.flatnonzero(is_extreme | np.isnan(prices))
        is_kept[rows[np.searchsorted(rows, starts)]] = True
    return np.flatnonzero(is_kept)


def _with_tallies(chunk: Chunk, gaps: IntArray, kept: IntArray) -> Chunk:
    """The `kept` rows of a sorted chunk, each with the totals of the rows since the one before it."""
    time = chunk["time"]
    starts = np.concatenate(([0], kept[:-1] + 1))
    since = time[np.maximum(starts - 1, 0)]
    new_stamps = np.add.reduceat(np.concatenate(([False], gaps > 0)), starts, dtype=np.int32)
    condensed = take(chunk, kept)
    condensed["stands_for"] = (kept + 1 - starts).astype(np.int32)
    condensed["hidden_stamps"] = new_stamps - (time[kept] > since)
    condensed["since"] = since
    if "volume" in chunk:
        condensed["volume"] = total_volumes(chunk["volume"], starts)
    return condensed


def checked_tallies(rows: Observations) -> Observations:
    """Sorted rows without the tally `since`, once it shows that no row lies among those that another stands for."""
    if "since" not in rows.values:
        return rows
    since = rows.values.pop("since")
    stands_for_several = rows.values["stands_for"] > 1
    if (stands_for_several[1:] & (rows.stamps.time[:-1] > since[1:])).any():
        raise NeedsEveryRow
    return rows


def stands_for(rows: Observations) -> Array:
    """How many rows of the file each row stands for."""
    return rows.values.get("stands_for", np.broadcast_to(np.int32(1), len(rows)))
