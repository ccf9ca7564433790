"""Numbers as text, and the plain panels that the terminal shows."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

LEVEL = 0.05  # of significance, wherever a report marks a rejection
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
    # Below 0.01 a number loses digits instead of growing longer.
    exponent = max(math.floor(math.log10(abs(value) or 1)), -2)
    decimals = max(digits - 1 - exponent, 0)
    return f"{value:.{decimals}f}"


def amount(value: float) -> str:
    """Four digits also of a volume, which `number` would cut to two."""
    return f"{value:.3e}" if abs(value) >= 1e7 or 0 < abs(value) < 1e-2 else number(value)


def fixed(value: float, decimals: int, sign: str = "") -> str:
    """`sign` is that of a format specification, such as '+'."""
    return "-" if math.isnan(value) else f"{value:{sign}.{decimals}f}"


def narrow(value: float, decimals: int, sign: str = "") -> str:
    """Like `fixed`, but an absurd forecast cannot widen a table."""
    return f"{value:{sign}.0e}" if abs(value) >= 1000 else fixed(value, decimals, f"{sign}z")


def p_text(p_value: float) -> str:
    return "<.001" if p_value < 0.001 else fixed(p_value, 3)


def share_text(share: float, decimals: int = 1) -> str:
    return "-" if math.isnan(share) else f"{share:z.{decimals}%}"
