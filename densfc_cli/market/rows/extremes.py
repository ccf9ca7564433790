"""The highest and the lowest price of each tick, bar or day, and whether they can be right."""

from collections.abc import Mapping

import numpy as np

from densfc_cli.core.arrays import Array, BoolArray, FloatArray
from densfc_cli.market.rows.cleaning import are_prices, is_price

RANGE_COLUMNS = ("open", "high", "low")

_ROUNDING = 1e-5  # relative: how far outside its range a price may lie, once a vendor has adjusted and rounded both
_WIDEST_BAR = 2.0  # the ratio to a bar's open and close that its high or low may not pass


def prices_or_nan(values: FloatArray) -> FloatArray:
    return values if are_prices(values) else np.where(is_price(values), values, np.nan)


def encloses(high: FloatArray, low: FloatArray, price: FloatArray) -> BoolArray:
    """Whether each price lies in its range, but for rounding. False where one of the three is no price."""
    return np.asarray(is_price(high) & (low > 0) & (price <= high * (1 + _ROUNDING)) & (price >= low * (1 - _ROUNDING)))


def widened(high: FloatArray, low: FloatArray, price: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The highs and lows, moved out to any price that only rounding has put beyond them."""
    is_inside = encloses(high, low, price)
    return np.where(is_inside, np.maximum(high, price), high), np.where(is_inside, np.minimum(low, price), low)


def has_ranges(values: Mapping[str, Array]) -> bool:
    return "high" in values and "low" in values


def row_extremes(values: Mapping[str, Array], are_ticks: bool) -> tuple[FloatArray, FloatArray]:
    """The high and the low of each intraday row; NaN where a bar's are missing or cannot be right.

    Bars without such columns have those of their open and close. Beside a tick, such columns are the day's so far.
    """
    price = values["price"]
    if are_ticks:
        return price, price
    open_ = prices_or_nan(values["open"]) if "open" in values else price
    top = np.fmax(open_, price)
    bottom = np.fmin(open_, price)
    if not has_ranges(values):
        return top, bottom
    high = values["high"]
    low = values["low"]
    is_sound = encloses(high, low, price) & (high <= top * _WIDEST_BAR) & (low >= bottom / _WIDEST_BAR)
    return widened(np.where(is_sound, high, np.nan), np.where(is_sound, low, np.nan), price)


def stored_extremes(values: Mapping[str, Array]) -> tuple[FloatArray, FloatArray]:
    """The same for densfc's bars. Formats 1 and 2 kept none, and those of their closes would pass for true ones."""
    unknown = np.full(len(values["price"]), np.nan)
    high = values.get("high", unknown)
    low = values.get("low", unknown)
    is_sound = encloses(high, low, values["price"])
    return np.where(is_sound, high, np.nan), np.where(is_sound, low, np.nan)
