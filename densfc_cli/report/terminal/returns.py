"""Forecasts of returns, for the terminal."""

from dataclasses import replace

import numpy as np

from densfc_cli.core.arrays import blocks
from densfc_cli.core.errors import counted
from densfc_cli.core.tables import Table
from densfc_cli.evaluation.steps import step_noun
from densfc_cli.io.forecasts.risk_columns import extra_levels, risk_levels
from densfc_cli.report.cells import Panel, fixed

_SHOWN_LEVELS = {"var": ("95", "99"), "es": ("975", "99")}  # of the usual ones, by their suffixes
_MEASURE_NAMES = {"var": "VaR", "es": "ES"}
_MOST_FIGURES = 6  # that fit in 80 columns beside a symbol, a date and a model


def forecast_panels(forecasts: Table) -> list[Panel]:
    """The next forecasts, one step ahead and at the longest horizon. Several symbols share a table."""
    longest = forecasts["horizon"].max()
    has_several_symbols = forecasts["symbol"][0] != forecasts["symbol"][-1]
    keys = ["symbol", "date", "model"] if has_several_symbols else ["model"]
    panels = []
    for horizon in dict.fromkeys((1, longest)):
        rows = forecasts.take(forecasts["horizon"] == horizon)
        latest = _last_of_each_model(rows)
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
        parts = [_panel(latest, keys, headings) for headings in _column_groups(forecasts)]
        parts[0] = replace(parts[0], title=title)
        parts[-1] = replace(parts[-1], footer=footer)
        panels += parts
    return panels


def _panel(latest: Table, keys: list[str], headings: dict[str, str]) -> Panel:
    cells = [
        [*(str(latest[key][row]) for key in keys), *(fixed(latest[name][row], 3) for name in headings)]
        for row in range(len(latest))
    ]
    return Panel("", [*keys, *headings.values()], cells, range(len(keys)))


def _column_groups(forecasts: Table) -> list[dict[str, str]]:
    """The headings of each table, by column. With --levels there are too many for one, and the ES gets a second."""
    first = {"mean": "mean", "sd": "sd"} | _risk_headings(forecasts, "var")
    second = _risk_headings(forecasts, "es")
    if len(first | second) <= _MOST_FIGURES:
        return [first | second]
    groups = []
    for headings in (first, second):
        groups += [dict(list(headings.items())[part]) for part in blocks(len(headings), _MOST_FIGURES)]
    return groups


def _risk_headings(forecasts: Table, measure: str) -> dict[str, str]:
    """Those of "var" or "es", in order of level."""
    shown = (*_SHOWN_LEVELS[measure], *extra_levels(forecasts.columns))
    return {
        f"{measure}_{suffix}": f"{_MEASURE_NAMES[measure]} {100 * confidence:g}"
        for suffix, confidence in risk_levels(forecasts.columns).items()
        if suffix in shown
    }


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
