"""Forecasts of a positive series, for the terminal."""

import numpy as np

from densfc_cli.core.errors import counted
from densfc_cli.core.tables import Table
from densfc_cli.evaluation.scores import central_interval
from densfc_cli.report.cells import Panel, amount
from densfc_cli.report.selection import shown_steps

_HEADER = ("model", "step", "date", "median", "mean", "5%", "95%")


def level_panels(forecasts: Table) -> list[Panel]:
    """The forecasts from the last origin, which is null if the series has no dates."""
    steps = shown_steps(int(forecasts["horizon"].max()))
    panels = []
    for (symbol, target), rows in forecasts.groups("symbol", "target"):
        origin = rows["origin"][-1]
        is_latest = (rows["origin"] == origin) | np.isnat(origin)
        latest = rows.take(is_latest & np.isin(rows["horizon"], steps))
        statuses = dict.fromkeys(zip(latest["model"], latest["status"], strict=True))
        footer = [f"{model}: {status}." for model, status in statuses if status != "ok"]
        if earlier := len(np.unique(rows["origin"])) - 1:
            origins = counted(earlier, "earlier origin")
            footer.append(f"Pass -o FILE to keep the forecasts of {origins} for `densfc evaluate`.")
        title = f"{symbol}: {target}"
        if not np.isnat(origin):
            title += f", from data to {origin}"
        panels.append(Panel(title, _HEADER, _cells(latest), footer=footer))
    return panels


def _cells(latest: Table) -> list[list[str]]:
    low, high = central_interval(latest["quantiles"], 0.9)
    columns = (latest["model"], latest["horizon"], latest["date"], latest["median"], latest["mean"], low, high)
    return [
        [model, str(step), "-" if np.isnat(date) else str(date), *map(amount, figures)]
        for model, step, date, *figures in zip(*columns, strict=True)
    ]
