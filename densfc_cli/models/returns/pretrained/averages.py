"""Exponential averages over a series' days. Each entry draws on its own day and those before it, and on no other."""

from collections.abc import Sequence
from functools import cache

import numpy as np

from densfc_cli.core.arrays import Array, FloatArray
from densfc_cli.core.kernels import kernel


def averages(values: Array, half_lives: Sequence[float], prior_days: float = 0.0) -> FloatArray:
    """[half-life, day]: Σ d^age · value / (Σ d^age + prior_days), with d = 2^(-1/half-life).

    A half-life of 0 gives the day's own value. `prior_days` pull a short history towards zero.
    """
    decays = _decays(tuple(half_lives))
    result = np.empty((len(decays), len(values)))
    _average(np.array(values, np.float64), decays, float(prior_days), result)
    return result


def average(values: Array, half_life: float, prior_days: float = 0.0) -> FloatArray:
    return np.asarray(averages(values, (half_life,), prior_days)[0])


def average_where(is_known: Array, values: Array, half_life: float, prior_days: float = 0.0) -> FloatArray:
    """The same over the days that are known, which alone count as days. It is zero before the first of them."""
    known = values[is_known]
    if len(known) == 0:
        return np.zeros(len(values))
    if len(known) == len(values):
        return average(values, half_life, prior_days)
    so_far = np.concatenate(([0.0], average(known, half_life, prior_days)))
    return np.asarray(so_far[np.cumsum(is_known)])


def day_before(values: Array, first: float = 0.0) -> FloatArray:
    shifted = np.empty(len(values))
    shifted[0] = first
    shifted[1:] = values[:-1]
    return shifted


@cache
def _decays(half_lives: tuple[float, ...]) -> FloatArray:
    return np.array([0.5 ** (1 / half_life) if half_life else 0.0 for half_life in half_lives])


@kernel
def _average(values: FloatArray, decays: FloatArray, prior_days: float, result: FloatArray) -> None:
    for row in range(len(decays)):
        total = 0.0
        weight = 0.0
        for day in range(len(values)):
            total = decays[row] * total + values[day]
            weight = decays[row] * weight + 1.0
            result[row, day] = total / (weight + prior_days)
