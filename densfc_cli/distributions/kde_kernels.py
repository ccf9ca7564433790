"""Compiled evaluation of Gaussian kernel densities from tables of Taylor coefficients.

With u = (x - origin) / bandwidth, a density's table holds G(u) = mean ψ(u - u_i), where ψ'' is the normal
density. So G' is the distribution function, G'' the density, and G gives partial means. G is expanded
about nodes half a bandwidth apart, which makes one evaluation cost fourteen terms, whatever the number of
points, and leaves an error near 1e-12. Where the density is too small for that, the points are summed.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from densfc_cli.core.arrays import FloatArray, IntArray
from densfc_cli.core.kernels import inner, kernel

SPACING = 0.5
TERMS = 14
REACH = 18  # nodes: nine bandwidths, past which a point's density is below 1e-17
_CLOSE = 3e-5  # bandwidths: Halley's error is about the cube of its last step
_ROOT_2PI = math.sqrt(2 * math.pi)


class Points(NamedTuple):
    """The samples, laid end to end."""

    u: FloatArray
    weights: FloatArray  # those of a density sum to one
    widths: FloatArray  # of each point's kernel, in units of u
    edges: IntArray


class Tables(NamedTuple):
    coefficients: FloatArray  # a row for each node
    edges: IntArray
    origin: FloatArray
    bandwidth: FloatArray


@cache
def translation() -> FloatArray:
    """[m, d · TERMS + n]: the coefficient of δ^n at a node, from the sum of ε^m over points d - REACH nodes before it.

    The first two coefficients are left to `integrate`.
    """
    u = np.arange(-REACH, REACH + 1) * SPACING
    density = np.exp(-u * u / 2) / _ROOT_2PI
    derivatives = [0 * u, 0 * u, density, -u * density]
    for order in range(1, 2 * TERMS):
        derivatives.append(-u * derivatives[-1] - order * derivatives[-2])
    table = [
        [(n > 1) * (-1) ** m * derivatives[m + n] / (math.factorial(m) * math.factorial(n)) for n in range(TERMS)]
        for m in range(TERMS)
    ]
    return np.transpose(table, (0, 2, 1)).reshape(TERMS, -1)


@kernel
def add_narrow(
    points: Points, nodes: IntArray, translate: FloatArray, moments: FloatArray, coefficients: FloatArray
) -> None:
    """Add the kernels of width one. `nodes` marks off the tables, `moments` are zeros, and `coefficients` is flat."""
    u, weights, widths, edges = points
    for k in range(len(nodes) - 1):
        for i in range(np.uint64(edges[k]), np.uint64(edges[k + 1])):
            node = int(u[i] / SPACING + 0.5)
            row, offset, power = np.uint64(nodes[k] + node), u[i] - node * SPACING, weights[i] * (widths[i] == 1)
            for m in range(TERMS):
                moments[row, m] += power
                power *= offset
    for source in range(REACH, len(moments) - REACH):
        if moments[source, 0] > 0:
            for pair in range(TERMS // 2):
                even, odd = moments[source, 2 * pair], moments[source, 2 * pair + 1]
                for j in range(translate.shape[1]):
                    near = np.uint64((source - REACH) * TERMS + j)
                    coefficients[near] += even * translate[2 * pair, j] + odd * translate[2 * pair + 1, j]


@kernel
def add_wide(points: Points, nodes: IntArray, coefficients: FloatArray) -> None:
    """Add the kernels of other widths, whose derivatives are Hermite polynomials times the normal density."""
    u, weights, widths, edges = points
    for k in range(len(nodes) - 1):
        for i in range(edges[k], edges[k + 1]):
            if widths[i] == 1:
                continue
            first, last = int(u[i] / SPACING - REACH * widths[i] + 1), int(u[i] / SPACING + REACH * widths[i])
            point, shrink, height = u[i], 1 / widths[i], weights[i] / (_ROOT_2PI * widths[i])
            for node in range(first, last + 1):
                own, v = coefficients[nodes[k] + node], (node * SPACING - point) * shrink
                before, term, factor = 0.0, math.exp(-v * v / 2), height
                for n in range(2, TERMS):
                    factor *= 1 / n
                    own[n] += factor * term
                    before, term, factor = term, -v * term - (n - 2) * before, factor * shrink


@kernel
def integrate(nodes: IntArray, coefficients: FloatArray) -> None:
    """Fill in G and G' from the left, so that the series of neighbouring nodes meet halfway between them."""
    for k in range(len(nodes) - 1):
        for node in range(nodes[k] + 1, nodes[k + 1]):
            left, right = coefficients[node - 1], coefficients[node]
            value = slope = 0.0
            for n in range(TERMS - 1, 0, -1):
                mirrored = -right[n] if n % 2 else right[n]
                value = (value + left[n] - mirrored) * (SPACING / 2)
                slope = slope * (SPACING / 2) + n * (left[n] + mirrored)
            right[0], right[1] = left[0] + value + slope * (SPACING / 2), slope


