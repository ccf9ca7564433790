"""Whether prices already reflect their splits and dividends, as their moves on the ex-dates show."""

from typing import Literal

import numpy as np

from densfc_cli.core.arrays import FloatArray, IntArray, median
from densfc_cli.core.tables import Table
from densfc_cli.market.corporate_actions import Actions

# The price fell by the split, or did not, or rose by it, or the split is too small beside a day's move to tell.
SplitEvidence = Literal["as traded", "reflected", "inverted", "in doubt"]

_MEMORY_DAYS = 100  # that give the usual move
_FEWEST_DAYS = 5
_USUAL_MOVE = 2.0  # percent, where there are fewer days
_MEDIAN_TO_SD = 1.4826  # of a normal law's absolute values
_CLEAR_SPLIT = 6.0  # usual moves: half of it, which parts the cases, is then three
_DIVIDENDS_WITHIN = np.timedelta64(400, "D")  # of a split, so that yearly ones count
_LEAST_STEP = 1.9  # after a smaller split, a company often keeps its dividend a share
_STEP_TOLERANCE = 1 / 3
_CLEAR_SLOPE = 3.0  # standard errors


def opening_moves(daily: Table) -> FloatArray:
    """The return in which an action shows: the night's where it is known, since that has less noise."""
    return np.where(np.isnan(daily["overnight"]), daily["return"], daily["overnight"])


def split_evidence(daily: Table, day: int, split: float) -> SplitEvidence:
    """From that day's price return and the days before it."""
    size = 100 * np.log(split)
    if abs(size) < _CLEAR_SPLIT * _usual_move(daily["return"][max(day - _MEMORY_DAYS, 0) : day]):
        return "in doubt"
    expected_moves: dict[SplitEvidence, float] = {"as traded": -size, "reflected": 0.0, "inverted": size}
    return min(expected_moves, key=lambda case: abs(daily["return"][day] - expected_moves[case]))


def reflects_dividends(daily: Table, days: IntArray, dividends: FloatArray) -> bool | None:
    """None if the dividends are too small to tell.

    With y the yields and r the moves on the ex-dates, the slope b in r = -b y + noise is 1 for prices as traded,
    and 0 for adjusted ones.
    """
    moves = opening_moves(daily)
    yields = 100 * np.log1p(dividends / daily["close"][days])
    information = float(yields @ yields)
    if information == 0:
        return None
    slope = -float(yields @ moves[days]) / information
    # The ex-dates may be wilder than other days, as where dividends go with earnings.
    noise = max(_usual_move(moves), float(np.std(moves[days] + slope * yields)))
    std_error = noise / np.sqrt(information)
    if max(slope, 1 - slope) < _CLEAR_SLOPE * std_error or std_error > 1 / 2:
        return None
    return slope < 1 / 2


def dividends_reflect_split(actions: Actions, row: int) -> bool | None:
    """Whether the dividends before this split are scaled to the new shares, as the step across it shows; or None."""
    size = np.log(actions.splits[row])
    is_near = (actions.dividends != 0) & (np.abs(actions.dates - actions.dates[row]) <= _DIVIDENDS_WITHIN)
    before = actions.dividends[:row][is_near[:row]]
    after = actions.dividends[row:][is_near[row:]]
    if abs(size) < np.log(_LEAST_STEP) or len(before) == 0 or len(after) == 0:
        return None
    share_of_split = np.log(before[-1] / after[0]) / size  # 1 for dividends as paid, and 0 for scaled ones
    if abs(share_of_split) < _STEP_TOLERANCE:
        return True
    return False if abs(share_of_split - 1) < _STEP_TOLERANCE else None


def _usual_move(returns: FloatArray) -> float:
    """A standard deviation that splits and stale days do not distort."""
    sizes = np.abs(returns)
    sizes = sizes[sizes > 0]
    return _MEDIAN_TO_SD * median(sizes) if len(sizes) >= _FEWEST_DAYS else _USUAL_MOVE
