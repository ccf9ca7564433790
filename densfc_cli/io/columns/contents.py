"""What a column holds, told by its first values: prices, returns, or other numbers."""

import enum

import numpy as np

from densfc_cli.core.arrays import FloatArray, median
from densfc_cli.core.errors import InputError
from densfc_cli.core.screens import least
from densfc_cli.io.arrow import Column, is_text, matches, to_arrow
from densfc_cli.io.formats.sources import Source
from densfc_cli.io.numbers import parse_numbers

FEWEST_VALUES = 10  # to go by how they move

_LARGEST_NUMBER = 1e100  # so that no arithmetic overflows
_USUAL_CODES = (0, -99, -99.9, -99.99, -999, -999.9, -999.99, -9999)
_LIKE_A_NUMBER = r"^[^\pL\d]*\d[\d.,' ]*([eE][-+]?\d+)?[^\pL\d]*$"
_LARGEST_PRICE_MOVE = 0.12  # the median absolute log change; volumes and variances have twice that
_LARGEST_RETURN = 20  # the median size, in percent
_FEWEST_NEGATIVE_RETURNS = 0.15  # as a share of the distinct values, among which a code for a missing one counts once
_MOST_NEGATIVE_PRICES = 0.3  # likewise, where a minus is a mark
_FEWEST_FOR_SIGNS = 20  # fewer returns may nearly all be positive by chance
_NEAR_ONE = 0.03  # how close to 1 the median of gross returns lies
_PERSISTENT = 0.5  # an autocorrelation that levels exceed, and returns do not
_SAME_MOVES = 0.1  # the changes in the ratio of two quotes of one asset, relative to its own
_SAME_LEVEL = 2  # the gap between two prices of one bar, in median moves


class Content(enum.Enum):
    PRICES = "price"
    RETURNS = "return"
    AMOUNTS = "value"  # positive and jumpy, like volumes and variances
    UNCLEAR = "unclear"


def numbers_in(source: Source, name: str, rows: int | None) -> FloatArray | None:
    """So many first values, with NaN for a cell that is no number. None if most cells are something else."""
    column = source.column(name)[:rows]
    values = _parsed(source, column)
    if values is None and is_text(column):
        is_number = matches(column, _LIKE_A_NUMBER)
        numbers = _parsed(source, column.filter(to_arrow(is_number)))
        if numbers is None or 2 * is_number.sum() < matches(column, r"\w").sum():
            return None
        values = np.full(len(column), np.nan)
        values[is_number] = numbers
    return None if values is None else np.where(np.abs(values) < _LARGEST_NUMBER, values, np.nan)


def _parsed(source: Source, column: Column) -> FloatArray | None:
    try:
        return parse_numbers(column, "", str, source.separator, source.mark)
    except InputError:
        return None


def telling(values: FloatArray) -> FloatArray:
    """Without the missing values, and without the zeros and the nines that may stand for them."""
    if len(values) and least(values) > 0:
        return values
    return np.asarray(values[~np.isnan(values) & ~np.isin(values, _USUAL_CODES)])


def content_of(values: FloatArray) -> Content:
    values = telling(values)
    if len(values) == 0:
        return Content.UNCLEAR
    negative_share = (np.unique(values) < 0).mean() if least(values) < 0 else 0.0
    is_steady = len(values) == 1 or _median_move(np.abs(values)) < _LARGEST_PRICE_MOVE
    if is_steady and negative_share <= _MOST_NEGATIVE_PRICES:
        return Content.UNCLEAR if _are_gross_returns(values) else Content.PRICES
    is_small = np.median(np.abs(values)) < _LARGEST_RETURN
    if len(values) < _FEWEST_FOR_SIGNS:
        may_be_returns = negative_share > 0 or len(values) < FEWEST_VALUES
    else:
        may_be_returns = negative_share > _FEWEST_NEGATIVE_RETURNS and _autocorrelation(values) < _PERSISTENT
    if is_small and may_be_returns:
        return Content.RETURNS
    return Content.UNCLEAR if negative_share else Content.AMOUNTS


def settled_content(found: Content | None, columns: list[FloatArray], expected: Content | None) -> Content | None:
    """What is expected, where the rows are too few to tell and their values allow it; or else what was found.

    One positive return looks like a price, and two prices of a penny stock may look like returns.
    """
    if expected is None or any(len(values) >= FEWEST_VALUES for values in columns):
        return found
    values = np.concatenate(columns)
    if np.isnan(values).all():
        return found
    values = telling(values)
    if expected is Content.PRICES:
        is_possible = len(values) > 0 and bool((values > 0).all())
    else:
        is_possible = len(values) == 0 or bool(np.median(np.abs(values)) < _LARGEST_RETURN)
    return expected if is_possible else found


def is_counter(values: FloatArray) -> bool:
    """Whether whole numbers mostly step by one, and never turn: row numbers, or the ids of trades."""
    steps = np.diff(values)
    if len(steps) == 0 or (values != np.round(values)).any():
        return False
    return is_monotonic(values, strictly=True) and bool(np.median(np.abs(steps)) == 1)


def is_monotonic(values: FloatArray, strictly: bool = False) -> bool:
    steps = np.diff(values)
    if strictly and (steps == 0).any():
        return False
    return bool((steps >= 0).all() or (steps <= 0).all())


def are_one_asset(prices: FloatArray, others: FloatArray) -> bool:
    """Whether two columns move as one, like a bid and an ask, or keep together, like an open and a close."""
    are_positive = (prices > 0) & (others > 0)
    if are_positive.sum() < _FEWEST_FOR_SIGNS:
        return False
    move = _median_move(prices[are_positive])
    ratios = others[are_positive] / prices[are_positive]
    gaps = np.log(ratios)
    keep_together = np.median(np.abs(gaps)) < _SAME_LEVEL * move and _autocorrelation(gaps) < _PERSISTENT
    return bool(keep_together or _median_move(ratios) < _SAME_MOVES * move)


def _are_gross_returns(values: FloatArray) -> bool:
    is_near_one = abs(median(values) - 1) < _NEAR_ONE
    return bool(len(values) >= _FEWEST_FOR_SIGNS and is_near_one and _autocorrelation(values) < _PERSISTENT)


def _median_move(positive: FloatArray) -> float:
    logs = np.log(positive)
    return median(np.abs(logs[1:] - logs[:-1]))


def _autocorrelation(values: FloatArray) -> float:
    """At lag one; 1 for a constant."""
    deviations = values - values.mean()
    sum_of_squares = deviations @ deviations
    return float(deviations[1:] @ deviations[:-1] / sum_of_squares) if sum_of_squares else 1.0
