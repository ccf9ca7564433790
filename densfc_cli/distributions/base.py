"""The interface that every model's forecasts share."""

from abc import ABC, abstractmethod
from typing import Self

import numpy as np

from densfc_cli.core.arrays import FloatArray, Rows


class Distribution(ABC):
    """A batch of n distributions on the real line.

    Arguments are matrices with n rows, or with one row that serves all; results have n rows.
    """

    @abstractmethod
    def __len__(self) -> int: ...

    @abstractmethod
    def __getitem__(self, rows: Rows) -> Self: ...

    @abstractmethod
    def logpdf(self, x: FloatArray) -> FloatArray: ...

    @abstractmethod
    def cdf(self, x: FloatArray) -> FloatArray: ...

    @abstractmethod
    def ppf(self, levels: FloatArray) -> FloatArray: ...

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

    def value_at_risk(self, confidence: FloatArray) -> FloatArray:
        """The loss that is exceeded with probability 1 - confidence."""
        return -self.ppf(1 - confidence)

    def expected_shortfall(self, confidence: FloatArray) -> FloatArray:
        """The mean loss beyond the value at risk."""
        return -self.partial_mean(self.ppf(1 - confidence)) / (1 - confidence)


class Scalable(Distribution):
    @abstractmethod
    def times(self, factor: FloatArray) -> Self:
        """The distributions of each X times its factor."""
