"""Years, quarters and months as times. A period is dated by its first day."""

import re

import numpy as np
import pyarrow as pa

from densfc_cli.core.arrays import DateArray
from densfc_cli.io.arrow import Column
from densfc_cli.io.timestamps.clock import Clock, midnights
from densfc_cli.io.vocabulary import month_number

_YEAR = r"(?P<year>(?:1[789]|2[01])\d\d)"
_MONTH = r"(?P<month>0?[1-9]|1[0-2])"
_NAME = r"(?P<name>[^\W\d_]{3,})\.?"
_FORMS = (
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


def parse_periods(columns: list[Column], names: list[str]) -> Clock | None:
    """Such as 1950, 1950Q1, 1950-01 or Jan 1950, or a year beside a quarter or month; None for any other times."""
    if len(columns) > 2 or any(column.null_count or pa.types.is_temporal(column.type) for column in columns):
        return None
    glue = " q" if names[-1].lower().startswith("q") else " "

    def spelled(cells: tuple[object, ...]) -> str:
        return glue.join(str(cell).strip().lower().removesuffix(".0") for cell in cells).replace("qq", "q")

    first = spelled(tuple(column[0].as_py() for column in columns))
    if not (form := next((form for form in _FORMS if re.fullmatch(form, first)), None)):
        return None
    months = []
    for cells in zip(*(column.to_pylist() for column in columns), strict=True):
        if not (match := re.fullmatch(form, spelled(cells))):
            return None
        parts = match.groupdict()
        numbered = int(parts.get("month", 3 * int(parts.get("quarter", 1)) - 2))
        if (month := month_number(parts["name"]) if "name" in parts else numbered) is None:
            return None
        months.append(12 * (int(parts["year"]) - 1970) + month - 1)
    time = midnights(np.array(months, "M8[M]").astype("M8[D]"))
    return Clock(time, time)


def months_apart(dates: DateArray) -> int:
    """12 for an annual series, 3 for a quarterly and 1 for a monthly one; 0 for any that is finer."""
    gaps = np.diff(dates[:20]).astype(np.int64)
    return round(float(np.median(gaps)) / 30.44) if len(gaps) and np.median(gaps) >= 27 else 0
