"""The daily pattern of volatility."""

from collections.abc import Callable
from typing import TypeVar

import numpy as np

from densfc_cli.core.arrays import FloatArray, IntArray, Windows
from densfc_cli.core.threads import thread_map

Estimate = TypeVar("Estimate")


def slots_of(edges: IntArray) -> IntArray:
    """Each bar's place in its day, from 0. Unlike the clock, it does not move with daylight saving."""
    days = Windows.between(edges)
    return np.arange(edges[0], edges[-1]) - days.spread(days.start)


def deseasonalised(returns: FloatArray, slots: IntArray) -> FloatArray:
    """Returns over the root mean square of their slot (Andersen, Bollerslev, Diebold and Labys 2003)."""
    pattern = np.sqrt(np.bincount(slots, returns**2) / np.maximum(np.bincount(slots), 1))
    return returns / np.where(pattern > 0, pattern, 1.0)[slots]


def map_windows(
    estimate: Callable[[FloatArray], Estimate], returns: FloatArray, edges: IntArray, windows: Windows, seasonal: bool
) -> list[Estimate]:
    """`estimate` on each window of days' returns, if `seasonal` with that window's pattern divided out."""
    slots = slots_of(edges)

    def estimate_window(bars: slice) -> Estimate:
        return estimate(deseasonalised(returns[bars], slots[bars]) if seasonal else returns[bars])

    return thread_map(estimate_window, list(map(slice, edges[windows.start], edges[windows.stop])))
