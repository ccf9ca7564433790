"""Forecasts of returns, for the terminal."""

import numpy as np

from densfc_cli.core.errors import counted
from densfc_cli.core.tables import Table
from densfc_cli.evaluation.steps import step_noun
from densfc_cli.report.cells import Panel, fixed

_HEADINGS = {"mean": "mean", "sd": "sd", "var_95": "VaR 95", "var_99": "VaR 99", "es_975": "ES 97.5", "es_99": "ES 99"}


def forecast_panels(forecasts: Table) -> list[Panel]:
    """The next forecasts, one step ahead and at the longest horizon. Several symbols share a table."""
    longest = forecasts["horizon"].max()
    has_several_symbols = forecasts["symbol"][0] != forecasts["symbol"][-1]
    keys = ["symbol", "date", "model"] if has_several_symbols else ["model"]
    panels = []
    for horizon in dict.fromkeys((1, longest)):
        rows = forecasts.take(forecasts["horizon"] == horizon)
        latest = _last_of_each_model(rows)
        cells = [
            [*(str(latest[key][row]) for key in keys), *(fixed(latest[name][row], 3) for name in _HEADINGS)]
            for row in range(len(latest))
        ]
        footer = _status_lines(latest, has_several_symbols)
        if len(rows) > len(latest) and horizon == longest:
            earlier = (len(rows) - len(latest)) // len(set(latest["model"]))
            footer.append(f"Pass -o FILE to keep the {counted(earlier, 'earlier forecast')} for `densfc evaluate`.")
        span = _span_words(rows, horizon)
        if has_several_symbols:
            title = f"Log return {span} each date, in percent"
        else:
            title = f"{latest['symbol'][0]}: log return {span} {latest['date'][0]} in percent"
            title += f", from data to {latest['origin'][0]}"
        panels.append(Panel(title, [*keys, *_HEADINGS.values()], cells, range(len(keys)), footer))
    return panels


def _last_of_each_model(rows: Table) -> Table:
    """The rows are in order of symbol, model and date."""
    next_differs = (rows["symbol"][1:] != rows["symbol"][:-1]) | (rows["model"][1:] != rows["model"][:-1])
    return rows.take(np.append(next_differs, True))


def _status_lines(latest: Table, names_symbols: bool) -> list[str]:
    return [
        f"{symbol}, {model}: {status}." if names_symbols else f"{model}: {status}."
        for symbol, model, status in zip(latest["symbol"], latest["model"], latest["status"], strict=True)
        if status != "ok"
    ]


def _span_words(rows: Table, horizon: int) -> str:
    """What a title puts before the date: 'on', or such as 'of 5 days to'."""
    if horizon == 1:
        return "on"
    of_first_symbol = rows.take(rows["symbol"] == rows["symbol"][0])
    return f"of {horizon} {step_noun(of_first_symbol)}s to"
