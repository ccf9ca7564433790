"""The interface that every model's forecasts share."""

from abc import ABC, abstractmethod
from typing import ClassVar, Self

import numpy as np

from densfc_cli.core.arrays import FloatArray, Rows
from densfc_cli.distributions.levels import LEVELS


class Distribution(ABC):
    """A batch of n distributions on the real line.

    Arguments are matrices with n rows, or with one row that serves all; results have n rows. `mean` and `sd` are
    vectors of length n. Values are in the units of what is forecast: percent, for returns.
    """

    rows_together: ClassVar[int] = 128  # whose figures are derived at once, on one thread

    @abstractmethod
    def __len__(self) -> int: ...

    @abstractmethod
    def __getitem__(self, rows: Rows) -> Self: ...

    @abstractmethod
    def logpdf(self, x: FloatArray) -> FloatArray: ...

    @abstractmethod
    def cdf(self, x: FloatArray) -> FloatArray: ...

    @abstractmethod
    def ppf(self, levels: FloatArray) -> FloatArray:
        """The quantiles at these levels: the inverse of `cdf`."""

    @abstractmethod
    def partial_mean(self, x: FloatArray) -> FloatArray:
        """E[X; X ≤ x]: the integral of t f(t) up to x."""

    @abstractmethod
    def mean(self) -> FloatArray: ...

    @abstractmethod
    def sd(self) -> FloatArray: ...

    def pdf(self, x: FloatArray) -> FloatArray:
        return np.exp(self.logpdf(x))

    def cdf_and_pdf(self, x: FloatArray) -> tuple[FloatArray, FloatArray]:
        """For finding a mixture's quantiles, where values that are tiny need not be precise."""
        return self.cdf(x), self.pdf(x)

    def stored_quantiles(self) -> FloatArray:
        """Those at the levels of the forecast table. They never fall."""
        return np.maximum.accumulate(self.ppf(LEVELS[None]), axis=1)

    def value_at_risk(self, confidence: FloatArray) -> FloatArray:
        """VaR = -Q(1 - confidence): the loss that is exceeded with probability 1 - confidence."""
        return -self.ppf(1 - confidence)

    def expected_shortfall(self, confidence: FloatArray) -> FloatArray:
        """ES = -E[X | X ≤ -VaR]: the mean loss beyond the value at risk."""
        level = 1 - confidence
        return -self.partial_mean(self.ppf(level)) / level


class Scalable(Distribution):
    """Distributions that can be stretched about zero, as the unifractal models stretch a day to several."""

    @abstractmethod
    def times(self, factor: FloatArray) -> Self:
        """The distributions of each X times its factor."""
