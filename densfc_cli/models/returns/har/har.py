"""The heterogeneous autoregression on log realized variance, with the terms that the literature has added to it.

ln rv[t+1] - base is regressed on a constant and these, where `base` is the mean of ln rv so far:

    rv_day, rv_week, rv_month        ln(the mean rv of 1, 5 and 22 days) - base (Corsi 2009)
    fall_day, fall_week, fall_month  min(0, the mean over those days of return / √(the month's mean rv))
    semivariance                     the share of rv that came from falls, less a half
    quarticity                       ln(√quarticity / rv) · ln(rv / the month's mean rv)
    overnight                        the first bar's share of rv
    x_NAME                           the log, or a power, of a column of the input, less its mean so far

With events, rv and the returns enter the terms as they would have been on ordinary days (events.py), and tomorrow's
kind of event is an extra of the second stage.

rv is in percent squared, and stands for whichever `measure` is chosen. The last three terms need bars, and the realized
variance itself. The priors are flat, so two_stage.py fits by least squares and then maximum likelihood.
"""

import itertools
from collections import deque
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from densfc_cli.core.arrays import BoolArray, FloatArray, Windows
from densfc_cli.estimation.estimates import Estimates
from densfc_cli.estimation.limits import SKEW, Limit
from densfc_cli.models.base import option
from densfc_cli.models.history import History
from densfc_cli.models.returns.har.design import Advance, Design, LawPriors, Prior
from densfc_cli.models.returns.har.events import as_on_ordinary_days, usual_factors
from densfc_cli.models.returns.har.two_stage import TwoStage
from densfc_cli.models.returns.measures import Measure, RealizedMeasure, measured
from densfc_cli.models.returns.regressors import EFFECT_BOUNDS, WithRegressors, event_flags, expected_after

_SPANS = {"day": 1, "week": 5, "month": 22}
_MONTH = _SPANS["month"]
_BAR_TERMS = ("semivariance", "quarticity", "overnight")
_STARTING_NU = 8
_COLUMN_PRIOR = Prior(precision=0.0, relative_precision=1e-9)
_EFFECT_PRIOR = Prior(1.0, bounds=EFFECT_BOUNDS)  # whose mean only says where the search starts


