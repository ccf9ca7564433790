"""Which summary and which plot show each kind of target's forecasts."""

from typing import TYPE_CHECKING

from densfc_cli.core.errors import listing
from densfc_cli.core.target_kinds import TargetKind
from densfc_cli.execution.symbol_result import SymbolResult, whole_table
from densfc_cli.report.cells import Panel

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def summary(kind: TargetKind, symbols: list[SymbolResult]) -> list[Panel]:
    from densfc_cli.report.terminal import density, positive, returns

    panels = {
        TargetKind.RETURN: returns.forecast_panels,
        TargetKind.POSITIVE: positive.level_panels,
        TargetKind.DENSITY: density.next_density_panels,
    }
    current = [result for result in symbols if not result.has_stopped]
    shown = panels[kind](whole_table(current, "forecasts")) if current else []
    if stopped := [result.symbol for result in symbols if result.has_stopped]:
        shown.append(Panel("", [], [], footer=[f"Stopped, and so without a current forecast: {listing(stopped)}."]))
    return shown


def figure(kind: TargetKind, symbols: list[SymbolResult]) -> "Figure":
    from densfc_cli.report.plots import density, positive, returns

    forecasts = whole_table(symbols, "forecasts")
    match kind:
        case TargetKind.RETURN:
            return returns.forecast_figure(forecasts, whole_table(symbols, "latest_densities"))
        case TargetKind.DENSITY:
            return density.forecast_figure(forecasts)
        case _:
            values = {result.symbol: result.pieces["values"].table() for result in symbols}
            return positive.level_figure(forecasts, values)
