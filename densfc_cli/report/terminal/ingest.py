"""The summary of `ingest`."""

import math

import numpy as np

from densfc_cli.core.tables import Table
from densfc_cli.report.cells import Panel, number

_FINDINGS = ("symbol", "check", "count", "first", "action")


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
