"""Local polynomial fits at many points, in linear time.

At a point t0, the fit minimises Σ (y - Σ a_j s^j)² (1 - u²)^power over a window, where u = (t - t0) / reach and
s = (t - centre) / unit. The weights are polynomials in s, so every normal equation follows from the window's sums
Σ s^k and Σ y s^k. Those are updated as the window slides, and `centre` and `unit` change only now and then.

Points are solved in batches. Each has a lane, the last axis of the work arrays, so that the loops vectorise.
"""

import numpy as np

from densfc_cli.core.arrays import FloatArray, IntArray, Windows
from densfc_cli.core.kernels import inner, kernel

_LANES = 128
_SMALLEST_UNIT = 1e-3  # as a share of the reach, for a window whose times are all but equal
# High powers about a far centre cancel, so the sums start afresh once the window has moved or changed its width.
_MOST_DRIFT = 0.5  # of its middle from the centre, in half widths
_MOST_STRETCH = 0.3  # of its half width, in units
_CENTRE_LEAD = 0.3  # a new centre lies so many half widths ahead, where the window is going
_SMALLEST_PIVOT = 1e-11  # as a share of the diagonal element before elimination


def fit_at_points(
    t: FloatArray,
    y: FloatArray,
    at: FloatArray,
    windows: Windows,
    reach: FloatArray,
    degree: int,
    power: int,
    derivative: int,
) -> FloatArray:
    """The fit, or a derivative of it, at each point of `at`. Each has a window of `t`, and a reach."""
    terms = degree + 1
    powers = 2 * degree + 2 * power + 1
    s_sums = np.zeros(powers)
    y_sums = np.zeros(powers)
    s_moments = np.empty((powers, _LANES))
    y_moments = np.empty((powers, _LANES))
    offsets = np.empty(_LANES)
    narrowings = np.empty(_LANES)
    units = np.empty(_LANES)
    system = np.empty((terms, terms + 1, _LANES))
    coefficients = np.empty((terms, _LANES))
    fits = np.empty(len(at))
    # A kernel allocates nothing.
    work = (s_sums, y_sums, s_moments, y_moments, offsets, narrowings, units, system, coefficients)
    _fit(t, y, at, windows.start, windows.stop, reach, power, derivative, *work, fits)
    return fits


@kernel
def _fit(
    t: FloatArray,
    y: FloatArray,
    at: FloatArray,
    start: IntArray,
    stop: IntArray,
    reach: FloatArray,
    power: int,
    derivative: int,
    s_sums: FloatArray,
    y_sums: FloatArray,
    s_moments: FloatArray,
    y_moments: FloatArray,
    offsets: FloatArray,
    narrowings: FloatArray,
    units: FloatArray,
    system: FloatArray,
    coefficients: FloatArray,
    fits: FloatArray,
) -> None:
    """`s_sums` and `y_sums` hold Σ s^k and Σ y s^k over the current window, and the moments a copy for each lane.

    A lane's offset is the s of its point, and its narrowing is (unit / reach)², so that u² = narrowing (s - offset)².
    """
    powers = len(s_sums)
    terms = len(system)
    summed_start = summed_stop = 0
    centre = 0.0
    unit = 1.0
    for batch_start in range(0, len(at), _LANES):
        lanes = min(_LANES, len(at) - batch_start)
        for lane in range(lanes):
            i = batch_start + lane
            if start[i] != summed_start or stop[i] != summed_stop:
                earliest = t[start[i]]
                latest = t[stop[i] - 1]
                middle = (earliest + latest) / 2
                half_width = max((latest - earliest) / 2, _SMALLEST_UNIT * reach[i])
                if (
                    start[i] >= summed_stop
                    or abs(middle - centre) > _MOST_DRIFT * half_width
                    or abs(half_width - unit) > _MOST_STRETCH * unit
                ):
                    centre = middle + _CENTRE_LEAD * half_width
                    unit = half_width
                    summed_start = summed_stop = start[i]
                    for k in range(powers):
                        s_sums[k] = y_sums[k] = 0.0
                # A stop that moves forward adds observations, and a start that does so removes them.
                for old_edge, new_edge, sign in ((summed_stop, stop[i], 1.0), (summed_start, start[i], -1.0)):
                    for j in range(min(old_edge, new_edge), max(old_edge, new_edge)):
                        s = (t[j] - centre) / unit
                        term = sign if new_edge > old_edge else -sign
                        for k in range(powers):
                            s_sums[k] += term
                            y_sums[k] += term * y[j]
                            term *= s
                summed_start = start[i]
                summed_stop = stop[i]
            for k in range(powers):
                s_moments[k, lane] = s_sums[k]
                y_moments[k, lane] = y_sums[k]
            offsets[lane] = (at[i] - centre) / unit
            narrowings[lane] = (unit / reach[i]) ** 2
            units[lane] = unit
        _apply_weights(s_moments, lanes, powers, power, offsets, narrowings)
        _apply_weights(y_moments, lanes, terms + 2 * power, power, offsets, narrowings)
        _solve_normal_equations(s_moments, y_moments, lanes, system, coefficients)
        _evaluate(coefficients, derivative, offsets, units, fits[batch_start : batch_start + lanes])


