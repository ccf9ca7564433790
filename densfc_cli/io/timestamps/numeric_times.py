"""Times written as plain numbers: since 1970, in a spreadsheet's days, or as digits of the day such as 93000."""

import contextlib
import re
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from densfc_cli.core.arrays import BoolArray, FloatArray, IntArray
from densfc_cli.core.errors import InputError
from densfc_cli.io.arrow import Column, flags, floats, holds, integers, is_text, lengths
from densfc_cli.io.numbers import Place
from densfc_cli.io.timestamps.clock import DAY, HOUR, MINUTE, SECOND

_UNITS = np.array([SECOND, 10**6, 10**3, 1])
_UNIT_ENDS = np.array([7 * 10**9, 7 * 10**12, 7 * 10**15, 7 * 10**18])  # each in the year 2191
_FROM_1973 = 10**17  # nanoseconds; before that, a number's size does not tell its unit
_DAYS_TO_1970 = 25569  # from a spreadsheet's day 0
_DAY_NUMBERS = (367, 54789)  # 1901 to 2049
_FORMATS = {"%H": "HH", "%H%M": "HHMM", "%H%M%S": "HHMMSS", "%H%M%S.%f": "HHMMSS", "%H%M%S%f": "HHMMSSmmm"}
_BY_WIDTH = {2: "HH", 4: "HHMM", 6: "HHMMSS", 9: "HHMMSSmmm"}
_FRACTIONS, _SECONDS, _MILLISECONDS = "fractions of a day", "seconds after midnight", "milliseconds after midnight"
# In order of preference, with what makes seconds of each, or HHMMSS.
_READINGS = {_FRACTIONS: 86400, "HH": 1e4, "HHMM": 100, "HHMMSS": 1, _SECONDS: 1}
_READINGS |= {"HHMMSSmmm": 1e-3, "HHMMSScc": 1e-2, _MILLISECONDS: 1e-3}


def unreadable(text: Column, row: int, place: Place) -> InputError:
    cell = str(text[row].as_py())[:40]
    return InputError(f"{place(row)}: {cell!r} is not a time like the others. Mend or remove that row.")


