"""The heterogeneous autoregression on log realized variance, with the terms that the literature has added to it."""

from collections import deque
from dataclasses import dataclass

import numpy as np

from densfc_cli.core.arrays import FloatArray
from densfc_cli.models.history import History
from densfc_cli.models.returns.har.two_stage import Advance, Design, Prior, TwoStage
from densfc_cli.models.returns.measures import RealizedMeasure, measured

_SPANS = {"day": 1, "week": 5, "month": 22}
_MONTH = _SPANS["month"]


@dataclass(frozen=True)
class Har(TwoStage):
    """Log-HAR (Corsi 2009) with leverage, semivariance, quarticity and overnight terms, and skew-t errors."""

    needs = "bars"

    @property
    def inputs(self) -> tuple[str, ...]:
        return "semivariance_down", "quarticity"

    @property
    def fewest_days(self) -> int:
        return 70

    @property
    def warm_up(self) -> int:
        return _MONTH - 1

    def terms(self, history: History) -> dict[str, Prior]:
        spans = [*(f"rv_{span}" for span in _SPANS), *(f"fall_{span}" for span in _SPANS)]
        return dict.fromkeys([*spans, "semivariance", "quarticity", "overnight", "const"], Prior())

    def law_priors(self, slopes: dict[str, float]) -> tuple[Prior, Prior, Prior]:
        return Prior(), Prior(1 / 8), Prior(1.0)

    def measured(self, history: History) -> RealizedMeasure:
        return history.derived(measured, "rv")

    def design(self, history: History, days: slice) -> Design:
        own = self.measured(history)
        rv, usable = own.variance[days], own.usable[days]
        base = np.cumsum(np.log(rv)) / np.arange(1, len(rv) + 1)
        means = [_trailing_mean(rv, span) for span in _SPANS.values()]
        z = history.returns[days] / np.sqrt(means[-1])
        falls = [np.minimum(_trailing_mean(z, span), 0) for span in _SPANS.values()]
        down = history.inputs["semivariance_down"][days] / rv - 0.5
        # The noisier the day's measure, the less it should count (Bollerslev, Patton and Quaedvlieg 2016).
        noise = np.log(np.where(usable, np.sqrt(history.inputs["quarticity"][days]) / rv, 1.0)) * np.log(rv / means[-1])
        night = history.bar_returns[history.bar_edges[days]] ** 2 / rv
        shares = (np.where(usable, term, 0.0) for term in (down, noise, night))
        terms = np.column_stack((*(np.log(mean) - base for mean in means), *falls, *shares, np.ones(len(rv))))
        return Design(rv, base, terms, np.empty((len(rv), 0)))

    def advance(self, history: History, days: slice, design: Design) -> Advance:
        past = history.returns[days] / np.sqrt(_trailing_mean(design.measure, _MONTH))
        measures, returns = (deque(values[::-1][:_MONTH], _MONTH) for values in (design.measure, past))

        def step(
            measure: FloatArray, z: FloatArray, sd: FloatArray
        ) -> tuple[list[FloatArray | None], list[FloatArray]]:
            measures.appendleft(measure)
            returns.appendleft(z)
            means, moves = ([_newest_mean(recent, span) for span in _SPANS.values()] for recent in (measures, returns))
            logs = [np.log(mean) - design.base[-1] for mean in means]
            return [*logs, *(np.minimum(move, 0) for move in moves), None, None, None, None], []

        return step


def _trailing_mean(values: FloatArray, span: int) -> FloatArray:
    """Over the last `span` days, or as many as there are."""
    total = values.copy()
    for lag in range(1, span):
        total[lag:] += values[:-lag]
    return np.asarray(total / np.minimum(np.arange(1, len(values) + 1), span))


def _newest_mean(recent: deque[FloatArray], span: int) -> FloatArray:
    # Oldest first: those are single numbers, and cheap to add.
    return np.asarray(sum(list(recent)[:span][::-1]) / span)
