"""The EGARCH recursion and its derivatives, compiled. `next_log_variance` is the model; the rest runs it quickly."""

from typing import NamedTuple

from densfc_cli.core.arrays import FloatArray, IntArray
from densfc_cli.core.kernels import inner, kernel
from densfc_cli.distributions.laws import Score

OMEGA, ALPHA, GAMMA, BETA, PHI = range(5)  # the columns of the parameters
TILE_DAYS = 64

_LARGEST_LOG_VARIANCE = 20.0  # either way, for returns of variance one
_PENALTY_THRESHOLD = 0.98
_PENALTY_WEIGHT = 200.0
_TINY = 1e-300


class Inputs(NamedTuple):
    residuals: FloatArray  # of all samples, laid end to end
    edges: IntArray
    parameters: FloatArray
    smoothing: float  # |z| is a parabola within this of zero
    has_measure: bool
    log_measure: FloatArray  # ln x on every day of the series
    start: IntArray  # of each sample in the series
    log_variance_unit: FloatArray


class Path(NamedTuple):
    """The conditional variance of each residual, in three forms."""

    h: FloatArray
    log_h: FloatArray
    inverse_sd: FloatArray


class Lanes(NamedTuple):
    """Scratch space for samples that run side by side, with an element for each."""

    alpha: FloatArray
    gamma: FloatArray
    beta: FloatArray
    log_h: FloatArray
    inverse_sd: FloatArray


@inner
def next_log_variance(
    intercept: float, alpha: float, gamma: float, beta: float, log_h: float, z: float, abs_z: float
) -> float:
    """One day of the recursion (Nelson 1991), kept within limits.

        ln h[t+1] = intercept[t] + beta ln h[t] + alpha z[t] + gamma |z[t]|

    The intercept is omega, which includes -gamma E|z| here, and for EGARCH-X also phi ln x[t].
    """
    next_log_h = intercept + beta * log_h + alpha * z + gamma * abs_z
    return min(max(next_log_h, -_LARGEST_LOG_VARIANCE), _LARGEST_LOG_VARIANCE)


@inner
def _smooth_abs(z: float, smoothing: float, curvature: float) -> float:
    """|z|, but a parabola within `smoothing` of zero. `curvature` is 1 / (2 smoothing)."""
    depth = max(smoothing - abs(z), 0.0)
    return abs(z) + depth * depth * curvature


@inner
def _small_exp(x: float) -> float:
    """exp(x) by its Taylor series, within 1e-14 for |x| ≤ 20/64. Unlike the library's, it vectorises."""
    square = x * x
    low = 1 + x + square * (1 / 2 + x * (1 / 6))
    middle = 1 / 24 + x * (1 / 120) + square * (1 / 720 + x * (1 / 5040))
    high = 1 / 40320 + x * (1 / 362880) + square * (1 / 3628800 + x * (1 / 39916800))
    return low + square * square * (middle + square * square * high)


@kernel
def forward(
    inputs: Inputs, state: FloatArray, path: Path, lanes: Lanes, first_tile: FloatArray, second_tile: FloatArray
) -> None:
    """Fill `path`, and take `state` from ln h on each sample's first day to ln h on the day after its last.

    Each day waits for the exponential of the day before, so samples run side by side, a tile of [day, lane] at a
    time. Every lane is always computed, which makes a result independent of the lane that it is in.
    """
    edges = inputs.edges
    parameters = inputs.parameters
    alpha, gamma, beta, log_h, inverse_sd = lanes
    width = len(log_h)
    smoothing = inputs.smoothing
    curvature = 0.5 / max(smoothing, _TINY)
    # A day's results overwrite its inputs.
    residual_tile = inverse_sd_tile = first_tile
    intercept_tile = next_log_h_tile = second_tile

    for first in range(0, len(state), width):
        count = min(width, len(state) - first)
        longest = 0
        for lane in range(count):
            w = first + lane
            log_h[lane] = state[w]
            alpha[lane] = parameters[w, ALPHA]
            gamma[lane] = parameters[w, GAMMA]
            beta[lane] = parameters[w, BETA]
            longest = max(longest, edges[w + 1] - edges[w])

        for day in range(0, longest, TILE_DAYS):
            # Copy each sample's days into its lane.
            for lane in range(count):
                w = first + lane
                e = inputs.residuals[edges[w] + day : edges[w + 1]]
                omega = parameters[w, OMEGA]
                if inputs.has_measure:
                    log_x = inputs.log_measure[inputs.start[w] + day :]
                    phi = parameters[w, PHI]
                    log_unit = inputs.log_variance_unit[w]
                    for t in range(min(TILE_DAYS, len(e))):
                        intercept_tile[t, lane] = omega + phi * (log_x[t] - log_unit)
                        residual_tile[t, lane] = e[t]
                else:
                    for t in range(min(TILE_DAYS, len(e))):
                        residual_tile[t, lane] = e[t]
                        intercept_tile[t, lane] = omega

            # Take every lane through the tile.
            for t in range(min(TILE_DAYS, longest - day)):
                # 1/√h = exp(-ln h / 64)³². The loops are short, so that the processor overlaps the lanes' long
                # chains of products.
                for lane in range(width):
                    inverse_sd[lane] = _small_exp(log_h[lane] * (-1 / 64))
                for lane in range(width):
                    inverse_sd[lane] = (((inverse_sd[lane] ** 2) ** 2) ** 2) ** 4
                for lane in range(width):
                    lane_inverse_sd = inverse_sd[lane]
                    z = residual_tile[t, lane] * lane_inverse_sd
                    abs_z = _smooth_abs(z, smoothing, curvature)
                    next_log_h = next_log_variance(
                        intercept_tile[t, lane], alpha[lane], gamma[lane], beta[lane], log_h[lane], z, abs_z
                    )
                    inverse_sd_tile[t, lane] = lane_inverse_sd
                    next_log_h_tile[t, lane] = next_log_h
                    log_h[lane] = next_log_h

            # Copy each lane's results back to its sample.
            for lane in range(count):
                w = first + lane
                begin = edges[w] + day
                end = edges[w + 1]
                log_hs = path.log_h[begin:end]
                inverse_sds = path.inverse_sd[begin:end]
                current_log_h = state[w]
                for t in range(min(TILE_DAYS, end - begin)):
                    log_hs[t] = current_log_h
                    inverse_sds[t] = inverse_sd_tile[t, lane]
                    current_log_h = next_log_h_tile[t, lane]
                state[w] = current_log_h

    for w in range(len(state)):
        h = path.h[edges[w] : edges[w + 1]]
        inverse_sds = path.inverse_sd[edges[w] : edges[w + 1]]
        for t in range(len(h)):
            h[t] = 1 / (inverse_sds[t] * inverse_sds[t])


