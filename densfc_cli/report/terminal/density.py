"""Forecasts of densities, for the terminal."""

import numpy as np

from densfc_cli.core.errors import counted
from densfc_cli.core.tables import Table
from densfc_cli.core.target_kinds import INTRADAY
from densfc_cli.distributions.levels import normal_ppf, quantile_at_score
from densfc_cli.report.cells import Panel, fixed

_LEVELS = {"1%": 0.01, "5%": 0.05, "median": 0.5, "95%": 0.95, "99%": 0.99}  # by their headings


def next_density_panels(forecasts: Table) -> list[Panel]:
    """The next forecasts, one step ahead and at the longest horizon."""
    longest = forecasts["horizon"].max()
    shown = forecasts.take(np.isin(forecasts["horizon"], (1, longest)))
    panels = []
    for (symbol, target, horizon), rows in shown.groups("symbol", "target", "horizon"):
        latest = rows.take(rows["origin"] == rows["origin"][-1])
        statuses = zip(latest["model"], latest["status"], strict=True)
        footer = [f"{model}: {status}." for model, status in statuses if status != "ok"]
        earlier = len(rows) // len(latest) - 1
        if earlier and horizon == longest:
            footer.append(f"Pass -o FILE to keep the {counted(earlier, 'earlier forecast')} for `densfc evaluate`.")
        whose = "a bar's" if target == INTRADAY else "an asset's"
        title = f"{symbol}: {whose} log return for {latest['date'][0]} in percent, from data to {latest['origin'][0]}"
        panels.append(Panel(title, ["model", "mean", "sd", *_LEVELS], _cells(latest), footer=footer))
    return panels


def _cells(latest: Table) -> list[list[str]]:
    quantiles = [quantile_at_score(latest["quantiles"], z) for z in normal_ppf(np.array(list(_LEVELS.values())))]
    return [
        [model, *(fixed(figure, 3) for figure in figures)]
        for model, *figures in zip(latest["model"], latest["mean"], latest["sd"], *quantiles, strict=True)
    ]
