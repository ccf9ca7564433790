"""`densfc evaluate`."""

import datetime
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from densfc_cli.base.errors import InputError, OptionError, counted, listing, suggest
from densfc_cli.base.threads import thread_map
from densfc_cli.data.cleaning import in_range, nothing_in_range
from densfc_cli.data.inputs import find_inputs
from densfc_cli.data.long_form import long_form
from densfc_cli.data.options import InputOptions
from densfc_cli.data.tables import Table, stack
from densfc_cli.data.writing import check_outputs, names_in_folder
from densfc_cli.distributions.levels import LEVELS
from densfc_cli.evaluation.contests import Contest, contests
from densfc_cli.evaluation.density_results import scored_densities
from densfc_cli.evaluation.interpolation import completed
from densfc_cli.evaluation.results import TABLES, evaluate
from densfc_cli.pipelines.common import Outcome, log, settings
from densfc_cli.pipelines.forecast_files import add_outcomes, read_all
from densfc_cli.report.density_text import DensityStandings, density_ranking_panels
from densfc_cli.report.level_ranking import LevelStandings, by_subject, level_ranking_panels, selected
from densfc_cli.report.ranking import ranking_panels
from densfc_cli.report.standings import Standings


@dataclass(frozen=True)
class Request:
    baseline: str | None
    date_from: datetime.date | None
    date_to: datetime.date | None
    outcomes: str | None
    risk_free: float
    seed: int
    output: str | None
    file_format: str
    report: str | None
    quantiles: str | None
    plot: str | None


def run(inputs: Sequence[str], request: Request) -> Outcome:
    if not -50 <= request.risk_free <= 1000:
        raise OptionError(f"--risk-free {request.risk_free:g} is no rate of interest. Give percent a year, like 3.5.")
    period = InputOptions(date_from=request.date_from, date_to=request.date_to)
    paths, prices = find_inputs(inputs), find_inputs([request.outcomes] if request.outcomes else [])
    names = names_in_folder(request.output, request.file_format, TABLES)
    check_outputs([*names.values(), request.quantiles], request.plot, [*paths, *prices], request.report)
    recorded = ("baseline", "date_from", "date_to", "risk_free", "seed")
    outcome = Outcome(settings(**{name: getattr(request, name) for name in recorded}))
    files = read_all(paths)
    if (prices or request.quantiles) and any("density" in table.columns for table in files):
        raise InputError(
            "--outcomes and --quantiles are for forecasts of one number, and some here are of densities.\n"
            "Drop the option; for later outcomes, run `densfc forecast` again."
        )
    files = _within(add_outcomes(files, prices, outcome) if prices else files, period, paths[0])
    if request.quantiles:
        outcome.add_table(request.quantiles, stack([long_form(t, t.about.get("levels", LEVELS)) for t in files]))
        if not (request.output or request.report or request.plot):
            return outcome
    numbers, densities = ([table for table in files if ("density" in table.columns) == kind] for kind in (False, True))
    forecasts = [stack([completed(table, request.seed) for table in numbers])] if numbers else []
    forecasts += [scored_densities(densities)] if densities else []
    models = list(dict.fromkeys(model for table in forecasts for model in table["model"]))
    if request.baseline is not None and request.baseline not in models:
        hint = suggest(request.baseline, models)
        raise InputError(f"--baseline {request.baseline}: {paths[0]} has no such model. {hint}")
    rivals = {
        target: list(dict.fromkeys(table["model"][table["target"] == target]))
        for table in forecasts
        for target in set(table["target"])
    }
    entered = [
        (contest, _baseline(contest, request.baseline, rivals[contest.key["target"]]))
        for contest in _scorable(forecasts, paths, outcome)
    ]
    results = thread_map(lambda pair: evaluate(*pair, request.seed, request.risk_free), entered)
    for kind, name in names.items():
        outcome.add_table(name, stack([tables[kind] for tables in results]))
    standings = [
        _kind(contest)(tables, own, contest.left_out) for tables, (contest, own) in zip(results, entered, strict=True)
    ]
    by_kld = [own for own in standings if isinstance(own, DensityStandings)]
    by_step = [own for own in standings if isinstance(own, LevelStandings)]
    by_crps = [own for own in standings if type(own) is Standings]
    entries = {own: contest.entries for own, (contest, _) in zip(standings, entered, strict=True)}
    if not request.output:
        outcome.panels = ranking_panels(by_crps) if by_crps else []
        outcome.panels += level_ranking_panels(by_step) + density_ranking_panels(by_kld)
    if request.plot and by_step and not (by_crps or by_kld):
        from densfc_cli.report.level_plots import accuracy_figure

        outcome.add_plot(request.plot, lambda: accuracy_figure(by_step))
    elif request.plot and not (by_crps or by_step):
        from densfc_cli.report.density_plots import evaluation_figure

        outcome.add_plot(request.plot, lambda: evaluation_figure(by_kld, [contest.entries for contest, _ in entered]))
    elif request.plot:
        from densfc_cli.report.forecast_plots import loss_figure

        outcome.add_plot(request.plot, lambda: loss_figure([*by_crps, *(own[0] for own in by_subject(by_step))]))
        if by_kld:
            log.warning("%s leaves out the forecasts of densities: evaluate them alone for their plot", request.plot)
    if request.report:
        from densfc_cli.report.page import page

        shown = [*by_crps, *(own for horizons in by_subject(by_step) for own in selected(horizons)), *by_kld]
        html = page(shown, [entries[own] for own in shown], outcome.options)
        outcome.add(request.report, lambda sink: sink.write(html.encode(errors="replace")), "report")
    return outcome


