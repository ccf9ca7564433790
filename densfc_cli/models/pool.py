"""The linear pool of other models' forecasts, and its rules for their weights."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from densfc_cli.core.arrays import BoolArray, FloatArray, Windows
from densfc_cli.core.threads import thread_map
from densfc_cli.estimation.mixture_weights import log_score_weights
from densfc_cli.models.base import Combination, option
from densfc_cli.timeseries.autoregression import among

_FEWEST_SCORES = 20


@dataclass(frozen=True)
class Pool(Combination):
    """A weighted mixture of other models' forecasts (Yao, Huang and Cai 2023; Geweke and Amisano 2011)."""

    members: str = option("egarch+egarch-x+realgarch+np+realnp", "names of models, or labels from as=")
    weights: Literal["equal", "log", "crps", "optimal"] = option(
        "equal", "by the last day's density or 1/CRPS, or those with the best past log score"
    )

    def memory(self, window: int) -> int:
        return {"equal": 0, "optimal": window}.get(self.weights, 1)

    def weigh(self, log_scores: FloatArray, crps: FloatArray, past: Windows) -> tuple[FloatArray, BoolArray]:
        weights = np.full((len(past), log_scores.shape[1]), 1 / log_scores.shape[1])
        converged = np.ones(len(past), bool)
        scored = np.asarray(np.isfinite(log_scores + crps).all(axis=1))
        days, log_scores, crps = among(scored, past), log_scores[scored], crps[scored]
        rows = np.flatnonzero(days.lengths >= (_FEWEST_SCORES if self.weights == "optimal" else 1))
        if self.weights == "optimal":

            def work(batch: slice) -> None:
                found = log_score_weights(log_scores, days[rows[batch]])
                weights[rows[batch][found.converged]] = found.x[found.converged]
                converged[rows[batch]] = found.converged

            thread_map(work, days[rows].batches())
        else:
            merit = np.exp(log_scores - log_scores.max(axis=1, keepdims=True)) if self.weights == "log" else 1 / crps
            weights[rows] = (merit / merit.sum(axis=1, keepdims=True))[days.stop[rows] - 1]
        return weights, converged
