"""The ranked table of `evaluate`, for each kind of target."""

import math
from collections.abc import Callable
from typing import NamedTuple

from densfc_cli.core.target_kinds import TargetKind
from densfc_cli.evaluation.risk import HEADLINE_CONFIDENCE
from densfc_cli.report.cells import amount, fixed, narrow, number, p_text, share_text
from densfc_cli.report.exhibits.commentary import var_fault
from densfc_cli.report.exhibits.exhibit import Cell, Exhibit, p_value_cell
from densfc_cli.report.standings import Standings

# Scores by their headings.
DISTANCES = {"KLD": "kld", "JSD": "jsd", "JSD geo": "jsd_geometric", "L1": "l1", "L2": "l2", "Linf": "linf"}
_ACCURACY = {"MASE": "mase", "RMSSE": "rmsse", "SMAE": "smae", "length": "interval_length"}


def ranking(*horizons: Standings) -> Exhibit:
    """The models from best to worst, at one horizon or at several of a positive series."""
    layout = _LAYOUTS[horizons[0].kind]
    rows = [
        {"model": Cell(model)} | layout.row(standings, model) for standings in horizons for model in standings.ranked
    ]
    how_to_read = layout.how_to_read.format(step=horizons[0].step)
    return Exhibit("Ranking", how_to_read, list(rows[0]), [list(cells.values()) for cells in rows])


def return_row(standings: Standings, model: str) -> dict[str, Cell]:
    """A model's cells in the ranking of returns, by their headings."""
    crps = standings.score(model, "crps")
    log_score = standings.score(model, "log_score")
    change = standings.change_from_baseline(model)
    is_baseline = model == standings.baseline
    membership = standings.set_membership(model)
    breached = share_text(standings.breach_share(model, HEADLINE_CONFIDENCE))
    return {
        "CRPS": _unless_null(crps, standings.mark(model) + number(crps)),
        "vs base": Cell("base") if is_baseline else _unless_null(change, narrow(change, 2, "+") + "%"),
        "p": Cell("") if is_baseline else _against_baseline(standings, model),
        "set p": Cell(p_text(membership["p_value"]), "good" if membership["included"] else "", membership["note"]),
        "log score": _unless_null(log_score, standings.mark(model, "log_score") + narrow(log_score, 3)),
        "PIT p": p_value_cell(standings.test(model, "berkowitz")),
        "VaR 99": Cell(f"!{breached}", "bad") if var_fault(standings, model) else Cell(breached),
    }


def _positive_row(standings: Standings, model: str) -> dict[str, Cell]:
    crps = standings.score(model, "crps")
    return {
        "step": Cell(str(standings.horizon)),
        "CRPS": _unless_null(crps, standings.mark(model) + amount(crps)),
        "p": _against_baseline(standings, model),
        **{heading: Cell(fixed(standings.score(model, score), 3)) for heading, score in _ACCURACY.items()},
        "in 90%": Cell(share_text(standings.test(model, "coverage", 0.9).statistic, 0)),
    }


def _density_row(standings: Standings, model: str) -> dict[str, Cell]:
    cells = {}
    for heading, score in DISTANCES.items():
        text = number(standings.score(model, score))
        # The space keeps the digits in line with those that have a star.
        cells[heading] = Cell(f"{text}*", "good") if standings.survives_set(model, score) else Cell(f"{text} ")
        if score == standings.scoring.leading:
            cells["p"] = _against_baseline(standings, model)
    return cells


def _against_baseline(standings: Standings, model: str) -> Cell:
    if model == standings.baseline:
        return Cell("base")
    test = standings.against_baseline(model)
    return Cell(p_text(test.p_value), reason=test.note)


def _unless_null(value: float, text: str) -> Cell:
    return Cell("-" if math.isnan(value) else text)


class _Layout(NamedTuple):
    row: Callable[[Standings, str], dict[str, Cell]]
    how_to_read: str


_RETURN_LAYOUT = _Layout(
    return_row,
    "p: against the baseline. set p: in the confidence set if above 0.1. "
    "PIT p: Berkowitz's test of calibration. VaR 99: {step}s in breach, 1% if right.",
)
_POSITIVE_LAYOUT = _Layout(
    _positive_row,
    "Lower is better. p: CRPS against the baseline. MASE, RMSSE: errors over those of no change in training. "
    "SMAE, length: the absolute error and the 90% interval, over the training mean.",
)
_DENSITY_LAYOUT = _Layout(
    _density_row, "Lower is better. p: KLD against the baseline. *: in the 90% confidence set by that score."
)
_LAYOUTS = {
    TargetKind.RETURN: _RETURN_LAYOUT,
    TargetKind.POSITIVE: _POSITIVE_LAYOUT,
    TargetKind.DENSITY: _DENSITY_LAYOUT,
    TargetKind.OTHER: _RETURN_LAYOUT,
    TargetKind.SCALED_RETURN: _POSITIVE_LAYOUT,
}
