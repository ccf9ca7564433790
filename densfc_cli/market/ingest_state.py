"""How one symbol's rows were read: what `ingest` keeps in a Parquet file's `densfc.symbols`, for later runs.

Rows that are appended are too few to decide by, and so are read as those before them were. This module alone knows
the keys of that JSON. Users' files hold them, so a key must never change its name or its meaning.
"""

import json
from dataclasses import astuple, dataclass, field, fields
from typing import Any

from densfc_cli.core.arrays import Array, BoolArray, FloatArray
from densfc_cli.core.errors import InputError, OptionError
from densfc_cli.core.json_types import (
    DATE,
    DATES,
    FLAG,
    LENGTH,
    NUMBER,
    PRICE_OR_NULL,
    STAMP,
    STAMP_PAIR,
    TEXT,
    JsonType,
    is_count,
    is_integer,
    is_list,
    is_number,
    one_of,
)
from densfc_cli.io.formats.sources import Source
from densfc_cli.market.calendars.hours import AllDay, Calendar, Exchange
from densfc_cli.market.calendars.parsing import parse_calendar

Trade = tuple[float, float]  # a price, and a volume or 0


@dataclass(frozen=True)
class Ties:
    """The rows that share one stamp, by which to know them when they come again."""

    count: int
    price_sum: float
    volume_sum: float


@dataclass(frozen=True)
class DayTicks:
    """The totals of one day's ticks, which later ticks of that day add to."""

    ticks: int  # tied ones included
    durations: int  # how many lie between them
    total_duration: int  # nanoseconds


@dataclass(frozen=True)
class MendedBar:
    """The last bar as it will be, if the next row shows that its last was a bad tick. NaN is stored as null."""

    price: float  # that of the row before
    open: float
    high: float
    low: float


@dataclass(frozen=True)
class Rescaling:
    """Stored prices that --append has rescaled. They keep their returns, and so differ from a vendor's by rounding."""

    until: int  # the last one's date or stamp, in nanoseconds since 1970
    relative_error: float  # of the ratios
    absolute_error: float  # from the rounding of the prices as they first came

    def covers(self, times: Array) -> BoolArray:
        return times.astype("M8[ns]").view("i8") <= self.until

    def error_at(self, prices: FloatArray) -> FloatArray:
        return self.relative_error * prices + self.absolute_error


@dataclass(frozen=True)
class RowSpan:
    """The two ends of the rows inside trading hours, from which the bars were sampled."""

    first: int  # their stamps, in nanoseconds since 1970: UTC, or as they stand where they have no zone
    last: int
    last_ties: Ties  # the rows at `last`
    previous_close: float  # the price before `first`; NaN, stored as null, if it is unknown
    last_trades: tuple[Trade, ...] | None = None  # the last of the rows at `last`; files up to format 3 lack them
    mended_bar: MendedBar | None = None  # only where the last row is a large move
    has_like_trades: bool | None = None  # True once two ticks in a row were alike in stamp, price and volume


