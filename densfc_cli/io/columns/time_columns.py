"""Which columns of a file give the time, by their names and their first cells."""

import contextlib
import re

import pyarrow as pa

from densfc_cli.core.errors import InputError
from densfc_cli.io import vocabulary as words
from densfc_cli.io.columns.headerless import JUDGED_ROWS
from densfc_cli.io.formats.sources import Source
from densfc_cli.io.timestamps.dates import looks_like_date
from densfc_cli.io.vocabulary import Names, first_of, plain

_TIME_OF_DAY = r"\d{1,9}([.,]\d+)?|(\D\D ?)?\d\d?:\d\d.*"


def time_columns(source: Source, free: Names) -> list[str]:
    stamps = [free[name] for name in words.STAMPS if name in free]
    times = [free[name] for name in words.TIMES if name in free]
    parts = [first_of(free, names) for names in (words.YEARS, words.MONTHS, words.DAYS)]
    dates = [free[name] for name in words.DATES if name in free and not (all(parts) and free[name] in parts)]
    # 'data' is a date in Italian, Polish and Portuguese only.
    dates = [name for name in dates if plain(name) != "data" or _holds_dates(source, name)]
    # A folder named dt=2024-01-02 gives the date, and the file's own column the time.
    keys = {key for key, _ in source.path.partition}
    for name in (name for name in stamps if name not in keys):
        if not ((dates or all(parts)) and re.fullmatch(r"\d{1,6}|\d\d?:\d\d.*", _first_cell(source, name))):
            return [name, *_time_beside(source, free, name, times)]
        times.append(name)
    whole = [name for name in times if not _is_time_of_day(source, name)]
    dates = sorted(dates + [name for name in stamps if name in keys], key=lambda name: name in keys)
    if whole and _first_cell(source, whole[0]):
        return whole[:1]
    if (index := _index_time(source)) is not None and (not dates or dates[0] in keys):
        return [index]
    if date := dates[:1] or ([str(name) for name in parts] if all(parts) else []):
        return date + _time_beside(source, free, date[0], times)
    if times and re.fullmatch(r"\d{1,5}([.,]\d+)?", _first_cell(source, times[0])):
        raise InputError(
            f"{source.path}: '{times[0]}' may hold times of day, and no column gives their date.\n"
            f"Name both, as in --column time=DATE+{times[0]}; for day numbers, pass --column time={times[0]}."
        )
    others = [free[name] for name in words.LAST_RESORT_TIMES if name in free and _holds_dates(source, free[name])]
    return (times or others)[:1]


def _first_cell(source: Source, name: str) -> str:
    column = source.column(name)[:JUDGED_ROWS]
    with contextlib.suppress(pa.ArrowException):
        cells = (str(cell or "").strip() for cell in column.cast(pa.string()).to_pylist())
        return next(filter(None, cells), "")
    return ""


def _is_time_of_day(source: Source, name: str) -> bool:
    return pa.types.is_duration(source.column(name).type) or bool(re.fullmatch(_TIME_OF_DAY, _first_cell(source, name)))


def _time_beside(source: Source, free: Names, date: str, times: list[str]) -> list[str]:
    """The columns that give the time of day to a column of dates."""
    first = _first_cell(source, date)
    if re.search(r"\d{9}|\d[ T]\d{6}", first) or re.search(r"[ T](?!0?0:00|12:00:00 AM)\d\d?:\d\d", first):
        return []
    parts = [first_of(free, names) for names in (words.HOURS, words.MINUTES, words.SECONDS, words.MILLISECONDS)]
    hour_first = [name for name in parts[: (*parts, None).index(None)] if name is not None]
    time = [name for name in times if _is_time_of_day(source, name)][:1]
    if len(hour_first) > 1 or not time:
        is_numeric = all(_is_time_of_day(source, name) for name in hour_first)
        return hour_first if is_numeric else []
    has_seconds = _first_cell(source, time[0]).count(":") == 2 and "." not in _first_cell(source, time[0])
    return [*time, parts[3]] if parts[3] and has_seconds else time


def _holds_dates(source: Source, name: str) -> bool:
    first = _first_cell(source, name)
    return looks_like_date(first) or bool(re.fullmatch(r"\d{8,19}(\.\d+)?|[3-5]\d{4}", first))


def _index_time(source: Source) -> str | None:
    """pandas and R write their index as a first column without a name; in Parquet, any name may be the index's."""
    unnamed = [name for name in source.names[:3] if re.fullmatch(r"|Unnamed: 0|__index_level_\d__", name)]
    for name in (*source.index, *unnamed, *(name for name in source.names if name.startswith("__index_level_"))):
        name = name if source.names.count(name) == 1 else "1"
        if looks_like_date(_first_cell(source, name)):
            return name
    return None
