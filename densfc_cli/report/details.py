"""The tables that a report adds to the ranking."""

import math

from densfc_cli.evaluation.economics import AVERSIONS
from densfc_cli.evaluation.pit_tests import POWERS
from densfc_cli.evaluation.risk import WATCHED
from densfc_cli.evaluation.test_result import TestResult
from densfc_cli.report.cells import LEVEL, fixed, number
from densfc_cli.report.exhibits import Cell, Exhibit, Style, narrow, p_text, share_text
from densfc_cli.report.ranking import DISTANCES, figures_of, is_kept
from densfc_cli.report.standings import Standings
from densfc_cli.report.terminal.positive import amount

RISK_LEVELS = (0.99, 0.975, 0.95)

_SCORES = {"CRPS": "crps"} | {part: f"crps_{part}" for part in ("centre", "left", "right", "tails")}
_SCORES |= {"log score": "log_score"}
_RISK_TESTS = {
    "Kupiec": "kupiec",
    "indep.": "christoffersen_independence",
    "cond. cov.": "christoffersen",
    "DQ": "dynamic_quantile",
    "McNeil-Frey": "mcneil_frey",
    "Z1": "acerbi_szekely_z1",
    "Z2": "acerbi_szekely_z2",
}
_ZONES: dict[str, Style] = {"green": "good", "yellow": "warn", "red": "bad"}


def overview(standings: list[Standings]) -> Exhibit:
    """A row for each contest of returns."""
    rows = []
    for own in standings:
        best, kept = own.ranked[0], sum(bool(own.in_the_set(model)["included"]) for model in own.ranked)
        figures = figures_of(own, best)
        named = Cell(own.name), Cell(f"{own.count:,}"), Cell(best)
        record = Cell(f"{kept} of {len(own.ranked)}"), figures["VaR 99"], _light(own.test(best, "basel", WATCHED))
        rows.append([*named, figures["CRPS"], figures["vs base"], figures["p"], *record])
    header = ["symbol", "forecasts", "best model", "CRPS", "vs base", "p", "in the set", "VaR 99", "Basel"]
    return Exhibit("Overview", "Figures of the model with the lowest CRPS.", header, rows, (0, 2))


def scores(standings: Standings) -> Exhibit:
    """Of forecasts of one number: the ranking of densities has all theirs."""
    columns = {name: _column(standings, score) for name, score in _compared(standings).items()}
    how = (
        "Mean scores, the best in bold. Lower is better, but for the log score. Centre, left, right and tails weight "
        "the CRPS by quantile. *: in the 90% model confidence set by that score."
    )
    if standings.is_of_levels:
        columns["EoPoFI"] = [Cell(fixed(standings.score(model, "eopofi"), 1)) for model in standings.ranked]
    elif standings.target == "return":
        how += " FZ0 scores VaR and ES together."
    rows = [[Cell(model), *cells] for model, *cells in zip(standings.ranked, *columns.values(), strict=True)]
    return Exhibit("Scores", how, ["model", *columns], rows)


def comparisons(standings: Standings) -> Exhibit:
    compared, rows = _compared(standings), []
    for model in (model for model in standings.ranked if model != standings.baseline):
        tests = [standings.against_baseline(model, score) for score in compared.values()]
        cells = [_figure(test, 2) for test in tests]
        for index, test in enumerate(tests):
            if test.p_value < LEVEL:
                style: Style = "good" if test.statistic < 0 else "bad"
                cells[index] = Cell(cells[index].text + "*" * (1 + (test.p_value < 0.01)), style)
        rows.append([_label(standings, model, "log_score"), *cells])
    how = (
        f"Diebold-Mariano (Gneiting-Ranjan) statistics against {standings.baseline}, with Newey-West errors. "
        "Negative favours the model. *, **: a two-sided p-value below 0.05, 0.01."
    )
    return Exhibit("Comparisons", how, ["model", *compared], rows)


def risk(standings: Standings, confidence: float) -> Exhibit:
    rows = []
    for model in standings.ranked:
        count, light, loss, joint = (
            standings.test(model, name, confidence) for name in ("breaches", "basel", "quantile_loss", "fz0")
        )
        tests = (_p(standings.test(model, name, confidence)) for name in _RISK_TESTS.values())
        losses = Cell(number(loss.statistic), reason=loss.note), _figure(joint, 3)
        breaches = Cell(fixed(count.statistic, 0), reason=count.note)
        rows.append([_label(standings, model), breaches, _light(light), *tests, *losses])
    how = (
        f"{(1 - confidence) * standings.count:.1f} breaches are due. Basel counts those of the last 250 "
        f"{standings.step}s. Then p-values: Kupiec tests their number; independence, conditional coverage and DQ also "
        "whether they could be foreseen; McNeil-Frey and Acerbi-Szekely's Z1 and Z2 whether the ES is too small. "
        "Lower losses are better."
    )
    header = ["model", "breaches", "Basel", *_RISK_TESTS, "quantile loss", "FZ0"]
    return Exhibit(f"VaR and ES at {100 * confidence:g}%", how, header, rows)


