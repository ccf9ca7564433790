"""The models ranked over all symbols by one score, with tests that allow for the symbols' moving together."""

from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np

from densfc_cli.core.arrays import DateArray, FloatArray
from densfc_cli.evaluation.calibration import days_won
from densfc_cli.evaluation.comparison import gneiting_ranjan
from densfc_cli.evaluation.confidence_set import Bootstrap, set_p_values
from densfc_cli.evaluation.panel.date_sums import DateSums
from densfc_cli.evaluation.panel.entries import Losses
from densfc_cli.evaluation.significance import TestResult, too_short

_Models = tuple[str, ...]


@dataclass(frozen=True, eq=False)
class PooledLosses:
    """One score of the models that are ranked, on the symbols that have them all."""

    models: list[str]
    symbols: list[str]
    sums: DateSums
    leads: FloatArray  # [model]: the symbols on which it has the lowest mean. Ties are shared

    def against(self, baseline: str, overlap: int) -> list[TestResult]:
        """Each model's Diebold-Mariano test, with Driscoll and Kraay's (1998) error. Negative favours the model."""
        series = self.sums.series()
        baseline_loss = series[:, self.models.index(baseline)]
        return [gneiting_ranjan(loss, baseline_loss, overlap) for loss in series.T]

    def set_p_values(self, overlap: int, seed: int) -> FloatArray:
        """Of the confidence set by T_R. Whole dates are resampled, so that the symbols keep their dependence."""
        if too_short(len(self.sums.dates), overlap):
            return np.full(len(self.models), np.nan)
        if len(self.models) == 1:
            return np.ones(1)
        series = self.sums.series()
        return set_p_values(series, Bootstrap.of(series, overlap, seed), "T_R")


@dataclass(eq=False)
class LossTally:
    """One score of the symbols seen so far. Those with the same models are summed together."""

    sums: dict[_Models, DateSums] = field(default_factory=dict)
    means: dict[_Models, dict[str, FloatArray]] = field(default_factory=lambda: defaultdict(dict))  # then by symbol

    def add(self, symbol: str, dates: DateArray, losses: Losses) -> None:
        if losses.models not in self.sums:
            self.sums[losses.models] = DateSums.empty(len(losses.models))
        self.sums[losses.models].add(dates, losses.values)
        self.means[losses.models][symbol] = losses.values.mean(axis=0)

    def pooled(self, in_order: list[str]) -> PooledLosses:
        """Models are compared on the same symbols only. `in_order` holds every model."""
        ranked = max(self.means, key=self._coverage)
        models = [model for model in in_order if model in ranked]
        sums = DateSums.empty(len(models))
        means: dict[str, FloatArray] = {}
        for present in self._sets_with(ranked):
            columns = [present.index(model) for model in models]
            part = self.sums[present]
            sums.add(part.dates, part.sums[:, columns], part.counts)
            means |= {symbol: of_models[columns] for symbol, of_models in self.means[present].items()}
        return PooledLosses(models, list(means), sums, days_won(np.array(list(means.values()))))

    def _sets_with(self, models: _Models) -> list[_Models]:
        return [present for present in self.means if set(models) <= set(present)]

    def _coverage(self, models: _Models) -> tuple[int, int]:
        """The comparisons that these models allow, and their symbols. A rare model must not shrink the panel."""
        symbols = sum(len(self.means[present]) for present in self._sets_with(models))
        return symbols * (len(models) - 1), symbols
