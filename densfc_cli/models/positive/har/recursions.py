"""The passes over a series. Each day's result depends on earlier days alone, so one pass serves many origins."""

import numpy as np

from densfc_cli.core.arrays import FloatArray
from densfc_cli.core.kernels import kernel

SD_PER_MEAN_ERROR = 1.25  # of a normal law
LEAST_SCALE = 1e-6  # in logarithms: a series may stand still for a time

_HUBER = 1.3  # standard deviations, beyond which an error counts only by its sign
_LARGEST_ERROR = 4.0  # standard deviations, as far as the scale takes notice
_SCALE_RATE = 0.01
_SCALE_PRIOR_DAYS = 10
_DAYS_TO_BREAK = 5


@kernel
def robust_kalman(
    regressors: FloatArray,
    outcomes: FloatArray,
    noise: float,
    scale: float,
    decay: FloatArray,
    drift: FloatArray,
    relative_drift: FloatArray,
    state: FloatArray,
    covariance: FloatArray,
    gain: FloatArray,
    states: FloatArray,
    variances: FloatArray,
    errors: FloatArray,
    scales: FloatArray,
) -> None:
    """Kalman's filter with Huber's weights. It fills the last four arrays, each day after its outcome.

        outcome[t] = regressors[t] · state[t] + e[t],   Var e = noise s²
        state[t] = decay state[t-1] + u[t],             Var u = drift s² + relative_drift state²

    s is an exponential average of the errors' sizes that begins at `scale`. `covariance` is in units of s², and it and
    `state` begin as the prior. `gain` is room to work in. `errors` are in their own standard deviations.
    """
    size = len(state)
    for t in range(len(outcomes)):
        gain[:] = 0.0
        error = outcomes[t]
        for i in range(size):
            x = regressors[t, i]
            if x != 0.0:
                error -= x * state[i]
                for j in range(size):
                    gain[j] += x * covariance[i, j]
        uncertainty = 0.0
        for i in range(size):
            uncertainty += regressors[t, i] * gain[i]
        standardised = error / (scale * np.sqrt(1.0 + uncertainty))
        precision = 1.0 / ((noise + uncertainty) * max(1.0, abs(standardised) / _HUBER))
        rate = max(_SCALE_RATE, 1.0 / (t + _SCALE_PRIOR_DAYS))
        scale *= 1.0 + rate * (SD_PER_MEAN_ERROR * min(abs(standardised), _LARGEST_ERROR) - 1.0)
        scale = max(scale, LEAST_SCALE)
        for i in range(size):
            step = gain[i] * precision
            states[t, i] = state[i] + step * error
            variances[t, i] = (covariance[i, i] - step * gain[i]) * scale * scale
            state[i] = decay[i] * states[t, i]
            for j in range(size):
                covariance[i, j] = (covariance[i, j] - step * gain[j]) * decay[i] * decay[j]
            covariance[i, i] += drift[i] + relative_drift[i] * (state[i] / scale) ** 2
        errors[t] = standardised
        scales[t] = scale


@kernel
def exponential_averages(values: FloatArray, rates: FloatArray, out: FloatArray) -> None:
    """Fill `out`, [day, rate]. Each is the plain mean until that gives a new day less weight than its rate."""
    for k in range(len(rates)):
        average = 0.0
        for t in range(len(values)):
            average += max(rates[k], 1.0 / (t + 1)) * (values[t] - average)
            out[t, k] = average


@kernel
def level_averages(
    values: FloatArray,
    scales: FloatArray,
    rates: FloatArray,
    below: float,
    above: float,
    slack: float,
    jump: float,
    averages: FloatArray,
    out: FloatArray,
) -> None:
    """Exponential averages, quickest first, that shrug off a stray day and follow a lasting shift.

    In units of `scales`, a value counts as at most so far `below` or `above` the second average, and the n-th stray day
    in a row as n² times that. Each average after the third trails the one before it by `slack` at most. After
    some days in a row that lie a `jump` to one side of the fourth, as after a split, all begin again at their mean.
    """
    run = 0
    days_away = 0
    total_away = 0.0
    old_level = 0.0
    for t in range(len(values)):
        gap = values[t] - averages[1]
        reach_below = below * scales[t] * (1 - min(run, 0)) ** 2
        reach_above = above * scales[t] * (1 + max(run, 0)) ** 2
        if gap < -reach_below:
            run = min(run, 0) - 1
        elif gap > reach_above:
            run = max(run, 0) + 1
        else:
            run = 0
        value = averages[1] + min(max(gap, -reach_below), reach_above)

        if days_away == 0:
            old_level = averages[3]
        distance = values[t] - old_level
        if abs(distance) > jump * scales[t] and distance * total_away >= 0:
            days_away += 1
            total_away += distance
        else:
            days_away = 0
            total_away = 0.0
        if days_away == _DAYS_TO_BREAK:
            value = values[t]
            averages[:] = old_level + total_away / days_away
            days_away = 0
            total_away = 0.0

        for k in range(len(rates)):
            averages[k] += max(rates[k], 1.0 / (t + 1)) * (value - averages[k])
            if k > 2:
                reach = slack * scales[t]
                averages[k] = min(max(averages[k], averages[k - 1] - reach), averages[k - 1] + reach)
            out[t, k] = averages[k]


@kernel
def running_quantiles(bins: FloatArray, growth: float, levels: FloatArray, counts: FloatArray, out: FloatArray) -> None:
    """Fill `out`, [day, level], with the quantiles of a histogram after each value has joined it.

    Values and quantiles are in bins from its left edge. `counts` begin as the prior, and each value weighs `growth`
    times the one before it.
    """
    total = 0.0
    for count in counts:
        total += count
    weight = 1.0
    for t in range(len(bins)):
        counts[int(bins[t])] += weight
        total += weight
        weight *= growth
        below = 0.0
        index = 0
        for k in range(len(levels)):
            wanted = levels[k] * total
            while below + counts[index] < wanted:
                below += counts[index]
                index += 1
            out[t, k] = index + (wanted - below) / counts[index]
