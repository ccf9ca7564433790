"""The predictive likelihood of NP and realNP, in the coordinates of the search (Yao, Huang and Cai 2023).

    ℓ(ω, h, α) = the mean of ln f[t+1](y[t+1]), over all but a window's first 50 days    (eq. 13 and 18)

The coordinates are ln(1.001 - ω), ln(h / the window's standard deviation), and for realNP α.
"""

import numpy as np

from densfc_cli.core.arrays import FloatArray, IntArray, Windows
from densfc_cli.estimation.maximum_likelihood import WindowLikelihoods
from densfc_cli.models.returns.kernel import decaying_kernels
from densfc_cli.models.returns.kernel.decaying_kernels import (
    BANDWIDTH,
    DECAY,
    MIXING,
    NODES,
    PARAMETERS,
    SPACING,
    UNSCORED,
    Sample,
    Workspace,
)

_ABOVE_ONE = 1.001  # so that a decay of one has a finite coordinate
_BOUNDS = {
    DECAY: (np.log(_ABOVE_ONE - 1), np.log(_ABOVE_ONE - 0.8)),
    BANDWIDTH: (np.log(0.05), np.log(3.0)),
    MIXING: (0.001, 0.999),
}

_STARTING_DECAYS = (0.96, 0.99)
_STARTING_MIXING = 0.5
# Bandwidths over the rule of thumb's, in groups that each start one search.
_STARTING_WIDTHS = ((1.0, 2.0),)
_STARTING_WIDTHS_WITH_NORMALS = ((0.7,), (4.0,))  # beside the normals, kernels may serve the peak or the tails

_DAYS_TOGETHER = 20_000
_LOWEST_LOG_WEIGHT = -300.0  # subnormal numbers are slow


class PredictiveLikelihood(WindowLikelihoods):
    """That of realNP, given each day's variance, and else that of NP. `unit` is each window's standard deviation."""

    def __init__(self, returns: FloatArray, variances: FloatArray | None, windows: Windows, unit: FloatArray) -> None:
        covered = slice(int(windows.start.min()), int(windows.stop.max()))
        self.windows = Windows(windows.start - covered.start, windows.stop - covered.start)
        self.days = Windows(windows.start + UNSCORED, windows.stop)
        self.unit = unit
        self.has_normals = variances is not None
        if variances is None:
            self.coordinates = [DECAY, BANDWIDTH]
            self.sample = Sample(returns[covered], np.empty(0), np.empty((0, 0)))
        else:
            self.coordinates = [DECAY, BANDWIDTH, MIXING]
            normals = np.zeros((covered.stop - covered.start, windows.lengths.max()))
            self.sample = Sample(returns[covered], variances[covered], normals)
            decaying_kernels.fill_normals(self.sample)
        self.lower, self.upper = map(np.array, zip(*(_BOUNDS[k] for k in self.coordinates), strict=True))

    def candidates(self) -> FloatArray:
        groups = _STARTING_WIDTHS_WITH_NORMALS if self.has_normals else _STARTING_WIDTHS
        starts = [[self._start(decay, width) for decay in _STARTING_DECAYS for width in widths] for widths in groups]
        points = np.tile(starts, (len(self.windows), 1, 1, 1))
        rule_of_thumb = 1.05 * self.windows.lengths ** (-1 / 5)  # eq. 14
        points[..., BANDWIDTH] += np.log(rule_of_thumb)[:, None, None]
        return points

    def loss(self, rows: IntArray, x: FloatArray) -> tuple[FloatArray, FloatArray]:
        mean_loglik = np.empty(len(rows))
        gradient = np.empty((len(rows), PARAMETERS))
        for batch in self.days[rows].batches(_DAYS_TOGETHER):
            log_densities, gradient[batch] = self._evaluate(rows[batch], x[batch])
            mean_loglik[batch] = self.days[rows[batch]].average(log_densities)
        decay = self.parameters(rows, x)[:, DECAY]
        gradient[:, DECAY] *= 1 - _ABOVE_ONE / decay  # from ln ω to its coordinate
        mean_gradient = gradient[:, : len(self.coordinates)] / self.days.lengths[rows, None]
        return -mean_loglik - np.log(self.unit[rows]), -mean_gradient

    def terms(self, rows: IntArray, x: FloatArray) -> FloatArray:
        log_densities, _ = self._evaluate(rows, x)
        return log_densities

    def parameters(self, rows: IntArray, x: FloatArray) -> FloatArray:
        parameters = x.copy()
        parameters[:, DECAY] = _ABOVE_ONE - np.exp(x[:, DECAY])
        parameters[:, BANDWIDTH] = self.unit[rows] * np.exp(x[:, BANDWIDTH])
        return parameters

    def logliks(self, rows: IntArray, x: FloatArray) -> FloatArray:
        return self.days[rows].total(self.terms(rows, x))[:, None]

    def _start(self, decay: float, width: float) -> list[float]:
        point = {DECAY: np.log(_ABOVE_ONE - decay), BANDWIDTH: np.log(width), MIXING: _STARTING_MIXING}
        return [point[k] for k in self.coordinates]

    def _evaluate(self, rows: IntArray, x: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Each scored day's log density, laid end to end; and each window's derivatives of their sum."""
        windows = self.windows[rows]
        scored = self.days[rows]
        parameters = np.ones((len(rows), PARAMETERS))  # NP's mixing stays at one
        # A search that has lost its way asks at NaN, which must not size the grid.
        parameters[:, : len(self.coordinates)] = self.parameters(rows, np.nan_to_num(x))

        longest = int(windows.lengths.max())
        # No n values lie further apart than √(2n) standard deviations.
        widest_range = np.sqrt(2 * longest) * (self.unit[rows] / parameters[:, BANDWIDTH]).max()  # in bandwidths
        work = Workspace.of(nodes=int(widest_range / SPACING) + NODES + 3, scored_days=scored.edges[-1])
        if self.has_normals:
            lags = np.arange(longest - 1.0, -1, -1)
            weights = np.exp(np.maximum(lags * np.log(parameters[:, DECAY, None]), _LOWEST_LOG_WEIGHT))
            decaying_kernels.weigh_normals(
                self.sample.normals, windows.start, scored.edges, weights, weights * lags, work
            )

        log_densities = np.empty(scored.edges[-1])
        gradient = np.empty((len(rows), PARAMETERS))
        decaying_kernels.predictive(self.sample, windows.start, windows.stop, parameters, work, log_densities, gradient)
        return log_densities, gradient
