"""`densfc forecast`: the tables `forecasts`, `params` and `densities`."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache, partial
from typing import TYPE_CHECKING, Any

import numpy as np

from densfc_cli.backtest.fingerprint import Fingerprint, last_day_of
from densfc_cli.backtest.plan import Plan
from densfc_cli.backtest.record.blocks import Blocks, described, laid_out, pieces_of
from densfc_cli.backtest.record.listings import reaching_back
from densfc_cli.backtest.record.precision import with_rounded_quantiles
from densfc_cli.backtest.record.rounding import Rounding, sampled_closes
from densfc_cli.backtest.record.series_record import published
from densfc_cli.backtest.record.settled import SplitRecord, StoredRows
from densfc_cli.backtest.record.timing import DayStarts
from densfc_cli.backtest.tables import Gridded, backtest
from densfc_cli.backtest.targets.base import ForecastTarget
from densfc_cli.backtest.targets.positive import PositiveTarget, default_model
from densfc_cli.backtest.targets.returns import ReturnTarget
from densfc_cli.backtest.updating import mark_known_faults, updated
from densfc_cli.commands import departures, forecast_views
from densfc_cli.commands.forecast_regressors import check_events, regressor_columns
from densfc_cli.commands.merge_outputs import merge_with_existing, warn_of_new_names
from densfc_cli.commands.result import CommandResult, recorded_options
from densfc_cli.commands.stored_models import for_models
from densfc_cli.core.arrays import IntArray
from densfc_cli.core.errors import InputError, OptionError, UsageError
from densfc_cli.core.log import log
from densfc_cli.core.tables import Table
from densfc_cli.core.target_kinds import CROSS_SECTION, TargetKind
from densfc_cli.execution.forecasting import run_forecasts
from densfc_cli.execution.runtime import Runtime
from densfc_cli.execution.symbol_result import SymbolResult
from densfc_cli.execution.tasks import Task, find_symbols
from densfc_cli.io.formats.input import Input
from densfc_cli.io.output.existing import PUBLISHED, ExistingOutput, StoredSymbol, open_existing
from densfc_cli.market.finding import Loader
from densfc_cli.market.options import OPTIONS_OF_ONE_RUN, InputOptions
from densfc_cli.market.series import Series
from densfc_cli.models.registry import LabelledModel, parse_models

if TYPE_CHECKING:
    from densfc_cli.distributions.periods import Smoothing
    from densfc_cli.market.panels.cross_sections import Samples

_FLAGS = {"forecasts": "-o", "densities": "--densities", "params": "--params"}
# Between --update's runs.
_MAY_DIFFER = (*OPTIONS_OF_ONE_RUN, "start", "latest", "models", "total_returns", PUBLISHED)


@dataclass
class Request:
    models: tuple[str, ...] = ()  # as -m takes them; none for the target's default
    plan: Plan = field(default_factory=Plan)
    smoothing: dict[str, Any] = field(default_factory=dict)  # the options of a density target that were given
    densities: bool = False  # whether these are wanted
    params: bool = False
    plot: bool = False
    keep_published: bool = False
    may_be_updated: bool = True  # whether a Parquet file may hold the tables, for a later run to add to

    def __post_init__(self) -> None:
        kind = self.plan.kind
        if "overnight" in self.smoothing and (kind is not TargetKind.DENSITY or self.plan.target == CROSS_SECTION):
            raise UsageError("--overnight is for --target intraday. Drop it.")
        if kind is not TargetKind.DENSITY and self.smoothing:
            raise UsageError(f"--{next(iter(self.smoothing))} is for --target intraday or cross-section. Drop it.")
        # The default for a positive series depends on its step, which only the data tells.
        if kind is TargetKind.RETURN and not self.models:
            self.models = ("auto",)
        if kind is TargetKind.DENSITY and not self.models:
            self.models = ("har-density",)
        self.plan.check(parse_models(self.models))

    @property
    def tables(self) -> list[str]:
        wanted = {"forecasts": True, "densities": self.densities, "params": self.params}
        return [name for name, is_wanted in wanted.items() if is_wanted]

    @property
    def gridded(self) -> Gridded:
        if self.densities:
            return "all"
        return "latest" if self.plot and self.plan.kind is TargetKind.RETURN else "none"

    def reading(self, options: InputOptions) -> InputOptions:
        if self.plan.kind is TargetKind.POSITIVE:
            return replace(options, target=self.plan.target)
        return replace(options, regressors=regressor_columns(parse_models(self.models)))

    def recorded(self, options: InputOptions) -> dict[str, Any]:
        smoothing = [_smoothing(self)] if self.plan.kind is TargetKind.DENSITY else []
        others = {"models": self.models, PUBLISHED: self.keep_published or None}
        return recorded_options(self.reading(options), self.plan, *smoothing, **others)


def run(
    inputs: Sequence[Input],
    options: InputOptions,
    request: Request,
    runtime: Runtime,
    existing: dict[str, ExistingOutput] | None = None,
) -> CommandResult:
    """With the `existing` outputs, by table, it makes only what they lack."""
    existing = existing or {}
    check_events(parse_models(request.models), options.events, request.plan.kind)
    records = [file.name for file in existing.values() if file.is_published]
    if records and not request.keep_published:
        log.info("%s is a record of published forecasts, so --keep-published stays on", records[0])
        request = replace(request, keep_published=True)
    if request.plan.target == CROSS_SECTION:
        if options.actions:
            raise OptionError(
                "A cross-section does not take --actions.\n"
                "Run `densfc ingest --actions FILE --daily days.parquet` first, and pass that table."
            )
        inputs = runtime.reachable(inputs)
        stored = {table: next(iter(file.symbols.values()), None) for table, file in existing.items()}
        has_total_returns = False  # which matters to no density
        tasks = [Task(None, inputs, partial(_forecast_cross_section, request, inputs, options, stored))]
    else:
        loaders = find_symbols(inputs, request.reading(options), runtime)
        warn_of_new_names(loaders, existing.get("forecasts"))
        has_total_returns = any(source.has_total_returns for load in loaders for source in load.sources)
        tasks = []
        for load in loaders:
            stored = {table: file.symbols.get(load.symbol or "") for table, file in existing.items()}
            tasks.append(Task(load.symbol, load.inputs, partial(_forecast_series, request, load, stored, options.zone)))
    symbols, complete = run_forecasts(tasks, options, runtime, request.plan.latest, existing.get("forecasts"))
    symbols = departures.with_stops(symbols)
    if request.plan.target != CROSS_SECTION and (record := existing.get("forecasts")):
        departed = departures.departures(record, {task.symbol for task in tasks}, symbols, options)
        complete &= departures.tell(departed, runtime)
        existing = existing | {"forecasts": departures.with_departures(record, departed)}
    result = CommandResult(request.recorded(options), complete=complete)
    if has_total_returns or any(file.options.get("total_returns") for file in existing.values()):
        result.options["total_returns"] = True  # so that `evaluate --outcomes` scores them on no price returns
    merge_with_existing(result, symbols, request.tables, existing)
    result.summary = partial(forecast_views.summary, request.plan.kind, symbols)
    plotted = [symbol for symbol in symbols if not (request.plan.latest and symbol.has_stopped)] or symbols
    result.figure = partial(forecast_views.figure, request.plan.kind, plotted) if request.plot else None
    return result


def outputs_to_update(files: dict[str, str], options: InputOptions, request: Request) -> dict[str, ExistingOutput]:
    """What these files hold, by table. Refused if their options differ, or if a model would be lost."""
    flag = "--keep-published" if request.keep_published else "--update"
    existing = {table: open_existing(files.get(table), (table,), flag, _FLAGS[table]) for table in request.tables}
    keeps_published = request.keep_published or any(file.is_published for file in existing.values())
    for table, file in existing.items():
        if not file:
            continue
        # A record may learn its calendar, which tells when its days begin.
        may_learn = ("calendar", "day_end") if keeps_published and file.options.get("calendar") == "auto" else ()
        file.check_options(request.recorded(options), (*_MAY_DIFFER, *may_learn), flag)
        existing[table] = for_models(file, request.models, keeps_published)
    return existing


def _forecast_series(request: Request, load: Loader, stored: StoredRows, zone: str | None) -> SymbolResult:
    series = load().whole_days()
    models = _parsed(request.models or (default_model(series, stored.values()),))
    target = reaching_back(_target_of(request, series, models), models, stored.get("forecasts"))
    zone = (series.bars.zone if series.bars else None) or zone
    return _forecast(request, target, models, stored, DayStarts(target.dates, series.calendar, zone), series)


@lru_cache(4)
def _parsed(texts: tuple[str, ...]) -> list[LabelledModel]:
    """Once in each process, and not for each symbol."""
    return parse_models(texts)


def _target_of(request: Request, series: Series, models: list[LabelledModel]) -> ForecastTarget:
    match request.plan.kind:
        case TargetKind.RETURN:
            return ReturnTarget.of(series, models, request.plan)
        case TargetKind.DENSITY:
            from densfc_cli.market.panels.cross_sections import intraday_samples

            samples = intraday_samples(series, keeps_overnight=_smoothing(request).overnight != "drop")
            return _density_target(request, samples, models)
        case _:
            return PositiveTarget.of(series, models, request.plan)


def _forecast_cross_section(
    request: Request, inputs: Sequence[Input], options: InputOptions, stored: StoredRows
) -> SymbolResult:
    from densfc_cli.market.panels.cross_sections import read_cross_section

    samples = read_cross_section(inputs, options)
    record = stored.get("forecasts")
    if record and record.symbol != samples.symbol:
        raise InputError(f"{record.name} forecasts {record.symbol}, not {samples.symbol}. Write to another file.")
    models = parse_models(request.models)
    target = _density_target(request, samples, models)
    return _forecast(request, target, models, stored, DayStarts(target.dates, options.hours, options.zone))


def _density_target(request: Request, samples: "Samples", models: list[LabelledModel]) -> ForecastTarget:
    from densfc_cli.backtest.targets.density import DensityTarget  # which imports the kernel densities

    return DensityTarget.of(samples, models, request.plan, _smoothing(request))


def _smoothing(request: Request) -> "Smoothing":
    from densfc_cli.distributions.periods import Smoothing

    return Smoothing(**request.smoothing)


def _forecast(
    request: Request,
    target: ForecastTarget,
    models: list[LabelledModel],
    stored: StoredRows,
    day_starts: DayStarts,
    series: Series | None = None,
) -> SymbolResult:
    run_backtest = partial(_backtest, request, target)
    wanted = target.stops()
    split = SplitRecord(dict.fromkeys(request.tables))
    if stored:
        split = SplitRecord.of(target, stored, int(wanted[0]), request.keep_published)
    record = split.to_read["forecasts"]
    rounding = _rounding(record, series)
    if request.keep_published:
        tables = published(target, models, wanted, split, run_backtest, rounding, day_starts)
    elif record:
        tables = updated(target, models, wanted, split, run_backtest, rounding)
    else:
        tables = run_backtest(models, wanted)
    forecasts = tables["forecasts"]
    if record:
        mark_known_faults(target, record, rounding, forecasts)
    target.settle_remarks(models, has_record=record is not None)
    is_complete = _is_complete(request, target, forecasts, split)

    kept = {name: tables[name] for name in request.tables}
    blocks = laid_out(kept, split.carried, target.symbol, request.plan.horizon) if request.may_be_updated else {}
    if request.plot and series and series.target:
        kept["values"] = series.target
    if request.plot and "densities" in tables:
        grids = tables["densities"]
        kept["latest_densities"] = grids.take(grids["origin"] == forecasts["origin"][-1])
    metadata = (
        _metadata(target, series, blocks) if request.may_be_updated else {"last_day": last_day_of(target.history)}
    )
    return SymbolResult(target.symbol, pieces_of(kept, blocks), target.remarks, is_complete, metadata)


def _backtest(
    request: Request, target: ForecastTarget, models: list[LabelledModel], stops: IntArray
) -> dict[str, Table]:
    tables = backtest(target, models, stops, request.gridded, std_errors=request.params, with_params=request.params)
    return with_rounded_quantiles(tables)


def _is_complete(request: Request, target: ForecastTarget, forecasts: Table, split: SplitRecord) -> bool:
    """Whether no forecast is missing. Refused if all are."""
    is_missing = np.isnan(forecasts["mean"])
    if not is_missing.any():
        return request.keep_published or not split.carried_missing
    if is_missing.all() and split.carried_missing == split.carried_forecasts:
        raise InputError(
            f"{target.name}: no forecast could be made ({forecasts['status'][-1]}).\n"
            f"Check that its {target.raw_data} move, or pass a longer --window."
        )
    # A forecast that was published as missing stays so, and must not fail every later night.
    made_at = forecasts["made_at"] if request.keep_published else None
    return made_at is not None and not (is_missing & (made_at == np.fmax.reduce(made_at))).any()


def _metadata(target: ForecastTarget, series: Series | None, blocks: Blocks) -> dict[str, Any]:
    """What a later run must know of the symbol."""
    closes = sampled_closes(series.daily) if series else {}
    return Fingerprint.of(target.history).as_json() | {"closes": closes} | described(blocks)


def _rounding(record: StoredSymbol | None, series: Series | None) -> Rounding:
    if record is None or series is None or "return" not in series.finest.columns:
        return Rounding()
    return Rounding.since(record.metadata.get("closes", {}), series.daily, series.finest["return"])
