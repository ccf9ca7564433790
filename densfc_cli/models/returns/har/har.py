"""The heterogeneous autoregression on log realized variance, with the terms that the literature has added to it.

ln rv[t+1] - base is regressed on a constant and these, where `base` is the mean of ln rv so far:

    rv_day, rv_week, rv_month        ln(the mean rv of 1, 5 and 22 days) - base (Corsi 2009)
    fall_day, fall_week, fall_month  min(0, the mean over those days of return / √(the month's mean rv))
    semivariance                     the share of rv that came from falls, less a half
    quarticity                       ln(√quarticity / rv) · ln(rv / the month's mean rv)
    overnight                        the first bar's share of rv

rv is in percent squared, and stands for whichever `measure` is chosen. The last three terms need bars, and the realized
variance itself. The priors are flat, so two_stage.py fits by least squares and then maximum likelihood.
"""

from collections import deque
from dataclasses import dataclass, replace

import numpy as np

from densfc_cli.core.arrays import FloatArray
from densfc_cli.estimation.limits import SKEW, Limit
from densfc_cli.models.base import option
from densfc_cli.models.history import History
from densfc_cli.models.returns.har.design import Advance, Design, LawPriors, Prior
from densfc_cli.models.returns.har.two_stage import TwoStage
from densfc_cli.models.returns.measures import Measure, RealizedMeasure, measured

_SPANS = {"day": 1, "week": 5, "month": 22}
_MONTH = _SPANS["month"]
_BAR_TERMS = ("semivariance", "quarticity", "overnight")
_STARTING_NU = 8


@dataclass(frozen=True)
class Har(TwoStage):
    """Log-HAR (Corsi 2009) with leverage and skew-t errors; from bars, semivariance, quarticity and overnight too."""

    needs = "realized variance"

    measure: Measure = option("rv", "the realized measure")

    @property
    def inputs(self) -> tuple[str, ...]:
        return ("semivariance_down", "quarticity") if self.measure == "rv" else (self.measure,)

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
        return dict.fromkeys([*means, *falls, *of_bars, "const"], Prior())

    def law_priors(self, slopes: dict[str, float]) -> LawPriors:
        return LawPriors(drift=Prior(0.0), inverse_nu=Prior(1 / _STARTING_NU), skew=Prior(1.0))

    def realized_measure(self, history: History) -> RealizedMeasure:
        return history.derived(measured, self.measure)

    def design(self, history: History, days: slice) -> Design:
        measure = self.realized_measure(history)
        rv = measure.variance[days]
        usable = measure.usable[days]
        base = np.cumsum(np.log(rv)) / np.arange(1, len(rv) + 1)
        mean_rv = {period: _trailing_mean(rv, span) for period, span in _SPANS.items()}
        z = history.returns[days] / np.sqrt(mean_rv["month"])

        terms = {"const": np.ones(len(rv))}
        for period, span in _SPANS.items():
            terms[f"rv_{period}"] = np.log(mean_rv[period]) - base
            terms[f"fall_{period}"] = np.minimum(_trailing_mean(z, span), 0)
        if not self._has_bar_terms(history):
            return Design(rv, base, terms)

        # A day that borrows an earlier day's rv has none of these three.
        terms["semivariance"] = np.where(usable, history.inputs["semivariance_down"][days] / rv - 0.5, 0.0)
        # The noisier the day's measure, the less it should count (Bollerslev, Patton and Quaedvlieg 2016).
        noisiness = np.log(np.where(usable, np.sqrt(history.inputs["quarticity"][days]) / rv, 1.0))
        terms["quarticity"] = np.where(usable, noisiness * np.log(rv / mean_rv["month"]), 0.0)
        first_bars = history.bar_returns[history.bar_edges[days]]
        terms["overnight"] = np.where(usable, first_bars**2 / rv, 0.0)
        return Design(rv, base, terms)

    def advance(self, history: History, days: slice, design: Design) -> Advance:
        past_z = history.returns[days] / np.sqrt(_trailing_mean(design.measure, _MONTH))
        recent_rv = deque(design.measure[-_MONTH:], maxlen=_MONTH)
        recent_z = deque(past_z[-_MONTH:], maxlen=_MONTH)

        def step(measure: FloatArray, z: FloatArray, sd: FloatArray) -> dict[str, FloatArray]:
            recent_rv.append(measure)
            recent_z.append(z)
            terms = {}
            for period, span in _SPANS.items():
                terms[f"rv_{period}"] = np.log(_mean_of_last(recent_rv, span)) - design.base[-1]
                terms[f"fall_{period}"] = np.minimum(_mean_of_last(recent_z, span), 0)
            return terms

        return step

    def _has_bar_terms(self, history: History) -> bool:
        return history.bars_per_day > 0 and self.measure == "rv"


def _trailing_mean(values: FloatArray, span: int) -> FloatArray:
    """Over the last `span` days, or as many as there are."""
    total = values.copy()
    for lag in range(1, span):
        total[lag:] += values[:-lag]
    return np.asarray(total / np.minimum(np.arange(1, len(values) + 1), span))


def _mean_of_last(recent: deque[FloatArray], span: int) -> FloatArray:
    """The window's days are single numbers, and the simulated ones after them have a value for each path."""
    return np.asarray(sum(list(recent)[-span:]) / span)
