"""How long a step of a forecast is, as its dates show: the tables do not say."""

import numpy as np

from densfc_cli.core.arrays import DateArray, FloatArray, IntArray
from densfc_cli.core.tables import Table
from densfc_cli.market.calendars.frequency import frequency_of

# These three are in calendar days.
_LONGEST_DAILY_STEP = 4  # a long weekend
_LONGEST_MEAN_TRADING_DAY = 1.6  # five trading days take seven, and more with a holiday
_SHORTEST_MONTH = 27

_LEAST_SATURDAY_SHARE = 0.1  # a market that never closes has a seventh of its days on Saturdays


def step_noun(forecasts: Table) -> str:
    """'day', 'week', 'month', 'quarter', 'year' or 'period', for rows of one symbol and target."""
    return _noun(_step_lengths(forecasts["origin"], forecasts["date"], forecasts["horizon"]))


def spacing_noun(dates: DateArray) -> str:
    """The same for the rows of a series."""
    return _noun(_gaps(dates))


def steps_a_year(origins: DateArray, dates: DateArray, horizon: int) -> float:
    """252 trading days; 365 for a market that is open on Saturdays; or as many longer steps as a year holds."""
    lengths = _step_lengths(origins, dates, horizon)
    if len(lengths) and np.median(lengths) > _LONGEST_DAILY_STEP:
        return float(365.25 / lengths.mean())
    is_open_on_saturdays = np.is_busday(dates, weekmask="Sat").mean() > _LEAST_SATURDAY_SHARE
    return 365.0 if is_open_on_saturdays else 252.0


def _step_lengths(origins: DateArray, dates: DateArray, horizons: IntArray | int) -> FloatArray:
    """The steps' lengths in calendar days."""
    if not np.isnat(origins).any():
        return np.asarray((dates - origins).astype(float) / horizons)
    gaps = _gaps(dates)
    horizon = int(np.max(horizons))
    # Forecasts of K days that are made once in K days lie a whole horizon apart, and not one step.
    if len(gaps) and 1 <= np.median(gaps) / horizon <= _LONGEST_MEAN_TRADING_DAY:
        return gaps / horizon
    return gaps


def _gaps(dates: DateArray) -> FloatArray:
    return np.diff(np.unique(dates[~np.isnat(dates)])).astype(float)


def _noun(lengths: FloatArray) -> str:
    if len(lengths) < 3 and (lengths < _SHORTEST_MONTH).all():
        return "day"  # a holiday could pass for a week
    return frequency_of(round(np.quantile(lengths, 0.5, method="lower"))).noun
