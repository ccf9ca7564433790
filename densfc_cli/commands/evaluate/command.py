"""`densfc evaluate`."""

import datetime
import logging
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from densfc_cli import __version__
from densfc_cli.commands.evaluate.forecast_files import SymbolReader, read_all, read_lazily, symbol_readers
from densfc_cli.commands.evaluate.later_outcomes import add_outcomes
from densfc_cli.commands.evaluate.long_forms import hubverse_form, long_form
from densfc_cli.commands.evaluate.messages import Message, alignment_messages
from densfc_cli.commands.evaluate.riskless import without_riskless
from densfc_cli.commands.result import CommandResult, recorded_options
from densfc_cli.core.errors import InputError, OptionError, suggest
from densfc_cli.core.log import log
from densfc_cli.core.symbol_choice import SymbolChoice
from densfc_cli.core.tables import Table, stack
from densfc_cli.evaluation.alignment import AlignedForecasts, align
from densfc_cli.evaluation.density_results import scored_densities
from densfc_cli.evaluation.interpolation import completed
from densfc_cli.evaluation.records import days_lacking
from densfc_cli.evaluation.results import TABLES, evaluate
from densfc_cli.execution.runtime import Runtime
from densfc_cli.io.forecasts.density_columns import holds_densities
from densfc_cli.io.forecasts.risk_columns import extra_levels
from densfc_cli.io.forecasts.signs import check_one_sided
from densfc_cli.io.formats.input import Input
from densfc_cli.io.output.paths import PAGE_SUFFIXES
from densfc_cli.market.options import InputOptions
from densfc_cli.market.rows.cleaning import in_range, nothing_in_range
from densfc_cli.report.standings import Standings
from densfc_cli.report.terminal.evaluation import ranking_panels

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_RECORDED_OPTIONS = ("baseline", "date_from", "date_to", "symbols", "exclude", "risk_free", "seed")


@dataclass(frozen=True)
class Request:
    baseline: str | None = None
    date_from: datetime.date | None = None
    date_to: datetime.date | None = None
    symbols: str | None = None
    exclude: str | None = None
    outcomes: str | None = None  # as the user named the files that `run` is given for them
    risk_free: float = 0.0
    seed: int = 0
    # What is wanted besides the summary.
    tables: bool = True
    quantiles: bool = False
    hubverse: bool = False
    report_suffix: str = ""  # which picks the report's form
    plot: bool = False

    def __post_init__(self) -> None:
        if not -50 <= self.risk_free <= 1000:
            raise OptionError(f"--risk-free {self.risk_free:g} is no rate of interest. Give percent a year, like 3.5.")
        self.period()  # refuses dates in the wrong order

    def period(self) -> InputOptions:
        return InputOptions(date_from=self.date_from, date_to=self.date_to)


def run(inputs: Sequence[Input], request: Request, runtime: Runtime, prices: Sequence[Input] = ()) -> CommandResult:
    """`prices` give the outcomes that the forecasts lack."""
    result = CommandResult(recorded_options(**{name: getattr(request, name) for name in _RECORDED_OPTIONS}))
    choice = SymbolChoice.of(request.symbols, request.exclude)
    writes_long_form = request.quantiles or request.hubverse
    needs_every_row = bool(prices) or writes_long_form
    lazy = None if needs_every_row else read_lazily(inputs, choice, runtime)
    if lazy:
        indexes, readers = lazy
        tables = _require_period(indexes, request, inputs[0])
    else:
        tables = read_all(inputs, choice)
        if needs_every_row:
            _refuse_densities(tables)
        if prices:
            tables, result.complete = add_outcomes(tables, prices, request.outcomes, runtime)
        tables = _require_period(tables, request, inputs[0])
        check_one_sided(tables)
        readers = symbol_readers(tables)

    if writes_long_form:
        long_table = long_form(tables)
        if request.quantiles:
            result.add_table("quantiles", long_table)
        if request.hubverse:
            result.add_table("hubverse", hubverse_form(long_table))
        if not (request.tables or request.report_suffix or request.plot):
            return result

    standings, is_complete = _evaluate_symbols(tables, readers, request, runtime, inputs[0])
    result.complete &= is_complete
    if request.tables:
        for name in TABLES:
            result.add_table(name, stack([each.tables[name] for each in standings]))
    result.summary = partial(ranking_panels, standings)
    if request.plot:
        result.figure = partial(_figure, standings)
    if request.report_suffix:
        result.report = partial(_report, standings, request.report_suffix, result.options)
    return result


def _evaluate_symbols(
    tables: list[Table], readers: list[SymbolReader], request: Request, runtime: Runtime, path: Input
) -> tuple[list[Standings], bool]:
    """The standings of every symbol, and whether every model got into them."""
    models_by_target = _models_by_target(tables, request.baseline, path)
    tasks = [partial(evaluate_symbol, request, models_by_target, read) for read in readers]
    standings: list[Standings] = []
    messages: list[Message] = []
    all_complete = True
    for symbol_standings, symbol_messages, is_complete in runtime.engine.run(tasks):
        standings += symbol_standings
        messages += symbol_messages
        all_complete &= is_complete
    if not standings:
        raise InputError(
            f"{path}: there is no date with an outcome that every model forecast.\n"
            "Pass prices or target data with --outcomes, or forecast without --latest and over one period for all."
        )
    for level, text in dict.fromkeys(messages):
        log.log(level, "%s", text)
    # Densities come last, so that their columns do too.
    return sorted(standings, key=lambda each: each.scoring.is_density), all_complete


