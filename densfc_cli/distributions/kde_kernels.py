"""Compiled evaluation of Gaussian kernel densities from tables of Taylor coefficients.

With u = (x - origin) / bandwidth, a density's table holds the shortfall

    G(u) = E(u - U)+ = Σ_i w_i ψ(u - u_i),    where ψ'' is the normal density φ.

So G' is the distribution function, G'' the density, and G gives partial means. G is expanded about nodes half a
bandwidth apart, which makes one evaluation cost fourteen terms, whatever the number of points, and leaves an error
near 1e-12. `add_narrow` and `add_wide` fill in the terms from the second order up, and `integrate` the first two.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from densfc_cli.core.arrays import FloatArray, IntArray
from densfc_cli.core.kernels import inner, kernel

SPACING = 0.5  # of the nodes, in bandwidths
TERMS = 14
REACH = 18  # nodes: nine bandwidths, past which a point's density is below 1e-17
_ROOT_2PI = math.sqrt(2 * math.pi)

# The search for a quantile ends at any of these. The last two are in bandwidths.
_MOST_STEPS = 200
_SMALL_STEP = 3e-5  # Halley's error is about the cube of its last step
_NARROW_BRACKET = 1e-10


class Points(NamedTuple):
    """The samples, laid end to end."""

    u: FloatArray
    weights: FloatArray  # those of a density sum to one
    widths: FloatArray  # of each point's kernel, in units of u
    edges: IntArray  # density k has the points edges[k]:edges[k + 1]


class Tables(NamedTuple):
    """The densities' tables, laid end to end."""

    coefficients: FloatArray  # [node, n]: of δ^n in G(node + δ)
    node_edges: IntArray  # density k has the nodes node_edges[k]:node_edges[k + 1]
    origin: FloatArray  # the x of each density's first node
    bandwidth: FloatArray


class Searches(NamedTuple):
    """For each mixture, how the search for its quantiles begins."""

    low: FloatArray  # a bracket of them all
    high: FloatArray
    guess: FloatArray
    least_bandwidth: FloatArray  # the unit of the tolerances


@cache
def translation_matrix() -> FloatArray:
    """From the moments of the points around one node to the coefficients of all the nodes within reach.

    A point ε above its node adds Σ_m (-ε)^m ψ⁽ᵐ⁺ⁿ⁾(d) / (m! n!) to the coefficient of δ^n at the node a distance d
    further on. The matrix has a row for each m, and its columns run through the nodes and, within each, through n.
    """
    distance = np.arange(-REACH, REACH + 1) * SPACING
    density = np.exp(-distance * distance / 2) / _ROOT_2PI
    psi = {2: density, 3: -distance * density}  # the derivatives, by order
    for order in range(4, 2 * TERMS):
        psi[order] = -distance * psi[order - 1] - (order - 3) * psi[order - 2]
    matrix = np.zeros((TERMS, len(distance), TERMS))
    for m in range(TERMS):
        for n in range(2, TERMS):
            matrix[m, :, n] = (-1) ** m * psi[m + n] / (math.factorial(m) * math.factorial(n))
    return matrix.reshape(TERMS, -1)


