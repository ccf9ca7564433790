"""Which columns of a file give the time, by their names and their first cells."""

import re
from itertools import takewhile

import pyarrow as pa

from densfc_cli.core.errors import InputError
from densfc_cli.io import vocabulary as words
from densfc_cli.io.columns.contents import is_counter, is_monotonic, numbers_in
from densfc_cli.io.columns.sampling import SAMPLE_ROWS, distinct_names, first_cell, sample_cells
from densfc_cli.io.formats.sources import Source
from densfc_cli.io.timestamps.date_spellings import looks_like_date
from densfc_cli.io.vocabulary import ColumnsByWord, columns_named, first_named, plain

_TIME_OF_DAY = r"\d{1,9}([.,]\d+)?|(\D\D ?)?\d\d?:\d\d.*"
_SURELY_TIME_OF_DAY = r"\d{1,6}(\.0+)?|\d\d?:\d\d.*"  # too short for an epoch or a date
_TIME_OR_DAY_NUMBER = r"\d{1,5}([.,]\d+)?"
_NUMERIC_DATE = r"\d{8,19}(\.\d+)?|[3-5]\d{4}"  # YYYYMMDD, an epoch or a spreadsheet's day number
_TIME_WITHIN_STAMP = r"\d{9}|\d[ T]\d{6}|[ T](?!0?0:00|12:00:00 AM)\d\d?:\d\d"  # other than midnight
_UNNAMED = r"|Unnamed: 0|__index_level_\d__"
_MOST_INDEX_LEVELS = 3
_MOST_COLUMNS = 200  # that are searched for dates
_CLOCK_TIME = r"\d\d?:\d\d.*"
_YEAR = r"(19|20)\d\d"
_MONTH = r"(0[1-9]|1[0-2])"
_DATE_IN_DIGITS = rf"{_YEAR}{_MONTH}(0[1-9]|[12]\d|3[01])"
_EPOCH = r"1\d{9}(\d{3}){0,3}"
_PERIOD = rf"{_YEAR}([-/ M]?{_MONTH}|[- ]?Q[1-4])"


def time_columns(source: Source, available: ColumnsByWord) -> list[str]:
    """One column of stamps, or those of a date followed by those of a time of day. Empty if none is found."""
    stamps = columns_named(available, words.STAMPS)
    times = columns_named(available, words.TIMES)
    year_month_day = _year_month_day(available)
    dates = [name for name in columns_named(available, words.DATES) if name not in year_month_day]
    # 'data' is a date in Italian, Polish and Portuguese only.
    dates = [name for name in dates if plain(name) != "data" or holds_dates(source, name)]
    # A folder named dt=2024-01-02 gives the date, and the file's own column the time.
    folder_keys = {key for key, _ in source.path.partition}

    index = _index_of_dates(source)

    for name in stamps:
        if name in folder_keys:
            continue
        # Beside a date, a column that is named like a stamp may hold only the time of day.
        date_columns = dates[:1] or year_month_day or ([] if index is None else [index])
        if not date_columns or not re.fullmatch(_SURELY_TIME_OF_DAY, first_cell(source, name)):
            return [name, *_time_of_day_beside(source, available, name, times)]
        # With a row for each day, the time of its first trade is one more value.
        if plain(name) != "opentime" or _has_rows_within_a_day(source, available, date_columns):
            times.append(name)

    whole_stamps = [name for name in times if not _is_time_of_day(source, name)]
    if whole_stamps and first_cell(source, whole_stamps[0]):
        return whole_stamps[:1]

    dates += [name for name in stamps if name in folder_keys]
    dates.sort(key=lambda name: name in folder_keys)
    if index is not None and (not dates or dates[0] in folder_keys):
        is_intraday = bool(times) and _has_rows_within_a_day(source, available, [index])
        return [index, *_time_of_day_beside(source, available, index, times)] if is_intraday else [index]
    if date_columns := dates[:1] or year_month_day:
        return date_columns + _time_of_day_beside(source, available, date_columns[0], times)
    has_epochs = any(holds_dates(source, name) for name in columns_named(available, words.LAST_RESORT_TIMES))
    if not has_epochs and (date := _only_column_of_dates(source, available)):
        clock_times = times or _columns_of_clock_times(source, available)
        return date + _time_of_day_beside(source, available, date[0], clock_times)
    return _time_without_date(source, available, times)


def times_repeat(source: Source, names: list[str]) -> bool:
    """Whether these columns give a tenth or more of the first rows the values of another."""
    rows = list(zip(*(sample_cells(source, name) for name in names), strict=False))
    return 10 * (len(rows) - len(set(rows))) > len(rows)


