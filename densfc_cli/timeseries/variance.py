"""The interface of a variance recursion, and the constant variance.

Throughout, e is a residual, h its conditional variance and z = e / √h the standardised error. A name such as
`d_omega` is the derivative of the log-likelihood in omega.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from densfc_cli.core.arrays import Array, BoolArray, FloatArray, IntArray, Rows, Windows
from densfc_cli.distributions.laws import Law, Score
from densfc_cli.timeseries.arma import Arma

LANES = 16  # samples are batched in multiples of this, for the recursions that run them side by side
_LARGEST_LOG_SINGLE = 80.0  # single precision ends at about exp(88)

Bounds = tuple[tuple[float, float], ...]
# From a simulated day's h, z and standard normal noise to the next day's h, as [sample, path].
NextVariance = Callable[[FloatArray, FloatArray, FloatArray], FloatArray]


@dataclass(frozen=True, eq=False)
class Samples:
    """The days that have residuals, in each of a batch of windows."""

    days: Windows
    unit: FloatArray  # what the window's returns are divided by
    backcast: FloatArray  # the variance that the recursion starts from, in that unit
    column_units: FloatArray | None = None  # what `Variance.column_units` gives

    def __getitem__(self, rows: Rows) -> "Samples":
        column_units = None if self.column_units is None else self.column_units[rows]
        return Samples(self.days[rows], self.unit[rows], self.backcast[rows], column_units)

    @property
    def log_variance_unit(self) -> FloatArray:
        """What to subtract from the logarithm of a variance in the series' unit, such as a realized measure."""
        return 2 * np.log(self.unit)

    @property
    def last_days(self) -> IntArray:
        """The place of each sample's last day, among values that are laid end to end."""
        return self.days.edges[1:] - 1


class Filtered(NamedTuple):
    variances: FloatArray  # h on each day, laid end to end
    next_variance: FloatArray  # h on the day after each sample
    intermediates: Any = None  # whatever else the recursion keeps for its gradient


class Pass(NamedTuple):
    """What a pass through the days gives, with a row for each sample. The first two are as in a law's `Score`."""

    loglik: FloatArray
    sums: FloatArray
    d_mean: FloatArray
    d_variance: FloatArray


# From the series, the samples, the mean's parameters, the variance's and the law's constants.
OnePass = Callable[[FloatArray, Samples, FloatArray, FloatArray, FloatArray], Pass]


class Variance(ABC):
    """A recursion for h, on returns that are divided by their window's standard deviation.

    The optimiser moves in a box of coordinates, which `parameters` maps to the parameters of the model's equation.
    Coordinates, parameters and their gradients have a row for each sample.
    """

    is_joint: ClassVar[bool] = False  # whether the likelihood is also the realized measure's

    @property
    @abstractmethod
    def names(self) -> tuple[str, ...]:
        """The parameters, in the order of their columns."""

    @property
    @abstractmethod
    def bounds(self) -> Bounds:
        """The range of each coordinate."""

    @abstractmethod
    def starts(self) -> FloatArray:
        """[group, candidate, coordinate]. A search starts from the best candidate of each group."""

    def parameters(self, coordinates: FloatArray) -> FloatArray:
        return coordinates

    def chain(self, coordinates: FloatArray, gradient: FloatArray) -> FloatArray:
        """The chain rule: the gradient in the coordinates, from that in the parameters, which it may overwrite."""
        return gradient

    @abstractmethod
    def rescaled(self, parameters: FloatArray, factor: FloatArray) -> FloatArray:
        """The parameters for returns `factor` times as large."""

    def column_units(self, days: Windows) -> FloatArray | None:
        """A row for each sample, by which the recursion standardises any columns of the input that it takes."""
        return None

    def in_series_units(self, parameters: FloatArray, samples: Samples) -> FloatArray:
        """The parameters for the series as it is, from those for the standardised samples."""
        return self.rescaled(parameters, samples.unit)

    def in_sample_units(self, parameters: FloatArray, samples: Samples) -> FloatArray:
        """The inverse of `in_series_units`."""
        return self.rescaled(parameters, 1 / samples.unit)

    def centring(self, parameters: FloatArray, law: Law, shape: FloatArray) -> FloatArray:
        """The reported parameters less those that `filter` takes, where the equation holds a moment of the law."""
        return np.zeros_like(parameters)

    def backcast(self, residuals: FloatArray, days: Windows) -> FloatArray:
        """The variance to start from: the mean squared residual, as in rugarch."""
        return days.average(residuals**2)

    def smoothed(self) -> Self:
        """The recursion to search on, if this one's likelihood has corners."""
        return self

    def without_corners_at(self, residuals: FloatArray, samples: Samples, parameters: FloatArray) -> Self:
        """The recursion for the Hessian of these very samples at this point, to which no corner adds curvature."""
        return self

    @abstractmethod
    def filter(self, residuals: FloatArray, samples: Samples, parameters: FloatArray) -> Filtered:
        """Run the recursion through residuals that are laid end to end."""

    @abstractmethod
    def gradient(
        self, residuals: FloatArray, samples: Samples, parameters: FloatArray, filtered: Filtered, score: Score
    ) -> FloatArray:
        """The gradient in the parameters, by carrying `score.d_variances` back through the recursion.

        It adds the residuals' effect on later variances to `score.d_residuals`, and a measurement equation's
        likelihood or a penalty to `score.loglik`. It may overwrite `score.d_variances`.
        """

    def in_one_pass(self, mean: Arma, law: Law) -> OnePass | None:
        """A quicker way to the likelihood and its gradient with this mean and law, if the recursion has one.

        Its likelihood must be the plain one, with no penalty, no smoothing and no measure.
        """
        return None

    def measurement_logpdf(
        self, residuals: FloatArray, samples: Samples, parameters: FloatArray, filtered: Filtered
    ) -> FloatArray:
        """Each day's log density of the realized measure, if the model `is_joint`."""
        raise NotImplementedError

    def simulator(self, samples: Samples, parameters: FloatArray, filtered: Filtered) -> NextVariance:
        """A function to call once for each day after the samples, if the recursion can be simulated."""
        raise NotImplementedError

    def is_invertible(self, residuals: FloatArray, samples: Samples, parameters: FloatArray) -> BoolArray:
        """Whether the filter forgets its start, where the bounds alone do not see to that."""
        return np.ones(len(parameters), bool)


def simulator_in_logs(next_log_variance: Callable[[Array, Array, Array], Array]) -> NextVariance:
    """From a step that takes ln h, z and the noise to the next ln h, whose parameters should be `single` too.

    NumPy vectorises exp and log in single precision alone, where they are several times as fast. Its rounding is some
    ten thousand times smaller than a simulation's sampling error.
    """

    def next_variance(h: FloatArray, z: FloatArray, noise: FloatArray) -> FloatArray:
        log_h = next_log_variance(np.log(single(h)), single(z), single(noise))
        return np.asarray(np.exp(log_h.clip(-_LARGEST_LOG_SINGLE, _LARGEST_LOG_SINGLE)), np.float64)

    return next_variance


def single(values: FloatArray) -> Array:
    return values.astype(np.float32)


class Constant(Variance):
    """h[t] = variance. The coordinate is its logarithm."""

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
        (variance,) = parameters.T
        return Filtered(samples.days.spread(variance), variance)

    def gradient(
        self, residuals: FloatArray, samples: Samples, parameters: FloatArray, filtered: Filtered, score: Score
    ) -> FloatArray:
        return samples.days.total(score.d_variances)[:, None]
