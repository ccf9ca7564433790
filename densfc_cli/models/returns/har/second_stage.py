"""The second of two stages: the size, the mean and the skew-t law of returns that a first has brought to one scale."""

import numpy as np

from densfc_cli.core.arrays import FloatArray, IntArray, Windows
from densfc_cli.core.kernels import kernel
from densfc_cli.distributions.skew_t import SkewT
from densfc_cli.estimation.optimiser import Optimum, minimise

LAW = SkewT()
LAW_NAMES = ("level", "drift", "inverse_nu", "skew")
_LOWER, _UPPER = (-10.0, -1.0, 0.01, 0.4), (10.0, 1.0, 0.4, 2.5)
_STEEPEST = 3.0
_DAYS_TOGETHER = 100_000


def standardised(returns: FloatArray, terms: FloatArray, samples: Windows, slopes: FloatArray) -> FloatArray:
    """Each sample's returns over exp(Σ slope·term / 2), laid end to end. `terms` is [term, day]."""
    own, logs = np.empty((2, samples.edges[-1]))
    _laid_out(returns, samples.start, terms, samples.start, samples.edges, slopes / -2, own, logs)
    return np.asarray(own * np.exp(logs, out=logs))


def calibrate(residuals: FloatArray, extras: FloatArray, samples: Windows, priors: FloatArray) -> Optimum:
    """The posterior mode of: residual = exp((level + Σ b·extra) / 2) · (drift + a skew-t error).

    `samples` are ranges of extras[extra, :], and their residuals are laid end to end. `priors` is
    [sample, the b and then LAW_NAMES, mean and precision].
    """
    mean, precision, count = priors[:, :, 0], priors[:, :, 1], len(extras)
    terms = np.ones((count + 1, extras.shape[1]))
    terms[:count] = extras

    def passes(rows: IntArray, slopes: FloatArray, constants: FloatArray) -> tuple[FloatArray, ...]:
        days, d_slopes = samples[rows], np.empty_like(slopes)
        own, variances = np.empty((2, days.edges[-1]))
        _laid_out(residuals, samples.edges[rows], terms, days.start, days.edges, slopes, own, variances)
        score = LAW.score(own, np.exp(variances, out=variances), constants, days)
        _carried_back(terms, days.start, days.edges, variances, score.d_variances, d_slopes)
        return score.loglik, score.sums, d_slopes

    def loss(rows: IntArray, x: FloatArray) -> tuple[FloatArray, FloatArray]:
        days, slopes, (drift, inverse_nu, skew) = samples[rows], x[:, :-3].copy(), x[:, -3:].T
        constants, n = LAW.constants(np.column_stack((1 / inverse_nu, skew)), drift), days.lengths
        parts = [passes(rows[part], slopes[part], constants[part]) for part in days.batches(_DAYS_TOGETHER)]
        loglik, sums, d_slopes = map(np.concatenate, zip(*parts, strict=True))
        loglik, d_shape = LAW.completed(loglik, sums, constants, n)
        d_law = LAW.d_drift(sums, constants), -d_shape[:, 0] / inverse_nu**2, d_shape[:, 1]
        gradient = np.column_stack((d_slopes, *d_law))
        pull = precision[rows] * (x - mean[rows])
        return ((pull * (x - mean[rows])).sum(axis=1) / 2 - loglik) / n, (pull - gradient) / n[:, None]

    steepest = np.full(count, _STEEPEST)
    return minimise(loss, mean[:, None], np.append(-steepest, _LOWER), np.append(steepest, _UPPER))


@kernel
def _laid_out(
    values: FloatArray,
    first: IntArray,
    terms: FloatArray,
    start: IntArray,
    edges: IntArray,
    slopes: FloatArray,
    copies: FloatArray,
    sums: FloatArray,
) -> None:
    """Each sample's values from its `first`, and its Σ slope·term from its `start`."""
    for w in range(len(start)):
        days, to_values, to_terms = range(edges[w], edges[w + 1]), first[w] - edges[w], start[w] - edges[w]
        for t in days:
            copies[np.uint64(t)], sums[np.uint64(t)] = values[np.uint64(t + to_values)], 0.0
        for k in range(len(terms)):
            slope = slopes[w, k]
            for t in days:
                sums[np.uint64(t)] += slope * terms[k, np.uint64(t + to_terms)]


@kernel
def _carried_back(
    terms: FloatArray, start: IntArray, edges: IntArray, variances: FloatArray, d_variances: FloatArray, out: FloatArray
) -> None:
    for w in range(len(start)):
        for k in range(len(terms)):
            shift, total = start[w] - edges[w], 0.0
            for t in range(edges[w], edges[w + 1]):
                total += terms[k, np.uint64(t + shift)] * variances[np.uint64(t)] * d_variances[np.uint64(t)]
            out[w, k] = total
