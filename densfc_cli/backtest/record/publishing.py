"""A published table grows by new rows and by outcomes. No forecast in it ever changes."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from densfc_cli.backtest.record.changes import OUTCOME_FIGURES
from densfc_cli.backtest.record.keys import ABSENT, FORECAST_KEY, find_rows, first_occurrences
from densfc_cli.backtest.record.precision import SINGLE_STEP, bears_rounding, quantiles_to_interpolate
from densfc_cli.backtest.record.timing import DayStarts
from densfc_cli.core.arrays import BoolArray, FloatArray, IntArray
from densfc_cli.core.tables import Table, stack
from densfc_cli.evaluation.interpolation import pit_and_log_score

Scorer = Callable[[Table], dict[str, FloatArray]]  # from forecasts with outcomes, their scores

_LAST_BITS = 1e-9  # relative
# The columns that depend on both the forecast and the outcome.
_SCORES = ("pit", "log_score")
_DENSITY_SCORES = ("observed_density", "observed_beyond")


def appended(stored: Table | None, made: Table, key: Sequence[str]) -> Table:
    """Every stored row, and the made ones whose key is new; by model, origin and horizon, as far as `key` has them."""
    if not stored:
        return made
    table = stack([stored, made.take(find_rows(made, stored, key) == ABSENT)])
    order = [table[name] for name in ("horizon", "origin") if name in key]
    if "model" in key:
        order.append(first_occurrences(table["model"]))
    return table.take(np.lexsort(order))


def with_current_outcomes(stored: Table, outcomes: Table, day_starts: DayStarts) -> Table:
    """The forecasts with the `date` and `observed` of `outcomes`, by origin and horizon. `rescored` must follow.

    A row that `outcomes` lacks stays as it is, and one that is null there loses its outcome.
    """
    found = find_rows(stored, outcomes, ("origin", "horizon"))
    rows = np.flatnonzero(found != ABSENT)
    outcomes = outcomes.take(found[rows])
    columns = dict(stored.columns)
    for name in outcomes.columns.keys() & set(OUTCOME_FIGURES):
        is_new = ~np.isclose(outcomes[name], stored[name][rows], _LAST_BITS, _LAST_BITS * _sd(stored)[rows])
        columns[name] = stored[name].copy()
        columns[name][rows[is_new]] = outcomes[name][is_new]
    has_moved = ~np.isnan(outcomes["observed"]) & (outcomes["date"] != stored["date"][rows])
    moved = rows[has_moved]
    columns["date"] = stored["date"].copy()
    columns["date"][moved] = outcomes["date"][has_moved]
    if len(moved):
        columns["timing"] = stored["timing"].copy()
        columns["timing"][moved] = day_starts.timing(stored["origin"][moved], stored["made_at"][moved])
    return replace(stored, columns=columns)


def scores_from_quantiles(forecasts: Table) -> dict[str, FloatArray]:
    pit, log_score = pit_and_log_score(quantiles_to_interpolate(forecasts), forecasts["observed"])
    return {"pit": pit, "log_score": log_score}


def rescored(before: Table, after: Table, remade: Table, scorer: Scorer = scores_from_quantiles) -> Table:
    """`after`, with the stored forecast's scores wherever its outcome is not that of `before`.

    They are those of `remade` where that is still the same forecast, and otherwise the scorer's.
    """
    names = _DENSITY_SCORES if "observed_density" in after.columns else _SCORES
    has_changed = np.zeros(len(after), bool)
    for name in after.columns.keys() & set(OUTCOME_FIGURES):
        has_changed |= (before[name] != after[name]) & ~(np.isnan(before[name]) & np.isnan(after[name]))
    scorable = np.flatnonzero(has_changed & ~np.isnan(after["observed"] + after["mean"]))
    twins = _twins(after.take(scorable), remade)
    is_remade = twins != ABSENT
    others = scorable[~is_remade]
    scores = scorer(after.take(others)) if len(others) else {}
    columns = dict(after.columns)
    for name in names:
        columns[name] = after[name].copy()
        columns[name][has_changed] = np.nan
        columns[name][scorable[is_remade]] = remade[name][twins[is_remade]]
        columns[name][others] = scores.get(name, np.nan)
    return replace(after, columns=columns)


def are_reproduced(stored: Table, remade: Table) -> BoolArray:
    """The stored forecasts that `remade` has too."""
    return np.asarray(_twins(stored, remade) != ABSENT)


def _twins(stored: Table, remade: Table) -> IntArray:
    """For each stored forecast, the row of `remade` that is the same but for its last bits, or ABSENT.

    Those bits may tip the rounding of a quantile, and an older file's quantiles are not rounded at all.
    """
    found = find_rows(stored, remade, FORECAST_KEY)
    is_same = found != ABSENT
    rows = np.flatnonzero(is_same)
    for name in stored.columns.keys() & {"quantiles", "grid"}:
        old = stored[name][rows]
        new = remade[name][found[rows]]
        if (old == new).all():
            continue
        tolerance = _LAST_BITS * _sd(stored)[rows, None]
        if name == "quantiles":
            tolerance = tolerance + np.where(bears_rounding(old)[:, None], SINGLE_STEP * np.abs(old), 0)
        is_close = np.isclose(new, old, _LAST_BITS, tolerance, equal_nan=True)
        is_same[rows] &= is_close.all(axis=1)
    return np.where(is_same, found, ABSENT)


def _sd(forecasts: Table) -> FloatArray:
    return np.nan_to_num(forecasts["sd"])