def columns_of_dates(source: Source, available: ColumnsByWord) -> list[str]:
    """Those whose values are dates, whatever their names. Months and epochs count only in the first column."""
    names = distinct_names(source)[:_MOST_COLUMNS]
    is_free = set(available.values()) | {name for name in names if not plain(name) or name.isdigit()}
    dates = []
    for name in names:
        cells = sample_cells(source, name) if name in is_free else []
        if not cells:
            continue
        is_in_digits = all(re.fullmatch(_DATE_IN_DIGITS, cell) for cell in cells)
        if (
            (looks_like_date(cells[0]) and numbers_in(source, name, SAMPLE_ROWS) is None)
            or is_in_digits
            or (name == names[0] and _holds_periods_or_epochs(source, name, cells))
        ):
            dates.append(name)
    return dates


def _holds_periods_or_epochs(source: Source, name: str, cells: list[str]) -> bool:
    if all(re.fullmatch(_PERIOD, cell) for cell in cells):
        return True
    numbers = numbers_in(source, name, SAMPLE_ROWS)
    are_epochs = all(re.fullmatch(_EPOCH, cell) for cell in cells)
    return are_epochs and numbers is not None and is_monotonic(numbers) and not is_counter(numbers)


def _only_column_of_dates(source: Source, available: ColumnsByWord) -> list[str]:
    dates = columns_of_dates(source, available) if source.has_header else []
    return dates if len(dates) == 1 else []


def _columns_of_clock_times(source: Source, available: ColumnsByWord) -> list[str]:
    """The only column of times like 14:05, or none."""
    names = [name for name in distinct_names(source)[:_MOST_COLUMNS] if name in available.values()]
    times = [name for name in names if re.fullmatch(_CLOCK_TIME, first_cell(source, name))]
    return times if len(times) == 1 else []


def _has_rows_within_a_day(source: Source, available: ColumnsByWord, date_columns: list[str]) -> bool:
    return times_repeat(source, [*date_columns, *columns_named(available, words.SYMBOLS)[:1]])


def _year_month_day(available: ColumnsByWord) -> list[str]:
    """All three columns, or none."""
    parts = [name for names in (words.YEARS, words.MONTHS, words.DAYS) if (name := first_named(available, names))]
    return parts if len(parts) == 3 else []


def _time_without_date(source: Source, available: ColumnsByWord, times: list[str]) -> list[str]:
    if times and re.fullmatch(_TIME_OR_DAY_NUMBER, first_cell(source, times[0])):
        raise InputError(
            f"{source.path}: '{times[0]}' may hold times of day, and no column gives their date.\n"
            f"Name both, as in --column time=DATE+{times[0]}; for day numbers, pass --column time={times[0]}."
        )
    last_resorts = [name for name in columns_named(available, words.LAST_RESORT_TIMES) if holds_dates(source, name)]
    return (times or last_resorts)[:1]


def _time_of_day_beside(source: Source, available: ColumnsByWord, date: str, times: list[str]) -> list[str]:
    """The columns that give the time of day to a column of dates."""
    if re.search(_TIME_WITHIN_STAMP, first_cell(source, date)):
        return []
    milliseconds = first_named(available, words.MILLISECONDS)
    parts = [*(first_named(available, names) for names in (words.HOURS, words.MINUTES, words.SECONDS)), milliseconds]
    leading_parts = [str(name) for name in takewhile(lambda name: name is not None, parts)]
    times = [name for name in times if _is_time_of_day(source, name)]
    if len(leading_parts) > 1 or not times:
        return leading_parts if all(_is_time_of_day(source, name) for name in leading_parts) else []
    time = times[0]
    first_time = first_cell(source, time)
    has_whole_seconds = first_time.count(":") == 2 and "." not in first_time
    return [time, milliseconds] if milliseconds and has_whole_seconds else [time]


def _is_time_of_day(source: Source, name: str) -> bool:
    return pa.types.is_duration(source.column(name).type) or bool(re.fullmatch(_TIME_OF_DAY, first_cell(source, name)))


def holds_dates(source: Source, name: str) -> bool:
    cell = first_cell(source, name)
    return looks_like_date(cell) or bool(re.fullmatch(_NUMERIC_DATE, cell))


def _index_of_dates(source: Source) -> str | None:
    """pandas and R write their index as a first column without a name; in Parquet, any name may be the index's."""
    unnamed = [name for name in source.names[:_MOST_INDEX_LEVELS] if re.fullmatch(_UNNAMED, name)]
    levels = [name for name in source.names if name.startswith("__index_level_")]
    for name in (*source.index, *unnamed, *levels):
        name_or_position = name if source.names.count(name) == 1 else "1"
        if looks_like_date(first_cell(source, name_or_position)):
            return name_or_position
    return None
