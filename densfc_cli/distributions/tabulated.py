"""Distributions that are given by their quantiles, as those from a simulation are."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import special

from densfc_cli.core.arrays import FloatArray, IntArray, Rows
from densfc_cli.distributions.base import Distribution
from densfc_cli.distributions.levels import MEDIAN, Z_EDGES, Z_GRID, Z_STEP, normal_pdf

_SEEN = np.linspace(-3.2, 3.2, 33)  # the normal scores at which some thousands of draws still tell the quantile
_SEEN_LEVELS = special.ndtr(_SEEN)
_DEGREE = 6
_STEEPEST = 1.5  # of the log slope's growth in a tail; a t with 2.5 degrees of freedom reaches it


@dataclass(frozen=True, eq=False)
class Tabulated(Distribution):
    """The quantile function is linear in z = Φ⁻¹(level) between the stored levels, and goes straight on beyond."""

    quantiles: FloatArray

    @classmethod
    def of_draws(cls, draws: FloatArray) -> Self:
        """A smooth law for each row of draws."""
        return cls.of_seen(seen_in(draws))

    @classmethod
    def of_seen(cls, seen: FloatArray) -> Self:
        """From `seen_in`. The log of the quantile function's slope in z is fitted by a polynomial, and continued
        by a line where draws are too few, so that the tails do not end with them."""
        rises = np.diff(seen)
        logs = np.log(np.maximum(rises, 1e-6 * rises.mean(axis=1, keepdims=True)) / np.diff(_SEEN))
        inner, growth = ((logs[:, None, :] * weights).sum(axis=2) for weights in _SMOOTHER)
        z = (Z_GRID[1:] + Z_GRID[:-1]) / 2
        beyond = np.maximum(np.abs(z) - _SEEN[-1], 0) * np.clip(growth, 0, _STEEPEST).take(z > 0, axis=1)
        rise = np.pad(np.cumsum(np.exp(inner + beyond), axis=1) * Z_STEP, ((0, 0), (1, 0)))
        # Lay the curve on the draws' quantiles by least squares, since a mean of logs falls a little short.
        own, weight = rise.take(MEDIAN + np.rint(_SEEN / Z_STEP).astype(np.int64), axis=1), normal_pdf(_SEEN)
        centre, level = ((values * weight).sum(axis=1, keepdims=True) / weight.sum() for values in (own, seen))
        stretch = ((own - centre) * seen * weight).sum(axis=1) / ((own - centre) ** 2 * weight).sum(axis=1)
        return cls(level + stretch[:, None] * (rise - centre))

    def __len__(self) -> int:
        return len(self.quantiles)

    def __getitem__(self, rows: Rows) -> Self:
        return type(self)(self.quantiles[rows])

    def logpdf(self, x: FloatArray) -> FloatArray:
        _, z, slope = self._located(x)
        return np.asarray(-z * z / 2 - np.log(np.sqrt(2 * np.pi) * slope))

    def cdf(self, x: FloatArray) -> FloatArray:
        return special.ndtr(self._located(x)[1])

    def ppf(self, levels: FloatArray) -> FloatArray:
        z = np.broadcast_to(special.ndtri(levels), (len(self), levels.shape[-1]))
        piece = np.searchsorted(Z_GRID[1:-1], z)
        intercept, slope = (np.take_along_axis(values, piece, axis=1) for values in self._lines())
        return np.asarray(intercept + slope * z)

    def partial_mean(self, x: FloatArray) -> FloatArray:
        piece, z, slope = self._located(x)
        intercept = np.take_along_axis(self._lines()[0], piece, axis=1)
        whole = np.take_along_axis(np.cumsum(self._piece_means(), axis=1), piece, axis=1)
        end = Z_EDGES[piece + 1]
        return np.asarray(
            whole - intercept * (special.ndtr(end) - special.ndtr(z)) + slope * (normal_pdf(end) - normal_pdf(z))
        )

    def mean(self) -> FloatArray:
        return np.asarray(self._piece_means().sum(axis=1))

    def sd(self) -> FloatArray:
        intercept, slope = self._lines()
        intercept = intercept - self.mean()[:, None]
        mass, first = np.diff(special.ndtr(Z_EDGES)), -np.diff(normal_pdf(Z_EDGES))
        second = mass - np.diff(np.pad(Z_GRID[1:-1] * normal_pdf(Z_GRID[1:-1]), 1))
        return np.asarray(
            np.sqrt((intercept**2 * mass + 2 * intercept * slope * first + slope**2 * second).sum(axis=1))
        )

    def _lines(self) -> tuple[FloatArray, FloatArray]:
        slope = np.diff(self.quantiles) / Z_STEP
        return self.quantiles[:, :-1] - slope * Z_GRID[:-1], slope

    def _piece_means(self) -> FloatArray:
        intercept, slope = self._lines()
        return np.asarray(intercept * np.diff(special.ndtr(Z_EDGES)) - slope * np.diff(normal_pdf(Z_EDGES)))

    def _located(self, x: FloatArray) -> tuple[IntArray, FloatArray, FloatArray]:
        """The piece in which x lies, its normal score, and the slope there."""
        x = np.broadcast_to(x, (len(self), x.shape[-1]))
        piece = np.array([np.searchsorted(knots, row) for knots, row in zip(self.quantiles[:, 1:-1], x, strict=True)])
        intercept, slope = (np.take_along_axis(values, piece, axis=1) for values in self._lines())
        return piece, (x - intercept) / slope, slope


def seen_in(draws: FloatArray) -> FloatArray:
    """The quantiles of each row that its law is made from."""
    place = _SEEN_LEVELS * draws.shape[1] - 0.5
    below, ordered = place.astype(np.int64), np.sort(draws, axis=1)
    # `take` keeps rows contiguous, so that their sums round alike in any batch.
    return np.asarray((1 - place + below) * ordered.take(below, 1) + (place - below) * ordered.take(below + 1, 1))


def _smoother() -> tuple[FloatArray, FloatArray]:
    """From the seen log slopes to those at the stored levels, and to their growth at each end."""
    seen, wanted = (_SEEN[1:] + _SEEN[:-1]) / 2, np.clip((Z_GRID[1:] + Z_GRID[:-1]) / 2, _SEEN[0], _SEEN[-1])
    weight = np.sqrt(normal_pdf(seen))
    solve = np.linalg.pinv(np.vander(seen, _DEGREE + 1) * weight[:, None]) * weight
    last_unit = np.vander(_SEEN[[0, -1]], _DEGREE + 1) - np.vander(_SEEN[[5, -6]], _DEGREE + 1)
    return np.vander(wanted, _DEGREE + 1) @ solve, last_unit @ solve


_SMOOTHER = _smoother()
