"""The tables that `evaluate` writes."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from densfc_cli.core.arrays import Array, FloatArray
from densfc_cli.core.errors import counted
from densfc_cli.core.tables import IN_TIME, LATE, Table, stack
from densfc_cli.core.target_kinds import PNL
from densfc_cli.evaluation.accuracy import ACCURACY_LOSSES, overall
from densfc_cli.evaluation.alignment import AlignedForecasts
from densfc_cli.evaluation.calibration import calibration, days_won
from densfc_cli.evaluation.comparison import gneiting_ranjan
from densfc_cli.evaluation.confidence_set import METHODS, SET_LEVEL, Bootstrap, set_p_values
from densfc_cli.evaluation.density_scores import GRID_SUMS
from densfc_cli.evaluation.economics import economics
from densfc_cli.evaluation.interpolation import EXACT
from densfc_cli.evaluation.pit_tests import HONG_LI
from densfc_cli.evaluation.records import days_lacking
from densfc_cli.evaluation.risk import RECORD_TESTS, record_results, risk
from densfc_cli.evaluation.scores import tail_scores
from densfc_cli.evaluation.significance import MISSING_SCORE, ResultsByTest, TestResult, too_short
from densfc_cli.io.forecasts.risk_columns import risk_levels

TABLES = ("scores", "comparisons", "calibration", "risk", "economics", "mcs", "losses")

# The row of each table of tests that says why a model has no others there.
_FIRST_TESTS = {"calibration": "berkowitz", "risk": "breaches", "economics": "certainty_equivalent"}
_TESTS_USING_DENSITY = {"berkowitz", *HONG_LI, "coverage", "pit_histogram", "days_won_log_score"}
_NO_DISTRIBUTION = "the quantiles do not take in both quartiles"

_RESULT_COLUMNS = {"statistic": float, "p_value": float, "note": object, "approximate": bool}
_TEST_COLUMNS = {"model": object, "test": object, "level": float, "n": int} | _RESULT_COLUMNS
_COMPARISON_COLUMNS = {"model": object, "baseline": object, "score": object, "n": int} | _RESULT_COLUMNS
_SET_COLUMNS = {
    "score": object,
    "method": object,
    "model": object,
    "p_value": float,
    "included": bool,
    "note": object,
    "approximate": bool,
}

_ResultsByModel = dict[str, ResultsByTest]


def evaluate(
    aligned: AlignedForecasts, baseline: str, seed: int = 0, risk_free: float = 0.0, in_full: bool = True
) -> dict[str, Table]:
    """Each of TABLES. Unless `in_full`, they lack the costly rows that no ranking shows; the rest are the same."""
    return {
        "scores": _scores_table(aligned),
        "comparisons": _comparisons_table(aligned, baseline),
        "mcs": _confidence_set_table(aligned, seed, in_full),
        "losses": _losses_table(aligned),
        "calibration": _tests_table("calibration", aligned, _calibration_results(aligned, seed, in_full)),
        "risk": _tests_table("risk", aligned, _risk_results(aligned, seed, in_full)),
        "economics": _tests_table("economics", aligned, _economics_results(aligned, risk_free, in_full)),
    }


def _scores_table(aligned: AlignedForecasts) -> Table:
    rows = []
    for model, forecasts in aligned.by_model.items():
        means = {score: forecasts[score].mean() for score in aligned.averaged}
        if aligned.scoring.has_accuracy:
            means |= overall(forecasts)
        fallbacks = (forecasts["status"] != "ok").sum()
        approximate = aligned.is_approximate(model, uses_density=True)
        rows.append((model, aligned.days, *means.values(), fallbacks, approximate, _scores_note(aligned, model)))
    types = {"model": object, "n": int} | dict.fromkeys(means, float)
    types |= {"fallbacks": int, "approximate": bool, "note": object}
    table = _table("scores", aligned, types, rows)
    return Table.of(table.kind, table.columns | _timing_counts(aligned))


def _timing_counts(aligned: AlignedForecasts) -> dict[str, Array]:
    """Each model's scored forecasts by when they were made, if any are from a published record."""
    if not any("timing" in forecasts.columns for forecasts in aligned.by_model.values()):
        return {}
    timings = np.array([forecasts["timing"] for forecasts in aligned.by_model.values()])  # [model, day]
    in_time = (timings == IN_TIME).sum(axis=1)
    late = (timings == LATE).sum(axis=1)
    return {"made_in_time": in_time, "made_late": late, "made_unknown": aligned.days - in_time - late}