@kernel
def backward(inputs: Inputs, path: Path, score: Score, c: FloatArray, gradient: FloatArray) -> None:
    """Take a penalty from each sample's log-likelihood, and fill the gradient by running the recursion backwards.

        c[t] = beta - (alpha z[t] + gamma |z[t]|) / 2
        penalty = n weight max(mean c² - threshold, 0)²
        D[t] = (the partial derivative in ln h[t]) + c[t] D[t+1]

    c[t] is the derivative of ln h[t+1] in ln h[t], and the penalty keeps the filter invertible. D[t] is the total
    derivative in ln h[t]. `c` is scratch space for the longest sample, and `smoothing` must be positive.
    """
    smoothing = inputs.smoothing
    curvature = 0.5 / smoothing
    for w in range(len(gradient)):
        begin = inputs.edges[w]
        end = inputs.edges[w + 1]
        n = end - begin
        e = inputs.residuals[begin:end]
        log_h = path.log_h[begin:end]
        inverse_sd = path.inverse_sd[begin:end]
        h = path.h[begin:end]
        d_e = score.d_residuals[begin:end]
        d_h = score.d_variances[begin:end]
        alpha = inputs.parameters[w, ALPHA]
        gamma = inputs.parameters[w, GAMMA]
        beta = inputs.parameters[w, BETA]

        sum_c_squared = 0.0
        for t in range(n):
            z = e[t] * inverse_sd[t]
            sum_c_squared += (beta - (alpha * z + gamma * _smooth_abs(z, smoothing, curvature)) / 2) ** 2
        excess = max(sum_c_squared / n - _PENALTY_THRESHOLD, 0.0)
        score.loglik[w] -= n * _PENALTY_WEIGHT * excess**2
        d_c_over_c = -4 * _PENALTY_WEIGHT * excess

        # The derivatives in h are overwritten by the partial ones in ln h, and those by D[t+1].
        d_log_h = d_next_log_h = d_h
        for t in range(n):
            z = e[t] * inverse_sd[t]
            news_slope = alpha + gamma * min(max(2 * curvature * z, -1.0), 1.0)  # of alpha z + gamma |z|, in z
            d_c = d_c_over_c * (beta - (alpha * z + gamma * _smooth_abs(z, smoothing, curvature)) / 2)
            d_log_h[t] = d_h[t] * h[t] + z * news_slope * d_c / 4
            c[t] = beta - z * news_slope / 2
        total = 0.0
        for t in range(n - 1, -1, -1):
            d_next_log_h[t], total = total, d_log_h[t] + c[t] * total

        d_omega = d_alpha = d_gamma = d_beta = 0.0
        for t in range(n):
            z = e[t] * inverse_sd[t]
            abs_z = _smooth_abs(z, smoothing, curvature)
            d_c = d_c_over_c * (beta - (alpha * z + gamma * abs_z) / 2)
            d_news = d_next_log_h[t] - d_c / 2
            d_omega += d_next_log_h[t]
            d_alpha += d_news * z
            d_gamma += d_news * abs_z
            d_beta += d_next_log_h[t] * log_h[t] + d_c
            news_slope = alpha + gamma * min(max(2 * curvature * z, -1.0), 1.0)
            d_e[t] += d_news * news_slope * inverse_sd[t]
        gradient[w, OMEGA] = d_omega
        gradient[w, ALPHA] = d_alpha
        gradient[w, GAMMA] = d_gamma
        gradient[w, BETA] = d_beta

        if inputs.has_measure:
            log_x = inputs.log_measure[inputs.start[w] :]
            log_unit = inputs.log_variance_unit[w]
            d_phi = 0.0
            for t in range(n):
                d_phi += d_next_log_h[t] * (log_x[t] - log_unit)
            gradient[w, PHI] = d_phi
