"""A column of dates, read by the one format that fits a whole file.

A column comes as its distinct texts and each row's index into them, so a date is parsed once however many ticks it has.
"""

import datetime
import re
from collections.abc import Callable, Iterable, Iterator
from itertools import chain

import numpy as np

from densfc_cli.core.arrays import IntArray
from densfc_cli.core.errors import InputError
from densfc_cli.io.numbers import Place
from densfc_cli.io.timestamps.date_spellings import parse_date

# These words are stored in users' files, as hints for the next run.
DAY_FIRST = "day first"
MONTH_FIRST = "month first"

_ISO = "%Y-%m-%d"
_FORMATS = (
    *(_ISO, "%Y/%m/%d", "%Y.%m.%d", "%Y%m%d"),
    *("%d/%m/%Y", "%d/%m/%y", "%d-%m-%Y", "%d-%m-%y"),
    *("%m/%d/%Y", "%m/%d/%y", "%m-%d-%Y", "%m-%d-%y"),
    *("%d.%m.%Y", "%d.%m.%y"),
    *("%d %b %Y", "%b %d %Y", "%Y %b %d", "%d %b %y", "%b %d %y"),
)
_YEAR_SAMPLE_DATES = 20  # that show whether a year of two digits may come first


class DateReader:
    """Keeps the formats that have fitted all of a file's batches so far. `ahead` gives each batch's distinct dates."""

    def __init__(self, date_format: str | None, hints: list[str], ahead: Callable[[], Iterator[list[str]]]) -> None:
        self._given_format = re.split(r"[ T]*%[HI]", date_format)[0] if date_format else None
        self._formats = [self._given_format] if self._given_format else list(_FORMATS)
        self._hints = hints
        self._ahead = ahead
        self._has_read = False
        self._has_looked_ahead = False
        self._is_year_placed = self._given_format is not None or DAY_FIRST in hints or MONTH_FIRST in hints

    @property
    def order(self) -> str | None:
        """DAY_FIRST or MONTH_FIRST, if all the formats that are left agree on it."""
        orders = {_order_of(date_format) for date_format in self._formats}
        return orders.pop() if len(orders) == 1 else None

    @property
    def may_be_iso(self) -> bool:
        if _ISO in self._formats:
            return True
        if self._has_read or not self._given_format:
            return False
        # A format that starts with the day or month was meant for the other files of the run, not for an ISO one.
        return not self._given_format.startswith("%Y")

    def settle_on_iso(self) -> None:
        self._formats = [_ISO]
        self._has_read = True

    def read(self, texts: list[str], codes: IntArray, place: Place) -> IntArray:
        """Each row's days since 1970."""

        def place_of_text(index: int) -> str:
            return place(int(np.argmax(codes == index)))

        readings = self._fitting_readings(texts, place_of_text)
        self._formats = list(readings)
        self._has_read = True
        dates = readings[self._formats[0]]
        if any(reading != dates for reading in readings.values()):
            self._narrow_formats()
            chosen, *rivals = self._formats
            dates = readings[chosen]
            for rival in rivals:
                _refuse_if_ambiguous(texts, chosen, rival, place_of_text)
        if not self._is_year_placed:
            self._is_year_placed = True
            self._refuse_if_year_may_be_first(texts, place_of_text)
        return np.array(dates, "M8[D]").astype(np.int64)[codes]

    def _fitting_readings(self, texts: list[str], place: Place) -> dict[str, list[datetime.date]]:
        """The dates by each format that fits all the texts."""
        formats = [*self._formats, _ISO] if self.may_be_iso and _ISO not in self._formats else self._formats
        readings = {date_format: _leading_dates(texts, date_format) for date_format in formats}
        fitting = {date_format: dates for date_format, dates in readings.items() if len(dates) == len(texts)}
        if not fitting:
            failed = max(len(dates) for dates in readings.values())
            comparison = " like the rows above it" if failed or self._has_read else ""
            raise InputError(
                f"{place(failed)}: {texts[failed][:40]!r} is not a date{comparison}.\n"
                "Mend or remove that row, pass --date-format (such as '%d/%m/%Y'), or name another --column time=NAME."
            )
        return fitting

    def _narrow_formats(self) -> None:
        """Keep those that an earlier run's hints name, or else those that fit the rest of the file."""
        if hinted := [date_format for date_format in self._formats if _order_of(date_format) in self._hints]:
            self._formats = hinted
            return
        # After an error, a panel's symbols are read one by one, and a second look would find no more.
        if self._has_looked_ahead:
            return
        self._has_looked_ahead = True
        for text in chain.from_iterable(self._ahead()):
            # A date that fits no format is refused when its turn comes.
            if fitting := [date_format for date_format in self._formats if parse_date(text, date_format)]:
                self._formats = fitting
            if len(self._formats) == 1:
                return

    def _refuse_if_year_may_be_first(self, texts: list[str], place: Place) -> None:
        """24/01/12 and 24/01/15 are more likely three days apart than three years."""
        year_last = self._formats[0]
        if "%y" not in year_last:
            return
        separator = year_last[2]
        year_first = "%y %b %d" if "%b" in year_last else separator.join(("%y", "%m", "%d"))
        sample = self._sample_dates(texts, year_last)
        dates = _leading_dates(sample, year_last)
        rival_dates = _leading_dates(sample, year_first)
        if len(rival_dates) < len(sample):
            return
        is_rival_in_order = rival_dates in (sorted(rival_dates), sorted(rival_dates, reverse=True))
        if is_rival_in_order and max(rival_dates) - min(rival_dates) < max(dates) - min(dates):
            _refuse_if_ambiguous(texts, year_last, year_first, place)

    def _sample_dates(self, texts: list[str], date_format: str) -> list[str]:
        """A batch's distinct dates, and if they are few, more from the file that fit the format."""
        sample = dict.fromkeys(texts)
        if len(sample) < _YEAR_SAMPLE_DATES:
            for text in chain.from_iterable(self._ahead()):
                if len(sample) >= _YEAR_SAMPLE_DATES:
                    break
                if parse_date(text, date_format):
                    sample[text] = None
        return list(sample)


def _order_of(date_format: str) -> str | None:
    if re.match("%d.?%m", date_format):
        return DAY_FIRST
    if re.match("%m.?%d", date_format):
        return MONTH_FIRST
    return None


def _leading_dates(texts: Iterable[str], date_format: str) -> list[datetime.date]:
    """The dates up to the first that does not fit."""
    dates = []
    for text in texts:
        date = parse_date(text, date_format)
        if date is None:
            break
        dates.append(date)
    return dates


def _refuse_if_ambiguous(texts: list[str], date_format: str, rival_format: str, place: Place) -> None:
    """Raise for the first text that the two formats read as different dates."""
    for index, text in enumerate(texts):
        date = parse_date(text, date_format)
        rival = parse_date(text, rival_format)
        if date and rival and date != rival:
            shown = "%d %B" if date.year == rival.year else "%d %B %Y"
            raise InputError(
                f"{place(index)}: {text} may be {date:{shown}} or {rival:{shown}}, and no other row settles it.\n"
                f"Pass --date-format '{date_format}' or '{rival_format}'."
            )
