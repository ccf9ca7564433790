"""The models ranked over all symbols by one score, with tests that allow for the symbols' moving together."""

from collections import defaultdict
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from densfc_cli.core.arrays import DateArray, FloatArray
from densfc_cli.evaluation.calibration import days_won
from densfc_cli.evaluation.comparison import gneiting_ranjan
from densfc_cli.evaluation.confidence_set import Bootstrap, set_p_values
from densfc_cli.evaluation.panel.date_sums import DateSums
from densfc_cli.evaluation.panel.entries import Losses
from densfc_cli.evaluation.significance import TestResult

_Models = tuple[str, ...]

_FEW_SYMBOLS = 0.05  # as a share of those that are ranked


class Upset(NamedTuple):
    """Without these symbols, this model would be ahead of the best."""

    model: str
    symbols: list[str]


@dataclass(frozen=True, eq=False)
class PooledLosses:
    """One score of the models that are ranked, on the symbols that have them all."""

    models: list[str]
    symbols: list[str]
    sums: DateSums
    leads: FloatArray  # [model]: the symbols on which it has the lowest mean. Ties are shared
    totals: FloatArray  # [symbol, model]: the sum of the losses

    def upset(self) -> Upset | None:
        """The few symbols, if any, on which the best model's lead over the most frequent winner rests.

        The tests take the symbols as given, so they cannot show that one nearly constant or wild symbol decides.
        """
        best = int(self.sums.means().argmin())
        rival = int(self.leads.argmax())
        if self.leads[rival] <= self.leads[best]:
            return None
        margins = self.totals[:, rival] - self.totals[:, best]
        most = max(int(_FEW_SYMBOLS * len(margins)), 1)
        widest = np.argsort(-margins, kind="stable")[:most]
        is_reversed = margins.sum() - np.cumsum(margins[widest]) < 0
        if not is_reversed.any():
            return None
        return Upset(self.models[rival], [self.symbols[row] for row in widest[: is_reversed.argmax() + 1]])

    def against(self, baseline: str, overlap: int) -> list[TestResult]:
        """Each model's Diebold-Mariano test, with Driscoll and Kraay's (1998) error. Negative favours the model."""
        if shortage := self.sums.shortage(overlap):
            return [shortage] * len(self.models)
        series = self.sums.series()
        baseline_loss = series[:, self.models.index(baseline)]
        return [gneiting_ranjan(loss, baseline_loss, overlap, self.sums.effective_dates) for loss in series.T]

    def set_p_values(self, overlap: int, seed: int) -> FloatArray:
        """Of the confidence set by T_R. Whole dates are resampled, so that the symbols keep their dependence."""
        if self.sums.shortage(overlap):
            return np.full(len(self.models), np.nan)
        if len(self.models) == 1:
            return np.ones(1)
        series = self.sums.series()
        return set_p_values(series, Bootstrap.of(series, overlap, seed, self.sums.effective_dates), "T_R")


@dataclass(eq=False)
class LossTally:
    """One score of the symbols seen so far. Those with the same models are summed together."""

    sums: dict[_Models, DateSums] = field(default_factory=dict)
    totals: dict[_Models, dict[str, FloatArray]] = field(default_factory=lambda: defaultdict(dict))  # then by symbol

    def add(self, symbol: str, dates: DateArray, losses: Losses) -> None:
        if losses.models not in self.sums:
            self.sums[losses.models] = DateSums.empty(len(losses.models))
        self.sums[losses.models].add(dates, losses.values)
        self.totals[losses.models][symbol] = losses.values.sum(axis=0)

    def pooled(self, in_order: list[str]) -> PooledLosses:
        """Models are compared on the same symbols only. `in_order` holds every model."""
        ranked = max(self.totals, key=self._coverage)
        models = [model for model in in_order if model in ranked]
        sums = DateSums.empty(len(models))
        totals: dict[str, FloatArray] = {}
        for present in self._sets_with(ranked):
            columns = [present.index(model) for model in models]
            part = self.sums[present]
            sums.add(part.dates, part.sums[:, columns], part.counts)
            totals |= {symbol: of_models[columns] for symbol, of_models in self.totals[present].items()}
        by_symbol = np.array(list(totals.values()))
        return PooledLosses(models, list(totals), sums, days_won(by_symbol), by_symbol)

    def _sets_with(self, models: _Models) -> list[_Models]:
        return [present for present in self.totals if set(models) <= set(present)]

    def _coverage(self, models: _Models) -> tuple[int, int]:
        """The comparisons that these models allow, and their symbols. A rare model must not shrink the panel."""
        symbols = sum(len(self.totals[present]) for present in self._sets_with(models))
        return symbols * (len(models) - 1), symbols
