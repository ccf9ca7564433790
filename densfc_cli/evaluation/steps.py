"""How long a step of a forecast is, as its dates show: the tables do not say."""

import numpy as np

from densfc_cli.core.arrays import DateArray, FloatArray, IntArray
from densfc_cli.core.tables import Table
from densfc_cli.market.calendars.frequency import frequency_of


def step_noun(forecasts: Table) -> str:
    """'day', 'week', 'month', 'quarter', 'year' or 'period', for rows of one symbol and target."""
    return _noun(_steps(forecasts["origin"], forecasts["date"], forecasts["horizon"]))


def spacing_noun(dates: DateArray) -> str:
    """The same for the rows of a series."""
    return _noun(_gaps(dates))


def steps_a_year(origins: DateArray, dates: DateArray, horizon: int) -> float:
    """252 trading days; 365 for a market that is open on Saturdays; or as many longer steps as a year holds."""
    steps = _steps(origins, dates, horizon)
    if len(steps) and np.median(steps) > 4:
        return float(365.25 / steps.mean())
    return 365.0 if np.is_busday(dates, weekmask="Sat").mean() > 0.1 else 252.0


def _steps(origins: DateArray, dates: DateArray, horizons: IntArray | int) -> FloatArray:
    """In calendar days."""
    if not np.isnat(origins).any():
        return np.asarray((dates - origins).astype(float) / horizons)
    gaps, horizon = _gaps(dates), int(np.max(horizons))
    # Forecasts of K days that are made once in K days lie a whole horizon apart, and not one step.
    return gaps / horizon if len(gaps) and 1 <= np.median(gaps) / horizon <= 1.6 else gaps


def _gaps(dates: DateArray) -> FloatArray:
    return np.diff(np.unique(dates[~np.isnat(dates)])).astype(float)


def _noun(steps: FloatArray) -> str:
    if len(steps) < 3 and (steps < 27).all():
        return "day"  # a holiday could pass for a week
    return frequency_of(round(np.quantile(steps, 0.5, method="lower"))).noun
