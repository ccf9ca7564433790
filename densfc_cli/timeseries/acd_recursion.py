"""The ACD and the Log-ACD recursion, which are one:

    s[t] = omega + Σ alpha_j z[t-j] + Σ beta_k s[t-k]

For the ACD, z is the observation and s its conditional mean ψ (Forstinger 2018, eq. 2.2); for the Log-ACD, both are
logarithms (section 3.2.2). A window's first max(p, q) values of ψ are its mean.

The parameters are omega, the alphas and the betas. A search moves in other coordinates, whose bounds are a box.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from densfc_cli.core.arrays import BoolArray, FloatArray, IntArray, Windows
from densfc_cli.timeseries.autoregression import is_stationary, levinson, partial_autocorrelations
from densfc_cli.timeseries.linear_filter import LinearFilter

# Columns of the parameters, and of the coordinates that stand in for them. The betas' depend on p.
_OMEGA = 0
_ALPHA1 = 1
_SLOPES = slice(1, None)  # the alphas and the betas
_LATER_SLOPES = slice(2, None)  # all but alpha1

# A search starts from a long, a middling and a short memory.
_START_ALPHAS = np.array([0.06, 0.25, 0.3])
_START_PERSISTENCES = np.array([0.97, 0.9, 0.35])  # alpha + beta

_NEARLY_ONE = 0.9999
_OMEGA_BOUNDS = (1e-8, 10.0)
_LOG_OMEGA_BOUNDS = (-50.0, 50.0)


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
    def bounds(self) -> list[tuple[float, float]]:
        """Those of the coordinates."""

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
        """Whether the parameters meet the conditions that the bounds do not ensure."""
        return np.ones(len(parameters), bool)

    def starts(self, mean_z: FloatArray, mean_state: float) -> FloatArray:
        """[window, candidate, parameter]: recursions of the first order, in which s has the mean `mean_state`."""
        alpha = _START_ALPHAS
        beta = _START_PERSISTENCES - alpha if self.q else np.zeros_like(alpha)
        starts = np.zeros((len(mean_z), len(alpha), len(self.names)))
        starts[:, :, _OMEGA] = mean_state * (1 - beta) - alpha * mean_z[:, None]
        starts[:, :, _ALPHA1] = alpha
        if self.q:
            starts[:, :, self._betas.start] = beta
        return starts

    def filter(self, z: FloatArray, edges: IntArray, first: float, parameters: FloatArray) -> FloatArray:
        """s for windows of z that are laid end to end. Each begins with max(p, q) values of `first`."""
        windows = Windows.between(edges)
        units = np.ones(len(windows))
        states, _ = LinearFilter(self.p, self.q).run(z, windows, units, np.ascontiguousarray(parameters), first)
        return states

    def gradient(
        self, z: FloatArray, edges: IntArray, parameters: FloatArray, states: FloatArray, adjoint: FloatArray
    ) -> FloatArray:
        """A function's derivatives in the parameters, from `adjoint`: those in the states, which it overwrites."""
        windows = Windows.between(edges)
        units = np.ones(len(windows))
        parameters = np.ascontiguousarray(parameters)
        return LinearFilter(self.p, self.q).gradient(z, windows, units, parameters, states, adjoint)

    @property
    def _alphas(self) -> slice:
        return slice(_ALPHA1, _ALPHA1 + self.p)

    @property
    def _betas(self) -> slice:
        return slice(_ALPHA1 + self.p, None)


