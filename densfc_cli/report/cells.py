"""Summaries for the terminal, as plain cells and sentences."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

LEVEL = 0.05
MOST_DAYS = 10  # that a plot shows by the time of day


@dataclass(frozen=True)
class Panel:
    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    text_columns: Sequence[int] = (0,)  # set flush left, and folded where the terminal is narrow
    footer: Sequence[str] = ()


def number(value: float, digits: int = 4) -> str:
    """So many significant digits, without an exponent where one can be spared; '-' for NaN."""
    if math.isnan(value):
        return "-"
    if value != 0 and not 1e-4 <= abs(value) < 1e7:
        return f"{value:.{max(digits - 3, 1)}e}"
    return f"{value:.{max(digits - 1 - max(math.floor(math.log10(abs(value) or 1)), -2), 0)}f}"


def fixed(value: float, decimals: int, sign: str = "") -> str:
    return "-" if math.isnan(value) else f"{value:{sign}.{decimals}f}"
