"""What the forecasters of scores share."""

from collections.abc import Callable, Sequence
from typing import Literal, Protocol

import numpy as np

from densfc_cli.core.arrays import FloatArray, IntArray, Windows, edges_of

Forecaster = Literal["ets", "arima", "var"]

_FINENESS = 2.0**18


class Dynamics(Protocol):
    """A fitted model of one series, or of the columns of a matrix."""

    def ahead(self, series: FloatArray, horizon: int) -> FloatArray:
        """The value so many steps after a series, which may be later than the one that was fitted."""

    def parameters(self) -> dict[str, float]: ...


def standardised(series: Sequence[FloatArray]) -> tuple[FloatArray, Windows]:
    """The series laid end to end, each with mean 0 and variance 1. A constant one is all zeros."""
    parts = [(values - values.mean()) / (values.std() if moves(values) else np.inf) for values in series]
    # These likelihoods have ridges and several peaks. Rounded, the same series in other units leads to the same one.
    values = np.round(np.concatenate(parts) * _FINENESS) / _FINENESS
    return values, Windows.between(edges_of(np.array([len(part) for part in parts])))


def moves(series: FloatArray) -> bool:
    return bool(series.std() > 1e-9 * np.abs(series).max())


def aicc(loss: FloatArray, count: IntArray, parameters: IntArray) -> FloatArray:
    """Up to a constant, from minus the mean log-likelihood (Hurvich and Tsai 1989)."""
    room = count - parameters - 1
    criterion = 2 * count * loss + 2 * parameters * count / np.maximum(room, 1)
    return np.where((room > 0) & np.isfinite(criterion), criterion, np.inf)


def masked(
    loss: Callable[[IntArray, FloatArray], tuple[FloatArray, FloatArray]], free: FloatArray, rest: FloatArray
) -> Callable[[IntArray, FloatArray], tuple[FloatArray, FloatArray]]:
    """One objective for every series and nested model: problem i is model i % len(free) of series i // len(free).

    A coordinate that a model does not use gets a bowl around `rest`, so that one search serves all the models.
    """

    def objective(problems: IntArray, x: FloatArray) -> tuple[FloatArray, FloatArray]:
        value, gradient = loss(problems, x)
        is_free = free[problems % len(free)]
        idle = (1 - is_free) * (x - rest)
        return value + (idle**2).sum(axis=1) / 2, is_free * gradient + idle

    return objective
