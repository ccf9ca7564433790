"""What `evaluate` says of the models and the days that it lined up."""

import logging

from densfc_cli.core.arrays import FloatArray
from densfc_cli.core.errors import counted, listing
from densfc_cli.evaluation.alignment import AlignedForecasts
from densfc_cli.evaluation.records import days_lacking
from densfc_cli.evaluation.steps import step_noun

_LEAST_SD_IN_PERCENT = 0.06  # returns that vary less are probably fractions
_MOST_NOTES = 12  # on the symbols of a large panel

Message = tuple[int, str]  # a level of the log, and a line for it


def alignment_messages(aligned: AlignedForecasts) -> list[Message]:
    if not aligned.days:
        return [(logging.WARNING, f"{aligned.symbol}: left out, as no date has an outcome that every model forecast")]
    first = next(iter(aligned.by_model.values()))
    messages = []
    if aligned.absent:
        messages.append((logging.WARNING, f"left out {listing(aligned.absent)}, with no forecast that has an outcome"))
    if aligned.left_out:
        level = logging.WARNING if aligned.left_out > aligned.days else logging.INFO
        steps = counted(aligned.left_out, step_noun(first))
        messages.append((level, f"left out {steps} that not every model forecast"))
    messages += [(logging.WARNING, text) for text in _gaps(aligned, step_noun(first))]
    if aligned.unshared_levels:
        levels = listing(f"{100 * confidence:g}%" for confidence in aligned.unshared_levels)
        messages.append((logging.INFO, f"no backtest at {levels}, as not every forecast has that VaR"))
    is_foreign = any(aligned.is_approximate(model) for model in aligned.by_model)
    if aligned.scoring.is_return and is_foreign and _is_unlike_percent_returns(first["observed"]):
        warning = "the outcomes do not look like returns in percent, which the economics table takes them for"
        messages.append((logging.WARNING, warning))
    return [(level, f"{aligned.symbol}: {text}") for level, text in messages]


def with_few_notes(messages: list[Message]) -> list[Message]:
    """Every warning, and the first notes. The verdict counts the days that the others would name."""
    notes = [message for message in messages if message[0] == logging.INFO]
    if len(notes) <= _MOST_NOTES:
        return messages
    further = set(notes[_MOST_NOTES:])
    last = f"and {counted(len(further), 'more note')} on single symbols; choose a few with --symbols to see theirs"
    return [*(message for message in messages if message not in further), (logging.INFO, last)]


def _gaps(aligned: AlignedForecasts, step: str) -> list[str]:
    """A line for each model that lacks a forecast of some day with an outcome."""
    lines = []
    for model, record in aligned.records.items():
        dates = days_lacking(record)
        if not len(dates):
            continue
        when = f"{counted(len(dates), step)} with an outcome, first {dates[0]}"
        if not aligned.scoring.is_return:
            line = f"{model} has no forecast for {when}; no model is scored on those"
        elif aligned.horizon > 1:
            line = f"{model} has no VaR at horizon {aligned.horizon} for {when}; each counts as an exception"
        else:
            line = f"{model} has no VaR for {when}; each counts as a breach in the Basel test"
        if not record["has_forecast"][0]:
            line += f". If the model began later, pass --from {record['date'][record['has_forecast']][0]}"
        lines.append(line)
    return lines


def _is_unlike_percent_returns(observed: FloatArray) -> bool:
    """Prices never fall below zero, and fractions hardly vary. Five outcomes are too few to tell."""
    return len(observed) > 5 and bool(observed.min() > 0 or observed.std() < _LEAST_SD_IN_PERCENT)
