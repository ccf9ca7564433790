"""What a law of positive errors with mean one gives ACD likelihoods and forecasts.

Each is ln ε = centre + v / power, where v has a standard law with at most one shape of its own, its `index`.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar, NamedTuple, Self

import numpy as np

from densfc_cli.core.arrays import FloatArray, Rows, Windows
from densfc_cli.distributions.base import Distribution


class Form(NamedTuple):
    power: FloatArray
    own: FloatArray  # the index


class PositiveLaw(ABC):
    """`shape` has a row for each distribution, and a column for each name in `shape_names`.

    A search moves in other coordinates, in which the bounds are a box and the likelihood is nearer to quadratic.
    """

    shape_names: ClassVar[tuple[str, ...]] = ()
    bounds: ClassVar[tuple[tuple[float, float], ...]] = ()  # of the coordinates

    @abstractmethod
    def start(self, spread: FloatArray) -> FloatArray:
        """Coordinates at which ln ε has about this standard deviation."""

    @abstractmethod
    def shape(self, coordinates: FloatArray) -> FloatArray: ...

    @abstractmethod
    def _form(self, shape: FloatArray) -> Form:
        """As columns."""

    @abstractmethod
    def _chain(self, coordinates: FloatArray, d_power: FloatArray, d_index: FloatArray) -> FloatArray:
        """Derivatives in the coordinates, from those in the form. All are matrices."""

    @abstractmethod
    def _log_density(self, v: FloatArray, index: FloatArray) -> FloatArray: ...

    @abstractmethod
    def _score(self, v: FloatArray, index: FloatArray, samples: Windows) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Each sample's sum of log densities of v, each term's slope in v, and each sum's slope in the index."""

    @abstractmethod
    def _log_mgf(self, r: FloatArray, index: FloatArray) -> FloatArray:
        """ln E exp(r v); infinite where it does not exist."""

    @abstractmethod
    def _d_log_mgf(self, r: FloatArray, index: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Its slopes in r and in the index."""

    @abstractmethod
    def _tilted_cdf(self, v: FloatArray, r: FloatArray, index: FloatArray) -> FloatArray:
        """The distribution function of the law whose density is proportional to exp(r v) times that of v."""

    @abstractmethod
    def _ppf(self, levels: FloatArray, index: FloatArray) -> FloatArray: ...

    def log_density_of_log(self, logs: FloatArray, shape: FloatArray) -> FloatArray:
        """The log density of ln ε at `logs`."""
        form = self._form(shape)
        return self._log_density(self._standard(logs, form), form.own) + np.log(form.power)

    def cdf(self, logs: FloatArray, shape: FloatArray, moment: int = 0) -> FloatArray:
        """P(ln ε ≤ logs), or with `moment` 1, E[ε; ln ε ≤ logs]."""
        form = self._form(shape)
        return self._tilted_cdf(self._standard(logs, form), moment / form.power, form.own)

    def ppf(self, levels: FloatArray, shape: FloatArray) -> FloatArray:
        """The quantiles of ε."""
        power, index = self._form(shape)
        with np.errstate(divide="ignore"):
            return np.exp(self._ppf(levels, index) / power - self._log_mgf(1 / power, index))

    def moment(self, order: float | FloatArray, shape: FloatArray) -> FloatArray:
        """E ε^order, as a column or for a matrix of orders; infinite where it does not exist."""
        power, index = self._form(shape)
        return np.exp(self._log_mgf(order / power, index) - order * self._log_mgf(1 / power, index))

    def likelihood(
        self, logs: FloatArray, coordinates: FloatArray, samples: Windows
    ) -> tuple[FloatArray, FloatArray, FloatArray]:
        """For samples of ln ε laid end to end: their log-likelihoods, and the slopes in `logs` and the coordinates."""
        power, index = (column[:, 0] for column in self._form(self.shape(coordinates)))
        shift, (d_r, d_shift), n = self._log_mgf(1 / power, index), self._d_log_mgf(1 / power, index), samples.lengths
        powers = each(power, samples)
        v = powers * (logs + each(shift, samples))
        loglik, slope, d_index = self._score(v, index, samples)
        pull = samples.total(slope)
        d_power = (n + samples.total(slope * v) - pull * d_r) / power
        d_coordinates = self._chain(coordinates, d_power[:, None], (d_index + pull * power * d_shift)[:, None])
        return loglik + n * np.log(power), powers * slope, d_coordinates

    def _standard(self, logs: FloatArray, form: Form) -> FloatArray:
        return form.power * (logs + self._log_mgf(1 / form.power, form.own))


@dataclass(frozen=True, eq=False)
class Scaled(Distribution):
    """A positive law stretched to the mean `level`."""

    law: PositiveLaw
    level: FloatArray
    shape: FloatArray

    def __len__(self) -> int:
        return len(self.level)

    def __getitem__(self, rows: Rows) -> Self:
        return type(self)(self.law, self.level[rows], self.shape[rows])

    def logpdf(self, x: FloatArray) -> FloatArray:
        with np.errstate(all="ignore"):
            return np.where(x <= 0, -np.inf, self.law.log_density_of_log(self._logs(x), self.shape) - np.log(x))

    def cdf(self, x: FloatArray) -> FloatArray:
        with np.errstate(divide="ignore", over="ignore"):
            return self.law.cdf(self._logs(x), self.shape)

    def ppf(self, levels: FloatArray) -> FloatArray:
        return self.level[:, None] * self.law.ppf(levels, self.shape)

    def partial_mean(self, x: FloatArray) -> FloatArray:
        with np.errstate(divide="ignore", over="ignore"):
            return self.level[:, None] * self.law.cdf(self._logs(x), self.shape, moment=1)

    def mean(self) -> FloatArray:
        return self.level

    def sd(self) -> FloatArray:
        return self.level * np.sqrt(self.law.moment(2, self.shape)[:, 0] - 1)

    def _logs(self, x: FloatArray) -> FloatArray:
        return np.log(np.maximum(x, 0) / self.level[:, None])


def each(values: FloatArray, samples: Windows) -> FloatArray:
    """A value for each element of the samples; one sample's broadcasts as it is."""
    return values if len(values) == 1 else samples.spread(values)
