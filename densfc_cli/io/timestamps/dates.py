"""Dates in their many spellings, read by the one format that fits a whole file."""

import datetime
import re
from collections.abc import Callable, Iterable, Iterator
from itertools import chain

import numpy as np

from densfc_cli.core.arrays import IntArray
from densfc_cli.core.errors import InputError
from densfc_cli.io.numbers import Place
from densfc_cli.io.vocabulary import is_weekday, month_number

ISO = "%Y-%m-%d"
DAY_FIRST, MONTH_FIRST = "day first", "month first"

_FORMATS = (
    *(f"%Y{mark}%m{mark}%d" for mark in ("-", "/", ".", "")),
    *(f"{a}{mark}{b}{mark}{year}" for a, b in (("%d", "%m"), ("%m", "%d")) for mark in "/-" for year in ("%Y", "%y")),
    *("%d.%m.%Y", "%d.%m.%y", "%d %b %Y", "%b %d %Y", "%Y %b %d", "%d %b %y", "%b %d %y"),
)
_FIRST, _LAST = datetime.date(1700, 1, 1), datetime.date(2200, 1, 1)
_ENGLISH = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_FILLERS = ("de", "del", "of", "den", "le", "st", "nd", "rd", "th", "er", "г", "года", "r", "feira")
_WORD = r"[^\W\d_]+"
_NUMERIC = re.compile(r"\d{1,4}[-/.] ?\d\d?[-/.] ?\d|\d{4} ?[年년]")
_JUDGED = 20  # dates, for whether the year may come first


class DateReader:
    """`ahead` gives the distinct dates of each of the file's batches."""

    def __init__(self, date_format: str | None, hints: list[str], ahead: Callable[[], Iterator[list[str]]]) -> None:
        self._given = re.split(r"[ T]*%[HI]", date_format)[0] if date_format else None
        self._forms = [self._given] if self._given else list(_FORMATS)
        self._hints, self._ahead, self._has_read, self._has_looked = hints, ahead, False, False
        self._is_year_placed = self._given is not None or bool({DAY_FIRST, MONTH_FIRST} & set(hints))

    @property
    def settled(self) -> str | None:
        orders = {_order(form) for form in self._forms}
        return orders.pop() if len(orders) == 1 else None

    @property
    def may_be_iso(self) -> bool:
        # A format that starts with the day or month was meant for the other files of the run, not for an ISO one.
        return ISO in self._forms or not (self._has_read or (self._given or "%Y").startswith("%Y"))

    def saw_iso(self) -> None:
        self._forms, self._has_read = [ISO], True

    def days(self, names: list[str], codes: IntArray, place: Place) -> IntArray:
        """Days since 1970."""
        forms = self._forms + [ISO] * (self.may_be_iso and ISO not in self._forms)
        readings = {form: _leading_dates(names, form) for form in forms}
        fitting = [form for form, dates in readings.items() if len(dates) == len(names)]
        if not fitting:
            failed = max(len(dates) for dates in readings.values())
            raise InputError(
                f"{place(int(np.argmax(codes == failed)))}: {names[failed][:40]!r} is not a date"
                f"{' like the rows above it' if failed or self._has_read else ''}.\n"
                "Mend or remove that row, pass --date-format (such as '%d/%m/%Y'), or name another --column time=NAME."
            )
        self._forms, self._has_read, dates = fitting, True, readings[fitting[0]]
        if any(readings[form] != dates for form in self._forms):
            self._settle()
            form, *others = self._forms
            dates = readings[form]
            for other in others:
                _refuse_both(names, codes, place, {form: dates, other: readings[other]})
        if not self._is_year_placed:
            self._place_year(names, codes, place)
        return np.array(dates, "M8[D]").astype(np.int64)[codes]

    def _settle(self) -> None:
        if hinted := [form for form in self._forms if _order(form) in self._hints]:
            self._forms = hinted
            return
        # After an error, a panel's symbols are read one by one, and a second look would find no more.
        ahead, self._has_looked = () if self._has_looked else self._ahead(), True
        for name in chain.from_iterable(ahead):
            # A date that fits no format is refused when its turn comes.
            self._forms = [form for form in self._forms if _date(name, form)] or self._forms
            if len(self._forms) == 1:
                return

    def _place_year(self, names: list[str], codes: IntArray, place: Place) -> None:
        """24/01/12 and 24/01/15 are three days apart more likely than three years."""
        form, self._is_year_placed = self._forms[0], True
        if "%y" not in form:
            return
        other = "%y %b %d" if "%b" in form else form[2].join(("%y", "%m", "%d"))
        sample = dict.fromkeys(names)
        if len(sample) < _JUDGED:
            for name in chain.from_iterable(self._ahead()):
                if len(sample) >= _JUDGED:
                    break
                sample |= {name: None} if _date(name, form) else {}
        last, first = _leading_dates(sample, form), _leading_dates(sample, other)
        is_in_order = len(first) == len(sample) and first in (sorted(first), sorted(first, reverse=True))
        if is_in_order and max(first) - min(first) < max(last) - min(last):
            _refuse_both(names, codes, place, {form: last[: len(names)], other: first[: len(names)]})