@inner
def _apply_weights(
    moments: FloatArray, lanes: int, count: int, power: int, offsets: FloatArray, narrowings: FloatArray
) -> None:
    """Multiply the summands of the first `count` moments by 1 - u², `power` times. Each time uses up two moments."""
    for applied in range(power):
        for k in range(count - 2 * applied - 2):
            moment = moments[k]
            times_s = moments[k + 1]
            times_s2 = moments[k + 2]
            for i in range(lanes):
                moment[i] -= narrowings[i] * (times_s2[i] - offsets[i] * (2 * times_s[i] - offsets[i] * moment[i]))


@inner
def _solve_normal_equations(
    s_moments: FloatArray, y_moments: FloatArray, lanes: int, system: FloatArray, coefficients: FloatArray
) -> None:
    """Solve Σ_j s_moments[k + j] a_j = y_moments[k] by Gaussian elimination, on the upper triangle of `system`.

    Its last column is the right-hand side. A power that the window's times cannot tell from the lower ones gets a
    coefficient of zero.
    """
    terms = len(system)
    for row in range(terms):
        for column in range(row, terms + 1):
            source = s_moments[row + column] if column < terms else y_moments[row]
            entry = system[row, column]
            for i in range(lanes):
                entry[i] = source[i]

    for pivot in range(terms):
        inverse = system[pivot, pivot]  # the diagonal is overwritten with its reciprocals
        diagonal = s_moments[2 * pivot]
        for i in range(lanes):
            inverse[i] = 1 / inverse[i] if inverse[i] > _SMALLEST_PIVOT * diagonal[i] else 0.0
        for row in range(pivot + 1, terms):
            for column in range(row, terms + 1):
                entry = system[row, column]
                multiplier = system[pivot, row]
                above = system[pivot, column]
                for i in range(lanes):
                    entry[i] -= multiplier[i] * inverse[i] * above[i]

    for row in range(terms - 1, -1, -1):
        right_side = system[row, terms]
        inverse = system[row, row]
        unknown = coefficients[row]
        for column in range(row + 1, terms):
            entry = system[row, column]
            known = coefficients[column]
            for i in range(lanes):
                right_side[i] -= entry[i] * known[i]
        for i in range(lanes):
            unknown[i] = right_side[i] * inverse[i]


@inner
def _evaluate(
    coefficients: FloatArray, derivative: int, offsets: FloatArray, units: FloatArray, fits: FloatArray
) -> None:
    """Each lane's polynomial, or its derivative in t, at s = offset, by Horner's rule."""
    for i in range(len(fits)):
        fits[i] = 0.0
    for k in range(len(coefficients) - 1, derivative - 1, -1):
        falling_factorial = 1.0
        coefficient = coefficients[k]
        for j in range(derivative):
            falling_factorial *= k - j
        for i in range(len(fits)):
            fits[i] = fits[i] * offsets[i] + falling_factorial * coefficient[i]
    for _ in range(derivative):
        for i in range(len(fits)):
            fits[i] /= units[i]
