"""Exponential averages over a series' days. Each entry draws on its own day and those before it, and on no other."""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from densfc_cli.core.arrays import Array, FloatArray, IntArray
from densfc_cli.core.kernels import kernel


class Tracks(NamedTuple):
    """Which averages to take: an entry for each."""

    columns: Array  # of the series; unsigned
    decays: FloatArray
    prior_days: FloatArray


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


def average_so_far(values: Array, counts: IntArray, half_life: float, prior_days: float = 0.0) -> FloatArray:
    """The average of the first so many values, for each of `counts`. That of none is zero."""
    return np.asarray(np.concatenate(([0.0], average(values, half_life, prior_days)))[counts])


def averages_at(series: FloatArray, origins: IntArray, tracks: Tracks) -> FloatArray:
    """[track, origin]: many averages in one pass over `series`, which is [day, column]. The origins must not fall."""
    count = len(tracks.decays)
    result = np.empty((count, len(origins)))
    _average_at(series, origins, tracks, np.zeros((2, count)), result)
    return result


def day_before(values: Array, first: float = 0.0) -> FloatArray:
    shifted = np.empty(len(values))
    shifted[0] = first
    shifted[1:] = values[:-1]
    return shifted


def decay_of(half_life: float) -> float:
    return float(0.5 ** (1 / half_life)) if half_life else 0.0


@cache
def _decays(half_lives: tuple[float, ...]) -> FloatArray:
    return np.array([decay_of(half_life) for half_life in half_lives])


@kernel
def _average(values: FloatArray, decays: FloatArray, prior_days: float, result: FloatArray) -> None:
    for row in range(len(decays)):
        total = 0.0
        weight = 0.0
        for day in range(len(values)):
            total = decays[row] * total + values[day]
            weight = decays[row] * weight + 1.0
            result[row, day] = total / (weight + prior_days)


@kernel
def _average_at(series: FloatArray, origins: IntArray, tracks: Tracks, sums: FloatArray, result: FloatArray) -> None:
    totals = sums[0]
    weights = sums[1]
    day = 0
    for index in range(len(origins)):
        while day <= origins[index]:
            values = series[day]
            for track in range(len(totals)):
                totals[track] = tracks.decays[track] * totals[track] + values[tracks.columns[track]]
            for track in range(len(weights)):
                weights[track] = tracks.decays[track] * weights[track] + 1.0
            day += 1
        for track in range(len(totals)):
            result[track, index] = totals[track] / (weights[track] + tracks.prior_days[track])
