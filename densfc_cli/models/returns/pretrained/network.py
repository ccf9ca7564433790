"""The trained networks, and the file that holds them.

With x the standardised inputs, each member of an ensemble has two hidden layers beside a linear term:

    output = linear · x + last · silu(second · silu(first · x + first_bias) + second_bias) + bias

where silu(a) = a / (1 + exp(-a)). The ensemble's output is the mean of its members'.
"""

from dataclasses import dataclass, fields
from functools import cache
from pathlib import Path

import numpy as np

from densfc_cli.core.arrays import FloatArray
from densfc_cli.core.kernels import kernel

WEIGHTS_FILE = Path(__file__).with_name("edition2.npz")
LARGEST_INPUT = 8.0  # standard deviations of the training data. The networks know nothing of what lies beyond


@dataclass(frozen=True, eq=False)
class Ensemble:
    centre: FloatArray  # [input]
    spread: FloatArray
    linear: FloatArray  # [output, input]: the members' mean, as `bias` is
    bias: FloatArray
    first: FloatArray  # [member, unit, input]
    first_bias: FloatArray
    second: FloatArray
    second_bias: FloatArray
    last: FloatArray

    def __call__(self, inputs: FloatArray) -> FloatArray:
        """[row, output]. A row's bits do not depend on the others, as they would with a library's matrix product."""
        x = np.clip((inputs - self.centre) / self.spread, -LARGEST_INPUT, LARGEST_INPUT)
        hidden_part = np.zeros((len(x), len(self.bias)))
        for member in range(len(self.first)):
            hidden = _silu(_layer(x, self.first[member], self.first_bias[member]))
            hidden = _silu(_layer(hidden, self.second[member], self.second_bias[member]))
            _add_products(hidden, self.last[member], hidden_part)
        return _layer(x, self.linear, self.bias) + hidden_part / len(self.first)


@cache
def ensemble(name: str) -> Ensemble:
    """`day` or `path`."""
    with np.load(WEIGHTS_FILE) as stored:
        return Ensemble(*(stored[f"{name}.{entry.name}"].astype(np.float64) for entry in fields(Ensemble)))


def _layer(x: FloatArray, weights: FloatArray, bias: FloatArray) -> FloatArray:
    sums = np.tile(bias, (len(x), 1))
    _add_products(x, weights, sums)
    return sums


def _silu(sums: FloatArray) -> FloatArray:
    return np.asarray(sums / (1 + np.exp(-sums)))


@kernel
def _add_products(x: FloatArray, weights: FloatArray, sums: FloatArray) -> None:
    """sums[row, unit] += x[row] · weights[unit], four units at a time, which share the loads of x."""
    units = len(weights)
    for row in range(len(x)):
        inputs = x[row]
        for unit in range(0, units - 3, 4):
            first = second = third = fourth = 0.0
            for column in range(len(inputs)):
                first += inputs[column] * weights[unit, column]
                second += inputs[column] * weights[unit + 1, column]
                third += inputs[column] * weights[unit + 2, column]
                fourth += inputs[column] * weights[unit + 3, column]
            sums[row, unit] += first
            sums[row, unit + 1] += second
            sums[row, unit + 2] += third
            sums[row, unit + 3] += fourth
        for unit in range(units - units % 4, units):
            total = 0.0
            for column in range(len(inputs)):
                total += inputs[column] * weights[unit, column]
            sums[row, unit] += total
