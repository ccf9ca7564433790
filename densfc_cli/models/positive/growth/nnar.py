"""The neural autoregression (Forstinger 2018, eq. 6.12): linear lags, and one hidden layer beside them."""

import math
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from densfc_cli.core.arrays import FloatArray, IntArray, Windows
from densfc_cli.core.kernels import kernel
from densfc_cli.distributions.exponentiated import normal_quantiles
from densfc_cli.distributions.tabulated import Tabulated
from densfc_cli.estimation.estimates import Estimates
from densfc_cli.estimation.optimiser import minimise
from densfc_cli.models.base import option
from densfc_cli.models.detrending import chosen_trends, trends_again
from densfc_cli.models.positive.acd.kalman import Projection
from densfc_cli.models.positive.base import extended, normals
from densfc_cli.models.positive.growth.trends import Growth
from densfc_cli.models.trend_keys import TrendKeys
from densfc_cli.timeseries.autoregression import ar_names, fit_ar, residual_sd

NETWORKS = 4
_BOUND = 100.0


@dataclass(frozen=True)
class Nnar(Growth):
    """A neural autoregression: the mean of four small networks with linear lags (Forstinger 2018, section 6.3)."""

    lags: int = option(2, "past values that it sees", (1, 24))
    nodes: int = option(2, "hidden nodes of each network", (1, 12))
    trend: bool = option(False, "remove a local linear trend first, and carry that on in a line")

    @property
    def fewest_days(self) -> int:
        return max(20, 5 * self.lags, self.nodes * (self.lags + 2))

    @property
    def _node_names(self) -> list[str]:
        terms = ("beta", *(f"gamma{lag}" for lag in range(self.lags + 1)))
        return [f"node{node + 1}_{term}" for node in range(NETWORKS * self.nodes) for term in terms]

    def is_overconfident(self, horizon: int) -> bool:
        return self.trend

    def learn(self, y: FloatArray, days: Windows, seed: int) -> Estimates:
        """The networks see y less `centre`, divided by `unit`. Together they are one with all their nodes."""
        trend, chosen = chosen_trends(TrendKeys(), y, days) if self.trend else (np.zeros(len(y)), {})
        centre, unit = days.moments(y - trend)
        z = (y - trend - days.spread(centre)) / days.spread(unit)
        linear, nodes, converged = fit_networks(z, days, self.lags, self.nodes, seed)
        sigma = [np.sqrt(np.mean(_errors(z[a:b], *own) ** 2)) for a, b, *own in _each(days, linear, nodes)]
        columns = dict(zip(ar_names("", self.lags), linear.T, strict=True))
        columns |= dict(zip(self._node_names, nodes.reshape(len(days), -1).T, strict=True))
        columns |= {"sigma": np.array(sigma), "centre": centre, "unit": unit} | chosen
        return Estimates.of(len(days), columns, {"no network converged": converged == 0})

    def project(self, y: FloatArray, days: Windows, estimates: Estimates, horizon: int, seed: int) -> Projection:
        quantiles, errors = self._simulated(y, days, estimates, horizon, seed)
        laws = [Tabulated(step) for step in quantiles]
        return Projection(np.array([law.mean() for law in laws]), np.array([law.sd() for law in laws]), errors)

    def quantiles(self, values: FloatArray, days: Windows, estimates: Estimates, horizon: int, seed: int) -> FloatArray:
        return self._simulated(self.modelled(values), days, estimates, horizon, seed)[0]

    def _simulated(
        self, y: FloatArray, days: Windows, estimates: Estimates, horizon: int, seed: int
    ) -> tuple[FloatArray, FloatArray]:
        """The quantiles under normal errors, and the one-step errors."""
        trend = trends_again(TrendKeys(), y, days, estimates) if self.trend else np.zeros(len(y))
        centre, unit = estimates["centre"], estimates["unit"]
        z = (y - trend - days.spread(centre)) / days.spread(unit)
        linear = estimates.columns(ar_names("", self.lags))
        nodes = estimates.columns(self._node_names).reshape(len(days), -1, self.lags + 2)
        found, errors = [], np.full(len(y), np.nan)
        for (a, b, line, hidden), sigma in zip(_each(days, linear, nodes), estimates["sigma"], strict=True):
            errors[a + self.lags : b] = _errors(z[a:b], line, hidden)
            found.append(_future(z[a:b], line, hidden, sigma, horizon, seed))
        quantiles = (extended(trend, days, horizon) + centre)[..., None] + unit[:, None] * np.stack(found, axis=1)
        return quantiles, errors * days.spread(unit)


