"""GARCH and GJR of any order, with columns x of the input:

    h[t] = omega + Σ (alpha_i + gamma_i 1{e[t-i] < 0}) e[t-i]² + Σ beta_j h[t-j] + Σ slope_k x_k[t-1]

for i up to p and j up to q, as in arch. No column and no slope is negative, so h is positive. garch.py has the
quicker recursion of order (1, 1) without columns.
"""

import itertools
from collections import deque
from dataclasses import dataclass

import numpy as np

from densfc_cli.core.arrays import FloatArray, IntArray, Windows
from densfc_cli.core.kernels import kernel
from densfc_cli.distributions.laws import Score
from densfc_cli.models.returns.garch.columns import Columns
from densfc_cli.timeseries.variance import Bounds, Filtered, NextVariance, Samples, Variance

_SHARE_BOUNDS = (0.0, 1.0)
_SLOPE_BOUNDS = (0.0, 10.0)  # for returns of variance one, and a column of mean one
_LATER_SHOCK_SHARE = 0.1  # of the shocks' weight, at which each lag but the first starts


@dataclass(frozen=True, eq=False)
class GeneralGjrVariance(Variance):
    """The coordinates are omega, shares, and the slopes.

    The persistence is a sum of parts: alpha_i, or for GJR alpha_i / 2 and (alpha_i + gamma_i) / 2; and beta_j, with
    beta_1 last. Each part takes its share of what those before it have left of one, which keeps the sum within one.
    """

    first_order: Variance  # the same model of order (1, 1), whose starts, bounds and backcast serve here too
    p: int
    q: int
    columns: Columns

    @property
    def names(self) -> tuple[str, ...]:
        gammas = lagged_names("gamma", self.p) if self._is_asymmetric else ()
        return ("omega", *lagged_names("alpha", self.p), *gammas, *lagged_names("beta", self.q), *self.columns.values)

    @property
    def bounds(self) -> Bounds:
        shares = [_SHARE_BOUNDS] * (self._shock_parts + self.q)
        return (self.first_order.bounds[0], *shares, *[_SLOPE_BOUNDS] * len(self.columns))

    def starts(self) -> FloatArray:
        """Those of order (1, 1), spread over the lags. Where q > 1, one more group has its memory in the last lag."""
        starts = self.first_order.starts()
        groups = [self._spread(self.first_order.parameters(group), beta_lag=1) for group in starts]
        if self.q > 1:
            groups.append(self._spread(self.first_order.parameters(starts[0]), beta_lag=self.q))
        return np.array(groups)

    def parameters(self, coordinates: FloatArray) -> FloatArray:
        shares = coordinates[:, self._weights]
        parts = shares * _left_before(shares)
        weights = parts[:, : self._shock_parts]
        if self._is_asymmetric:
            rises, falls = np.hsplit(2 * weights, 2)
            weights = np.hstack((rises, falls - rises))
        parameters = coordinates.copy()
        parameters[:, self._weights] = np.hstack((weights, parts[:, self._shock_parts :][:, ::-1]))
        return parameters

    def chain(self, coordinates: FloatArray, gradient: FloatArray) -> FloatArray:
        d_weights, d_betas = np.hsplit(gradient[:, self._weights], [self._shock_parts])
        if self._is_asymmetric:
            d_alphas, d_gammas = np.hsplit(d_weights, 2)
            d_weights = 2 * np.hstack((d_alphas - d_gammas, d_gammas))
        d_parts = np.hstack((d_weights, d_betas[:, ::-1]))

        shares = coordinates[:, self._weights]
        d_shares = _left_before(shares)
        d_left = np.zeros(len(shares))  # the derivative in what a part leaves for the later ones
        for part in reversed(range(shares.shape[1])):
            d_shares[:, part] *= d_parts[:, part] - d_left
            d_left += shares[:, part] * (d_parts[:, part] - d_left)
        gradient[:, self._weights] = d_shares
        return gradient

    def rescaled(self, parameters: FloatArray, factor: FloatArray) -> FloatArray:
        rescaled = self.first_order.rescaled(parameters, factor)
        self.columns.slopes(rescaled)[:] *= factor[:, None] ** 2
        return rescaled

    def column_units(self, days: Windows) -> FloatArray:
        return self.columns.units(days)

    def in_series_units(self, parameters: FloatArray, samples: Samples) -> FloatArray:
        return self.columns.in_their_units(super().in_series_units(parameters, samples), samples)

    def in_sample_units(self, parameters: FloatArray, samples: Samples) -> FloatArray:
        return super().in_sample_units(self.columns.standardised(parameters, samples), samples)

    def backcast(self, residuals: FloatArray, days: Windows) -> FloatArray:
        return self.first_order.backcast(residuals, days)

    def filter(self, residuals: FloatArray, samples: Samples, parameters: FloatArray) -> Filtered:
        """The first day's intercept has the first day's columns, for want of the day before."""
        pushes = self.columns.pushes(samples, parameters)
        variances = np.empty_like(residuals)
        next_variance = np.empty(len(parameters))
        omega = parameters[:, 0].copy()
        lags = self._lags(parameters)
        _filter(residuals, samples.days.edges, samples.backcast, omega, *lags, pushes, variances, next_variance)
        return Filtered(variances, next_variance, intermediates=residuals)

    def gradient(
        self, residuals: FloatArray, samples: Samples, parameters: FloatArray, filtered: Filtered, score: Score
    ) -> FloatArray:
        days = samples.days
        lags = self._lags(parameters)
        d_alphas, d_gammas, d_betas = d_lags = [np.empty_like(weights) for weights in lags]
        d_h = score.d_variances
        _gradient(residuals, days.edges, samples.backcast, *lags, filtered.variances, d_h, score.d_residuals, *d_lags)
        d_pushes = np.roll(d_h, -1)
        d_pushes[samples.last_days] = 0.0
        d_pushes[days.edges[:-1]] += d_h[days.edges[:-1]]
        d_weights = (d_alphas, d_gammas) if self._is_asymmetric else (d_alphas,)
        return np.column_stack((days.total(d_h), *d_weights, d_betas, self.columns.d_slopes(samples, d_pushes)))

    def simulator(self, samples: Samples, parameters: FloatArray, filtered: Filtered) -> NextVariance:
        omega = parameters[:, :1]
        alphas, gammas, betas = (weights.T[:, :, None] for weights in self._lags(parameters))
        # The latest comes first.
        shocks = deque((filtered.intermediates[samples.last_days - lag, None] for lag in range(self.p)), self.p)
        variances = deque((filtered.variances[samples.last_days - lag, None] for lag in range(self.q)), self.q)
        steps = itertools.count(1)

        def next_variance(h: FloatArray, z: FloatArray, noise: FloatArray) -> FloatArray:
            shocks.appendleft(np.sqrt(h) * z)
            variances.appendleft(h)
            total = omega + self.columns.push_ahead(samples, parameters, next(steps))
            for alpha, gamma, shock in zip(alphas, gammas, shocks, strict=True):
                total = total + shock * (alpha * shock + gamma * np.minimum(shock, 0))
            for beta, variance in zip(betas, variances, strict=True):
                total = total + beta * variance
            return np.asarray(total)

        return next_variance

    @property
    def _is_asymmetric(self) -> bool:
        return "gamma" in self.first_order.names

    @property
    def _shock_parts(self) -> int:
        return 2 * self.p if self._is_asymmetric else self.p

    @property
    def _weights(self) -> slice:
        """Where the alphas, gammas and betas lie among the parameters, and the shares among the coordinates."""
        return slice(1, 1 + self._shock_parts + self.q)

    def _lags(self, parameters: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        """alpha, gamma and beta, each as [sample, lag]."""
        alphas, gammas, betas = np.hsplit(parameters[:, self._weights], [self.p, self._shock_parts])
        return alphas.copy(), gammas.copy() if self._is_asymmetric else np.zeros(alphas.shape), betas.copy()

    def _spread(self, first_order: FloatArray, beta_lag: int) -> FloatArray:
        """Coordinates with the persistence and the mean variance of these parameters of order (1, 1)."""
        named = dict(zip(self.first_order.names, first_order.T[:, :, None], strict=True))
        by_lag = np.full(self.p, _LATER_SHOCK_SHARE)
        by_lag[0] = 1 - by_lag[1:].sum()
        weights = [named["alpha"] * by_lag]
        if self._is_asymmetric:
            weights = [named["alpha"] / 2 * by_lag, (named["alpha"] + named["gamma"]) / 2 * by_lag]
        # Even a lag that has the memory leaves some to the first, whose share must be of something.
        beta_by_lag = np.zeros(self.q)
        beta_by_lag[0] = _LATER_SHOCK_SHARE
        beta_by_lag[beta_lag - 1] += 1 - _LATER_SHOCK_SHARE
        parts = np.hstack((*weights, named["beta"] * beta_by_lag[::-1]))
        shares = parts / (1 - np.cumsum(parts, axis=1) + parts)
        intercepts = np.tile(named["omega"] / (1 + len(self.columns)), 1 + len(self.columns))
        return np.hstack((intercepts[:, :1], shares, intercepts[:, 1:]))


def lagged_names(name: str, lags: int) -> tuple[str, ...]:
    """alpha, alpha2, alpha3 and so on."""
    return (name, *(f"{name}{lag}" for lag in range(2, lags + 1)))


def _left_before(shares: FloatArray) -> FloatArray:
    """What the parts before each have left of one."""
    left = np.ones_like(shares)
    left[:, 1:] = np.cumprod(1 - shares[:, :-1], axis=1)
    return left


@kernel
def _filter(
    residuals: FloatArray,
    edges: IntArray,
    backcast: FloatArray,
    omega: FloatArray,
    alpha: FloatArray,
    gamma: FloatArray,
    beta: FloatArray,
    pushes: FloatArray,
    variances: FloatArray,
    next_variance: FloatArray,
) -> None:
    """Fill each window's variances, and the next day's. `backcast` stands for both e² and h before the window."""
    for w in range(len(backcast)):
        first = edges[w]
        stop = edges[w + 1]
        for t in range(first, stop + 1):
            variance = omega[w] + pushes[max(t - 1, first)]
            for lag in range(alpha.shape[1]):
                if t - lag > first:
                    shock = residuals[np.uint64(t - lag - 1)]
                    variance += shock * (alpha[w, lag] * shock + gamma[w, lag] * min(shock, 0.0))
                else:
                    variance += (alpha[w, lag] + gamma[w, lag] / 2) * backcast[w]
            for lag in range(beta.shape[1]):
                variance += beta[w, lag] * (variances[np.uint64(t - lag - 1)] if t - lag > first else backcast[w])
            if t < stop:
                variances[np.uint64(t)] = variance
            else:
                next_variance[w] = variance


@kernel
def _gradient(
    residuals: FloatArray,
    edges: IntArray,
    backcast: FloatArray,
    alpha: FloatArray,
    gamma: FloatArray,
    beta: FloatArray,
    variances: FloatArray,
    d_variances: FloatArray,
    d_residuals: FloatArray,
    d_alpha: FloatArray,
    d_gamma: FloatArray,
    d_beta: FloatArray,
) -> None:
    """Fill the derivatives in each window's weights, and add to those in its residuals.

    `d_variances` comes in as the partial derivatives in h, and leaves as the total ones, through later days too:

        D[t] = d_variances[t] + Σ beta_j D[t+j]
    """
    for w in range(len(backcast)):
        e = residuals[edges[w] : edges[w + 1]]
        d_e = d_residuals[edges[w] : edges[w + 1]]
        h = variances[edges[w] : edges[w + 1]]
        d_h = d_variances[edges[w] : edges[w + 1]]
        for t in range(len(e) - 2, -1, -1):
            total = d_h[np.uint64(t)]
            for lag in range(min(beta.shape[1], len(e) - 1 - t)):
                total += beta[w, lag] * d_h[np.uint64(t + lag + 1)]
            d_h[np.uint64(t)] = total

        d_backcast_weight = 0.0  # of a lag that reaches back before the window
        for lag in range(max(alpha.shape[1], beta.shape[1])):
            d_backcast_weight += d_h[lag] * backcast[w]
            d_later = d_h[lag + 1 :]
            if lag < beta.shape[1]:
                total = d_backcast_weight
                for t in range(len(d_later)):
                    total += d_later[t] * h[t]
                d_beta[w, lag] = total
            if lag < alpha.shape[1]:
                of_squares = d_backcast_weight
                of_falls = d_backcast_weight / 2
                for t in range(len(d_later)):
                    fall = min(e[t], 0.0)
                    of_squares += d_later[t] * e[t] * e[t]
                    of_falls += d_later[t] * fall * fall
                    d_e[t] += 2 * d_later[t] * (alpha[w, lag] * e[t] + gamma[w, lag] * fall)
                d_alpha[w, lag] = of_squares
                d_gamma[w, lag] = of_falls
