"""An ACD's future, from its own residuals (Forstinger 2018, sections 4.3.2 and 6.4.3) or from its fitted law."""

from collections import deque
from collections.abc import Iterator

import numpy as np

from densfc_cli.core.arrays import FloatArray, Windows, blocks
from densfc_cli.core.threads import thread_map
from densfc_cli.distributions.levels import LEVELS, Z_GRID
from densfc_cli.distributions.tabulated import Tabulated
from densfc_cli.estimation.estimates import Estimates
from densfc_cli.models.positive.acd.likelihood import AcdLikelihood
from densfc_cli.models.positive.base import PATHS, normals, uniforms

_STEPS_TOGETHER = 16  # few enough for their draws to stay in the processor's cache


def simulated_logs(
    model: AcdLikelihood,
    x: FloatArray,
    days: Windows,
    estimates: Estimates,
    horizon: int,
    seed: int,
    block: FloatArray | None,
) -> FloatArray:
    """[step, window, level]: quantiles of ln x. `block` is each window's mean block length; None draws from the law."""
    means, following = model.filter(x, days, estimates)
    parameters, head = estimates.columns(model.recursion.names), max(model.p, model.q)
    if block is None:
        law = np.log(model.law.ppf(LEVELS[None], estimates.columns(model.law.shape_names)))
        law = np.broadcast_to(law, (len(days), len(LEVELS)))

    def paths_of(w: int) -> Iterator[FloatArray]:
        own = slice(days.start[w], days.stop[w])
        shocks: Iterator[FloatArray]
        if block is None:
            shocks = (np.interp(normals(seed, step), Z_GRID, law[w]) for step in range(horizon))
        else:
            shocks = resampled(np.log(x[own] / means[own])[head:], block[w], not model.log, horizon, seed)
        return _paths(model, parameters[w], x[own], np.append(means[own], following[w]), shocks)

    def work(rows: slice) -> FloatArray:
        draws = np.array([step for w in range(rows.start, rows.stop) for step in paths_of(w)])
        return Tabulated.of_draws(draws).quantiles.reshape(-1, horizon, len(LEVELS))

    pieces = blocks(len(days), max(_STEPS_TOGETHER // horizon, 1))
    quantiles = np.concatenate(thread_map(work, pieces)).transpose(1, 0, 2).copy()
    if block is None:
        quantiles[0] = law + np.log(following)[:, None]
    return quantiles


def resampled(logs: FloatArray, block: float, mean_one: bool, horizon: int, seed: int) -> Iterator[FloatArray]:
    """Each step's draws from log residuals, by the stationary bootstrap (Politis and Romano 1994).

    A normal kernel that keeps their mean and variance smooths them, so that the forecast has a density.
    With `mean_one` the errors themselves average one, as the linear ACD needs if it is not to drift.
    """
    n, centre, sd = len(logs), logs.mean(), logs.std()
    bandwidth = 0.9 * sd * n ** (-1 / 5)
    shrink = sd / np.hypot(sd, bandwidth)
    points, bandwidth = centre + shrink * (logs - centre), shrink * bandwidth
    if mean_one:
        points -= np.log(np.exp(points).mean()) + bandwidth**2 / 2
    place = np.zeros(PATHS, np.int64)
    for step in range(horizon):
        fresh = (uniforms(seed, step, 1) * n).astype(np.int64)
        place = np.where(uniforms(seed, step, 2) * block < 1, fresh, (place + 1) % n) if step and block > 1 else fresh
        yield points[place] + bandwidth * normals(seed, step)


def _paths(
    model: AcdLikelihood, parameters: FloatArray, x: FloatArray, means: FloatArray, shocks: Iterator[FloatArray]
) -> Iterator[FloatArray]:
    """ln x at each step. `means` ends with that of the first step, and `shocks` are the errors' logarithms."""
    recent = (x[::-1][: model.p], means[::-1][: model.q + 1])
    past, (state, *earlier) = (np.log(values) if model.log else values for values in recent)
    observed, states = deque(past, model.p), deque(earlier, model.q)
    for shock in shocks:
        value = state + shock if model.log else state * np.exp(shock)
        yield value if model.log else np.log(value)
        observed.appendleft(value)
        states.appendleft(state)
        state = parameters[0] + sum(a * b for a, b in zip(parameters[1:], (*observed, *states), strict=True))
