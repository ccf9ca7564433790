"""Exact simulation of unifractal and multifractal returns, each of variance one."""

import math
from dataclasses import dataclass

import numpy as np

from densfc_cli.core.arrays import FloatArray, fft_length


class StationaryGaussian:
    """A Gaussian process of mean zero, by circulant embedding (Dietrich and Newsam 1997).

    The embedding is exact for the two covariances below, at any size.
    """

    def __init__(self, length: int, covariances: FloatArray) -> None:
        """`covariances` are those at `embedding_lags(length)`."""
        self.length = length
        circulant_row = np.concatenate((covariances, covariances[-2:0:-1]))
        eigenvalues = np.fft.rfft(circulant_row).real
        self._amplitude = np.sqrt(np.maximum(eigenvalues, 0) * (len(covariances) - 1))
        self._amplitude[[0, -1]] *= math.sqrt(2)  # these two frequencies have no imaginary part

    def draw(self, rng: np.random.Generator, paths: int = 1) -> FloatArray:
        return self._circles(rng, paths)[:, : self.length]

    def draw_in_pairs(self, rng: np.random.Generator, paths: int) -> FloatArray:
        """At half the cost, from both halves of each circle. Each path is exact, but a pair is not independent."""
        circles = self._circles(rng, (paths + 1) // 2)
        return circles.reshape(2 * len(circles), -1)[:paths, : self.length]

    def _circles(self, rng: np.random.Generator, count: int) -> FloatArray:
        spectrum = rng.standard_normal((count, 2 * len(self._amplitude))).view(np.complex128)
        spectrum *= self._amplitude
        return np.fft.irfft(spectrum)


def embedding_lags(length: int) -> FloatArray:
    """The lags from 0 to half the circle, which is at least `length` and a quick size for the FFT."""
    return np.arange(1.0 + fft_length(length))


def fractional_noise(length: int, hurst: float) -> StationaryGaussian:
    """The increments of fractional Brownian motion (Hallam 2013, section 4.4.2).

    Their covariance at lag k is ((k + 1)^2H - 2 k^2H + |k - 1|^2H) / 2.
    """
    at_lag_one = 2 ** (2 * hurst - 1) - 1
    lags = embedding_lags(length)[2:]
    # With k^2H taken out, the second difference does not cancel at long lags.
    second_difference = np.expm1(2 * hurst * np.log1p(1 / lags)) + np.expm1(2 * hurst * np.log1p(-1 / lags))
    at_later_lags = lags ** (2 * hurst) * second_difference / 2
    return StationaryGaussian(length, np.concatenate(([1.0, at_lag_one], at_later_lags)))


@dataclass(frozen=True)
class Fgn:
    """Fractional Gaussian noise, which is unifractal."""

    hurst: float = 0.5

    def draw(self, length: int, rng: np.random.Generator) -> FloatArray:
        return fractional_noise(length, self.hurst).draw(rng).ravel()


@dataclass(frozen=True)
class Mrw:
    """The multifractal random walk: fractional noise times exp(ω) (Hallam 2013, section 4.5.1).

    ω is Gaussian, with the covariance λ² ln(T / (k + 1)) at lags k below T and none beyond, and the mean -λ² ln T.
    """

    hurst: float = 0.5
    lambda2: float = 0.025
    integral_scale: int = 5000  # T

    def draw(self, length: int, rng: np.random.Generator) -> FloatArray:
        covariances = self.lambda2 * np.log(np.maximum(self.integral_scale / (embedding_lags(length) + 1), 1))
        variance = covariances[0]
        omega = StationaryGaussian(length, covariances).draw(rng).ravel() - variance
        return np.asarray(np.exp(omega) * Fgn(self.hurst).draw(length, rng))


@dataclass(frozen=True)
class Msm:
    """The binomial Markov-switching multifractal (Calvet and Fisher 2004), started from its stationary law.

    The variance is the product of K components, each m0 or 2 - m0 with equal chances. At each step, component k is
    drawn again with the probability 1 - (1 - γ)^(b^(k - K)).
    """

    components: int = 5  # K
    m0: float = 1.5
    growth: float = 8.0  # b
    switching: float = 0.75  # γ of the quickest component

    def draw(self, length: int, rng: np.random.Generator) -> FloatArray:
        variance = np.ones(length)
        steps = np.arange(length)
        for below_quickest in range(self.components):
            probability = 1 - (1 - self.switching) ** (self.growth**-below_quickest)
            is_redrawn = rng.random(length) < probability
            multipliers = np.where(rng.random(length) < 0.5, self.m0, 2 - self.m0)
            last_redrawn = np.maximum.accumulate(np.where(is_redrawn, steps, 0))
            variance *= multipliers[last_redrawn]
        return np.sqrt(variance) * rng.standard_normal(length)
