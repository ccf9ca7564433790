"""The laws that `dist=` names for positive errors. Each gives the standard variable v of `positive.py`."""

from typing import ClassVar

import numpy as np
from scipy import special

from densfc_cli.core.arrays import FloatArray, Windows
from densfc_cli.distributions.positive import ErrorScore, PositiveLaw, StandardForm, StandardScore, per_value

_WIDTH_BOUNDS = (1e-4, 20.0)  # of each law's first coordinate, which is of the order of the standard deviation of ln ε


class GeneralisedGamma(PositiveLaw):
    """ε^gamma is proportional to exp(v), a gamma variable of shape kappa (Lunde 1999).

        ln f(v) = kappa v - exp(v) - ln Γ(kappa),  M(r) = Γ(kappa + r) / Γ(kappa)

    The coordinates are Prentice's (1974) sigma = 1/(gamma √kappa) and q = 1/√kappa, which stay finite towards the
    log-normal.
    """

    shape_names: ClassVar[tuple[str, ...]] = ("kappa", "gamma")
    bounds: ClassVar[tuple[tuple[float, float], ...]] = (_WIDTH_BOUNDS, (0.05, 5.0))

    def start(self, log_sd: FloatArray) -> FloatArray:
        q = np.full_like(log_sd, 0.5)  # halfway between the log-normal and the Weibull
        return np.column_stack((log_sd, q))

    def shape(self, coordinates: FloatArray) -> FloatArray:
        sigma, q = coordinates.T
        return np.column_stack((q**-2, q / sigma))

    def _form(self, shape: FloatArray) -> StandardForm:
        kappa, gamma = shape.T
        return StandardForm(power=gamma, v_index=kappa)

    def _chain(self, coordinates: FloatArray, d_power: FloatArray, d_index: FloatArray) -> FloatArray:
        sigma, q = coordinates.T
        return np.column_stack((-d_power * q / sigma**2, d_power / sigma - 2 * d_index / q**3))

    def _log_density(self, v: FloatArray, index: FloatArray) -> FloatArray:
        return np.asarray(index * v - np.exp(v) - special.gammaln(index))

    def _standard_score(self, v: FloatArray, index: FloatArray, samples: Windows) -> StandardScore:
        n = samples.lengths
        exp_v = np.exp(v)
        total_v = samples.total(v)
        return StandardScore(
            loglik=index * total_v - samples.total(exp_v) - n * special.gammaln(index),
            d_v=per_value(index, samples) - exp_v,
            d_index=total_v - n * special.digamma(index),
        )

    def _log_mgf(self, r: FloatArray, index: FloatArray) -> FloatArray:
        return np.where(index + r <= 0, np.inf, special.gammaln(index + r) - special.gammaln(index))

    def _d_log_mgf(self, r: FloatArray, index: FloatArray) -> tuple[FloatArray, FloatArray]:
        d_r = special.digamma(index + r)
        return d_r, d_r - special.digamma(index)

    def _cdf(self, v: FloatArray, index: FloatArray) -> FloatArray:
        return special.gammainc(index, np.exp(v))

    def _ppf(self, levels: FloatArray, index: FloatArray) -> FloatArray:
        return np.asarray(np.log(special.gammaincinv(index, levels)))


class Weibull(GeneralisedGamma):
    """P(ε > x) = exp(-(x/c)^gamma): the generalised gamma with kappa = 1. The coordinate is 1/gamma."""

    shape_names: ClassVar[tuple[str, ...]] = ("gamma",)
    bounds: ClassVar[tuple[tuple[float, float], ...]] = (_WIDTH_BOUNDS,)

    def start(self, log_sd: FloatArray) -> FloatArray:
        """ln ε has the standard deviation π / (gamma √6)."""
        return np.asarray(log_sd[:, None] * np.sqrt(6) / np.pi)

    def shape(self, coordinates: FloatArray) -> FloatArray:
        return 1 / coordinates

    def _form(self, shape: FloatArray) -> StandardForm:
        (gamma,) = shape.T
        return StandardForm(power=gamma, v_index=np.ones_like(gamma))

    def _chain(self, coordinates: FloatArray, d_power: FloatArray, d_index: FloatArray) -> FloatArray:
        return -d_power[:, None] / coordinates**2

    def _ppf(self, levels: FloatArray, index: FloatArray) -> FloatArray:
        # The index is one, and gives the result a row for each distribution.
        return np.asarray(np.log(-np.log1p(-levels) * index))


class Exponential(Weibull):
    """P(ε > x) = exp(-x): the Weibull with gamma = 1."""

    shape_names = ()
    bounds = ()

    def start(self, log_sd: FloatArray) -> FloatArray:
        return np.empty((len(log_sd), 0))

    def _form(self, shape: FloatArray) -> StandardForm:
        return super()._form(np.ones((len(shape), 1)))

    def score(self, logs: FloatArray, coordinates: FloatArray, samples: Windows) -> ErrorScore:
        """loglik = Σ (ln ε - ε)."""
        d_logs = 1 - np.exp(logs)
        loglik = samples.total(logs) + samples.total(d_logs) - samples.lengths
        return ErrorScore(loglik, d_logs, d_coordinates=np.empty_like(coordinates))