@inner
def _lookup(table: FloatArray, u: float) -> tuple[float, float, float, float]:
    """G and its first three derivatives at u."""
    if not u > -SPACING / 2:
        return 0.0, 0.0, 0.0, 0.0
    if u >= (len(table) - 1) * SPACING:
        return table[-1, 0] + u - (len(table) - 1) * SPACING, 1.0, 0.0, 0.0
    node = int(u / SPACING + 0.5)
    delta = u - node * SPACING
    value = slope = curve = bend = 0.0
    for n in range(TERMS - 1, -1, -1):
        bend, curve, slope = bend * delta + curve, curve * delta + slope, slope * delta + value
        value = value * delta + table[node, n]
    return value, slope, 2 * curve, 6 * bend


@kernel
def evaluate(coefficients: FloatArray, nodes: IntArray, members: IntArray, u: FloatArray, out: FloatArray) -> None:
    """G, G' and G'' of density members[i] at u[i], as rows."""
    for i in range(len(u)):
        out[0, i], out[1, i], out[2, i], _ = _lookup(coefficients[nodes[members[i]] : nodes[members[i] + 1]], u[i])


@kernel
def summed(points: Points, members: IntArray, at: FloatArray, out: FloatArray) -> None:
    """G' and ln G'' as rows, from the points themselves."""
    u, weights, widths, edges = points
    for j in range(len(at)):
        own, nearest, weight = range(edges[members[j]], edges[members[j] + 1]), math.inf, 1.0
        for i in own:
            distance = (at[j] - u[i]) / widths[i]
            if distance * distance < nearest:
                nearest, weight = distance * distance, weights[i]
        # The nearest point may be so light that others, far beyond it, still count.
        reach, below, density = nearest + 60 - 2 * math.log(weight), 0.0, 0.0
        for i in own:
            distance = (at[j] - u[i]) / widths[i]
            if distance * distance < reach:
                density += weights[i] / widths[i] * math.exp((nearest - distance * distance) / 2)
                below += weights[i] * math.erfc(-distance / math.sqrt(2.0)) / 2
            elif distance > 0:
                below += weights[i]
        out[0, j], out[1, j] = below, math.log(density / _ROOT_2PI) - nearest / 2


@kernel
def quantiles(
    tables: Tables, members: IntArray, weights: FloatArray, limits: FloatArray, levels: FloatArray, out: FloatArray
) -> None:
    """Invert each row's mixture by Halley's method on the log of the nearer tail, kept inside a bracket.

    A row of `limits` is the bracket, a first guess and the finest bandwidth. Each level takes its first step from the
    last evaluation for the level before, and so mostly needs just one or two of its own.
    """
    coefficients, nodes, origin, bandwidth = tables
    for row in range(len(members)):
        x, finest, is_known, below, density, slope = limits[row, 2], limits[row, 3], False, 0.0, 0.0, 0.0
        for column in range(levels.shape[1]):
            level, low, high, step = levels[row, column], limits[row, 0], limits[row, 1], 0.0
            for _ in range(200):
                if not is_known:
                    below = density = slope = 0.0
                    for j in range(members.shape[1]):
                        k = members[row, j]
                        weight, shrink = weights[row, j], 1 / bandwidth[k]
                        own = _lookup(coefficients[nodes[k] : nodes[k + 1]], (x - origin[k]) * shrink)
                        below += weight * own[1]
                        density += weight * shrink * own[2]
                        slope += weight * shrink * shrink * own[3]
                low, high = (x, high) if below < level else (low, x)
                side = 0.0 if level < 0.5 else 1.0
                step = (side - below) * math.log((below - side) / (level - side)) / density
                bent = step * (slope / density - density / (below - side)) / 2
                step /= 1 + bent if abs(bent) < 0.5 else 1.0
                is_known = abs(step) < _CLOSE * finest
                if is_known:
                    break
                x, step = x + step if low < x + step < high else (low + high) / 2, 0.0
                if high - low < 1e-10 * finest:
                    break
            out[row, column] = x + step


@kernel
def mean_gaps(tables: Tables, narrow: IntArray, wide: IntArray, out: FloatArray) -> None:
    """E(X - Y)+ for pairs of densities: the trapezoid rule on the nodes of X, which is exact if it is the narrower."""
    coefficients, nodes, origin, bandwidth = tables
    for i in range(len(out)):
        a, b, gap = narrow[i], wide[i], 0.0
        for node in range(nodes[a + 1] - nodes[a]):
            u = (origin[a] + node * SPACING * bandwidth[a] - origin[b]) / bandwidth[b]
            gap += coefficients[nodes[a] + node, 2] * _lookup(coefficients[nodes[b] : nodes[b + 1]], u)[0]
        out[i] = 2 * SPACING * bandwidth[b] * gap
