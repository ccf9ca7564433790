"""What a two-stage model declares: its priors, its regressors by name, and how a simulated day moves them."""

from collections.abc import Callable, Collection
from typing import NamedTuple

import numpy as np

from densfc_cli.core.arrays import FloatArray


class Prior(NamedTuple):
    """A normal prior, which is all but flat by default."""

    mean: float = 0.0
    precision: float = 1e-6  # in the regression, as a sum of squares; in the second stage, as an inverse variance
    bounds: tuple[float, float] = (-3.0, 3.0)  # of an extra's slope, in the second stage
    relative_precision: float = 0.0  # more, as a share of the term's sum of squares: for a term of any unit


class LawPriors(NamedTuple):
    drift: Prior  # the mean return, in standard deviations
    inverse_nu: Prior
    skew: Prior


class Design(NamedTuple):
    """A row for each day, from that day and the ones before it. A row forecasts the day after."""

    measure: FloatArray  # of the day's variance, in percent squared
    base: FloatArray  # the log measure that the terms are added to
    regressors: dict[str, FloatArray]  # the terms and the extras, under the names of their priors

    def matrix(self, names: Collection[str]) -> FloatArray:
        """[day, name]: those regressors, in that order."""
        if not names:
            return np.empty((len(self.base), 0))
        return np.column_stack([self.regressors[name] for name in names])

    def first_days(self, count: int) -> "Design":
        regressors = {name: values[:count] for name, values in self.regressors.items()}
        return Design(self.measure[:count], self.base[:count], regressors)


# From a simulated day's measure, standardised return and sd, along each path, to that day's regressors by name.
# A term that it leaves out is held at the window's mean.
Advance = Callable[[FloatArray, FloatArray, FloatArray], dict[str, FloatArray]]
