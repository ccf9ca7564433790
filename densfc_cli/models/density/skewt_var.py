"""A skewed t for each period, and a vector autoregression on its parameters (Kokoszka et al. 2019, section 2.4)."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import special

from densfc_cli.core.arrays import FloatArray
from densfc_cli.distributions.grid import cell_edges
from densfc_cli.distributions.laws import LocationScale, nu_from_kurtosis
from densfc_cli.distributions.periods import Periods
from densfc_cli.distributions.skew_t import SkewT
from densfc_cli.models.base import option
from densfc_cli.models.density.base import DensityModel, Frame, Reduction
from densfc_cli.timeseries.arma import Arma
from densfc_cli.timeseries.dynamics import Dynamics
from densfc_cli.timeseries.likelihood import Likelihood
from densfc_cli.timeseries.var import Var, fit_best_var
from densfc_cli.timeseries.variance import Constant

_LAW = SkewT()
_NUS = np.geomspace(*_LAW.shape_bounds[0][::-1], 2000)
_LOG_TAILS = np.log(special.stdtr(_NUS, -2))
_DIFFERENCED = np.array([False, True, True, False])
_FEWEST_RETURNS, _MOST_TIES = 10, 1 / 3


@dataclass(frozen=True)
class SkewtVar(DensityModel):
    """A vector autoregression on the parameters of each period's skewed t (Wang 2012)."""

    lags: int = option(10, "the highest order that AIC may choose", (0, 60))
    width: Literal["sd", "scale"] = option("sd", "which of the t's widths the autoregression follows")

    def prepare(self, periods: Periods) -> None:
        periods.derived(_fits)

    def reduce(self, frame: Frame, window: slice) -> Reduction:
        return _Parameters(frame.periods.derived(_fits)[frame.rows], frame.x, self.width == "scale")

    def fit(self, scores: Sequence[FloatArray]) -> list[Dynamics]:
        return [_InChanges(fit_best_var(_changes(series), self.lags)) for series in scores]


def _fits(periods: Periods) -> FloatArray:
    """[period, 4]: the mean, the log of the variance, ln T_ν(-2) and the skew."""
    points, samples = periods.points, periods.samples
    mean, sd = samples.moments(points)
    sd = np.maximum(sd, periods.kernel_sd)
    kurtosis = samples.average(((points - samples.spread(mean)) / samples.spread(sd)) ** 4)
    # On a few returns, or on many that are zero, the likelihood collapses. Such a period's t matches its moments.
    thin = (samples.lengths < _FEWEST_RETURNS) | (samples.average(1.0 * (points == 0)) > _MOST_TIES)
    fits = Likelihood(Arma(0, 0), Constant(), _LAW).fit(points, samples, {"thin": thin | (sd == periods.kernel_sd)})
    by_moments = np.column_stack((mean, sd**2, nu_from_kurtosis(kurtosis), np.ones(len(mean))))
    by_likelihood = fits.columns(["const", "variance", "nu", "skew"])
    mean, variance, nu, skew = np.where(fits.failures[:, None] == "", by_likelihood, by_moments).T
    return np.column_stack((mean, np.log(variance), np.log(special.stdtr(nu, -2)), skew))


def _nu(log_tail: FloatArray) -> FloatArray:
    return np.asarray(np.interp(log_tail, _LOG_TAILS, _NUS))


def _changes(series: FloatArray) -> FloatArray:
    return np.asarray(series[1:] - series[:-1] * _DIFFERENCED)


@dataclass(frozen=True, eq=False)
class _InChanges:
    var: Var

    def ahead(self, series: FloatArray, horizon: int) -> FloatArray:
        path = self.var.path(_changes(series), horizon)
        return np.asarray(np.where(_DIFFERENCED, series[-1] + path.sum(axis=0), path[-1]))

    def parameters(self) -> dict[str, float]:
        return self.var.parameters()


@dataclass(frozen=True, eq=False)
class _Parameters(Reduction):
    fits: FloatArray
    x: FloatArray
    in_scale: bool

    def scores(self, window: slice) -> FloatArray:
        scores = self.fits[window].copy()
        scores[:, 1] += self.in_scale * np.log1p(-2 / _nu(scores[:, 2]))
        return scores

    def density(self, scores: FloatArray) -> FloatArray:
        nu, skew = _nu(scores[2]), np.clip(scores[3], *_LAW.shape_bounds[1])
        sd, edges = np.exp((scores[1:2] - self.in_scale * np.log1p(-2 / nu)) / 2), cell_edges(self.x)
        law = LocationScale(_LAW, scores[:1], sd, np.array([[nu, skew]]))
        mass = np.diff(law.cdf(edges[None])[0])
        # Far in the upper tail, a difference of distribution functions is mostly rounding.
        return np.asarray(np.where(mass > 1e-9, mass / np.diff(edges), law.pdf(self.x[None])[0]))
