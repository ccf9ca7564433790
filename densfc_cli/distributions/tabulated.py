"""Distributions that are given by their quantiles, and the smooth one that a simulation's draws suggest."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy import special

from densfc_cli.core.arrays import FloatArray, IntArray, Rows
from densfc_cli.distributions.base import Distribution
from densfc_cli.distributions.levels import MEDIAN, Z_EDGES, Z_GRID, Z_STEP, normal_pdf

_SAMPLE_Z = np.linspace(-3.2, 3.2, 33)  # the normal scores at which some thousands of draws still tell the quantile
_SAMPLE_LEVELS = special.ndtr(_SAMPLE_Z)
_SAMPLE_COLUMNS = MEDIAN + np.rint(_SAMPLE_Z / Z_STEP).astype(np.int64)  # their places among the stored levels
_STEPS_PER_UNIT = 5  # of _SAMPLE_Z
_PIECE_Z = (Z_GRID[1:] + Z_GRID[:-1]) / 2  # the middle of each piece between stored levels
_POLYNOMIAL_Z = np.clip(_PIECE_Z, _SAMPLE_Z[0], _SAMPLE_Z[-1])
# Each piece's integrals of φ(z), z φ(z) and z² φ(z). z φ(z) is zero at both infinite ends.
_MASS = np.diff(special.ndtr(Z_EDGES))
_FIRST_MOMENT = -np.diff(normal_pdf(Z_EDGES))
_SECOND_MOMENT = _MASS - np.diff(np.pad(Z_GRID[1:-1] * normal_pdf(Z_GRID[1:-1]), 1))
_FEW_POINTS = 8  # for so many, comparing with every quantile is quicker than a search in each row

_DEGREE = 6  # of the polynomial for the log slope
_STEEPEST_GROWTH = 1.5  # of the log slope in a tail, per unit of z; a t with 2.5 degrees of freedom reaches it
_LEAST_RISE = 1e-6  # of the mean rise between sample quantiles, so that ties have a logarithm


@dataclass(frozen=True, eq=False)
class Tabulated(Distribution):
    """The quantile function is linear in z = Φ⁻¹(level) between the stored levels, and goes straight on beyond.

    On each piece X = intercept + slope · Z for a standard normal Z, so its moments are those of a truncated normal.
    """

    quantiles: FloatArray  # [distribution, stored level]

    @classmethod
    def of_draws(cls, draws: FloatArray) -> Self:
        """A smooth law for each row of draws."""
        count = draws.shape[1]
        return cls.of_order_statistics(np.sort(draws, axis=1).take(sample_ranks(count), axis=1), count)

    @classmethod
    def of_order_statistics(cls, statistics: FloatArray, draws: int) -> Self:
        """The same from each row's order statistics at `sample_ranks`. The rows must be contiguous."""
        position = _sample_positions(draws)
        rank = position.astype(np.int64)
        sample_quantiles = (1 - position + rank) * statistics[:, ::2] + (position - rank) * statistics[:, 1::2]
        slopes = np.exp(_smooth_log_slopes(sample_quantiles))
        curve = np.pad(np.cumsum(slopes, axis=1) * Z_STEP, ((0, 0), (1, 0)))
        return cls(_laid_on(sample_quantiles, curve))

    def __len__(self) -> int:
        return len(self.quantiles)

    def __getitem__(self, rows: Rows) -> Self:
        return type(self)(self.quantiles[rows])

    def logpdf(self, x: FloatArray) -> FloatArray:
        intercept, slope = self._lines_of(self._pieces_holding(x))
        z = (x - intercept) / slope
        return np.asarray(-z * z / 2 - np.log(np.sqrt(2 * np.pi) * slope))

    def cdf(self, x: FloatArray) -> FloatArray:
        intercept, slope = self._lines_of(self._pieces_holding(x))
        return special.ndtr((x - intercept) / slope)

    def ppf(self, levels: FloatArray) -> FloatArray:
        z = special.ndtri(levels)
        intercept, slope = self._lines_of(np.searchsorted(Z_GRID[1:-1], z))
        return np.asarray(intercept + slope * z)

    def partial_mean(self, x: FloatArray) -> FloatArray:
        """The partial mean up to the end of the piece that holds x, less the part of that piece above x."""
        piece = self._pieces_holding(x)
        intercept, slope = self._lines_of(piece)
        z = (x - intercept) / slope
        z_end = Z_EDGES[piece + 1]
        up_to_end = np.take_along_axis(np.cumsum(self._piece_means, axis=1), piece, axis=1)
        mass_above = special.ndtr(z_end) - special.ndtr(z)
        return np.asarray(up_to_end - intercept * mass_above + slope * (normal_pdf(z_end) - normal_pdf(z)))

    def mean(self) -> FloatArray:
        return np.asarray(self._piece_means.sum(axis=1))

    def sd(self) -> FloatArray:
        intercept, slope = self._lines
        centred = intercept - self.mean()[:, None]
        by_piece = centred**2 * _MASS + 2 * centred * slope * _FIRST_MOMENT + slope**2 * _SECOND_MOMENT
        return np.asarray(np.sqrt(by_piece.sum(axis=1)))

    @cached_property
    def _lines(self) -> tuple[FloatArray, FloatArray]:
        """The intercept and the slope of every piece."""
        slope = np.diff(self.quantiles) / Z_STEP
        return self.quantiles[:, :-1] - slope * Z_GRID[:-1], slope

    def _lines_of(self, piece: IntArray) -> tuple[FloatArray, FloatArray]:
        """`piece` has a row for each distribution, or one that serves all."""
        intercept, slope = self._lines
        if len(piece) == 1:
            return intercept.take(piece[0], axis=1), slope.take(piece[0], axis=1)
        return np.take_along_axis(intercept, piece, axis=1), np.take_along_axis(slope, piece, axis=1)

    @cached_property
    def _piece_means(self) -> FloatArray:
        """E[X; X in the piece], for every piece."""
        intercept, slope = self._lines
        return np.asarray(intercept * _MASS + slope * _FIRST_MOMENT)

    def _pieces_holding(self, x: FloatArray) -> IntArray:
        x = np.broadcast_to(x, (len(self), x.shape[-1]))
        if x.shape[1] <= _FEW_POINTS:
            return np.asarray((self.quantiles[:, None, 1:-1] < x[:, :, None]).sum(axis=2))
        return np.array([np.searchsorted(knots, row) for knots, row in zip(self.quantiles[:, 1:-1], x, strict=True)])


