"""Forecasts of a positive series, for the terminal."""

import numpy as np

from densfc_cli.core.errors import counted
from densfc_cli.core.tables import Table
from densfc_cli.evaluation.scores import central_interval
from densfc_cli.report.cells import Panel, number

_ROUND_STEPS = (1, 2, 3, 4, 5, 10, 20, 50, 100)


def shown_steps(longest: int) -> list[int]:
    """Every horizon of a few, and round ones of many."""
    return [*(step for step in _ROUND_STEPS if step < longest and (longest <= 5 or step not in (2, 3, 4))), longest]


def level_panels(forecasts: Table) -> list[Panel]:
    panels, steps = [], shown_steps(int(forecasts["horizon"].max()))
    for (symbol, target), rows in forecasts.groups("symbol", "target"):
        origin, earlier = rows["origin"][-1], len(np.unique(rows["origin"])) - 1
        last = rows.take(np.isin(rows["horizon"], steps) & ((rows["origin"] == origin) | np.isnat(origin)))
        low, high = central_interval(last["quantiles"], 0.9)
        figures = np.column_stack((last["median"], last["mean"], low, high))
        cells = [
            [model, str(step), "-" if np.isnat(date) else str(date), *map(amount, own)]
            for model, step, date, own in zip(last["model"], last["horizon"], last["date"], figures, strict=True)
        ]
        marks = zip(last["model"], last["status"], strict=True)
        footer = list(dict.fromkeys(f"{model}: {status}." for model, status in marks if status != "ok"))
        if earlier:
            footer.append(
                f"Pass -o FILE to keep the forecasts of {counted(earlier, 'earlier origin')} for `densfc evaluate`."
            )
        title = f"{symbol}: {target}" + f", from data to {origin}" * (not np.isnat(origin))
        panels.append(Panel(title, ["model", "step", "date", "median", "mean", "5%", "95%"], cells, footer=footer))
    return panels


def amount(value: float) -> str:
    """Four digits also of a volume, which `number` would cut to two."""
    return f"{value:.3e}" if abs(value) >= 1e7 or 0 < abs(value) < 1e-2 else number(value)
