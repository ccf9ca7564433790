"""`densfc fit-acd`."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from densfc_cli.commands.acd_tables import fit_tables, remark_on
from densfc_cli.commands.common import Outcome, settings
from densfc_cli.commands.symbols import for_each_series, refuse_mixed_zones
from densfc_cli.core.arrays import run_edges
from densfc_cli.core.errors import InputError, OptionError, counted, suggest
from densfc_cli.core.tables import Table, stack
from densfc_cli.execution.symbol_result import SymbolResult
from densfc_cli.io.formats.discovery import find_inputs
from densfc_cli.io.output.paths import names_in_folder
from densfc_cli.market.finding import Loader
from densfc_cli.market.options import AUTO, DURATIONS, InputOptions
from densfc_cli.models.positive.acd.fit import Days, fit_acd
from densfc_cli.models.positive.acd.keys import ACD_FAMILIES, AcdKeys, SemiAcdKeys
from densfc_cli.models.registry import parse_models
from densfc_cli.report.terminal.acd import acd_panels
from densfc_cli.report.terminal.positive import level_panels

TABLES = ("parameters", "fitted", "diagnostics", "trends")
FEWEST = 30

Tables = dict[str, Table]  # by kind, for one symbol and model


@dataclass(frozen=True)
class Request:
    models: tuple[str, ...]
    target: str | None
    event: str | None
    file_format: str
    horizon: int | None = None
    seed: int = 0


def run(
    inputs: Sequence[str], options: InputOptions, request: Request, output: str | None, plot: str | None
) -> Outcome:
    models = _models(request.models or ("semi-acd",))
    if request.event and request.target not in (None, DURATIONS):
        raise OptionError(f"--event defines durations, and does not go with --target {request.target}. Drop one.")
    options = replace(options, target=request.target or (DURATIONS if request.event else AUTO), event=request.event)
    kinds = (*TABLES, "forecasts") if request.horizon else TABLES
    paths, names = find_inputs(inputs), names_in_folder(output, request.file_format, kinds)
    recorded = settings(options, models=list(request.models), horizon=request.horizon, seed=request.seed)
    outcome = Outcome.claiming(recorded, names.values(), plot, paths)
    products = for_each_series(paths, options, outcome, partial(_work, models, request), needs_time=False)
    if "fitted" in names:
        refuse_mixed_zones(products, "fitted")
    for kind, name in names.items():
        outcome.add_pieces(name, products.pieces(kind))
    fits = [tables for product in products for tables in _by_model(product)] if plot or not output else []
    if not output:
        outcome.panels = acd_panels(fits)
        outcome.panels += level_panels(products.table("forecasts")) if request.horizon else []
    if plot:
        from densfc_cli.report.plots.acd import fits_figure

        outcome.add_plot(plot, lambda: fits_figure(fits))
    return outcome


def _by_model(product: SymbolResult) -> list[Tables]:
    tables = {kind: piece.table() for kind, piece in product.pieces.items()}
    labels = dict.fromkeys(tables["parameters"]["model"])
    return [{kind: table.take(table["model"] == label) for kind, table in tables.items()} for label in labels]


def _work(models: dict[str, AcdKeys], request: Request, load: Loader) -> SymbolResult:
    """A model that cannot be fitted is reported and left out, unless none can."""
    series = load()
    target = series.target
    assert target is not None
    x, days = target["value"], _days(target)
    if len(x) < FEWEST:
        raise InputError(f"{series.name} has {counted(len(x), 'value')} of {target.kind}. Pass at least {FEWEST}.")
    if np.ptp(x) <= 1e-9 * x.max():
        raise InputError(f"{series.name}: '{target.kind}' is constant. Check the export, or pick another --target.")
    fits, failures = [], []
    for label, keys in models.items():
        if isinstance(keys, SemiAcdKeys) and keys.pattern == "pooled" and days is None:
            raise InputError(f"{series.name}: '{target.kind}' has no daily pattern to pool. Drop pattern=pooled.")
        fit = fit_acd(keys, x, days)
        if fit.failure:
            failures.append(f"{label}: {fit.failure}")
            continue
        remark_on(fit, label, target, series.remarks)
        fits.append(fit_tables(series.symbol, label, target, fit))
        if request.horizon:
            from densfc_cli.commands.acd_forecasts import forecasts_after

            fits[-1]["forecasts"] = forecasts_after(series, label, keys, fit, request.horizon, request.seed)
    if not fits:
        raise InputError(f"{series.name}, {failures[0]}. Try a simpler model, or more data.")
    series.remarks.warnings.extend(f"left out {failure}" for failure in failures)
    tables = {kind: stack([own[kind] for own in fits]) for kind in fits[0]}
    complete = not failures and not (request.horizon and np.isnan(tables["forecasts"]["mean"]).any())
    return SymbolResult.of(series.symbol, tables, series.remarks, complete)


def _days(target: Table) -> Days | None:
    """Durations without times are one day's."""
    if target.kind != DURATIONS:
        return None
    if "begins" in target.columns:
        return Days(run_edges(target["date"]), target["begins"])
    return Days(np.array([0, len(target)]), np.cumsum(target["value"]) - target["value"])


def _models(texts: tuple[str, ...]) -> dict[str, AcdKeys]:
    """By label."""
    for text in texts:
        if (name := text.strip().partition(":")[0]) not in ACD_FAMILIES:
            raise OptionError(f"-m {text}: fit-acd has no model '{name}'. {suggest(name, ACD_FAMILIES)}")
    return {named.label: named.model for named in parse_models(texts) if isinstance(named.model, AcdKeys)}
