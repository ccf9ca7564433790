"""Dynamic functional principal components (Bathia, Yao and Ziegelmann 2010; Kokoszka et al. 2019, section 2.3).

For a window's densities f_1, ..., f_n with mean m, and p lags:

    C_k(u, v) = Σ_{t ≤ n-p} (f_t(u) - m(u)) (f_{t+k}(v) - m(v)) / (n - p)
    K(u, v)   = Σ_{k ≤ p} ∫ C_k(u, z) C_k(v, z) dz      with leading eigenfunctions ψ_1, ..., ψ_d, step 1
    η_tj      = ∫ (f_t(u) - m(u)) ψ_j(u) du             the scores, step 2
    f(u)      ∝ max(0, m(u) + Σ_j η_j ψ_j(u))           the density with forecast scores η_j, steps 4 and 5

K is formed in the coordinates of the leading ordinary components, so that it is small on any grid. Permutation
tests choose d.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from densfc_cli.core.arrays import FloatArray
from densfc_cli.models.base import option
from densfc_cli.models.density.base import DensityModel
from densfc_cli.models.density.components import principal_components, with_fixed_signs
from densfc_cli.models.density.reduction import GriddedPeriods, Reduction
from densfc_cli.models.density.score_models import Forecaster, fit_scores
from densfc_cli.timeseries.dynamics import Dynamics

_BASIS_SIZE = 20  # ordinary components, among which the dynamic ones are sought
_MOST_SELECTED = 6
_TESTED_SCORES = 10  # the leading ones, on which the tests are run
_TEST_LEVEL = 0.1
_PERMUTATIONS = 100
_PERMUTATIONS_PER_BATCH = 20
_DECISIVE_PERMUTATIONS = 40  # so many without an exceedance settle a test


@dataclass(frozen=True)
class Hz(DensityModel):
    """The directions in which the densities themselves are autocorrelated (Horta and Ziegelmann 2018)."""

    scores: Forecaster = option("var", "forecaster of the components' scores")
    components: int = option(0, f"their number; 0 to select up to {_MOST_SELECTED} by tests", (0, _BASIS_SIZE))
    lags: int = option(5, "autocovariances that the components are taken from", (1, 60))

    @property
    def fewest_days(self) -> int:
        return max(20, 3 * self.lags)

    def reduce(self, gridded: GriddedPeriods, window: slice) -> Reduction:
        densities = gridded.densities[window]
        mean = densities.mean(axis=0)
        # With these weights, the dot product of two curves is the integral of their product.
        root_widths = np.sqrt(gridded.widths)
        centred = (densities - mean) * root_widths
        basis, _ = principal_components(centred, _BASIS_SIZE)
        coordinates = centred @ basis

        _, eigenvectors = np.linalg.eigh(autocovariance_kernel(coordinates, self.lags))
        directions = eigenvectors[:, ::-1]  # the largest eigenvalue first
        count = self.components
        if count == 0:
            random = np.random.default_rng([gridded.seed, len(densities)])
            count = select_dimension(coordinates @ directions[:, :_TESTED_SCORES], self.lags, random)

        weighted = with_fixed_signs(basis @ directions[:, :count])
        return _DynamicComponents(
            gridded.densities,
            mean,
            eigenfunctions=weighted / root_widths[:, None],
            score_weights=weighted * root_widths[:, None],
        )

    def fit_dynamics(self, scores: Sequence[FloatArray]) -> list[Dynamics]:
        return fit_scores(scores, self.scores)


@dataclass(frozen=True, eq=False)
class _DynamicComponents(Reduction):
    densities: FloatArray
    mean: FloatArray
    eigenfunctions: FloatArray  # ψ(u): [point, component]
    score_weights: FloatArray  # ψ(u) du

    def scores(self, window: slice) -> FloatArray:
        return np.asarray(self.densities[window] @ self.score_weights - self.mean @ self.score_weights)

    def density(self, scores: FloatArray) -> FloatArray:
        return np.asarray(self.mean + self.eigenfunctions @ scores)

    def parameters(self) -> dict[str, float]:
        return {"components": self.eigenfunctions.shape[1]}


def autocovariance_kernel(centred: FloatArray, lags: int) -> FloatArray:
    """K = Σ_k C_k C_k' of centred[..., period, coordinate]. Leading axes are a batch."""
    terms = centred.shape[-2] - lags
    earlier = np.swapaxes(centred[..., :terms, :], -1, -2) / terms
    autocovariances = [earlier @ centred[..., lag : terms + lag, :] for lag in range(1, lags + 1)]
    side_by_side = np.concatenate(autocovariances, axis=-1)
    return np.asarray(side_by_side @ np.swapaxes(side_by_side, -1, -2))


def select_dimension(scores: FloatArray, lags: int, random: np.random.Generator) -> int:
    """The first d from 1 for which eigenvalue d + 1 of K is not significant."""
    eigenvalues = _kernel_eigenvalues(scores, lags)
    most = min(_MOST_SELECTED, scores.shape[1])
    for dimension in range(1, most):
        if not _is_significant(eigenvalues[dimension], scores, dimension, lags, random):
            return dimension
    return most


def _is_significant(
    eigenvalue: float, scores: FloatArray, dimension: int, lags: int, random: np.random.Generator
) -> bool:
    """A permutation test of the null that only the first `dimension` scores are autocorrelated.

    The other scores are put in random order. The p-value is the share of those orders in which the next eigenvalue
    of K is at least the observed one.
    """
    in_order = np.tile(np.arange(len(scores)), (_PERMUTATIONS_PER_BATCH, 1))
    exceedances = 0
    for permutations in range(_PERMUTATIONS_PER_BATCH, _PERMUTATIONS + 1, _PERMUTATIONS_PER_BATCH):
        shuffled = scores[random.permuted(in_order, axis=1)]  # [permutation, period, score]
        shuffled[:, :, :dimension] = scores[:, :dimension]
        exceedances += (_kernel_eigenvalues(shuffled, lags)[:, dimension] >= eigenvalue).sum()
        if exceedances >= _TEST_LEVEL * _PERMUTATIONS:
            return False
        if exceedances == 0 and permutations >= _DECISIVE_PERMUTATIONS:
            break
    return True


def _kernel_eigenvalues(scores: FloatArray, lags: int) -> FloatArray:
    """The eigenvalues of K, the largest first."""
    return np.asarray(np.linalg.eigvalsh(autocovariance_kernel(scores, lags))[..., ::-1])
