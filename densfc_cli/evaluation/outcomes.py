"""Outcomes that arrived after the forecasts were written, and whether two records of an outcome agree."""

from dataclasses import replace

import numpy as np

from densfc_cli.core.arrays import BoolArray, DateArray, FloatArray, IntArray, Windows
from densfc_cli.core.errors import InputError
from densfc_cli.core.tables import Table
from densfc_cli.core.target_kinds import RETURN

_LONGEST_DELAY = np.timedelta64(14, "D")  # more than any holiday moves the day that was guessed
_LONGEST_LEAD = np.timedelta64(3, "D")  # a weekend on which there was trading after all

_RELATIVE_TOLERANCE = 1e-6
# These two are shares of the mean absolute outcome.
_ABSOLUTE_TOLERANCE = 1e-8
_FOREIGN_TOLERANCE = 1e-3  # other tools round their outcomes


def outcomes_agree(outcomes: FloatArray, reference: FloatArray, is_foreign: BoolArray | bool) -> BoolArray:
    """Whether each outcome is the same as its reference. `is_foreign` marks those that another tool wrote."""
    typical = float(np.abs(reference).mean()) if len(reference) else 0.0
    absolute = np.where(is_foreign, _FOREIGN_TOLERANCE, _ABSOLUTE_TOLERANCE) * typical
    return np.asarray(np.abs(outcomes - reference) <= _RELATIVE_TOLERANCE * np.abs(reference) + absolute)


def with_outcomes(forecasts: Table, daily: dict[str, Table], target: str = RETURN) -> Table:
    """Fill in what each symbol's daily table, or table of the target, has. Outcomes known already must agree."""
    observed = forecasts["observed"].copy()
    dates = forecasts["date"].copy()
    for symbol in daily.keys() & set(forecasts["symbol"]):
        rows = np.flatnonzero((forecasts["symbol"] == symbol) & (forecasts["target"] == target))
        origins = forecasts["origin"][rows]
        outcomes, ends = _look_up(origins, dates[rows], forecasts["horizon"][rows], daily[symbol])
        is_available = ~np.isnan(outcomes)
        was_known = ~np.isnan(observed[rows])

        known = is_available & was_known
        is_foreign = "levels" in forecasts.about
        _check_known(symbol, dates[rows[known]], observed[rows[known]], outcomes[known], is_foreign)

        new = is_available & ~was_known
        _check_ends(symbol, origins[new], dates[rows[new]], ends[new])
        observed[rows[new]] = outcomes[new]
        dates[rows[new]] = ends[new]
    return replace(forecasts, columns=forecasts.columns | {"observed": observed, "date": dates})


def _look_up(origins: DateArray, dates: DateArray, horizons: IntArray, daily: Table) -> tuple[FloatArray, DateArray]:
    """The outcome of the days after each origin, and the last of them. Without an origin, of those up to the date.

    Returns are summed over those days. A positive series has its value on the last.
    """
    days = daily["date"]
    has_origin = ~np.isnat(origins)
    anchors = np.where(has_origin, origins, dates)
    position = np.minimum(np.searchsorted(days, anchors), len(days) - 1)
    stop = position + 1 + np.where(has_origin, horizons, 0)
    is_covered = (days[position] == anchors) & (stop <= len(days)) & (stop >= horizons)
    outcomes = np.full(len(dates), np.nan)
    if "value" in daily.columns:
        outcomes[is_covered] = daily["value"][stop[is_covered] - 1]
    elif is_covered.any():
        spans = Windows(stop[is_covered] - horizons[is_covered], stop[is_covered])
        outcomes[is_covered] = spans.total(daily["return"][spans.positions()])
    return outcomes, days[np.minimum(stop, len(days)) - 1]


def _check_known(symbol: str, dates: DateArray, stored: FloatArray, looked_up: FloatArray, is_foreign: bool) -> None:
    differs = ~outcomes_agree(stored, looked_up, is_foreign)
    if differs.any():
        row = differs.argmax()
        raise InputError(
            f"{symbol}: the outcome of {dates[row]} is {stored[row]:.6g} in the forecasts "
            f"and {looked_up[row]:.6g} in --outcomes.\n"
            "Pass the same prices on the same calendar, such as the output of `densfc ingest`."
        )


def _check_ends(symbol: str, origins: DateArray, dates: DateArray, ends: DateArray) -> None:
    """Refuse a horizon that ends far from the date that was forecast."""
    is_late = ends - dates > _LONGEST_DELAY
    if is_late.any():
        row = is_late.argmax()
        raise InputError(
            f"{symbol}: --outcomes jumps from {origins[row]} to {ends[row]}, "
            f"and the forecast is for {dates[row]}.\nPass prices without that gap."
        )
    is_early = dates - ends > _LONGEST_LEAD
    if is_early.any():
        row = is_early.argmax()
        raise InputError(
            f"{symbol}: the forecast from {origins[row]} is for {dates[row]}, "
            f"but its horizon ends on {ends[row]} in --outcomes.\n"
            "Give the number of trading days in a column horizon, or pass prices of the forecasts' frequency."
        )