def from_epoch(column: Column, place: Place) -> IntArray:
    """Seconds, milli-, micro- or nanoseconds since 1970, told apart by their size."""
    whole, fraction = _whole_and_fraction(column, place)
    low, high = int(whole.min()), int(whole.max())
    unit = int(_UNITS[min(int(np.searchsorted(_UNIT_ENDS, max(high, -low))), 3)])
    units: int | IntArray = unit
    if low * unit < _FROM_1973 or high >= _UNIT_ENDS[-1]:
        units = _UNITS[np.searchsorted(_UNIT_ENDS[:-1], whole)]  # a vendor may change the unit midway
        is_odd = (whole < _FROM_1973 // units) | (whole >= _UNIT_ENDS[-1])
        if is_odd.any():
            # Only a long history in whole minutes, and in order, goes back so far. Anything else is a broken cell.
            steps, early = np.diff(whole), whole[whole < _FROM_1973 // unit]
            is_history = len(np.unique(early)) > 1 and not (early % (MINUTE // unit)).any()
            if not (is_history and high < _UNIT_ENDS[-1] and ((steps < 0).mean() - 0.5) ** 2 > 0.2):
                raise unreadable(column, int(np.argmax(is_odd)), place)
            units = unit
    time = whole * units if unit > 1 or units is not unit else whole
    return time if fraction is None else time + np.rint(fraction * units).astype(np.int64)


def from_day_numbers(text: Column, place: Place) -> IntArray:
    """Days since 1899-12-30, with the time as their fraction."""
    values = number_cells(text)
    if (wrong := ~((values >= _DAY_NUMBERS[0]) & (values < _DAY_NUMBERS[1]))).any():
        raise unreadable(text, int(np.argmax(wrong)), place)
    days = np.floor(values)
    return (days.astype(np.int64) - _DAYS_TO_1970) * DAY + _of_fraction(values - days, text)


def number_cells(text: Column) -> FloatArray:
    """NaN for what is no plain number."""
    with contextlib.suppress(pa.ArrowInvalid):
        floats(text[:100])
        return floats(text)
    text = pc.replace_substring(text, ",", ".")
    is_number = pc.match_substring_regex(text, r"^\d+(\.\d*)?$")
    values = np.full(len(text), np.nan)
    values[flags(is_number)] = floats(text.filter(is_number))
    return values


@dataclass
class _Tally:
    """How many of a file's times each reading fits."""

    rows: int = 0
    fitting: Counter[str] = field(default_factory=Counter)
    dates: set[str] = field(default_factory=set)
    low: float = np.inf
    high: float = 0

    def add(self, dates: list[str], text: Column) -> None:
        values = number_cells(text)
        if len(values := values[np.isfinite(values)]):
            self.rows += len(values)
            self.fitting.update({name: int(_seconds(values, name)[1].sum()) for name in _READINGS})
            self.dates.update(dates[:2])
            self.low, self.high = min(self.low, values.min()), max(self.high, values.max())

    def best(self) -> str | None:
        """The first reading that fits nine rows in ten, so that a typing error changes none."""
        usual = [name for name in _READINGS if self.fitting[name] >= 0.9 * self.rows]
        if len(self.dates) < 2:
            usual = [name for name in ("HH", "HHMM", "HHMMSS") if self.fitting[name] == self.rows] + usual
            usual = sorted(usual, key=lambda name: name != _FRACTIONS)
        # Minutes after midnight, say, would pass for seconds of the first hour.
        usual = [name for name in usual if name in (_FRACTIONS, "HH", "HHMM", "HHMMSS") or self._reach(name) >= 3600]
        return next(iter(usual), None)

    def is_sure(self) -> bool:
        """Whether the rows so far lie where no other reading has times."""
        beyond = {"HHMMSS": 86_400, "HHMMSSmmm": 86_400_000}.get(self.best() or "", np.inf)
        return self.rows >= 1000 and self.high > beyond and self.high > self.low

    def _reach(self, name: str) -> float:
        return float(self.high * _READINGS[name])


class DigitReader:
    """Times of day without colons. `ahead` gives the dates and the times of each of the file's batches."""

    def __init__(
        self, date_format: str | None, hints: list[str], ahead: Callable[[], Iterator[tuple[list[str], Column]]]
    ) -> None:
        self.settled = _FORMATS.get(re.sub(r"^.*?(?=%H)", "", date_format or ""))
        self._hint, self._ahead = next((name for name in hints if name in _READINGS), None), ahead

    def read(self, dates: list[str], text: Column, place: Place, is_padded: bool) -> IntArray:
        """Nanoseconds after midnight."""
        values = number_cells(text)
        if not values.any():
            return np.zeros(len(values), np.int64)
        if np.isnan(values).any():
            raise unreadable(text, int(np.argmax(np.isnan(values))), place)
        self.settled = self.settled or _by_width(text, is_padded) or self._settle(dates, text, values, place)
        seconds, fits = _seconds(values, self.settled)
        if not fits.all():
            raise unreadable(text, int(np.argmin(fits)), place)
        return _of_fraction(values, text) if self.settled == _FRACTIONS else np.rint(seconds * SECOND).astype(np.int64)

    def _settle(self, dates: list[str], text: Column, values: FloatArray, place: Place) -> str:
        tally = _Tally()
        tally.add(dates, text)
        if not tally.is_sure():
            if self._hint and _seconds(values, self._hint)[1].all():
                return self._hint
            whole = _Tally()
            for batch in self._ahead():
                whole.add(*batch)
                if whole.is_sure():
                    break
            tally = whole if whole.rows else tally
        if (best := tally.best()) is None:
            likeliest = max(("HHMM", "HHMMSS"), key=tally.fitting.__getitem__)
            raise unreadable(text, int(np.argmin(_seconds(values, likeliest)[1])), place)
        if best in ("HH", "HHMM") and len(tally.dates) < 2 and tally.low < 100:
            row = int(np.argmax(values > 0))
            raise InputError(
                f"{place(row)}: the time {text[row].as_py()} may be HHMM or HHMMSS, and no other row settles it.\n"
                "Pass --date-format with the date's form and the time's, as in '%Y%m%d %H%M' or '%Y%m%d %H%M%S'."
            )
        return best


def _by_width(text: Column, is_padded: bool) -> str | None:
    """Zeros in front show that the width is fixed."""
    widths = lengths(text)
    if widths.min() == widths.max() and (is_padded or flags(pc.starts_with(text, "0")).any()):
        return _BY_WIDTH.get(len(text[0].as_py().partition(".")[0])) if text[0].as_py()[:1].isdigit() else None
    return None


def _seconds(values: FloatArray, reading: str) -> tuple[FloatArray, BoolArray]:
    """The seconds after midnight, and whether each value can be read so."""
    scaled = np.clip(values, -1, 1e10) * _READINGS[reading]
    fits = scaled >= 0
    if reading.startswith("HH"):
        whole = np.floor(scaled + 1e-9).astype(np.int64)
        hours, minutes, seconds = whole // 10_000, whole // 100 % 100, whole % 100
        fits &= (minutes < 60) & (seconds < 60) & ((values == np.floor(values)) | (reading == "HHMMSS"))
        scaled = hours * 3600 + minutes * 60 + seconds + np.round(scaled - whole, 9)
    return scaled, fits & (scaled < 86400 if reading == _FRACTIONS else scaled <= 86400)


def _of_fraction(fraction: FloatArray, text: Column) -> IntArray:
    """The whole minute, or else second, that a cell's decimals were rounded from; or else the nearest millisecond."""
    decimals = lengths(pc.replace_substring_regex(text, r"^\d*[.,]?", ""))
    time, slack = fraction * DAY, 0.51 * DAY / 10.0 ** np.clip(decimals, 4, 9)
    result = np.rint(time / 10**6) * 10**6
    for step in (SECOND, MINUTE, HOUR):
        nearest = np.rint(time / step) * step
        result = np.where(np.abs(nearest - time) <= slack, nearest, result)
    return result.astype(np.int64)


def _whole_and_fraction(column: Column, place: Place) -> tuple[IntArray, FloatArray | None]:
    with contextlib.suppress(pa.ArrowInvalid):
        integers(column[:100])
        return integers(column), None
    if not is_text(column) or lengths(column).max() <= len("1704205800.123456"):
        with contextlib.suppress(pa.ArrowInvalid):
            values = floats(column)
            # A spreadsheet's 1.70421E+12 has lost its last digits.
            is_cut = is_text(column) and (holds(column, b"e") or holds(column, b"E"))
            if (np.abs(values) < _UNIT_ENDS[-1]).all() and not is_cut:
                return _split(values)
    text = pc.replace_substring(pc.utf8_trim_whitespace(column.cast(pa.string())), ",", ".")
    if flags(pc.match_substring_regex(text, r"^\d\.\d{11,}[eE]\+?(09|9|1[0-5])$")).all():
        return _split(floats(text))
    valid = flags(pc.match_substring_regex(text, r"^(-?\d{1,18}|[1-8]\d{18})(\.\d*)?$"))
    if not valid.all():
        raise unreadable(text, int(np.argmin(valid)), place)
    whole = integers(pc.replace_substring_regex(text, r"\..*", ""))
    return whole, floats(pc.replace_substring_regex(text, r"^(-?)\d+", r"\10"))


def _split(values: FloatArray) -> tuple[IntArray, FloatArray]:
    """A double holds these times to the microsecond."""
    whole = np.floor(values)
    return whole.astype(np.int64), np.round(values - whole, 6 if np.abs(whole).max() < _UNIT_ENDS[0] else 3)
