"""The summary of ACD fits."""

from collections.abc import Sequence

import numpy as np

from densfc_cli.core.errors import counted
from densfc_cli.core.tables import Table
from densfc_cli.report.cells import LEVEL, Panel, fixed, number

_TESTS = {
    "ljung_box_adjusted": "Ljung-Box, before the ACD",
    "ljung_box": "Ljung-Box, residuals",
    "ljung_box_squared": "Ljung-Box, their squares",
    "kolmogorov": "Kolmogorov, their law",
    "dispersion": "excess dispersion",
}


def acd_panels(fits: Sequence[dict[str, Table]]) -> list[Panel]:
    panels = [panel for tables in fits for panel in (_estimates(tables), _checks(tables["diagnostics"]))]
    return [*panels, Panel("", [], [], footer=["No table was written. Pass -o DIR."])]


def _estimates(tables: dict[str, Table]) -> Panel:
    table = tables["parameters"]
    value = dict(zip(table["name"], table["value"], strict=True))
    shown = table.take(slice(list(value).index("persistence") + 1))
    cells = zip(shown["name"], shown["value"], shown["std_error"], strict=True)
    footer = [f"Log-likelihood {value['loglik']:.2f}, BIC {value['bic']:.2f}.", *_trend_lines(tables["trends"])]
    if np.isnan(shown["std_error"][:-1]).any():
        footer.insert(0, "An estimate without an error lies at a bound, or is not identified.")
    title = f"{table['symbol'][0]}: {table['model'][0]} on {counted(int(value['n']), 'value')} of {table['target'][0]}"
    rows = [[name, number(estimate), number(error, 3)] for name, estimate, error in cells]
    return Panel(title, ["parameter", "estimate", "robust error"], rows, footer=footer)


def _trend_lines(trends: Table) -> list[str]:
    trends = trends.take(~np.isnan(trends["p_value"]))
    if len(trends) == 0:
        return []
    widths = trends["bandwidth"]
    if len(trends) > 1:
        spread = f"Bandwidths from {widths.min():.3f} to {widths.max():.3f} of a day, median {np.median(widths):.3f}."
        test = (
            f"A flat pattern is rejected at {LEVEL:.0%} on {(trends['p_value'] < LEVEL).sum()} of {len(trends)} days."
        )
        return [test] if np.isnan(widths[0]) else [spread, test]
    steps = counted(int(trends["iterations"][0]), "iteration")
    how = f"{'after' if trends['converged'][0] else 'not converged in'} {steps}" if trends["iterations"][0] else "given"
    test = (
        f"A constant level has p = {trends['p_value'][0]:.3f}, and lies outside {trends['outside'][0]:.0%} of the band."
    )
    return [test] if np.isnan(widths[0]) else [f"Bandwidth {widths[0]:.4f} of the span, {how}.", test]


def _checks(tests: Table) -> Panel:
    cells = zip(tests["test"], tests["statistic"], tests["p_value"], strict=True)
    return Panel("", ["test", "statistic", "p"], [[_TESTS[name], number(z), fixed(p, 3)] for name, z, p in cells])
