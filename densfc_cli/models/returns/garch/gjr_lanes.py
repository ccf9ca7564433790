"""The likelihood of AR(1)-GJR and its gradient in one kernel, for windows side by side in lanes.

    e[t] = y[t] - const - ar y[t-1]
    h[t+1] = omega + (alpha + gamma 1{e[t] < 0}) e[t]² + beta h[t]

It gives what the mean, the variance and the law give one after another, in a fraction of the time.
"""

import math
from typing import NamedTuple

import numpy as np

from densfc_cli.core.arrays import FloatArray, IntArray
from densfc_cli.core.kernels import inner, kernel
from densfc_cli.core.lanes import WIDTH, aligned, exponent, filled, fraction, gather, if_less, load, sqrt, store
from densfc_cli.distributions.laws import Law, Normal, StudentT
from densfc_cli.distributions.skew_t import SkewT
from densfc_cli.timeseries.arma import Arma
from densfc_cli.timeseries.variance import Pass, Samples

# A sum of logarithms is the logarithm of a product, whose exponent is taken out after so many days. Within the bounds
# of the search no factor passes 1e19 either way, so the product stays a float.
_DAYS_PER_PRODUCT = 16

# The rows of the kernel's inputs, which have a column for each sample,
_DAYS, _BACKCAST, _INVERSE_UNIT, _RETURN_BEFORE, _CONST, _AR, _OMEGA, _ALPHA, _GAMMA, _BETA = range(10)
_PSI_WEIGHT, _LEFT_TAIL, _RIGHT_TAIL, _RAW_MEAN, _RAW_SD = range(10, 15)
# and those of its results.
_D_CONST, _D_AR, _D_OMEGA, _D_ALPHA, _D_GAMMA, _D_BETA, _SUM_PSI_Z, _SUM_PSI, _SUM_PSI_ABS_U = range(9)
_RATIO_EXPONENT, _RATIO_FRACTION, _VARIANCE_EXPONENT, _VARIANCE_FRACTION = range(9, 13)
_RESULTS = 13
# Its scratch space has a row for each day, in which these begin their lanes.
_LAST_Y, _E, _H, _PULL, _D_H, _SCRATCH_COLUMNS = range(0, 6 * WIDTH, WIDTH)


class _LawWeights(NamedTuple):
    """Each law in the terms of `t_kernels.skewed`, where the tail's weight is the left one for u < 0:

    u = raw_sd z + raw_mean,  ratio = 1 + tail u²,  psi = psi_weight tail u / ratio

    For a symmetric law u = z, and `psi_weight` includes the tail's, which is zero for the normal.
    """

    psi_weight: FloatArray | float
    left_tail: FloatArray | float
    right_tail: FloatArray | float
    raw_mean: FloatArray | float = 0.0
    raw_sd: FloatArray | float = 1.0

    @classmethod
    def of(cls, law: Law, constants: FloatArray) -> "_LawWeights":
        if isinstance(law, Normal):
            return cls(1.0, 0.0, 0.0)
        nu = constants[:, 0]
        tail = 1 / (nu - 2)
        if isinstance(law, StudentT):
            return cls((nu + 1) * tail, tail, tail)
        _, skew, _, mean, sd, _ = constants.T
        return cls(nu + 1, tail * skew**2, tail / skew**2, mean, sd)


def applies_to(mean: Arma, law: Law) -> bool:
    return mean.ar <= 1 and mean.ma == 0 and type(law) in (Normal, StudentT, SkewT)


def one_pass(
    series: FloatArray, samples: Samples, mean_parameters: FloatArray, gjr: FloatArray, law: Law, constants: FloatArray
) -> Pass:
    """`gjr` has the columns omega, alpha, gamma and beta, and so has the gradient."""
    days = samples.days
    count, mean_count = mean_parameters.shape
    columns = count + -count % WIDTH
    inputs = np.zeros((_RAW_SD + 1, columns))  # a spare lane has no days
    inputs[_DAYS, :count] = days.lengths
    inputs[_BACKCAST, :count] = samples.backcast
    inputs[_INVERSE_UNIT, :count] = 1 / samples.unit
    if mean_count > 1:
        inputs[_RETURN_BEFORE, :count] = series[days.start - 1]
    inputs[_CONST : _CONST + mean_count, :count] = mean_parameters.T
    inputs[_OMEGA : _BETA + 1, :count] = gjr.T
    for row, weight in enumerate(_LawWeights.of(law, constants), _PSI_WEIGHT):
        inputs[row, :count] = weight

    # A lane reads on beyond its last day for as long as another has days.
    first_day = days.start.min()
    most_days = days.lengths.max() + _DAYS_PER_PRODUCT
    padded = np.concatenate((series[first_day : days.stop.max()], np.zeros(most_days)))
    starts = np.zeros(columns, np.int64)
    starts[:count] = days.start - first_day
    results = np.empty((_RESULTS, columns))
    _side_by_side(padded, starts, inputs, isinstance(law, SkewT), aligned(most_days, _SCRATCH_COLUMNS), results)
    results = results[:, :count]

    loglik, sums = _loglik_and_sums(results, law, constants, days.lengths)
    return Pass(loglik, sums, results[_D_CONST : _D_CONST + mean_count].T, results[_D_OMEGA : _D_BETA + 1].T)


