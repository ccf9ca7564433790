"""The compositional model, CoDa (Kokoszka et al. 2019, section 2.1).

For a window's densities f_1, ..., f_n:

    ln α(u) = mean over t of ln f_t(u)                  the geometric mean density, eq. 1
    β_t(u)  = ln f_t(u) - ln α(u) - c_t                 the centred log ratio, eqs. 2 and 3
    β_t(u)  ≈ Σ_l β_tl φ_l(u)                           its principal components, eq. 4
    f(u)    ∝ α(u) exp(Σ_l β_l φ_l(u))                  the density with forecast scores β_l, eq. 5 and steps 5 and 6

c_t gives β_t a mean of zero over the points of the grid, which count alike here and in the components. The authors'
variant with no standardisation has c_t = 0.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from densfc_cli.core.arrays import FloatArray
from densfc_cli.models.base import option
from densfc_cli.models.density.base import DensityModel
from densfc_cli.models.density.components import MOST_COMPONENTS, select_components
from densfc_cli.models.density.reduction import GriddedPeriods, Reduction
from densfc_cli.models.density.score_models import Forecaster, fit_scores
from densfc_cli.timeseries.dynamics import Dynamics


@dataclass(frozen=True)
class Coda(DensityModel):
    """Principal components of each density's log ratio to the geometric mean density (Kokoszka et al. 2019)."""

    standardise: bool = option(True, "centre each log ratio over the grid")
    scores: Forecaster = option("ets", "forecaster of the components' scores")
    share: float = option(0.85, f"of the variance that the components hold; {MOST_COMPONENTS} at most", (0.01, 1))
    components: int = option(0, "their number; 0 to go by share", (0, 50))

    def reduce(self, gridded: GriddedPeriods, window: slice) -> Reduction:
        log_densities = gridded.log_densities[window]
        log_geometric_mean = log_densities.mean(axis=0)
        log_ratios = log_densities - log_geometric_mean
        if self.standardise:
            log_ratios -= log_ratios.mean(axis=1, keepdims=True)
        components = select_components(log_ratios, self.components, self.share)
        return _LogRatioComponents(gridded, log_geometric_mean, components)

    def fit_dynamics(self, scores: Sequence[FloatArray]) -> list[Dynamics]:
        return fit_scores(scores, self.scores)


@dataclass(frozen=True, eq=False)
class _LogRatioComponents(Reduction):
    gridded: GriddedPeriods
    log_geometric_mean: FloatArray  # ln α
    components: FloatArray  # φ: [point, component]

    def scores(self, window: slice) -> FloatArray:
        # The components of centred ratios sum to zero over the grid, so c_t drops out of the scores.
        log_densities = self.gridded.log_densities[window]
        return np.asarray(log_densities @ self.components - self.log_geometric_mean @ self.components)

    def density(self, scores: FloatArray) -> FloatArray:
        log_heights = self.log_geometric_mean + self.components @ scores
        heights = np.exp(log_heights - log_heights.max())
        return np.asarray(heights / (heights * self.gridded.widths).sum())

    def parameters(self) -> dict[str, float]:
        return {"components": self.components.shape[1]}
