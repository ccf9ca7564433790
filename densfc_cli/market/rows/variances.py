"""What a file's column of realized variances holds: a variance or a volatility, and in which unit.

Its size beside the returns leaves few readings. A volatility near 1% is as large as its variance, though, and then
only the way it scales tells: squared returns grow in proportion to a variance, and with the square of a volatility.
"""

from dataclasses import dataclass

import numpy as np

from densfc_cli.core.arrays import DateArray, FloatArray
from densfc_cli.core.dates import weekdays
from densfc_cli.core.remarks import Remarks
from densfc_cli.io.streaming.observations import Observations
from densfc_cli.market.ingest_state import IngestState
from densfc_cli.market.rows.cleaning import checked_variances

DECIDING_ROWS = 250  # the first rows, up to the first forecast's origin
_ENOUGH_DAYS = 60  # if those rows have fewer with a value, later ones make up this number
_FEWEST_DAYS = 5

# A realized variance over the variance of the returns. It mostly lacks the night.
_USUAL_RATIO = 0.7
_LOG_RATIO_SD = 0.7
_RATIO_BOUNDS = (0.08, 10)

# Leads of a volatility over a variance, in log-likelihood. In 99% of the years of 44 real series, a variance leaves it
# below -4.6. Their square roots give 6.7 in the median.
_SURE_LEAD = 2.0
_SURE_LEAD_IN_FEW_DAYS = 5.0  # in less than 200
_MANY_DAYS = 200
_DOUBTFUL_LEAD = -6.0  # in 250 days
_HOPELESS_LEAD = -12.0
_LEAST_LOG_SD = 0.4  # of the variances in any of those years; a smoother column is in doubt down to a hopeless lead
_ANNUAL_VARIANCE_HANDICAP = 4.0  # since few files hold one


@dataclass(frozen=True)
class Reading:
    """The variance in percent squared is (factor x) for a column x of variances, or (factor x)² for volatilities."""

    factor: float
    is_volatility: bool

    @classmethod
    def recorded_in(cls, state: IngestState) -> "Reading | None":
        if state.volatility_factor:
            return cls(float(state.volatility_factor), is_volatility=True)
        return cls(float(state.rv_factor), is_volatility=False) if state.rv_factor else None

    def record_in(self, state: IngestState) -> None:
        state.volatility_factor = self.factor if self.is_volatility else None
        state.rv_factor = None if self.is_volatility else self.factor

    def variances(self, column: FloatArray) -> FloatArray:
        return (column * self.factor) ** 2 if self.is_volatility else column * self.factor

    def column(self, variances: FloatArray) -> FloatArray:
        return (np.sqrt(variances) if self.is_volatility else variances) / self.factor


def variances_in_percent(rows: Observations, dates: DateArray, returns: FloatArray, state: IngestState) -> FloatArray:
    """The file's realized variances in percent squared, or NaN where their unit cannot be told.

    The returns are in percent. The reading is recorded in `state`.
    """
    column = checked_variances(rows)
    reading = Reading.recorded_in(state) or reading_of(rows.roles["rv"][0], column, dates, returns, rows.remarks)
    if reading is None:
        return np.full(len(column), np.nan)
    reading.record_in(state)
    return reading.variances(column)


def variances_read_again(
    name: str, variances: FloatArray, dates: DateArray, returns: FloatArray, state: IngestState, remarks: Remarks
) -> FloatArray:
    """Those of stored days and appended ones, as one file of them all would give. `name` is the column's."""
    recorded = Reading.recorded_in(state)
    if recorded is None:
        return variances
    column = recorded.column(variances)
    reading = reading_of(name, column, dates, returns, remarks)
    if reading is None or reading == recorded:
        return variances
    reading.record_in(state)
    return reading.variances(column)


