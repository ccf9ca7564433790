"""A day's open, high and low. Those that cannot be right count as missing, and an open takes `overnight` with it.

`with_ranges` judges each daily row by itself. `with_ranges_reviewed` judges the whole series, each day by the days
before it. It draws only on what a stored table still shows, so that --append decides as a full run does.
"""

from dataclasses import replace

import numpy as np

from densfc_cli.core.arrays import Array, BoolArray, DateArray, FloatArray, IntArray, edges_of, run_edges
from densfc_cli.core.errors import counted
from densfc_cli.core.remarks import Remarks
from densfc_cli.core.screens import all_of, any_of, has_cluster, has_numbers, least, marked_rows, shifted
from densfc_cli.core.tables import Table
from densfc_cli.io.streaming.observations import Observations
from densfc_cli.market.calendars.hours import AllDay
from densfc_cli.market.rows.extremes import RANGE_COLUMNS, encloses, prices_or_nan, widened
from densfc_cli.market.series import Series

_SAME_PRICE = 1e-4  # percent: prices that differ by less are one, rounded twice

# Opens repeat the close where so many of the last days show no gap. A market that only shuts for weekends shows 8.
_OPEN_MEMORY = 10  # days
_FEWEST_REPEATS = 9

# How far beyond its closes and the last day's a price may lie. Flash crashes of indices have reached 22 mean moves.
_MOVE_MEMORY = 20  # days
_MOST_MEAN_MOVES = 25
_ALWAYS_POSSIBLE = 5.0  # percent
_FEWEST_MOVES = 5  # for their mean to be known
_WITHOUT_MEMORY = 100.0  # percent: the bound until then

_FAULTS = {
    "impossible_ranges": "a high and a low that do not enclose the open and the close",
    "flat_ranges": "one price for the high, the low and a close that moved",
    "wild_ranges": "an open, high or low far beyond what the closes allow",
    "repeated_opens": "an open that only repeats the last close (if it never shuts, pass --calendar fx or 24h)",
}


def with_ranges(daily: Table, rows: Observations) -> Table:
    """The table of these daily rows, with their open, high and low; NaN where there is none."""
    given = rows.values if any_of(np.isfinite(daily["close"])) else {}
    prices = {name: given[name] if name in given else np.full(len(rows), np.nan) for name in RANGE_COLUMNS}
    if given.keys().isdisjoint(RANGE_COLUMNS):
        return _with_columns(daily, prices)
    daily = _with_columns(daily, prices | {"open": prices_or_nan(prices["open"])})
    daily = _without_impossible(daily, rows.remarks)
    if rows.are_stored_days or not any_of(daily["high"] == daily["low"]):
        return daily
    # Vendors fill in so for years without ranges. Only later rows could tell such a run from a day locked at its limit.
    is_flat = (daily["high"] == daily["low"]) & (daily["return"] != 0)
    _report(rows.remarks, "flat_ranges", daily["date"][is_flat])
    return _without(daily, opens=is_flat, ranges=is_flat)


def with_ranges_reviewed(series: Series) -> Series:
    """Without the ranges that the closes belie, and the opens that a vendor made up from the close before."""
    daily = series.daily
    if not series.is_dated or not any(has_numbers(daily[name]) for name in RANGE_COLUMNS):
        return series
    if series.bars is not None:
        daily = _without_impossible(daily, series.remarks)
    daily = _without_wild(daily, series.bars, series.remarks)
    if not isinstance(series.calendar, AllDay):
        daily = _without_repeated_opens(daily, series.remarks)
    return series if daily is series.daily else replace(series, daily=daily)


def _without_impossible(daily: Table, remarks: Remarks) -> Table:
    """Of an open and a range that disagree, either may be wrong, unless the open is the last close over again."""
    high = daily["high"]
    low = daily["low"]
    is_plain = (low > 0) & (low <= daily["close"]) & (daily["close"] <= high) & (high < np.inf)
    is_plain &= ~((daily["open"] < low) | (daily["open"] > high))
    if all_of(is_plain) or all_of(is_plain | (np.isnan(high) & np.isnan(low))):
        return daily
    holds_close = encloses(high, low, daily["close"])
    is_stray_open = holds_close & ~np.isnan(daily["open"]) & ~encloses(high, low, daily["open"])
    is_last_close = np.abs(daily["overnight"]) < _SAME_PRICE
    is_impossible = is_stray_open | (~holds_close & ~np.isnan(high) & ~np.isnan(low))
    _report(remarks, "impossible_ranges", daily["date"][is_impossible])
    for name in ("open", "close"):
        high, low = widened(high, low, daily[name])
    daily = _with_columns(daily, {"high": high, "low": low})
    return _without(daily, opens=is_stray_open, ranges=~holds_close | (is_stray_open & ~is_last_close))


