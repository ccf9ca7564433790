"""`api.portfolio`."""

from __future__ import annotations

import datetime
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Literal, Unpack, cast, overload

from densfc_cli.api._entry import run
from densfc_cli.api._types import (
    Columns,
    Data,
    Day,
    File,
    Length,
    Names,
    Numbers,
    SharedKeywords,
    Table,
    Unreturned,
    Window,
)

if TYPE_CHECKING:
    import pandas as pd


class _PortfolioKeywords(SharedKeywords, total=False):
    base_currency: str | None
    capital: float | None
    models: Names | None
    window: Window | None
    refit_every: int
    horizon: int
    levels: Numbers | None
    events: Table | Iterable[Day] | None
    start: Day | None
    latest: bool
    update: bool
    keep_published: bool
    scenarios: Table | None
    limits: Names | Mapping[str, float | str] | None
    report: File | None
    output: File | None
    plot: File | None


@overload
def portfolio(
    data: Data,
    *,
    holdings: Table,
    contributions: Unreturned = False,
    stress: Unreturned = False,
    densities: Unreturned = False,
    **keywords: Unpack[_PortfolioKeywords],
) -> pd.DataFrame: ...


@overload
def portfolio(
    data: Data,
    *,
    holdings: Table,
    contributions: bool | File = False,
    stress: bool | File = False,
    densities: bool | File = False,
    **keywords: Unpack[_PortfolioKeywords],
) -> dict[str, pd.DataFrame]: ...


def portfolio(
    data: Data,
    *,
    holdings: Table,
    base_currency: str | None = None,
    capital: float | None = None,
    models: Names | None = None,
    window: Window | None = None,
    refit_every: int = 1,
    horizon: int = 1,
    levels: Numbers | None = None,
    events: Table | Iterable[Day] | None = None,
    start: Day | None = None,
    latest: bool = False,
    update: bool = False,
    keep_published: bool = False,
    scenarios: Table | None = None,
    limits: Names | Mapping[str, float | str] | None = None,
    report: File | None = None,
    output: File | None = None,
    plot: File | None = None,
    contributions: bool | File = False,
    stress: bool | File = False,
    densities: bool | File = False,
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
    """Forecast each day's profit of the books in `holdings`, up to the next trading day, as `densfc portfolio` does.

    >>> portfolio(prices, holdings={"SPY": 0.6, "TLT": 0.4}, latest=True, limits={"var_99": 2.5})
    >>> portfolio(prices, holdings="book.csv", latest=True, contributions=True)["contributions"]

    Args:
        data: The prices: a path or a frame, a list of them, or a dict of frames by symbol.
        holdings: A table of symbol, and weight, value or quantity; optionally book, date, currency, multiplier and
            group. Or weights by symbol in a dict or a Series, or a dict of those by book.
        base_currency: That profit is counted in. A rate is a symbol of the prices, like EURUSD.
        capital: That profit is a percentage of. Default: the gross exposure.
        models: Models of returns, run on the book's own past. Default: "auto", which also forecasts each asset.
        window: Days to fit on, or "expanding". Default: each model's own.
        refit_every: Days between refits.
        horizon: Forecast 1 to so many steps ahead.
        levels: More confidence levels of VaR and ES in percent, like [99.5, 90].
        events: Dates known in advance: a table of date, and optionally symbol and kind, or a list of dates.
        start: The first day to forecast.
        latest: Forecast the next day alone.
        update: Add to the Parquet file `output` what it lacks, and return all of it.
        keep_published: Update, but never change a stored forecast.
        scenarios: A table of scenario, with start and end, or symbol and shock in percent. It needs `stress`.
        limits: On the latest VaR or ES, in percent or money, like {"var_99": 2.5, "core:es_975": "250000USD"}.
            Each that is passed gives a `LimitWarning`.
        report: Write a page of tonight's risk to this .html file.
        output: Also write the table to this .parquet or .csv file.
        plot: Draw the result in this .png, .svg or .pdf file.
        contributions, stress, densities: Each position's part of the risk, the holdings through their worst past and
            the scenarios, and each forecast's density. True returns that table too, and a path writes it.
        calendar, tz, columns, date_from, date_to, symbols, actions, ...: How to read the data, as in `ingest`.
        seed, jobs, scheduler, strict: How to run, as in `ingest`.

    Returns:
        The forecast table, whose `symbol` is the book. Profit, VaR and ES are in percent of the capital. If a side
        table is True, a dict with that under "forecasts".
    """
    return cast("pd.DataFrame | dict[str, pd.DataFrame]", run("portfolio", locals()))
