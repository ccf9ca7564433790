"""An ACD's parameters θ by Godambe's optimal estimating function, with no law for ε (Forstinger 2018, section 6.4.2).

Forstinger gives no formula. The optimal function of x - ψ alone is Σ (ε - 1) ∂ln ψ/∂θ, which is the exponential
likelihood's score, and so gains nothing. This one combines it with a second martingale difference, in logarithms:

    Σ [(1 - w) (ε[t] - 1) + w (ln ε[t] - mean ln ε)] ∂ln ψ[t]/∂θ = 0

    w = (Var ε - Cov(ε, ln ε)) / Var(ε - ln ε)

That w gives the least variance. It is 0 for gamma errors and 1 for log-normal ones, where the function is their
likelihood's score. Under any law of independent errors ψ stays the conditional mean.
"""

import numpy as np

from densfc_cli.core.arrays import FloatArray, IntArray, Windows
from densfc_cli.distributions.positive_laws import POSITIVE_LAWS
from densfc_cli.estimation.optimiser import best_starts, minimise
from densfc_cli.models.positive.acd.objective import AcdObjective
from densfc_cli.timeseries.acd_recursion import Recursion

# Only ε - 1 sets the level of ψ, and so must keep some weight. Below zero, the loss would have no minimum.
_WEIGHT_BOUNDS = (0.0, 0.95)


def optimal_weights(log_errors: FloatArray, windows: Windows) -> FloatArray:
    """Each window's w, from residuals that are laid end to end."""
    errors = np.exp(log_errors)
    errors = errors / windows.spread(windows.average(errors)) - 1
    differences = errors - _centred(log_errors, windows)
    weights = windows.average(errors * differences) / windows.average(differences**2)
    return np.asarray(np.clip(np.nan_to_num(weights), *_WEIGHT_BOUNDS))


class EstimatingFunctions(AcdObjective):
    """The root is found as the minimum of a loss whose gradient is the estimating function:

        mean of (1 - w) (ε - ln ε) + w (ln ε - mean ln ε)² / 2

    The exponential fit gives w and the start. The log-likelihood that is reported is the exponential one.
    """

    def __init__(self, recursion: Recursion, series: FloatArray, windows: Windows) -> None:
        law = POSITIVE_LAWS["exponential"]
        super().__init__(recursion, law, series, windows)
        self._exponential = AcdObjective(recursion, law, series, windows)
        starts = best_starts(self._exponential.loss, self._exponential.candidates())
        self._start = minimise(self._exponential.loss, starts, self.lower, self.upper).x
        with np.errstate(all="ignore"):
            _, _, log_errors = self._filter(self.days, recursion.parameters(self._start))
            self._weights = optimal_weights(log_errors, self.days)

    def candidates(self) -> FloatArray:
        return self._start[:, None, None, :]

    def loss(self, rows: IntArray, x: FloatArray) -> tuple[FloatArray, FloatArray]:
        windows = self.days[rows]
        laid_out = Windows.between(windows.edges)
        parameters = self._recursion.parameters(x)
        z, states, log_errors = self._filter(windows, parameters)
        losses, d_log_errors = self._losses(rows, log_errors, laid_out)
        # ln ε falls by 1 for each unit of ln ψ, and by 1/ψ for each unit of ψ.
        adjoint = -d_log_errors if self._is_log else -d_log_errors / states
        d_parameters = self._recursion.gradient(z, windows.edges, parameters, states, adjoint)
        return laid_out.average(losses), self._recursion.chain(x, d_parameters) / windows.lengths[:, None]

    def terms(self, rows: IntArray, x: FloatArray) -> FloatArray:
        windows = self.days[rows]
        _, _, log_errors = self._filter(windows, self._recursion.parameters(x))
        losses, _ = self._losses(rows, log_errors, Windows.between(windows.edges))
        return -losses

    def logliks(self, rows: IntArray, x: FloatArray) -> FloatArray:
        return self._exponential.logliks(rows, x)

    def _losses(self, rows: IntArray, log_errors: FloatArray, windows: Windows) -> tuple[FloatArray, FloatArray]:
        """Each value's loss, and the derivative of their sum in each ln ε."""
        weight = windows.spread(self._weights[rows])
        errors = np.exp(log_errors)
        centred = _centred(log_errors, windows)
        losses = (1 - weight) * (errors - log_errors) + weight * centred**2 / 2
        return losses, (1 - weight) * (errors - 1) + weight * centred


def _centred(values: FloatArray, windows: Windows) -> FloatArray:
    return np.asarray(values - windows.spread(windows.average(values)))