def evaluate_symbol(
    request: Request, models_by_target: dict[str, list[str]], read: SymbolReader
) -> tuple[list[Standings], list[Message], bool]:
    """One symbol's standings, what to say of them, and whether every model got into them.

    It logs nothing, so that another process may run it.
    """
    standings = []
    is_complete = True
    tables, messages = without_riskless(_in_period(read(), request))
    for forecasts in _ready_to_align(tables, request.seed):
        for aligned in align(forecasts):
            messages += alignment_messages(aligned)
            if aligned.absent or not aligned.days:
                is_complete = False
            if aligned.days:
                baseline, warnings = _choose_baseline(aligned, request.baseline, models_by_target[aligned.target])
                messages += warnings
                standings.append(_standings(aligned, baseline, request))
    return standings, messages, is_complete


def _ready_to_align(tables: list[Table], seed: int) -> list[Table]:
    """A table of all the forecasts of single numbers, and one of all those of densities, where there are any."""
    ready = []
    if of_numbers := [table for table in tables if not holds_densities(table)]:
        extra_suffixes = extra_levels(name for table in of_numbers for name in table.columns)
        ready.append(stack([completed(table, seed, extra_suffixes) for table in of_numbers]))
    if of_densities := [table for table in tables if holds_densities(table)]:
        ready.append(scored_densities(of_densities))
    return ready


def _choose_baseline(aligned: AlignedForecasts, requested: str | None, models: list[str]) -> tuple[str, list[Message]]:
    """The requested model, or else the first of the target's models that this symbol has."""
    preferred = requested or models[0]
    baseline = next(model for model in (preferred, *models) if model in aligned.by_model)
    if baseline == preferred or (aligned.scoring.is_density and not requested):
        return baseline, []
    warning = f"{aligned.symbol}: has no forecasts of {preferred}, so its baseline is {baseline}"
    return baseline, [(logging.WARNING, warning)]


def _standings(aligned: AlignedForecasts, baseline: str, request: Request) -> Standings:
    in_full = bool(request.tables or request.report_suffix)
    tables = evaluate(aligned, baseline, request.seed, request.risk_free, in_full)
    # The forecasts are large, so they leave the task only if they are to be drawn.
    is_drawn = request.report_suffix in PAGE_SUFFIXES or (request.plot and aligned.scoring.is_density)
    skipped = {model: len(days_lacking(record)) for model, record in aligned.records.items()}
    return Standings(aligned.kind, tables, baseline, aligned.left_out, aligned.by_model if is_drawn else {}, skipped)


def _refuse_densities(tables: list[Table]) -> None:
    if any(holds_densities(table) for table in tables):
        raise InputError(
            "--outcomes, --quantiles and --hubverse are for forecasts of one number, and some here are of densities.\n"
            "Drop the option; for later outcomes, run `densfc forecast --update`."
        )


def _require_period(tables: list[Table], request: Request, path: Input) -> list[Table]:
    in_period = _in_period(tables, request)
    if not in_period:
        raise nothing_in_range(str(path), np.concatenate([table["date"] for table in tables]))
    return in_period


def _in_period(tables: list[Table], request: Request) -> list[Table]:
    """The rows from --from to --to, of the tables that have any."""
    kept = []
    for table in tables:
        rows = in_range(table["date"], request.period())
        if rows.any():
            kept.append(table if rows.all() else table.take(rows))
    return kept


def _models_by_target(tables: list[Table], baseline: str | None, path: Input) -> dict[str, list[str]]:
    """Each target's models in order of appearance, so that all symbols have one baseline where they can."""
    pairs = dict.fromkeys(pair for table in tables for pair in zip(table["target"], table["model"], strict=True))
    models = [model for _, model in pairs]
    if baseline is not None and baseline not in models:
        raise InputError(f"--baseline {baseline}: {path} has no such model. {suggest(baseline, models)}")
    by_target: dict[str, list[str]] = {}
    for target, model in pairs:
        by_target.setdefault(target, []).append(model)
    return by_target


def _figure(standings: list[Standings]) -> "Figure":
    from densfc_cli.report.plots.evaluation import evaluation_figure

    return evaluation_figure(standings)


def _report(standings: list[Standings], suffix: str, options: dict[str, Any]) -> str:
    from densfc_cli.report.html.document import page
    from densfc_cli.report.paper.latex import latex
    from densfc_cli.report.paper.markdown import markdown

    settings = ", ".join(f"{name.replace('_', ' ')} {value}" for name, value in options.items())
    write = {".tex": latex, ".md": markdown}.get(suffix, page)
    return write(standings, f"densfc {__version__}; {settings}.")