@dataclass(frozen=True)
class Har(WithRegressors, TwoStage):
    """Log-HAR (Corsi 2009) with leverage and skew-t errors; from bars, semivariance, quarticity and overnight too."""

    needs = "realized variance"

    measure: Measure = option("rv", "the realized measure")

    @property
    def inputs(self) -> tuple[str, ...]:
        of_bars = ("semivariance_down", "quarticity") if self.measure == "rv" else ()
        return (*of_bars, *super().inputs)

    @property
    def fewest_days(self) -> int:
        return 70

    @property
    def limits(self) -> tuple[Limit, ...]:
        """The second stage's bounds on the skew are narrower than the law's."""
        return (replace(SKEW, low=0.45, high=2.2),)

    @property
    def warm_up(self) -> int:
        return _MONTH - 1

    def term_priors(self, history: History) -> dict[str, Prior]:
        means = [f"rv_{period}" for period in _SPANS]
        falls = [f"fall_{period}" for period in _SPANS]
        of_bars = _BAR_TERMS if self._has_bar_terms(history) else ()
        columns = dict.fromkeys(self.columns(history), _COLUMN_PRIOR)
        return dict.fromkeys([*means, *falls, *of_bars, "const"], Prior()) | columns

    def extra_priors(self, history: History) -> dict[str, Prior]:
        return dict.fromkeys(self.effects, _EFFECT_PRIOR)

    def estimate_names(self, history: History) -> list[str]:
        return [*self.term_priors(history), *self.extra_priors(history), "level", "drift", "skew", "nu"]

    def informative_days(self, history: History, windows: Windows) -> Windows:
        trimmed, _ = self.realized_measure(history).trimmed(windows, self._fewest_measures)
        return Windows(trimmed.start + self.warm_up, trimmed.stop)

    def fit_all(self, history: History, windows: Windows) -> Estimates:
        estimates = super().fit_all(history, windows)
        return replace(estimates, std_errors=partial(self.std_errors, history, windows, estimates))

    def law_priors(self, slopes: dict[str, float]) -> LawPriors:
        return LawPriors(drift=Prior(0.0), inverse_nu=Prior(1 / _STARTING_NU), skew=Prior(1.0))

    def realized_measure(self, history: History) -> RealizedMeasure:
        return history.derived(measured, self.measure)

    def design(self, history: History, days: slice) -> Design:
        measure = self.realized_measure(history)
        rv = measure.variance[days]
        usable = measure.usable[days]
        ordinary_rv = as_on_ordinary_days(rv, self._event_days(history, days), usable) if self.events else rv
        base = _running_mean(np.log(ordinary_rv))
        mean_rv = {period: _trailing_mean(ordinary_rv, span) for period, span in _SPANS.items()}
        z = self._standardised(history, days, mean_rv["month"])

        terms = {"const": np.ones(len(rv))}
        for name, column in self.columns(history).items():
            terms[name] = column.values[days] - _running_mean(column.values[days])
        for name, flags in self.flags(history).items():
            terms[name] = flags[days.start + 1 : days.stop + 1].astype(float)
        for period, span in _SPANS.items():
            terms[f"rv_{period}"] = np.log(mean_rv[period]) - base
            terms[f"fall_{period}"] = np.minimum(_trailing_mean(z, span), 0)
        if not self._has_bar_terms(history):
            return Design(ordinary_rv, base, terms)

        # A day that borrows an earlier day's rv has none of these three.
        terms["semivariance"] = np.where(usable, history.inputs["semivariance_down"][days] / rv - 0.5, 0.0)
        # The noisier the day's measure, the less it should count (Bollerslev, Patton and Quaedvlieg 2016).
        noisiness = np.log(np.where(usable, np.sqrt(history.inputs["quarticity"][days]) / rv, 1.0))
        terms["quarticity"] = np.where(usable, noisiness * np.log(ordinary_rv / mean_rv["month"]), 0.0)
        first_bars = history.bar_returns[history.bar_edges[days]]
        terms["overnight"] = np.where(usable, first_bars**2 / rv, 0.0)
        return Design(ordinary_rv, base, terms)

    def advance(self, history: History, days: slice, design: Design) -> Advance:
        past_z = self._standardised(history, days, _trailing_mean(design.measure, _MONTH))
        recent_rv = deque(design.measure[-_MONTH:], maxlen=_MONTH)
        recent_z = deque(past_z[-_MONTH:], maxlen=_MONTH)
        columns = {name: column.values[days] for name, column in self.columns(history).items()}
        steps = itertools.count(1)

        def step(measure: FloatArray, z: FloatArray, sd: FloatArray) -> dict[str, FloatArray]:
            recent_rv.append(measure)
            recent_z.append(z)
            ahead = next(steps)
            terms = {name: flags[days.stop + ahead].astype(float) for name, flags in self.flags(history).items()}
            for name, values in columns.items():
                terms[name] = np.asarray(expected_after(values, ahead) - values.mean())
            for period, span in _SPANS.items():
                terms[f"rv_{period}"] = np.log(_mean_of_last(recent_rv, span)) - design.base[-1]
                terms[f"fall_{period}"] = np.minimum(_mean_of_last(recent_z, span), 0)
            return terms

        return step

    def _event_days(self, history: History, days: slice) -> list[BoolArray]:
        """Of every kind, also those that a fit leaves out. A first day may follow an event before the window."""
        is_later = np.arange(days.stop - days.start) > 0
        return [flags[days] & is_later for flags in history.derived(event_flags).values()]

    def _standardised(self, history: History, days: slice, monthly_rv: FloatArray) -> FloatArray:
        """The returns in units of the month's volatility, and on an event's day of that kind of day's."""
        z = history.returns[days] / np.sqrt(monthly_rv)
        if not self.events:
            return np.asarray(z)
        return np.asarray(z / np.sqrt(usual_factors(z**2, self._event_days(history, days), np.ones(len(z), bool))))

    def _has_bar_terms(self, history: History) -> bool:
        return history.bars_per_day > 0 and self.measure == "rv"


def _running_mean(values: FloatArray) -> FloatArray:
    """Over all the days so far."""
    return np.asarray(np.cumsum(values) / np.arange(1, len(values) + 1))


def _trailing_mean(values: FloatArray, span: int) -> FloatArray:
    """Over the last `span` days, or as many as there are."""
    total = values.copy()
    for lag in range(1, span):
        total[lag:] += values[:-lag]
    return np.asarray(total / np.minimum(np.arange(1, len(values) + 1), span))


def _mean_of_last(recent: deque[FloatArray], span: int) -> FloatArray:
    """The window's days are single numbers, and the simulated ones after them have a value for each path."""
    return np.asarray(sum(list(recent)[-span:]) / span)
