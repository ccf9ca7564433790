"""One date in its many spellings: with weekdays, with months' names in any language, or in East Asian form."""

import datetime
import re

from densfc_cli.io.timestamps.clock import END_YEAR, FIRST_YEAR
from densfc_cli.io.vocabulary import is_weekday, month_number

_ENGLISH_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_FILLER_WORDS = ("de", "del", "of", "den", "le", "st", "nd", "rd", "th", "er", "г", "года", "r", "feira")
_WORD = r"[^\W\d_]+"
_NUMERIC_START = re.compile(r"\d{1,4}[-/.] ?\d\d?[-/.] ?\d|\d{4} ?[年년]")
_WITH_MONTH_NAME = rf"(\d+ )?({'|'.join(_ENGLISH_MONTHS)}) \d+( \d+)?$"
_EAST_ASIAN = r"(\d{4}) ?[年년.] ?(\d\d?) ?[月월.] ?(\d\d?) ?[日일.]?\s*(?:\(?\D{1,3}\)?)?$"  # perhaps with a weekday

# These spare prose the search for months' names.
_DIGITS_WITHIN = 30  # characters
_LONGEST_STAMP = 70


def looks_like_date(cell: str) -> bool:
    """Whether a cell begins with a date."""
    if _NUMERIC_START.match(cell):
        return True
    if not re.search(r"\d\d", cell[:_DIGITS_WITHIN]) or len(cell) > _LONGEST_STAMP:
        return False
    before_time = re.split(r"\d\d?:\d\d", cell)[0]
    text = _normalized(before_time)
    return bool(_NUMERIC_START.match(text) or re.match(_WITH_MONTH_NAME, text))


def parse_date(text: str, date_format: str) -> datetime.date | None:
    """None if the text does not fit the format, as it is or normalized."""
    text = text.strip()
    if re.fullmatch("(%[Ymd]){3}", date_format) and len(text) != len("YYYYMMDD"):
        return None  # strptime would take 2024112 for a date
    date = _strptime(text, date_format)
    if date is None:
        normalized = _normalized(text)
        if normalized != text:
            date = _strptime(normalized, _normalized_format(date_format))
    return date if date and FIRST_YEAR <= date.year < END_YEAR else None


def _strptime(text: str, date_format: str) -> datetime.date | None:
    try:
        return datetime.datetime.strptime(text, date_format).date()
    except (ValueError, re.error):
        return None


def _normalized_format(date_format: str) -> str:
    """The format of what `_normalized` gives, which parts the name of a month from the numbers by spaces alone."""
    if "%b" not in date_format.lower():
        return date_format
    return " ".join(re.findall("%[dYyb]", date_format.replace("%B", "%b")))


def _normalized(text: str) -> str:
    """Without a weekday; and like 12 jan 2024 for any spelling with the name of a month."""
    if east_asian := re.match(_EAST_ASIAN, text):
        return "-".join(east_asian.groups())
    tokens = re.findall(rf"\d+|{_WORD}", text)
    months = {position: month_number(token) for position, token in enumerate(tokens) if not token.isdigit()}
    named_months = [(position, month) for position, month in months.items() if month]
    if not named_months or sum(token.isdigit() for token in tokens) >= 3:
        return _without_weekday(text)
    # 'mar' is Tuesday too, and then it comes first.
    month_position, month = named_months[-1]
    kept = []
    for position, token in enumerate(tokens):
        if position == month_position:
            kept.append(_ENGLISH_MONTHS[month - 1])
        elif token.isdigit():
            kept.append(token)
        elif token.lower() not in _FILLER_WORDS and not is_weekday(token):
            return text
    return " ".join(kept)


def _without_weekday(text: str) -> str:
    text = re.sub(rf"\(?({_WORD})\)?[.,]*", lambda word: "" if is_weekday(word[1]) else word[0], text)
    return text.strip(" ,").replace(". ", ".").removesuffix(".")
