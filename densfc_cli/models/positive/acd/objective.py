"""The ACD likelihood as the optimiser sees it: minus its mean, with a gradient, on windows of mean one.

The loss is that of ln x, which is Σ ln f(ln x[t] - ln ψ[t]) for the density f of ln ε. That of x is less by Σ ln x[t],
which no parameter moves.
"""

import math

import numpy as np

from densfc_cli.core.arrays import BoolArray, FloatArray, IntArray, Windows, blocks
from densfc_cli.core.kernels import kernel
from densfc_cli.distributions.positive import PositiveLaw
from densfc_cli.distributions.positive_laws import Exponential
from densfc_cli.estimation.maximum_likelihood import WindowLikelihoods
from densfc_cli.timeseries.acd_recursion import Linear, Logarithmic, Recursion

_VALUES_TOGETHER = 50_000  # few enough to stay in the processor's cache
_LONGEST_SHORT_WINDOW = 10_000
_ERROR_SHARE = 0.85  # a first guess at the standard deviation of ln ε, over that of ln x
_FACTORS_PER_LOG = 32  # one logarithm serves so many ψ, whose product cannot leave the range of a float


class AcdObjective(WindowLikelihoods):
    """A point `x` holds the recursion's coordinates, and then the law's. Each window is divided by its mean."""

    def __init__(self, recursion: Recursion, law: PositiveLaw, series: FloatArray, windows: Windows) -> None:
        self.days = Windows.between(windows.edges)
        self.lower, self.upper = np.array([*recursion.bounds, *law.bounds]).T
        self._recursion = recursion
        self._recursion_size = len(recursion.names)
        self._law = law
        self._is_log = isinstance(recursion, Logarithmic)
        self._is_eacd11 = recursion == Linear(1, 1) and isinstance(law, Exponential)

        values = _end_to_end(series, windows)
        self._unit = windows.average(values)
        values = values / windows.spread(self._unit)
        logs = np.log(values)
        self._mean_log = windows.average(logs)
        self._sd_log = np.sqrt(np.maximum(windows.average(logs * logs) - self._mean_log**2, 0))
        self._z: FloatArray = logs if self._is_log else values
        self._first_state = 0.0 if self._is_log else 1.0

    def candidates(self) -> FloatArray:
        mean_z = self._mean_log if self._is_log else np.ones(len(self.days))
        starts = self._recursion.starts(mean_z, self._first_state)
        window_count, start_count, _ = starts.shape
        recursion_x = self._recursion.coordinates(starts.reshape(-1, self._recursion_size))
        law_x = np.repeat(self._law.start(_ERROR_SHARE * self._sd_log), start_count, axis=0)
        in_one_group = np.hstack((recursion_x, law_x)).reshape(window_count, 1, start_count, -1)
        in_separate_groups = in_one_group.swapaxes(1, 2)
        # A short window often has one optimum with a long memory and one with a short, and so tries every start.
        is_short = self.days.lengths <= _LONGEST_SHORT_WINDOW
        if is_short.all():
            return in_separate_groups
        if not is_short.any():
            return in_one_group
        return np.where(is_short[:, None, None, None], in_separate_groups, in_one_group)

    def loss(self, rows: IntArray, x: FloatArray) -> tuple[FloatArray, FloatArray]:
        if self._is_eacd11:
            losses = np.empty(len(rows))
            gradients = np.empty_like(x)
            _eacd11_loss(self._z, self.days.edges, self._mean_log, rows, np.ascontiguousarray(x), losses, gradients)
            return losses, gradients
        logliks = np.empty(len(rows))
        gradients = np.empty_like(x)
        windows_together = max(_VALUES_TOGETHER // int(self.days.lengths.max()), 1)
        for batch in blocks(len(rows), windows_together):
            logliks[batch], gradients[batch] = self._loglik_and_gradient(self.days[rows[batch]], x[batch])
        lengths = self.days.lengths[rows]
        return -logliks / lengths, -gradients / lengths[:, None]

    def terms(self, rows: IntArray, x: FloatArray) -> FloatArray:
        windows = self.days[rows]
        recursion_x, law_x = self._split(x)
        _, _, log_errors = self._filter(windows, self._recursion.parameters(recursion_x))
        # The law takes a row for each window, and the windows may differ in length.
        is_inside = np.arange(windows.lengths.max()) < windows.lengths[:, None]
        padded = np.zeros(is_inside.shape)
        padded[is_inside] = log_errors
        return np.asarray(self._law.log_density_of_log(padded, self._law.shape(law_x))[is_inside])

    def parameters(self, rows: IntArray, x: FloatArray) -> FloatArray:
        recursion_x, law_x = self._split(x)
        in_series_units = self._recursion.rescaled(self._recursion.parameters(recursion_x), self._unit[rows])
        return np.hstack((in_series_units, self._law.shape(law_x)))

    def logliks(self, rows: IntArray, x: FloatArray) -> FloatArray:
        with np.errstate(all="ignore"):
            losses, _ = self.loss(rows, x)
            mean_loglik = -losses - self._mean_log[rows] - np.log(self._unit[rows])
        return np.asarray(mean_loglik * self.days.lengths[rows])[:, None]

    def is_admissible(self, rows: IntArray, x: FloatArray) -> BoolArray:
        recursion_x, _ = self._split(x)
        return self._recursion.is_stable(self._recursion.parameters(recursion_x))

    def _split(self, x: FloatArray) -> tuple[FloatArray, FloatArray]:
        return x[:, : self._recursion_size], x[:, self._recursion_size :]

    def _loglik_and_gradient(self, windows: Windows, x: FloatArray) -> tuple[FloatArray, FloatArray]:
        recursion_x, law_x = self._split(x)
        parameters = self._recursion.parameters(recursion_x)
        z, states, log_errors = self._filter(windows, parameters)
        score = self._law.score(log_errors, law_x, windows)
        # ln ε falls by 1 for each unit of ln ψ, and by 1/ψ for each unit of ψ. The sign comes last.
        adjoint = score.d_logs
        if not self._is_log:
            adjoint /= states
        d_parameters = self._recursion.gradient(z, windows.edges, parameters, states, adjoint)
        return score.loglik, np.hstack((-self._recursion.chain(recursion_x, d_parameters), score.d_coordinates))

    def _filter(self, windows: Windows, parameters: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        """The windows' z, their states, and their ln ε, each laid end to end."""
        z = _end_to_end(self._z, windows)
        states = self._recursion.filter(z, windows.edges, self._first_state, parameters)
        if self._is_log:
            return z, states, z - states
        errors = z / states
        return z, states, np.log(errors, out=errors)


def _end_to_end(series: FloatArray, windows: Windows) -> FloatArray:
    """The windows' values. One window's are a view."""
    parts = [series[start:stop] for start, stop in zip(windows.start.tolist(), windows.stop.tolist(), strict=True)]
    return parts[0] if len(parts) == 1 else np.concatenate(parts)


@kernel
def _eacd11_loss(
    z: FloatArray,
    edges: IntArray,
    mean_log: FloatArray,
    rows: IntArray,
    points: FloatArray,
    losses: FloatArray,
    gradients: FloatArray,
) -> None:
    """The loss of the exponential ACD(1, 1), which is the usual fit, and its gradient, in one pass.

        loss = mean(x[t] / ψ[t] + ln ψ[t] - ln x[t]),  ψ[t+1] = omega + alpha x[t] + beta ψ[t],  ψ[0] = 1

    A point is omega, alpha and share = beta / (1 - alpha). The derivatives of ψ follow recursions of the same form.
    """
    for r in range(len(rows)):
        window = z[edges[rows[r]] : edges[rows[r] + 1]]
        omega = points[r, 0]
        alpha = points[r, 1]
        share = points[r, 2]
        beta = share * (1 - alpha)
        psi = 1.0
        psi_by_omega = psi_by_alpha = psi_by_beta = 0.0
        total = d_omega = d_alpha = d_beta = 0.0
        for run_start in range(0, len(window), _FACTORS_PER_LOG):
            x = window[run_start : run_start + _FACTORS_PER_LOG]
            psi_product = 1.0
            for t in range(len(x)):
                inverse_psi = 1 / psi
                error = x[t] * inverse_psi
                d_psi = (1 - error) * inverse_psi
                total += error
                psi_product *= psi
                d_omega += d_psi * psi_by_omega
                d_alpha += d_psi * psi_by_alpha
                d_beta += d_psi * psi_by_beta
                psi_by_omega = 1 + beta * psi_by_omega
                psi_by_alpha = x[t] + beta * psi_by_alpha
                psi_by_beta = psi + beta * psi_by_beta
                psi = omega + alpha * x[t] + beta * psi
            total += math.log(psi_product)
        n = len(window)
        losses[r] = total / n - mean_log[rows[r]]
        gradients[r, 0] = d_omega / n
        gradients[r, 1] = (d_alpha - share * d_beta) / n
        gradients[r, 2] = (1 - alpha) * d_beta / n
