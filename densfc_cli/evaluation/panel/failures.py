"""The symbols whose VaR failed, allowing for the number that were tested."""

import math
from typing import NamedTuple

import numpy as np

from densfc_cli.core.arrays import BoolArray, FloatArray
from densfc_cli.evaluation import breaches
from densfc_cli.evaluation.significance import overlapping_or_too_short
from densfc_cli.io.forecasts.risk_columns import tail_rate

TEST_LEVEL = 0.05  # of one symbol's test, and the false discovery rate of the list

# The kinds of failure, from the gravest. The middle two are listed however many symbols were tested.
TOO_MANY = "too many"
RED_ZONE = "red zone"
FAR_TOO_WIDE = "far too wide"
TOO_FEW = "too few"
FAILURES = (TOO_MANY, RED_ZONE, FAR_TOO_WIDE, TOO_FEW)

# A year without a breach proves nothing, even of a VaR in the wrong units. But a fifth of a right 99% VaR is lost
# on about one day in four, so 60 days without such a loss have a chance of 1 in 30 million.
_LEAST_WORST_LOSS = 0.2
_FEWEST_DAYS_TO_BE_WIDE = 60


class VarRecord(NamedTuple):
    """Of one symbol, model and confidence."""

    symbol: str
    days: int
    exceptions: int  # breaches, and days without a VaR
    days_without_var: int
    recent: float  # the exceptions of the last 250 days; NaN where the Basel test does not apply
    worst_loss: float  # as a multiple of its day's VaR; NaN if no VaR is positive
    p_value: float  # Kupiec's, exact and two-sided
    is_too_many: bool  # or else that p-value speaks for too few
    is_red: bool
    is_far_too_wide: bool


def var_record(
    symbol: str, is_exception: BoolArray, observed: FloatArray, var: FloatArray, confidence: float, horizon: int
) -> VarRecord:
    """The tests are exact, so a record of any length is tested, and no p-value has a floor.

    Forecasts of K days overlap: each of the K samples of every Kth is tested, and the least p-value multiplied by K.
    """
    rate = tail_rate(confidence)
    days = len(var)
    samples = [is_exception[start::horizon] for start in range(min(horizon, days))]
    p_values = [breaches.kupiec(sample, rate).p_value for sample in samples]
    deciding_sample = samples[int(np.argmin(p_values))]
    chance_of_so_many = len(samples) * min(breaches.too_many(sample, rate).p_value for sample in samples)
    basel = overlapping_or_too_short(days, horizon) or breaches.traffic_light(is_exception, rate)

    is_loss = var > 0
    worst_loss = float((-observed[is_loss] / var[is_loss]).max()) if is_loss.any() else math.nan
    is_long = days >= _FEWEST_DAYS_TO_BE_WIDE * horizon
    return VarRecord(
        symbol,
        days,
        exceptions=int(is_exception.sum()),
        days_without_var=int(np.isnan(var).sum()),
        recent=basel.statistic,
        worst_loss=worst_loss,
        p_value=min(len(samples) * min(p_values), 1.0),
        is_too_many=bool(deciding_sample.mean() > rate),
        is_red=basel.note == "red" or chance_of_so_many <= 1 - breaches.RED_FROM,
        is_far_too_wide=bool(is_long and is_loss.all() and worst_loss < _LEAST_WORST_LOSS),
    )


def adjusted_p_values(p_values: FloatArray) -> FloatArray:
    """Benjamini and Yekutieli's (2001): of those up to q, a share q at most is false on average, however dependent.

        adjusted[i] = the least of m c p[j] / j over j ≥ i,    c = 1 + 1/2 + … + 1/m

    for the m p-values in rising order.
    """
    order = np.argsort(p_values, kind="stable")
    ranks = np.arange(1, len(p_values) + 1)
    scaled = p_values[order] * len(ranks) * (1 / ranks).sum() / ranks
    adjusted = np.empty(len(ranks))
    adjusted[order] = np.minimum.accumulate(scaled[::-1])[::-1]
    return np.minimum(adjusted, 1.0)


def failure_of(record: VarRecord, adjusted_p_value: float) -> str:
    """The gravest of FAILURES that applies, or '' for none."""
    is_discovery = adjusted_p_value <= TEST_LEVEL
    if is_discovery and record.is_too_many:
        return TOO_MANY
    if record.is_red:
        return RED_ZONE
    if record.is_far_too_wide:
        return FAR_TOO_WIDE
    return TOO_FEW if is_discovery else ""
