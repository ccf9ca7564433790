"""Properties: a value that Python writes in a supported spelling reads back as that value."""

import datetime
from decimal import Decimal

import numpy as np
import pyarrow as pa
from hypothesis import given, settings
from hypothesis import strategies as st

from densfc_cli.io.escaping import escape, unescape
from densfc_cli.io.numbers import parse_numbers
from densfc_cli.io.timestamps.stamps import parse_stamps

quick = settings(max_examples=100, derandomize=True, database=None, deadline=None)


def columns_of(values):
    return st.lists(values, min_size=1, max_size=6)


def read_numbers(cells, mark):
    return parse_numbers(pa.array(cells), "close", str, mark=mark).tolist()


def nanoseconds(stamps):
    return np.array(stamps, "M8[ns]").view(np.int64).tolist()


AMOUNTS = st.integers(-(10**13), 10**13).map(lambda count: Decimal(count).scaleb(-3))
MARKS = st.sampled_from([",.", ".,", " ,", "\u202f,", "'.", " ."])  # of thousands, and the decimal one
NEGATIVES = st.sampled_from(["-{}", "−{}", "({})", "{}-"])
CURRENCIES = st.sampled_from(["{}", " {} ", "${}", "{} €", "USD {}", "R$ {}", "{}円"])


@quick
@given(columns_of(st.floats(allow_nan=False)), st.sampled_from(".,"))
def test_any_double_reads_back_exactly(values, mark):
    assert read_numbers([repr(value).replace(".", mark) for value in values], mark) == values


@quick
@given(columns_of(AMOUNTS), MARKS, NEGATIVES, CURRENCIES)
def test_amounts_read_back_whatever_their_marks_signs_and_currencies(amounts, marks, negative, currency):
    cells = []
    for amount in amounts:
        digits = f"{abs(amount):,}".translate(str.maketrans(",.", marks))
        cells.append(currency.format(negative.format(digits) if amount < 0 else digits))
    assert read_numbers(cells, marks[1]) == [float(amount) for amount in amounts]


@quick
@given(columns_of(st.tuples(AMOUNTS, st.sampled_from([("", 0), ("K", 3), ("万", 4), ("M", 6), ("bn", 9)]))))
def test_a_suffix_scales_a_number_as_if_its_digits_were_written_out(rows):
    cells = [f"{amount}{suffix}" for amount, (suffix, _) in rows]
    assert read_numbers(cells, ".") == [float(amount.scaleb(power)) for amount, (_, power) in rows]


STAMPS = st.datetimes(datetime.datetime(1974, 1, 1), datetime.datetime(2099, 12, 31))
DATE_FORMATS = st.sampled_from(["%Y-%m-%d", "%Y/%m/%d", "%Y%m%d", "%d.%m.%Y", "%d/%m/%Y", "%m/%d/%Y", "%b %d, %Y"])
# Each format of a time, with the parts that it leaves out.
TIME_FORMATS = {
    "%H:%M:%S.%f": {},
    "%H:%M:%S,%f": {},
    "%H:%M:%S": {"microsecond": 0},
    "%I:%M:%S %p": {"microsecond": 0},
    "%H:%M": {"second": 0, "microsecond": 0},
}
THE_25TH = datetime.datetime(2024, 3, 25, 9, 30)  # which tells the day from the month


@quick
@given(columns_of(STAMPS), DATE_FORMATS, st.sampled_from(list(TIME_FORMATS)), st.booleans())
def test_stamps_read_back_from_one_column_or_two(stamps, date_format, time_format, is_one_column):
    stamps = [stamp.replace(**TIME_FORMATS[time_format]) for stamp in [*stamps, THE_25TH]]
    formats = [f"{date_format} {time_format}"] if is_one_column else [date_format, time_format]
    columns = [pa.array([stamp.strftime(part) for stamp in stamps]) for part in formats]
    clock = parse_stamps(columns, str)
    assert clock.wall.tolist() == nanoseconds(stamps)
    assert not clock.aware


OFFSETS = st.integers(-48, 56).map(lambda quarters: datetime.timedelta(minutes=15 * quarters))
ZONED_FORMATS = st.sampled_from(["%Y-%m-%dT%H:%M:%S.%f%z", "%d.%m.%Y %H:%M:%S.%f GMT%z", "%Y/%m/%d %H:%M:%S.%f %z"])


@quick
@given(columns_of(st.tuples(STAMPS, OFFSETS)), ZONED_FORMATS)
def test_offsets_give_both_the_instant_and_the_wall_clock(rows, stamp_format):
    cells = [wall.replace(tzinfo=datetime.timezone(offset)).strftime(stamp_format) for wall, offset in rows]
    clock = parse_stamps([pa.array(cells)], str)
    assert clock.wall.tolist() == nanoseconds([wall for wall, _ in rows])
    assert clock.time.tolist() == nanoseconds([wall - offset for wall, offset in rows])


# Just before and after these years, counts begin with 19 or 20, and some are dates too, as 2001010100 is.
EPOCH_STAMPS = st.datetimes(datetime.datetime(1977, 1, 1), datetime.datetime(2030, 1, 1))


@quick
@given(columns_of(EPOCH_STAMPS), st.sampled_from([10**9, 10**6, 10**3, 1]), st.sampled_from([int, str]))
def test_the_size_of_an_epoch_tells_its_unit(stamps, unit, cell_type):
    counts = [time // unit for time in nanoseconds(stamps)]
    clock = parse_stamps([pa.array([cell_type(count) for count in counts])], str)
    assert clock.time.tolist() == [count * unit for count in counts]


# Built from code points, since st.text() spends seconds on a table of Unicode. Surrogates are no text.
CODE_POINTS = st.integers(0, 0xD7FF) | st.integers(0xE000, 0x10FFFF)
TEXTS = st.lists(st.sampled_from("=+-@' \t\r\n") | CODE_POINTS.map(chr), max_size=8).map("".join)


@quick
@given(columns_of(TEXTS))
def test_escaped_text_is_no_formula_and_is_restored(texts):
    escaped = escape(pa.array(texts))
    assert not any(text.lstrip(" \t\r\n").startswith(tuple("=+-@")) for text in escaped.to_pylist())
    assert unescape(escaped).to_pylist() == texts
