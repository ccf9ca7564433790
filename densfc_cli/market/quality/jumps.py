"""Returns too large to take on trust: spikes, splits, changes of unit and other jumps. All are kept, and reported."""

import numpy as np

from densfc_cli.core.arrays import Array, BoolArray, FloatArray, IntArray, median
from densfc_cli.core.errors import counted
from densfc_cli.core.remarks import Moves
from densfc_cli.core.screens import any_of, greatest, marked_rows
from densfc_cli.market.quality.footprints import times_of
from densfc_cli.market.rows.spikes import COMES_BACK, LEAST_SPIKE, reverting, unusual
from densfc_cli.market.series import Series

_LEAST_DAILY_SPIKE = 5 * LEAST_SPIKE  # percent
_NEARLY = 0.999  # allows for the rounding of prices that are made from returns
_MOST_LEFT = 2 * COMES_BACK  # of a move, after the next, for it to be tested as a spike

SURE_JUMP = 50.0  # percent; a two-for-one split is 69
# A smaller move is a jump if it is so many percent, and so many times the median daily move before it.
_LEAST_WITHIN_DAY = 5.0
_TIMES_WITHIN_DAY = 8
_LEAST_OVERNIGHT = 15.0  # a night may hold more news than a bar
_TIMES_OVERNIGHT = 15
_MEMORY_DAYS = 100  # that give that median
_FEWEST_MOVES = 3  # among them

_LEAST_SPLIT = 35  # percent
_UNIT_CHANGE = 100  # a ratio of prices from this up is a change of unit, and no split
_RATIOS = np.array([1.5, 2, 2.5, 3, 4, 5, 6, 7, 8, 10, 15, 20, 25, 30, 40, 50, 100, 1000])
# How far from each a return may lie, in percent: a day's usual move. Three for two is near a crash, so closer.
_TOLERANCES = np.select([_RATIOS < 2, _RATIOS < _UNIT_CHANGE], [2, 5], default=15)


def review_jumps(series: Series) -> None:
    returns = series.finest["return"]
    least_spike = LEAST_SPIKE if series.bars else _LEAST_DAILY_SPIKE
    large = marked_rows(np.abs(returns) > _NEARLY * least_spike)
    if len(large) == 0:
        return
    returns = np.where(np.isnan(returns), 0.0, returns)
    is_spike = _spikes(returns, least_spike) if _may_revert(returns, large) else np.zeros(len(returns), bool)
    least_jump = _LEAST_WITHIN_DAY if series.bars else _LEAST_OVERNIGHT
    if not any_of(is_spike) and greatest(np.abs(returns[large])) < least_jump:
        return
    dates = series.finest["date"]
    days = dates.view(np.int64)
    is_explained = is_spike | _before(is_spike)  # a spike, or the way back from it
    is_within_day = (days == _before(days)) & _before(series.has_data)

    ratios = _split_ratios(returns)
    ratios[is_explained] = 0
    ratios[is_within_day & (ratios < _UNIT_CHANGE)] = 0  # no split happens within a day
    is_unit_change = ratios >= _UNIT_CHANGE
    is_split = (ratios > 0) & ~is_unit_change
    is_jump = _jumps(series, returns, is_within_day) & ~is_explained & (ratios == 0)

    def report(check: str, is_case: BoolArray, noun: str, what: str, fix: str) -> None:
        rows = marked_rows(is_case)
        if len(rows) == 0:
            return
        first = rows[0]
        size = f"{returns[first]:+.0f}%"
        if ratios[first]:
            size += f" in logs, or {ratios[first]:g} to 1,"
        detail = f"{counted(len(rows), noun)} {what}, first {size} on {dates[first]}; kept, but {fix}"
        shown_on = dates[np.minimum(rows + is_spike[rows], len(dates) - 1)]
        moves = Moves(times_of(series.finest)[rows], returns[rows], shown_on)
        series.remarks.add_finding(check, dates[rows], "kept", detail, moves=moves)

    are_sure = (np.abs(returns[is_jump]) > SURE_JUMP).all()
    jump_size = f"beyond {SURE_JUMP:g}%" if are_sure else "far beyond the usual day's"
    report("spikes", is_spike, "price", "that the next one undoes", "check that it traded")
    report(
        "splits", is_split, "return", "of a split's size", "if it is one, list it in --actions, or pass adjusted prices"
    )
    report("unit_changes", is_unit_change, "return", "like a change from pence to pounds", "give all prices one unit")
    report("jumps", is_jump, "return", jump_size, "check the prices")


def _before(values: Array) -> Array:
    """The value of the row before each; for the first, that of the last."""
    return np.concatenate((values[-1:], values[:-1]))


def _may_revert(returns: FloatArray, large: IntArray) -> bool:
    """A screen for spikes: whether one of the `large` rows is followed by another that takes most of it back."""
    pairs = large[:-1][large[1:] - large[:-1] == 1]
    return len(pairs) > 0 and any_of(np.abs(returns[pairs] + returns[pairs + 1]) <= _MOST_LEFT * np.abs(returns[pairs]))


def _spikes(returns: FloatArray, least: float) -> BoolArray:
    """Whether each return is an unusual one of at least so many percent, which the next undoes."""
    is_spike = np.zeros(len(returns), bool)
    with np.errstate(all="ignore"):
        prices = np.exp(np.cumsum(returns) / 100)
        rows, sizes = reverting(prices, least)
        is_spike[rows[unusual(sizes, prices, rows)]] = True
    return is_spike


def _jumps(series: Series, returns: FloatArray, is_within_day: BoolArray) -> BoolArray:
    """Whether each return is huge, or is large and also many times the median day's before it."""
    sizes = np.abs(returns)
    is_jump = sizes > SURE_JUMP
    rows = marked_rows((sizes >= _LEAST_OVERNIGHT) | (is_within_day & (sizes >= _LEAST_WITHIN_DAY)))
    days = series.daily["date"].searchsorted(series.finest["date"][rows])
    daily_sizes = np.abs(series.daily["return"])
    for row, day in zip(rows.tolist(), days.tolist(), strict=True):
        moves = daily_sizes[max(day - _MEMORY_DAYS, 0) : day]
        moves = moves[moves > 0]
        if len(moves) >= _FEWEST_MOVES:
            times = _TIMES_WITHIN_DAY if is_within_day[row] else _TIMES_OVERNIGHT
            if sizes[row] >= times * median(moves):
                is_jump[row] = True
    return is_jump


def _split_ratios(returns: FloatArray) -> FloatArray:
    """The ratio of a split or a change of unit that each return is close to, or 0."""
    rows = marked_rows(np.abs(returns) > _LEAST_SPLIT)
    ratios = np.zeros(len(returns))
    if len(rows) == 0:
        return ratios
    distances = np.abs(np.abs(returns[rows, None]) - 100 * np.log(_RATIOS))  # [return, ratio]
    nearest = distances.argmin(axis=1)
    is_close = distances.min(axis=1) < _TOLERANCES[nearest]
    ratios[rows[is_close]] = _RATIOS[nearest[is_close]]
    return ratios
