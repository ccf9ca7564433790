"""A file's returns as log returns in percent. Their unit is told from their size in the first weeks."""

from dataclasses import replace

import numpy as np

from densfc_cli.core.arrays import DateArray, FloatArray, run_edges
from densfc_cli.core.errors import InputError, counted
from densfc_cli.io.columns.roles import says_percent
from densfc_cli.io.streaming.observations import Observations
from densfc_cli.market.ingest_state import IngestState
from densfc_cli.market.options import InputOptions
from densfc_cli.market.rows.cleaning import refuse_levels
from densfc_cli.market.rows.missing_codes import is_missing_code, may_be_missing_code, report_missing_codes
from densfc_cli.market.rows.simple_returns import are_ratios_less_one

# Bounds on the daily standard deviation of returns, as numbers in the file.
_SURELY_FRACTION = 0.06
_SURELY_PERCENT = 0.2
_RETURN_DAYS = 20  # the first days, which tell the unit of returns
_FEWEST_DAYS = 5  # that are evidence of it


def as_log_percent(rows: Observations, factor: float, options: InputOptions) -> Observations:
    """The rows with log returns in percent, and without codes for no value. `factor` is from `percent_factor`."""
    returns = log_percent(rows, factor, options)
    is_code = is_missing_code(returns)
    if is_code.all():
        raise no_days(rows)
    report_missing_codes(rows.remarks, None if rows.clock is None else rows.dates(is_code), int(is_code.sum()))
    return replace(rows, values=rows.values | {"return": returns})[~is_code]


def undated_log_returns(rows: Observations, options: InputOptions) -> FloatArray:
    """Returns without dates have no day to tell their unit by. They keep it, unless the options say otherwise."""
    refuse_levels(rows)
    column = rows.roles["return"][0]
    if options.input_returns == "simple" and not options.input_units and not says_percent(column):
        raise InputError(
            f"{rows.name}: the logarithm of a simple return needs its unit, and '{column}' has no dates to tell it.\n"
            "Pass --input-units percent or --input-units fraction."
        )
    rows.remarks.notes.append(f"took '{column}' for {options.input_returns or 'log'} returns (--input-returns)")
    _warn_if_simple(rows, 1 if options.input_units == "percent" or says_percent(column) else 100, options)
    return as_log_percent(rows, 100 if options.input_units == "fraction" else 1, options).values["return"]


def log_percent(rows: Observations, factor: float, options: InputOptions) -> FloatArray:
    """The returns in percent; a simple return R as 100 log(1 + R/100). Codes for no value remain codes."""
    returns: FloatArray = rows.values["return"] * factor
    if options.input_returns != "simple":
        return returns
    is_return = ~is_missing_code(returns)
    is_ruin = is_return & (returns <= -100)
    if is_ruin.any():
        row = int(np.argmax(is_ruin))
        raise InputError(
            f"{rows.place(row)}: a simple return of {returns[row]:g}% leaves nothing, and has no logarithm "
            f"({counted(int(is_ruin.sum()), 'such row')}).\n"
            "Mend or remove such rows; or if the returns are logarithms, pass --input-returns log."
        )
    returns[is_return] = 100 * np.log1p(returns[is_return] / 100)
    return returns


def no_days(rows: Observations) -> InputError:
    return InputError(f"{rows.name} has no day with a value: each row is padding, or a code such as -99.99. Add days.")


def percent_factor(rows: Observations, dates: DateArray, options: InputOptions, state: IngestState) -> float:
    """What turns the file's returns into percent: 1 or 100. The unit is recorded in `state`."""
    column = rows.roles["return"][0]
    refuse_levels(rows)
    daily_sd, days = _early_daily_sd(rows.values["return"], dates)
    evident = _evident_units(daily_sd)
    if state.units:
        # A few appended days are no evidence against the unit of those before them, unless they are absurd in it.
        is_evidence = days >= _FEWEST_DAYS or daily_sd > 2 * _SURELY_PERCENT
        if evident not in (state.units, None) and is_evidence and not options.input_units:
            raise InputError(
                f"{rows.name}: '{column}' moves {daily_sd:.3g} a day, and the stored rows' unit was {state.units}.\n"
                "Give the new rows the same unit, or ingest the whole history again."
            )
        evident = state.units

    if options.input_units:
        units = options.input_units
    elif says_percent(column):
        units = "percent"
    elif evident:
        units = evident
    elif daily_sd == 0:
        units = "percent"
    else:
        raise InputError(
            f"{rows.name}: '{column}' moves {daily_sd:.3g} a day, which may be percent or a fraction.\n"
            "Pass --input-units percent or --input-units fraction."
        )
    state.units = units

    factor = 1.0 if units == "percent" else 100.0
    spelled = "in percent" if units == "percent" else "as fractions"
    remark = (
        f"took '{column}' for {options.input_returns or 'log'} returns {spelled}, "
        f"which move {daily_sd * factor:.3g}% a day (--input-units, --input-returns)"
    )
    if evident in (units, None):
        rows.remarks.notes.append(remark)
    else:
        rows.remarks.warnings.append(remark)
    _warn_if_simple(rows, factor, options)
    return factor


def _warn_if_simple(rows: Observations, factor: float, options: InputOptions) -> None:
    if options.input_returns is None and are_ratios_less_one(rows.values["return"] / (100 / factor)):
        rows.remarks.warnings.append(
            "the returns were read as log returns, but look like simple ones, as from pct_change(); "
            "pass --input-returns simple, or --input-returns log if they are not"
        )


def _early_daily_sd(returns: FloatArray, dates: DateArray) -> tuple[float, int]:
    """The root of the first days' mean sum of squared returns, and the number of those days."""
    # A history may begin with days of zeros, which tell nothing of the unit.
    moves = (returns != 0) & ~may_be_missing_code(returns)
    day_edges = run_edges(dates[moves])[: _RETURN_DAYS + 1]
    days = len(day_edges) - 1
    with np.errstate(over="ignore"):
        sum_of_squares = np.sum(returns[moves][: day_edges[-1]] ** 2)
    return float(np.sqrt(sum_of_squares / max(days, 1))), days


def _evident_units(daily_sd: float) -> str | None:
    if daily_sd > _SURELY_PERCENT:
        return "percent"
    if 0 < daily_sd < _SURELY_FRACTION:
        return "fraction"
    return None
