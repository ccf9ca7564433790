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
from scipy import special

from densfc_cli.core.arrays import FloatArray, IntArray, Rows
from densfc_cli.distributions.base import Scalable

KNOT_STEP = 0.5
KNOTS: FloatArray = np.arange(-8.0, 9.0) * KNOT_STEP
LEAST_TAIL_GROWTH = 0.1  # so that no outcome is impossible

# Piece 0 is the left tail, and piece j + 1 begins at knot j. Each is measured from the knot that `_ANCHORS` names.
_ANCHORS = np.append(0, np.arange(len(KNOTS)))
_EDGES = np.concatenate(([-np.inf], KNOTS, [np.inf]))
_LEAST_GROWTH = 1e-4  # in size, inside: the formulas divide by it, and by its square


@dataclass(frozen=True, eq=False)
class ScoreSpline(Scalable):
    location: FloatArray  # the mean
    log_slopes: FloatArray  # [row, knot]

    def __len__(self) -> int:
        return len(self.location)

    def __getitem__(self, rows: Rows) -> Self:
        return type(self)(self.location[rows], self.log_slopes[rows])

    def times(self, factor: FloatArray) -> Self:
        return type(self)(self.location * factor, self.log_slopes + np.log(factor)[:, None])

    def mean(self) -> FloatArray:
        return self.location

    def sd(self) -> FloatArray:
        """On a piece, Q - mean = a + b·exp(g (z - z[j])), whose square has three terms."""
        b = self._slopes / self._growths
        a = self._centred_anchors - b
        squares = a * a * self._masses + 2 * a * b * self._moments + b * b * _moments(2 * self._growths)
        return np.asarray(np.sqrt(squares.sum(axis=1)))

    def ppf(self, levels: FloatArray) -> FloatArray:
        return self.at_scores(special.ndtri(levels))

    def at_scores(self, z: FloatArray) -> FloatArray:
        """Q(z)."""
        pieces = np.searchsorted(KNOTS, z, side="right")
        growths = _of_pieces(self._growths, pieces)
        rises = _of_pieces(self._slopes, pieces) * np.expm1(growths * (z - KNOTS[_ANCHORS[pieces]])) / growths
        return np.asarray(self.location[:, None] + (_of_pieces(self._centred_anchors, pieces) + rises))

    def scores(self, x: FloatArray) -> FloatArray:
        """The z at which Q(z) = x."""
        return self._inverse(x)[0]

    def cdf(self, x: FloatArray) -> FloatArray:
        return np.asarray(special.ndtr(self.scores(x)))

    def logpdf(self, x: FloatArray) -> FloatArray:
        """The density is φ(z) / Q'(z)."""
        z, log_slopes, _ = self._inverse(x)
        return np.asarray(-(z * z + np.log(2 * np.pi)) / 2 - log_slopes)

    def partial_mean(self, x: FloatArray) -> FloatArray:
        z, _, pieces = self._inverse(x)
        whole_pieces = self._centred_anchors * self._masses + self._rise_means
        below = _of_pieces(np.cumsum(whole_pieces, axis=1) - whole_pieces, pieces)
        growths = _of_pieces(self._growths, pieces)
        mass = _normal_mass(_EDGES[pieces], z)
        moment = _moments(growths, pieces, z)
        part = (
            _of_pieces(self._centred_anchors, pieces) * mass
            + _of_pieces(self._slopes, pieces) * (moment - mass) / growths
        )
        return np.asarray(self.location[:, None] * special.ndtr(z) + below + part)

    def _inverse(self, x: FloatArray) -> tuple[FloatArray, FloatArray, IntArray]:
        """The score of x, the log of Q' there, and its piece."""
        centred = x - self.location[:, None]
        pieces = np.zeros(centred.shape, np.int64)
        for knot in self._centred_anchors.T[1:]:
            pieces += centred >= knot[:, None]
        growths = _of_pieces(self._growths, pieces)
        slopes = _of_pieces(self._slopes, pieces)
        log_stretch = np.log1p(growths * (centred - _of_pieces(self._centred_anchors, pieces)) / slopes)
        return KNOTS[_ANCHORS[pieces]] + log_stretch / growths, np.log(slopes) + log_stretch, pieces

    # Each of these is [row, piece].

    @cached_property
    def _slopes(self) -> FloatArray:
        return np.ascontiguousarray(np.exp(self.log_slopes[:, _ANCHORS]))

    @cached_property
    def _growths(self) -> FloatArray:
        inside = np.diff(self.log_slopes, axis=1) / KNOT_STEP
        inside[np.abs(inside) < _LEAST_GROWTH] = _LEAST_GROWTH
        left = np.minimum(inside[:, :1], -LEAST_TAIL_GROWTH)
        right = np.maximum(inside[:, -1:], LEAST_TAIL_GROWTH)
        return np.ascontiguousarray(np.hstack((left, inside, right)))

    @cached_property
    def _masses(self) -> FloatArray:
        return _normal_mass(_EDGES[None, :-1], _EDGES[None, 1:])

    @cached_property
    def _moments(self) -> FloatArray:
        return _moments(self._growths)

    @cached_property
    def _rise_means(self) -> FloatArray:
        """E[Q(Z) - Q(z[j]); Z in the piece]."""
        return self._slopes * (self._moments - self._masses) / self._growths

    @cached_property
    def _centred_anchors(self) -> FloatArray:
        """Q(z[j]) less the mean."""
        widths = self._slopes[:, 1:-1] * np.expm1(self._growths[:, 1:-1] * KNOT_STEP) / self._growths[:, 1:-1]
        anchors = np.zeros(self._slopes.shape)
        np.cumsum(widths, axis=1, out=anchors[:, 2:])
        return np.asarray(anchors - (anchors * self._masses + self._rise_means).sum(axis=1)[:, None])


def _of_pieces(by_piece: FloatArray, pieces: IntArray) -> FloatArray:
    if len(pieces) == 1:
        return np.asarray(by_piece.take(pieces[0], axis=1))
    return np.asarray(np.take_along_axis(by_piece, pieces, axis=1))


def _moments(growths: FloatArray, pieces: IntArray | None = None, ends: FloatArray | None = None) -> FloatArray:
    """E[exp(g (Z - z[j])); Z in the piece, up to its end] = exp(g²/2 - g z[j]) · P(Z + g is in it)."""
    pieces = np.arange(len(_ANCHORS)) if pieces is None else pieces
    ends = _EDGES[pieces + 1] if ends is None else ends
    shifted_mass = _normal_mass(_EDGES[pieces] - growths, ends - growths)
    return np.asarray(np.exp(growths * (growths / 2 - KNOTS[_ANCHORS[pieces]])) * shifted_mass)


def _normal_mass(low: FloatArray, high: FloatArray) -> FloatArray:
    """Φ(high) - Φ(low), from the nearer tail, where the two do not cancel."""
    side = np.where(low > 0, -1.0, 1.0)
    return np.asarray(side * (special.ndtr(side * high) - special.ndtr(side * low)))
