"""The neural autoregression as a forecaster (Forstinger 2018, section 6.3)."""

from collections import deque
from dataclasses import dataclass

import numpy as np

from densfc_cli.core.arrays import FloatArray, Windows
from densfc_cli.distributions.exponentiated import normal_quantiles
from densfc_cli.distributions.tabulated import Tabulated
from densfc_cli.estimation.estimates import Estimates
from densfc_cli.models.base import option
from densfc_cli.models.detrending import fit_trends, trends_from_estimates
from densfc_cli.models.positive.base import extrapolate
from densfc_cli.models.positive.draws import normals
from densfc_cli.models.positive.growth.base import GrowthModel
from densfc_cli.models.positive.growth.networks import NETWORKS, Network, fit_networks
from densfc_cli.models.trend_keys import TrendKeys
from densfc_cli.timeseries.autoregression import ar_names
from densfc_cli.timeseries.kalman import Projection

_DAYS_PER_LAG = 5


@dataclass(frozen=True)
class Nnar(GrowthModel):
    """A neural autoregression: the mean of four small networks with linear lags (Forstinger 2018, section 6.3).

    y[t] = trend[t] + centre + unit z[t], where z has mean 0 and variance 1 in each window, and follows eq. 6.12:

        z[t] = omega + Σ_i alpha_i z[t-i] + Σ_j beta_j tanh(gamma_0j + Σ_i gamma_ij z[t-i]) + e[t]

    The e are normal with standard deviation sigma. Steps after the first are simulated, and so need not be normal.
    """

    lags: int = option(2, "past values that it sees", (1, 24))
    nodes: int = option(2, "hidden nodes of each network", (1, 12))
    trend: bool = option(False, "remove a local linear trend first, and carry that on in a line")

    @property
    def fewest_days(self) -> int:
        node_weights = self.nodes * len(self._node_terms)
        return max(super().fewest_days, _DAYS_PER_LAG * self.lags, node_weights)

    def is_overconfident(self, horizon: int) -> bool:
        return self.trend

    def fit_y(self, y: FloatArray, windows: Windows, seed: int) -> Estimates:
        trend_columns: dict[str, FloatArray] = {}
        if self.trend:
            trend, trend_columns = fit_trends(TrendKeys(), y, windows)
            y = y - trend
        centre, unit = windows.moments(y)
        z = (y - windows.spread(centre)) / windows.spread(unit)
        networks, converged_count = fit_networks(z, windows, self.lags, self.nodes, seed)
        pairs = zip(networks, np.split(z, windows.edges[1:-1]), strict=True)
        sigma = np.array([np.sqrt(np.mean(network.errors(window) ** 2)) for network, window in pairs])
        columns = self._as_columns(networks) | {"sigma": sigma, "centre": centre, "unit": unit} | trend_columns
        return Estimates.of(len(windows), columns, {"no network converged": converged_count == 0})

    def project(self, y: FloatArray, windows: Windows, estimates: Estimates, horizon: int, seed: int) -> Projection:
        quantiles, errors = self._quantiles_and_errors(y, windows, estimates, horizon, seed)
        steps = [Tabulated(step) for step in quantiles]
        return Projection(np.array([step.mean() for step in steps]), np.array([step.sd() for step in steps]), errors)

    def quantiles(
        self, values: FloatArray, windows: Windows, estimates: Estimates, horizon: int, seed: int
    ) -> FloatArray:
        quantiles, _ = self._quantiles_and_errors(self.to_y(values), windows, estimates, horizon, seed)
        return quantiles

    def _quantiles_and_errors(
        self, y: FloatArray, windows: Windows, estimates: Estimates, horizon: int, seed: int
    ) -> tuple[FloatArray, FloatArray]:
        """The quantiles of y as [step, window, level], and its one-step errors within the windows."""
        trend = trends_from_estimates(TrendKeys(), y, windows, estimates) if self.trend else np.zeros(len(y))
        centre = estimates["centre"]
        unit = estimates["unit"]
        sigma = estimates["sigma"]
        z = (y - trend - windows.spread(centre)) / windows.spread(unit)
        z_errors = np.full(len(y), np.nan)
        z_quantiles = []
        for window, network in enumerate(self._networks(estimates)):
            start = windows.start[window]
            stop = windows.stop[window]
            z_errors[start + self.lags : stop] = network.errors(z[start:stop])
            z_quantiles.append(_future_quantiles(network, z[start:stop], sigma[window], horizon, seed))
        location = extrapolate(trend, windows, horizon) + centre
        quantiles = location[..., None] + unit[:, None] * np.stack(z_quantiles, axis=1)
        return quantiles, z_errors * windows.spread(unit)

    @property
    def _node_terms(self) -> list[str]:
        return ["beta", *(f"gamma{lag}" for lag in range(self.lags + 1))]

    @property
    def _node_names(self) -> list[str]:
        terms = self._node_terms
        return [f"node{node + 1}_{term}" for node in range(NETWORKS * self.nodes) for term in terms]

    def _as_columns(self, networks: list[Network]) -> dict[str, FloatArray]:
        weights = np.array([np.append(network.linear, network.nodes) for network in networks])
        return dict(zip([*ar_names("", self.lags), *self._node_names], weights.T, strict=True))

    def _networks(self, estimates: Estimates) -> list[Network]:
        """The inverse of `_as_columns`."""
        linear = estimates.columns(ar_names("", self.lags))
        nodes = estimates.columns(self._node_names).reshape(len(linear), -1, len(self._node_terms))
        return list(map(Network, linear, nodes))


def _future_quantiles(network: Network, z: FloatArray, sigma: float, horizon: int, seed: int) -> FloatArray:
    """[step, level], after one window. The first step is exact."""
    lagged = deque(z[::-1][: network.lags], maxlen=network.lags)
    mean = network.predict(lagged)
    quantiles = [normal_quantiles(mean, np.array(sigma))]
    if horizon > 1:
        lagged.appendleft(mean + sigma * normals(seed, 0))
    for step in range(1, horizon):
        draws = network.predict(lagged) + sigma * normals(seed, step)
        lagged.appendleft(draws)
        quantiles.append(Tabulated.of_draws(draws[None]).quantiles[0])
    return np.array(quantiles)
