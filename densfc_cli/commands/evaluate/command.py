"""`densfc evaluate`."""

import datetime
import logging
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from densfc_cli import __version__
from densfc_cli.commands.evaluate.forecast_files import add_outcomes, read_all, read_lazily
from densfc_cli.commands.result import CommandResult, recorded_options
from densfc_cli.core.errors import InputError, OptionError, counted, listing, suggest
from densfc_cli.core.log import log
from densfc_cli.core.tables import Table, stack
from densfc_cli.distributions.levels import LEVELS
from densfc_cli.evaluation.alignment import AlignedForecasts, contests
from densfc_cli.evaluation.density_results import scored_densities
from densfc_cli.evaluation.interpolation import completed
from densfc_cli.evaluation.results import TABLES, evaluate
from densfc_cli.evaluation.steps import step_noun
from densfc_cli.execution.runtime import Runtime
from densfc_cli.io.forecasts.long_form import long_form
from densfc_cli.io.formats.input import Input
from densfc_cli.io.output.paths import PAGE_SUFFIXES
from densfc_cli.market.options import InputOptions
from densfc_cli.market.rows.cleaning import in_range, nothing_in_range
from densfc_cli.report.ranking import ranking_panels
from densfc_cli.report.standings import Standings

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Request:
    baseline: str | None = None
    date_from: datetime.date | None = None
    date_to: datetime.date | None = None
    risk_free: float = 0.0
    seed: int = 0
    # What is wanted besides the summary.
    tables: bool = True
    quantiles: bool = False
    report_suffix: str = ""  # which picks the report's form
    plot: bool = False

    def __post_init__(self) -> None:
        if not -50 <= self.risk_free <= 1000:
            raise OptionError(f"--risk-free {self.risk_free:g} is no rate of interest. Give percent a year, like 3.5.")
        self.period()

    def period(self) -> InputOptions:
        return InputOptions(date_from=self.date_from, date_to=self.date_to)


@dataclass
class Judged:
    """What one symbol comes to."""

    standings: list[Standings] = field(default_factory=list)
    remarks: list[tuple[int, str]] = field(default_factory=list)  # for the log, each with its level
    complete: bool = True


def run(inputs: Sequence[Input], request: Request, runtime: Runtime, prices: Sequence[Input] = ()) -> CommandResult:
    """`prices` give the outcomes that the forecasts lack."""
    period = request.period()
    recorded = ("baseline", "date_from", "date_to", "risk_free", "seed")
    result = CommandResult(recorded_options(**{name: getattr(request, name) for name in recorded}))
    if lazy := None if prices or request.quantiles else read_lazily(inputs, runtime):
        files, symbols = _within(lazy[0], period, inputs[0]), lazy[1]
    else:
        files, result.complete = _whole(inputs, prices, request, runtime)
        files = _within(files, period, inputs[0])
        symbols = [own.copy for own in _by_symbol(files)]
    if request.quantiles:
        result.add_table("quantiles", stack([long_form(t, t.about.get("levels", LEVELS)) for t in files]))
        if not (request.tables or request.report_suffix or request.plot):
            return result
    rivals = _rivals(files, request.baseline, inputs[0])
    judged = list(runtime.engine.run([partial(judge, request, period, rivals, read) for read in symbols]))
    # Densities come last, so that their columns do too.
    standings = sorted((own for symbol in judged for own in symbol.standings), key=lambda own: own.is_of_densities)
    if not standings:
        raise InputError(
            f"{inputs[0]}: there is no date with an outcome that every model forecast.\n"
            "Pass later prices with --outcomes, or forecast without --latest and over one period for every model."
        )
    for level, remark in dict.fromkeys(remark for symbol in judged for remark in symbol.remarks):
        log.log(level, "%s", remark)
    result.complete &= all(symbol.complete for symbol in judged)
    if request.tables:
        for name in TABLES:
            result.add_table(name, stack([own.tables[name] for own in standings]))
    result.summary = partial(ranking_panels, standings)
    result.figure = partial(_figure, standings) if request.plot else None
    if request.report_suffix:
        result.report = partial(_report, standings, request.report_suffix, result.options)
    return result