def _scores_note(aligned: AlignedForecasts, model: str) -> str:
    """Why some of a model's scores are approximate or null, and how many outcomes it skipped."""
    forecasts = aligned.by_model[model]
    if aligned.scoring.is_density:
        lacks_sums = np.isnan(forecasts[GRID_SUMS[0]]).any()
        return "no sums over the grid, as the models' grids differ" if lacks_sums else ""
    notes = []
    if aligned.is_approximate(model):
        notes.append("every score is interpolated from quantiles")
    elif late := int((forecasts["basis"] != EXACT).sum()):
        notes.append(f"the log score is interpolated from quantiles for {counted(late, 'forecast')}")
    if np.isnan(forecasts["crps"]).any():
        notes.append(_NO_DISTRIBUTION)
    elif np.isnan(forecasts["log_score"]).any():
        notes.append("no log score, as the quantiles do not rise at some outcomes")
    if not aligned.scoring.is_return:
        notes.append("no tail losses, as the target is not a return")
    elif any(np.isnan(forecasts[score]).any() for score in tail_scores(risk_levels(forecasts.columns))):
        notes.append("some tail losses are missing, for want of a VaR or of a positive ES")
    if lacking := len(days_lacking(aligned.records[model])):
        notes.append(f"{counted(lacking, 'outcome')} without a {'VaR' if aligned.scoring.is_return else 'forecast'}")
    return "; ".join(notes)


def _losses_table(aligned: AlignedForecasts) -> Table:
    names = ["model", "origin", "date", "status", "observed"]
    if not aligned.scoring.is_density:
        names.append("pit")
    names += aligned.averaged
    if aligned.scoring.has_accuracy:
        names += ACCURACY_LOSSES
    tables = []
    for forecasts in aligned.by_model.values():
        columns = {name: forecasts[name] for name in names}
        columns["approximate"] = forecasts["basis"] != EXACT
        tables.append(Table.of("losses", _key_columns(aligned) | columns))
    return stack(tables)


def _comparisons_table(aligned: AlignedForecasts, baseline: str) -> Table:
    rows = []
    for model in aligned.by_model:
        if model == baseline:
            continue
        for score in aligned.scoring.compared:
            result = gneiting_ranjan(aligned.loss(model, score), aligned.loss(baseline, score), aligned.horizon)
            approximate = any(aligned.is_approximate(side, score == "log_score") for side in (model, baseline))
            rows.append((model, baseline, score, aligned.days, *result, approximate))
    return _table("comparisons", aligned, _COMPARISON_COLUMNS, rows)


def _confidence_set_table(aligned: AlignedForecasts, seed: int, in_full: bool) -> Table:
    scoring = aligned.scoring
    # The ranking of densities stars the members of every score's set.
    scores = scoring.compared if in_full or scoring.is_density else (scoring.leading,)
    losses = {score: aligned.complete_losses(score) for score in scores}
    p_values = _set_p_values(aligned, losses, seed)
    shortage = too_short(aligned.days, aligned.horizon)
    rows = []
    for score, candidates in losses.items():
        approximate = any(aligned.is_approximate(model, score == "log_score") for model in candidates)
        note = "" if len(candidates) > 1 else "the only model"
        if shortage:
            note = shortage.note
        for method in METHODS:
            for model in aligned.by_model:
                if model not in candidates:
                    rows.append((score, method, model, math.nan, False, MISSING_SCORE, approximate))
                    continue
                # Without a test, nothing speaks against a model.
                p_value = p_values.get((score, method, model), math.nan if shortage else 1.0)
                is_excluded = p_value <= SET_LEVEL
                rows.append((score, method, model, p_value, not is_excluded, note, approximate))
    return _table("mcs", aligned, _SET_COLUMNS, rows)


def _set_p_values(
    aligned: AlignedForecasts, losses: dict[str, dict[str, FloatArray]], seed: int
) -> dict[tuple[str, str, str], float]:
    """By score, method and model, for the sets that can be tested. One bootstrap serves all the scores."""
    if too_short(aligned.days, aligned.horizon) or len(aligned.by_model) == 1:
        return {}
    series = [loss for by_model in losses.values() for loss in by_model.values()]
    matrix = np.reshape(series, (len(series), aligned.days)).T
    bootstrap = Bootstrap.of(matrix, aligned.horizon, seed)
    p_values: dict[tuple[str, str, str], float] = {}
    start = 0
    for score, candidates in losses.items():
        columns = slice(start, start + len(candidates))
        start = columns.stop
        if len(candidates) > 1:
            for method in METHODS:
                of_models = set_p_values(matrix[:, columns], bootstrap[columns], method)
                p_values |= {(score, method, model): p for model, p in zip(candidates, of_models, strict=True)}
    return p_values


