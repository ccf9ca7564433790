"""`densfc forecast`."""

from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from densfc_cli.backtest.fingerprint import Fingerprint
from densfc_cli.backtest.plan import Plan
from densfc_cli.backtest.tables import Gridded, backtest
from densfc_cli.backtest.targets.base import ForecastTarget
from densfc_cli.backtest.targets.positive import PositiveTarget, default_model
from densfc_cli.backtest.targets.returns import ReturnTarget
from densfc_cli.backtest.updating import updated
from densfc_cli.commands.common import Outcome, settings
from densfc_cli.commands.merge_outputs import Output, add_outputs, warn_of_new_names
from densfc_cli.commands.symbols import Products, Work, find_symbols, reachable, run_tasks
from densfc_cli.core.errors import InputError
from densfc_cli.core.tables import Table
from densfc_cli.core.target_kinds import TargetKind
from densfc_cli.execution.symbol_result import SymbolResult
from densfc_cli.io.formats.discovery import find_inputs
from densfc_cli.io.formats.input import Input
from densfc_cli.io.output.existing import ExistingOutput, StoredSymbol, open_existing
from densfc_cli.market.finding import Loader
from densfc_cli.market.options import InputOptions
from densfc_cli.models.registry import LabelledModel, parse_models
from densfc_cli.report.cells import Panel

Stored = dict[str, StoredSymbol | None]
_FLAGS = {"forecasts": "-o", "densities": "--densities", "params": "--params"}
_MAY_DIFFER = ("date_to", "start", "latest", "models", "closed", "max_age", "symbol")


@dataclass(frozen=True)
class Request:
    models: tuple[str, ...]  # none for a positive series' usual one
    plan: Plan
    smoothing: dict[str, Any]
    outputs: dict[str, str | None]  # by table
    plot: str | None
    update: bool

    @property
    def densities(self) -> Gridded:
        if self.outputs["densities"]:
            return "all"
        return "latest" if self.plot and self.plan.kind is TargetKind.RETURN else "none"


def run(inputs: Sequence[str], options: InputOptions, request: Request) -> Outcome:
    plan, models = request.plan, parse_models(request.models)
    plan.check(models)
    options = replace(options, target=plan.target) if plan.kind is TargetKind.POSITIVE else options
    smoothing = [_smoothing(request)] if plan.kind is TargetKind.DENSITY else []
    recorded = settings(options, plan, *smoothing, models=request.models)
    paths = find_inputs(inputs)
    outcome = Outcome.claiming(recorded, request.outputs.values(), request.plot, paths)
    earlier = _earlier(request, models, recorded) if request.update else {}
    works: list[Work]
    if plan.target == "cross-section":
        paths = reachable(paths)
        held = {name: next(iter(file.symbols.values())) if file else None for name, file in earlier.items()}
        works = [Work(None, paths, partial(_cross_section, request, paths, options, held))]
    else:
        loaders = find_symbols(paths, options, outcome)
        warn_of_new_names(loaders, earlier.get("forecasts"))
        works = [
            Work(load.symbol, load.inputs, partial(_series, request, load, _stored(earlier, load.symbol)))
            for load in loaders
        ]
    products = run_tasks(works, outcome)
    add_outputs(outcome, products, [Output(file, name, earlier.get(name)) for name, file in request.outputs.items()])
    if not request.outputs["forecasts"]:
        outcome.panels = _panels(plan)(products.table("forecasts"))
    if request.plot:
        outcome.add_plot(request.plot, partial(_figure, plan, products))
    return outcome


def _earlier(
    request: Request, models: list[LabelledModel], recorded: dict[str, Any]
) -> dict[str, ExistingOutput | None]:
    """The stored files, by table."""
    named = {name: file for name, file in request.outputs.items() if file or name == "forecasts"}
    earlier = {name: open_existing(file, (name,), "--update", _FLAGS[name]) for name, file in named.items()}
    for name, file in earlier.items():
        if file is None:
            continue
        file.check_options(recorded, _MAY_DIFFER, "--update")
        texts = tuple(file.options.get("models", ()))
        lost = [text for text, old in zip(texts, parse_models(texts), strict=True) if old not in models]
        if lost or (models and not texts):
            raise InputError(
                f"{file.name} was written {f'with -m {lost[0]}' if lost else 'without -m'}, and this run is not.\n"
                "Pass the same models again, with any new ones, or drop --update to replace the file."
            )
        if name == "params" and texts != request.models:
            # It lacks a model, and no count of its rows would show that: some models have no parameters.
            earlier[name] = replace(file, symbols={s: replace(h, metadata={}) for s, h in file.symbols.items()})
    return earlier


