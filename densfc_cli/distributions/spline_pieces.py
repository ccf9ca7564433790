"""The arithmetic of score splines, piece by piece. score_spline.py has the law.

Piece 0 is the left tail, and piece j + 1 begins at knot j. Each is measured from its anchor: that knot, or for the left
tail the first. Its rise is Q(z) - Q(anchor) = slope · (exp(growth · u) - 1) / growth, where u = z - anchor.
"""

import math
from functools import cache

import numpy as np

from densfc_cli.core.arrays import Array, FloatArray
from densfc_cli.core.kernels import inner, kernel
from densfc_cli.distributions.levels import Z_GRID, Z_STEP, normal_cdf, normal_pdf

KNOT_STEP = 0.5
KNOTS: FloatArray = np.arange(-8.0, 9.0) * KNOT_STEP
LEAST_TAIL_GROWTH = 0.1  # so that no outcome is impossible

_PIECE = np.dtype(
    [
        ("slope", np.float64),  # Q' at the anchor
        ("growth", np.float64),
        ("grid_growth", np.float64),  # exp(growth · u) - 1 after one step of the stored quantiles
        ("start", np.float64),  # Q at the anchor, less the mean
        ("below", np.float64),  # E[Q(Z) - mean; Z is in an earlier piece]
    ]
)
_PIECES = len(KNOTS) + 1
_ANCHORS = np.append(KNOTS[0], KNOTS)
_EDGES = np.concatenate(([-np.inf], KNOTS, [np.inf]))
_MASSES = np.diff(normal_cdf(-np.abs(_EDGES))) * np.where(_EDGES[:-1] < 0, 1, -1)
_LEAST_GROWTH = 1e-4  # in size, inside: the formulas divide by it
_STEPS_IN_PIECE = round(KNOT_STEP / Z_STEP)
_STEPS_IN_TAIL = round((KNOTS[0] - Z_GRID[0]) / Z_STEP)
# So many powers of a growth up to this size give a piece's moments to the last bit.
_POWERS = 17
_LARGEST_GROWTH_IN_SERIES = 1.0


def pieces_of(log_slopes: FloatArray) -> tuple[Array, FloatArray]:
    """A record for each [row, piece], and each row's standard deviation."""
    pieces = np.empty((len(log_slopes), _PIECES), _PIECE)
    sd = np.empty(len(log_slopes))
    _fill_pieces(np.ascontiguousarray(log_slopes, np.float64), _series(), pieces, sd)
    return pieces, sd


@cache
def _series() -> FloatArray:
    """[piece, power of the growth, moment]: the power series of `_rise_moments` on the pieces between the knots."""
    nodes, weights = np.polynomial.legendre.leggauss(_POWERS)
    u = (nodes + 1) * KNOT_STEP / 2
    masses = normal_pdf(_ANCHORS[:, None] + u) * weights * KNOT_STEP / 2
    series = np.empty((_PIECES, _POWERS, 2))
    for n in range(_POWERS):
        series[:, n, 0] = (masses * u ** (n + 1)).sum(axis=1) / math.factorial(n + 1)
        series[:, n, 1] = (masses * u ** (n + 2)).sum(axis=1) / math.factorial(n + 2) * (2 ** (n + 2) - 2)
    return series


@inner
def _normal_mass(low: float, high: float) -> float:
    """Φ(high) - Φ(low), from the nearer tail, where the two do not cancel."""
    if low > 0:
        return (math.erfc(low / math.sqrt(2)) - math.erfc(high / math.sqrt(2))) / 2
    return (math.erfc(-high / math.sqrt(2)) - math.erfc(-low / math.sqrt(2))) / 2


@inner
def _exp_moment(growth: float, number: int, end: float) -> float:
    """E[exp(g u); Z is in the piece, up to `end`] = exp(g²/2 - g · anchor) · P(Z + g is there)."""
    return math.exp(growth * (growth / 2 - _ANCHORS[number])) * _normal_mass(_EDGES[number] - growth, end - growth)


@inner
def _rise_moments(growth: float, number: int, series: FloatArray) -> tuple[float, float]:
    """E[rise; Z is in the piece] and E[rise²; the same], for a slope of one."""
    if 0 < number < _PIECES - 1 and abs(growth) <= _LARGEST_GROWTH_IN_SERIES:
        first = 0.0
        second = 0.0
        for power in range(_POWERS - 1, -1, -1):
            first = first * growth + series[number, power, 0]
            second = second * growth + series[number, power, 1]
        return first, second
    single = _exp_moment(growth, number, _EDGES[number + 1])
    double = _exp_moment(2 * growth, number, _EDGES[number + 1])
    return (single - _MASSES[number]) / growth, (double - 2 * single + _MASSES[number]) / growth**2


