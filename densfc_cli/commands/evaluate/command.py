"""`densfc evaluate`."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from densfc_cli import __version__
from densfc_cli.commands.evaluate.forecast_files import SymbolReader, read_all, read_lazily, symbol_readers
from densfc_cli.commands.evaluate.later_outcomes import add_outcomes
from densfc_cli.commands.evaluate.long_forms import hubverse_form, long_form
from densfc_cli.commands.evaluate.messages import Message, with_few_notes
from densfc_cli.commands.evaluate.request import Request
from densfc_cli.commands.evaluate.scoring import Plan, score_symbols
from densfc_cli.commands.result import CommandResult, recorded_options
from densfc_cli.core.arrays import blocks
from densfc_cli.core.errors import InputError, suggest
from densfc_cli.core.log import log
from densfc_cli.core.symbol_choice import SymbolChoice
from densfc_cli.core.tables import Table, stack
from densfc_cli.evaluation.panel.verdict import PANEL_TABLES, Tally, Verdict
from densfc_cli.evaluation.results import TABLES
from densfc_cli.execution.runtime import Runtime
from densfc_cli.io.forecasts.density_columns import holds_densities
from densfc_cli.io.forecasts.signs import check_one_sided
from densfc_cli.io.formats.input import Input
from densfc_cli.market.rows.cleaning import nothing_in_range
from densfc_cli.report.findings import MOST_SYMBOLS_APART, Findings, symbols_to_detail
from densfc_cli.report.standings import Standings, by_series
from densfc_cli.report.terminal.evaluation import summary_panels

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_RECORDED_OPTIONS = ("baseline", "date_from", "date_to", "symbols", "exclude", "risk_free", "seed")
_FEWEST_TASKS = 64  # before a task takes several symbols, which spares the cost of many small tables
_MOST_READERS_IN_TASK = 8


def run(inputs: Sequence[Input], request: Request, runtime: Runtime, prices: Sequence[Input] = ()) -> CommandResult:
    """`prices` give the outcomes that the forecasts lack."""
    result = CommandResult(recorded_options(**{name: getattr(request, name) for name in _RECORDED_OPTIONS}))
    choice = SymbolChoice.of(request.symbols, request.exclude)
    writes_long_form = request.quantiles or request.hubverse
    needs_every_row = bool(prices) or writes_long_form
    lazy = None if needs_every_row else read_lazily(inputs, choice, runtime, request.period())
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

    plan = _plan(tables, request, runtime, inputs[0])
    standings, verdicts = _score_all(plan, readers, runtime, result, inputs[0])
    if request.tables:
        for name in PANEL_TABLES:
            result.add_table(name, stack([verdict.tables[name] for verdict in verdicts]))
    _add_views(result, plan, standings, verdicts, partial(_score_again, plan, readers, runtime))
    return result


def _plan(tables: list[Table], request: Request, runtime: Runtime, path: Input) -> Plan:
    pairs = {pair for table in tables for pair in zip(table["target"], table["symbol"], strict=True)}
    symbol_counts = Counter(target for target, _ in pairs)
    large_targets = frozenset(target for target, count in symbol_counts.items() if count > MOST_SYMBOLS_APART)
    scratch = runtime.scratch_folder() if large_targets and request.tables else None
    return Plan(request, _models_by_target(tables, request.baseline, path), large_targets, scratch)


def _score_all(
    plan: Plan, readers: list[SymbolReader], runtime: Runtime, result: CommandResult, path: Input
) -> tuple[list[Standings], list[Verdict]]:
    """Put the symbols' tables into `result`. The verdicts are of the large targets, or of all if tables are wanted."""
    # The tasks do not depend on the engine, and nor then do the files' row groups.
    size = min(math.ceil(len(readers) / _FEWEST_TASKS), _MOST_READERS_IN_TASK)
    tasks = [partial(score_symbols, plan, readers[batch]) for batch in blocks(len(readers), size)]
    standings: list[Standings] = []
    tallies: dict[tuple[str, int], Tally] = {}
    pieces = defaultdict(list)
    messages: list[Message] = []
    has_scores = False
    for scored in runtime.engine.run(tasks):
        standings += scored.standings
        messages += scored.messages
        has_scores |= scored.has_scores
        result.complete &= scored.is_complete
        for key, piece in scored.pieces.items():
            pieces[key].append(piece)
        for entry in scored.entries:
            if (entry.target, entry.horizon) not in tallies:
                tallies[entry.target, entry.horizon] = Tally(entry)
            tallies[entry.target, entry.horizon].add(entry)
    if not has_scores:
        raise InputError(
            f"{path}: there is no date with an outcome that every model forecast.\n"
            "Pass prices or target data with --outcomes, or forecast without --latest and over one period for all."
        )
    messages = list(dict.fromkeys(messages))
    for level, text in with_few_notes(messages) if plan.large_targets else messages:
        log.log(level, "%s", text)

    # Densities come last, so that their columns do too.
    for name in TABLES if plan.request.tables else ():
        result.pieces[name] = pieces[name, False] + pieces[name, True]
    targets = list(plan.models_by_target)
    in_order = sorted(tallies.values(), key=lambda tally: (targets.index(tally.target), tally.horizon))
    verdicts = [
        tally.verdict(plan.request.baseline or plan.models_by_target[tally.target][0], plan.request.seed)
        for tally in in_order
    ]
    return sorted(standings, key=lambda each: each.scoring.is_density), verdicts


