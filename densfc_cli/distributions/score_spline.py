"""A law of any skew and tails, given by its quantile function Q of the normal score z: X = Q(Z), Z standard normal.

The log of the slope Q'(z) is linear between knots, and beyond the last ones. On the piece from the knot z[j], where
the slope is s[j] and its log grows by g,

    Q(z) = Q(z[j]) + s[j] · (exp(g · (z - z[j])) - 1) / g

A constant slope is the normal law; the tails are those of a lognormal. Q has an inverse in closed form, and so the
density, the moments and the expected shortfall need no search and no quadrature.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from densfc_cli.core.arrays import Array, FloatArray, Rows
from densfc_cli.distributions import spline_pieces
from densfc_cli.distributions.base import Scalable
from densfc_cli.distributions.levels import LEVELS, normal_ppf


@dataclass(frozen=True, eq=False)
class ScoreSpline(Scalable):
    location: FloatArray  # the mean
    log_slopes: FloatArray  # [row, knot]

    rows_together = 1024

    def __len__(self) -> int:
        return len(self.location)

    def __getitem__(self, rows: Rows) -> Self:
        return type(self)(self.location[rows], self.log_slopes[rows])

    def times(self, factor: FloatArray) -> Self:
        return type(self)(self.location * factor, self.log_slopes + np.log(factor)[:, None])

    def mean(self) -> FloatArray:
        return self.location

    def sd(self) -> FloatArray:
        return self._pieces_and_sd[1]

    def ppf(self, levels: FloatArray) -> FloatArray:
        from scipy import special  # which a plain forecast need not import

        return self.at_scores(special.ndtri(levels))

    def stored_quantiles(self) -> FloatArray:
        quantiles = np.empty((len(self), len(LEVELS)))
        spline_pieces.fill_grid(self._pieces, np.ascontiguousarray(self.location, np.float64), quantiles)
        return quantiles

    def value_at_risk(self, confidence: FloatArray) -> FloatArray:
        return -self.at_scores(normal_ppf(1 - confidence))

    def expected_shortfall(self, confidence: FloatArray) -> FloatArray:
        level = 1 - confidence
        return -self._mean_below(self._for_each_row(normal_ppf(level)), level) / level

    def at_scores(self, z: FloatArray) -> FloatArray:
        """Q(z)."""
        z = self._for_each_row(z)
        centred = np.empty(z.shape)
        spline_pieces.fill_quantiles(self._pieces, z, centred)
        return np.asarray(self.location[:, None] + centred)

    def scores(self, x: FloatArray) -> FloatArray:
        """The z at which Q(z) = x."""
        return self._inverse(x)[0]

    def cdf(self, x: FloatArray) -> FloatArray:
        return self._inverse(x)[1]

    def logpdf(self, x: FloatArray) -> FloatArray:
        """The density is φ(z) / Q'(z)."""
        z, _, log_slopes = self._inverse(x)
        return np.asarray(-(z * z + np.log(2 * np.pi)) / 2 - log_slopes)

    def partial_mean(self, x: FloatArray) -> FloatArray:
        z, levels, _ = self._inverse(x)
        return self._mean_below(z, levels)

    def _mean_below(self, z: FloatArray, levels: FloatArray) -> FloatArray:
        """E[X; Z ≤ z], given the levels Φ(z)."""
        centred = np.empty(z.shape)
        spline_pieces.fill_partial_means(self._pieces, z, centred)
        return np.asarray(self.location[:, None] * levels + centred)

    def _inverse(self, x: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        """The score of x, its level, and the log of Q' there."""
        centred = np.ascontiguousarray(x - self.location[:, None], np.float64)
        z, levels, log_slopes = np.empty((3, *centred.shape))
        spline_pieces.fill_scores(self._pieces, centred, z, levels, log_slopes)
        return z, levels, log_slopes

    def _for_each_row(self, values: FloatArray) -> FloatArray:
        rows = np.empty((len(self), values.shape[1]))
        rows[:] = values
        return rows

    @property
    def _pieces(self) -> Array:
        return self._pieces_and_sd[0]

    @cached_property
    def _pieces_and_sd(self) -> tuple[Array, FloatArray]:
        return spline_pieces.pieces_of(self.log_slopes)
