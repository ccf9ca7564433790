"""A table for people to read, which the terminal, the page and the paper each set in their own way."""

import math
from collections.abc import Sequence
from typing import Literal, NamedTuple

from densfc_cli.report.cells import fixed

Style = Literal["", "best", "good", "warn", "bad"]


class Cell(NamedTuple):
    text: str
    style: Style = ""
    reason: str = ""  # why there is no figure


class Exhibit(NamedTuple):
    title: str
    how_to_read: str
    header: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    text_columns: Sequence[int] = (0,)  # set flush left


def p_text(p_value: float) -> str:
    return "<.001" if p_value < 0.001 else fixed(p_value, 3)


def share_text(share: float, decimals: int = 1) -> str:
    return "-" if math.isnan(share) else f"{share:.{decimals}%}"


def narrow(value: float, decimals: int, sign: str = "") -> str:
    """A wild forecast must not widen a table."""
    return f"{value:{sign}.0e}" if abs(value) >= 1000 else fixed(value, decimals, f"{sign}z")
