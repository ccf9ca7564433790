"""`api.forecast`."""

from __future__ import annotations

import datetime
from collections.abc import Iterable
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


class _ForecastKeywords(SharedKeywords, total=False):
    models: Names | None
    target: str
    window: Window | None
    refit_every: int
    horizon: int
    levels: Numbers | None
    events: Table | Iterable[Day] | None
    start: Day | None
    latest: bool
    update: bool
    keep_published: bool
    kernel: Literal["gaussian", "epanechnikov"] | None
    bandwidth: Literal["silverman", "sj", "dpi"] | None
    grid: int | None
    overnight: Literal["keep", "drop"] | None
    output: File | None
    plot: File | None


@overload
def forecast(
    data: Data, *, densities: Unreturned = False, params: Unreturned = False, **keywords: Unpack[_ForecastKeywords]
) -> pd.DataFrame: ...


@overload
def forecast(
    data: Data, *, densities: bool | File = False, params: bool | File = False, **keywords: Unpack[_ForecastKeywords]
) -> dict[str, pd.DataFrame]: ...


def forecast(
    data: Data,
    *,
    models: Names | None = None,
    target: str = "return",
    window: Window | None = None,
    refit_every: int = 1,
    horizon: int = 1,
    levels: Numbers | None = None,
    events: Table | Iterable[Day] | None = None,
    start: Day | None = None,
    latest: bool = False,
    update: bool = False,
    keep_published: bool = False,
    kernel: Literal["gaussian", "epanechnikov"] | None = None,
    bandwidth: Literal["silverman", "sj", "dpi"] | None = None,
    grid: int | None = None,
    overnight: Literal["keep", "drop"] | None = None,
    output: File | None = None,
    plot: File | None = None,
    densities: bool | File = False,
    params: bool | File = False,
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
    """Forecast each day's return from the days before it, up to the next trading day, as `densfc forecast` does.

    >>> forecast(prices, latest=True)[["symbol", "date", "var_99", "es_975"]]
    >>> forecast(prices, models=["gjr:dist=ged"], refit_every=20, params=True)["params"]

    Args:
        data: A path or a frame, a list of them, or a dict of frames by symbol.
        models: Names from `densfc models`, each with any keys, like "gjr:dist=ged,as=mine". Default: "auto".
        target: "return", "intraday", "cross-section", "rv", "volume", "trades", "mean-duration" or a positive column.
        window: Days to fit on, or "expanding". Default: each model's own.
        refit_every: Days between refits.
        horizon: Forecast 1 to so many steps ahead.
        levels: More confidence levels of VaR and ES in percent, like [99.5, 90].
        events: Dates known in advance: a table of date, and optionally symbol and kind, or a list of dates.
        start: The first day to forecast.
        latest: Forecast the next day alone.
        update: Add to the Parquet file `output` what it lacks, and return all of it.
        keep_published: Update, but never change a stored forecast.
        kernel, bandwidth, grid, overnight: Of each period's density, for the targets intraday and cross-section.
        output: Also write the table to this .parquet or .csv file.
        plot: Draw the result in this .png, .svg or .pdf file.
        densities, params: Each forecast's density on a grid, and the estimates of each refit. True returns that
            table too, and a path writes it.
        calendar, tz, columns, date_from, date_to, symbols, actions, ...: How to read the data, as in `ingest`.
        seed, jobs, scheduler, strict: How to run, as in `ingest`.

    Returns:
        A row for each symbol, model, origin and horizon. Returns are in percent, and VaR and ES are positive losses.
        If a side table is True, a dict with that under "forecasts".
    """
    return cast("pd.DataFrame | dict[str, pd.DataFrame]", run("forecast", locals()))
