"""A spreadsheet's times: days since 30 December 1899, with the time of day as their fraction."""

import re

import numpy as np
import pyarrow.compute as pc

from densfc_cli.core.arrays import FloatArray, IntArray
from densfc_cli.io.arrow import Column, byte_lengths, flags, floats, try_floats
from densfc_cli.io.numbers import Place
from densfc_cli.io.timestamps.clock import DAY, HOUR, MINUTE, SECOND
from densfc_cli.io.timestamps.faults import refuse_unreadable

# The day numbers of 1 January in these years.
_YEAR_1901 = 367
_YEAR_1970 = 25569
_YEAR_1990 = 32874
_YEAR_2050 = 54789

_MILLISECOND = 10**6


def may_be_day_number(cell: str) -> bool:
    return bool(re.fullmatch(r"\d{3,5}([.,]\d*)?", cell))


def is_recent_day_number(cell: str) -> bool:
    """Whether it lies from 1990 on. Smaller numbers alone may count from 1960 or 1970, as in Stata and R."""
    return bool(re.fullmatch(r"\d{5}([.,]\d*)?", cell)) and int(cell[:5]) >= _YEAR_1990


def parse_day_numbers(text: Column, place: Place) -> IntArray:
    """Nanoseconds since 1970."""
    values = plain_numbers(text)
    is_in_range = (values >= _YEAR_1901) & (values < _YEAR_2050)
    refuse_unreadable(text, ~is_in_range, place)
    days = np.floor(values)
    return (days.astype(np.int64) - _YEAR_1970) * DAY + time_of_day_fraction(values - days, text)


def time_of_day_fraction(fractions: FloatArray, text: Column) -> IntArray:
    """Fractions of a day as nanoseconds after midnight.

    Each is the whole hour, minute or second that its cell's decimals may have been rounded from, or else the nearest
    millisecond.
    """
    decimals = byte_lengths(pc.replace_substring_regex(text, r"^\d*[.,]?", ""))
    # A little over half of the last decimal. Fewer than four decimals are taken to have lost only zeros.
    tolerance = 0.51 * DAY / 10.0 ** np.clip(decimals, 4, 9)
    time = fractions * DAY
    rounded = np.rint(time / _MILLISECOND) * _MILLISECOND
    for step in (SECOND, MINUTE, HOUR):
        nearest = np.rint(time / step) * step
        rounded = np.where(np.abs(nearest - time) <= tolerance, nearest, rounded)
    return rounded.astype(np.int64)


def plain_numbers(text: Column) -> FloatArray:
    """Digits with either decimal mark, and NaN for any other cell."""
    if (values := try_floats(text)) is not None:
        return values
    text = pc.replace_substring(text, ",", ".")
    is_number = pc.match_substring_regex(text, r"^\d+(\.\d*)?$")
    values = np.full(len(text), np.nan)
    values[flags(is_number)] = floats(text.filter(is_number))
    return values
