"""What has changed between stored forecasts and new ones, beyond rounding."""

import numpy as np

from densfc_cli.backtest.record.keys import ABSENT, FORECAST_KEY, find_rows
from densfc_cli.backtest.record.rounding import Rounding
from densfc_cli.core.arrays import BoolArray, FloatArray, IntArray
from densfc_cli.core.errors import counted
from densfc_cli.core.remarks import CORRECTED, DROPPED, REMOVED, RESTATED, Remarks
from densfc_cli.core.tables import Table
from densfc_cli.distributions.levels import quantile_at_score
from densfc_cli.io.forecasts.risk_columns import risk_columns, risk_levels

# A density's mean return does not show a revised bar, and its bandwidth does.
OUTCOME_FIGURES = ("observed", "observed_bandwidth")

_OF_OUTCOMES = (*OUTCOME_FIGURES, "pit", "log_score")
_LOCATIONS = ("mean", "median")
_FLANKS = {"the 2.3% quantile": -2.0, "the 97.7% quantile": 2.0}  # by their normal scores


def report_restatements(
    remarks: Remarks, old: Table, new: Table, rounding: Rounding, name: str, cause: str, carried: int = 0
) -> None:
    """What a person must know when `new` replaces `old` in the file `name`.

    `cause` says why forecasts may differ, and `carried` how many others stay as they are.
    """
    rows = find_rows(old, new, FORECAST_KEY)
    dropped = old["date"][rows == ABSENT]
    old = old.take(rows != ABSENT)
    new = new.take(rows[rows != ABSENT])
    advice = f"{cause}. To keep forecasts as they were published, run with --keep-published"
    if not _are_identical(old, new):
        changes = relative_changes(old, new)
        restated = np.flatnonzero(np.max(list(changes.values()), axis=0) > rounding.of_forecasts(old))
        if len(restated):
            detail = f"in {name}, restated {_extent_of_restatement(old, new, changes, restated, carried)}: {advice}"
            remarks.add_finding(RESTATED, old["date"][restated], "replaced", detail)
    if len(dropped):
        extent = f"{counted(len(dropped), 'forecast')} that this run lacks, first for {dropped.min()}"
        remarks.add_finding(DROPPED, dropped, "dropped", f"in {name}, dropped {extent}: {advice}")
    report_corrections(remarks, old, new, rounding, name)


def report_corrections(remarks: Remarks, old: Table, new: Table, rounding: Rounding, name: str) -> None:
    """Of tables with the same forecasts, row for row."""
    is_corrected = corrected_outcomes(old, new, rounding)
    if not is_corrected.any():
        return
    is_withdrawn = is_corrected & np.isnan(new["observed"])
    if is_withdrawn.any():
        origins = old["origin"][is_withdrawn]
        detail = (
            f"in {name}, removed the outcome of {counted(len(origins), 'forecast')} "
            f"whose origin the history no longer has, first {origins.min()}"
        )
        remarks.add_finding(REMOVED, origins, "dropped", detail)
    rows = np.flatnonzero(is_corrected & ~is_withdrawn)
    if len(rows):
        row = rows[np.abs(new["observed"] - old["observed"])[rows].argmax()]
        detail = (
            f"in {name}, corrected the outcome of {counted(len(rows), 'forecast')} as the history was revised, "
            f"first for {old['date'][rows].min()}; the largest change is for {old['date'][row]}, "
            f"from {old['observed'][row]:.6g} to {new['observed'][row]:.6g}"
        )
        remarks.add_finding(CORRECTED, old["date"][rows], "replaced", detail)


def corrected_outcomes(old: Table, new: Table, rounding: Rounding) -> BoolArray:
    """The rows whose outcome was known, and is now another or none."""
    was_known = ~np.isnan(old["observed"])
    is_corrected = np.zeros(len(old), bool)
    for name in old.columns.keys() & new.columns.keys() & set(OUTCOME_FIGURES):
        if (was_known & (new[name] != old[name])).any():
            is_corrected |= was_known & ~np.isclose(new[name], old[name], atol=rounding.of_outcomes(old), rtol=1e-9)
    return is_corrected


def relative_changes(old: Table, new: Table) -> dict[str, FloatArray]:
    """Each figure's change, row for row, as a share of its old size; infinite where a forecast came or went.

    A size is at least the standard deviation. That of a quantile is its distance from the median.
    """
    old_figures = _figures(old)
    new_figures = _figures(new)
    changes = {}
    for name in (name for name in old_figures if name in new_figures):
        before = old_figures[name]
        after = new_figures[name]
        centre = old["median"] if name in _FLANKS else 0.0
        size = old["sd"] if name in _LOCATIONS else np.maximum(np.abs(before - centre), old["sd"])
        with np.errstate(divide="ignore", invalid="ignore"):
            change = np.nan_to_num(np.abs(after - before) / size, nan=0.0, posinf=np.inf)
        changes[name] = np.where(np.isnan(before) != np.isnan(after), np.inf, change)
    return changes


def _are_identical(old: Table, new: Table) -> bool:
    """Whether every column but the outcome's has kept its bits, as on most nights."""
    names = [name for name, values in old.columns.items() if values.dtype.kind == "f" and name not in _OF_OUTCOMES]
    return all(name in new.columns and old[name].tobytes() == new[name].tobytes() for name in names)


def _figures(forecasts: Table) -> dict[str, FloatArray]:
    names = [*risk_columns(risk_levels(forecasts.columns)), "sd", *_LOCATIONS]
    figures = {name: forecasts[name] for name in names if name in forecasts.columns}
    return figures | {name: quantile_at_score(forecasts["quantiles"], score) for name, score in _FLANKS.items()}


def _extent_of_restatement(old: Table, new: Table, changes: dict[str, FloatArray], rows: IntArray, carried: int) -> str:
    """The count of the restated `rows`, their first date and their largest change."""
    largest = np.max(list(changes.values()), axis=0)
    extent = f"{len(rows):,} of {counted(len(old) + carried, 'forecast')}, first for {old['date'][rows].min()}"
    row = rows[np.nan_to_num(largest[rows], posinf=0.0).argmax()]
    which = f"{old['model'][row]} for {old['date'][row]}"
    if np.isinf(largest[row]):
        return f"{extent} ({which} was '{old['status'][row]}', and is '{new['status'][row]}')"
    figure = max(changes, key=lambda name: changes[name][row])
    share = np.format_float_positional(100 * largest[row], 3, fractional=False, trim="-")
    unit = "% of the sd" if figure in _LOCATIONS else "%"
    values = f"from {_figures(old)[figure][row]:.6g} to {_figures(new)[figure][row]:.6g}"
    return f"{extent}, by up to {share}{unit} ({figure} of {which}, {values})"
