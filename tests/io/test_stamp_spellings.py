"""Dates and times as they are written, and what cannot be settled."""

import pyarrow as pa
import pytest

from densfc_cli.core.errors import InputError
from densfc_cli.io.timestamps.stamps import StampReader, parse_stamps


def columns(*rows):
    """A | parts the columns of a row."""
    return [pa.array(cells) for cells in zip(*(row.split("|") for row in rows), strict=True)]


def shown(times):
    return [str(time).removesuffix("000000").removesuffix(".000") for time in times.view("M8[ns]")]


def place(row):
    return f"row {row}"


@pytest.mark.parametrize(
    "text",
    [
        *("15.03.2024", "15/03/24", "3/15/2024", "2024/3/15", "20240315", "15MAR2024", "15-Mar-24", "March 15th, 2024"),
        *("Fri, 15 Mar 2024", "Fri 03/15/2024", "15. März 2024", "vendredi 15 mars 2024", "15 de marzo de 2024"),
        *("15 mrt 2024", "15 марта 2024 г.", "15 Mart 2024", "2024年3月15日", "2024/03/15(金)", "2024. 3. 15."),
        *("2024년 03월 15일", "2024|3|15", "2024|Mar|15", "15|3|2024", "45366", "1710460800", "2024-03-15|0"),
    ],
)
def test_spellings_of_a_date(text):
    assert shown(parse_stamps(columns(text), place).wall) == ["2024-03-15T00:00:00"]


@pytest.mark.parametrize(
    "text",
    [
        *("2024-03-15T14:05", "20240315 1405", "202403151405", "20240315T140500", "20240315 140500000"),
        *("20240315140500", "20240315-14:05:00.000", "2024.03.15D14:05:00", "15MAR2024:14:05:00", "3/15/24 2:05 pm"),
        *("15.03.2024, 14:05:00,000", "Fri Mar 15 14:05:00 2024", "2024. 3. 15. 오후 2:05:00", "45366.58681"),
        *("1710511500000", "1710511500.0", "1.710511500000000000e+09", "1710511500000000000"),
        *("20240315|1405", "20240315|140500", "20240315|140500000", "45366|0.586805556", "2024-03-15 00:00:00|14:05"),
        *("20240315|14|5", "20240315|14|05|0", "2024|3|15|14:05", "2024|3|15|14|5|0", "3/15/2024|2:05:00|PM"),
    ],
)
def test_spellings_of_a_time(text):
    assert shown(parse_stamps(columns(text), place).wall) == ["2024-03-15T14:05:00"]


@pytest.mark.parametrize(
    "text",
    [
        *("2024-03-15T14:05:00-04:00", "2024-03-15 18:05:00Z", "2024-03-15 18:05:00 UTC", "2024-03-15 14:05:00 EDT"),
        *("15.03.2024 21:05:00.000 GMT+0300", "2024-03-15 23:35 UTC+5:30", "20240315 14:05:00 America/New_York"),
        *("Fri Mar 15 2024 14:05:00 GMT-0400 (Eastern Daylight Time)", "2024-03-15|20:05:00+02"),
    ],
)
def test_spellings_of_a_zone(text):
    clock = parse_stamps(columns(text, text), place)
    assert clock.aware and shown(clock.time) == ["2024-03-15T18:05:00"] * 2


@pytest.mark.parametrize(
    ("times", "settled"),
    [
        (("930", "1000", "1600"), "HHMM"),
        (("93000", "100000", "160000"), "HHMMSS"),
        (("93000000", "100000000", "160000000"), "HHMMSSmmm"),
        (("34200", "36000", "57600"), "seconds after midnight"),
        (("34200000", "36000000", "57600000"), "milliseconds after midnight"),
    ],
)
def test_the_rows_together_tell_what_an_integer_time_counts(times, settled):
    reader = StampReader(None)
    clock = reader.read(columns(*(f"20240315|{time}" for time in times)), place)
    assert [text[11:] for text in shown(clock.wall)] == ["09:30:00", "10:00:00", "16:00:00"]
    assert reader.settled == settled


def test_epochs_may_change_their_unit_or_begin_before_1970():
    assert len(set(parse_stamps(columns("1710511500000", "1710511500000000"), place).time)) == 1
    clock = parse_stamps(columns("-86400", "0", "86400", "1710460800"), place)
    assert [text[:10] for text in shown(clock.time)] == ["1969-12-31", "1970-01-01", "1970-01-02", "2024-03-15"]
    assert parse_stamps(columns("1710511500.123456789"), place).time[0] == 1710511500123456789


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        (("03/04/2024", "04/04/2024"), "row 0: .*--date-format '%d/%m/%Y' or '%m/%d/%Y'"),
        (("24/01/13", "24/01/15"), "--date-format '%d/%m/%y' or '%y/%m/%d'"),
        (("20240315|5", "20240315|130"), "may be HHMM or HHMMSS"),
        (("20240315|570", "20240315|575", "20240315|580"), "row 0: '570'"),
        (("20240315|93000", "20240315|"), "row 1"),
        (("20240315|09:30", "20240315|"), "row 1: the time is missing"),
        (("1710511500", "171051", "1710511600"), "row 1: '171051'"),
        (("1710511500", "0", "1710511600"), "row 1: '0'"),
        (("1.71051E+12",), "row 0"),
        (("2024-03-15 14:05 CST",), "row 0"),
        (("2024-03-15 14:05Z", "2024-03-15 14:06"), "row 1"),
        (("15 jui 2024",), "row 0"),
        (("13/03/2024", "03/14/2024"), "row 1"),
    ],
)
def test_what_cannot_be_read_or_settled_is_refused(rows, words):
    with pytest.raises(InputError, match=f"(?s){words}"):
        parse_stamps(columns(*rows), place)


@pytest.mark.parametrize(
    ("text", "form", "stamp"),
    [
        ("24/01/13", "%y/%m/%d", "2024-01-13T00:00:00"),
        ("20240315|130", "%Y%m%d %H%M%S", "2024-03-15T00:01:30"),
        ("2024031509", "%Y%m%d%H", "2024-03-15T09:00:00"),
        ("14.05 15/03/2024", "%H.%M %d/%m/%Y", "2024-03-15T14:05:00"),
        ("2024-03-04", "%d/%m/%Y", "2024-03-04T00:00:00"),
        ("2024-03-04", "%Y-%d-%m", "2024-04-03T00:00:00"),
    ],
)
def test_a_format_settles_it(text, form, stamp):
    assert shown(parse_stamps(columns(text), place, form).wall) == [stamp]


def test_a_later_batch_or_an_earlier_run_settles_the_first_batch():
    first = columns("03/04/2024|5", "03/04/2024|130")
    later = columns("03/13/2024|93000")
    reader = StampReader(None, ahead=lambda: iter([first, later]))
    expected = ["2024-03-04T00:00:05", "2024-03-04T00:01:30"]
    assert shown(reader.read(first, place).wall) == expected and reader.settled == "month first, HHMMSS"
    assert shown(StampReader(None, reader.settled).read(first, place).wall) == expected


@pytest.mark.parametrize(
    "rows", [("13/03/2024", "03/14/2024"), ("2024-03-15 14:05Z", "2024-03-15 14:06"), ("2024-03-13", "14.03.2024")]
)
def test_a_batch_may_not_contradict_an_earlier_one(rows):
    reader = StampReader(None)
    reader.read(columns(rows[0]), place)
    with pytest.raises(InputError, match="row 0"):
        reader.read(columns(rows[1]), place)
