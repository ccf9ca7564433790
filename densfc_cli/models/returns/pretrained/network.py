"""The trained networks, and the file that holds them.

With x the standardised inputs, each member of an ensemble has two hidden layers beside a linear term:

    output = linear · x + last · silu(second · silu(first · x + first_bias) + second_bias) + bias

where silu(a) = a / (1 + exp(-a)). The ensemble's output is the mean of its members'.
"""

import math
from dataclasses import dataclass
from functools import cache
from itertools import accumulate, pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from densfc_cli.core.arrays import Array, FloatArray, blocks
from densfc_cli.core.kernels import kernel

WEIGHTS_FILE = Path(__file__).with_name("edition2.npz")
LARGEST_INPUT = 8.0  # standard deviations of the training data. The networks know nothing of what lies beyond

_UNITS_TOGETHER = 8  # which share the loads of their inputs
_INPUTS_TOGETHER = 8  # in a vector register
_ROWS_TOGETHER = 128  # whose units stay in the processor's cache
_CACHE_LINE = 64  # bytes


class _Layer(NamedTuple):
    """Its units and its inputs are padded with zeros, to whole multiples of those that go together."""

    weights: Array  # [group, unit, input]
    bias: Array  # [group, unit]

    @classmethod
    def of(cls, weights: Array, bias: Array) -> "_Layer":
        _, units, inputs = weights.shape
        more_units = (0, -units % _UNITS_TOGETHER)
        more_inputs = (0, -inputs % _INPUTS_TOGETHER)
        padded = np.pad(weights, ((0, 0), more_units, more_inputs))
        aligned = _aligned(padded.shape, padded.dtype)
        aligned[:] = padded
        return cls(aligned, np.pad(bias, ((0, 0), more_units)))

    def __call__(self, x: Array, sums: Array) -> Array:
        """From [row, the inputs of each group in turn] to [row, the units of each group in turn], in `sums`."""
        rows = len(x)
        groups = len(self.weights)
        _weigh(x.reshape(rows, groups, -1), self.weights, self.bias, sums[:rows].reshape(rows, groups, -1))
        return sums[:rows]


@dataclass(frozen=True, eq=False)
class Ensemble:
    """The members side by side, as one wide network whose second layer keeps them apart."""

    centre: FloatArray  # [input]
    spread: FloatArray
    first: _Layer
    second: _Layer
    last: _Layer  # divided by the number of members
    linear: _Layer
    outputs: int

    def __call__(self, inputs: FloatArray) -> FloatArray:
        """[row, output]. A row's bits do not depend on the others, as they would with a library's matrix product."""
        by_input = np.ascontiguousarray(inputs.T)
        most_rows = min(len(inputs), _ROWS_TOGETHER)
        layers = self.first, self.second, self.last, self.linear
        widths = self.first.weights.shape[2], *(layer.bias.size for layer in layers)
        standardised, first, second, last, linear = _matrices(most_rows, widths, self.first.weights.dtype)
        outputs = np.empty((len(inputs), self.outputs))
        for rows in blocks(len(inputs), _ROWS_TOGETHER):
            x = standardised[: rows.stop - rows.start]
            _standardise(by_input, rows.start, self.centre, self.spread, x)
            hidden = _silu(self.second(_silu(self.first(x, first)), second))
            outputs[rows] = (self.linear(x, linear) + self.last(hidden, last))[:, : self.outputs]
        return outputs


@cache
def ensemble(name: str, precision: type = np.float32) -> Ensemble:
    """`day` or `path`. They were trained in single precision, which is good to about six digits of a forecast."""
    with np.load(WEIGHTS_FILE) as file:
        stored: dict[str, Array] = {
            key.removeprefix(f"{name}."): file[key].astype(precision) for key in file if key.startswith(f"{name}.")
        }
    first = _Layer.of(np.vstack(list(stored["first"]))[None], stored["first_bias"].reshape(1, -1))
    second = _Layer.of(stored["second"], stored["second_bias"])
    last = _Layer.of(np.hstack(list(stored["last"]))[None] / len(stored["last"]), stored["bias"][None])
    linear = _Layer.of(stored["linear"][None], np.zeros_like(stored["bias"])[None])
    centre = stored["centre"].astype(np.float64)
    return Ensemble(centre, stored["spread"].astype(np.float64), first, second, last, linear, len(stored["bias"]))


def _aligned(shape: tuple[int, ...], precision: DTypeLike) -> Array:
    """Zeros that begin at a cache line. Loads that straddle two lines would slow the layers by half."""
    size = math.prod(shape) * np.dtype(precision).itemsize
    memory = np.zeros(size + _CACHE_LINE, np.uint8)
    start = -memory.ctypes.data % _CACHE_LINE
    return memory[start : start + size].view(precision).reshape(shape)


def _matrices(rows: int, widths: tuple[int, ...], precision: DTypeLike) -> list[Array]:
    memory = _aligned((rows * sum(widths),), precision)
    edges = pairwise(accumulate(widths, initial=0))
    return [memory[rows * start : rows * stop].reshape(rows, stop - start) for start, stop in edges]


def _silu(sums: Array) -> Array:
    """In place."""
    divisors = np.negative(sums)
    with np.errstate(over="ignore"):
        np.exp(divisors, out=divisors)
    divisors += 1
    sums /= divisors
    return sums


@kernel
def _standardise(by_input: FloatArray, first_row: int, centre: FloatArray, spread: FloatArray, x: Array) -> None:
    for column in range(len(centre)):
        values = by_input[column, first_row:]
        factor = 1 / spread[column]
        for row in range(len(x)):
            value = (values[row] - centre[column]) * factor
            x[row, column] = LARGEST_INPUT * np.sign(value) if abs(value) > LARGEST_INPUT else value


@kernel
def _weigh(x: Array, weights: Array, bias: Array, sums: Array) -> None:
    """sums[row, group, unit] = bias[group, unit] + x[row, group] · weights[group, unit], eight units at a time."""
    groups, units, columns = weights.shape
    for group in range(groups):
        for unit in range(0, units, _UNITS_TOGETHER):
            w = weights[group, unit : unit + _UNITS_TOGETHER]
            b = bias[group, unit : unit + _UNITS_TOGETHER]
            for row in range(len(x)):
                inputs = x[row, group]
                s0, s1, s2, s3, s4, s5, s6, s7 = b[0], b[1], b[2], b[3], b[4], b[5], b[6], b[7]
                for column in range(columns):
                    value = inputs[column]
                    s0 += value * w[0, column]
                    s1 += value * w[1, column]
                    s2 += value * w[2, column]
                    s3 += value * w[3, column]
                    s4 += value * w[4, column]
                    s5 += value * w[5, column]
                    s6 += value * w[6, column]
                    s7 += value * w[7, column]
                out = sums[row, group, unit : unit + _UNITS_TOGETHER]
                out[0], out[1], out[2], out[3], out[4], out[5], out[6], out[7] = s0, s1, s2, s3, s4, s5, s6, s7
