"""Which symbols of a panel have stopped: their data ends before the panel's, and no holiday explains it."""

import time
from collections import Counter
from collections.abc import Sequence

import numpy as np

from densfc_cli.core.dates import ONE_DAY, ONE_WEEK
from densfc_cli.core.footprint import Footprint
from densfc_cli.io.timestamps.clock import DAY
from densfc_cli.market.quality.checks import LONGEST_DAILY_GAP
from densfc_cli.market.quality.footprints import MEMORY

# Trading days in a row for which a market may close: Christmas in Frankfurt, and the New Year in Shanghai or Taipei.
_SHORT_CLOSURE = 3
_LONG_CLOSURE = 8
_ENOUGH_PEERS = 2  # that went on. One symbol of many may have its row early.
_MOST_STEPS_BEHIND = 2  # for weekly or monthly rows, which may be dated by their first day


def end_of(panel: Sequence[Footprint]) -> np.datetime64:
    """The last day that has ended. A date that is yet to come is a slip, and puts no other symbol behind."""
    tomorrow = np.datetime64(time.time_ns() // DAY + 1, "D")
    ends = np.array([footprint.last_whole for footprint in panel])
    past = ends[ends <= tomorrow]
    return np.datetime64((past if len(past) else ends).max())


def have_stopped(panel: Sequence[Footprint], end: np.datetime64) -> list[bool]:
    """Whether each symbol had stopped on the day `end`.

    It has once it lacks a day on which its peers traded, or more days than its market ever closes for. Its peers are
    the symbols that had the same trading days for the last three years.
    """
    if np.array([footprint.last for footprint in panel]).min() >= end:
        return [False] * len(panel)
    keys = [_key(footprint) for footprint in panel]
    examples = dict(zip(keys, panel, strict=True))
    alike = Counter({examples[key]: count for key, count in Counter(keys).items()})
    verdicts = {key: _has_stopped(footprint, alike, end) for key, footprint in examples.items()}
    return [verdicts[key] for key in keys]


def _key(footprint: Footprint) -> tuple[object, ...]:
    """Symbols with one key are judged together, so that a large panel takes no time."""
    first = max(footprint.first, footprint.last - MEMORY)
    days = (footprint.week.tobytes(), footprint.closed.tobytes())
    return first, footprint.last, footprint.last_whole, footprint.step, days


def _has_stopped(symbol: Footprint, panel: Counter[Footprint], end: np.datetime64) -> bool:
    if symbol.last >= end:
        return False
    if symbol.step > LONGEST_DAILY_GAP:
        if symbol.last + _MOST_STEPS_BEHIND * symbol.step * ONE_DAY < end:
            return True
    else:
        days_missed = np.busday_count(symbol.last + ONE_DAY, end + ONE_DAY, weekmask=symbol.week)
        if days_missed == 0:
            return False
        if days_missed > np.clip(_longest_closure(symbol), _SHORT_CLOSURE, _LONG_CLOSURE):
            return True
    peers = [other for other in panel if _are_peers(symbol, other)]
    went_on = sum(panel[peer] for peer in peers if _trades_between(peer, symbol.last, end))
    others = sum(panel[peer] for peer in peers) - 1
    return went_on > 0 and went_on >= min(_ENOUGH_PEERS, others / 2)


def _longest_closure(symbol: Footprint) -> int:
    """The most days of its week in a row that it lacks."""
    positions = np.busday_count(symbol.first, symbol.closed, weekmask=symbol.week)
    _, lengths = np.unique(positions - np.arange(len(positions)), return_counts=True)
    return int(lengths.max(initial=0))


def _are_peers(symbol: Footprint, other: Footprint) -> bool:
    if other.last < symbol.last or other.first > symbol.last or other.step != symbol.step:
        return False
    # A week's leeway, since each list begins on a day with data.
    since = max(symbol.first, other.first, other.last - MEMORY + ONE_WEEK)
    others_closed = other.closed[(other.closed > since) & (other.closed < symbol.last)]
    return np.array_equal(symbol.week, other.week) and np.array_equal(
        symbol.closed[symbol.closed > since], others_closed
    )


def _trades_between(symbol: Footprint, after: np.datetime64, end: np.datetime64) -> bool:
    """Whether it has a whole day later than `after`, and no later than `end`."""
    if symbol.last_whole <= end:
        return bool(symbol.last_whole > after)
    return bool(np.busday_count(after + ONE_DAY, end + ONE_DAY, weekmask=symbol.week, holidays=symbol.closed) > 0)
