"""The kinds of value that the functions take. Naming them imports neither pandas nor polars."""

import datetime
import os
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Literal, Protocol, TypeAlias, TypedDict


class ArrowStream(Protocol):
    """A table of pyarrow, polars, DuckDB and others."""

    def __arrow_c_stream__(self, requested_schema: Any = None) -> Any: ...


class PandasFrame(Protocol):
    """A DataFrame or a Series."""

    def to_numpy(self) -> Any: ...


class NumpyArray(Protocol):
    def __array__(self) -> Any: ...


class LazyFrame(Protocol):
    def collect(self) -> Any: ...


File: TypeAlias = str | os.PathLike[str]
Table: TypeAlias = File | ArrowStream | PandasFrame | NumpyArray | LazyFrame | Mapping[Any, Any]
Data: TypeAlias = Table | Sequence[Table]
Day: TypeAlias = str | datetime.date  # a datetime or a pandas Timestamp is a date too
Length: TypeAlias = str | datetime.timedelta
Names: TypeAlias = str | Iterable[str]
Numbers: TypeAlias = str | float | Iterable[float]
Columns: TypeAlias = Names | Mapping[str, str | int | Sequence[str]]
Window: TypeAlias = int | Literal["expanding"]
Unreturned: TypeAlias = File | Literal[False]  # a side table that goes to a file, or is not made


class SharedKeywords(TypedDict, total=False):
    """Those of every function that reads market data, for its overloads."""

    calendar: str | None
    day_end: str | None
    tz: str | datetime.tzinfo | None
    label: Literal["start", "end"] | None
    interval: Length | None
    date_from: Day | None
    date_to: Day | None
    columns: Columns | None
    input_units: Literal["percent", "fraction"] | None
    input_returns: Literal["log", "simple"] | None
    missing: Names | Numbers | None
    abs_prices: bool
    actions: Table | None
    closing_auction: bool
    date_format: str | None
    repeated_hour: Literal["first", "second"] | None
    symbol: str | None
    symbols: Names | File | None
    exclude: Names | File | None
    closed: bool
    accept: Table | None
    max_age: Length | None
    seed: int
    jobs: int | None
    scheduler: str | None
    strict: bool
