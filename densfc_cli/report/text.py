"""Summaries for the terminal, as plain cells and sentences."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from densfc_cli.base.errors import counted
from densfc_cli.data.tables import Table
from densfc_cli.evaluation.steps import step_noun

LEVEL = 0.05
MOST_DAYS = 10  # that a plot shows by the time of day
_FIGURES = {"mean": "mean", "sd": "sd", "var_95": "VaR 95", "var_99": "VaR 99", "es_975": "ES 97.5", "es_99": "ES 99"}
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
    rows, counts = [], {"bars": "bars", "filled": "filled"} | ({"trades": "ticks"} if "trades" in daily.columns else {})
    for (symbol,), days in daily.groups("symbol"):
        returns, rv = (days[name][~np.isnan(days[name])] for name in ("return", "rv"))
        sds = returns.std(ddof=1) if len(returns) > 1 else math.nan, np.sqrt(rv.mean()) if len(rv) else math.nan
        totals = (f"{total:,.0f}" for total in (len(days), *(np.nansum(days[name]) for name in counts)))
        rows.append([symbol, str(days["date"][0]), str(days["date"][-1]), *totals, *(number(sd, 3) for sd in sds)])
    header = ["symbol", "first", "last", "days", *counts.values(), "sd", "root rv"]
    findings = [
        [symbol, check.replace("_", " "), f"{count:,}", "-" if np.isnat(first) else str(first), action]
        for symbol, check, count, first, action in zip(*(quality[name] for name in _FINDINGS), strict=True)
    ]
    footer = ["No table was written. Pass -o bars.parquet, and --daily daily.parquet."]
    title = "Quality" if findings else "Quality: nothing to report"
    return [
        Panel(
            "", header, rows, footer=["sd and root rv: a day's move in percent, from the closes and from within days."]
        ),
        Panel(title, _FINDINGS, findings, (0, 1, 4), footer),
    ]


def forecast_panels(forecasts: Table) -> list[Panel]:
    """The next forecasts, one step ahead and at the longest horizon. Several symbols share a table."""
    panels, longest = [], forecasts["horizon"].max()
    is_panel = forecasts["symbol"][0] != forecasts["symbol"][-1]
    for horizon in dict.fromkeys((1, longest)):
        rows = forecasts.take(forecasts["horizon"] == horizon)
        ends = (rows["symbol"][1:] != rows["symbol"][:-1]) | (rows["model"][1:] != rows["model"][:-1])
        last = rows.take(np.append(ends, True))
        keys = ["symbol", "date", "model"] if is_panel else ["model"]
        cells = [
            [*(str(last[key][row]) for key in keys), *(fixed(last[name][row], 3) for name in _FIGURES)]
            for row in range(len(last))
        ]
        footer = [
            f"{f'{symbol}, ' * is_panel}{model}: {status}."
            for symbol, model, status in zip(last["symbol"], last["model"], last["status"], strict=True)
            if status != "ok"
        ]
        if len(rows) > len(last) and horizon == longest:
            earlier = counted((len(rows) - len(last)) // len(set(last["model"])), "earlier forecast")
            footer.append(f"Pass -o FILE to keep the {earlier} for `densfc evaluate`.")
        span = "on" if horizon == 1 else f"of {horizon} {step_noun(rows.take(rows['symbol'] == rows['symbol'][0]))}s to"
        title = f"{last['symbol'][0]}: log return {span} {last['date'][0]} in percent, from data to {last['origin'][0]}"
        title = f"Log return {span} each date, in percent" if is_panel else title
        panels.append(Panel(title, [*keys, *_FIGURES.values()], cells, range(len(keys)), footer))
    return panels