class Linear(Recursion):
    """The ACD (Engle and Russell 1998). Its slopes are not negative, and sum to less than one.

    The coordinates are omega, and each slope's share of what the earlier ones leave of one:

        slope_j = share_j Π (1 - share_i),  i < j
    """

    @property
    def bounds(self) -> list[tuple[float, float]]:
        return [_OMEGA_BOUNDS, *[(0.0, _NEARLY_ONE)] * (self.p + self.q)]

    def coordinates(self, parameters: FloatArray) -> FloatArray:
        slopes = parameters[:, _SLOPES]
        shares = slopes / (1 - np.cumsum(slopes, axis=1) + slopes)
        return np.column_stack((parameters[:, _OMEGA], shares))

    def parameters(self, coordinates: FloatArray) -> FloatArray:
        parameters = coordinates.copy()
        parameters[:, _LATER_SLOPES] *= self._left_for_later_slopes(coordinates)
        return parameters

    def chain(self, coordinates: FloatArray, gradient: FloatArray) -> FloatArray:
        chained = gradient.copy()
        # A larger share leaves less for all the slopes after it.
        through_later_slopes = np.zeros(len(gradient))
        for j in range(self.p + self.q, _OMEGA, -1):
            chained[:, j] -= through_later_slopes
            through_later_slopes = through_later_slopes + coordinates[:, j] * chained[:, j]
        chained[:, _LATER_SLOPES] *= self._left_for_later_slopes(coordinates)
        return chained

    def rescaled(self, parameters: FloatArray, factor: FloatArray) -> FloatArray:
        return np.column_stack((parameters[:, _OMEGA] * factor, parameters[:, _SLOPES]))

    @staticmethod
    def _left_for_later_slopes(coordinates: FloatArray) -> FloatArray:
        return np.asarray(np.cumprod(1 - coordinates[:, _ALPHA1:-1], axis=1))


class Logarithmic(Recursion):
    """The first-type Log-ACD (Bauwens and Giot 2000).

    In the coordinates, the sum of all slopes stands in for alpha1, and the betas' partial autocorrelations for them.
    Within the bounds the filter is then always invertible, and at order (1, 1) ln x is stationary too.
    """

    @property
    def bounds(self) -> list[tuple[float, float]]:
        # A stationary AR(m) has |ar_j| < C(m, j), and so a sum above 1 - 2^m. An alpha is a difference of two such.
        m = max(self.p, self.q)
        persistence = (-_NEARLY_ONE * (2**m - 1), _NEARLY_ONE)
        later_alphas = [(-2.0 * math.comb(m, j), 2.0 * math.comb(m, j)) for j in range(2, self.p + 1)]
        partials = [(-_NEARLY_ONE, _NEARLY_ONE)] * self.q
        return [_LOG_OMEGA_BOUNDS, persistence, *later_alphas, *partials]

    def coordinates(self, parameters: FloatArray) -> FloatArray:
        coordinates = parameters.copy()
        coordinates[:, _ALPHA1] = parameters[:, _SLOPES].sum(axis=1)
        coordinates[:, self._betas] = partial_autocorrelations(parameters[:, self._betas])
        return coordinates

    def parameters(self, coordinates: FloatArray) -> FloatArray:
        parameters = coordinates.copy()
        if self.q > 1:  # a lone beta is its partial autocorrelation
            parameters[:, self._betas] = levinson(coordinates[:, self._betas])[-1]
        parameters[:, _ALPHA1] -= parameters[:, _LATER_SLOPES].sum(axis=1)
        return parameters

    def chain(self, coordinates: FloatArray, gradient: FloatArray) -> FloatArray:
        chained = gradient.copy()
        chained[:, _LATER_SLOPES] -= gradient[:, _ALPHA1, None]
        # Back through Levinson's recursion, from the betas to their partial autocorrelations.
        d_betas = chained[:, self._betas]
        partials = coordinates[:, self._betas]
        lower_orders = levinson(partials)[:-1]
        for k, betas_of_order_k in reversed(list(enumerate(lower_orders, 1))):
            d_betas[:, k] -= (d_betas[:, :k] * betas_of_order_k[:, ::-1]).sum(axis=1)
            d_betas[:, :k] -= partials[:, k, None] * d_betas[:, :k][:, ::-1]
        return chained

    def rescaled(self, parameters: FloatArray, factor: FloatArray) -> FloatArray:
        shift = (1 - parameters[:, _SLOPES].sum(axis=1)) * np.log(factor)
        return np.column_stack((parameters[:, _OMEGA] + shift, parameters[:, _SLOPES]))

    def is_stable(self, parameters: FloatArray) -> BoolArray:
        """Whether ln x is stationary and invertible."""
        ar, ma = self.as_arma(parameters)
        return is_stationary(ar) & is_stationary(-ma)

    def as_arma(self, parameters: FloatArray) -> tuple[FloatArray, FloatArray]:
        """ln x is ARMA with ar = alpha + beta and ma = -beta. Both have max(p, q) lags."""
        alpha, beta = np.zeros((2, len(parameters), max(self.p, self.q)))
        alpha[:, : self.p] = parameters[:, self._alphas]
        beta[:, : self.q] = parameters[:, self._betas]
        return alpha + beta, -beta