def sample_ranks(draws: int) -> IntArray:
    """The order statistics that a law is made from, counted from zero: those on either side of each sample level."""
    below = _sample_positions(draws).astype(np.int64)
    return np.column_stack((below, below + 1)).ravel()


def _sample_positions(draws: int) -> FloatArray:
    """The i-th of n draws is at the level (i - 1/2) / n."""
    return _SAMPLE_LEVELS * draws - 0.5


def _smooth_log_slopes(sample_quantiles: FloatArray) -> FloatArray:
    """ln dQ/dz on each piece between the stored levels.

    It is a polynomial in z as far as the sample quantiles reach. Beyond them it goes on as a line, so that the tails
    do not end with the draws.
    """
    rises = np.diff(sample_quantiles)
    rises = np.maximum(rises, _LEAST_RISE * rises.mean(axis=1, keepdims=True))
    log_slopes = np.log(rises / np.diff(_SAMPLE_Z))[:, None, :]
    coefficients = (log_slopes * _COEFFICIENT_WEIGHTS).sum(axis=2)
    polynomial = np.zeros((len(log_slopes), len(_PIECE_Z)))
    for coefficient in coefficients.T:
        polynomial *= _POLYNOMIAL_Z
        polynomial += coefficient[:, None]
    growth_by_tail = np.clip((log_slopes * _GROWTH_WEIGHTS).sum(axis=2), 0, _STEEPEST_GROWTH)
    growth = growth_by_tail.take(_PIECE_Z > 0, axis=1)  # the lower tail's or the upper tail's, for each piece
    distance_beyond = np.maximum(np.abs(_PIECE_Z) - _SAMPLE_Z[-1], 0)
    return np.asarray(polynomial + distance_beyond * growth)


def _laid_on(sample_quantiles: FloatArray, curve: FloatArray) -> FloatArray:
    """Shift and stretch each curve to fit its sample quantiles, by least squares with the weights φ(z).

    It needs the stretch since a mean of logs falls a little short.
    """
    weight = normal_pdf(_SAMPLE_Z)
    at_samples = curve.take(_SAMPLE_COLUMNS, axis=1)
    curve_mean = (at_samples * weight).sum(axis=1, keepdims=True) / weight.sum()
    sample_mean = (sample_quantiles * weight).sum(axis=1, keepdims=True) / weight.sum()
    centred = at_samples - curve_mean
    stretch = (centred * sample_quantiles * weight).sum(axis=1) / (centred**2 * weight).sum(axis=1)
    return np.asarray(sample_mean + stretch[:, None] * (curve - curve_mean))


def _smoothing_weights() -> tuple[FloatArray, FloatArray]:
    """Two linear maps of the sample's log slopes, through their polynomial by least squares with the weights φ(z).

    The first gives its coefficients, the highest first, and the second its growth over the last unit of z in each tail.
    """

    def powers(z: FloatArray) -> FloatArray:
        return np.vander(z, _DEGREE + 1)

    midpoints = (_SAMPLE_Z[1:] + _SAMPLE_Z[:-1]) / 2
    root_weight = np.sqrt(normal_pdf(midpoints))
    to_coefficients = np.linalg.pinv(powers(midpoints) * root_weight[:, None]) * root_weight
    ends = _SAMPLE_Z[[0, -1]]
    a_unit_inside = _SAMPLE_Z[[_STEPS_PER_UNIT, -1 - _STEPS_PER_UNIT]]
    return to_coefficients, (powers(ends) - powers(a_unit_inside)) @ to_coefficients


_COEFFICIENT_WEIGHTS, _GROWTH_WEIGHTS = _smoothing_weights()