@dataclass
class IngestState:
    """It is filled in while the rows are read. None is what is not decided or does not apply, and is not stored."""

    stamp_format: str | None = None  # how ambiguous stamps were read, such as "month first, HHMMSS"
    is_daily: bool | None = None  # whether the input has a row for each day, and not bars or ticks
    input_range: tuple[int, int] | None = None  # its first and last stamp, in nanoseconds since 1970 on the wall clock
    step: int | None = None  # the length of the input's bars in nanoseconds, or 0 for ticks
    night: int | None = None  # for hours read off the data: where days part, in nanoseconds after midnight
    evening: int | None = None  # the time of day from which stamps carry the next trading date, likewise
    calendar: str | None = None  # for hours known in advance: as --calendar takes it
    day_end: str | None = None  # of the calendars fx and 24h, as --day-end takes it
    units: str | None = None  # of the input's returns: "percent" or "fraction"
    rv_factor: float | None = None  # what turns the input's realized variances into percent squared
    volatility_factor: float | None = None  # or, if they are volatilities, into a day's in percent
    stamp_grid: int | None = None  # nanoseconds of which whole days' stamps are multiples, or 0
    first_padded_holiday: str | None = None  # that was dropped without a calendar, as YYYY-MM-DD
    interval: int | None = None  # the length of the bars that were made, in nanoseconds
    label: str | None = None  # whether the input's stamps mark the "start" or the "end" of a bar or a day
    has_outside: bool | None = None  # whether rows outside trading hours were dropped
    span: RowSpan | None = None
    rescaling: Rescaling | None = None
    last_day_ticks: DayTicks | None = None
    last_day: str | None = None  # as YYYY-MM-DD
    complete: bool | None = None  # whether that day had ended
    near_end: tuple[str, ...] | None = None  # an exchange's trading days around that day, as YYYY-MM-DD
    # With these two, a run that reads the daily table need not import the exchange's calendar.
    misfits: tuple[str, ...] | None = None  # its trading days without data, and closed days with data, as YYYY-MM-DD
    day_count: int | None = None  # of the table that they were found in
    is_continued: bool | None = None  # whether the daily rows are being appended to stored ones; never stored
    other_keys: dict[str, Any] = field(default_factory=dict)  # stored ones that this version has no use for

    @classmethod
    def from_json(cls, record: object, file: object, symbol: str) -> "IngestState":
        """A symbol's stored record. `file` and `symbol` name it in the error, if a value is not what it should be."""
        if not isinstance(record, dict):
            raise _damaged(file, symbol, f"it is {_shown(record)}, and should be a JSON object")
        values = {}
        for name, key in _KEYS.items():
            if name not in record:
                continue
            if not key.type.accepts(record[name]):
                raise _damaged(file, symbol, f"'{name}' is {_shown(record[name])}, and should be {key.type.words}")
            values[name] = key.type.load(record[name])

        state = cls()
        # A part of a span is of no use, and so stays among the other keys.
        if values.keys() >= _NEEDED_SPAN_KEYS:
            state.span = RowSpan(**{_KEYS[name].attribute: values[name] for name in _SPAN_KEYS & values.keys()})
        for name, value in record.items():
            if name not in _KEYS or (name in _SPAN_KEYS and state.span is None):
                state.other_keys[name] = value
            elif name not in _SPAN_KEYS:
                setattr(state, _KEYS[name].attribute, values[name])
        return state

    @classmethod
    def stored_in(cls, source: Source, symbol: str) -> "IngestState":
        """What an input's metadata says of a symbol. It is empty unless densfc wrote the file."""
        if not source.about:
            return cls()

        def entry(table: str) -> object:
            by_symbol = source.about.get(table, {})
            if not isinstance(by_symbol, dict):
                raise _damaged(source.path, symbol, f"'{table}' is {_shown(by_symbol)}, and should be a JSON object")
            return by_symbol.get(symbol)

        record = entry("symbols")
        if record is None or record == {}:
            # Format 1 has a table of calendars, and one of day ends.
            entries = {"calendar": entry("calendars"), "day_end": entry("day_ends")}
            record = {name: value for name, value in entries.items() if value}
        return cls.from_json(record, source.path, symbol)

    def to_json(self) -> dict[str, Any]:
        record = {}
        for name, key in _KEYS.items():
            holder = self.span if name in _SPAN_KEYS else self
            value = None if holder is None else getattr(holder, key.attribute)
            if value is not None:
                record[name] = key.type.dump(value)
        return self.other_keys | record

    def update(self, other: "IngestState") -> None:
        """Take over all that the other has decided."""
        for attribute in fields(self):
            value = getattr(other, attribute.name)
            if value is not None:
                setattr(self, attribute.name, value)

    def trading_calendar(self) -> Calendar | None:
        """None if there is none, or none that this version knows."""
        if self.calendar is None:
            return None
        if self.near_end is not None:
            return Exchange(self.calendar, self.near_end)
        try:
            return parse_calendar(self.calendar, self.day_end)
        except OptionError:
            return None

    def record_calendar(self, calendar: Calendar | None) -> None:
        if calendar is not None:
            self.calendar = calendar.name
        if isinstance(calendar, AllDay) and calendar.day_end is not None:
            self.day_end = calendar.spelled_end()

    def has_hours_and_label_of(self, other: "IngestState") -> bool:
        return (self.calendar, self.day_end, self.label) == (other.calendar, other.day_end, other.label)


