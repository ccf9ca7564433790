"""What a variance recursion gives the likelihood, and the recursion that does nothing."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar, NamedTuple, Self

import numpy as np

from densfc_cli.core.arrays import BoolArray, FloatArray, Rows, Windows
from densfc_cli.distributions.laws import Law, Score

LANES = 16  # samples come in multiples of this, for the recursions that run them side by side

# From a simulated day's variances, standardised errors and normal noise to the next day's variances: [sample, path].
Step = Callable[[FloatArray, FloatArray, FloatArray], FloatArray]


@dataclass(frozen=True, eq=False)
class Samples:
    """The days that have residuals, in each of a batch of windows."""

    days: Windows
    unit: FloatArray  # what the window's returns are divided by
    backcast: FloatArray  # the variance that the recursion starts from, in that unit

    def __getitem__(self, rows: Rows) -> "Samples":
        return Samples(self.days[rows], self.unit[rows], self.backcast[rows])


class Filtered(NamedTuple):
    variances: FloatArray  # of each residual, laid end to end
    following: FloatArray  # after each sample
    kept: tuple[FloatArray, ...] = ()  # whatever else the recursion's gradient needs


class Variance(ABC):
    """A variance recursion. The optimiser moves in a box of coordinates, for returns of variance one."""

    is_joint: ClassVar[bool] = False  # whether the likelihood is also the realized measure's

    @property
    @abstractmethod
    def names(self) -> tuple[str, ...]: ...

    @property
    @abstractmethod
    def bounds(self) -> tuple[tuple[float, float], ...]: ...

    @abstractmethod
    def starts(self) -> FloatArray:
        """[group, candidate, coordinate]. A search starts from the best candidate of each group."""

    def parameters(self, coordinates: FloatArray) -> FloatArray:
        return coordinates

    def chain(self, coordinates: FloatArray, gradient: FloatArray) -> FloatArray:
        """Derivatives in the parameters, as derivatives in the coordinates."""
        return gradient

    @abstractmethod
    def rescaled(self, parameters: FloatArray, factor: FloatArray) -> FloatArray:
        """The parameters for returns `factor` times as large."""

    def centring(self, parameters: FloatArray, law: Law, shape: FloatArray) -> FloatArray:
        """What the reported parameters have more than those that `filter` takes, because of the law."""
        return np.zeros_like(parameters)

    def backcast(self, residuals: FloatArray, days: Windows) -> FloatArray:
        """The variance to start from: the mean squared residual, as in rugarch."""
        return days.average(residuals**2)

    def smoothed(self) -> Self:
        """The recursion to search on, if this one's likelihood has corners."""
        return self

    @abstractmethod
    def filter(self, residuals: FloatArray, samples: Samples, parameters: FloatArray) -> Filtered: ...

    @abstractmethod
    def gradient(
        self, residuals: FloatArray, samples: Samples, parameters: FloatArray, filtered: Filtered, score: Score
    ) -> FloatArray:
        """Carry the score's derivatives in the variances back to the parameters, and into those in the residuals.

        A recursion with a likelihood or a penalty of its own adds it to `score.loglik`.
        """

    def measurement(
        self, residuals: FloatArray, samples: Samples, parameters: FloatArray, filtered: Filtered
    ) -> FloatArray:
        """Each day's log density of the realized measure, in a joint model."""
        return np.zeros_like(residuals)

    def stepper(self, samples: Samples, parameters: FloatArray, filtered: Filtered) -> Step:
        """What takes the paths of each sample's future a day further, in a recursion that can be simulated."""
        raise NotImplementedError

    def is_invertible(self, residuals: FloatArray, samples: Samples, parameters: FloatArray) -> BoolArray:
        """Whether the filter forgets its start, where the bounds alone do not see to that."""
        return np.ones(len(parameters), bool)


class Constant(Variance):
    """No dynamics. The coordinate is the log of the variance."""

    names = ("variance",)
    bounds = ((np.log(1e-4), np.log(1e3)),)

    def starts(self) -> FloatArray:
        return np.zeros((1, 1, 1))

    def parameters(self, coordinates: FloatArray) -> FloatArray:
        return np.exp(coordinates)

    def chain(self, coordinates: FloatArray, gradient: FloatArray) -> FloatArray:
        return gradient * np.exp(coordinates)

    def rescaled(self, parameters: FloatArray, factor: FloatArray) -> FloatArray:
        return parameters * factor[:, None] ** 2

    def filter(self, residuals: FloatArray, samples: Samples, parameters: FloatArray) -> Filtered:
        return Filtered(samples.days.spread(parameters[:, 0]), parameters[:, 0])

    def gradient(
        self, residuals: FloatArray, samples: Samples, parameters: FloatArray, filtered: Filtered, score: Score
    ) -> FloatArray:
        return samples.days.total(score.d_variances)[:, None]
