"""Forecasts of several sources, such as a model and its stand-in, as one batch."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np

from densfc_cli.core.arrays import FloatArray, IntArray, Rows
from densfc_cli.distributions.base import Distribution

Part = tuple[IntArray, Distribution]  # some rows of the batch, and their forecasts


@dataclass(frozen=True, eq=False)
class Assembled(Distribution):
    """A row that no part has is NaN throughout."""

    count: int
    parts: list[Part]

    def __len__(self) -> int:
        return self.count

    def __getitem__(self, rows: Rows) -> Self:
        wanted = np.arange(self.count)[rows]
        parts = []
        for places, part in self.parts:
            kept = np.flatnonzero(np.isin(wanted, places))
            if len(kept):
                parts.append((kept, part[np.searchsorted(places, wanted[kept])]))
        return type(self)(len(wanted), parts)

    def logpdf(self, x: FloatArray) -> FloatArray:
        return self._at(x, lambda part: part.logpdf)

    def cdf(self, x: FloatArray) -> FloatArray:
        return self._at(x, lambda part: part.cdf)

    def ppf(self, levels: FloatArray) -> FloatArray:
        return self._at(levels, lambda part: part.ppf)

    def partial_mean(self, x: FloatArray) -> FloatArray:
        return self._at(x, lambda part: part.partial_mean)

    def expected_shortfall(self, confidence: FloatArray) -> FloatArray:
        return self._at(confidence, lambda part: part.expected_shortfall)

    def mean(self) -> FloatArray:
        return self._moment(lambda part: part.mean())

    def sd(self) -> FloatArray:
        return self._moment(lambda part: part.sd())

    def _at(self, x: FloatArray, method: Callable[[Distribution], Callable[[FloatArray], FloatArray]]) -> FloatArray:
        values = np.full((self.count, x.shape[1]), np.nan)
        for places, part in self.parts:
            values[places] = method(part)(x if len(x) == 1 else x[places])
        return values

    def _moment(self, of_part: Callable[[Distribution], FloatArray]) -> FloatArray:
        values = np.full(self.count, np.nan)
        for places, part in self.parts:
            values[places] = of_part(part)
        return values
