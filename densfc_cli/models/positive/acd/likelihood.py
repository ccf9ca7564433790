"""The ACD and the Log-ACD, fitted by maximum likelihood on many windows of a positive series at once.

    x[t] = ψ[t] ε[t],  where the ε are independent with mean one

    ACD       ψ[t]    = omega + Σ alpha_j x[t-j]    + Σ beta_k ψ[t-k]       (Forstinger 2018, eqs. 2.2 and 4.1)
    Log-ACD   ln ψ[t] = omega + Σ alpha_j ln x[t-j] + Σ beta_k ln ψ[t-k]    (section 3.2.2)

The sums run from 1 to p and from 1 to q. A window's first max(p, q) values of ψ are its mean.
"""

from dataclasses import dataclass

import numpy as np

from densfc_cli.core.arrays import FloatArray, Windows
from densfc_cli.distributions.positive import PositiveLaw
from densfc_cli.estimation.estimates import Estimates
from densfc_cli.estimation.maximum_likelihood import estimate
from densfc_cli.models.positive.acd.estimating_functions import EstimatingFunctions
from densfc_cli.models.positive.acd.objective import AcdObjective
from densfc_cli.timeseries.acd_recursion import Linear, Logarithmic, Recursion


@dataclass(frozen=True, eq=False)
class AcdLikelihood:
    """One model: its recursion, its orders, and the law of ε.

    To give each window a trend of its own, lay the adjusted windows end to end, and pass `Windows.between(edges)`.
    """

    log: bool
    p: int
    q: int
    law: PositiveLaw
    by_estimating_functions: bool = False  # in place of the likelihood, whose law is then the exponential

    @property
    def recursion(self) -> Recursion:
        return Logarithmic(self.p, self.q) if self.log else Linear(self.p, self.q)

    @property
    def names(self) -> list[str]:
        """omega, alpha1.., beta1.., then the law's shapes."""
        return [*self.recursion.names, *self.law.shape_names]

    def fit(self, series: FloatArray, windows: Windows) -> Estimates:
        """Each window's `names` in the units of the series, then `loglik` and `converged`."""

        def objective(batch: Windows, _sd: FloatArray) -> AcdObjective:
            if self.by_estimating_functions:
                return EstimatingFunctions(self.recursion, series, batch)
            return AcdObjective(self.recursion, self.law, series, batch)

        estimates = estimate(series, windows, objective, [*self.names, "loglik"])
        estimates.failures[estimates.failures == "the returns are constant"] = "the values are constant"
        return estimates

    def filter(self, series: FloatArray, windows: Windows, estimates: Estimates) -> tuple[FloatArray, FloatArray]:
        """ψ within the windows, laid end to end, and ψ one step after each. The residuals are x / ψ."""
        unit, _ = windows.moments(series)
        parameters = self.recursion.rescaled(estimates.columns(self.recursion.names), 1 / unit)
        # Each window gets one more step, whose ψ is wanted and whose x reaches nothing.
        longer = Windows(windows.start, windows.stop + 1)
        x = np.append(series, 1.0)[longer.positions()] / longer.spread(unit)
        is_inside = np.ones(len(x), bool)
        is_inside[longer.edges[1:] - 1] = False
        if self.log:
            logs = np.log(np.where(is_inside, x, 1.0))
            psi = np.exp(self.recursion.filter(logs, longer.edges, 0.0, parameters))
        else:
            psi = self.recursion.filter(x, longer.edges, 1.0, parameters)
        psi *= longer.spread(unit)
        return psi[is_inside], psi[~is_inside]
