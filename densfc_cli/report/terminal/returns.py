"""Forecasts of returns, for the terminal."""

import numpy as np

from densfc_cli.core.errors import counted
from densfc_cli.core.tables import Table
from densfc_cli.evaluation.steps import step_noun
from densfc_cli.report.cells import Panel, fixed

_FIGURES = {"mean": "mean", "sd": "sd", "var_95": "VaR 95", "var_99": "VaR 99", "es_975": "ES 97.5", "es_99": "ES 99"}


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
