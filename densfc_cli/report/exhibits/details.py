"""The tables that a report adds to the ranking."""

import math

from densfc_cli.core.target_kinds import TargetKind
from densfc_cli.evaluation.calibration import COVERAGES
from densfc_cli.evaluation.economics import AVERSIONS
from densfc_cli.evaluation.pit_tests import POWERS
from densfc_cli.evaluation.risk import HEADLINE_CONFIDENCE
from densfc_cli.evaluation.significance import TestResult
from densfc_cli.report.cells import LEVEL, amount, fixed, narrow, number, share_text
from densfc_cli.report.exhibits.exhibit import Cell, Exhibit, Style, p_value_cell
from densfc_cli.report.exhibits.ranking import DISTANCES, return_row
from densfc_cli.report.standings import Standings

# Scores and tests, by their headings.
_QUANTILE_SCORES = {
    "CRPS": "crps",
    "centre": "crps_centre",
    "left": "crps_left",
    "right": "crps_right",
    "tails": "crps_tails",
    "log score": "log_score",
}
_WITH_ACCURACY = _QUANTILE_SCORES | {"MASE": "mase", "RMSSE": "rmsse"}
SHOWN_SCORES = {
    TargetKind.RETURN: _QUANTILE_SCORES | {"FZ0 97.5": "fz0_975", "FZ0 99": "fz0_99"},
    TargetKind.POSITIVE: _WITH_ACCURACY,
    TargetKind.DENSITY: DISTANCES,
    TargetKind.OTHER: _QUANTILE_SCORES,
    TargetKind.SCALED_RETURN: _WITH_ACCURACY,
}
_RISK_TESTS = {
    "Kupiec": "kupiec",
    "indep.": "christoffersen_independence",
    "cond. cov.": "christoffersen",
    "DQ": "dynamic_quantile",
    "McNeil-Frey": "mcneil_frey",
    "Z1": "acerbi_szekely_z1",
    "Z2": "acerbi_szekely_z2",
}
_PIT_TESTS = {"Berkowitz": "berkowitz", "W": "hong_li_w"} | {f"M({i},{j})": f"hong_li_m{i}{j}" for i, j in POWERS}

_ZONE_STYLES: dict[str, Style] = {"green": "good", "yellow": "warn", "red": "bad"}


def overview(of_returns: list[Standings]) -> Exhibit:
    """A row for each symbol and horizon."""
    rows = []
    for standings in of_returns:
        best = standings.ranked[0]
        figures = return_row(standings, best)
        rows.append(
            {
                "symbol": Cell(standings.name),
                "forecasts": Cell(f"{standings.count:,}"),
                "best model": Cell(best),
                **{heading: figures[heading] for heading in ("CRPS", "vs base", "p")},
                "in the set": Cell(f"{standings.set_size()} of {len(standings.ranked)}"),
                "VaR 99": figures["VaR 99"],
                "Basel": basel_cell(standings.test(best, "basel", HEADLINE_CONFIDENCE)),
            }
        )
    how_to_read = "Figures of the model with the lowest CRPS."
    return Exhibit("Overview", how_to_read, list(rows[0]), [list(row.values()) for row in rows], text_columns=(0, 2))


def scores(standings: Standings) -> Exhibit:
    """The mean scores of forecasts of one number. The ranking of densities shows all of theirs."""
    columns = {heading: _score_column(standings, score) for heading, score in SHOWN_SCORES[standings.kind].items()}
    if standings.scoring.has_accuracy:
        columns["EoPoFI"] = [Cell(fixed(standings.score(model, "eopofi"), 1)) for model in standings.ranked]
    how_to_read = (
        "Mean scores, the best in bold. Lower is better, but for the log score. Centre, left, right and tails weight "
        "the CRPS by quantile. *: in the 90% model confidence set by that score."
    )
    if "FZ0 99" in columns:
        how_to_read += " FZ0 scores VaR and ES together."
    rows = [[Cell(model), *cells] for model, *cells in zip(standings.ranked, *columns.values(), strict=True)]
    return Exhibit("Scores", how_to_read, ["model", *columns], rows)


def comparisons(standings: Standings) -> Exhibit:
    shown = SHOWN_SCORES[standings.kind]
    rows = []
    for model in standings.ranked:
        if model != standings.baseline:
            cells = [_comparison_cell(standings.against_baseline(model, score)) for score in shown.values()]
            rows.append([_model_cell(standings, model, "log_score"), *cells])
    how_to_read = (
        f"Diebold-Mariano (Gneiting-Ranjan) statistics against {standings.baseline}, with Newey-West errors. "
        "Negative favours the model. *, **: a two-sided p-value below 0.05, 0.01."
    )
    return Exhibit("Comparisons", how_to_read, ["model", *shown], rows)