def _loglik_and_sums(
    results: FloatArray, law: Law, constants: FloatArray, n: IntArray
) -> tuple[FloatArray, FloatArray]:
    """As in the law's `score`."""
    sum_psi_z = results[_SUM_PSI_Z]
    sum_log_h = results[_VARIANCE_EXPONENT] * math.log(2) + np.log(results[_VARIANCE_FRACTION])
    if isinstance(law, Normal):
        return -(sum_psi_z + sum_log_h + n * math.log(2 * math.pi)) / 2, np.empty((len(n), 0))
    nu = constants[:, 0]
    sum_log_ratio = results[_RATIO_EXPONENT] * math.log(2) + np.log(results[_RATIO_FRACTION])
    # The term times zero carries any NaN, which the products lose.
    loglik = 0 * sum_psi_z - ((nu + 1) * sum_log_ratio + sum_log_h) / 2
    last_sum = _SUM_PSI_ABS_U if isinstance(law, SkewT) else _SUM_PSI_Z
    return loglik, np.vstack((sum_log_ratio, results[_SUM_PSI_Z : last_sum + 1])).T


@kernel
def _side_by_side(
    series: FloatArray, starts: IntArray, inputs: FloatArray, is_skewed: bool, days: FloatArray, results: FloatArray
) -> None:
    """Fill `results`. Each step is a loop of its own, since the state of all would not fit in the registers.

    A day beyond a lane's last adds zero to its sums, and multiplies its products by one.
    """
    for first in range(0, len(starts), WIDTH):
        n = 0
        for lane in range(first, first + WIDTH):
            while n < inputs[_DAYS, lane]:
                n += _DAYS_PER_PRODUCT
        _filter(series, starts, inputs, first, n, days)
        _score(inputs, first, n, is_skewed, days, results)
        _gradient(inputs, first, n, days, results)


@inner
def _filter(series: FloatArray, starts: IntArray, inputs: FloatArray, first: int, n: int, days: FloatArray) -> None:
    """Fill in each day's residual e and variance h, and the return of the day before."""
    length = load(inputs, _DAYS, first)
    inverse_unit = load(inputs, _INVERSE_UNIT, first)
    const = load(inputs, _CONST, first)
    ar = load(inputs, _AR, first)
    omega = load(inputs, _OMEGA, first)
    alpha = load(inputs, _ALPHA, first)
    fall_weight = alpha + load(inputs, _GAMMA, first)
    beta = load(inputs, _BETA, first)
    last_y = load(inputs, _RETURN_BEFORE, first) * inverse_unit
    # The shock before the window has no known sign, so it carries the mean of the two weights.
    h = omega + (0.5 * (alpha + fall_weight) + beta) * load(inputs, _BACKCAST, first)
    day = filled(0.0)
    for t in range(n):
        y = if_less(day, length, gather(series, starts, first, t) * inverse_unit, 0.0)
        e = if_less(day, length, y - const - ar * last_y, 0.0)
        store(days, t, _LAST_Y, last_y)
        store(days, t, _E, e)
        store(days, t, _H, if_less(day, length, h, 1.0))
        h = omega + if_less(e, 0.0, fall_weight, alpha) * e * e + beta * h
        last_y = y
        day += 1.0


