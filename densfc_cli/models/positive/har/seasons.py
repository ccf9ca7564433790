"""The effects of the calendar and of events on the logarithm y, by Kalman's filter.

    y[t] = effects[t] · kinds[t] + level[t] + swing[t] + e[t]

The level is a random walk and the swing an AR(1). They are here only so that the effects are measured against the
days around them. Besides its kinds, a day has the surprises of its anniversaries, which show a market's own half days.
"""

from dataclasses import dataclass

import numpy as np

from densfc_cli.core.arrays import DateArray, FloatArray, IntArray
from densfc_cli.core.dates import ONE_DAY
from densfc_cli.models.positive.har.anniversaries import FORESIGHT, NO_DAY, Days, earlier_occurrences
from densfc_cli.models.positive.har.day_kinds import KINDS, Nature, Prior, dummies
from densfc_cli.models.positive.har.recursions import LEAST_SCALE, SD_PER_MEAN_ERROR
from densfc_cli.models.positive.har.regression import Regression, Term, regress

FIRST_DAYS = 20  # which give the first scale and level

_ANNIVERSARIES = {
    "same_date": Prior(0.1, 0.04, 0.08),
    "same_nth_weekday": Prior(0.2, 0.08, 0.12),
    "same_last_weekday": Prior(0.1, 0.08, 0.12),
    "same_easter": Prior(0.1, 0.05, 0.1),
    "thin_anniversary": Prior(0.9, 0.55, 0.4),
    "busy_anniversary": Prior(0.5, 0.2, 0.4),
}
EFFECTS = (*KINDS, *_ANNIVERSARIES)

_LEVEL = Term(0.0, 3.0, drift=0.12)
_SWING = Term(0.0, 0.8, drift=0.5, decay=0.75)
_EFFECT_DRIFT = 0.013  # a day, as a share of the prior's standard deviation
_RELATIVE_DRIFT = 0.005
_VAGUE = 2.0  # a prior this wide is a weekday's, which the first weeks settle
_WEEKDAY_SD = 0.35  # in its place, for the drift
_YEARS = 8  # of anniversaries
_YEARLY_DISCOUNT = 0.85
_PRIOR_YEARS = 2.0  # without a surprise
_LARGEST_SURPRISE = 5.0  # standard deviations
_USUAL_SURPRISE = 0.9  # a mean of anniversaries beyond this marks a thin or a busy day
_SCALE_PER_CHANGE = 0.65  # s over the standard deviation of a day's change, for this level and swing
_LAGS = (1, 5, 6, 7)  # a day, and the weeks that markets have
_LARGEST_CHANGE = 5.0  # median ones
_USUAL_SCALE = 0.2  # for a series that begins by standing still


@dataclass(frozen=True, eq=False)
class Seasons:
    fitted: Regression
    regressors: FloatArray  # [day, EFFECTS]
    adjusted: FloatArray  # y less the day's effects
    anniversaries: FloatArray  # [calendar day from the first, regressor]
    days: IntArray  # each step's row of those

    @classmethod
    def of(cls, logs: FloatArray, dates: DateArray, kinds: IntArray, nature: Nature) -> "Seasons":
        scale = _first_scale(logs)
        terms = [_term(prior, nature, scale) for prior in KINDS.values()]
        states = np.ones((len(logs), 2))
        of_kinds = dummies(kinds)
        first_pass = regress(np.hstack((of_kinds, states)), logs, [*terms, _LEVEL, _SWING], scale)

        days = (dates - dates[0]).astype(np.int64)
        anniversaries = _past_surprises(dates[0], days, first_pass.errors)
        terms += [_term(prior, nature.of_own_past, scale) for prior in _ANNIVERSARIES.values()]
        regressors = np.hstack((of_kinds, anniversaries[days]))
        fitted = regress(np.hstack((regressors, states)), logs, [*terms, _LEVEL, _SWING], scale)
        effects = (regressors * fitted.coefficients[:, : len(EFFECTS)]).sum(axis=1)
        return cls(fitted, regressors, logs - effects, anniversaries, days)

    def expected(self, kinds: IntArray, days_ahead: IntArray) -> tuple[FloatArray, FloatArray]:
        """From each origin, the effects on a later day of these kinds, and roughly their standard error."""
        is_foreseen = days_ahead <= FORESIGHT
        anniversaries = self.anniversaries[self.days + days_ahead * is_foreseen] * is_foreseen[:, None]
        regressors = np.hstack((dummies(kinds), anniversaries))
        effects = (regressors * self.fitted.coefficients[:, : len(EFFECTS)]).sum(axis=1)
        variances = (regressors**2 * self.fitted.variances[:, : len(EFFECTS)]).sum(axis=1)
        return effects, np.sqrt(variances)


def _first_scale(logs: FloatArray) -> float:
    """From the changes over a day, or over a week where the weekdays differ by more than the noise."""
    mean_changes = []
    for lag in _LAGS:
        changes = np.abs(logs[lag:FIRST_DAYS] - logs[: FIRST_DAYS - lag])
        mean_changes.append(np.minimum(changes, _LARGEST_CHANGE * np.median(changes)).mean())
    scale = _SCALE_PER_CHANGE * SD_PER_MEAN_ERROR * float(min(mean_changes))
    return scale if scale > LEAST_SCALE else _USUAL_SCALE


def _term(prior: Prior, nature: Nature, scale: float) -> Term:
    drift = _EFFECT_DRIFT * (prior.sd if prior.sd < _VAGUE else _WEEKDAY_SD)
    return Term(prior.mean(nature) * scale, prior.sd, drift, relative_drift=_RELATIVE_DRIFT)


def _past_surprises(first: np.datetime64, days: IntArray, errors: FloatArray) -> FloatArray:
    """[calendar day, regressor]: shrunk means of the errors on each day's anniversaries, and their extremes."""
    calendar = Days(first + np.arange(days[-1] + FORESIGHT + 1) * ONE_DAY)
    surprises = np.zeros(len(calendar.dates))
    surprises[days] = np.clip(errors, -_LARGEST_SURPRISE, _LARGEST_SURPRISE)
    is_seen = np.zeros(len(surprises), bool)
    is_seen[days] = True
    means = []
    for keys in calendar.keys.values():
        earlier = earlier_occurrences(keys, is_seen, _YEARS)
        weights = (earlier != NO_DAY) * _YEARLY_DISCOUNT ** np.arange(_YEARS)[:, None]
        means.append((weights * surprises[earlier]).sum(axis=0) / (weights.sum(axis=0) + _PRIOR_YEARS))
    thin = np.minimum(np.min(means, axis=0) + _USUAL_SURPRISE, 0)
    busy = np.maximum(np.max(means, axis=0) - _USUAL_SURPRISE, 0)
    return np.column_stack((*means, thin, busy))
