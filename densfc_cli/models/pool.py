"""The linear pool of other models' forecasts, and its rules for their weights.

    f(y) = Σ w[m] f[m](y),  with w ≥ 0 and Σ w = 1

`equal`, `log` and `crps` follow Yao, Huang and Cai (2023, section 4.3), who give no formulas: w is the same for all,
or proportional to the member's density at the last outcome, or to one over its last CRPS. `optimal` maximises the
pool's mean log score over the window (Geweke and Amisano 2011). Weights are equal until there are enough scores.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from densfc_cli.core.arrays import BoolArray, FloatArray, Windows
from densfc_cli.core.threads import thread_map
from densfc_cli.estimation.mixture_weights import log_score_weights
from densfc_cli.models.base import Combination, option
from densfc_cli.timeseries.autoregression import among_usable_days

_FEWEST_SCORES = 20  # for optimal weights


@dataclass(frozen=True)
class Pool(Combination):
    """A weighted mixture of other models' forecasts (Yao, Huang and Cai 2023; Geweke and Amisano 2011)."""

    members: str = option("egarch+egarch-x+realgarch+np+realnp", "names of models, or labels from as=")
    weights: Literal["equal", "log", "crps", "optimal"] = option(
        "equal", "by the last day's density or 1/CRPS, or those with the best past log score"
    )

    def memory(self, window: int) -> int:
        return {"equal": 0, "log": 1, "crps": 1, "optimal": window}[self.weights]

    def weigh(self, log_scores: FloatArray, crps: FloatArray, past: Windows) -> tuple[FloatArray, BoolArray]:
        # A day counts only if every member has both scores.
        is_scored = np.asarray(np.isfinite(log_scores + crps).all(axis=1))
        days = among_usable_days(is_scored, past)
        log_scores = log_scores[is_scored]
        if self.weights == "optimal":
            return _optimal_weights(log_scores, days)
        if self.weights == "log":
            merit = np.exp(log_scores - log_scores.max(axis=1, keepdims=True))
        else:
            merit = 1 / crps[is_scored]  # `equal` has no memory, and so no last day
        return _last_day_weights(merit, days), np.ones(len(days), bool)


def _equal_weights(count: int, members: int) -> FloatArray:
    return np.full((count, members), 1 / members)


def _last_day_weights(merit: FloatArray, days: Windows) -> FloatArray:
    """In proportion to merit[day, member] on the last of each range of days."""
    weights = _equal_weights(len(days), merit.shape[1])
    has_day = days.lengths > 0
    shares = merit / merit.sum(axis=1, keepdims=True)
    weights[has_day] = shares[days.stop[has_day] - 1]
    return weights


def _optimal_weights(log_scores: FloatArray, days: Windows) -> tuple[FloatArray, BoolArray]:
    """The weights with the best mean log score on each range of days, and whether their search converged."""
    weights = _equal_weights(len(days), log_scores.shape[1])
    converged = np.ones(len(days), bool)
    fittable_rows = np.flatnonzero(days.lengths >= _FEWEST_SCORES)

    def fit_batch(batch: slice) -> None:
        rows = fittable_rows[batch]
        optimum = log_score_weights(log_scores, days[rows])
        weights[rows[optimum.converged]] = optimum.x[optimum.converged]
        converged[rows] = optimum.converged

    thread_map(fit_batch, days[fittable_rows].batches())
    return weights, converged