def judge(
    request: Request, period: InputOptions, rivals: dict[str, list[str]], read: Callable[[], list[Table]]
) -> Judged:
    """All the work on one symbol, from its rows of each file. It logs nothing, so that another process may do it."""
    files = _in_period(read(), period)
    numbers, densities = ([table for table in files if ("density" in table.columns) == kind] for kind in (False, True))
    forecasts = [stack([completed(table, request.seed) for table in numbers])] if numbers else []
    forecasts += [scored_densities(densities)] if densities else []
    judged, in_full = Judged(), bool(request.tables or request.report_suffix)
    for contest in (contest for table in forecasts for contest in contests(table)):
        symbol, models = contest.key["symbol"], rivals[contest.key["target"]]
        judged.complete &= bool(len(contest.dates)) and not contest.absent
        judged.remarks += [(level, f"{symbol}: {remark}") for level, remark in _remarks(contest)]
        if not len(contest.dates):
            continue
        usual = request.baseline or models[0]
        baseline = next(model for model in (usual, *models) if model in contest.entries)
        if baseline != usual and (request.baseline or not contest.is_of_densities):
            remark = f"{symbol}: has no forecasts of {usual}, so its baseline is {baseline}"
            judged.remarks.append((logging.WARNING, remark))
        tables = evaluate(contest, baseline, request.seed, request.risk_free, in_full)
        is_drawn = request.report_suffix in PAGE_SUFFIXES or (request.plot and contest.is_of_densities)
        judged.standings.append(Standings(tables, baseline, contest.left_out, contest.entries if is_drawn else {}))
    return judged


def _whole(
    paths: Sequence[Input], prices: Sequence[Input], request: Request, runtime: Runtime
) -> tuple[list[Table], bool]:
    files = read_all(paths)
    if (prices or request.quantiles) and any("density" in table.columns for table in files):
        raise InputError(
            "--outcomes and --quantiles are for forecasts of one number, and some here are of densities.\n"
            "Drop the option; for later outcomes, run `densfc forecast --update`."
        )
    return add_outcomes(files, prices, runtime) if prices else (files, True)


def _within(files: list[Table], period: InputOptions, path: Input) -> list[Table]:
    if not (kept := _in_period(files, period)):
        raise nothing_in_range(str(path), np.concatenate([table["date"] for table in files]))
    return kept


def _in_period(files: list[Table], period: InputOptions) -> list[Table]:
    kept = [(table, rows) for table in files if (rows := in_range(table["date"], period)).any()]
    return [table if rows.all() else table.take(rows) for table, rows in kept]


def _rivals(files: list[Table], baseline: str | None, path: Input) -> dict[str, list[str]]:
    """Each target's models in order of appearance, so that all symbols have one baseline where they can."""
    pairs = dict.fromkeys(pair for table in files for pair in zip(table["target"], table["model"], strict=True))
    if baseline is not None and baseline not in (models := [model for _, model in pairs]):
        raise InputError(f"--baseline {baseline}: {path} has no such model. {suggest(baseline, models)}")
    return {target: [model for own, model in pairs if own == target] for target, _ in pairs}


def _by_symbol(files: list[Table]) -> list[list[Table]]:
    symbols = defaultdict(list)
    for table in files:
        for symbol, rows in table.groups("symbol"):
            symbols[symbol].append(rows)
    return list(symbols.values())


def _remarks(contest: AlignedForecasts) -> list[tuple[int, str]]:
    count, remarks = len(contest.dates), []
    if not count:
        return [(logging.WARNING, "left out, as no date has an outcome that every model forecast")]
    first = next(iter(contest.entries.values()))
    if contest.absent:
        remarks.append((logging.WARNING, f"left out {listing(contest.absent)}, with no forecast that has an outcome"))
    if contest.left_out:
        level = logging.WARNING if contest.left_out > count else logging.INFO
        remarks.append((level, f"left out {counted(contest.left_out, step_noun(first))} that not every model forecast"))
    is_foreign = contest.key["target"] == "return" and any(contest.is_approximate(m, False) for m in contest.entries)
    if is_foreign and count > 5 and (first["observed"].min() > 0 or first["observed"].std() < 0.06):
        remark = "the outcomes do not look like returns in percent, which the economics table takes them for"
        remarks.append((logging.WARNING, remark))
    return remarks


def _figure(standings: list[Standings]) -> "Figure":
    from densfc_cli.report.plots.evaluation import evaluation_figure

    return evaluation_figure(standings)


def _report(standings: list[Standings], suffix: str, options: dict[str, Any]) -> str:
    from densfc_cli.report.html.document import page
    from densfc_cli.report.paper.document import latex, markdown

    given = ", ".join(f"{name.replace('_', ' ')} {value}" for name, value in options.items())
    write = {".tex": latex, ".md": markdown}.get(suffix, page)
    return write(standings, f"densfc {__version__}; {given}.")
