"""Times of day without colons, such as 930, 93000 and 34200, read by the one encoding that fits a whole file."""

import re
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

import numpy as np
import pyarrow.compute as pc

from densfc_cli.core.arrays import BoolArray, FloatArray, IntArray
from densfc_cli.core.errors import InputError
from densfc_cli.io.arrow import Column, byte_lengths, flags
from densfc_cli.io.numbers import Place
from densfc_cli.io.timestamps.clock import SECOND
from densfc_cli.io.timestamps.day_numbers import plain_numbers, time_of_day_fraction
from densfc_cli.io.timestamps.faults import refuse_unreadable, unreadable_time

_SECONDS_AN_HOUR = 3600
_SECONDS_A_DAY = 86_400

# The encodings' names are stored in users' files, as hints for the next run.
_FRACTIONS = "fractions of a day"
_WHOLE_CLOCK_DIGITS = ("HH", "HHMM", "HHMMSS")
# In order of preference. The factor takes a value to HHMMSS if the name begins with HH, and otherwise to seconds.
_FACTORS = {
    _FRACTIONS: _SECONDS_A_DAY,
    "HH": 1e4,
    "HHMM": 100,
    "HHMMSS": 1,
    "seconds after midnight": 1,
    "HHMMSSmmm": 1e-3,
    "HHMMSScc": 1e-2,
    "milliseconds after midnight": 1e-3,
}
_ENCODING_OF_FORMAT = {"%H": "HH", "%H%M": "HHMM", "%H%M%S": "HHMMSS", "%H%M%S.%f": "HHMMSS", "%H%M%S%f": "HHMMSSmmm"}
_ENCODING_OF_WIDTH = {2: "HH", 4: "HHMM", 6: "HHMMSS", 9: "HHMMSSmmm"}
# Above these values, the digits cannot be seconds or milliseconds after midnight.
_UNRIVALLED_ABOVE = {"HHMMSS": _SECONDS_A_DAY, "HHMMSSmmm": 1000 * _SECONDS_A_DAY}

_FITTING_SHARE = 0.9  # of the rows, so that a typing error does not change the encoding
_CONCLUSIVE_ROWS = 1000


class DigitTimeReader:
    """Reads one file's batches. `ahead` gives the distinct dates and the times of each of them."""

    def __init__(
        self, date_format: str | None, hints: list[str], ahead: Callable[[], Iterator[tuple[list[str], Column]]]
    ) -> None:
        time_format = re.sub(r"^.*?(?=%H)", "", date_format or "")
        self.encoding = _ENCODING_OF_FORMAT.get(time_format)
        self._hint = next((hint for hint in hints if hint in _FACTORS), None)
        self._ahead = ahead

    def read(self, dates: list[str], text: Column, place: Place, is_padded: bool) -> IntArray:
        """Nanoseconds after midnight. `is_padded` says that no zero in front can have been lost."""
        values = plain_numbers(text)
        if not values.any():
            return np.zeros(len(values), np.int64)
        refuse_unreadable(text, np.isnan(values), place)
        if self.encoding is None:
            self.encoding = _encoding_by_width(text, is_padded) or self._encoding_by_values(dates, text, values, place)
        seconds, fits = _decode(values, self.encoding)
        refuse_unreadable(text, ~fits, place)
        if self.encoding == _FRACTIONS:
            return time_of_day_fraction(values, text)
        return np.rint(seconds * SECOND).astype(np.int64)

    def _encoding_by_values(self, dates: list[str], text: Column, values: FloatArray, place: Place) -> str:
        """By this batch if it is conclusive; or else by an earlier run's hint; or else by the whole file."""
        tally = _Tally()
        tally.add(dates, text)
        if not tally.is_conclusive():
            if self._hint and _fits(values, self._hint).all():
                return self._hint
            file_tally = self._tally_file()
            if file_tally.rows:
                tally = file_tally
        encoding = tally.best_encoding()
        if encoding is None:
            likeliest = max(("HHMM", "HHMMSS"), key=lambda name: tally.fitting_rows[name])
            raise unreadable_time(text, int(np.argmin(_fits(values, likeliest))), place)
        # A day's first minutes as HHMMSS, such as 5 and 130, look like a whole day as HHMM.
        if encoding in ("HH", "HHMM") and tally.is_one_day and tally.lowest < 100:
            row = int(np.argmax(values > 0))
            raise InputError(
                f"{place(row)}: the time {text[row].as_py()} may be HHMM or HHMMSS, and no other row settles it.\n"
                "Pass --date-format with the date's form and the time's, as in '%Y%m%d %H%M' or '%Y%m%d %H%M%S'."
            )
        return encoding

    def _tally_file(self) -> "_Tally":
        tally = _Tally()
        for dates, text in self._ahead():
            tally.add(dates, text)
            if tally.is_conclusive():
                break
        return tally


