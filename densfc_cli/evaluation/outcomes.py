"""Outcomes that arrived after the forecasts were written, and whether two records of an outcome agree."""

from dataclasses import replace

import numpy as np

from densfc_cli.core.arrays import BoolArray, DateArray, FloatArray, IntArray, Windows
from densfc_cli.core.errors import InputError, counted
from densfc_cli.core.tables import Table
from densfc_cli.core.target_kinds import RETURN

_LONGEST_DELAY = np.timedelta64(14, "D")  # more than any holiday moves the day that was guessed
_LONGEST_LEAD = np.timedelta64(3, "D")  # a weekend on which there was trading after all
_LEAST_DAYS_FAR_OFF = 3  # more trading days than such a weekend adds to a span

_RELATIVE_TOLERANCE = 1e-6
# These two are shares of the mean absolute outcome.
_ABSOLUTE_TOLERANCE = 1e-8
_FOREIGN_TOLERANCE = 1e-3  # other tools round their outcomes


def outcomes_agree(outcomes: FloatArray, reference: FloatArray, is_foreign: BoolArray | bool) -> BoolArray:
    """Whether each outcome is the same as its reference. `is_foreign` marks those that another tool wrote."""
    typical = float(np.abs(reference).mean()) if len(reference) else 0.0
    absolute = np.where(is_foreign, _FOREIGN_TOLERANCE, _ABSOLUTE_TOLERANCE) * typical
    return np.asarray(np.abs(outcomes - reference) <= _RELATIVE_TOLERANCE * np.abs(reference) + absolute)


def with_outcomes(
    forecasts: Table, daily: dict[str, Table], target: str = RETURN, hub_horizon: int | None = None
) -> Table:
    """Fill in what each symbol's daily table, or table of the target, has. Outcomes known already must agree.

    With `hub_horizon`, the tables are a hub's target data, for the forecasts of that horizon alone.
    """
    observed = forecasts["observed"].copy()
    dates = forecasts["date"].copy()
    is_wanted = forecasts["target"] == target
    if hub_horizon:
        is_wanted &= forecasts["horizon"] == hub_horizon
    for symbol in daily.keys() & set(forecasts["symbol"]):
        rows = np.flatnonzero((forecasts["symbol"] == symbol) & is_wanted)
        origins = forecasts["origin"][rows]
        horizons = forecasts["horizon"][rows]
        if hub_horizon or forecasts.about.get("is_matched_by_date"):
            outcomes = _look_up_by_date(symbol, origins, dates[rows], horizons, daily[symbol])
            ends = dates[rows]
        else:
            outcomes, ends = _look_up(origins, dates[rows], horizons, daily[symbol])
        is_available = ~np.isnan(outcomes)
        was_known = ~np.isnan(observed[rows])

        known = is_available & was_known
        is_foreign = "levels" in forecasts.about or bool(hub_horizon)
        _check_known(symbol, dates[rows[known]], observed[rows[known]], outcomes[known], is_foreign)

        new = is_available & ~was_known
        _check_ends(symbol, origins[new], dates[rows[new]], ends[new])
        observed[rows[new]] = outcomes[new]
        dates[rows[new]] = ends[new]
    return replace(forecasts, columns=forecasts.columns | {"observed": observed, "date": dates})


def _look_up_by_date(symbol: str, origins: DateArray, dates: DateArray, horizons: IntArray, daily: Table) -> FloatArray:
    """The outcome on each date. Returns are summed from the day after the origin, which need be no trading day.

    Where the origin is unknown or lies before the table, they are summed over the horizon.
    """
    days = daily["date"]
    stop = np.searchsorted(days, dates, side="right")
    is_covered = np.isin(dates, days)
    if "value" in daily.columns:
        return np.where(is_covered, daily["value"][stop - 1], np.nan)
    start = np.where(origins >= days[0], np.searchsorted(days, origins, side="right"), stop - horizons)
    is_covered &= start >= 0
    outcomes = np.full(len(dates), np.nan)
    if not is_covered.any():
        return outcomes
    # A holiday changes as many spans as the horizon has days. A horizon in another unit changes most of them.
    is_odd = is_covered & (stop - start != horizons)
    is_far_off = is_covered & (stop - start >= horizons + _LEAST_DAYS_FAR_OFF)
    if is_far_off.any() or is_odd.sum() > max(is_covered.sum() / 2, horizons.max()):
        row = (is_far_off if is_far_off.any() else is_odd).argmax()
        raise InputError(
            f"{symbol}: the forecast from {origins[row]} for {dates[row]} has the horizon {horizons[row]}, "
            f"and spans {counted(int(stop[row] - start[row]), 'day')} in --outcomes.\n"
            "Give the number of trading days in a column horizon, or pass prices of the forecasts' frequency."
        )
    spans = Windows(start[is_covered], stop[is_covered])
    outcomes[is_covered] = spans.total(daily["return"][spans.positions()])
    return outcomes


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
            "Pass the same prices, on the same calendar and with the same --actions, as `densfc ingest` writes them."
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