def fit_networks(
    z: FloatArray, days: Windows, lags: int, nodes: int, seed: int
) -> tuple[FloatArray, FloatArray, IntArray]:
    """The linear part [window, term], the nodes [window, node, beta and gammas], and how many networks converged.

    Each network is a posterior mode, from a random start. Its weights have standard normal priors, with beta in
    units of the linear autoregression's error: so the nodes stay idle unless the data asks for them.
    """
    base = fit_ar(z, days, lags)
    noise, window = residual_sd(z, days, base), np.repeat(np.arange(len(days)), NETWORKS)

    def loss(rows: IntArray, x: FloatArray) -> tuple[FloatArray, FloatArray]:
        w, value, gradient = window[rows], np.empty(len(rows)), np.zeros(x.shape)
        x = np.ascontiguousarray(x)
        _loss(z, days.start[w], days.stop[w], base[w], noise[w], x, np.empty(nodes), value, gradient)
        return value, gradient

    starts = np.random.default_rng([seed, 3]).standard_normal((NETWORKS, 1, lags + 1 + nodes * (lags + 2)))
    starts[:, :, : lags + 1] = 0.0
    bound = np.full(starts.shape[2], _BOUND)
    found = minimise(loss, np.tile(starts, (len(days), 1, 1)), -bound, bound)
    x, kept = found.x.reshape(len(days), NETWORKS, -1), found.converged.reshape(len(days), NETWORKS)
    share = (noise[:, None] * kept / kept.sum(axis=1, keepdims=True))[:, :, None]
    hidden = x[:, :, lags + 1 :].reshape(len(days), NETWORKS, nodes, lags + 2).copy()
    hidden[..., 0] *= share
    linear = base + (share * x[:, :, : lags + 1]).sum(axis=1)
    return linear, hidden.reshape(len(days), -1, lags + 2), kept.sum(axis=1)


def _each(days: Windows, linear: FloatArray, nodes: FloatArray) -> Iterator[tuple[int, int, FloatArray, FloatArray]]:
    return zip(days.start.tolist(), days.stop.tolist(), linear, nodes, strict=True)


def _output(past: Sequence[FloatArray], linear: FloatArray, nodes: FloatArray) -> FloatArray:
    """`past` starts with the latest value."""

    def line(weights: FloatArray) -> FloatArray:
        return np.asarray(weights[0] + sum(a * b for a, b in zip(weights[1:], past, strict=True)))

    return np.asarray(line(linear) + sum(node[0] * np.tanh(line(node[1:])) for node in nodes))


def _errors(z: FloatArray, linear: FloatArray, nodes: FloatArray) -> FloatArray:
    lags = len(linear) - 1
    return z[lags:] - _output([z[lags - lag : -lag] for lag in range(1, lags + 1)], linear, nodes)


def _future(z: FloatArray, linear: FloatArray, nodes: FloatArray, sigma: float, horizon: int, seed: int) -> FloatArray:
    """[step, level]. The first step is exact."""
    past = deque(z[::-1][: len(linear) - 1], len(linear) - 1)
    quantiles = [normal_quantiles(_output(past, linear, nodes), np.array(sigma))]
    for step in range(horizon if horizon > 1 else 0):
        past.appendleft(_output(past, linear, nodes) + sigma * normals(seed, step))
        quantiles += [Tabulated.of_draws(past[0][None]).quantiles[0]] if step else []
    return np.array(quantiles)


@kernel
def _loss(
    z: FloatArray,
    start: IntArray,
    stop: IntArray,
    base: FloatArray,
    noise: FloatArray,
    points: FloatArray,
    active: FloatArray,
    value: FloatArray,
    gradients: FloatArray,
) -> None:
    """Minus the log posterior for each observation. A point is the change to the linear part, then each node."""
    lags = base.shape[1] - 1
    for r in range(len(points)):
        x, gradient, total = points[r], gradients[r], 0.0
        for t in range(start[r] + lags, stop[r]):
            error = (z[t] - base[r, 0]) / noise[r] - x[0]
            for i in range(1, lags + 1):
                error -= (base[r, i] / noise[r] + x[i]) * z[t - i]
            for j in range(len(active)):
                at = lags + 1 + j * (lags + 2)
                inner = x[at + 1]
                for i in range(1, lags + 1):
                    inner += x[at + 1 + i] * z[t - i]
                active[j] = 1 - 2 / (1 + math.exp(2 * inner))
                error -= x[at] * active[j]
            total += error * error
            gradient[0] -= error
            for i in range(1, lags + 1):
                gradient[i] -= error * z[t - i]
            for j in range(len(active)):
                at = lags + 1 + j * (lags + 2)
                pull = error * x[at] * (1 - active[j] ** 2)
                gradient[at] -= error * active[j]
                gradient[at + 1] -= pull
                for i in range(1, lags + 1):
                    gradient[at + 1 + i] -= pull * z[t - i]
        for i in range(lags + 1, len(x)):
            total += x[i] * x[i]
            gradient[i] += x[i]
        count = stop[r] - start[r] - lags
        value[r] = total / (2 * count)
        for i in range(len(x)):
            gradient[i] /= count
