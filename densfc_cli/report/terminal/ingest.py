"""The summary of `ingest`."""

import math

import numpy as np

from densfc_cli.core.tables import Table
from densfc_cli.report.cells import Panel, number

_FINDING_COLUMNS = ("symbol", "check", "count", "first", "action")


def ingest_panels(daily: Table, quality: Table) -> list[Panel]:
    return [_symbols_panel(daily), _quality_panel(quality)]


def _symbols_panel(daily: Table) -> Panel:
    counted_columns = {"bars": "bars", "filled": "filled"}  # by their headings
    if "trades" in daily.columns:
        counted_columns["ticks"] = "trades"
    rows = []
    for (symbol,), days in daily.groups("symbol"):
        returns = days["return"][~np.isnan(days["return"])]
        rv = days["rv"][~np.isnan(days["rv"])]
        sd = returns.std(ddof=1) if len(returns) > 1 else math.nan
        root_rv = np.sqrt(rv.mean()) if len(rv) else math.nan
        counts = [f"{len(days):,}", *(f"{np.nansum(days[column]):,.0f}" for column in counted_columns.values())]
        rows.append([symbol, str(days["date"][0]), str(days["date"][-1]), *counts, number(sd, 3), number(root_rv, 3)])
    header = ["symbol", "first", "last", "days", *counted_columns, "sd", "root rv"]
    footer = ["sd and root rv: a day's move in percent, from the closes and from within days."]
    return Panel("", header, rows, footer=footer)


def _quality_panel(quality: Table) -> Panel:
    rows = [
        [symbol, check.replace("_", " "), f"{count:,}", "-" if np.isnat(first) else str(first), action]
        for symbol, check, count, first, action in zip(*(quality[name] for name in _FINDING_COLUMNS), strict=True)
    ]
    title = "Quality" if rows else "Quality: nothing to report"
    footer = ["No table was written. Pass -o bars.parquet, and --daily daily.parquet."]
    return Panel(title, _FINDING_COLUMNS, rows, text_columns=(0, 1, 4), footer=footer)
