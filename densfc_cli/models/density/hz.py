"""Dynamic functional principal components (Bathia, Yao and Ziegelmann 2010; Kokoszka et al. 2019, section 2.3)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from densfc_cli.core.arrays import FloatArray
from densfc_cli.models.base import option
from densfc_cli.models.density.base import DensityModel, Frame, Reduction
from densfc_cli.models.density.components import leading, signed
from densfc_cli.models.density.score_models import fit_scores
from densfc_cli.timeseries.dynamics import Dynamics, Forecaster

_COORDINATES = 20  # ordinary components, among which the dynamic ones are sought
_MOST_SELECTED, _TESTED = 6, 10
_PERMUTATIONS, _TOGETHER, _LEVEL = 100, 20, 0.1
_CLEAR = 40  # so many permutations without an exceedance settle a test


@dataclass(frozen=True)
class Hz(DensityModel):
    """The directions in which the densities themselves are autocorrelated (Horta and Ziegelmann 2018)."""

    scores: Forecaster = option("var", "forecaster of the components' scores")
    components: int = option(0, f"their number; 0 to select up to {_MOST_SELECTED} by tests", (0, _COORDINATES))
    lags: int = option(5, "autocovariances that the components are taken from", (1, 60))

    @property
    def fewest_days(self) -> int:
        return max(20, 3 * self.lags)

    def reduce(self, frame: Frame, window: slice) -> Reduction:
        mean, root = frame.densities[window].mean(axis=0), np.sqrt(frame.widths)
        centred = (frame.densities[window] - mean) * root
        basis = leading(centred, _COORDINATES)[0]
        coordinates = centred @ basis
        directions = np.linalg.eigh(lagged_products(coordinates, self.lags))[1][:, ::-1]
        random = np.random.default_rng([frame.seed, len(centred)])
        count = self.components or dimension(coordinates @ directions[:, :_TESTED], self.lags, random)
        components = signed(basis @ directions[:, :count])
        return _Linear(frame.densities, mean, components * root[:, None], components / root[:, None])

    def fit(self, scores: Sequence[FloatArray]) -> list[Dynamics]:
        return fit_scores(scores, self.scores)


def lagged_products(series: FloatArray, lags: int) -> FloatArray:
    """Σ C_k C_k', where C_k is the autocovariance at lag k from the first n - lags rows. Leading axes are a batch."""
    rows = series.shape[-2] - lags
    early = np.swapaxes(series[..., :rows, :], -1, -2) / rows
    joined = np.concatenate([early @ series[..., lag : rows + lag, :] for lag in range(1, lags + 1)], axis=-1)
    return np.asarray(joined @ np.swapaxes(joined, -1, -2))


def dimension(scores: FloatArray, lags: int, random: np.random.Generator) -> int:
    """The first d whose next eigenvalue is no larger than it is with the other scores in random order."""
    values, most = np.linalg.eigvalsh(lagged_products(scores, lags)), min(_MOST_SELECTED, scores.shape[1])
    for kept in range(1, most):
        exceedances = 0
        for done in range(_TOGETHER, _PERMUTATIONS + 1, _TOGETHER):
            shuffled = scores[random.permuted(np.tile(np.arange(len(scores)), (_TOGETHER, 1)), axis=1)]
            shuffled[:, :, :kept] = scores[:, :kept]
            exceedances += (
                np.linalg.eigvalsh(lagged_products(shuffled, lags))[:, -kept - 1] >= values[-kept - 1]
            ).sum()
            if exceedances >= _LEVEL * _PERMUTATIONS:
                return kept
            if done >= _CLEAR and not exceedances:
                break
    return most


@dataclass(frozen=True, eq=False)
class _Linear(Reduction):
    densities: FloatArray
    mean: FloatArray
    reading: FloatArray
    components: FloatArray

    def scores(self, window: slice) -> FloatArray:
        return np.asarray(self.densities[window] @ self.reading - self.mean @ self.reading)

    def density(self, scores: FloatArray) -> FloatArray:
        return np.asarray(self.mean + self.components @ scores)

    def parameters(self) -> dict[str, float]:
        return {"components": self.components.shape[1]}
