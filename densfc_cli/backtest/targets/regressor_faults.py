"""Values of a regressor that are numbers, and yet likely false: a stuck feed, a change of unit, a code for no value.

A model takes them at face value, so each can move a forecast severalfold. Both tests judge a column by its own past.
"""

import numpy as np

from densfc_cli.core.arrays import BoolArray, DateArray, FloatArray, edges_of
from densfc_cli.core.errors import counted
from densfc_cli.core.remarks import Remarks
from densfc_cli.models.returns.regressor_keys import MOST_DAYS_HELD

_PAST_DAYS = 250  # by which a value is judged
_FEWEST_PAST_DAYS = 20
_LEAST_SHARE_OF_CHANGES = 0.9  # of a column that is expected to change daily, unlike a flag or a monthly figure
_USUAL_LEVELS = (0.1, 0.9)  # of the quantiles that bound the usual values
_LEAST_FACTOR = 10  # by which an outlier lies beyond them; an implied volatility reaches 5 in a crash
_WIDTHS_BEYOND = 20  # the same for a column of either sign, in widths of the usual range


def report_false_values(remarks: Remarks, column: str, dates: DateArray, values: FloatArray) -> None:
    """For the days on which the column has a value."""
    is_stuck = stuck_days(values)
    if is_stuck.any():
        last = np.flatnonzero(is_stuck)[-1]
        detail = (
            f"'{column}' changes daily, but has stood still for over {MOST_DAYS_HELD} days, last at {values[last]:g} "
            f"on {dates[last]}; if its feed was stuck, mend or empty those cells"
        )
        remarks.add_finding("stale_regressor", dates[is_stuck], "kept", detail)
    is_outlier = outliers(values)
    if is_outlier.any():
        last = np.flatnonzero(is_outlier)[-1]
        detail = (
            f"'{column}' is far from its past year's values on {counted(int(is_outlier.sum()), 'day')}, last at "
            f"{values[last]:g} on {dates[last]}; mend it if its unit changed, and empty a cell that stands for no value"
        )
        remarks.add_finding("regressor_outliers", dates[is_outlier], "kept", detail)


def stuck_days(values: FloatArray) -> BoolArray:
    """The days on which a column that used to change daily has repeated a value for longer than one may be held."""
    days = np.arange(len(values))
    is_change = np.diff(values, prepend=np.nan) != 0
    run_start = np.maximum.accumulate(np.where(is_change, days, 0))
    past_start = np.maximum(run_start - _PAST_DAYS, 0)
    past_days = run_start - past_start
    changes_before = edges_of(is_change)
    past_changes = changes_before[run_start] - changes_before[past_start]
    changed_daily = (past_days >= _FEWEST_PAST_DAYS) & (past_changes >= _LEAST_SHARE_OF_CHANGES * past_days)
    return np.asarray(changed_daily & (days - run_start > MOST_DAYS_HELD))


def outliers(values: FloatArray) -> BoolArray:
    """Each month's values are judged by the year before it, so a new unit is flagged for over a month."""
    is_outlier = np.zeros(len(values), bool)
    for start in range(_FEWEST_PAST_DAYS, len(values), _FEWEST_PAST_DAYS):
        past = np.sort(values[max(start - _PAST_DAYS, 0) : start])
        low, high = (past[int(level * len(past))] for level in _USUAL_LEVELS)
        month = slice(start, start + _FEWEST_PAST_DAYS)
        is_outlier[month] = _is_far(values[month], low, high)
    return is_outlier


def _is_far(values: FloatArray, low: float, high: float) -> BoolArray:
    """Whether they lie far outside the usual range. A positive column is judged in logarithms."""
    if low == high:
        return np.zeros(len(values), bool)
    if low <= 0:
        margin = _WIDTHS_BEYOND * (high - low)
        return (values < low - margin) | (values > high + margin)
    ratio = high / low
    factor = max(ratio**2, _LEAST_FACTOR)
    # A column that ranges widely, like an absolute return, may reach zero.
    is_too_low = (values < low / factor) & ((values > 0) | (ratio < _LEAST_FACTOR))
    return is_too_low | (np.abs(values) > high * factor)