@inner
def _growth(log_slopes: FloatArray, number: int) -> float:
    knot = min(max(number - 1, 0), len(KNOTS) - 2)
    growth = float(log_slopes[knot + 1] - log_slopes[knot]) / KNOT_STEP
    if number == 0 and growth > -LEAST_TAIL_GROWTH:
        return -LEAST_TAIL_GROWTH
    if number == _PIECES - 1 and growth < LEAST_TAIL_GROWTH:
        return LEAST_TAIL_GROWTH
    return _LEAST_GROWTH if abs(growth) < _LEAST_GROWTH else growth


@inner
def _compounded(first: float, second: float) -> float:
    """exp(a + b) - 1, from exp(a) - 1 and exp(b) - 1."""
    return first * (1 + second) + second


@kernel
def _fill_pieces(log_slopes: FloatArray, series: FloatArray, pieces: Array, sd: FloatArray) -> None:
    for row in range(len(pieces)):
        # Q is first measured from the first knot, and then from its mean.
        start = 0.0
        mean = 0.0
        mean_square = 0.0
        for number in range(_PIECES):
            piece = pieces[row, number]
            slope = math.exp(log_slopes[row, max(number - 1, 0)])
            growth = _growth(log_slopes[row], number)
            grid_growth = math.expm1(growth * (Z_STEP if number else -Z_STEP))
            piece["slope"] = slope
            piece["growth"] = growth
            piece["grid_growth"] = grid_growth
            piece["start"] = start
            piece["below"] = mean
            rise, square = _rise_moments(growth, number, series)
            mean += start * _MASSES[number] + slope * rise
            mean_square += start**2 * _MASSES[number] + 2 * start * slope * rise + slope**2 * square
            if number:
                grown = 0.0
                for _ in range(_STEPS_IN_PIECE):
                    grown = _compounded(grown, grid_growth)
                start += slope * grown / growth
        sd[row] = math.sqrt(mean_square - mean**2)
        mass_below = 0.0
        for number in range(_PIECES):
            piece = pieces[row, number]
            piece["start"] -= mean
            piece["below"] -= mean * mass_below
            mass_below += _MASSES[number]


@kernel
def fill_grid(pieces: Array, means: FloatArray, quantiles: FloatArray) -> None:
    """Q at the scores of Z_GRID, among which are the knots. Within a piece its steps grow by one factor."""
    for row in range(len(pieces)):
        for number in range(_PIECES):
            piece = pieces[row, number]
            start = means[row] + piece["start"]
            scale = piece["slope"] / piece["growth"]
            grid_growth = piece["grid_growth"]
            anchor = _STEPS_IN_TAIL + max(number - 1, 0) * _STEPS_IN_PIECE
            direction = 1 if number else -1
            steps = _STEPS_IN_PIECE if 0 < number < _PIECES - 1 else _STEPS_IN_TAIL + 1
            grown = 0.0
            for step in range(steps):
                quantiles[row, np.uint64(anchor + direction * step)] = start + scale * grown
                grown = _compounded(grown, grid_growth)


@inner
def _piece_at(z: float) -> int:
    if z >= KNOTS[-1]:
        return _PIECES - 1
    return int(math.floor(z / KNOT_STEP)) + _PIECES // 2 if z >= KNOTS[0] else 0  # noqa: RUF046


@kernel
def fill_quantiles(pieces: Array, z: FloatArray, centred: FloatArray) -> None:
    """Q(z) less the mean."""
    for row in range(len(z)):
        for column in range(z.shape[1]):
            number = _piece_at(z[row, column])
            piece = pieces[row, number]
            grown = math.expm1(piece["growth"] * (z[row, column] - _ANCHORS[number]))
            centred[row, column] = piece["start"] + piece["slope"] * grown / piece["growth"]


@kernel
def fill_partial_means(pieces: Array, z: FloatArray, centred: FloatArray) -> None:
    """E[Q(Z) - mean; Z ≤ z]."""
    for row in range(len(z)):
        for column in range(z.shape[1]):
            number = _piece_at(z[row, column])
            piece = pieces[row, number]
            mass = _normal_mass(_EDGES[number], z[row, column])
            rise = (_exp_moment(piece["growth"], number, z[row, column]) - mass) / piece["growth"]
            centred[row, column] = piece["below"] + piece["start"] * mass + piece["slope"] * rise


@kernel
def fill_scores(pieces: Array, centred: FloatArray, z: FloatArray, levels: FloatArray, log_slopes: FloatArray) -> None:
    """The z at which Q less the mean is `centred`, and Φ(z) and ln Q'(z) there."""
    for row in range(len(centred)):
        for column in range(centred.shape[1]):
            x = centred[row, column]
            number = 0
            for later in range(1, _PIECES):
                number += x >= pieces[row, later]["start"]
            piece = pieces[row, number]
            log_stretch = math.log1p(piece["growth"] * (x - piece["start"]) / piece["slope"])
            z[row, column] = _ANCHORS[number] + log_stretch / piece["growth"]
            levels[row, column] = math.erfc(-z[row, column] / math.sqrt(2)) / 2
            log_slopes[row, column] = math.log(piece["slope"]) + log_stretch