def calibration(standings: Standings) -> Exhibit:
    tests = {"Berkowitz": "berkowitz", "W": "hong_li_w"} | {f"M({i},{j})": f"hong_li_m{i}{j}" for i, j in POWERS}
    rows = []
    for model in standings.ranked:
        cells = [_p(standings.test(model, name)) for name in tests.values()]
        for level in (0.5, 0.9):
            cells.append(_share(standings.test(model, "coverage", level)))
            cells.append(Cell(amount(standings.test(model, "width", level).statistic)))
        rows.append([_label(standings, model, "log_score"), *cells])
    how = (
        "p-values. Berkowitz and Hong-Li's W test the whole forecast; M(1,1) the dynamics of the mean, and M(2,2) "
        "those of the variance. Then the share of outcomes inside each central interval, and its mean width."
    )
    return Exhibit("Calibration", how, ["model", *tests, "in 50%", "width", "in 90%", "width"], rows)


def economics(standings: Standings) -> Exhibit:
    rows = [
        [
            _label(standings, model),
            _share(standings.test(model, "direction_mean")),
            _p(standings.test(model, "pesaran_timmermann_mean"), "good"),
            _figure(standings.test(model, "long_short_return_mean"), 3),
            _p(standings.test(model, "anatolyev_gerko_mean"), "good"),
            _figure(standings.test(model, "long_only_return_mean"), 3),
            *(_figure(standings.test(model, "certainty_equivalent", aversion), 2) for aversion in AVERSIONS),
        ]
        for model in standings.ranked
    ]
    how = (
        "From the sign of the mean: the share of right calls with Pesaran-Timmermann's p-value, and each strategy's "
        "mean return in percent, before costs, with Anatolyev-Gerko's. CE: the certainty equivalent in percent a year, "
        "at risk aversion γ."
    )
    sure = [f"CE, γ = {aversion:g}" for aversion in AVERSIONS]
    return Exhibit("Economics", how, ["model", "right sign", "PT p", "long-short", "AG p", "long only", *sure], rows)


def _compared(standings: Standings) -> dict[str, str]:
    if standings.is_of_densities:
        return DISTANCES
    if standings.is_of_levels:
        return _SCORES | {name.upper(): name for name in ("mase", "rmsse")}
    return _SCORES | ({"FZ0 97.5": "fz0_975", "FZ0 99": "fz0_99"} if standings.target == "return" else {})


def _column(standings: Standings, score: str) -> list[Cell]:
    """With the decimals that give the best model's score four digits."""
    best = standings.score(standings.by(score)[0], score)
    decimals = max(3 - math.floor(math.log10(abs(best))), 0) if 1e-3 <= abs(best) < 1e7 else None
    cells = []
    for model in standings.ranked:
        value = standings.score(model, score)
        text = amount(value) if decimals is None or abs(value) > 1e3 * abs(best) else fixed(value, decimals)
        text = standings.mark(model, score) * (text != "-") + text + "*" * is_kept(standings, model, score)
        cells.append(Cell(text, "best" if value == best and len(standings.ranked) > 1 else ""))
    return cells


def _label(standings: Standings, model: str, score: str = "crps") -> Cell:
    return Cell(standings.mark(model, score) + model)


def _p(verdict: TestResult, style: Style = "bad") -> Cell:
    return Cell(p_text(verdict.p_value), style if verdict.p_value < LEVEL else "", verdict.note)


def _figure(verdict: TestResult, decimals: int) -> Cell:
    return Cell(narrow(verdict.statistic, decimals), reason=verdict.note)


def _share(verdict: TestResult) -> Cell:
    return _p(verdict)._replace(text=share_text(verdict.statistic))


def _light(verdict: TestResult) -> Cell:
    if math.isnan(verdict.statistic):
        return Cell("-", reason=verdict.note)
    return Cell(f"{verdict.note}, {verdict.statistic:.0f}", _ZONES[verdict.note])