@inner
def _score(inputs: FloatArray, first: int, n: int, is_skewed: bool, days: FloatArray, results: FloatArray) -> None:
    """Fill in the sums and products of the law, and the partial derivatives of each day's term.

    `pull` is minus the one in e. The one in h is (pull e - 1) / 2h, and twice that is stored.
    """
    length = load(inputs, _DAYS, first)
    psi_weight = load(inputs, _PSI_WEIGHT, first)
    left_tail = load(inputs, _LEFT_TAIL, first)
    right_tail = load(inputs, _RIGHT_TAIL, first)
    raw_mean = load(inputs, _RAW_MEAN, first)
    raw_sd = load(inputs, _RAW_SD, first)
    day = filled(0.0)
    sum_psi_z = filled(0.0)
    sum_psi = filled(0.0)
    sum_psi_abs_u = filled(0.0)
    ratio_exponent = filled(0.0)
    variance_exponent = filled(0.0)
    ratios = filled(1.0)
    variances = filled(1.0)
    for first_day in range(0, n, _DAYS_PER_PRODUCT):
        if is_skewed:
            for t in range(first_day, first_day + _DAYS_PER_PRODUCT):
                h = load(days, t, _H)
                inverse_sd = 1.0 / sqrt(h)
                z = load(days, t, _E) * inverse_sd
                u = if_less(day, length, raw_sd * z + raw_mean, 0.0)
                weighted_u = u * if_less(u, 0.0, left_tail, right_tail)
                ratio = 1.0 + weighted_u * u
                psi = psi_weight * weighted_u / ratio
                store(days, t, _PULL, psi * raw_sd * inverse_sd)
                store(days, t, _D_H, if_less(day, length, (psi * raw_sd * z - 1.0) * inverse_sd * inverse_sd, 0.0))
                sum_psi += psi
                sum_psi_z += psi * z
                sum_psi_abs_u += psi * if_less(u, 0.0, 0.0 - u, u)
                ratios *= ratio
                variances *= h
                day += 1.0
        else:
            for t in range(first_day, first_day + _DAYS_PER_PRODUCT):
                h = load(days, t, _H)
                e = load(days, t, _E)
                numerator = h + right_tail * e * e  # of the ratio
                reciprocal = 1.0 / (numerator * h)  # one division serves for two
                inverse_h = numerator * reciprocal
                pull = psi_weight * e * h * reciprocal
                store(days, t, _PULL, pull)
                store(days, t, _D_H, if_less(day, length, (pull * e - 1.0) * inverse_h, 0.0))
                sum_psi_z += pull * e
                ratios *= numerator * inverse_h
                variances *= h
                day += 1.0
        ratio_exponent += exponent(ratios)
        ratios = fraction(ratios)
        variance_exponent += exponent(variances)
        variances = fraction(variances)
    store(results, _SUM_PSI_Z, first, sum_psi_z)
    store(results, _SUM_PSI, first, sum_psi)
    store(results, _SUM_PSI_ABS_U, first, sum_psi_abs_u)
    store(results, _RATIO_EXPONENT, first, ratio_exponent)
    store(results, _RATIO_FRACTION, first, ratios)
    store(results, _VARIANCE_EXPONENT, first, variance_exponent)
    store(results, _VARIANCE_FRACTION, first, variances)


@inner
def _gradient(inputs: FloatArray, first: int, n: int, days: FloatArray, results: FloatArray) -> None:
    """Fill in the gradient, by running `_filter` backwards. The total derivative in h, through later days too, is

        D[t] = (the partial one) + beta D[t+1]

    `d_next` is twice D[t+1], and so the sums for the variance's parameters are halved at the end.
    """
    alpha = load(inputs, _ALPHA, first)
    gamma = load(inputs, _GAMMA, first)
    beta = load(inputs, _BETA, first)
    d_next = filled(0.0)
    d_const = filled(0.0)
    d_ar = filled(0.0)
    d_omega = filled(0.0)
    d_alpha = filled(0.0)
    d_gamma = filled(0.0)
    d_beta = filled(0.0)
    for t in range(n - 1, -1, -1):
        e = load(days, t, _E)
        fall = if_less(e, 0.0, e, 0.0)
        d_next_e = d_next * e
        d_next_fall = d_next * fall
        d_mean = load(days, t, _PULL) - alpha * d_next_e - gamma * d_next_fall
        d_const += d_mean
        d_ar += d_mean * load(days, t, _LAST_Y)
        d_omega += d_next
        d_alpha += d_next_e * e
        d_gamma += d_next_fall * fall
        d_beta += d_next * load(days, t, _H)
        d_next = load(days, t, _D_H) + beta * d_next

    # The first day's variance is from the backcast.
    d_from_backcast = d_next * load(inputs, _BACKCAST, first)
    store(results, _D_CONST, first, d_const)
    store(results, _D_AR, first, d_ar)
    store(results, _D_OMEGA, first, 0.5 * (d_omega + d_next))
    store(results, _D_ALPHA, first, 0.5 * (d_alpha + d_from_backcast))
    store(results, _D_GAMMA, first, 0.5 * (d_gamma + 0.5 * d_from_backcast))
    store(results, _D_BETA, first, 0.5 * (d_beta + d_from_backcast))
