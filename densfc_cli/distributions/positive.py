"""The laws of positive errors with mean one, as ACD likelihoods and forecasts need them.

Each is a power of a standard variable, divided by its mean:

    ε = exp(v / power) / M(1 / power),  M(r) = E exp(r v)

The law of v has at most one shape, its `index`. A subclass describes v, and this module does the rest.
"""

from abc import ABC, abstractmethod
from typing import ClassVar, NamedTuple

import numpy as np

from densfc_cli.core.arrays import FloatArray, Windows


class StandardForm(NamedTuple):
    """A value for each distribution."""

    power: FloatArray
    v_index: FloatArray


class StandardScore(NamedTuple):
    """The log-likelihood of samples of v, and its derivatives."""

    loglik: FloatArray  # of each sample
    d_v: FloatArray  # in each value
    d_index: FloatArray  # of each sample


class ErrorScore(NamedTuple):
    """The log-likelihood of samples of ln ε, and its derivatives."""

    loglik: FloatArray  # of each sample
    d_logs: FloatArray  # in each value
    d_coordinates: FloatArray  # [sample, coordinate]


class PositiveLaw(ABC):
    """`shape` has a row for each distribution, and a column for each name in `shape_names`.

    A search moves in other coordinates, in which the bounds are a box and the likelihood is nearer to quadratic.
    """

    shape_names: ClassVar[tuple[str, ...]] = ()
    bounds: ClassVar[tuple[tuple[float, float], ...]] = ()  # of the coordinates

    def log_density_of_log(self, logs: FloatArray, shape: FloatArray) -> FloatArray:
        """The log density of ln ε at `logs`, which are [distribution, point]."""
        power, index = self._form_as_columns(shape)
        return self._log_density(self._standardised(logs, power, index), index) + np.log(power)

    def cdf_of_log(self, logs: FloatArray, shape: FloatArray) -> FloatArray:
        """P(ln ε ≤ logs)."""
        power, index = self._form_as_columns(shape)
        return self._cdf(self._standardised(logs, power, index), index)

    def ppf(self, levels: FloatArray, shape: FloatArray) -> FloatArray:
        """The quantiles of ε."""
        power, index = self._form_as_columns(shape)
        with np.errstate(divide="ignore"):
            return np.exp(self._ppf(levels, index) / power - self._log_mgf(1 / power, index))

    def score(self, logs: FloatArray, coordinates: FloatArray, samples: Windows) -> ErrorScore:
        """For samples of ln ε laid end to end, each with a row of coordinates.

        The log-likelihood is Σ ln f(v) + n ln power, where v = power (ln ε + shift) and shift = ln M(1 / power).
        """
        n = samples.lengths
        power, index = self._form(self.shape(coordinates))
        shift = self._log_mgf(1 / power, index)
        shift_by_r, shift_by_index = self._d_log_mgf(1 / power, index)
        powers = per_value(power, samples)
        v = powers * (logs + per_value(shift, samples))
        standard = self._standard_score(v, index, samples)

        total_d_v = samples.total(standard.d_v)
        d_power = (n + samples.total(standard.d_v * v) - total_d_v * shift_by_r) / power
        d_index = standard.d_index + total_d_v * power * shift_by_index
        d_coordinates = self._chain(coordinates, d_power, d_index)
        return ErrorScore(standard.loglik + n * np.log(power), powers * standard.d_v, d_coordinates)

    def _form_as_columns(self, shape: FloatArray) -> tuple[FloatArray, FloatArray]:
        power, index = self._form(shape)
        return power[:, None], index[:, None]

    def _standardised(self, logs: FloatArray, power: FloatArray, index: FloatArray) -> FloatArray:
        """v, from ln ε."""
        return power * (logs + self._log_mgf(1 / power, index))

    # The parameters.

    @abstractmethod
    def start(self, log_sd: FloatArray) -> FloatArray:
        """Coordinates at which ln ε has about this standard deviation."""

    @abstractmethod
    def shape(self, coordinates: FloatArray) -> FloatArray: ...

    @abstractmethod
    def _form(self, shape: FloatArray) -> StandardForm: ...

    @abstractmethod
    def _chain(self, coordinates: FloatArray, d_power: FloatArray, d_index: FloatArray) -> FloatArray:
        """The derivatives in the coordinates, from those in the standard form."""

    # The law of v.

    @abstractmethod
    def _log_density(self, v: FloatArray, index: FloatArray) -> FloatArray: ...

    @abstractmethod
    def _standard_score(self, v: FloatArray, index: FloatArray, samples: Windows) -> StandardScore: ...

    @abstractmethod
    def _log_mgf(self, r: FloatArray, index: FloatArray) -> FloatArray:
        """ln M(r); infinite where it does not exist."""

    @abstractmethod
    def _d_log_mgf(self, r: FloatArray, index: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Its derivatives in r and in the index."""

    @abstractmethod
    def _cdf(self, v: FloatArray, index: FloatArray) -> FloatArray: ...

    @abstractmethod
    def _ppf(self, levels: FloatArray, index: FloatArray) -> FloatArray: ...


def per_value(per_sample: FloatArray, samples: Windows) -> FloatArray:
    """Each sample's number, repeated for its values. A single sample's is left to broadcast."""
    return per_sample if len(per_sample) == 1 else samples.spread(per_sample)