@kernel
def add_narrow(
    points: Points, node_edges: IntArray, translation: FloatArray, moments: FloatArray, coefficients: FloatArray
) -> None:
    """Add the kernels of width one to the flattened `coefficients`.

    `moments` begin as zeros, and gather Σ w ε^m of the points that are nearest to each node, ε above it.
    """
    u, weights, widths, edges = points
    for k in range(len(node_edges) - 1):
        for i in range(np.uint64(edges[k]), np.uint64(edges[k + 1])):
            node = int(u[i] / SPACING + 0.5)
            row = np.uint64(node_edges[k] + node)
            offset = u[i] - node * SPACING
            term = weights[i] if widths[i] == 1 else 0.0
            for m in range(TERMS):
                moments[row, m] += term
                term *= offset
    for source in range(REACH, len(moments) - REACH):
        has_points = moments[source, 0] > 0
        if has_points:
            # Two moments at a time halve the passes over the coefficients.
            for pair in range(TERMS // 2):
                even = moments[source, 2 * pair]
                odd = moments[source, 2 * pair + 1]
                for j in range(translation.shape[1]):
                    target = np.uint64((source - REACH) * TERMS + j)
                    coefficients[target] += even * translation[2 * pair, j] + odd * translation[2 * pair + 1, j]


@kernel
def add_wide(points: Points, node_edges: IntArray, coefficients: FloatArray) -> None:
    """Add the kernels of other widths k. The coefficient of δ^n gains w φ⁽ⁿ⁻²⁾(v) / (n! k^(n-1)) at v widths away.

    The derivatives of φ follow Hermite's recursion.
    """
    u, weights, widths, edges = points
    for k in range(len(node_edges) - 1):
        for i in range(edges[k], edges[k + 1]):
            if widths[i] == 1:
                continue
            first_node = int(u[i] / SPACING - REACH * widths[i] + 1)
            last_node = int(u[i] / SPACING + REACH * widths[i])
            point = u[i]
            inverse_width = 1 / widths[i]
            height = weights[i] / (_ROOT_2PI * widths[i])
            for node in range(first_node, last_node + 1):
                series = coefficients[node_edges[k] + node]
                v = (node * SPACING - point) * inverse_width
                previous = 0.0
                derivative = math.exp(-v * v / 2)
                factor = height
                for n in range(2, TERMS):
                    factor *= 1 / n
                    series[n] += factor * derivative
                    previous, derivative = derivative, -v * derivative - (n - 2) * previous
                    factor *= inverse_width


@kernel
def integrate(node_edges: IntArray, coefficients: FloatArray) -> None:
    """Fill in G and G' from the left, so that the series of neighbouring nodes meet halfway between them."""
    for k in range(len(node_edges) - 1):
        for node in range(node_edges[k] + 1, node_edges[k + 1]):
            left = coefficients[node - 1]
            right = coefficients[node]
            # What the left series has more than the right at the halfway point, in value and in slope.
            value = slope = 0.0
            for n in range(TERMS - 1, 0, -1):
                mirrored = -right[n] if n % 2 else right[n]
                value = (value + left[n] - mirrored) * (SPACING / 2)
                slope = slope * (SPACING / 2) + n * (left[n] + mirrored)
            right[0] = left[0] + value + slope * (SPACING / 2)
            right[1] = slope


@inner
def _lookup(table: FloatArray, u: float) -> tuple[float, float, float, float]:
    """G and its first three derivatives at u, by Horner's scheme about the nearest node of one density's table."""
    if not u > -SPACING / 2:
        return 0.0, 0.0, 0.0, 0.0
    if u >= (len(table) - 1) * SPACING:
        return table[-1, 0] + u - (len(table) - 1) * SPACING, 1.0, 0.0, 0.0
    node = int(u / SPACING + 0.5)
    delta = u - node * SPACING
    value = first = second = third = 0.0  # each derivative over its factorial
    for n in range(TERMS - 1, -1, -1):
        third = third * delta + second
        second = second * delta + first
        first = first * delta + value
        value = value * delta + table[node, n]
    return value, first, 2 * second, 6 * third


@kernel
def evaluate(coefficients: FloatArray, node_edges: IntArray, members: IntArray, u: FloatArray, out: FloatArray) -> None:
    """Fill out[n, i] with the n-th derivative of G for density members[i] at u[i], for n up to 2."""
    for i in range(len(u)):
        table = coefficients[node_edges[members[i]] : node_edges[members[i] + 1]]
        out[0, i], out[1, i], out[2, i], _ = _lookup(table, u[i])


@kernel
def quantiles(
    tables: Tables, members: IntArray, weights: FloatArray, searches: Searches, levels: FloatArray, out: FloatArray
) -> None:
    """Invert each row's mixture by Halley's method. A step that would leave the bracket halves it instead.

    Each level takes its first step from the last evaluation for the level before, and so mostly needs only one or
    two more.
    """
    coefficients, node_edges, origin, bandwidth = tables
    for row in range(len(members)):
        x = searches.guess[row]
        least_bandwidth = searches.least_bandwidth[row]
        is_evaluated = False  # whether the next three are those at x
        cdf = density = slope = 0.0
        for column in range(levels.shape[1]):
            level = levels[row, column]
            low = searches.low[row]
            high = searches.high[row]
            last_step = 0.0
            for _ in range(_MOST_STEPS):
                if not is_evaluated:
                    cdf = density = slope = 0.0
                    for j in range(members.shape[1]):
                        k = members[row, j]
                        weight = weights[row, j]
                        u_per_x = 1 / bandwidth[k]
                        table = coefficients[node_edges[k] : node_edges[k + 1]]
                        _, member_cdf, member_density, member_slope = _lookup(table, (x - origin[k]) * u_per_x)
                        cdf += weight * member_cdf
                        density += weight * u_per_x * member_density
                        slope += weight * u_per_x * u_per_x * member_slope
                if cdf < level:
                    low = x
                else:
                    high = x
                step = _halley_step(level, cdf, density, slope)
                is_evaluated = abs(step) < _SMALL_STEP * least_bandwidth
                if is_evaluated:
                    last_step = step  # x stays, for the next level to begin from
                    break
                x = x + step if low < x + step < high else (low + high) / 2
                if high - low < _NARROW_BRACKET * least_bandwidth:
                    break
            out[row, column] = x + last_step


@inner
def _halley_step(level: float, cdf: float, density: float, slope: float) -> float:
    """The step in x towards `level`, on the log of the nearer tail's mass, which is closer to a line than F is.

    It is Newton's step where Halley's correction for curvature is too large to trust.
    """
    end = 0.0 if level < 0.5 else 1.0
    newton = (end - cdf) * math.log((cdf - end) / (level - end)) / density
    correction = newton * (slope / density - density / (cdf - end)) / 2
    return newton / (1 + correction if abs(correction) < 0.5 else 1.0)


@kernel
def mean_excess(tables: Tables, narrow: IntArray, wide: IntArray, out: FloatArray) -> None:
    """E(X - Y)+ = ∫ f_X G_Y for each X in `narrow` and Y in `wide`.

    The trapezoid rule on the nodes of X is as good as exact if X has the smaller bandwidth.
    """
    coefficients, node_edges, origin, bandwidth = tables
    for i in range(len(out)):
        x = narrow[i]
        y = wide[i]
        total = 0.0
        for node in range(node_edges[x + 1] - node_edges[x]):
            u = (origin[x] + node * SPACING * bandwidth[x] - origin[y]) / bandwidth[y]
            half_density = coefficients[node_edges[x] + node, 2]
            shortfall, _, _, _ = _lookup(coefficients[node_edges[y] : node_edges[y + 1]], u)
            total += half_density * shortfall
        out[i] = 2 * SPACING * bandwidth[y] * total
