"""An ACD's future, from its residuals (Forstinger 2018, sections 4.3.2 and 6.4.3) or from its fitted law.

Each path draws errors ε, and runs the recursion on from the window's end with x = ψ ε. The parameters are not redrawn.
"""

from collections import deque
from collections.abc import Callable, Iterator

import numpy as np

from densfc_cli.core.arrays import FloatArray, Windows, blocks
from densfc_cli.core.threads import thread_map
from densfc_cli.distributions.levels import LEVELS, Z_GRID
from densfc_cli.distributions.tabulated import Tabulated
from densfc_cli.estimation.estimates import Estimates
from densfc_cli.models.positive.acd.likelihood import AcdLikelihood
from densfc_cli.models.positive.draws import BLOCK_STREAM, PATHS, RESIDUAL_STREAM, normals, uniforms

Steps = Iterator[FloatArray]  # for each step ahead, a value on every path

_STEPS_TOGETHER = 16  # few enough for their draws to stay in the processor's cache
_SILVERMAN = 0.9  # his rule's bandwidth is this times sd n^(-1/5)


def bootstrap_log_quantiles(
    model: AcdLikelihood,
    x: FloatArray,
    windows: Windows,
    estimates: Estimates,
    horizon: int,
    seed: int,
    mean_block: FloatArray,
    recent: FloatArray,
) -> FloatArray:
    """[step, window, level]: quantiles of ln x, with each window's `recent` residuals drawn in blocks."""
    psi, next_psi = model.filter(x, windows, estimates)
    by_window = log_residuals_by_window(model, x, psi, windows)

    def log_errors(window: int) -> Steps:
        log_residuals = by_window[window]
        if recent[window] < len(log_residuals):
            # The mean of a few residuals is mostly chance, which the recursion would pile up step by step.
            latest = log_residuals[-int(recent[window]) :]
            log_residuals = latest - latest.mean() + log_residuals.mean()
        return resample(log_residuals, mean_block[window], horizon, seed, mean_one=not model.log)

    return _simulate(model, x, psi, next_psi, windows, estimates, horizon, log_errors)


def log_residuals_by_window(model: AcdLikelihood, x: FloatArray, psi: FloatArray, windows: Windows) -> list[FloatArray]:
    """ln(x / ψ) for windows laid end to end, without the first values of each, whose ψ is only the window's mean."""
    presample = max(model.p, model.q)
    return [window[presample:] for window in np.split(np.log(x / psi), windows.edges[1:-1])]


def law_log_quantiles(
    model: AcdLikelihood, x: FloatArray, windows: Windows, estimates: Estimates, horizon: int, seed: int
) -> FloatArray:
    """[step, window, level]: quantiles of ln x, with errors from the fitted law. The first step is exact."""
    psi, next_psi = model.filter(x, windows, estimates)
    error_quantiles = np.log(model.law.ppf(LEVELS[None], estimates.columns(model.law.shape_names)))
    error_quantiles = np.broadcast_to(error_quantiles, (len(windows), len(LEVELS)))

    def log_errors(window: int) -> Steps:
        return (np.interp(normals(seed, step), Z_GRID, error_quantiles[window]) for step in range(horizon))

    quantiles = _simulate(model, x, psi, next_psi, windows, estimates, horizon, log_errors)
    quantiles[0] = error_quantiles + np.log(next_psi)[:, None]
    return quantiles


def resample(log_residuals: FloatArray, mean_block: float, horizon: int, seed: int, *, mean_one: bool) -> Steps:
    """Draws of ln ε, by the stationary bootstrap (Politis and Romano 1994).

    A path goes on to the next residual, or with probability 1 / mean_block jumps to any. With `mean_one` the errors
    themselves average one, as the linear ACD needs if it is not to drift.
    """
    n = len(log_residuals)
    centres, bandwidth = _kernel_density(log_residuals)
    if mean_one:
        centres -= np.log(np.exp(centres).mean()) + bandwidth**2 / 2
    position = np.zeros(PATHS, np.int64)
    for step in range(horizon):
        jump_to = (uniforms(seed, step, RESIDUAL_STREAM) * n).astype(np.int64)
        if step > 0 and mean_block > 1:
            jumps = uniforms(seed, step, BLOCK_STREAM) * mean_block < 1
            position = np.where(jumps, jump_to, (position + 1) % n)
        else:
            position = jump_to
        yield centres[position] + bandwidth * normals(seed, step)


def _kernel_density(sample: FloatArray) -> tuple[FloatArray, float]:
    """The centres and bandwidth of normal kernels that smooth a sample, so that the forecast has a density.

    Both are shrunk, so that the mixture keeps the sample's mean and variance.
    """
    mean = sample.mean()
    sd = sample.std()
    bandwidth = _SILVERMAN * sd * len(sample) ** (-1 / 5)
    shrinkage = sd / np.hypot(sd, bandwidth)
    return mean + shrinkage * (sample - mean), shrinkage * bandwidth


def _simulate(
    model: AcdLikelihood,
    x: FloatArray,
    psi: FloatArray,
    next_psi: FloatArray,
    windows: Windows,
    estimates: Estimates,
    horizon: int,
    log_errors: Callable[[int], Steps],
) -> FloatArray:
    """[step, window, level]: quantiles of ln x over the paths that each window's `log_errors` drive."""
    parameters = estimates.columns(model.recursion.names)

    def paths_after(window: int) -> Steps:
        rows = slice(windows.start[window], windows.stop[window])
        psi_to_first_step = np.append(psi[rows], next_psi[window])
        return _log_paths(model, parameters[window], x[rows], psi_to_first_step, log_errors(window))

    def quantiles_of(batch: slice) -> FloatArray:
        draws = np.array([step for window in range(batch.start, batch.stop) for step in paths_after(window)])
        return Tabulated.of_draws(draws).quantiles.reshape(-1, horizon, len(LEVELS))

    batches = blocks(len(windows), max(_STEPS_TOGETHER // horizon, 1))
    return np.concatenate(thread_map(quantiles_of, batches)).transpose(1, 0, 2).copy()


def _log_paths(
    model: AcdLikelihood, parameters: FloatArray, x: FloatArray, psi: FloatArray, log_errors: Steps
) -> Steps:
    """ln x at each step after one window. `psi` ends with that of the first step.

    The recursion's z and state are x and ψ, or their logarithms. Their lags are kept with the latest first.
    """
    omega, *slopes = parameters
    latest_z = x[::-1][: model.p]
    latest_states = psi[::-1][: model.q + 1]
    if model.log:
        latest_z = np.log(latest_z)
        latest_states = np.log(latest_states)
    state = latest_states[0]
    lagged_z = deque(latest_z, maxlen=model.p)
    lagged_states = deque(latest_states[1:], maxlen=model.q)
    for log_error in log_errors:
        if model.log:
            z = state + log_error
            yield z
        else:
            z = state * np.exp(log_error)
            yield np.log(z)
        lagged_z.appendleft(z)
        lagged_states.appendleft(state)
        state = omega + sum(slope * lag for slope, lag in zip(slopes, (*lagged_z, *lagged_states), strict=True))
