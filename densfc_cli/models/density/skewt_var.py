"""A skewed t for each period, and a vector autoregression on its parameters (Kokoszka et al. 2019, section 2.4).

Each period's returns are fitted by the law of Fernández and Steel (1998), with mean μ, standard deviation σ,
ν degrees of freedom and skew ξ (step 1). A VAR, whose order is chosen by AIC, forecasts (steps 2 and 3)

    θ_t = (μ_t,  ln σ_t² - ln σ_{t-1}²,  ln ζ_t - ln ζ_{t-1},  ξ_t),    ζ = T_ν(-2),

where T_ν is Student's distribution function. With `width=scale`, σ² (ν - 2) / ν stands in place of σ².

That is the form of the R package ftsa, by one of those authors, and it gives the figures of their Table 1. The text of
section 2.4 has other parameters for the same laws, which `form=text` takes:

    θ_t = (mode,  ln scale_t² - ln scale_{t-1}²,  ln T_ν_t(2) - ln T_ν_{t-1}(2),  λ_t),    λ = (ξ² - 1) / (ξ² + 1).

Its equations 10 and 11 print λ where the mode and the scale belong. Both forms keep ν above 2, where the text has 0.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import special

from densfc_cli.core.arrays import FloatArray
from densfc_cli.distributions.grid import cell_edges
from densfc_cli.distributions.laws import LocationScale, nu_from_kurtosis
from densfc_cli.distributions.periods import SMALL_MASS, Periods, floored_by_recent
from densfc_cli.distributions.skew_t import SkewT
from densfc_cli.estimation.estimates import Estimates
from densfc_cli.estimation.limits import NU, SKEW, within_limits
from densfc_cli.models.base import option
from densfc_cli.models.density.base import DensityModel
from densfc_cli.models.density.reduction import GriddedPeriods, Reduction
from densfc_cli.timeseries.arma import Arma
from densfc_cli.timeseries.dynamics import Dynamics
from densfc_cli.timeseries.likelihood import Likelihood
from densfc_cli.timeseries.var import Var, fit_best_var
from densfc_cli.timeseries.variance import Constant

# The columns of a period's parameters: μ, ln σ², ln ζ and ξ.
_MEAN, _LOG_VARIANCE, _LOG_TAIL, _SKEW = range(4)
_IS_DIFFERENCED = np.isin(range(4), [_LOG_VARIANCE, _LOG_TAIL])

_LAW = SkewT()
_NU_BOUNDS, _SKEW_BOUNDS = _LAW.shape_bounds

# On a few returns, or on many that are zero, the likelihood collapses.
_FEWEST_RETURNS = 10
_LARGEST_SHARE_OF_ZEROS = 1 / 3
_LEAST_SHARE_OF_RECENT = 0.1  # of the standard deviation, below which a period has all but stood still
_ROUNDING = 1e-6  # of the kernel's standard deviation


@dataclass(frozen=True)
class SkewtVar(DensityModel):
    """A vector autoregression on the parameters of each period's skewed t (Wang 2012)."""

    lags: int = option(10, "the highest order that AIC may choose", (0, 60))
    width: Literal["sd", "scale"] = option("sd", "which of the t's widths the form ftsa follows")
    form: Literal["ftsa", "text"] = option("ftsa", "the parameters of the authors' code, or of their section 2.4")

    def prepare(self, periods: Periods) -> None:
        periods.derived(_fit_periods)

    def reduce(self, gridded: GriddedPeriods, window: slice) -> Reduction:
        by_period = gridded.periods.derived(_fit_periods)[gridded.rows]
        if self.form == "text":
            return _TextParameters(_SkewtParameters(by_period, gridded.x, follows_scale=False))
        return _SkewtParameters(by_period, gridded.x, follows_scale=self.width == "scale")

    def fit_dynamics(self, scores: Sequence[FloatArray]) -> list[Dynamics]:
        return [_DifferencedVar(fit_best_var(_differenced(series), self.lags)) for series in scores]


@dataclass(frozen=True, eq=False)
class _SkewtParameters(Reduction):
    """A period's scores are the parameters of its skewed t."""

    by_period: FloatArray
    x: FloatArray
    follows_scale: bool

    def scores(self, window: slice) -> FloatArray:
        scores = self.by_period[window].copy()
        if self.follows_scale:
            scores[:, _LOG_VARIANCE] += np.log1p(-2 / _nu_from_log_tail(scores[:, _LOG_TAIL]))
        return scores

    def breached_limit(self, scores: FloatArray) -> str:
        shape = Estimates.of(1, {"nu": _nu_from_log_tail(scores[[_LOG_TAIL]]), "skew": scores[[_SKEW]]})
        return str(within_limits(shape, [NU, SKEW]).failures[0])

    def density(self, scores: FloatArray) -> FloatArray:
        nu = _nu_from_log_tail(scores[_LOG_TAIL])
        skew = np.clip(scores[_SKEW], *_SKEW_BOUNDS)
        log_variance = scores[[_LOG_VARIANCE]]
        if self.follows_scale:
            log_variance -= np.log1p(-2 / nu)
        law = LocationScale(_LAW, scores[[_MEAN]], np.exp(log_variance / 2), np.array([[nu, skew]]))

        edges = cell_edges(self.x)
        mass = np.diff(law.cdf(edges[None])[0])
        return np.asarray(np.where(mass > SMALL_MASS, mass / np.diff(edges), law.pdf(self.x[None])[0]))


