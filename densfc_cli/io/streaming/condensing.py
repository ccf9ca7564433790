"""A stream of ticks cut down to the rows that can matter, so that memory grows with the bars and not with the ticks.

Time is divided into cells that no bar or session begins or ends within. A cell keeps its first and last row, a stamp on
its very edge is a cell of its own, and both sides of a large move are kept for spikes.py to judge. Each kept row
carries the totals of the rows since the one before it, so the bars and the daily table come out as from every row.
"""

import numpy as np

from densfc_cli.core.arrays import Array, IntArray
from densfc_cli.io.streaming.observations import Observations
from densfc_cli.io.streaming.parsing import Chunk, take
from densfc_cli.io.timestamps.clock import MINUTE, Clock
from densfc_cli.market.calendars.detection import STEP_ROWS, bar_step
from densfc_cli.market.rows.spikes import LEAST_SPIKE

# How many rows a kept row stands for; how many stamps among them are hidden; and the time of the kept row before it.
TALLIES = ("stands_for", "hidden_stamps", "since")
WHOLE_ROWS = 2 * STEP_ROWS  # a series' first rows stay as they are, to tell ticks from bars by
_FEWEST = 512  # rows that are worth a pass
_DISORDER = 2 * MINUTE  # rows this near a batch's last wait for the next batch, which may have earlier ones


class NeedsEveryRow(Exception):
    """Condensed rows would not give the exact answer, so the symbol must be read again, whole."""


class Condenser:
    def __init__(self, cell: int) -> None:
        self.cell = cell
        self.step: int | None = None  # of the rows that were condensed
        self.steps_back = 0
        self._passed, self._enough = 0, _FEWEST
        self._waiting: list[Chunk] = []

    def push(self, chunk: Chunk) -> list[Chunk]:
        """Take the next rows of the file, and give back those that are done with."""
        self._waiting = [chunk := concatenated([*self._waiting, chunk])]
        if len(chunk["row"]) < self._enough:
            return []
        time = chunk["time"]
        near = (time >= time[-1] - _DISORDER) & (time <= time[-1] + _DISORDER)
        first = int(np.argmax(near))
        self._waiting, self._enough = [take(chunk, near)], max(_FEWEST, 2 * int(near.sum()))
        return self._done(take(chunk, slice(first) if near[first:].all() else ~near))

    def finish(self) -> list[Chunk]:
        """The last rows stay as they are, so that --append can tell them from new ones."""
        waiting, self._waiting = self._waiting, []
        return waiting

    def _done(self, chunk: Chunk) -> list[Chunk]:
        whole = max(WHOLE_ROWS - self._passed, 0)
        self._passed += len(chunk["row"])
        if len(chunk["row"]) <= whole + 2:
            return [chunk] if len(chunk["row"]) else []
        if not whole:
            return [self._condensed(chunk)]
        # By time, so that rows a little out of order do not fall between the two parts.
        time = chunk["time"]
        is_first = time <= time[whole] if time[-1] >= time[0] else time >= time[whole]
        parts = take(chunk, is_first), take(chunk, ~is_first)
        return [{name: values.copy() for name, values in parts[0].items()}, *self._done(parts[1])]

    def _condensed(self, given: Chunk) -> Chunk:
        steps = np.diff(given["time"])
        back = int(np.count_nonzero(steps < 0))
        is_reversed = back > 0 and not (steps > 0).any()
        chunk = given
        if back:
            chunk = take(given, slice(None, None, -1) if is_reversed else np.argsort(given["time"], kind="stable"))
            steps = np.diff(chunk["time"])
        time = chunk["time"]
        step = bar_step(Clock(time[:2000], time[:2000]), "open" in chunk)
        is_regular = step < MINUTE and (step == 0 or (steps.all() and not (self.cell % step or (time % step).any())))
        if not is_regular or self.step not in (None, step) or time[-1] - time[0] > self.cell * (len(time) // 4):
            return given
        self.step, self.steps_back = step, self.steps_back + (0 if is_reversed else back)
        kept = self._kept(chunk)
        starts = np.concatenate(([0], kept[:-1] + 1))
        since = time[np.maximum(starts - 1, 0)]
        stamps = np.add.reduceat(np.concatenate(([False], steps > 0)), starts, dtype=np.int32)
        tallies = (kept + 1 - starts).astype(np.int32), stamps - (time[kept] > since), since
        condensed = take(chunk, kept) | dict(zip(TALLIES, tallies, strict=True))
        if "volume" in chunk:
            volume = chunk["volume"]
            condensed["volume"] = np.add.reduceat(np.nan_to_num(volume) if np.isnan(volume).any() else volume, starts)
        return take(condensed, slice(None, None, -1)) if is_reversed else condensed

    def _kept(self, chunk: Chunk) -> IntArray:
        time, price = chunk["time"], chunk["price"]
        edges = np.arange(time[0] // self.cell, time[-1] // self.cell + 1) * self.cell
        with np.errstate(all="ignore"):
            ratio = price[1:] / price[:-1]
        bound = np.exp(0.99 * LEAST_SPIKE / 100)
        is_odd = ~((ratio < bound) & (ratio > 1 / bound) & (price[1:] > 0))
        if "volume" in chunk:
            is_odd |= (chunk["volume"][1:] < 0) | (chunk["volume"][1:] == np.inf)
        cuts = np.concatenate(
            (np.searchsorted(time, edges), np.searchsorted(time, edges, "right"), np.flatnonzero(is_odd) + 1)
        )
        return np.unique(np.clip(np.concatenate((cuts - 1, cuts, [0, len(time)])), 0, len(time) - 1))


def concatenated(chunks: list[Chunk]) -> Chunk:
    """It empties the list's chunks as it goes, so that no column is held twice for long."""
    if len(chunks) == 1:
        return chunks[0]
    if any(TALLIES[0] in chunk for chunk in chunks):
        for chunk in chunks:
            rows = len(chunk["row"])
            defaults = np.ones(rows, np.int32), np.zeros(rows, np.int32), chunk["time"]
            chunk.update({name: chunk.get(name, values) for name, values in zip(TALLIES, defaults, strict=True)})
    shared = [name for name in chunks[0] if all(name in chunk for chunk in chunks)]
    return {name: np.concatenate([chunk.pop(name) for chunk in chunks]) for name in shared}


def checked_tallies(rows: Observations) -> Observations:
    """Sorted rows, once it is sure that none lies among those that another stands for."""
    if "since" not in rows.values:
        return rows
    if ((rows.values["stands_for"][1:] > 1) & (rows.stamps.time[:-1] > rows.values.pop("since")[1:])).any():
        raise NeedsEveryRow
    return rows


def stands_for(rows: Observations) -> Array:
    """How many rows of the file each row stands for."""
    return rows.values.get("stands_for", np.broadcast_to(np.int32(1), len(rows)))
