"""What a user must know of the columns and the events that a run's models take as regressors."""

import numpy as np

from densfc_cli.backtest.plan import Plan
from densfc_cli.backtest.targets.regressor_faults import report_false_values
from densfc_cli.core.arrays import BoolArray, FloatArray
from densfc_cli.core.errors import InputError, counted
from densfc_cli.core.regressors import regressor_key
from densfc_cli.market.series import Series
from densfc_cli.models.history import History
from densfc_cli.models.registry import LabelledModel
from densfc_cli.models.returns.regressor_keys import (
    EVENT_INPUTS,
    FEWEST_EVENTS,
    LOG,
    MOST_DAYS_HELD,
    RegressorKeys,
    Term,
)

_LARGEST_ROUTINE_SHARE = 0.1  # of days without a value, which the holidays of another market may explain
_NOUNS = {"report": "report", "event": "other event"}


def review_regressors(series: Series, history: History, models: list[LabelledModel], plan: Plan) -> None:
    """Refuse the values that a model cannot take, and tell of those that it goes without or should not trust."""
    reported = set()
    judged = set()
    for entry in models:
        if not isinstance(entry.model, RegressorKeys):
            continue
        for term in entry.model.terms:
            _refuse_impossible(series, history, entry.label, term, entry.model.default_power == LOG)
            if (term.column, term.power == LOG) not in reported:
                reported.add((term.column, term.power == LOG))
                _report_gaps(series, history, term)
            values = history.inputs[regressor_key(term.column)]
            days = np.flatnonzero(_is_known(values, term))
            if (term.column, len(days)) not in judged:  # a zero is a value in some models only
                judged.add((term.column, len(days)))
                report_false_values(series.remarks, term.column, history.dates[days], values[days])
        if entry.model.events:
            _report_few_events(series, history, entry, plan)


def _refuse_impossible(series: Series, history: History, label: str, term: Term, is_in_logs: bool) -> None:
    values = history.inputs[regressor_key(term.column)]
    if term.power == LOG:
        fault = "has no logarithm"
        fix = f"Pass x={term.column}^1 for the level"
        is_impossible = values < 0
    else:
        fault = "could make the variance negative"
        fix = f"Pass x={term.column}^2 for the square, or -m egarch:x={term.column}^1"
        is_impossible = (values < 0) & (term.power == 1 and not is_in_logs)
    if is_impossible.any():
        day = np.argmax(is_impossible)
        raise InputError(
            f"{series.name}: '{term.column}' is {values[day]:g} on {history.dates[day]}, which in {label} {fault}.\n"
            f"{fix}. If it is a code for no value, pass --missing={values[day]:g}."
        )


def _is_known(values: FloatArray, term: Term) -> BoolArray:
    return values > 0 if term.power == LOG else np.isfinite(values)


def _report_gaps(series: Series, history: History, term: Term) -> None:
    values = history.inputs[regressor_key(term.column)]
    is_known = _is_known(values, term)
    known_days = np.flatnonzero(is_known)
    remarks = series.remarks
    name = f"'{term.column}'"
    has_zeros = term.power == LOG and bool((values == 0).any())
    value = "positive value" if has_zeros else "value"
    fix = f"pass x={term.column}^1 if zero is a value" if has_zeros else "fill it in"
    if len(known_days) == 0:
        raise InputError(f"{series.name}: {name} has no {value} on a day with a return. Pick another, or {fix}.")
    if np.ptp(values[known_days]) == 0:
        remarks.warnings.append(f"{name} has one {value} throughout, and is left out of the variance")
    first, last = known_days[[0, -1]]
    if first > 0:
        remarks.notes.append(f"{name} begins on {history.dates[first]}, and so do the windows that take it")
    gaps = first + np.flatnonzero(~is_known[first:last])
    if len(gaps):
        is_routine = len(gaps) <= _LARGEST_ROUTINE_SHARE * (last - first)
        text = f"{name} has no {value} on {counted(len(gaps), 'day')}, first {history.dates[gaps[0]]}; held the last"
        (remarks.notes if is_routine else remarks.warnings).append(text if is_routine else f"{text}, but best {fix}")
    if last < len(values) - 1:
        remarks.warnings.append(
            f"{name} has no {value} after {history.dates[last]}, and is held for {MOST_DAYS_HELD} days at most; {fix}"
        )


def _report_few_events(series: Series, history: History, entry: LabelledModel, plan: Plan) -> None:
    label = entry.label
    window = plan.longest_window(entry.model.window) or len(history)
    kinds = {kind: history.known_ahead[name] for kind, name in EVENT_INPUTS.items() if name in history.known_ahead}
    if not any(flags.any() for flags in kinds.values()):
        series.remarks.notes.append(f"no date of --events falls among its days, so {label} runs without")
    for kind, flags in kinds.items():
        events = np.flatnonzero(flags)
        origins = np.minimum(np.append(events[events >= plan.first_stop], len(history)), len(history))
        in_window = np.searchsorted(events, origins) - np.searchsorted(events, origins - window, side="right")
        if flags.any() and (in_window < FEWEST_EVENTS).any():
            series.remarks.notes.append(
                f"{label} needs {counted(FEWEST_EVENTS, _NOUNS[kind])} in a window to forecast across the next; "
                "add the past dates to --events, or pass a longer --window"
            )
