"""Summaries for the terminal, as plain cells and sentences."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from densfc_cli.base.errors import counted
from densfc_cli.data.tables import Table

LEVEL = 0.05
_FINDINGS = ("symbol", "check", "count", "first", "action")


@dataclass(frozen=True)
class Panel:
    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    text_columns: Sequence[int] = (0,)  # set flush left, and folded where the terminal is narrow
    footer: Sequence[str] = ()


def number(value: float, digits: int = 4) -> str:
    """So many significant digits, without an exponent where one can be spared; '-' for NaN."""
    if math.isnan(value):
        return "-"
    if value != 0 and not 1e-4 <= abs(value) < 1e7:
        return f"{value:.{max(digits - 3, 1)}e}"
    return f"{value:.{max(digits - 1 - max(math.floor(math.log10(abs(value) or 1)), -2), 0)}f}"


def fixed(value: float, decimals: int, sign: str = "") -> str:
    return "-" if math.isnan(value) else f"{value:{sign}.{decimals}f}"


def ingest_panels(daily: Table, quality: Table) -> list[Panel]:
    rows = []
    for (symbol,), days in daily.groups("symbol"):
        returns = days["return"][~np.isnan(days["return"])]
        sd = float(returns.std(ddof=1)) if len(returns) > 1 else math.nan
        counts = (f"{count:,}" for count in (len(days), days["bars"].sum(), days["filled"].sum()))
        rows.append([symbol, str(days["date"][0]), str(days["date"][-1]), *counts, number(sd, 3)])
    header = ["symbol", "first", "last", "days", "bars", "filled", "daily sd %"]
    findings = [
        [symbol, check.replace("_", " "), f"{count:,}", "-" if np.isnat(first) else str(first), action]
        for symbol, check, count, first, action in zip(*(quality[name] for name in _FINDINGS), strict=True)
    ]
    footer = ["Nothing was written. Pass -o bars.parquet, and --daily daily.parquet."]
    title = "Quality" if findings else "Quality: nothing to report"
    return [Panel("", header, rows), Panel(title, _FINDINGS, findings, (0, 1, 4), footer)]


def forecast_panels(forecasts: Table) -> list[Panel]:
    panels = []
    longest = forecasts["horizon"].max()
    for (symbol, horizon), rows in forecasts.take(np.isin(forecasts["horizon"], (1, longest))).groups(
        "symbol", "horizon"
    ):
        cells, footer = [], []
        for (model,), part in rows.groups("model"):
            figures = (part[name][-1] for name in ("mean", "sd", "var_95", "var_99", "es_975", "es_99"))
            cells.append([model, *(fixed(figure, 3) for figure in figures)])
            if part["status"][-1] != "ok":
                footer.append(f"{model}: {part['status'][-1]}.")
        if len(part) > 1 and horizon == longest:
            footer.append(
                f"Pass -o FILE to keep the {counted(len(part) - 1, 'earlier forecast')} for `densfc evaluate`."
            )
        span = "on" if horizon == 1 else f"of {horizon} days to"
        title = f"{symbol}: log return {span} {rows['date'][-1]} in percent, from data to {rows['origin'][-1]}"
        panels.append(
            Panel(title, ["model", "mean", "sd", "VaR 95", "VaR 99", "ES 97.5", "ES 99"], cells, footer=footer)
        )
    return panels
