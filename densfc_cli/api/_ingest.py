"""`api.ingest`."""

from __future__ import annotations

import datetime
from typing import TYPE_CHECKING, Literal, Unpack, cast, overload

from densfc_cli.api._entry import run
from densfc_cli.api._types import Columns, Data, Day, File, Length, Names, Numbers, SharedKeywords, Table, Unreturned

if TYPE_CHECKING:
    import pandas as pd


class _IngestKeywords(SharedKeywords, total=False):
    event: str | None
    append: bool
    output: File | None
    plot: File | None


@overload
def ingest(
    data: Data,
    *,
    daily: Unreturned = False,
    durations: Unreturned = False,
    quality: Unreturned = False,
    **keywords: Unpack[_IngestKeywords],
) -> pd.DataFrame: ...


@overload
def ingest(
    data: Data,
    *,
    daily: bool | File = False,
    durations: bool | File = False,
    quality: bool | File = False,
    **keywords: Unpack[_IngestKeywords],
) -> dict[str, pd.DataFrame]: ...


def ingest(
    data: Data,
    *,
    event: str | None = None,
    append: bool = False,
    output: File | None = None,
    plot: File | None = None,
    daily: bool | File = False,
    durations: bool | File = False,
    quality: bool | File = False,
    calendar: str | None = None,
    day_end: str | None = None,
    tz: str | datetime.tzinfo | None = None,
    label: Literal["start", "end"] | None = None,
    interval: Length | None = None,
    date_from: Day | None = None,
    date_to: Day | None = None,
    columns: Columns | None = None,
    input_units: Literal["percent", "fraction"] | None = None,
    input_returns: Literal["log", "simple"] | None = None,
    missing: Names | Numbers | None = None,
    abs_prices: bool = False,
    actions: Table | None = None,
    closing_auction: bool = False,
    date_format: str | None = None,
    repeated_hour: Literal["first", "second"] | None = None,
    symbol: str | None = None,
    symbols: Names | File | None = None,
    exclude: Names | File | None = None,
    closed: bool = False,
    accept: Table | None = None,
    max_age: Length | None = None,
    seed: int = 0,
    jobs: int | None = None,
    scheduler: str | None = None,
    strict: bool = False,
) -> pd.DataFrame | dict[str, pd.DataFrame]:
    """Sample ticks or bars inside trading hours, or check daily prices, as `densfc ingest` does.

    >>> bars = ingest("ticks.csv", calendar="XNYS", interval="5min")
    >>> days = ingest(bars, daily=True)["daily"]

    Args:
        data: A path or a frame, a list of them, or a dict of frames by symbol.
        event: What ends a duration: "trade", "price:0.05" or "volume:10000".
        append: Add the data to the Parquet file `output`, and return all of it.
        output: Also write the table to this .parquet or .csv file.
        plot: Draw the result in this .png, .svg or .pdf file.
        daily, durations, quality: The daily table, the seconds between trades, and what was found in each symbol.
            True returns that table too, and a path writes it.
        calendar: "auto" (the default), "fx", "24h", an exchange code like "XNYS", or hours like "09:30-16:00".
        day_end: When an fx or 24h day ends, like "21:00 UTC".
        tz: The zone of stamps that have none.
        label: Which end of its bar a stamp marks.
        interval: The bars to sample. Default: "5min".
        date_from, date_to: The first and the last day to use: the command's --from and --to.
        columns: Columns by their role, like {"price": "Close"}. The roles are time, price, return, open, high, low,
            rv, volume and symbol.
        input_units, input_returns: What a column of returns holds. Default: log returns.
        missing: Cells that stand for no value, like ["B", -99].
        abs_prices: A price's minus is only a mark, as of a mid-quote.
        actions: Splits and dividends, which make the returns total returns. It may be `data` itself.
        closing_auction: Of ticks: close on the auction that prints after hours.
        date_format: Of dates in text, like "%d/%m/%Y".
        repeated_hour: Which pass of the hour that autumn repeats, where the rows do not show it.
        symbol: The name of data that has no such column. Default: the file's stem, the Series' name, or "data".
        symbols, exclude: The symbols to use and to leave out, or a file of them.
        closed: The last day has ended, however early it stops.
        accept: Findings that were looked into, and are notes from now on: a quality table, or symbol and date.
        max_age: Fail on data that ends longer ago, like "4d".
        seed: Of whatever is random.
        jobs: The most cores to use. Default: all.
        scheduler: The address of a Dask cluster to run on, or "local" to start one.
        strict: Treat each warning as an error.

    Returns:
        The bars, or from daily data the daily table. If a side table is True, a dict with that under "series".
    """
    return cast("pd.DataFrame | dict[str, pd.DataFrame]", run("ingest", locals()))
