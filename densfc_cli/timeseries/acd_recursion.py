"""The ACD and the Log-ACD recursion, which are one: s[t] = omega + Σ alpha_j z[t-j] + Σ beta_k s[t-k].

For the ACD, z is the observation and s its conditional mean ψ; for the Log-ACD, both are logarithms
(Forstinger 2018, sections 3.2.1 and 3.2.2). A window's first max(p, q) values of ψ are its mean.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from densfc_cli.core.arrays import BoolArray, FloatArray, IntArray, Windows
from densfc_cli.timeseries.autoregression import is_stationary, levinson, partials_of
from densfc_cli.timeseries.linear_filter import LinearFilter

_STARTS = ((0.06, 0.97), (0.25, 0.9), (0.3, 0.35))  # the sum of the alphas, and that of alphas and betas
_NEARLY_ONE = 0.9999


@dataclass(frozen=True)
class Recursion(ABC):
    """Parameters and coordinates have a row for each window, whose data are divided by their mean."""

    p: int
    q: int

    @property
    def names(self) -> list[str]:
        return ["omega", *(f"alpha{j + 1}" for j in range(self.p)), *(f"beta{k + 1}" for k in range(self.q))]

    @property
    @abstractmethod
    def bounds(self) -> list[tuple[float, float]]: ...

    @abstractmethod
    def coordinates(self, parameters: FloatArray) -> FloatArray: ...

    @abstractmethod
    def parameters(self, coordinates: FloatArray) -> FloatArray: ...

    @abstractmethod
    def chain(self, coordinates: FloatArray, gradient: FloatArray) -> FloatArray:
        """The gradient in the coordinates, from that in the parameters."""

    @abstractmethod
    def rescaled(self, parameters: FloatArray, factor: FloatArray) -> FloatArray:
        """The parameters for data `factor` times as large."""

    def is_stable(self, parameters: FloatArray) -> BoolArray:
        return np.ones(len(parameters), bool)

    def starts(self, lagged_mean: FloatArray, first: float) -> FloatArray:
        """[window, candidate, parameter], such that s has the mean `first` where z has `lagged_mean`."""
        shock, persistence = np.array(_STARTS).T
        memory = (persistence - shock) * (self.q > 0)
        starts = np.zeros((len(lagged_mean), len(shock), len(self.names)))
        starts[:, :, 0], starts[:, :, 1] = first * (1 - memory) - shock * lagged_mean[:, None], shock
        if self.q:
            starts[:, :, self.p + 1] = memory
        return starts

    def filter(self, z: FloatArray, edges: IntArray, first: float, parameters: FloatArray) -> FloatArray:
        """s for windows of z that are laid end to end."""
        days, own = Windows.between(edges), np.ascontiguousarray(parameters)
        return LinearFilter(self.p, self.q).run(z, days, np.ones(len(days)), own, first)[0]

    def gradient(
        self, z: FloatArray, edges: IntArray, parameters: FloatArray, states: FloatArray, adjoint: FloatArray
    ) -> FloatArray:
        """A function's derivatives in the parameters, from `adjoint`: those in the states, which it spoils."""
        days, own = Windows.between(edges), np.ascontiguousarray(parameters)
        return LinearFilter(self.p, self.q).gradient(z, days, np.ones(len(days)), own, states, adjoint)


class Linear(Recursion):
    """The coordinates are omega, and each coefficient's share of what the earlier ones leave of one."""

    @property
    def bounds(self) -> list[tuple[float, float]]:
        return [(1e-8, 10.0), *[(0.0, _NEARLY_ONE)] * (self.p + self.q)]

    def coordinates(self, parameters: FloatArray) -> FloatArray:
        slopes = parameters[:, 1:]
        return np.hstack((parameters[:, :1], slopes / (1 - np.cumsum(slopes, axis=1) + slopes)))

    def parameters(self, coordinates: FloatArray) -> FloatArray:
        out = coordinates.copy()
        out[:, 2:] *= np.cumprod(1 - coordinates[:, 1:-1], axis=1)
        return out

    def chain(self, coordinates: FloatArray, gradient: FloatArray) -> FloatArray:
        out, later = gradient.copy(), np.zeros(len(gradient))
        for j in range(self.p + self.q, 0, -1):
            out[:, j] -= later
            later = later + coordinates[:, j] * out[:, j]
        out[:, 2:] *= np.cumprod(1 - coordinates[:, 1:-1], axis=1)
        return out

    def rescaled(self, parameters: FloatArray, factor: FloatArray) -> FloatArray:
        return np.column_stack((parameters[:, 0] * factor, parameters[:, 1:]))


class Logarithmic(Recursion):
    """The sum of all coefficients stands in for alpha1, and the betas' partial autocorrelations for them.

    Within the bounds the filter is then always invertible, and at order (1, 1) ln x is stationary too.
    """

    @property
    def bounds(self) -> list[tuple[float, float]]:
        most = max(self.p, self.q)
        limits = [*(2.0 * math.comb(most, j) for j in range(2, self.p + 1)), *[_NEARLY_ONE] * self.q]
        return [(-50.0, 50.0), (-_NEARLY_ONE * (2**most - 1), _NEARLY_ONE), *((-limit, limit) for limit in limits)]

    def coordinates(self, parameters: FloatArray) -> FloatArray:
        total, alphas = parameters[:, 1:].sum(axis=1), parameters[:, 2 : self.p + 1]
        return np.column_stack((parameters[:, 0], total, alphas, partials_of(parameters[:, self.p + 1 :])))

    def parameters(self, coordinates: FloatArray) -> FloatArray:
        out = coordinates.copy()
        if self.q > 1:
            out[:, self.p + 1 :] = levinson(coordinates[:, self.p + 1 :])[-1]
        out[:, 1] -= out[:, 2:].sum(axis=1)
        return out

    def chain(self, coordinates: FloatArray, gradient: FloatArray) -> FloatArray:
        out = np.hstack((gradient[:, :2], gradient[:, 2:] - gradient[:, 1:2]))
        slopes, partials = out[:, self.p + 1 :], coordinates[:, self.p + 1 :]
        for k, before in reversed(list(enumerate(levinson(partials)[:-1], 1))):
            slopes[:, k] -= (slopes[:, :k] * before[:, ::-1]).sum(axis=1)
            slopes[:, :k] -= partials[:, k, None] * slopes[:, :k][:, ::-1]
        return out

    def rescaled(self, parameters: FloatArray, factor: FloatArray) -> FloatArray:
        shift = (1 - parameters[:, 1:].sum(axis=1)) * np.log(factor)
        return np.column_stack((parameters[:, 0] + shift, parameters[:, 1:]))

    def is_stable(self, parameters: FloatArray) -> BoolArray:
        """Whether ln x is stationary and invertible."""
        ar, ma = self.as_arma(parameters)
        return is_stationary(ar) & is_stationary(-ma)

    def as_arma(self, parameters: FloatArray) -> tuple[FloatArray, FloatArray]:
        """ln x is ARMA with the coefficients alpha + beta and -beta."""
        alpha, beta = np.zeros((2, len(parameters), max(self.p, self.q)))
        alpha[:, : self.p], beta[:, : self.q] = parameters[:, 1 : self.p + 1], parameters[:, self.p + 1 :]
        return alpha + beta, -beta
