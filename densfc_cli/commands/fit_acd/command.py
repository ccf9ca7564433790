"""`densfc fit-acd`: the tables `parameters`, `fitted`, `diagnostics`, `trends` and, with a horizon, `forecasts`."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from densfc_cli.commands.fit_acd.coverage import coverage_lines
from densfc_cli.commands.fit_acd.derivatives import with_derivatives
from densfc_cli.commands.fit_acd.remarks import remark_on
from densfc_cli.commands.fit_acd.tables import fit_tables
from densfc_cli.commands.result import CommandResult, recorded_options
from densfc_cli.core.arrays import run_edges
from densfc_cli.core.errors import InputError, OptionError, counted, suggest
from densfc_cli.core.tables import Table, stack
from densfc_cli.execution.runtime import Runtime
from densfc_cli.execution.symbol_result import SymbolResult, refuse_mixed_zones, whole_table
from densfc_cli.execution.tasks import for_each_symbol
from densfc_cli.io.formats.input import Input
from densfc_cli.market.duration_events import Event
from densfc_cli.market.finding import Loader
from densfc_cli.market.options import AUTO, DURATIONS, InputOptions
from densfc_cli.market.series import Series
from densfc_cli.models.positive.acd.fit import DurationTimes, fit_acd
from densfc_cli.models.positive.acd.keys import ACD_FAMILIES, AcdKeys, SemiAcdKeys
from densfc_cli.models.registry import parse_models
from densfc_cli.report.cells import Panel
from densfc_cli.report.terminal.acd import acd_panels
from densfc_cli.report.terminal.positive import level_panels

if TYPE_CHECKING:
    from matplotlib.figure import Figure

TABLES = ("parameters", "fitted", "diagnostics", "trends")
_DEFAULT_MODEL = "semi-acd"
_FEWEST_VALUES = 30
_CONSTANT_RANGE = 1e-9  # of the largest value


@dataclass(frozen=True)
class Request:
    models: tuple[str, ...] = ()
    target: str | None = None
    event: str | None = None
    horizon: int | None = None
    derivatives: bool = False
    seed: int = 0

    def __post_init__(self) -> None:
        models = self.models_by_label()
        if self.derivatives and not any(isinstance(model, SemiAcdKeys) for model in models.values()):
            raise OptionError("--derivatives needs a model with a trend. Add -m semi-acd or -m semi-log-acd.")
        if self.event:
            if self.target not in (None, DURATIONS):
                raise OptionError(f"--event defines durations, and does not go with --target {self.target}. Drop one.")
            Event.parse(self.event)

    @property
    def tables(self) -> tuple[str, ...]:
        return (*TABLES, "forecasts") if self.horizon else TABLES

    def models_by_label(self) -> dict[str, AcdKeys]:
        texts = self.models or (_DEFAULT_MODEL,)
        for text in texts:
            name, _, _ = text.strip().partition(":")
            if name not in ACD_FAMILIES:
                raise OptionError(f"-m {text}: fit-acd has no model '{name}'. {suggest(name, ACD_FAMILIES)}")
        return {entry.label: entry.model for entry in parse_models(texts) if isinstance(entry.model, AcdKeys)}


def run(
    inputs: Sequence[Input], options: InputOptions, request: Request, runtime: Runtime, joins_fitted: bool = True
) -> CommandResult:
    """Unless it `joins_fitted`, the symbols' stamps need not suit one column, and no `pit` needs a note."""
    default_target = DURATIONS if request.event else AUTO
    options = replace(options, target=request.target or default_target, event=request.event)
    fit_symbol = partial(_fit_symbol, request, joins_fitted)
    symbols, complete = for_each_symbol(inputs, options, runtime, fit_symbol, needs_time=False)
    if joins_fitted:
        refuse_mixed_zones(symbols, "fitted")
    recorded = recorded_options(options, models=list(request.models), horizon=request.horizon, seed=request.seed)
    if request.derivatives:
        recorded["derivatives"] = True
    result = CommandResult.of_symbols(recorded, symbols, complete)
    result.summary = partial(_summary, symbols, request)
    result.figure = partial(_figure, symbols)
    return result


def _fit_symbol(request: Request, writes_pit: bool, load: Loader) -> SymbolResult:
    """A model that cannot be fitted is reported and left out, unless none can."""
    series = load()
    target = _checked_target(series)
    days = _days_of(target)
    fits: list[dict[str, Table]] = []
    failures = []
    for label, model in request.models_by_label().items():
        if isinstance(model, SemiAcdKeys) and model.pattern == "pooled" and days is None:
            raise InputError(f"{series.name}: '{target.kind}' has no daily pattern to pool. Drop pattern=pooled.")
        fit = fit_acd(model, target["value"], days)
        if fit.failure:
            failures.append(f"{label}: {fit.failure}")
            continue
        remark_on(fit, label, target, series.remarks)
        on_coverage = coverage_lines(model, fit)
        if writes_pit and not fit.coverage.holds:
            series.remarks.notes.append(f"{label}: {' '.join(on_coverage)}")
        fits.append(fit_tables(series.symbol, label, target, fit))
        fits[-1]["coverage"] = Table.of("coverage", {"model": label, "line": on_coverage})
        if request.derivatives and isinstance(model, SemiAcdKeys):
            fits[-1] = with_derivatives(fits[-1], model, fit, of_durations=days is not None)
        if request.horizon:
            from densfc_cli.commands.fit_acd.forecasts import forecasts_after

            fits[-1]["forecasts"] = forecasts_after(series, label, model, fit, request.horizon, request.seed)
    if not fits:
        raise InputError(f"{series.name}, {failures[0]}. Try a simpler model, or more data.")
    series.remarks.warnings.extend(f"left out {failure}" for failure in failures)
    tables = {name: stack([fit[name] for fit in fits]) for name in fits[0]}
    lacks_forecasts = "forecasts" in tables and np.isnan(tables["forecasts"]["mean"]).any()
    return SymbolResult.of(series.symbol, tables, series.remarks, not (failures or lacks_forecasts))


def _checked_target(series: Series) -> Table:
    target = series.target
    assert target is not None
    values = target["value"]
    if len(values) < _FEWEST_VALUES:
        raise InputError(
            f"{series.name} has {counted(len(values), 'value')} of {target.kind}. Pass at least {_FEWEST_VALUES}."
        )
    if np.ptp(values) <= _CONSTANT_RANGE * values.max():
        raise InputError(f"{series.name}: '{target.kind}' is constant. Check the export, or pick another --target.")
    return target


def _days_of(target: Table) -> DurationTimes | None:
    """Durations without times are one day's."""
    if target.kind != DURATIONS:
        return None
    if "begins" in target.columns:
        return DurationTimes(run_edges(target["date"]), target["begins"])
    return DurationTimes(np.array([0, len(target)]), np.cumsum(target["value"]) - target["value"])


def _by_fit(symbols: list[SymbolResult]) -> list[dict[str, Table]]:
    """The tables of each symbol and model."""
    fits = []
    for symbol in symbols:
        tables = {name: piece.table() for name, piece in symbol.pieces.items()}
        for label in dict.fromkeys(tables["parameters"]["model"]):
            fits.append({name: table.take(table["model"] == label) for name, table in tables.items()})
    return fits


def _summary(symbols: list[SymbolResult], request: Request) -> list[Panel]:
    panels = acd_panels(_by_fit(symbols))
    return panels + level_panels(whole_table(symbols, "forecasts")) if request.horizon else panels


def _figure(symbols: list[SymbolResult]) -> "Figure":
    from densfc_cli.report.plots.acd import fits_figure

    return fits_figure(_by_fit(symbols))