def looks_like_date(cell: str) -> bool:
    """Whether a cell begins with a date."""
    if _NUMERIC.match(cell):
        return True
    if not re.search(r"\d\d", cell[:30]) or len(cell) > 70:
        return False
    text = _canonical(re.split(r"\d\d?:\d\d", cell)[0])
    return bool(_NUMERIC.match(text) or re.match(rf"(\d+ )?({'|'.join(_ENGLISH)}) \d+( \d+)?$", text))


def _order(form: str) -> str | None:
    return DAY_FIRST if re.match("%d.?%m", form) else MONTH_FIRST if re.match("%m.?%d", form) else None


def _refuse_both(names: list[str], codes: IntArray, place: Place, readings: dict[str, list[datetime.date]]) -> None:
    (form, dates), (other_form, others) = readings.items()
    for index, (date, other) in enumerate(zip(dates, others, strict=True)):
        if date != other:
            shown = "%d %B" if date.year == other.year else "%d %B %Y"
            raise InputError(
                f"{place(int(np.argmax(codes == index)))}: {names[index]} may be {date:{shown}} or "
                f"{other:{shown}}, and no other row settles it.\nPass --date-format '{form}' or '{other_form}'."
            )


def _leading_dates(names: Iterable[str], form: str) -> list[datetime.date]:
    """The dates up to the first that does not fit."""
    dates = []
    for name in names:
        if not (date := _date(name, form)):
            break
        dates.append(date)
    return dates


def _date(name: str, form: str) -> datetime.date | None:
    name = name.strip()
    if re.fullmatch("(%[Ymd]){3}", form) and len(name) != 8:
        return None  # strptime would take 2024112 for a date
    date = _strptime(name, form)
    if date is None and (text := _canonical(name)) != name:
        date = _strptime(
            text, " ".join(re.findall("%[dYyb]", form.replace("%B", "%b"))) if "%b" in form.lower() else form
        )
    return date if date and _FIRST <= date < _LAST else None


def _strptime(name: str, form: str) -> datetime.date | None:
    try:
        return datetime.datetime.strptime(name, form).date()
    except (ValueError, re.error):
        return None


def _canonical(name: str) -> str:
    """Without a weekday; and 12 jan 2024 for any spelling with the name of a month."""
    if asian := re.match(r"(\d{4}) ?[年년.] ?(\d\d?) ?[月월.] ?(\d\d?) ?[日일.]?\s*(\(?\D{1,3}\)?)?$", name):
        return "-".join(asian.groups()[:3])
    tokens = re.findall(rf"\d+|{_WORD}", name)
    months = [n for n, token in enumerate(tokens) if not token.isdigit() and month_number(token)]
    # 'mar' is Tuesday too, and then it comes first.
    if months and sum(token.isdigit() for token in tokens) < 3:
        tokens[months[-1]] = _ENGLISH[(month_number(tokens[months[-1]]) or 1) - 1]
        others = [token for n, token in enumerate(tokens) if n != months[-1] and not token.isdigit()]
        if all(token.lower() in _FILLERS or is_weekday(token) for token in others):
            return " ".join(token for n, token in enumerate(tokens) if n == months[-1] or token.isdigit())
        return name
    rest = re.sub(rf"\(?({_WORD})\)?[.,]*", lambda word: "" if is_weekday(word[1]) else word[0], name)
    return re.sub(r"\. ", ".", rest.strip(" ,")).removesuffix(".")
