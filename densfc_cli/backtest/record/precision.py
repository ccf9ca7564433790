"""The precision at which a command gives its quantiles: single, in columns of doubles, so that they compress."""

from dataclasses import replace

import numpy as np

from densfc_cli.core.arrays import BoolArray, FloatArray
from densfc_cli.core.tables import Table
from densfc_cli.distributions.levels import MEDIAN, Z_GRID, Z_STEP

SINGLE_STEP = 2.0**-23  # between neighbours in single precision, at most, as a share of either

_DROPPED_BITS = 29  # of a double's 52
_KEPT_BITS = np.uint64(2**64 - 2**_DROPPED_BITS)
_UNDER_HALF = np.uint64(2 ** (_DROPPED_BITS - 1) - 1)
_ONE_SIGMA = round(1 / Z_STEP)  # places from the median
_MOST_SIGMAS = 512  # from zero to the median, where rounding moves it by 0.003% of a sigma
_LARGEST = 2.0**1023  # beyond which a number may round up to infinity


def with_rounded_quantiles(tables: dict[str, Table]) -> dict[str, Table]:
    """A backtest's tables as a command gives them. Every other column keeps its bits."""
    forecasts = tables["forecasts"]
    columns = forecasts.columns | {"quantiles": rounded_quantiles(forecasts["quantiles"])}
    return tables | {"forecasts": replace(forecasts, columns=columns)}


def rounded_quantiles(quantiles: FloatArray) -> FloatArray:
    """To the nearest number with a mantissa of 24 bits, and in a tie to the even one. That keeps their order.

    It is what a cast to single precision gives, without the limits on its exponent.
    """
    bits = quantiles.view(np.uint64)
    rounded = bits >> np.uint64(_DROPPED_BITS)
    rounded &= np.uint64(1)
    rounded += _UNDER_HALF
    rounded += bits
    rounded &= _KEPT_BITS
    is_exempt = ~bears_rounding(quantiles)
    rounded[is_exempt] = bits[is_exempt]
    return rounded.view(np.float64)


def quantiles_to_interpolate(forecasts: Table) -> FloatArray:
    """The stored ones. Those of a normal law get back what rounding took, so that interpolating them stays exact."""
    stored = forecasts["quantiles"]
    sd = forecasts["sd"][:, None]
    normal = forecasts["mean"][:, None] + sd * Z_GRID
    is_normal = (np.abs(stored - normal) <= SINGLE_STEP * (np.abs(normal) + sd)).all(axis=1)
    return np.where(is_normal[:, None], normal, stored)


def bears_rounding(quantiles: FloatArray) -> BoolArray:
    """The rows for which single precision is fine beside their spread. A level of 1e6 with an sd of 0.1 is not."""
    with np.errstate(all="ignore"):
        sigma = (quantiles[:, MEDIAN + _ONE_SIGMA] - quantiles[:, MEDIAN - _ONE_SIGMA]) / 2
        is_wide = np.abs(quantiles[:, MEDIAN]) <= _MOST_SIGMAS * sigma
    return np.asarray(is_wide & (quantiles[:, 0] > -_LARGEST) & (quantiles[:, -1] < _LARGEST))
