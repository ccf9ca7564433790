"""The daily pattern of volatility."""

from collections.abc import Callable
from typing import TypeVar

import numpy as np

from densfc_cli.core.arrays import FloatArray, IntArray, Windows
from densfc_cli.core.threads import thread_map

Result = TypeVar("Result")


def slots_of(edges: IntArray) -> IntArray:
    """Each bar's place in its day, from 0. Unlike the clock, it does not move with daylight saving."""
    days = Windows.between(edges)
    return np.arange(edges[0], edges[-1]) - days.spread(days.start)


def deseasonalised(returns: FloatArray, slots: IntArray) -> FloatArray:
    """Returns over the root mean square of their slot (Andersen, Bollerslev, Diebold and Labys 2003)."""
    size = np.sqrt(np.bincount(slots, returns**2) / np.maximum(np.bincount(slots), 1))
    return returns / np.where(size > 0, size, 1.0)[slots]


def map_windows(
    work: Callable[[FloatArray], Result], returns: FloatArray, edges: IntArray, windows: Windows, seasonal: bool
) -> list[Result]:
    """`work` on each window of days' returns, if `seasonal` with that window's own pattern divided out."""
    slots = slots_of(edges)
    spans = [slice(a, b) for a, b in zip(edges[windows.start], edges[windows.stop], strict=True)]
    return thread_map(lambda s: work(deseasonalised(returns[s], slots[s]) if seasonal else returns[s]), spans)
