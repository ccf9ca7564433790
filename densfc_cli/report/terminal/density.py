"""Forecasts of densities, for the terminal."""

import numpy as np

from densfc_cli.core.errors import counted
from densfc_cli.core.tables import Table
from densfc_cli.distributions.levels import interpolate, normal_ppf
from densfc_cli.report.cells import Panel, fixed


def next_density_panels(forecasts: Table) -> list[Panel]:
    panels, longest, edges = [], forecasts["horizon"].max(), normal_ppf(np.array([0.01, 0.05, 0.5, 0.95, 0.99]))
    shown = forecasts.take(np.isin(forecasts["horizon"], (1, longest)))
    for (symbol, target, horizon), rows in shown.groups("symbol", "target", "horizon"):
        last = rows.take(rows["origin"] == rows["origin"][-1])
        figures = np.column_stack([last["mean"], last["sd"], *(interpolate(last["quantiles"], z) for z in edges)])
        cells = [[model, *(fixed(v, 3) for v in own)] for model, own in zip(last["model"], figures, strict=True)]
        footer = [
            f"{model}: {text}." for model, text in zip(last["model"], last["status"], strict=True) if text != "ok"
        ]
        if (earlier := len(rows) // len(last) - 1) and horizon == longest:
            footer.append(f"Pass -o FILE to keep the {counted(earlier, 'earlier forecast')} for `densfc evaluate`.")
        whose = "a bar's" if target == "intraday" else "an asset's"
        title = f"{symbol}: {whose} log return for {last['date'][0]} in percent, from data to {last['origin'][0]}"
        panels.append(Panel(title, ["model", "mean", "sd", "1%", "5%", "median", "95%", "99%"], cells, footer=footer))
    return panels
