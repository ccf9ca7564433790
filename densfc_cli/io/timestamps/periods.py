"""Years, quarters and months as times. A period is dated by its first day."""

import re
from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from densfc_cli.core.arrays import DateArray
from densfc_cli.io.arrow import Column
from densfc_cli.io.timestamps.clock import Clock, midnights
from densfc_cli.io.vocabulary import month_number

_YEAR = r"(?P<year>(?:1[789]|2[01])\d\d)"
_MONTH = r"(?P<month>0?[1-9]|1[0-2])"
_NAME = r"(?P<name>[^\W\d_]{3,})\.?"
_PATTERNS = (
    _YEAR,
    rf"{_YEAR}[-:/ ]*q(?P<quarter>[1-4])",
    rf"q(?P<quarter>[1-4])[-/ ]*{_YEAR}",
    rf"{_YEAR}(?:[-/ ]|[- ]?m){_MONTH}",
    rf"{_YEAR}(?P<month>0[1-9]|1[0-2])",
    rf"{_MONTH}[-/.]{_YEAR}",
    rf"{_YEAR}[年년] ?{_MONTH}[月월]",
    rf"{_NAME}[- ]{_YEAR}",
    rf"{_YEAR}[- ]{_NAME}",
)
_DAYS_A_MONTH = 30.44
_SHORTEST_MONTHLY_GAP = 27  # days
_SAMPLE_DATES = 20


def parse_periods(columns: list[Column], names: list[str]) -> Clock | None:
    """Periods such as 1950, 1950Q1, 1950-01 or Jan 1950, or a year beside a quarter or month; None for other times."""
    if len(columns) > 2 or any(column.null_count or pa.types.is_temporal(column.type) for column in columns):
        return None
    has_quarters = names[-1].lower().startswith("q")
    first = _period_text([column[0].as_py() for column in columns], has_quarters)
    pattern = next((pattern for pattern in _PATTERNS if re.fullmatch(pattern, first)), None)
    if pattern is None:
        return None
    months_since_1970 = []
    for cells in zip(*(column.to_pylist() for column in columns), strict=True):
        match = re.fullmatch(pattern, _period_text(cells, has_quarters))
        if match is None:
            return None
        month = _first_month(match.groupdict())
        if month is None:
            return None
        months_since_1970.append(12 * (int(match["year"]) - 1970) + month - 1)
    time = midnights(np.array(months_since_1970, "M8[M]").astype("M8[D]"))
    return Clock(time, time)


def months_apart(dates: DateArray) -> int:
    """12 for an annual series, 3 for a quarterly and 1 for a monthly one; 0 for any that is finer."""
    gaps = np.diff(dates[:_SAMPLE_DATES]).astype(np.int64)
    if len(gaps) == 0:
        return 0
    usual_gap = float(np.median(gaps))
    return round(usual_gap / _DAYS_A_MONTH) if usual_gap >= _SHORTEST_MONTHLY_GAP else 0


def _period_text(cells: Sequence[object], has_quarters: bool) -> str:
    """A row's cells as one text for the patterns. A quarter gets one q, whether it was written 2 or Q2."""
    separator = " q" if has_quarters else " "
    return separator.join(str(cell).strip().lower().removesuffix(".0") for cell in cells).replace("qq", "q")


def _first_month(parts: dict[str, str]) -> int | None:
    """The month, from 1, in which a period begins. None for a word that names no month."""
    if "name" in parts:
        return month_number(parts["name"])
    if "quarter" in parts:
        return 3 * int(parts["quarter"]) - 2
    return int(parts.get("month", 1))
