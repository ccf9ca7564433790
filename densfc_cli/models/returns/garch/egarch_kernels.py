"""The EGARCH recursion and its derivatives, compiled."""

from typing import NamedTuple

from densfc_cli.core.arrays import FloatArray, IntArray
from densfc_cli.core.kernels import inner, kernel
from densfc_cli.distributions.laws import Score

TILE = 64  # days
_WIDEST = 20.0  # |ln h|, for returns of variance one
_CONTRACTION, _PENALTY = 0.98, 200.0  # a mean c² above the first costs the second times the squared excess, a day


class Pass(NamedTuple):
    residuals: FloatArray
    edges: IntArray
    log_measure: FloatArray  # of the whole series; empty without one
    start: IntArray
    log_unit: FloatArray  # of variances
    parameters: FloatArray
    rounding: float


@inner
def _small_exp(x: float) -> float:
    """Within 1e-14 for |x| ≤ 10/32. Unlike the library's, it vectorises."""
    square = x * x
    low = 1 + x + square * (1 / 2 + x * (1 / 6))
    middle = 1 / 24 + x * (1 / 120) + square * (1 / 720 + x * (1 / 5040))
    high = 1 / 40320 + x * (1 / 362880) + square * (1 / 3628800 + x * (1 / 39916800))
    return low + square * square * (middle + square * square * high)


@inner
def _size(z: float, rounding: float, half_inverse: float) -> float:
    inside = max(rounding - abs(z), 0.0)
    return abs(z) + inside * inside * half_inverse


@kernel
def forward(
    run: Pass,
    state: FloatArray,
    logs: FloatArray,
    shrinks: FloatArray,
    variances: FloatArray,
    news: FloatArray,
    drift: FloatArray,
    lanes: FloatArray,
) -> None:
    """Fill ln h, 1/√h and h, and take `state` from each sample's first ln h to the one after its last.

    Each day waits for the exponential of the day before, so samples run side by side, in the lanes of the tiles
    `news` and `drift`. Every lane is always computed, which makes a result independent of the lane that it is in.
    """
    edges, parameters, width = run.edges, run.parameters, lanes.shape[1]
    level, alpha, gamma, beta, root = lanes[0], lanes[1], lanes[2], lanes[3], lanes[4]
    rounding, half_inverse = run.rounding, 0.5 / max(run.rounding, 1e-300)
    for first in range(0, len(state), width):
        count, longest = min(width, len(state) - first), 0
        for lane in range(count):
            w = first + lane
            level[lane], alpha[lane] = state[w], parameters[w, 1]
            gamma[lane], beta[lane] = parameters[w, 2], parameters[w, 3]
            longest = max(longest, edges[w + 1] - edges[w])
        for day in range(0, longest, TILE):
            for lane in range(count):
                w = first + lane
                e, omega = run.residuals[edges[w] + day : edges[w + 1]], parameters[w, 0]
                if len(run.log_measure):
                    x, phi, unit = run.log_measure[run.start[w] + day :], parameters[w, 4], run.log_unit[w]
                    for t in range(min(TILE, len(e))):
                        news[t, lane], drift[t, lane] = e[t], omega + phi * (x[t] - unit)
                else:
                    for t in range(min(TILE, len(e))):
                        news[t, lane], drift[t, lane] = e[t], omega
            for t in range(min(TILE, longest - day)):
                shock, push = news[t], drift[t]
                # Short loops, so that the processor overlaps the lanes' long chains of products.
                for lane in range(width):
                    root[lane] = _small_exp(level[lane] * (-1 / 64))
                for lane in range(width):
                    root[lane] = (((root[lane] ** 2) ** 2) ** 2) ** 4
                for lane in range(width):
                    shrink = root[lane]
                    z = shock[lane] * shrink
                    new = push[lane] + beta[lane] * level[lane] + alpha[lane] * z
                    new = min(max(new + gamma[lane] * _size(z, rounding, half_inverse), -_WIDEST), _WIDEST)
                    shock[lane], push[lane], level[lane] = shrink, new, new
            for lane in range(count):
                w = first + lane
                a, b = edges[w] + day, edges[w + 1]
                own_logs, own_shrinks, last = logs[a:b], shrinks[a:b], state[w]
                for t in range(min(TILE, b - a)):
                    own_logs[t], own_shrinks[t], last = last, news[t, lane], drift[t, lane]
                state[w] = last
    for w in range(len(state)):
        h, own_shrinks = variances[edges[w] : edges[w + 1]], shrinks[edges[w] : edges[w + 1]]
        for t in range(len(h)):
            h[t] = 1 / (own_shrinks[t] * own_shrinks[t])


@kernel
def backward(
    run: Pass,
    logs: FloatArray,
    shrinks: FloatArray,
    variances: FloatArray,
    score: Score,
    carry: FloatArray,
    out: FloatArray,
) -> None:
    """The derivatives of the log-likelihood less the penalty. `rounding` must be positive."""
    rounding, half_inverse = run.rounding, 0.5 / run.rounding
    for w in range(len(out)):
        a, b = run.edges[w], run.edges[w + 1]
        e, log_h, shrink, h = run.residuals[a:b], logs[a:b], shrinks[a:b], variances[a:b]
        d_e, d_h, n = score.d_residuals[a:b], score.d_variances[a:b], b - a
        alpha, gamma, beta = run.parameters[w, 1], run.parameters[w, 2], run.parameters[w, 3]
        squares = 0.0
        for t in range(n):
            z = e[t] * shrink[t]
            squares += (beta - (alpha * z + gamma * _size(z, rounding, half_inverse)) / 2) ** 2
        excess = max(squares / n - _CONTRACTION, 0.0)
        score.loglik[w] -= n * _PENALTY * excess**2
        pressure = -4 * _PENALTY * excess  # times c[t], the derivative in c[t]
        for t in range(n):
            z = e[t] * shrink[t]
            slope = alpha + gamma * min(max(2 * half_inverse * z, -1.0), 1.0)
            d_c = pressure * (beta - (alpha * z + gamma * _size(z, rounding, half_inverse)) / 2)
            d_h[t], carry[t] = d_h[t] * h[t] + z * slope * d_c / 4, beta - z * slope / 2
        carried = 0.0
        for t in range(n - 1, -1, -1):
            d_h[t], carried = carried, d_h[t] + carry[t] * carried
        # d_h[t] is now the full derivative in ln h[t + 1].
        d_omega = d_alpha = d_gamma = d_beta = d_phi = 0.0
        for t in range(n):
            z = e[t] * shrink[t]
            size = _size(z, rounding, half_inverse)
            d_c = pressure * (beta - (alpha * z + gamma * size) / 2)
            d_news = d_h[t] - d_c / 2
            d_omega += d_h[t]
            d_alpha += d_news * z
            d_gamma += d_news * size
            d_beta += d_h[t] * log_h[t] + d_c
            d_e[t] += d_news * (alpha + gamma * min(max(2 * half_inverse * z, -1.0), 1.0)) * shrink[t]
        out[w, 0], out[w, 1], out[w, 2], out[w, 3] = d_omega, d_alpha, d_gamma, d_beta
        if len(run.log_measure):
            x, unit = run.log_measure[run.start[w] :], run.log_unit[w]
            for t in range(n):
                d_phi += d_h[t] * (x[t] - unit)
            out[w, 4] = d_phi
