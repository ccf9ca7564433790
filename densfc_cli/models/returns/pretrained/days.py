"""What the networks know of each day of one window, whatever the input had."""

from dataclasses import dataclass, fields, replace
from typing import Self

import numpy as np

from densfc_cli.core.arrays import Array, BoolArray, DateArray, FloatArray, IntArray
from densfc_cli.models.history import History
from densfc_cli.models.returns.pretrained.averages import average

INPUTS = ("overnight", "to_high", "to_low", "volume", "reports", "other_events")  # besides those of every model
EVENT_KINDS = ("reports", "other_events")

_USUAL_BARS_HALF_LIFE = 15  # of the average number of bars, to which a short day is scaled up
_LARGEST_SCALING_UP = 2.0
_LONGEST_STANDSTILL = 2  # days in a row without a move that still count as calm days, and not as a stale price


@dataclass(frozen=True, eq=False)
class Days:
    """Moves are 100 times a log ratio of prices. What is unknown is NaN."""

    dates: DateArray
    returns: FloatArray
    overnight: FloatArray  # from the last close to the open
    to_high: FloatArray  # from the day's close to its high
    to_low: FloatArray
    volume: FloatArray
    rv: FloatArray  # without the night
    reports: BoolArray  # whether the day has one
    other_events: BoolArray

    @classmethod
    def of(cls, history: History, start: int, stop: int) -> Self:
        steps = slice(start, stop)
        unknown = np.full(stop - start, np.nan)
        columns = {
            name: history.inputs[name][steps] if name in history.inputs else unknown
            for name in ("overnight", "to_high", "to_low", "volume", "rv")
        }
        if history.bars_per_day:
            columns |= _from_bars(history, steps, columns["overnight"])
        columns |= {kind: event_flags(history, kind)[steps] for kind in EVENT_KINDS}
        return cls(history.dates[steps], history.returns[steps], **columns)

    def __len__(self) -> int:
        return len(self.returns)

    def take(self, rows: Array | slice) -> Self:
        return type(self)(**{entry.name: getattr(self, entry.name)[rows] for entry in fields(self)})

    def without_stale(self) -> tuple[Self, IntArray]:
        """The days on which the price was live, and how many of them lie up to each of all the days.

        A stale price says nothing of risk. The move that ends it is the sum of several days', and is scaled to one.
        """
        index = np.arange(len(self))
        has_move = self.returns != 0
        if has_move[0] and (has_move[1:] | has_move[:-1]).all():
            return self, index + 1
        last_move = np.maximum.accumulate(np.where(has_move, index, -len(self) - _LONGEST_STANDSTILL))
        is_live = index - last_move <= _LONGEST_STANDSTILL
        if is_live.all():
            return self, index + 1
        live = self.take(is_live)
        days_covered = np.diff(index[is_live], prepend=index[is_live][:1] - 1)
        one_day = 1 / np.sqrt(days_covered)
        return replace(live, returns=live.returns * one_day, overnight=live.overnight * one_day), np.cumsum(is_live)


def event_flags(history: History, kind: str) -> BoolArray:
    """Of the steps, and of those up to the horizon."""
    return history.known_ahead.get(kind, np.zeros(len(history.dates), bool))


def _from_bars(history: History, steps: slice, overnight: FloatArray) -> dict[str, FloatArray]:
    """The first bar holds the night, and so is left out of the realized variance. A short day is scaled up."""
    first_bars = history.bar_returns[history.bar_edges[:-1][steps]]
    bars = history.inputs["bars"][steps]
    scaling_up = np.clip(average(bars, _USUAL_BARS_HALF_LIFE) / bars, 1, _LARGEST_SCALING_UP)
    return {
        "rv": (history.rv[steps] - first_bars**2) * scaling_up,
        "overnight": np.where(np.isnan(overnight), first_bars, overnight),
    }
