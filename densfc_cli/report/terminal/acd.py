"""The summary of ACD fits."""

from collections.abc import Sequence

import numpy as np

from densfc_cli.core.errors import counted
from densfc_cli.core.tables import Table
from densfc_cli.report.cells import LEVEL, Panel, fixed, number

_TEST_LABELS = {
    "ljung_box_adjusted": "Ljung-Box, before the ACD",
    "ljung_box": "Ljung-Box, residuals",
    "ljung_box_squared": "Ljung-Box, their squares",
    "kolmogorov": "Kolmogorov, their law",
    "dispersion": "excess dispersion",
    "shapiro_wilk_observed": "Shapiro-Wilk, values",
    "shapiro_wilk_log_observed": "Shapiro-Wilk, their logs",
    "shapiro_wilk_log_adjusted": "Shapiro-Wilk, logs less trend",
    "shapiro_wilk_log_residual": "Shapiro-Wilk, log residuals",
}


def acd_panels(fits: Sequence[dict[str, Table]]) -> list[Panel]:
    panels = []
    for tables in fits:
        panels.append(_estimates_panel(tables["parameters"], tables["trends"]))
        panels.append(_diagnostics_panel(tables["diagnostics"], tables["coverage"]))
    return [*panels, Panel("", [], [], footer=["No table was written. Pass -o DIR."])]


def _estimates_panel(parameters: Table, trends: Table) -> Panel:
    values = dict(zip(parameters["name"], parameters["value"], strict=True))
    # The estimates come first, then the persistence, and then figures of the whole fit.
    persistence_row = list(values).index("persistence")
    rows = [
        [parameters["name"][row], number(parameters["value"][row]), number(parameters["std_error"][row], 3)]
        for row in range(persistence_row + 1)
    ]
    footer = []
    if np.isnan(parameters["std_error"][:persistence_row]).any():
        footer.append("An estimate without an error lies at a bound, or is not identified.")
    footer.append(f"Log-likelihood {values['loglik']:.2f}, BIC {values['bic']:.2f}.")
    footer += _trend_lines(trends)
    sample = f"{counted(int(values['n']), 'value')} of {parameters['target'][0]}"
    title = f"{parameters['symbol'][0]}: {parameters['model'][0]} on {sample}"
    return Panel(title, ["parameter", "estimate", "robust error"], rows, footer=footer)


def _trend_lines(trends: Table) -> list[str]:
    tested = trends.take(~np.isnan(trends["p_value"]))
    if len(tested) == 0:
        return []
    return _daily_pattern_lines(tested) if len(tested) > 1 else _single_trend_lines(tested)


def _daily_pattern_lines(days: Table) -> list[str]:
    lines = []
    widths = days["bandwidth"]
    if not np.isnan(widths[0]):
        lines.append(
            f"Bandwidths from {widths.min():.3f} to {widths.max():.3f} of a day, median {np.median(widths):.3f}."
        )
    rejections = (days["p_value"] < LEVEL).sum()
    return [*lines, f"A flat pattern is rejected at {LEVEL:.0%} on {rejections} of {len(days)} days."]


def _single_trend_lines(table: Table) -> list[str]:
    trend = {name: values[0] for name, values in table.columns.items()}
    test = f"A constant level has p = {trend['p_value']:.3f}, and lies outside {trend['outside']:.0%} of the band."
    if np.isnan(trend["bandwidth"]):
        return [test]
    iterations = counted(int(trend["iterations"]), "iteration")
    if not trend["iterations"]:
        origin = "given"
    elif trend["converged"]:
        origin = f"after {iterations}"
    else:
        origin = f"not converged in {iterations}"
    return [f"Bandwidth {trend['bandwidth']:.4f} of the span, {origin}.", test]


def _diagnostics_panel(tests: Table, coverage: Table) -> Panel:
    rows = [
        [_TEST_LABELS[name], number(statistic), fixed(p_value, 3)]
        for name, statistic, p_value in zip(tests["test"], tests["statistic"], tests["p_value"], strict=True)
    ]
    return Panel("", ["test", "statistic", "p"], rows, footer=list(coverage["line"]))