class Burr(PositiveLaw):
    """P(ε > x) = (1 + sigma2 (x/c)^kappa)^(-1/sigma2) (Grammig and Maurer 2000); the Weibull as sigma2 → 0.

    exp(v) is a beta-prime variable of shapes 1 and index = 1/sigma2:

        ln f(v) = ln index + v - (index + 1) ln(1 + exp(v)),  M(r) = Γ(1 + r) Γ(index - r) / Γ(index)

    The coordinates are width = 1/kappa and tail = sigma2/kappa. Moments exist below the order 1/tail.
    """

    shape_names = ("kappa", "sigma2")
    bounds = (_WIDTH_BOUNDS, (1e-4, 0.98))  # at a tail of 1 there is no mean

    def start(self, log_sd: FloatArray) -> FloatArray:
        width = 0.65 * log_sd
        tail = np.minimum(0.25 * log_sd, 0.5)
        return np.column_stack((width, tail))

    def shape(self, coordinates: FloatArray) -> FloatArray:
        width, tail = coordinates.T
        return np.column_stack((1 / width, tail / width))

    def _form(self, shape: FloatArray) -> StandardForm:
        kappa, sigma2 = shape.T
        return StandardForm(power=kappa, v_index=1 / sigma2)

    def _chain(self, coordinates: FloatArray, d_power: FloatArray, d_index: FloatArray) -> FloatArray:
        width, tail = coordinates.T
        return np.column_stack((d_index / tail - d_power / width**2, -d_index * width / tail**2))

    def _log_density(self, v: FloatArray, index: FloatArray) -> FloatArray:
        return np.asarray(np.log(index) + v - (index + 1) * np.logaddexp(0, v))

    def _standard_score(self, v: FloatArray, index: FloatArray, samples: Windows) -> StandardScore:
        n = samples.lengths
        softplus = np.maximum(v, 0) + np.log1p(np.exp(-np.abs(v)))  # ln(1 + exp(v))
        total_softplus = samples.total(softplus)
        return StandardScore(
            loglik=n * np.log(index) + samples.total(v) - (index + 1) * total_softplus,
            d_v=1 - per_value(index + 1, samples) * np.exp(v - softplus),
            d_index=n / index - total_softplus,
        )

    def _log_mgf(self, r: FloatArray, index: FloatArray) -> FloatArray:
        log_mgf = special.gammaln(1 + r) + special.gammaln(index - r) - special.gammaln(index)
        return np.where((r <= -1) | (r >= index), np.inf, log_mgf)

    def _d_log_mgf(self, r: FloatArray, index: FloatArray) -> tuple[FloatArray, FloatArray]:
        shared_term = special.digamma(index - r)
        return special.digamma(1 + r) - shared_term, shared_term - special.digamma(index)

    def _cdf(self, v: FloatArray, index: FloatArray) -> FloatArray:
        # Each tail comes from its own side, where the argument has not rounded to one.
        below = special.betainc(1.0, index, special.expit(v))
        above = special.betainc(index, 1.0, special.expit(-v))
        return np.where(v < 0, below, 1 - above)

    def _ppf(self, levels: FloatArray, index: FloatArray) -> FloatArray:
        softplus = -np.log1p(-levels) / index
        return np.asarray(softplus + np.log(-np.expm1(-softplus)))


class LogNormal(PositiveLaw):
    """ln ε is normal with standard deviation sigma, and so with mean -sigma²/2. v is standard normal, with no index."""

    shape_names = ("sigma",)
    bounds = (_WIDTH_BOUNDS,)

    def start(self, log_sd: FloatArray) -> FloatArray:
        return log_sd[:, None]

    def shape(self, coordinates: FloatArray) -> FloatArray:
        return coordinates

    def _form(self, shape: FloatArray) -> StandardForm:
        (sigma,) = shape.T
        return StandardForm(power=1 / sigma, v_index=np.zeros_like(sigma))

    def _chain(self, coordinates: FloatArray, d_power: FloatArray, d_index: FloatArray) -> FloatArray:
        return -d_power[:, None] / coordinates**2

    def _log_density(self, v: FloatArray, index: FloatArray) -> FloatArray:
        return np.asarray(-(v * v + np.log(2 * np.pi)) / 2)

    def _standard_score(self, v: FloatArray, index: FloatArray, samples: Windows) -> StandardScore:
        loglik = -(samples.total(v * v) + samples.lengths * np.log(2 * np.pi)) / 2
        return StandardScore(loglik, d_v=-v, d_index=np.zeros_like(index))

    def _log_mgf(self, r: FloatArray, index: FloatArray) -> FloatArray:
        return r * r / 2

    def _d_log_mgf(self, r: FloatArray, index: FloatArray) -> tuple[FloatArray, FloatArray]:
        return r, np.zeros_like(index)

    def _cdf(self, v: FloatArray, index: FloatArray) -> FloatArray:
        return special.ndtr(v)

    def _ppf(self, levels: FloatArray, index: FloatArray) -> FloatArray:
        return special.ndtri(levels)


POSITIVE_LAWS: dict[str, PositiveLaw] = {
    "exponential": Exponential(),
    "weibull": Weibull(),
    "burr": Burr(),
    "gengamma": GeneralisedGamma(),
    "lognormal": LogNormal(),
}
