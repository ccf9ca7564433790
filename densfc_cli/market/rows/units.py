"""The units of a file's returns and realized variances, told from their size in the first weeks."""

import numpy as np

from densfc_cli.core.arrays import DateArray, FloatArray, run_edges
from densfc_cli.core.errors import InputError
from densfc_cli.io.columns.roles import says_percent
from densfc_cli.io.streaming.observations import Observations
from densfc_cli.market.ingest_state import IngestState
from densfc_cli.market.options import InputOptions
from densfc_cli.market.rows.cleaning import checked_variances, refuse_levels

# Bounds on the daily standard deviation of returns, as numbers in the file.
_SURELY_FRACTION = 0.06
_SURELY_PERCENT = 0.2
_RETURN_DAYS = 20  # the first days, which tell the unit of returns
_VARIANCE_DAYS = 60  # and that of realized variances
_FEWEST_DAYS = 5  # that are evidence of either
_VARIANCE_UNITS = {"percent squared": 1.0, "squared fractions": 1e4}  # with the factor that gives percent squared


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
    remark = f"took '{column}' for log returns {spelled}, which move {daily_sd * factor:.3g}% a day (--input-units)"
    if evident in (units, None):
        rows.remarks.notes.append(remark)
    else:
        rows.remarks.warnings.append(remark)
    return factor


def _early_daily_sd(returns: FloatArray, dates: DateArray) -> tuple[float, int]:
    """The root of the first days' mean sum of squared returns, and the number of those days."""
    # A history may begin with days of zeros, which tell nothing of the unit.
    moves = returns != 0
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


def variances_in_percent(rows: Observations, returns: FloatArray, state: IngestState) -> FloatArray:
    """The file's realized variances in percent squared, or NaN where their unit cannot be told.

    Their size beside that of the returns, which are in percent, tells it. It is recorded in `state`.
    """
    rv = checked_variances(rows)
    column = rows.roles["rv"][0]
    if state.rv_factor:
        return rv * float(state.rv_factor)
    days = np.flatnonzero(np.isfinite(rv + returns) & (rv > 0))[:_VARIANCE_DAYS]
    if len(days) < _FEWEST_DAYS or not returns[days].any():
        rows.remarks.warnings.append(f"ignored '{column}': too few days have it and a return to tell its unit")
        return np.full(len(rv), np.nan)
    # Both from absolute sizes, which one crash moves less than squares. For normal returns, Var r = π/2 (E|r|)².
    typical_rv = np.mean(np.sqrt(rv[days])) ** 2
    return_variance = np.pi / 2 * np.mean(np.abs(returns[days])) ** 2
    ratio = typical_rv / return_variance
    for unit, factor in _VARIANCE_UNITS.items():
        if 0.1 < ratio * factor < 10:
            rows.remarks.notes.append(f"took '{column}' for realized variance in {unit}")
            state.rv_factor = factor
            return rv * factor
    rows.remarks.warnings.append(
        f"ignored '{column}', which is {ratio:.2g} times the variance of the returns: "
        "give a daily variance, not a volatility or an annual figure"
    )
    return np.full(len(rv), np.nan)