def _score_again(plan: Plan, readers: list[SymbolReader], runtime: Runtime, symbols: list[str]) -> list[Standings]:
    """The full standings of a few symbols of a large panel. Which are shown is known only once all are scored."""
    in_full = Plan(replace(plan.request, tables=False), plan.models_by_target)
    chosen = [reader.of_only(symbols) for reader in readers]
    tasks = [partial(score_symbols, in_full, [reader]) for reader in chosen if reader.symbols]
    return [standings for scored in runtime.engine.run(tasks) for standings in scored.standings]


def _add_views(
    result: CommandResult,
    plan: Plan,
    standings: list[Standings],
    verdicts: list[Verdict],
    score_again: Callable[[list[str]], list[Standings]],
) -> None:
    """The summary, the plot and the report."""
    request = plan.request
    verdicts = [verdict for verdict in verdicts if verdict.target in plan.large_targets]
    of_small_targets = [each for each in standings if each.target not in plan.large_targets]
    result.summary = partial(summary_panels, Findings(of_small_targets, verdicts))

    def with_in_full(symbols: list[str]) -> list[Standings]:
        in_full = {each.key: each for each in score_again(symbols)} if verdicts else {}
        return [in_full.get(each.key, each) for each in standings]

    if request.plot:
        result.figure = partial(_figure, standings, with_in_full)
    if request.report_suffix:
        shown = with_in_full(symbols_to_detail(verdicts) if verdicts else [])
        in_full = [each for each in shown if not each.is_abridged]
        findings = Findings(in_full, verdicts, [each for each in shown if each.is_abridged])
        result.report = partial(_report, findings, request.report_suffix, result.options)


def _refuse_densities(tables: list[Table]) -> None:
    if any(holds_densities(table) for table in tables):
        raise InputError(
            "--outcomes, --quantiles and --hubverse are for forecasts of one number, and some here are of densities.\n"
            "Drop the option; for later outcomes, run `densfc forecast --update`."
        )


def _require_period(tables: list[Table], request: Request, path: Input) -> list[Table]:
    in_period = request.in_period(tables)
    if not in_period:
        raise nothing_in_range(str(path), np.concatenate([table["date"] for table in tables]))
    return in_period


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


def _figure(standings: list[Standings], with_in_full: Callable[[list[str]], list[Standings]]) -> "Figure":
    from densfc_cli.report.plots.evaluation import evaluation_figure
    from densfc_cli.report.plots.figures import MOST_ROWS

    first_symbols = [horizons[0].symbol for horizons in by_series(standings)[:MOST_ROWS]]
    return evaluation_figure(with_in_full(first_symbols))


def _report(findings: Findings, suffix: str, options: dict[str, Any]) -> str:
    from densfc_cli.report.html.document import page
    from densfc_cli.report.paper.latex import latex
    from densfc_cli.report.paper.markdown import markdown

    settings = ", ".join(f"{name.replace('_', ' ')} {value}" for name, value in options.items())
    write = {".tex": latex, ".md": markdown}.get(suffix, page)
    return write(findings, f"densfc {__version__}; {settings}.")
