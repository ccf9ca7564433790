"""Innovation laws with mean 0 and variance 1, for likelihoods and for forecasts alike."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar, NamedTuple, Self

import numpy as np
from scipy import special

from densfc_cli.core.arrays import FloatArray, IntArray, Rows, Windows
from densfc_cli.distributions import t_kernels
from densfc_cli.distributions.base import Scalable

_HALF_LOG_2PI = 0.5 * np.log(2 * np.pi)


class Score(NamedTuple):
    """Each sample's log-likelihood, and its derivatives, short of what `Law.completed` adds."""

    loglik: FloatArray
    d_residuals: FloatArray
    d_variances: FloatArray
    sums: FloatArray  # [sample, k], which give the derivatives in the shapes

    @classmethod
    def of(cls, terms: Callable[..., None], sums: int, given: tuple[FloatArray, ...], samples: Windows) -> Self:
        """By one of `t_kernels`, which is `given` the residuals, the variances and the constants."""
        (residuals, variances, constants), count = given, len(samples)
        score = cls(np.empty(count), np.empty_like(residuals), np.empty_like(residuals), np.empty((count, sums)))
        terms(residuals, variances, samples.edges, constants, *score)
        return score


class Law(ABC):
    """`shape` has a row for each distribution, and a column for each name in `shape_names`.

    A likelihood comes in three steps, so that the first and the last can serve many more samples at a time than fit
    in the processor's cache.
    """

    shape_names: ClassVar[tuple[str, ...]] = ()
    shape_bounds: ClassVar[tuple[tuple[float, float], ...]] = ()
    shape_start: ClassVar[tuple[float, ...]] = ()

    @abstractmethod
    def logpdf(self, z: FloatArray, shape: FloatArray) -> FloatArray: ...

    @abstractmethod
    def cdf(self, z: FloatArray, shape: FloatArray) -> FloatArray: ...

    @abstractmethod
    def ppf(self, levels: FloatArray, shape: FloatArray) -> FloatArray: ...

    @abstractmethod
    def partial_mean(self, z: FloatArray, shape: FloatArray) -> FloatArray: ...

    def constants(self, shape: FloatArray) -> FloatArray:
        return shape

    @abstractmethod
    def score(self, residuals: FloatArray, variances: FloatArray, constants: FloatArray, samples: Windows) -> Score:
        """For samples that are laid end to end, with a row of `constants` each."""

    def completed(
        self, loglik: FloatArray, sums: FloatArray, constants: FloatArray, n: IntArray
    ) -> tuple[FloatArray, FloatArray]:
        """The log-likelihoods of samples of these lengths, and their derivatives in the shapes."""
        return loglik, sums


class Normal(Law):
    def logpdf(self, z: FloatArray, shape: FloatArray) -> FloatArray:
        return np.asarray(-0.5 * z * z - _HALF_LOG_2PI)

    def cdf(self, z: FloatArray, shape: FloatArray) -> FloatArray:
        return special.ndtr(z)

    def ppf(self, levels: FloatArray, shape: FloatArray) -> FloatArray:
        return special.ndtri(levels)

    def partial_mean(self, z: FloatArray, shape: FloatArray) -> FloatArray:
        return -np.exp(self.logpdf(z, shape))

    def score(self, residuals: FloatArray, variances: FloatArray, constants: FloatArray, samples: Windows) -> Score:
        slope = -residuals / variances
        loglik = 0.5 * samples.total(slope * residuals - np.log(variances)) - samples.lengths * _HALF_LOG_2PI
        return Score(loglik, slope, 0.5 * (slope * slope - 1 / variances), np.empty_like(constants))


class StudentT(Law):
    shape_names = ("nu",)
    shape_bounds = ((2.05, 500.0),)
    shape_start = (8.0,)

    def logpdf(self, z: FloatArray, shape: FloatArray) -> FloatArray:
        return self.log_constant(shape) - (shape + 1) / 2 * np.log1p(z * z / (shape - 2))

    def cdf(self, z: FloatArray, shape: FloatArray) -> FloatArray:
        return special.stdtr(shape, z * np.sqrt(shape / (shape - 2)))

    def ppf(self, levels: FloatArray, shape: FloatArray) -> FloatArray:
        return _mirrored(lambda tail: special.stdtrit(shape, tail), levels) * np.sqrt((shape - 2) / shape)

    def partial_mean(self, z: FloatArray, shape: FloatArray) -> FloatArray:
        return -(shape - 2 + z * z) / (shape - 1) * np.exp(self.logpdf(z, shape))

    def score(self, residuals: FloatArray, variances: FloatArray, constants: FloatArray, samples: Windows) -> Score:
        return Score.of(t_kernels.symmetric, 2, (residuals, variances, constants), samples)

    def completed(
        self, loglik: FloatArray, sums: FloatArray, constants: FloatArray, n: IntArray
    ) -> tuple[FloatArray, FloatArray]:
        nu, (logs, shares) = constants[:, 0], sums.T
        d_nu = n * self.d_log_constant(nu) - logs / 2 + shares / (2 * (nu - 2))
        return loglik + n * self.log_constant(nu), d_nu[:, None]

    @staticmethod
    def d_log_constant(nu: FloatArray) -> FloatArray:
        return np.asarray(0.5 * (special.digamma((nu + 1) / 2) - special.digamma(nu / 2) - 1 / (nu - 2)))

    @staticmethod
    def log_constant(nu: FloatArray) -> FloatArray:
        return np.asarray(special.gammaln((nu + 1) / 2) - special.gammaln(nu / 2) - 0.5 * np.log(np.pi * (nu - 2)))