@dataclass
class _Tally:
    """How many of a file's times each encoding fits."""

    rows: int = 0
    fitting_rows: Counter[str] = field(default_factory=Counter)
    some_dates: set[str] = field(default_factory=set)  # enough to tell one day from several
    lowest: float = np.inf
    highest: float = 0

    @property
    def is_one_day(self) -> bool:
        return len(self.some_dates) < 2

    def add(self, dates: list[str], text: Column) -> None:
        values = plain_numbers(text)
        values = values[np.isfinite(values)]
        if len(values) == 0:
            return
        self.rows += len(values)
        self.fitting_rows.update({encoding: int(_fits(values, encoding).sum()) for encoding in _FACTORS})
        self.some_dates.update(dates[:2])
        self.lowest = min(self.lowest, values.min())
        self.highest = max(self.highest, values.max())

    def best_encoding(self) -> str | None:
        """The first that fits nearly all rows. Within one day, clock digits that fit every row come before others."""
        candidates = [name for name in _FACTORS if self.fitting_rows[name] >= _FITTING_SHARE * self.rows]
        if self.is_one_day and _FRACTIONS not in candidates:
            candidates = [name for name in _WHOLE_CLOCK_DIGITS if self.fitting_rows[name] == self.rows] + candidates
        return next(filter(self._is_plausible, candidates), None)

    def is_conclusive(self) -> bool:
        """Whether the rows so far lie where no other encoding has times."""
        unrivalled_above = _UNRIVALLED_ABOVE.get(self.best_encoding() or "", np.inf)
        return self.rows >= _CONCLUSIVE_ROWS and self.highest > unrivalled_above and self.highest > self.lowest

    def _is_plausible(self, encoding: str) -> bool:
        if encoding == _FRACTIONS or encoding in _WHOLE_CLOCK_DIGITS:
            return True
        # Minutes after midnight, say, would pass for seconds of the first hour.
        return self.highest * _FACTORS[encoding] >= _SECONDS_AN_HOUR


def _encoding_by_width(text: Column, is_padded: bool) -> str | None:
    """The encoding of cells of a fixed width, which zeros in front show."""
    widths = byte_lengths(text)
    is_fixed_width = widths.min() == widths.max() and (is_padded or flags(pc.starts_with(text, "0")).any())
    first = text[0].as_py()
    if not (is_fixed_width and first[:1].isdigit()):
        return None
    whole_digits, _, _ = first.partition(".")
    return _ENCODING_OF_WIDTH.get(len(whole_digits))


def _fits(values: FloatArray, encoding: str) -> BoolArray:
    _, fits = _decode(values, encoding)
    return fits


def _decode(values: FloatArray, encoding: str) -> tuple[FloatArray, BoolArray]:
    """The seconds after midnight, and whether each value is a time in this encoding."""
    scaled = np.clip(values, -1, 1e10) * _FACTORS[encoding]  # clipped, so that it fits an integer
    fits = scaled >= 0
    if encoding == _FRACTIONS:
        return scaled, fits & (scaled < _SECONDS_A_DAY)
    if not encoding.startswith("HH"):
        return scaled, fits & (scaled <= _SECONDS_A_DAY)
    hhmmss = np.floor(scaled + 1e-9).astype(np.int64)  # the product may fall just short of a whole number
    hours = hhmmss // 10_000
    minutes = hhmmss // 100 % 100
    seconds = hhmmss % 100
    fits &= (minutes < 60) & (seconds < 60)
    if encoding != "HHMMSS":  # only seconds have decimals
        fits &= values == np.floor(values)
    since_midnight = hours * _SECONDS_AN_HOUR + minutes * 60 + seconds + np.round(scaled - hhmmss, 9)
    return since_midnight, fits & (since_midnight <= _SECONDS_A_DAY)
