"""The compositional model (Kokoszka et al. 2019, section 2.1)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from densfc_cli.core.arrays import FloatArray
from densfc_cli.models.base import option
from densfc_cli.models.density.base import DensityModel, Frame, Reduction
from densfc_cli.models.density.components import MOST_COMPONENTS, principal
from densfc_cli.models.density.score_models import fit_scores
from densfc_cli.timeseries.dynamics import Dynamics, Forecaster


@dataclass(frozen=True)
class Coda(DensityModel):
    """Principal components of each density's log ratio to the geometric mean density (Kokoszka et al. 2019)."""

    standardise: bool = option(True, "centre each log ratio over the grid")
    scores: Forecaster = option("ets", "forecaster of the components' scores")
    share: float = option(0.85, f"of the variance that the components hold; {MOST_COMPONENTS} at most", (0.01, 1))
    components: int = option(0, "their number; 0 to go by share", (0, 50))

    def reduce(self, frame: Frame, window: slice) -> Reduction:
        logs = frame.log_densities
        mean = logs[window].mean(axis=0)
        ratios = logs[window] - mean
        if self.standardise:
            ratios -= ratios.mean(axis=1, keepdims=True)
        # Components of centred ratios sum to zero, so their scores are blind to a curve's level and need no centring.
        return _LogRatios(logs, frame.widths, mean, principal(ratios, self.components, self.share))

    def fit(self, scores: Sequence[FloatArray]) -> list[Dynamics]:
        return fit_scores(scores, self.scores)


@dataclass(frozen=True, eq=False)
class _LogRatios(Reduction):
    logs: FloatArray
    widths: FloatArray
    mean: FloatArray
    components: FloatArray

    def scores(self, window: slice) -> FloatArray:
        return np.asarray(self.logs[window] @ self.components - self.mean @ self.components)

    def density(self, scores: FloatArray) -> FloatArray:
        curve = self.mean + self.components @ scores
        heights = np.exp(curve - curve.max())
        return np.asarray(heights / (heights * self.widths).sum())

    def parameters(self) -> dict[str, float]:
        return {"components": self.components.shape[1]}