def _calibration_results(aligned: AlignedForecasts, seed: int, in_full: bool) -> _ResultsByModel:
    if aligned.scoring.is_density:
        return _not_applicable("calibration", aligned)
    run_tests = partial(calibration, horizon=aligned.horizon, seed=seed, in_full=in_full)
    results = _of_whole_distributions("calibration", aligned, run_tests)
    for score in ("log_score", "crps"):
        wins = _days_won(aligned, score)
        for model in aligned.by_model:
            results[model][f"days_won_{score}", None] = wins.get(model, TestResult(note=MISSING_SCORE))
    return results


def _risk_results(aligned: AlignedForecasts, seed: int, in_full: bool) -> _ResultsByModel:
    if not aligned.scoring.is_return:
        return _not_applicable("risk", aligned)
    results = {model: risk(forecasts, aligned.horizon, seed, in_full) for model, forecasts in aligned.by_model.items()}
    if aligned.has_gaps:
        for model, record in aligned.records.items():
            results[model] |= record_results(record, aligned.horizon)
    return results


def _economics_results(aligned: AlignedForecasts, risk_free: float, in_full: bool) -> _ResultsByModel:
    if not aligned.scoring.is_return:
        return _not_applicable("economics", aligned)
    if not in_full:
        return {}
    run_tests = partial(economics, horizon=aligned.horizon, risk_free=risk_free, is_simple=aligned.target == PNL)
    return _of_whole_distributions("economics", aligned, run_tests)


def _not_applicable(table_name: str, aligned: AlignedForecasts) -> _ResultsByModel:
    reason = "the target is a density" if aligned.scoring.is_density else "the target is not a return"
    return {model: _reason_only(table_name, reason) for model in aligned.by_model}


def _of_whole_distributions(
    table_name: str, aligned: AlignedForecasts, run_tests: Callable[[Table], ResultsByTest]
) -> _ResultsByModel:
    """Run tests on the models that give a whole distribution on every day, and not only a few quantiles."""
    return {
        model: _reason_only(table_name, _NO_DISTRIBUTION) if np.isnan(forecasts["crps"]).any() else run_tests(forecasts)
        for model, forecasts in aligned.by_model.items()
    }


def _reason_only(table_name: str, reason: str) -> ResultsByTest:
    return {(_FIRST_TESTS[table_name], None): TestResult(note=reason)}


def _days_won(aligned: AlignedForecasts, score: str) -> dict[str, TestResult]:
    losses = aligned.complete_losses(score)
    if not losses:
        return {}
    wins = days_won(np.column_stack(list(losses.values())))
    return {model: TestResult(count) for model, count in zip(losses, wins, strict=True)}


def _tests_table(table_name: str, aligned: AlignedForecasts, results: _ResultsByModel) -> Table:
    is_approximate = {
        (model, uses_density): aligned.is_approximate(model, uses_density)
        for model in aligned.by_model
        for uses_density in (False, True)
    }
    has_gaps = aligned.has_gaps
    rows = []
    for model, by_test in results.items():
        for (test, level), result in by_test.items():
            # The days that one model wins depend on every model's scores.
            involved = aligned.by_model if test.startswith("days_won") else [model]
            approximate = any(is_approximate[each, test in _TESTS_USING_DENSITY] for each in involved)
            days = len(aligned.records[model]) if has_gaps and test in RECORD_TESTS else aligned.days
            rows.append((model, test, math.nan if level is None else level, days, *result, approximate))
    return _table(table_name, aligned, _TEST_COLUMNS, rows)


def _table(name: str, aligned: AlignedForecasts, types: Mapping[str, type], rows: Sequence[tuple[Any, ...]]) -> Table:
    """Each row has a value for each of `types`, in their order."""
    columns: dict[str, Array] = {
        column: np.array([row[i] for row in rows], dtype) for i, (column, dtype) in enumerate(types.items())
    }
    return Table.of(name, _key_columns(aligned) | columns)


def _key_columns(aligned: AlignedForecasts) -> dict[str, Any]:
    return {"symbol": aligned.symbol, "target": aligned.target, "horizon": aligned.horizon}
