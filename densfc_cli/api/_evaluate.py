"""`api.evaluate`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Literal, cast

from densfc_cli.api._entry import run
from densfc_cli.api._types import Data, Day, File, Names, Table

if TYPE_CHECKING:
    import pandas as pd


def evaluate(
    forecasts: Data,
    *,
    baseline: str | None = None,
    date_from: Day | None = None,
    date_to: Day | None = None,
    symbols: Names | File | None = None,
    exclude: Names | File | None = None,
    outcomes: Table | None = None,
    risk_free: float = 0.0,
    report: File | None = None,
    output: File | None = None,
    format: Literal["csv", "parquet"] = "csv",
    plot: File | None = None,
    quantiles: bool | File = False,
    hubverse: bool | File = False,
    seed: int = 0,
    jobs: int | None = None,
    scheduler: str | None = None,
    strict: bool = False,
) -> dict[str, pd.DataFrame]:
    """Rank models on their common days, and test their calibration, VaR and ES, as `densfc evaluate` does.

    >>> tables = evaluate(forecast(prices, models=["gjr", "ewma"]), baseline="ewma")
    >>> tables["scores"]

    Args:
        forecasts: What `forecast` or `portfolio` returned or wrote, or a list of such. Other tools' forecasts need
            the columns date, model, quantile_level, predicted and observed, or the hubverse's form.
        baseline: The model to test the others against. Default: the first.
        date_from, date_to: The first and the last day to use: the command's --from and --to.
        symbols, exclude: The symbols to use and to leave out, or a file of them.
        outcomes: Prices, or a hub's target data, that give the outcomes not yet known.
        risk_free: A year's interest on cash in percent, like 3.5.
        report: Write one page for a browser (.html), or tables for a paper (.tex or .md).
        output, format: Also write the tables to this folder, in this format.
        plot: Draw the result in this .png, .svg or .pdf file.
        quantiles, hubverse: The forecasts in the long quantile form, and as the hubverse's model output. True
            returns that table too, and a path writes it.
        seed, jobs, scheduler, strict: How to run, as in `ingest`.

    Returns:
        The command's tables by name, among them "scores", "comparisons", "calibration", "risk" and "mcs".
    """
    return cast("dict[str, pd.DataFrame]", run("evaluate", locals()))