class Ged(Law):
    """The generalised error law, with density proportional to exp(-|z/a|^ν). ν = 2 is the normal."""

    shape_names = ("nu",)
    shape_bounds = ((1.01, 50.0),)
    shape_start = (1.5,)

    def logpdf(self, z: FloatArray, shape: FloatArray) -> FloatArray:
        return self.log_constant(shape) - self._power(z, shape)

    def cdf(self, z: FloatArray, shape: FloatArray) -> FloatArray:
        tail = special.gammaincc(1 / shape, self._power(z, shape)) / 2
        return np.where(z < 0, tail, 1 - tail)

    def ppf(self, levels: FloatArray, shape: FloatArray) -> FloatArray:
        standard = _mirrored(lambda tail: -(special.gammainccinv(1 / shape, 2 * tail) ** (1 / shape)), levels)
        return standard * np.exp(self._log_width(shape))

    def partial_mean(self, z: FloatArray, shape: FloatArray) -> FloatArray:
        mean_size = np.exp(self._log_width(shape) + special.gammaln(2 / shape) - special.gammaln(1 / shape))
        return np.asarray(-mean_size * special.gammaincc(2 / shape, self._power(z, shape)) / 2)

    def score(self, residuals: FloatArray, variances: FloatArray, constants: FloatArray, samples: Windows) -> Score:
        nu, n = constants[:, 0], samples.lengths
        residuals, log_sd = np.where(residuals == 0, 1e-100, residuals), np.log(variances) / 2
        spread = samples.spread(nu)
        log_size = np.log(np.abs(residuals)) - log_sd - samples.spread(self._log_width(nu))
        power = np.exp(spread * log_size)
        total = samples.total(power)
        d_width = (3 * special.digamma(3 / nu) - special.digamma(1 / nu)) / (2 * nu**2)
        d_constant = 1 / nu - d_width + special.digamma(1 / nu) / nu**2
        d_nu = n * d_constant - samples.total(power * log_size) + nu * d_width * total
        loglik, pull = n * self.log_constant(nu) - total - samples.total(log_sd), spread * power
        return Score(loglik, -pull / residuals, (pull - 1) / (2 * variances), d_nu[:, None])

    @staticmethod
    def _log_width(nu: FloatArray) -> FloatArray:
        return np.asarray((special.gammaln(1 / nu) - special.gammaln(3 / nu)) / 2)

    def log_constant(self, nu: FloatArray) -> FloatArray:
        return np.asarray(np.log(nu / 2) - self._log_width(nu) - special.gammaln(1 / nu))

    def _power(self, z: FloatArray, nu: FloatArray) -> FloatArray:
        return np.asarray(np.abs(z / np.exp(self._log_width(nu))) ** nu)


LAWS: dict[str, Law] = {"normal": Normal(), "t": StudentT(), "ged": Ged()}


@dataclass(frozen=True, eq=False)
class LocationScale(Scalable):
    """A law moved to a mean and stretched to a standard deviation."""

    law: Law
    location: FloatArray
    scale: FloatArray
    shape: FloatArray

    @classmethod
    def normal(cls, mean: FloatArray, sd: FloatArray) -> Self:
        return cls(LAWS["normal"], mean, sd, np.empty((len(mean), 0)))

    @classmethod
    def student_t(cls, mean: FloatArray, sd: FloatArray, nu: FloatArray) -> Self:
        return cls(LAWS["t"], mean, sd, nu[:, None])

    def __len__(self) -> int:
        return len(self.location)

    def __getitem__(self, rows: Rows) -> Self:
        return type(self)(self.law, self.location[rows], self.scale[rows], self.shape[rows])

    def logpdf(self, x: FloatArray) -> FloatArray:
        return self.law.logpdf(self._standard(x), self.shape) - np.log(self.scale)[:, None]

    def cdf(self, x: FloatArray) -> FloatArray:
        return self.law.cdf(self._standard(x), self.shape)

    def ppf(self, levels: FloatArray) -> FloatArray:
        return self.location[:, None] + self.scale[:, None] * self.law.ppf(levels, self.shape)

    def partial_mean(self, x: FloatArray) -> FloatArray:
        centred = self.law.partial_mean(self._standard(x), self.shape)
        return self.location[:, None] * self.cdf(x) + self.scale[:, None] * centred

    def mean(self) -> FloatArray:
        return self.location

    def sd(self) -> FloatArray:
        return self.scale

    def times(self, factor: FloatArray) -> Self:
        return type(self)(self.law, self.location * factor, self.scale * factor, self.shape)

    def errors(self) -> Self:
        """The law alone, with mean 0 and variance 1."""
        return type(self)(self.law, np.zeros(len(self)), np.ones(len(self)), self.shape)

    def _standard(self, x: FloatArray) -> FloatArray:
        return (x - self.location[:, None]) / self.scale[:, None]


def nu_from_kurtosis(kurtosis: FloatArray) -> FloatArray:
    """The t law of that kurtosis (Hallam 2013, eq. 3.3.5); at 3 or below, one that is as good as normal."""
    return 4 + 6 / np.maximum(kurtosis - 3, 6 / (StudentT.shape_bounds[0][1] - 4))


def _mirrored(lower_ppf: Callable[[FloatArray], FloatArray], levels: FloatArray) -> FloatArray:
    """A symmetric law's quantiles from those of its lower half. Symmetric levels halve the work."""
    half = (levels.shape[1] + 1) // 2
    if np.allclose(levels + levels[:, ::-1], 1, rtol=0, atol=1e-15) and (levels[:, :half] <= 0.5).all():
        lower = lower_ppf(levels[:, :half])
        return np.hstack((lower, -lower[:, : levels.shape[1] // 2][:, ::-1]))
    return np.asarray(lower_ppf(np.minimum(levels, 1 - levels)) * np.where(levels > 0.5, -1, 1))