def stamp_format_in(record: object) -> str | None:
    """That field of a record that may be damaged. The damage is reported when its symbol is read."""
    stamp_format = record.get("stamps") if isinstance(record, dict) else None
    return stamp_format if isinstance(stamp_format, str) else None


def _damaged(file: object, symbol: str, fault: str) -> InputError:
    return InputError(
        f"{file}: densfc's metadata of {symbol} is damaged: {fault}.\n"
        "Keep that file, since it holds your rows, and ingest the whole history into a new one."
    )


def _shown(value: object) -> str:
    return f"{json.dumps(value):.40}"


@dataclass(frozen=True)
class _Key:
    attribute: str  # of IngestState, or of its RowSpan
    type: JsonType


_TIES = JsonType(
    "a count and two numbers",
    accepts=lambda value: is_list(value, is_count, is_number, is_number),
    load=lambda value: Ties(*value),
    dump=lambda ties: list(astuple(ties)),
)
_TRADES = JsonType(
    "a list of prices and volumes",
    accepts=lambda value: isinstance(value, list) and all(is_list(trade, is_number, is_number) for trade in value),
    load=lambda value: tuple(map(tuple, value)),
    dump=lambda trades: list(map(list, trades)),
)
_MENDED_BAR = JsonType(
    "four prices",
    accepts=lambda value: is_list(value, is_number, *[PRICE_OR_NULL.accepts] * 3),
    load=lambda value: MendedBar(*map(PRICE_OR_NULL.load, value)),
    dump=lambda bar: list(map(PRICE_OR_NULL.dump, astuple(bar))),
)
_RESCALING = JsonType(
    "a whole number and two numbers",
    accepts=lambda value: is_list(value, is_integer, is_number, is_number),
    load=lambda value: Rescaling(*value),
    dump=lambda rescaling: list(astuple(rescaling)),
)
_DAY_TICKS = JsonType(
    "three whole numbers",
    accepts=lambda value: is_list(value, is_integer, is_integer, is_integer),
    load=lambda value: DayTicks(*value),
    dump=lambda totals: list(astuple(totals)),
)

# The keys as files have them, in the order in which they are written.
_KEYS = {
    "stamps": _Key("stamp_format", TEXT),
    "daily": _Key("is_daily", FLAG),
    "given": _Key("input_range", STAMP_PAIR),
    "step": _Key("step", LENGTH),
    "night": _Key("night", LENGTH),
    "evening": _Key("evening", LENGTH),
    "calendar": _Key("calendar", TEXT),
    "day_end": _Key("day_end", TEXT),
    "units": _Key("units", one_of("percent", "fraction")),
    "rv_factor": _Key("rv_factor", NUMBER),
    "volatility_factor": _Key("volatility_factor", NUMBER),
    "stamp_grid": _Key("stamp_grid", LENGTH),
    "first_padded_holiday": _Key("first_padded_holiday", DATE),
    "interval": _Key("interval", LENGTH),
    "label": _Key("label", one_of("start", "end")),
    "has_outside": _Key("has_outside", FLAG),
    "first": _Key("first", STAMP),
    "last": _Key("last", STAMP),
    "last_ties": _Key("last_ties", _TIES),
    "previous": _Key("previous_close", PRICE_OR_NULL),
    "last_trades": _Key("last_trades", _TRADES),
    "mended_bar": _Key("mended_bar", _MENDED_BAR),
    "like_trades": _Key("has_like_trades", FLAG),
    "rescaling": _Key("rescaling", _RESCALING),
    "last_day_ticks": _Key("last_day_ticks", _DAY_TICKS),
    "last_day": _Key("last_day", DATE),
    "complete": _Key("complete", FLAG),
    "near_end": _Key("near_end", DATES),
    "misfits": _Key("misfits", DATES),
    "day_count": _Key("day_count", LENGTH),
}
_NEEDED_SPAN_KEYS = {"first", "last", "last_ties", "previous"}
_SPAN_KEYS = _NEEDED_SPAN_KEYS | {"last_trades", "mended_bar", "like_trades"}
