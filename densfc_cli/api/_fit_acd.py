"""`api.fit_acd`."""

from __future__ import annotations

import datetime
from typing import TYPE_CHECKING, Literal, cast

from densfc_cli.api._entry import run
from densfc_cli.api._types import Columns, Data, Day, File, Length, Names, Numbers, Table

if TYPE_CHECKING:
    import pandas as pd


def fit_acd(
    data: Data,
    *,
    target: str | None = None,
    event: str | None = None,
    models: Names | None = None,
    horizon: int | None = None,
    derivatives: bool = False,
    output: File | None = None,
    format: Literal["csv", "parquet"] = "csv",
    plot: File | None = None,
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
) -> dict[str, pd.DataFrame]:
    """Split a positive series into a smooth trend, a conditional mean and an error, as `densfc fit-acd` does.

    >>> fit_acd("trades.csv", calendar="XNYS", models="semi-acd:dist=weibull")["parameters"]

    Args:
        data: A path or a frame, a list of them, or a dict of frames by symbol.
        target: "durations", "rv", "volume", "trades", "mean-duration" or any column. Default: the first there is.
        event: What ends a duration: "trade", "price:0.05" or "volume:10000".
        models: "acd", "log-acd", "semi-acd" (the default) or "semi-log-acd", each with any keys.
        horizon: Also forecast 1 to so many steps after the last value.
        derivatives: Add the slope and curvature of the log trend to the table "fitted".
        output, format: Also write the tables to this folder, in this format.
        plot: Draw the result in this .png, .svg or .pdf file.
        calendar, tz, columns, date_from, date_to, symbols, actions, ...: How to read the data, as in `ingest`.
        seed, jobs, scheduler, strict: How to run, as in `ingest`.

    Returns:
        The tables "parameters", "fitted", "diagnostics" and "trends", and with a horizon "forecasts".
    """
    return cast("dict[str, pd.DataFrame]", run("fit-acd", locals()))