def reading_of(
    name: str, column: FloatArray, dates: DateArray, returns: FloatArray, remarks: Remarks
) -> Reading | None:
    days = np.flatnonzero(np.isfinite(column + returns) & (column > 0))
    days = days[: max(np.searchsorted(days, DECIDING_ROWS), _ENOUGH_DAYS)]
    if len(days) < _FEWEST_DAYS or not returns[days].any():
        remarks.warnings.append(f"ignored '{name}': too few days have it and a return to tell its unit")
        return None
    column = column[days]
    returns = returns[days]

    days_a_year = 365 if np.bincount(weekdays(dates[days]), minlength=7).min() > len(days) / 14 else 252
    variances = {Reading(1.0, False): "in percent squared", Reading(1e4, False): "in squared fractions"}
    annual_variances = [Reading(reading.factor / days_a_year, False) for reading in variances]
    volatilities = {
        Reading(1.0, True): "a daily volatility in percent",
        Reading(100.0, True): "a daily volatility as a fraction",
        Reading(days_a_year**-0.5, True): f"a volatility in percent for a year of {days_a_year} days",
        Reading(100 * days_a_year**-0.5, True): f"a volatility as a fraction for a year of {days_a_year} days",
    }
    with np.errstate(all="ignore"):
        size = {r: _size_score(r.variances(column), returns) for r in (*variances, *annual_variances, *volatilities)}
        scaling_lead = _scaling_score(column**2, returns) - _scaling_score(column, returns)
    variance = max(variances, key=size.__getitem__)
    volatility = max(volatilities, key=size.__getitem__)
    volatility_score = size[volatility] + scaling_lead if scaling_lead > _HOPELESS_LEAD else -np.inf

    if size[variance] > -np.inf:
        lead = volatility_score - size[variance]
        doubtful_lead = _HOPELESS_LEAD if np.log(column).std() < _LEAST_LOG_SD else _DOUBTFUL_LEAD
        is_in_doubt = len(days) >= _ENOUGH_DAYS and lead > doubtful_lead * len(days) / DECIDING_ROWS
        is_volatility = lead > (_SURE_LEAD if len(days) >= _MANY_DAYS else _SURE_LEAD_IN_FEW_DAYS)
        is_volatility |= is_in_doubt and "vol" in name.lower()
        if not is_volatility:
            remark = f"took '{name}' for realized variance {variances[variance]}"
            if is_in_doubt and "var" not in name.lower():
                remarks.warnings.append(
                    f"{remark}, but it fits {volatilities[volatility]} too; "
                    "to settle it, name the column realized_variance, or realized_vol and pass --column rv=realized_vol"
                )
            else:
                remarks.notes.append(remark)
            return variance
    elif not volatility_score > max(size[reading] for reading in annual_variances) - _ANNUAL_VARIANCE_HANDICAP:
        remarks.warnings.append(
            f"ignored '{name}', which is {_ratio(column, returns):.2g} times the variance of the returns: "
            "give a daily variance or a volatility, of returns in percent or as fractions"
        )
        return None
    remarks.notes.append(f"took '{name}' for {volatilities[volatility]}, and made it a daily variance")
    return volatility


def _ratio(variances: FloatArray, returns: FloatArray) -> float:
    """Of their typical size to the returns' variance.

    Both come from absolute sizes, which one crash moves less than squares. For normal returns, Var r = π/2 (E|r|)².
    """
    return float(np.mean(np.sqrt(variances)) ** 2 / (np.pi / 2 * np.mean(np.abs(returns)) ** 2))


def _size_score(variances: FloatArray, returns: FloatArray) -> float:
    """The lognormal log-likelihood of that ratio, up to a constant; minus infinity outside its bounds."""
    ratio = _ratio(variances, returns)
    lowest, highest = _RATIO_BOUNDS
    if not lowest < ratio < highest:
        return -np.inf
    return float(-0.5 * (np.log(ratio / _USUAL_RATIO) / _LOG_RATIO_SD) ** 2)


def _scaling_score(h: FloatArray, returns: FloatArray) -> float:
    """The log-likelihood of r[t] ~ N(0, c h[t]) at the best c, up to a constant: -(n log mean(r²/h) + Σ log h) / 2."""
    return float(-(len(h) * np.log(np.mean(returns**2 / h)) + np.log(h).sum()) / 2)