def risk(standings: Standings, confidence: float) -> Exhibit:
    has_gaps = standings.has_gaps
    rows = []
    for model in standings.ranked:
        breaches = standings.test(model, "breaches", confidence)
        quantile_loss = standings.test(model, "quantile_loss", confidence)
        rows.append(
            [
                _model_cell(standings, model),
                Cell(fixed(breaches.statistic, 0), reason=breaches.note),
                *([_statistic_cell(standings.test(model, "days_without_var", confidence), 0)] if has_gaps else []),
                basel_cell(standings.test(model, "basel", confidence)),
                *(p_value_cell(standings.test(model, test, confidence)) for test in _RISK_TESTS.values()),
                Cell(number(quantile_loss.statistic), reason=quantile_loss.note),
                _statistic_cell(standings.test(model, "fz0", confidence), 3),
            ]
        )
    how_to_read = (
        f"{(1 - confidence) * standings.count:.1f} breaches are due. Basel counts those of the last 250 "
        f"{standings.step}s. Then p-values: Kupiec tests their number; independence, conditional coverage and DQ also "
        "whether they could be foreseen; McNeil-Frey and Acerbi-Szekely's Z1 and Z2 whether the ES is too small. "
        "Lower losses are better."
    )
    if has_gaps:
        how_to_read += (
            f" Basel takes in the {standings.step}s that are not scored, and counts each without a VaR as a breach."
        )
    header = ["model", "breaches", *(["no VaR"] if has_gaps else []), "Basel", *_RISK_TESTS, "quantile loss", "FZ0"]
    return Exhibit(f"VaR and ES at {100 * confidence:g}%", how_to_read, header, rows)


def calibration(standings: Standings) -> Exhibit:
    rows = []
    for model in standings.ranked:
        cells = [p_value_cell(standings.test(model, test)) for test in _PIT_TESTS.values()]
        for coverage in COVERAGES:
            cells.append(_share_cell(standings.test(model, "coverage", coverage)))
            cells.append(Cell(amount(standings.test(model, "width", coverage).statistic)))
        rows.append([_model_cell(standings, model, "log_score"), *cells])
    how_to_read = (
        "p-values. Berkowitz and Hong-Li's W test the whole forecast; M(1,1) the dynamics of the mean, and M(2,2) "
        "those of the variance. Then the share of outcomes inside each central interval, and its mean width."
    )
    return Exhibit("Calibration", how_to_read, ["model", *_PIT_TESTS, "in 50%", "width", "in 90%", "width"], rows)


def economics(standings: Standings) -> Exhibit:
    rows = [
        [
            _model_cell(standings, model),
            _share_cell(standings.test(model, "direction_mean")),
            p_value_cell(standings.test(model, "pesaran_timmermann_mean"), if_rejected="good"),
            _statistic_cell(standings.test(model, "long_short_return_mean"), 3),
            p_value_cell(standings.test(model, "anatolyev_gerko_mean"), if_rejected="good"),
            _statistic_cell(standings.test(model, "long_only_return_mean"), 3),
            *(_statistic_cell(standings.test(model, "certainty_equivalent", aversion), 2) for aversion in AVERSIONS),
        ]
        for model in standings.ranked
    ]
    how_to_read = (
        "From the sign of the mean: the share of right calls with Pesaran-Timmermann's p-value, and each strategy's "
        "mean return in percent, before costs, with Anatolyev-Gerko's. CE: the certainty equivalent in percent a year, "
        "at risk aversion γ."
    )
    header = ["model", "right sign", "PT p", "long-short", "AG p", "long only"]
    header += [f"CE, γ = {aversion:g}" for aversion in AVERSIONS]
    return Exhibit("Economics", how_to_read, header, rows)


def _score_column(standings: Standings, score: str) -> list[Cell]:
    best = standings.score(standings.ranked_by(score)[0], score)
    cells = []
    for model in standings.ranked:
        value = standings.score(model, score)
        text = _in_line_with(best, value)
        if not math.isnan(value):
            text = standings.mark(model, score) + text
        if standings.survives_set(model, score):
            text += "*"
        is_best = value == best and len(standings.ranked) > 1
        cells.append(Cell(text, "best" if is_best else ""))
    return cells


def _in_line_with(best: float, value: float) -> str:
    """A score with the decimals that give the best one four digits, unless either is of an extreme size."""
    if not 1e-3 <= abs(best) < 1e7 or abs(value) > 1e3 * abs(best):
        return amount(value)
    return fixed(value, max(3 - math.floor(math.log10(abs(best))), 0))


def _model_cell(standings: Standings, model: str, score: str = "crps") -> Cell:
    return Cell(standings.mark(model, score) + model)


def _statistic_cell(result: TestResult, decimals: int) -> Cell:
    return Cell(narrow(result.statistic, decimals), reason=result.note)


def _comparison_cell(result: TestResult) -> Cell:
    cell = _statistic_cell(result, 2)
    if result.p_value < LEVEL:
        stars = "**" if result.p_value < 0.01 else "*"
        return Cell(cell.text + stars, "good" if result.statistic < 0 else "bad")
    return cell


def _share_cell(result: TestResult) -> Cell:
    """The statistic as a percentage, in the style that its p-value calls for."""
    return p_value_cell(result)._replace(text=share_text(result.statistic))


def basel_cell(result: TestResult) -> Cell:
    if math.isnan(result.statistic):
        return Cell("-", reason=result.note)
    zone = result.note
    return Cell(f"{zone}, {result.statistic:.0f}", _ZONE_STYLES[zone])
