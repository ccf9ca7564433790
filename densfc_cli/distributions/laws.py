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
from densfc_cli.distributions.t_quantiles import t_quantiles

_HALF_LOG_2PI = 0.5 * np.log(2 * np.pi)
_LARGEST_NU = 500.0  # the t is then as good as normal
_NEARLY_ZERO = 1e-100  # stands in for a residual of zero, which has no logarithm
_LEVEL_ROUNDING = 1e-15


class Score(NamedTuple):
    """Each sample's log-likelihood, short of what `Law.completed` adds, and its derivatives."""

    loglik: FloatArray
    d_residuals: FloatArray  # on each day, laid end to end
    d_variances: FloatArray
    sums: FloatArray  # a row for each sample, from which `Law.completed` gets the derivatives in the shapes

    @classmethod
    def empty(cls, samples: Windows, sums: int) -> Self:
        """Arrays for a kernel to fill."""
        days = samples.edges[-1]
        return cls(np.empty(len(samples)), np.empty(days), np.empty(days), np.empty((len(samples), sums)))


class Law(ABC):
    """A law of standardised errors z, with density f.

    `shape` has a row for each distribution, and a column for each name in `shape_names`.

    The log-likelihood of residuals e with variances h is Σ ln f(e / √h) - ln h / 2. It comes in three steps:
    `constants`, `score` and `completed`. Only `score` goes day by day, so the other two can serve many more samples
    at a time than fit in the processor's cache.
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
    def partial_mean(self, z: FloatArray, shape: FloatArray) -> FloatArray:
        """E[Z; Z ≤ z]: the integral of t f(t) up to z."""

    def constants(self, shape: FloatArray) -> FloatArray:
        """What `score` and `completed` need of the shapes, with a row for each sample."""
        return shape

    @abstractmethod
    def score(self, residuals: FloatArray, variances: FloatArray, constants: FloatArray, samples: Windows) -> Score:
        """The part of the log-likelihood that goes day by day, for samples that are laid end to end."""

    def completed(
        self, loglik: FloatArray, sums: FloatArray, constants: FloatArray, n: IntArray
    ) -> tuple[FloatArray, FloatArray]:
        """The whole log-likelihoods of samples of `n` days, and their derivatives in the shapes."""
        return loglik, sums


class Normal(Law):
    """The standard normal law."""

    def logpdf(self, z: FloatArray, shape: FloatArray) -> FloatArray:
        return np.asarray(-0.5 * z * z - _HALF_LOG_2PI)

    def cdf(self, z: FloatArray, shape: FloatArray) -> FloatArray:
        return special.ndtr(z)

    def ppf(self, levels: FloatArray, shape: FloatArray) -> FloatArray:
        return special.ndtri(levels)

    def partial_mean(self, z: FloatArray, shape: FloatArray) -> FloatArray:
        return -np.exp(self.logpdf(z, shape))

    def score(self, residuals: FloatArray, variances: FloatArray, constants: FloatArray, samples: Windows) -> Score:
        d_residuals = -residuals / variances
        d_variances = 0.5 * (d_residuals * d_residuals - 1 / variances)
        loglik = 0.5 * samples.total(d_residuals * residuals - np.log(variances)) - samples.lengths * _HALF_LOG_2PI
        return Score(loglik, d_residuals, d_variances, sums=np.empty((len(samples), 0)))


class StudentT(Law):
    """Student's t with ν degrees of freedom, scaled to variance one (Bollerslev 1987).

        f(z) = C (1 + z² / (ν - 2))^(-(ν + 1) / 2)
        C = Γ((ν + 1) / 2) / (Γ(ν / 2) √(π (ν - 2)))

    ν is the only column of `shape`.
    """

    shape_names = ("nu",)
    shape_bounds = ((2.05, _LARGEST_NU),)
    shape_start = (8.0,)

    def logpdf(self, z: FloatArray, shape: FloatArray) -> FloatArray:
        nu = shape
        return self.log_constant(nu) - (nu + 1) / 2 * np.log1p(z * z / (nu - 2))

    def cdf(self, z: FloatArray, shape: FloatArray) -> FloatArray:
        nu = shape
        return special.stdtr(nu, z * np.sqrt(nu / (nu - 2)))

    def ppf(self, levels: FloatArray, shape: FloatArray) -> FloatArray:
        nu = shape
        return _symmetric_ppf(lambda tail: t_quantiles(nu, tail), levels) * np.sqrt((nu - 2) / nu)

    def partial_mean(self, z: FloatArray, shape: FloatArray) -> FloatArray:
        nu = shape
        return -(nu - 2 + z * z) / (nu - 1) * np.exp(self.logpdf(z, nu))

    def score(self, residuals: FloatArray, variances: FloatArray, constants: FloatArray, samples: Windows) -> Score:
        score = Score.empty(samples, t_kernels.SYMMETRIC_SUMS)
        t_kernels.symmetric(residuals, variances, samples.edges, constants, *score)
        return score

    def completed(
        self, loglik: FloatArray, sums: FloatArray, constants: FloatArray, n: IntArray
    ) -> tuple[FloatArray, FloatArray]:
        (nu,) = constants.T
        sum_log_ratio, sum_psi_z = sums.T
        d_nu = n * self.d_log_constant(nu) - sum_log_ratio / 2 + sum_psi_z / (2 * (nu - 2))
        return loglik + n * self.log_constant(nu), d_nu[:, None]

    @staticmethod
    def log_constant(nu: FloatArray) -> FloatArray:
        """ln C."""
        return np.asarray(special.gammaln((nu + 1) / 2) - special.gammaln(nu / 2) - 0.5 * np.log(np.pi * (nu - 2)))

    @staticmethod
    def d_log_constant(nu: FloatArray) -> FloatArray:
        """The derivative of ln C in ν."""
        return np.asarray(0.5 * (special.digamma((nu + 1) / 2) - special.digamma(nu / 2) - 1 / (nu - 2)))


class Ged(Law):
    """The generalised error law of variance one (Nelson 1991), which at ν = 2 is the normal.

        f(z) = C exp(-|z / a|^ν)
        C = ν / (2 a Γ(1 / ν))
        a² = Γ(1 / ν) / Γ(3 / ν)

    ν is the only column of `shape`.
    """

    shape_names = ("nu",)
    shape_bounds = ((1.01, 50.0),)
    shape_start = (1.5,)

    def logpdf(self, z: FloatArray, shape: FloatArray) -> FloatArray:
        return self.log_constant(shape) - self._power(z, shape)

    def cdf(self, z: FloatArray, shape: FloatArray) -> FloatArray:
        nu = shape
        tail = special.gammaincc(1 / nu, self._power(z, nu)) / 2
        return np.where(z < 0, tail, 1 - tail)

    def ppf(self, levels: FloatArray, shape: FloatArray) -> FloatArray:
        nu = shape
        z_over_a = _symmetric_ppf(lambda tail: -(special.gammainccinv(1 / nu, 2 * tail) ** (1 / nu)), levels)
        return z_over_a * np.exp(self._log_a(nu))

    def partial_mean(self, z: FloatArray, shape: FloatArray) -> FloatArray:
        nu = shape
        mean_abs = np.exp(self._log_a(nu) + special.gammaln(2 / nu) - special.gammaln(1 / nu))
        return np.asarray(-mean_abs * special.gammaincc(2 / nu, self._power(z, nu)) / 2)

    def score(self, residuals: FloatArray, variances: FloatArray, constants: FloatArray, samples: Windows) -> Score:
        (nu,) = constants.T
        n = samples.lengths
        daily_nu = samples.spread(nu)
        residuals = np.where(residuals == 0, _NEARLY_ZERO, residuals)
        log_sd = np.log(variances) / 2
        log_base = np.log(np.abs(residuals)) - log_sd - samples.spread(self._log_a(nu))  # ln|z / a|
        power = np.exp(daily_nu * log_base)
        sum_power = samples.total(power)
        loglik = n * self.log_constant(nu) - sum_power - samples.total(log_sd)

        log_a_slope = (3 * special.digamma(3 / nu) - special.digamma(1 / nu)) / (2 * nu**2)
        log_constant_slope = 1 / nu - log_a_slope + special.digamma(1 / nu) / nu**2
        d_nu = n * log_constant_slope - samples.total(power * log_base) + nu * log_a_slope * sum_power
        nu_power = daily_nu * power
        return Score(loglik, -nu_power / residuals, (nu_power - 1) / (2 * variances), sums=d_nu[:, None])

    def log_constant(self, nu: FloatArray) -> FloatArray:
        """ln C."""
        return np.asarray(np.log(nu / 2) - self._log_a(nu) - special.gammaln(1 / nu))

    @staticmethod
    def _log_a(nu: FloatArray) -> FloatArray:
        return np.asarray((special.gammaln(1 / nu) - special.gammaln(3 / nu)) / 2)

    def _power(self, z: FloatArray, nu: FloatArray) -> FloatArray:
        """|z / a|^ν."""
        return np.asarray(np.abs(z / np.exp(self._log_a(nu))) ** nu)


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
        return self.law.logpdf(self._standardised(x), self.shape) - np.log(self.scale)[:, None]

    def cdf(self, x: FloatArray) -> FloatArray:
        return self.law.cdf(self._standardised(x), self.shape)

    def ppf(self, levels: FloatArray) -> FloatArray:
        return self.location[:, None] + self.scale[:, None] * self.law.ppf(levels, self.shape)

    def partial_mean(self, x: FloatArray) -> FloatArray:
        centred = self.law.partial_mean(self._standardised(x), self.shape)
        return self.location[:, None] * self.cdf(x) + self.scale[:, None] * centred

    def expected_shortfall(self, confidence: FloatArray) -> FloatArray:
        level = 1 - confidence
        tail_mean = self.law.partial_mean(self.law.ppf(level, self.shape), self.shape) / level
        return -(self.location[:, None] + self.scale[:, None] * tail_mean)

    def mean(self) -> FloatArray:
        return self.location

    def sd(self) -> FloatArray:
        return self.scale

    def times(self, factor: FloatArray) -> Self:
        return type(self)(self.law, self.location * factor, self.scale * factor, self.shape)

    def errors(self) -> Self:
        """The law alone, with mean 0 and variance 1."""
        return type(self)(self.law, np.zeros(len(self)), np.ones(len(self)), self.shape)

    def _standardised(self, x: FloatArray) -> FloatArray:
        return (x - self.location[:, None]) / self.scale[:, None]


def nu_from_kurtosis(kurtosis: FloatArray) -> FloatArray:
    """The degrees of freedom of the t law of kurtosis k: ν = 4 + 6 / (k - 3) (Hallam 2013, eq. 3.3.5).

    At a kurtosis of 3 or below, it is the largest ν that a fit allows.
    """
    least_excess = 6 / (_LARGEST_NU - 4)
    return 4 + 6 / np.maximum(kurtosis - 3, least_excess)


def _symmetric_ppf(lower_ppf: Callable[[FloatArray], FloatArray], levels: FloatArray) -> FloatArray:
    """A symmetric law's quantiles from those of its lower half. Symmetric levels halve the work."""
    pairs = levels.shape[1] // 2
    lower_levels = levels[:, : levels.shape[1] - pairs]
    are_symmetric = (np.abs(levels + levels[:, ::-1] - 1) <= _LEVEL_ROUNDING).all()
    if are_symmetric and (lower_levels <= 0.5).all():
        lower = lower_ppf(lower_levels)
        upper = -lower[:, :pairs][:, ::-1]
        return np.hstack((lower, upper))
    sign = np.where(levels > 0.5, -1, 1)
    return np.asarray(lower_ppf(np.minimum(levels, 1 - levels)) * sign)
