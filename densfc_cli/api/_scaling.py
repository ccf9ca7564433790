"""`api.hurst` and `api.test_unifractal`."""

from __future__ import annotations

import datetime
from typing import TYPE_CHECKING, Literal, Unpack, cast, overload

from densfc_cli.api._entry import run
from densfc_cli.api._types import Columns, Data, Day, File, Length, Names, Numbers, SharedKeywords, Table, Unreturned

if TYPE_CHECKING:
    import pandas as pd


class _HurstKeywords(SharedKeywords, total=False):
    method: Literal["dma", "dfa", "cma", "mfdfa", "mfcma", "partition"]
    q: Numbers | None
    scales: str | tuple[int, int] | None
    order: int | None
    segments: Literal["one", "both"] | None
    window: int | None
    seasonal: bool
    reps: int | None
    output: File | None
    plot: File | None


@overload
def hurst(data: Data, *, profile: Unreturned = False, **keywords: Unpack[_HurstKeywords]) -> pd.DataFrame: ...


@overload
def hurst(
    data: Data, *, profile: bool | File = False, **keywords: Unpack[_HurstKeywords]
) -> dict[str, pd.DataFrame]: ...


def hurst(
    data: Data,
    *,
    method: Literal["dma", "dfa", "cma", "mfdfa", "mfcma", "partition"] = "dma",
    q: Numbers | None = None,
    scales: str | tuple[int, int] | None = None,
    order: int | None = None,
    segments: Literal["one", "both"] | None = None,
    window: int | None = None,
    seasonal: bool = False,
    reps: int | None = None,
    output: File | None = None,
    plot: File | None = None,
    profile: bool | File = False,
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
    """Estimate H, by which returns over c bars are c**H times as wide as those over one, as `densfc hurst` does.

    >>> hurst(bars, window=250)
    >>> hurst(bars, method="mfdfa", q=[-2, 0, 2], reps=200)

    Args:
        data: A path or a frame, a list of them, or a dict of frames by symbol. Returns need no dates.
        method: The last three give H for each moment q.
        q: The moments, as a list or as "FROM:TO:STEP". Default: "0:5:0.25".
        scales: The lowest and the highest, in returns. The default depends on the method.
        order, segments: Of mfdfa's detrending polynomial, and the ends to lay segments from. Default: 1 and "both".
        window: Estimate on every run of so many days.
        seasonal: Divide out the daily pattern of volatility first.
        reps: Give a 95% interval for H, from so many simulations.
        output: Also write the table to this .parquet or .csv file.
        plot: Draw the result in this .png, .svg or .pdf file.
        profile: The mean and the spread of returns by time of day. True returns that table too, and a path writes it.
        calendar, tz, columns, date_from, date_to, symbols, actions, ...: How to read the data, as in `ingest`.
        seed, jobs, scheduler, strict: How to run, as in `ingest`.

    Returns:
        The table of H. If `profile` is True, a dict with that under "hurst".
    """
    return cast("pd.DataFrame | dict[str, pd.DataFrame]", run("hurst", locals()))


def test_unifractal(
    data: Data,
    *,
    method: Literal["mfdfa", "mfcma"] = "mfdfa",
    null: Literal["fgn", "shuffle"] = "fgn",
    reps: int = 1000,
    block: int | None = None,
    q: Numbers = "0:2.5:0.1",
    scales: str | tuple[int, int] | None = None,
    order: int | None = None,
    segments: Literal["one", "both"] | None = None,
    output: File | None = None,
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
) -> pd.DataFrame:
    """Test one scaling exponent against many, as `densfc test-unifractal` does.

    >>> test_unifractal(bars, null="shuffle", block=2500)

    Args:
        data: A path or a frame, a list of them, or a dict of frames by symbol. Returns need no dates.
        method: The estimator of H(q).
        null: "fgn" is Gaussian noise, and "shuffle" keeps the data's own tails and daily pattern.
        reps: Replications of the null.
        block: Test each run of so many returns by itself.
        q: The moments, as a list or as "FROM:TO:STEP".
        scales: The lowest and the highest, in returns. Default: 5 and a fifteenth of the returns.
        order, segments: Of mfdfa's detrending polynomial, and the ends to lay segments from. Default: 1 and "both".
        output: Also write the table to this .parquet or .csv file.
        plot: Draw the result in this .png, .svg or .pdf file.
        calendar, tz, columns, date_from, date_to, symbols, actions, ...: How to read the data, as in `ingest`.
        seed, jobs, scheduler, strict: How to run, as in `ingest`.

    Returns:
        The table of the tests.
    """
    return cast("pd.DataFrame", run("test-unifractal", locals()))


# pytest would take it for a test in any module that imports it.
test_unifractal.__test__ = False  # type: ignore[attr-defined]
