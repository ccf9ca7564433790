"""The tables that `evaluate` writes."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from densfc_cli.core.arrays import Array, FloatArray
from densfc_cli.core.errors import counted
from densfc_cli.core.tables import Table, stack
from densfc_cli.evaluation.accuracy import ACCURACY_LOSSES, overall
from densfc_cli.evaluation.alignment import AlignedForecasts
from densfc_cli.evaluation.calibration import calibration, days_won
from densfc_cli.evaluation.comparison import gneiting_ranjan
from densfc_cli.evaluation.confidence_set import METHODS, SET_LEVEL, Bootstrap, set_p_values
from densfc_cli.evaluation.density_scores import DENSITY_SCORES, GRID_SUMS
from densfc_cli.evaluation.economics import economics
from densfc_cli.evaluation.interpolation import EXACT
from densfc_cli.evaluation.pit_tests import HONG_LI
from densfc_cli.evaluation.risk import risk
from densfc_cli.evaluation.scores import SCORES, TAIL_SCORES
from densfc_cli.evaluation.test_result import MISSING, Findings, TestResult, too_short

TABLES = ("scores", "comparisons", "calibration", "risk", "economics", "mcs", "losses")

# The row that says why a model has no others in a table.
_FIRST_TESTS = {"calibration": "berkowitz", "risk": "breaches", "economics": "certainty_equivalent"}
_OF_THE_DENSITY = {"berkowitz", *HONG_LI, "coverage", "pit_histogram", "days_won_log_score"}
_NO_DISTRIBUTION = "the quantiles do not take in both quartiles"
_VERDICT = {"statistic": float, "p_value": float, "note": object, "approximate": bool}


def evaluate(
    contest: AlignedForecasts, baseline: str, seed: int = 0, risk_free: float = 0.0, in_full: bool = True
) -> dict[str, Table]:
    """Each of TABLES. Unless `in_full`, they lack the costly rows that no ranking shows; the rest are the same."""
    horizon, is_return = contest.key["horizon"], contest.key["target"] == "return"
    tables = {
        "scores": _scores(contest),
        "comparisons": _comparisons(contest, baseline),
        "mcs": _confidence_sets(contest, seed, in_full),
        "losses": _losses(contest),
    }
    reason = TestResult(note="the target is a density" if contest.is_of_densities else "the target is not a return")
    found: dict[str, dict[str, Findings]] = {
        kind: {model: {(test, None): reason} for model in contest.entries} for kind, test in _FIRST_TESTS.items()
    }
    if not contest.is_of_densities:
        own = _each(contest, "calibration", lambda table: calibration(table, horizon, seed, in_full))
        found["calibration"] = {model: own[model] | wins for model, wins in _wins(contest).items()}
    if is_return:
        found["risk"] = {model: risk(table, horizon, seed, in_full) for model, table in contest.entries.items()}
        found["economics"] = _each(contest, "economics", lambda t: economics(t, horizon, risk_free)) if in_full else {}
    return tables | {kind: _tests(kind, contest, findings) for kind, findings in found.items()}


def _table(kind: str, contest: AlignedForecasts, types: dict[str, type], rows: Sequence[tuple[Any, ...]]) -> Table:
    columns: dict[str, Array] = {
        name: np.array([row[i] for row in rows], dtype) for i, (name, dtype) in enumerate(types.items())
    }
    return Table.of(kind, contest.key | columns)


def _each(contest: AlignedForecasts, kind: str, examine: Callable[[Table], Findings]) -> dict[str, Findings]:
    """Findings that need a whole distribution."""
    none: Findings = {(_FIRST_TESTS[kind], None): TestResult(note=_NO_DISTRIBUTION)}
    return {m: none if np.isnan(table["crps"]).any() else examine(table) for m, table in contest.entries.items()}


def _tests(kind: str, contest: AlignedForecasts, findings: dict[str, Findings]) -> Table:
    rows = []
    for model, found in findings.items():
        own = [contest.is_approximate(model, uses_density) for uses_density in (False, True)]
        for (test, level), verdict in found.items():
            uses_density = test in _OF_THE_DENSITY
            rivals = contest.entries if test.startswith("days_won") else ()
            approximate = own[uses_density] or any(contest.is_approximate(rival, uses_density) for rival in rivals)
            rows.append((model, test, math.nan if level is None else level, len(contest.dates), *verdict, approximate))
    return _table(kind, contest, {"model": object, "test": object, "level": float, "n": int} | _VERDICT, rows)


def _complete_losses(contest: AlignedForecasts, score: str) -> dict[str, FloatArray]:
    """The losses of the models that have this score on every day."""
    losses = {model: contest.loss(model, score) for model in contest.entries}
    return {model: loss for model, loss in losses.items() if not np.isnan(loss).any()}


def _wins(contest: AlignedForecasts) -> dict[str, Findings]:
    wins: dict[str, Findings] = {model: {} for model in contest.entries}
    for score in ("log_score", "crps"):
        losses = _complete_losses(contest, score)
        won = dict(zip(losses, days_won(np.column_stack(list(losses.values()))), strict=True)) if losses else {}
        for model, found in wins.items():
            found[f"days_won_{score}", None] = TestResult(won[model]) if model in won else TestResult(note=MISSING)
    return wins


def _stated(contest: AlignedForecasts) -> tuple[str, ...]:
    """The scores that have columns. Every target of one number has the same ones, which may be null."""
    return DENSITY_SCORES if contest.is_of_densities else SCORES


def _scores(contest: AlignedForecasts) -> Table:
    rows = []
    for model, table in contest.entries.items():
        means = {score: table[score].mean() for score in _stated(contest)}
        means |= overall(table) if contest.is_of_levels else {}
        rest = (table["status"] != "ok").sum(), contest.is_approximate(model, True), _scores_note(contest, model)
        rows.append((model, len(table), *means.values(), *rest))
    types = {"model": object, "n": int} | dict.fromkeys(means, float)
    return _table("scores", contest, types | {"fallbacks": int, "approximate": bool, "note": object}, rows)


def _scores_note(contest: AlignedForecasts, model: str) -> str:
    table, notes = contest.entries[model], []
    if contest.is_of_densities:
        return "no sums over the grid, as the models' grids differ" * bool(np.isnan(table[GRID_SUMS[0]]).any())
    if contest.is_approximate(model, False):
        notes.append("every score is interpolated from quantiles")
    elif late := int((table["basis"] != EXACT).sum()):
        notes.append(f"the log score is interpolated from quantiles for {counted(late, 'forecast')}")
    if np.isnan(table["crps"]).any():
        notes.append(_NO_DISTRIBUTION)
    elif np.isnan(table["log_score"]).any():
        notes.append("no log score, as the quantiles do not rise at some outcomes")
    if contest.key["target"] != "return":
        notes.append("no tail losses, as the target is not a return")
    elif any(np.isnan(table[score]).any() for score in TAIL_SCORES):
        notes.append("some tail losses are missing, for want of a VaR or of a positive ES")
    return "; ".join(notes)


def _comparisons(contest: AlignedForecasts, baseline: str) -> Table:
    rows = [
        (
            *(model, baseline, score, len(contest.dates)),
            *gneiting_ranjan(contest.loss(model, score), contest.loss(baseline, score), contest.key["horizon"]),
            any(contest.is_approximate(side, score == "log_score") for side in (model, baseline)),
        )
        for model in contest.entries
        if model != baseline
        for score in contest.scores
    ]
    types = {"model": object, "baseline": object, "score": object, "n": int}
    return _table("comparisons", contest, types | _VERDICT, rows)


def _confidence_sets(contest: AlignedForecasts, seed: int, in_full: bool) -> Table:
    days, horizon = len(contest.dates), contest.key["horizon"]
    scores = contest.scores if in_full or contest.is_of_densities else contest.scores[:1]
    losses = {score: _complete_losses(contest, score) for score in scores}
    columns = [loss for of_score in losses.values() for loss in of_score.values()]
    shortage, rows, start = too_short(days, horizon), [], 0
    matrix = np.reshape(columns, (len(columns), days)).T
    is_tested = not shortage and len(contest.entries) > 1
    bootstrap = Bootstrap.of(matrix, horizon, seed) if is_tested else None
    for score, entrants in losses.items():
        own, start = slice(start, start + len(entrants)), start + len(entrants)
        approximate = any(contest.is_approximate(model, score == "log_score") for model in entrants)
        note = shortage.note if shortage else "" if len(entrants) > 1 else "the only model"
        for method in METHODS:
            found = np.full(len(entrants), math.nan if shortage else 1.0)
            if bootstrap and not note:
                found = set_p_values(matrix[:, own], bootstrap[own], method)
            p_values = dict(zip(entrants, found, strict=True))
            for model in contest.entries:
                p = p_values.get(model, math.nan)
                included = model in entrants and not p <= SET_LEVEL
                rows.append((score, method, model, p, included, note if model in entrants else MISSING, approximate))
    types = {"score": object, "method": object, "model": object, "p_value": float, "included": bool}
    return _table("mcs", contest, types | {"note": object, "approximate": bool}, rows)


def _losses(contest: AlignedForecasts) -> Table:
    names = ["model", "origin", "date", "status", "observed", *["pit"] * (not contest.is_of_densities)]
    names += [*_stated(contest), *ACCURACY_LOSSES * contest.is_of_levels]
    own = ({name: t[name] for name in names} | {"approximate": t["basis"] != EXACT} for t in contest.entries.values())
    return stack([Table.of("losses", contest.key | columns) for columns in own])
