"""Outcomes that arrived after the forecasts were written."""

from dataclasses import replace

import numpy as np

from densfc_cli.core.arrays import DateArray, FloatArray, IntArray, Windows
from densfc_cli.core.errors import InputError
from densfc_cli.core.tables import Table
from densfc_cli.evaluation.alignment import agree

_LONGEST_DELAY = np.timedelta64(14, "D")  # more than any holiday moves the day that was guessed
_LONGEST_LEAD = np.timedelta64(3, "D")  # a weekend on which there was trading after all


def with_outcomes(forecasts: Table, daily: dict[str, Table], target: str = "return") -> Table:
    """Fill in what each symbol's daily table, or table of the target, has. Outcomes known already must agree."""
    observed, dates = forecasts["observed"].copy(), forecasts["date"].copy()
    for symbol in daily.keys() & set(forecasts["symbol"]):
        rows = np.flatnonzero((forecasts["symbol"] == symbol) & (forecasts["target"] == target))
        returns, ends = _outcomes(forecasts["origin"][rows], dates[rows], forecasts["horizon"][rows], daily[symbol])
        found = ~np.isnan(returns)
        rows, returns, ends = rows[found], returns[found], ends[found]
        known = ~np.isnan(observed[rows])
        differs = ~agree(observed[rows][known], returns[known], np.array("levels" in forecasts.about))
        if differs.any():
            row = rows[known][differs][0]
            raise InputError(
                f"{symbol}: the outcome of {dates[row]} is {observed[row]:.6g} in the forecasts "
                f"and {returns[known][differs][0]:.6g} in --outcomes.\n"
                "Pass the same prices on the same calendar, such as the output of `densfc ingest`."
            )
        rows, returns, ends = rows[~known], returns[~known], ends[~known]
        if (late := ends - dates[rows] > _LONGEST_DELAY).any():
            raise InputError(
                f"{symbol}: --outcomes jumps from {forecasts['origin'][rows][late][0]} to {ends[late][0]}, "
                f"and the forecast is for {dates[rows][late][0]}.\nPass prices without that gap."
            )
        if (early := dates[rows] - ends > _LONGEST_LEAD).any():
            raise InputError(
                f"{symbol}: the forecast from {forecasts['origin'][rows][early][0]} is for {dates[rows][early][0]}, "
                f"but its horizon ends on {ends[early][0]} in --outcomes.\n"
                "Give the number of trading days in a column horizon, or pass prices of the forecasts' frequency."
            )
        observed[rows], dates[rows] = returns, ends
    return replace(forecasts, columns=forecasts.columns | {"observed": observed, "date": dates})


def _outcomes(origins: DateArray, dates: DateArray, horizons: IntArray, daily: Table) -> tuple[FloatArray, DateArray]:
    """The return over the days after each origin, and the last of them. Without an origin, those up to the date."""
    days, has_origin = daily["date"], ~np.isnat(origins)
    anchors = np.where(has_origin, origins, dates)
    position = np.minimum(np.searchsorted(days, anchors), len(days) - 1)
    stop = position + 1 + horizons * has_origin
    found = (days[position] == anchors) & (stop <= len(days)) & (stop >= horizons)
    returns = np.full(len(dates), np.nan)
    if "value" in daily.columns:
        returns[found] = daily["value"][stop[found] - 1]
    elif found.any():
        spans = Windows(stop[found] - horizons[found], stop[found])
        returns[found] = spans.total(daily["return"][spans.positions()])
    return returns, days[np.minimum(stop, len(days)) - 1]
