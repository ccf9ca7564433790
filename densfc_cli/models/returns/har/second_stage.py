"""The second of two stages: the size, the mean and the skew-t law of returns that the first has brought to one scale.

    residual = exp((level + Σ b · extra) / 2) · (drift + z),  z skew-t with mean 0, variance 1, `nu` and `skew`

A *sample* is one window's range of days in arrays that many windows share.
"""

from collections.abc import Iterable

import numpy as np

from densfc_cli.core.arrays import FloatArray, IntArray, Windows
from densfc_cli.core.kernels import kernel
from densfc_cli.distributions.skew_t import SkewT
from densfc_cli.estimation.optimiser import Optimum, minimise
from densfc_cli.models.returns.har.design import Prior

LAW = SkewT()

# The parameters that follow the extras' slopes, in their order.
_BOUNDS = {"level": (-10.0, 10.0), "drift": (-1.0, 1.0), "inverse_nu": (0.01, 0.4), "skew": (0.4, 2.5)}
LAW_NAMES = tuple(_BOUNDS)
_DAYS_TOGETHER = 100_000


def standardised(returns: FloatArray, terms: FloatArray, samples: Windows, slopes: FloatArray) -> FloatArray:
    """Each sample's returns over exp(Σ slope · term / 2), laid end to end. `terms` is [term, day]."""
    laid_out, logs = np.empty((2, samples.edges[-1]))
    _lay_out(returns, samples.start, terms, samples.start, samples.edges, slopes / -2, laid_out, logs)
    return np.asarray(laid_out * np.exp(logs, out=logs))


def rough_levels(residuals: FloatArray, samples: Windows) -> FloatArray:
    """Each sample's log variance, from its mean absolute residual as if it were normal."""
    return np.asarray(np.log(np.pi / 2 * samples.average(np.abs(residuals)) ** 2))


def posterior_mode(residuals: FloatArray, extras: FloatArray, samples: Windows, priors: list[list[Prior]]) -> Optimum:
    """Each sample's slopes b and then its LAW_NAMES, which is also the order of its priors.

    `extras` is [extra, day], and the samples' residuals are laid end to end. A search starts at the priors' means.
    """
    posterior = _Posterior(residuals, extras, samples, priors)
    return minimise(posterior.loss, posterior.prior_mean[:, None], *bounds_of(priors[0][: len(extras)]))


def bounds_of(extra_priors: Iterable[Prior]) -> tuple[FloatArray, FloatArray]:
    """The lower and the upper bounds of the slopes b, and then of LAW_NAMES."""
    lower, upper = np.array([*(prior.bounds for prior in extra_priors), *_BOUNDS.values()]).T.copy()
    return lower, upper


class _Posterior:
    def __init__(self, residuals: FloatArray, extras: FloatArray, samples: Windows, priors: list[list[Prior]]) -> None:
        self.residuals = residuals
        self.samples = samples
        self.prior_mean = np.array([[prior.mean for prior in row] for row in priors])
        self.prior_precision = np.array([[prior.precision for prior in row] for row in priors])
        # The level is the slope of a last row of ones.
        self.regressors = np.ones((len(extras) + 1, extras.shape[1]))
        self.regressors[:-1] = extras

    def loss(self, rows: IntArray, x: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Minus the log posterior for a day, and its gradient, at a point for each of these samples."""
        loglik, gradient = self._loglik(rows, x)
        deviation = x - self.prior_mean[rows]
        d_penalty = self.prior_precision[rows] * deviation
        penalty = (d_penalty * deviation).sum(axis=1) / 2
        days = self.samples.lengths[rows]
        return (penalty - loglik) / days, (d_penalty - gradient) / days[:, None]

    def _loglik(self, rows: IntArray, x: FloatArray) -> tuple[FloatArray, FloatArray]:
        samples = self.samples[rows]
        slopes = x[:, : len(self.regressors)].copy()
        drift, inverse_nu, skew = x[:, len(self.regressors) :].T
        constants = LAW.constants(np.column_stack((1 / inverse_nu, skew)), drift)
        batches = [
            self._sums_over_days(rows[batch], slopes[batch], constants[batch])
            for batch in samples.batches(_DAYS_TOGETHER)
        ]
        loglik, sums, d_slopes = map(np.concatenate, zip(*batches, strict=True))
        loglik, d_shape = LAW.completed(loglik, sums, constants, samples.lengths)
        d_nu, d_skew = d_shape.T
        d_inverse_nu = -d_nu / inverse_nu**2
        return loglik, np.column_stack((d_slopes, LAW.d_drift(sums, constants), d_inverse_nu, d_skew))

    def _sums_over_days(
        self, rows: IntArray, slopes: FloatArray, constants: FloatArray
    ) -> tuple[FloatArray, FloatArray, FloatArray]:
        """The likelihood less its constant, the sums that the law's derivatives need, and the slopes' derivatives."""
        samples = self.samples[rows]
        first = self.samples.edges[rows]
        residuals, log_variances = np.empty((2, samples.edges[-1]))
        _lay_out(self.residuals, first, self.regressors, samples.start, samples.edges, slopes, residuals, log_variances)
        variances = np.exp(log_variances, out=log_variances)
        score = LAW.score(residuals, variances, constants, samples)
        d_slopes = np.empty_like(slopes)
        _slope_derivatives(self.regressors, samples.start, samples.edges, variances, score.d_variances, d_slopes)
        return score.loglik, score.sums, d_slopes


@kernel
def _lay_out(
    values: FloatArray,
    first_value: IntArray,
    terms: FloatArray,
    first_term: IntArray,
    edges: IntArray,
    slopes: FloatArray,
    copies: FloatArray,
    sums: FloatArray,
) -> None:
    """Lay each sample's values end to end in `copies`, and its Σ slope · term in `sums`."""
    for sample in range(len(first_term)):
        days = range(edges[sample], edges[sample + 1])
        value_shift = first_value[sample] - edges[sample]
        term_shift = first_term[sample] - edges[sample]
        for t in days:
            copies[np.uint64(t)] = values[np.uint64(t + value_shift)]
            sums[np.uint64(t)] = 0.0
        for k in range(len(terms)):
            slope = slopes[sample, k]
            for t in days:
                sums[np.uint64(t)] += slope * terms[k, np.uint64(t + term_shift)]


@kernel
def _slope_derivatives(
    terms: FloatArray, start: IntArray, edges: IntArray, variances: FloatArray, d_variances: FloatArray, out: FloatArray
) -> None:
    """out[sample, term] = Σ term · h · ∂loglik/∂h, by the chain rule through h = exp(Σ slope · term)."""
    for sample in range(len(start)):
        for k in range(len(terms)):
            shift = start[sample] - edges[sample]
            total = 0.0
            for t in range(edges[sample], edges[sample + 1]):
                total += terms[k, np.uint64(t + shift)] * variances[np.uint64(t)] * d_variances[np.uint64(t)]
            out[sample, k] = total
