"""The laws that `dist=` names for positive errors."""

from typing import ClassVar

import numpy as np
from scipy import special

from densfc_cli.core.arrays import FloatArray, Windows
from densfc_cli.distributions.positive import Form, PositiveLaw, each


class GeneralisedGamma(PositiveLaw):
    """ε^gamma is proportional to a gamma variable of shape kappa (Lunde 1999).

    The coordinates are Prentice's (1974) 1/(gamma √kappa) and 1/√kappa, which stay finite towards the log-normal.
    """

    shape_names: ClassVar[tuple[str, ...]] = ("kappa", "gamma")
    bounds: ClassVar[tuple[tuple[float, float], ...]] = ((1e-4, 20.0), (0.05, 5.0))

    def start(self, spread: FloatArray) -> FloatArray:
        return np.column_stack((spread, np.full_like(spread, 0.5)))

    def shape(self, coordinates: FloatArray) -> FloatArray:
        return np.column_stack((coordinates[:, 1] ** -2, coordinates[:, 1] / coordinates[:, 0]))

    def _form(self, shape: FloatArray) -> Form:
        return Form(shape[:, 1:], shape[:, :1])

    def _chain(self, coordinates: FloatArray, d_power: FloatArray, d_index: FloatArray) -> FloatArray:
        sigma, q = coordinates[:, :1], coordinates[:, 1:]
        return np.hstack((-d_power * q / sigma**2, d_power / sigma - 2 * d_index / q**3))

    def _log_density(self, v: FloatArray, index: FloatArray) -> FloatArray:
        return np.asarray(index * v - np.exp(v) - special.gammaln(index))

    def _score(self, v: FloatArray, index: FloatArray, samples: Windows) -> tuple[FloatArray, FloatArray, FloatArray]:
        grown, total, n = np.exp(v), samples.total(v), samples.lengths
        loglik = index * total - samples.total(grown) - n * special.gammaln(index)
        return loglik, each(index, samples) - grown, total - n * special.digamma(index)

    def _log_mgf(self, r: FloatArray, index: FloatArray) -> FloatArray:
        return np.where(index + r <= 0, np.inf, special.gammaln(index + r) - special.gammaln(index))

    def _d_log_mgf(self, r: FloatArray, index: FloatArray) -> tuple[FloatArray, FloatArray]:
        return special.digamma(index + r), special.digamma(index + r) - special.digamma(index)

    def _tilted_cdf(self, v: FloatArray, r: FloatArray, index: FloatArray) -> FloatArray:
        return special.gammainc(index + r, np.exp(v))

    def _ppf(self, levels: FloatArray, index: FloatArray) -> FloatArray:
        return np.asarray(np.log(special.gammaincinv(index, levels)))


class Weibull(GeneralisedGamma):
    shape_names: ClassVar[tuple[str, ...]] = ("gamma",)
    bounds: ClassVar[tuple[tuple[float, float], ...]] = ((1e-4, 20.0),)

    def start(self, spread: FloatArray) -> FloatArray:
        return np.asarray(spread[:, None] * np.sqrt(6) / np.pi)

    def shape(self, coordinates: FloatArray) -> FloatArray:
        return 1 / coordinates

    def _form(self, shape: FloatArray) -> Form:
        return Form(shape, np.ones_like(shape))

    def _chain(self, coordinates: FloatArray, d_power: FloatArray, d_index: FloatArray) -> FloatArray:
        return -d_power / coordinates**2

    def _ppf(self, levels: FloatArray, index: FloatArray) -> FloatArray:
        return np.asarray(np.log(-np.log1p(-levels) * index))


class Exponential(Weibull):
    shape_names = ()
    bounds = ()

    def start(self, spread: FloatArray) -> FloatArray:
        return np.empty((len(spread), 0))

    def _form(self, shape: FloatArray) -> Form:
        return super()._form(np.ones((len(shape), 1)))

    def likelihood(
        self, logs: FloatArray, coordinates: FloatArray, samples: Windows
    ) -> tuple[FloatArray, FloatArray, FloatArray]:
        slope = 1 - np.exp(logs)
        return samples.total(logs) + samples.total(slope) - samples.lengths, slope, coordinates


