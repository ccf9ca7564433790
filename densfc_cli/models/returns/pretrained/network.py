"""The trained networks, and the file that holds them.

With x the standardised inputs, each member of an ensemble has two hidden layers beside a linear term:

    output = linear · x + last · silu(second · silu(first · x + first_bias) + second_bias) + bias

where silu(a) = a / (1 + exp(-a)). The ensemble's output is the mean of its members'.
"""

from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from densfc_cli.core.arrays import Array, FloatArray
from densfc_cli.core.kernels import kernel

WEIGHTS_FILE = Path(__file__).with_name("edition2.npz")
LARGEST_INPUT = 8.0  # standard deviations of the training data. The networks know nothing of what lies beyond

_UNITS_TOGETHER = 8  # which share the loads of their inputs
_INPUTS_TOGETHER = 8  # in a vector register


class _Layer(NamedTuple):
    """Its units and its inputs are padded with zeros, to whole multiples of those that go together."""

    weights: Array  # [group, unit, input]
    bias: Array  # [group, unit]

    @classmethod
    def of(cls, weights: Array, bias: Array) -> "_Layer":
        _, units, inputs = weights.shape
        more_units = (0, -units % _UNITS_TOGETHER)
        more_inputs = (0, -inputs % _INPUTS_TOGETHER)
        return cls(np.pad(weights, ((0, 0), more_units, more_inputs)), np.pad(bias, ((0, 0), more_units)))

    def __call__(self, x: Array) -> Array:
        """From [row, the inputs of each group in turn] to [row, the units of each group in turn]."""
        sums = np.empty((len(x), *self.bias.shape), x.dtype)
        _weigh(x.reshape(len(x), len(self.weights), -1), self.weights, self.bias, sums)
        return sums.reshape(len(x), -1)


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
        x = np.zeros((len(inputs), self.first.weights.shape[2]), self.first.weights.dtype)
        x[:, : len(self.centre)] = (inputs - self.centre) / self.spread
        np.minimum(np.maximum(x, -LARGEST_INPUT, out=x), LARGEST_INPUT, out=x)
        hidden = _silu(self.second(_silu(self.first(x))))
        return np.asarray((self.linear(x) + self.last(hidden))[:, : self.outputs], np.float64)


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


def _silu(sums: Array) -> Array:
    """In place."""
    divisors = np.negative(sums)
    with np.errstate(over="ignore"):
        np.exp(divisors, out=divisors)
    divisors += 1
    sums /= divisors
    return sums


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
