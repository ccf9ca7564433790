"""Positive distributions that are given by the quantiles of their logarithms."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import special

from densfc_cli.core.arrays import FloatArray, Rows
from densfc_cli.distributions.base import Distribution
from densfc_cli.distributions.levels import MEDIAN, Z_EDGES, Z_GRID, Z_STEP
from densfc_cli.distributions.tabulated import Tabulated

_SHOULDER = 30  # steps of the grid from the median to z = 1.5
_TAIL = 60  # and to z = 3


@dataclass(frozen=True, eq=False)
class Exponentiated(Distribution):
    """The law of exp(Y). It is exactly log-normal where Y's quantiles are linear in z."""

    logs: Tabulated

    @classmethod
    def with_lognormal_tails(cls, quantiles: FloatArray) -> Self:
        """From quantiles of Y, which beyond z = ±3 go straight on at their mean slope since ±1.5.

        A few extreme draws would otherwise decide the mean and the variance of exp(Y).
        """
        quantiles = quantiles.copy()
        beyond = np.arange(1, MEDIAN - _TAIL + 1)
        for side in (-1, 1):
            shoulder = quantiles[:, MEDIAN + side * _SHOULDER, None]
            tail = quantiles[:, MEDIAN + side * _TAIL, None]
            quantiles[:, MEDIAN + side * (_TAIL + beyond)] = tail + (tail - shoulder) * beyond / (_TAIL - _SHOULDER)
        return cls(Tabulated(quantiles))

    def __len__(self) -> int:
        return len(self.logs)

    def __getitem__(self, rows: Rows) -> Self:
        return type(self)(self.logs[rows])

    def logpdf(self, x: FloatArray) -> FloatArray:
        y = _log_where_positive(x)
        return np.where(x <= 0, -np.inf, self.logs.logpdf(y) - y)

    def cdf(self, x: FloatArray) -> FloatArray:
        return np.where(x <= 0, 0.0, self.logs.cdf(_log_where_positive(x)))

    def ppf(self, levels: FloatArray) -> FloatArray:
        return np.exp(self.logs.ppf(levels))

    def partial_mean(self, x: FloatArray) -> FloatArray:
        normal_scores = special.ndtri(self.cdf(x))
        columns = [self._moment(1, up_to=z[:, None]) for z in normal_scores.T]
        return np.asarray(np.column_stack(columns) * self._median[:, None])

    def mean(self) -> FloatArray:
        return self._median * self._moment(1)

    def sd(self) -> FloatArray:
        return np.asarray(self._median * np.sqrt(self._moment(2) - self._moment(1) ** 2))

    @property
    def _median(self) -> FloatArray:
        return np.exp(self.logs.quantiles[:, MEDIAN])

    def _moment(self, order: int, up_to: FloatArray | float = np.inf) -> FloatArray:
        """E[(X / median)^order], over the normal scores z up to a limit.

        In each cell of the grid the logarithm of that power is a line, a + slope z, and

            ∫ exp(a + slope z) φ(z) dz = exp(a + slope² / 2) (Φ(high - slope) - Φ(low - slope))
        """
        quantiles = order * (self.logs.quantiles - self.logs.quantiles[:, MEDIAN, None])
        slope = np.diff(quantiles) / Z_STEP
        intercept = quantiles[:, :-1] - slope * Z_GRID[:-1]
        low = np.minimum(Z_EDGES[:-1], up_to) - slope
        high = np.minimum(Z_EDGES[1:], up_to) - slope
        # Differences are taken in the nearer tail, where they do not cancel.
        side = np.where(low > 0, -1.0, 1.0)
        mass = np.abs(special.ndtr(side * high) - special.ndtr(side * low))
        return np.asarray((np.exp(intercept + slope**2 / 2) * mass).sum(axis=1))


def normal_quantiles(mean: FloatArray, sd: FloatArray) -> FloatArray:
    """The quantiles of normal laws at the stored levels, along a new last axis."""
    return np.asarray(mean[..., None] + sd[..., None] * Z_GRID)


def _log_where_positive(x: FloatArray) -> FloatArray:
    return np.log(np.where(x <= 0, 1.0, x))