class Burr(PositiveLaw):
    """P(ε > x) = (1 + sigma2 (x/c)^kappa)^(-1/sigma2) (Grammig and Maurer 2000); the Weibull as sigma2 → 0.

    The coordinates are 1/kappa and sigma2/kappa. Moments exist below the order kappa/sigma2.
    """

    shape_names = ("kappa", "sigma2")
    bounds = ((1e-4, 20.0), (1e-4, 0.98))

    def start(self, spread: FloatArray) -> FloatArray:
        return np.column_stack((0.65 * spread, np.minimum(0.25 * spread, 0.5)))

    def shape(self, coordinates: FloatArray) -> FloatArray:
        return np.column_stack((1 / coordinates[:, 0], coordinates[:, 1] / coordinates[:, 0]))

    def _form(self, shape: FloatArray) -> Form:
        """exp(v) is a beta-prime variable of shapes 1 and 1/sigma2."""
        return Form(shape[:, :1], 1 / shape[:, 1:])

    def _chain(self, coordinates: FloatArray, d_power: FloatArray, d_index: FloatArray) -> FloatArray:
        width, tail = coordinates[:, :1], coordinates[:, 1:]
        return np.hstack((d_index / tail - d_power / width**2, -d_index * width / tail**2))

    def _log_density(self, v: FloatArray, index: FloatArray) -> FloatArray:
        return np.asarray(np.log(index) + v - (index + 1) * np.logaddexp(0, v))

    def _score(self, v: FloatArray, index: FloatArray, samples: Windows) -> tuple[FloatArray, FloatArray, FloatArray]:
        soft = np.maximum(v, 0) + np.log1p(np.exp(-np.abs(v)))
        total, n = samples.total(soft), samples.lengths
        loglik = n * np.log(index) + samples.total(v) - (index + 1) * total
        return loglik, 1 - each(index + 1, samples) * np.exp(v - soft), n / index - total

    def _log_mgf(self, r: FloatArray, index: FloatArray) -> FloatArray:
        value = special.gammaln(1 + r) + special.gammaln(index - r) - special.gammaln(index)
        return np.where((r <= -1) | (r >= index), np.inf, value)

    def _d_log_mgf(self, r: FloatArray, index: FloatArray) -> tuple[FloatArray, FloatArray]:
        rest = special.digamma(index - r)
        return special.digamma(1 + r) - rest, rest - special.digamma(index)

    def _tilted_cdf(self, v: FloatArray, r: FloatArray, index: FloatArray) -> FloatArray:
        lower = special.betainc(1 + r, index - r, special.expit(v))
        return np.where(v < 0, lower, 1 - special.betainc(index - r, 1 + r, special.expit(-v)))

    def _ppf(self, levels: FloatArray, index: FloatArray) -> FloatArray:
        soft = -np.log1p(-levels) / index
        return np.asarray(soft + np.log(-np.expm1(-soft)))


class LogNormal(PositiveLaw):
    """ln ε is normal with standard deviation sigma, and so with mean -sigma²/2."""

    shape_names = ("sigma",)
    bounds = ((1e-4, 20.0),)

    def start(self, spread: FloatArray) -> FloatArray:
        return spread[:, None]

    def shape(self, coordinates: FloatArray) -> FloatArray:
        return coordinates

    def _form(self, shape: FloatArray) -> Form:
        return Form(1 / shape, np.zeros_like(shape))

    def _chain(self, coordinates: FloatArray, d_power: FloatArray, d_index: FloatArray) -> FloatArray:
        return -d_power / coordinates**2

    def _log_density(self, v: FloatArray, index: FloatArray) -> FloatArray:
        return np.asarray(-(v * v + np.log(2 * np.pi)) / 2)

    def _score(self, v: FloatArray, index: FloatArray, samples: Windows) -> tuple[FloatArray, FloatArray, FloatArray]:
        return -(samples.total(v * v) + samples.lengths * np.log(2 * np.pi)) / 2, -v, index

    def _log_mgf(self, r: FloatArray, index: FloatArray) -> FloatArray:
        return r * r / 2

    def _d_log_mgf(self, r: FloatArray, index: FloatArray) -> tuple[FloatArray, FloatArray]:
        return r, index

    def _tilted_cdf(self, v: FloatArray, r: FloatArray, index: FloatArray) -> FloatArray:
        return special.ndtr(v - r)

    def _ppf(self, levels: FloatArray, index: FloatArray) -> FloatArray:
        return special.ndtri(levels)


POSITIVE_LAWS: dict[str, PositiveLaw] = {
    "exponential": Exponential(),
    "weibull": Weibull(),
    "burr": Burr(),
    "gengamma": GeneralisedGamma(),
    "lognormal": LogNormal(),
}