@dataclass(frozen=True, eq=False)
class _TextParameters(Reduction):
    """The same laws by their mode, ln scale², ln T_ν(2) and λ."""

    by_moments: _SkewtParameters

    def scores(self, window: slice) -> FloatArray:
        mean, log_variance, log_tail, skew = self.by_moments.scores(window).T
        unit_mean, unit_variance = unit_moments(_nu_from_log_tail(log_tail), skew)
        log_scale_squared = log_variance - np.log(unit_variance)
        mode = mean - np.exp(log_scale_squared / 2) * unit_mean
        return np.column_stack((mode, log_scale_squared, np.log1p(-np.exp(log_tail)), (skew**2 - 1) / (skew**2 + 1)))

    def breached_limit(self, scores: FloatArray) -> str:
        return self.by_moments.breached_limit(self._moments(scores))

    def density(self, scores: FloatArray) -> FloatArray:
        return self.by_moments.density(self._moments(scores))

    def _moments(self, scores: FloatArray) -> FloatArray:
        mode, log_scale_squared, log_body, asymmetry = scores
        log_tail = np.log(np.maximum(-np.expm1(log_body), np.exp(_TABLE_LOG_TAILS[0])))
        asymmetry = np.clip(asymmetry, -1, 1)
        skew = np.clip(np.sqrt((1 + asymmetry) / (1 - asymmetry)), *_SKEW_BOUNDS)
        unit_mean, unit_variance = unit_moments(_nu_from_log_tail(log_tail), skew)
        mean = mode + np.exp(log_scale_squared / 2) * unit_mean
        return np.array([mean, log_scale_squared + np.log(unit_variance), log_tail, skew])


def unit_moments(nu: FloatArray, skew: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The mean and the variance of the skewed t with mode 0 and scale 1 (Fernández and Steel 1998)."""
    mean_abs_t = 2 * np.sqrt(nu) / (nu - 1) / special.beta(nu / 2, 0.5)
    mean = mean_abs_t * (skew - 1 / skew)
    return mean, nu / (nu - 2) * (skew**2 - 1 + skew**-2) - mean**2


@dataclass(frozen=True, eq=False)
class _DifferencedVar:
    """A VAR on θ, whose forecast changes are summed back to levels."""

    var: Var

    def ahead(self, series: FloatArray, horizon: int) -> FloatArray:
        path = self.var.path(_differenced(series), horizon)
        return np.asarray(np.where(_IS_DIFFERENCED, series[-1] + path.sum(axis=0), path[-1]))

    def parameters(self) -> dict[str, float]:
        return self.var.parameters()


def _differenced(parameters: FloatArray) -> FloatArray:
    """θ, from the second period on."""
    return np.where(_IS_DIFFERENCED, np.diff(parameters, axis=0), parameters[1:])


def _fit_periods(periods: Periods) -> FloatArray:
    """Each period's parameters by maximum likelihood or, where that fails, those of a t with the period's moments."""
    returns = periods.points
    samples = periods.samples
    mean, sample_sd = samples.moments(returns)
    sample_sd = np.where(sample_sd > _ROUNDING * periods.kernel_sd, sample_sd, 0.0)
    sd = floored_by_recent(sample_sd, _LEAST_SHARE_OF_RECENT)
    kurtosis = samples.average(((returns - samples.spread(mean)) / samples.spread(sd)) ** 4)
    no_skew = np.ones(len(periods))
    by_moments = np.column_stack((mean, sd**2, nu_from_kurtosis(kurtosis), no_skew))

    is_degenerate = (
        (samples.lengths < _FEWEST_RETURNS)
        | (samples.average((returns == 0).astype(float)) > _LARGEST_SHARE_OF_ZEROS)
        | (sd > sample_sd)
    )
    estimates = Likelihood(Arma(0, 0), Constant(), _LAW).fit(returns, samples, {"degenerate": is_degenerate})
    by_likelihood = estimates.columns(["const", "variance", "nu", "skew"])

    is_fitted = estimates.failures == ""
    mean, variance, nu, skew = np.where(is_fitted[:, None], by_likelihood, by_moments).T
    return np.column_stack((mean, np.log(variance), _log_tail(nu), skew))


def _log_tail(nu: FloatArray) -> FloatArray:
    """ln ζ = ln T_ν(-2), which jumps less than ν does."""
    return np.asarray(np.log(special.stdtr(nu, -2)))


# ν falls along this table, so that ln ζ rises as np.interp needs.
_TABLE_NUS = np.geomspace(max(_NU_BOUNDS), min(_NU_BOUNDS), 2000)
_TABLE_LOG_TAILS = _log_tail(_TABLE_NUS)


def _nu_from_log_tail(log_tail: FloatArray) -> FloatArray:
    """The inverse of `_log_tail`, held within the law's bounds."""
    return np.asarray(np.interp(log_tail, _TABLE_LOG_TAILS, _TABLE_NUS))