def _kind(contest: Contest) -> type[Standings]:
    return DensityStandings if contest.is_of_densities else LevelStandings if contest.is_of_levels else Standings


def _within(files: list[Table], period: InputOptions, path: Path) -> list[Table]:
    chosen = [table.take(rows) for table in files if (rows := in_range(table["date"], period)).any()]
    if not chosen:
        raise nothing_in_range(str(path), np.concatenate([table["date"] for table in files]))
    return chosen


def _scorable(forecasts: list[Table], paths: list[Path], outcome: Outcome) -> list[Contest]:
    found = [contest for table in forecasts for contest in contests(table)]
    scorable = [contest for contest in found if len(contest.dates)]
    if not scorable:
        raise InputError(
            f"{paths[0]}: there is no day with an outcome that every model forecast.\n"
            "Pass later prices with --outcomes, or forecast without --latest and over one period for every model."
        )
    for contest in found:
        _remark(contest)
        outcome.complete &= bool(len(contest.dates)) and not contest.absent
    return scorable


def _remark(contest: Contest) -> None:
    symbol, days = contest.key["symbol"], len(contest.dates)
    if not days:
        log.warning("%s: left out, as no day has an outcome that every model forecast", symbol)
        return
    if contest.absent:
        log.warning("%s: left out %s, with no forecast that has an outcome", symbol, listing(contest.absent))
    if contest.left_out:
        say = log.warning if contest.left_out > days else log.info
        say("%s: left out %s that not every model forecast", symbol, counted(contest.left_out, "day"))
    if contest.key["target"] != "return":
        return
    if foreign := [model for model in contest.entries if contest.is_approximate(model, False)]:
        observed = contest.entries[foreign[0]]["observed"]
        if days > 5 and (observed.min() > 0 or observed.std() < 0.06):
            log.warning(
                "%s: the outcomes do not look like returns in percent, which the economics table takes them for", symbol
            )


def _baseline(contest: Contest, asked: str | None, models: list[str]) -> str:
    own = next(model for model in (asked, *models) if model in contest.entries)
    if own != (asked or models[0]) and (asked or not contest.is_of_densities):
        log.warning("%s: has no forecasts of %s, so its baseline is %s", contest.key["symbol"], asked or models[0], own)
    return own
