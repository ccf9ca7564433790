"""Array types, and batches of stretches of one array."""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import pairwise
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from densfc_cli.core.threads import thread_map

Array = NDArray[Any]
FloatArray = NDArray[np.float64]
IntArray = NDArray[np.int64]
BoolArray = NDArray[np.bool_]
DateArray = NDArray[np.datetime64]
Rows = slice | IntArray | BoolArray

# glibc hands each large temporary back to the system, and then faults its pages in again, until it has seen
# a larger block freed. This one, whose pages are never touched, saves a quarter of the batch loops' time.
np.empty(30 << 20, np.uint8)


@dataclass(frozen=True, eq=False)
class Windows:
    """A batch of ranges ``start[i]:stop[i]`` of one series. They may overlap, and differ in length."""

    start: IntArray
    stop: IntArray

    @classmethod
    def between(cls, edges: IntArray) -> Self:
        """The adjacent ranges that `edges` marks off."""
        return cls(edges[:-1], edges[1:])

    @classmethod
    def whole(cls, length: int) -> Self:
        return cls.between(np.array([0, length]))

    def __len__(self) -> int:
        return len(self.start)

    def __getitem__(self, rows: Rows) -> "Windows":
        return Windows(self.start[rows], self.stop[rows])

    @cached_property
    def lengths(self) -> IntArray:
        return self.stop - self.start

    @cached_property
    def edges(self) -> IntArray:
        """Where each window begins once they are laid end to end, and where the last one ends."""
        return edges_of(self.lengths)

    def positions(self) -> IntArray:
        """The indices of every window, laid end to end."""
        return np.arange(self.edges[-1]) + np.repeat(self.start - self.edges[:-1], self.lengths)

    def spread(self, values: Array) -> Array:
        """One value per window, repeated for each of its elements."""
        return np.repeat(values, self.lengths, axis=0)

    def total(self, laid_out: Array) -> FloatArray:
        """Each window's sum of values that are laid end to end. No window may be empty."""
        return np.asarray(np.add.reduceat(laid_out, self.edges[:-1], axis=0))

    def average(self, laid_out: Array) -> FloatArray:
        return np.asarray((self.total(laid_out).T / self.lengths).T)

    def moments(self, series: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Each window's mean and standard deviation (divisor n)."""
        mean = np.empty(len(self))
        sd = np.empty(len(self))

        def work(rows: slice) -> None:
            part = self[rows]
            values = series[part.positions()]
            mean[rows] = part.average(values)
            sd[rows] = np.sqrt(part.average((values - part.spread(mean[rows])) ** 2))

        thread_map(work, self.batches())
        return mean, sd

    def batches(self, elements: int = 60_000) -> list[slice]:
        """Runs of windows that hold about so many elements: few enough to stay in the processor's cache."""
        return runs(self.edges[:-1] // elements)

    def shares(self, size: int) -> list[slice]:
        """Runs of about `size` windows at most, with equal work. Unless they would be tiny, their number is even."""
        count = 2 * -(-len(self) // (2 * size)) if len(self) > size // 8 else 1
        return runs(self.edges[:-1] * count // max(self.edges[-1], 1))


def edges_of(lengths: Array) -> IntArray:
    """Zero, then the running total of `lengths`."""
    edges = np.zeros(len(lengths) + 1, np.int64)
    np.add.accumulate(lengths, out=edges[1:], dtype=np.int64)
    return edges


def run_edges(keys: Array) -> IntArray:
    """Where each run of equal keys begins, and where the last one ends."""
    if len(keys) == 0:
        return np.zeros(1, np.int64)
    return np.concatenate(([0], np.flatnonzero(keys[1:] != keys[:-1]) + 1, [len(keys)]))


def runs(keys: Array) -> list[slice]:
    """One slice for each run of equal keys."""
    return [slice(a, b) for a, b in pairwise(run_edges(keys).tolist())]


def blocks(length: int, size: int) -> list[slice]:
    """Slices of at most `size` that cover `length` rows."""
    return [slice(a, min(a + size, length)) for a in range(0, length, size)]


@lru_cache(256)
def fft_length(least: int) -> int:
    """The first number from `least` that has no prime factor above 5, where the FFT is quick."""
    odd = (3**a * 5**b for a in range(8) for b in range(8))
    return int(min(factor << (-(-least // factor) - 1).bit_length() for factor in odd))


def most_common(values: IntArray) -> int:
    """The most frequent value; of several, the smallest."""
    distinct, counts = np.unique(values, return_counts=True)
    return int(distinct[counts.argmax()])


def median(values: Array) -> float:
    """Of some numbers, none of them NaN. On a short array `np.median` spends ten times as long on its checks."""
    ordered = np.sort(values)
    return (float(ordered[(len(ordered) - 1) // 2]) + float(ordered[len(ordered) // 2])) / 2


def text_array(length: int, text: str) -> Array:
    """The same string `length` times."""
    values = np.empty(length, object)
    values.fill(text)
    return values
