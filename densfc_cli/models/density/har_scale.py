"""The scale of each period's returns, and a heterogeneous autoregression (HAR, Corsi 2009) of its logarithm.

A period's scale is the mean absolute deviation of its returns, which one jump moves less than it does their standard
deviation. With y its logarithm, ȳ the window's mean and E_k an exponential mean of y over about k periods,

    y[t + h] - y[t] = a + Σ_k b_k (E_k[t] - y[t]) + c (ȳ - y[t]) + d' signs[t] + error,    k = 2, 5, 20.

The signs are how large the period's jumps were, how far its mean went and in which direction, and within a day how
lively its last hours were. Each horizon h has its own regression.
"""

from typing import NamedTuple

import numpy as np

from densfc_cli.core.arrays import BoolArray, FloatArray
from densfc_cli.distributions.periods import Periods, floored_by_recent

_MEMORIES = (2, 5, 20)  # periods
_MEMORIES_KEPT = 8  # of an exponential mean's weights, after which they are below 1/3000
_LEAST_SHARE_OF_RECENT = 1 / 3  # a holiday says little about the next period
_MEMORY_WHEN_STILL = 5  # periods, whose mean scale stands in for that of a stuck feed
_LARGEST_DRIFT = 5.0  # standard errors
_DRIFT_UNIT = 10.0  # standard errors, in which the drift varies about as much as the other regressors
_LATENESS_POWER = 3  # the weights of the late bars put 68% on the day's last quarter

# A ridge draws the coefficients to these, and so lets a window be as short as 20 periods.
_PRIOR = {"b2": 0.3, "b5": 0.25, "b20": 0.15, "reversion": 0.05, "jumps": 0.0, "drift": 0.0, "abs_drift": 0.0}
_PRIOR_WITHIN_DAYS = _PRIOR | {"late": 0.0}
_PRIOR_PRECISION = 1.0  # about what 15 periods say of a coefficient
_OVERLAP = 1.5  # the power of the horizon by which that grows, since the errors overlap and are larger
_FADING = 0.2  # the power of the horizon by which the recent periods' weight falls


class Scales(NamedTuple):
    """What the regression reads of each period."""

    log_scale: FloatArray
    mean: FloatArray
    jumps: FloatArray  # the log ratio of the standard deviation to the scale
    drift: FloatArray  # the mean, in units of its standard error
    late: FloatArray  # the log ratio of the late returns' scale to that of all
    is_still: BoolArray  # its prices all but stood still, and it has the mean scale of the periods before

    def take(self, window: slice) -> "Scales":
        return Scales._make(values[window] for values in self)


def measure_scales(periods: Periods) -> Scales:
    samples = periods.samples
    mean, sd = samples.moments(periods.points)
    deviations = np.abs(periods.points - samples.spread(mean))
    place = (samples.positions() - samples.spread(samples.start) + 0.5) / samples.spread(samples.lengths)
    lateness = place**_LATENESS_POWER
    late_scale = samples.total(deviations * lateness) / samples.total(lateness)

    # Stale prices have no scale of their own, but every period has a kernel.
    least = periods.kernel_sd / 2
    is_still = sd < least
    is_still[0] = False
    scale = np.maximum(samples.average(deviations), least)
    sd = np.maximum(sd, least)
    drift = np.clip(mean * np.sqrt(samples.lengths) / sd, -_LARGEST_DRIFT, _LARGEST_DRIFT)
    moving = np.log(floored_by_recent(scale[~is_still], _LEAST_SHARE_OF_RECENT))
    latest = np.cumsum(~is_still) - 1  # among the periods that moved
    return Scales(
        log_scale=np.where(is_still, _exponential_means(moving, _MEMORY_WHEN_STILL)[latest], moving[latest]),
        mean=mean,
        jumps=np.log(sd / scale)[~is_still][latest],
        drift=drift / _DRIFT_UNIT,
        late=np.log(np.maximum(late_scale, least) / scale),
        is_still=is_still,
    )


class ScaleHar(NamedTuple):
    """The regression of one horizon, as fitted on one window."""

    lead: int  # the horizon, or half the window if that is less
    level: float  # ȳ
    constant: float
    coefficients: FloatArray
    is_intraday: bool

    @classmethod
    def fit(cls, scales: Scales, horizon: int, is_intraday: bool) -> "ScaleHar":
        y = scales.log_scale
        lead = min(horizon, len(y) // 2)
        level = float(y.mean())
        regressors = _regressors(scales, level, is_intraday)[:-lead]
        changes = y[lead:] - y[:-lead]

        prior = np.array(list(_prior(is_intraday, lead).values()))
        prior_precision = _PRIOR_PRECISION * lead**_OVERLAP
        means = regressors.mean(axis=0)
        centred = regressors - means
        precision = centred.T @ centred + prior_precision * np.eye(len(prior))
        coefficients = np.linalg.solve(precision, centred.T @ changes + prior_precision * prior)
        return cls(lead, level, float(changes.mean() - means @ coefficients), coefficients, is_intraday)

    def forecasts(self, scales: Scales) -> FloatArray:
        """From each period of a window, the log scale `lead` periods later."""
        regressors = _regressors(scales, self.level, self.is_intraday)
        return np.asarray(scales.log_scale + self.constant + regressors @ self.coefficients)

    def parameters(self) -> dict[str, float]:
        return {"const": self.constant} | dict(zip(_prior(self.is_intraday), self.coefficients.tolist(), strict=True))


def _prior(is_intraday: bool, lead: int = 1) -> dict[str, float]:
    """Further ahead, weight passes from the quick means to the slow one, and from all to the window's mean."""
    prior = _PRIOR_WITHIN_DAYS if is_intraday else _PRIOR
    kept = lead**-_FADING
    of_means = prior["b2"] + prior["b5"] + prior["b20"]
    return prior | {
        "b2": prior["b2"] * kept**2,
        "b5": prior["b5"] * kept**2,
        "b20": prior["b20"] * kept**2 + of_means * (kept - kept**2),
        "reversion": prior["reversion"] + (1 - prior["reversion"]) * (1 - kept),
    }


def _regressors(scales: Scales, level: float, is_intraday: bool) -> FloatArray:
    """[period, regressor], in the order of the prior. The order of a cross-section's assets means nothing."""
    y = scales.log_scale
    columns = [_exponential_means(y, memory) - y for memory in _MEMORIES]
    columns += [level - y, scales.jumps, scales.drift, np.abs(scales.drift)]
    if is_intraday:
        columns.append(scales.late)
    return np.column_stack(columns)


def _exponential_means(series: FloatArray, memory: int) -> FloatArray:
    """The mean of each value and those before it, with weights that fall by 1 / memory a step."""
    weights = (1 - 1 / memory) ** np.arange(_MEMORIES_KEPT * memory)
    totals = np.convolve(series, weights) / np.convolve(np.ones(len(series)), weights)
    return totals[: len(series)]