def _without_wild(daily: Table, bars: Table | None, remarks: Remarks) -> Table:
    close = daily["close"]
    last_close = shifted(close, close[0])
    top = np.maximum(close, last_close)
    bottom = np.minimum(close, last_close)
    if bars is not None:
        day_starts = run_edges(bars["date"])[:-1]
        top = np.maximum(top, np.maximum.reduceat(bars["price"], day_starts))
        bottom = np.minimum(bottom, np.minimum.reduceat(bars["price"], day_starts))
    highest = np.fmax(np.fmax(daily["high"], daily["low"]), daily["open"])
    lowest = np.fmin(np.fmin(daily["high"], daily["low"]), daily["open"])
    possible = 1 + _ALWAYS_POSSIBLE / 100  # a little less than the ratio of that log return
    rows = marked_rows((highest > top * possible) | (lowest * possible < bottom))
    if len(rows) == 0:
        return daily
    bound = _wild_bounds(close, rows)
    # Few prices that pass the screen above are wild. The margin is for the rounding of the logarithm.
    furthest = np.maximum(highest[rows] / top[rows], bottom[rows] / lowest[rows])
    if least(lowest[rows]) > 0 and all_of(100 * np.log(furthest) < bound - _SAME_PRICE):
        return daily

    def is_wild(prices: FloatArray) -> BoolArray:
        ratio = np.maximum(prices[rows] / top[rows], bottom[rows] / prices[rows])
        marks = np.zeros(len(daily), bool)
        marks[rows] = 100 * np.log(ratio) > bound
        return marks

    opens = is_wild(daily["open"])
    ranges = is_wild(daily["high"]) | is_wild(daily["low"])
    _report(remarks, "wild_ranges", daily["date"][opens | ranges])
    return _without(daily, opens, ranges)


def _wild_bounds(close: FloatArray, rows: IntArray) -> FloatArray:
    """How far beyond the closes a price of each of these days may lie, in percent."""
    recent = close[np.maximum(rows[:, None] + np.arange(-_MOVE_MEMORY, 1), 0)]  # [row, day]
    moves = np.abs(100 * np.log(recent[:, 1:] / recent[:, :-1]))
    move_counts = np.minimum(rows, _MOVE_MEMORY)
    mean_move = moves.sum(axis=1) / np.maximum(move_counts, 1)
    bound = np.maximum(_MOST_MEAN_MOVES * mean_move, _ALWAYS_POSSIBLE)
    return np.where(move_counts < _FEWEST_MOVES, _WITHOUT_MEMORY, bound)


def _without_repeated_opens(daily: Table, remarks: Remarks) -> Table:
    """One unchanged open is honest, and so are those of a market that trades every day. The first days go together."""
    if len(daily) <= _OPEN_MEMORY:
        return daily
    gap_ratios = daily["open"] / shifted(daily["close"], np.nan)
    lacks_gap = np.isnan(daily["overnight"])
    # A looser test, which needs no logarithms.
    is_near = np.abs(gap_ratios - 1) < 2 * _SAME_PRICE / 100
    if not any_of(is_near) or not has_cluster(is_near | lacks_gap, _FEWEST_REPEATS, _OPEN_MEMORY):
        return daily
    is_unchanged = np.abs(100 * np.log(gap_ratios)) < _SAME_PRICE
    shows_no_gap = is_unchanged | lacks_gap
    rows = np.flatnonzero(is_unchanged)
    last_days = np.maximum(rows, _OPEN_MEMORY)  # the very first day has no close before it
    first_days = last_days - _OPEN_MEMORY + 1
    gapless_before = edges_of(shows_no_gap)
    is_habit = gapless_before[last_days + 1] - gapless_before[first_days] >= _FEWEST_REPEATS
    dates_spanned = (daily["date"][last_days] - daily["date"][first_days]).astype(np.int64) + 1
    is_repeat = np.zeros(len(daily), bool)
    is_repeat[rows] = is_habit & (dates_spanned > _OPEN_MEMORY)
    _report(remarks, "repeated_opens", daily["date"][is_repeat])
    return _without(daily, opens=is_repeat, ranges=np.zeros(len(daily), bool))


def _without(daily: Table, opens: BoolArray, ranges: BoolArray) -> Table:
    """With no open, or no high and low, on the marked days."""
    if not any_of(opens | ranges):
        return daily
    marks = {"open": opens, "overnight": opens, "high": ranges, "low": ranges}
    return _with_columns(daily, {name: np.where(marked, np.nan, daily[name]) for name, marked in marks.items()})


def _with_columns(daily: Table, columns: dict[str, Array]) -> Table:
    return Table(daily.kind, daily.columns | columns, daily.zone, daily.about)


def _report(remarks: Remarks, check: str, dates: DateArray) -> None:
    if len(dates):
        detail = f"{counted(len(dates), 'day')} with {_FAULTS[check]}, first {dates[0]}; counted as missing"
        remarks.add_finding(check, dates, "dropped", detail, warns=False)