def _stored(earlier: dict[str, ExistingOutput | None], symbol: str | None) -> Stored:
    return {name: file.symbols.get(symbol or "") if file else None for name, file in earlier.items()}


def _series(request: Request, load: Loader, stored: Stored) -> SymbolResult:
    series, plan = load().whole_days(), request.plan
    models = parse_models(request.models or (default_model(series),))
    if plan.kind is not TargetKind.DENSITY:
        target = (
            {"target": series.target} if series.target and plan.kind is TargetKind.POSITIVE and request.plot else {}
        )
        return _product(
            request,
            (ReturnTarget if plan.kind is TargetKind.RETURN else PositiveTarget).of(series, models, plan),
            models,
            stored,
            target,
        )
    from densfc_cli.backtest.targets.density import DensityTarget
    from densfc_cli.market.panels.cross_sections import intraday_samples

    return _product(
        request, DensityTarget.of(intraday_samples(series), models, plan, _smoothing(request)), models, stored
    )


def _cross_section(request: Request, paths: Sequence[Input], options: InputOptions, stored: Stored) -> SymbolResult:
    from densfc_cli.backtest.targets.density import DensityTarget
    from densfc_cli.market.panels.cross_sections import read_cross_section

    models, samples = parse_models(request.models), read_cross_section(paths, options)
    if (held := stored.get("forecasts")) and held.symbol != samples.symbol:
        raise InputError(f"{held.name} forecasts {held.symbol}, not {samples.symbol}. Write to another file.")
    return _product(request, DensityTarget.of(samples, models, request.plan, _smoothing(request)), models, stored)


def _smoothing(request: Request) -> Any:
    from densfc_cli.distributions.periods import Smoothing

    return Smoothing(**request.smoothing)


def _product(
    request: Request,
    subject: ForecastTarget,
    models: list[LabelledModel],
    stored: Stored,
    more: dict[str, Table] | None = None,
) -> SymbolResult:
    make = partial(backtest, subject, densities=request.densities, std_errors=bool(request.outputs["params"]))
    results = updated(subject, models, stored, make) if stored else make(models)
    missing = np.isnan(results["forecasts"]["mean"])
    if missing.all():
        raise InputError(
            f"{subject.name}: no forecast could be made ({results['forecasts']['status'][-1]}).\n"
            f"Check that its {subject.raw_data} move, or pass a longer --window."
        )
    tables = _tables(request, results) | (more or {})
    return SymbolResult.of(
        subject.symbol, tables, subject.remarks, not missing.any(), asdict(Fingerprint.of(subject.history))
    )


def _tables(request: Request, results: dict[str, Table]) -> dict[str, Table]:
    forecasts, grids = results["forecasts"], results.get("densities")
    tables = {"forecasts": forecasts} | ({"params": results["params"]} if request.outputs["params"] else {})
    if grids is not None:
        tables |= {"densities": grids} if request.outputs["densities"] else {}
        tables |= {"last": grids.take(grids["origin"] == forecasts["origin"][-1])} if request.plot else {}
    return tables


def _panels(plan: Plan) -> Callable[[Table], list[Panel]]:
    from densfc_cli.report.terminal import density as density_text
    from densfc_cli.report.terminal import positive as level_text
    from densfc_cli.report.terminal import returns as text

    kinds = {TargetKind.RETURN: text.forecast_panels, TargetKind.POSITIVE: level_text.level_panels}
    return kinds.get(plan.kind, density_text.next_density_panels)


def _figure(plan: Plan, products: Products) -> Any:
    from densfc_cli.report.plots import density as density_plots
    from densfc_cli.report.plots import positive as level_plots
    from densfc_cli.report.plots import returns as forecast_plots

    forecasts = products.table("forecasts")
    if plan.kind is TargetKind.POSITIVE:
        return level_plots.level_figure(forecasts, {own.symbol: own.pieces["target"].table() for own in products})
    if plan.kind is TargetKind.DENSITY:
        return density_plots.forecast_figure(forecasts)
    return forecast_plots.forecast_figure(forecasts, products.table("last"))
