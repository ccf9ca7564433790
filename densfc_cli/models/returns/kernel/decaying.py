"""Kernel densities of past returns, with weights that decay: NP and realNP (Yao, Huang and Cai 2023, section 3.2).

    f[t+1](y) = Σ w[t, i] (α Normal(y; y[i], h²) + (1 - α) Normal(y; y[i], v[i]))    (eq. 17)
    w[t, i]   = ω^(t-i) (1 - ω) / (1 - ω^t)                                          (eq. 15)

ω is `decay`, h is `bandwidth`, in percent, and α is `mixing`. v[i] is the variance that day i's bars give its return.
NP (Harvey and Oryshchenko 2012) has α = 1. The estimates maximise the likelihood in decaying_likelihood.py.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from densfc_cli.core.arrays import FloatArray, Windows, edges_of
from densfc_cli.distributions.base import Distribution
from densfc_cli.distributions.kde import KernelDensities, KernelMixture
from densfc_cli.estimation.estimates import Estimates
from densfc_cli.estimation.maximum_likelihood import estimate
from densfc_cli.models.base import Model, option
from densfc_cli.models.history import History
from densfc_cli.models.returns.kernel.decaying_kernels import UNSCORED
from densfc_cli.models.returns.kernel.decaying_likelihood import PredictiveLikelihood
from densfc_cli.models.returns.measures import Measure, RealizedMeasure, is_range, measured

_FEWEST_SCORED = 25  # days
_SPARE_DAYS = 5  # of the shortest window, which may lack a measure
_WIDTH_CLASSES = 4  # of the normals, each tabulated on a grid that suits its narrowest
_LOWEST_LOG_WEIGHT = -500.0  # so that no weight is zero, however old
_ROUNDING = 1e-9  # of rv


@dataclass(frozen=True)
class Np(Model):
    """A kernel density of past returns, with weights that decay (Harvey and Oryshchenko 2012)."""

    @property
    def fewest_days(self) -> int:
        return UNSCORED + _FEWEST_SCORED

    def fit(self, history: History, windows: Windows) -> Estimates:
        likelihood = partial(PredictiveLikelihood, history.returns, None)
        return estimate(history.returns, windows, likelihood, ["decay", "bandwidth", "loglik"])

    def predict(self, history: History, windows: Windows, estimates: Estimates) -> Distribution:
        points = history.returns[windows.positions()]
        weights = _decaying_weights(windows, estimates["decay"])
        densities = KernelDensities(points, windows.lengths, estimates["bandwidth"].copy(), weights)
        members = np.arange(len(windows))[:, None]
        return KernelMixture(densities, members, np.ones(members.shape), np.ones(len(windows)))


@dataclass(frozen=True)
class RealNp(Np):
    """As np, but each day also brings a normal with its realized variance (Yao, Huang and Cai 2023)."""

    needs = "realized variance"

    measure: Measure = option("rv", "the realized measure")

    def fit(self, history: History, windows: Windows) -> Estimates:
        measure = history.derived(_daily_variances, self.measure)
        windows, failures = measure.to_fit(history, windows, self.fewest_days - _SPARE_DAYS)
        likelihood = partial(PredictiveLikelihood, history.returns, measure.variance)
        return estimate(history.returns, windows, likelihood, ["decay", "bandwidth", "mixing", "loglik"], failures)

    def predict(self, history: History, windows: Windows, estimates: Estimates) -> Distribution:
        """A mixture of one density for the kernels, and one for each class of the normals by width."""
        measure = history.derived(_daily_variances, self.measure)
        windows, one_or_nan = measure.to_predict(history, windows, self.fewest_days - _SPARE_DAYS)
        count = len(windows)
        days = windows.positions()
        weights = _decaying_weights(windows, estimates["decay"])

        sd = np.sqrt(measure.variance[days])
        by_width = np.lexsort((sd, windows.spread(np.arange(count))))  # within each window
        classes = _width_classes(windows)
        narrowest = sd[by_width][classes.start]
        # The densities of every window's kernels come first, and then those of all the classes.
        densities = KernelDensities(
            points=history.returns[np.append(days, days[by_width])],
            counts=np.append(windows.lengths, classes.lengths),
            bandwidth=np.append(estimates["bandwidth"], narrowest),
            weights=np.append(weights, weights[by_width]),
            widths=np.append(np.ones(len(days)), sd[by_width] / classes.spread(narrowest)),
        )
        class_members = count + np.arange(len(classes)).reshape(count, _WIDTH_CLASSES)
        class_weights = classes.total(weights[by_width]).reshape(count, _WIDTH_CLASSES)
        mixing = estimates["mixing"][:, None]
        members = np.column_stack((np.arange(count), class_members))
        return KernelMixture(densities, members, np.hstack((mixing, (1 - mixing) * class_weights)), one_or_nan)


def _decaying_weights(windows: Windows, decay: FloatArray) -> FloatArray:
    """Each window's w (eq. 15), laid end to end."""
    lags = windows.spread(windows.stop) - 1 - windows.positions()
    powers = np.exp(np.maximum(lags * windows.spread(np.log(decay)), _LOWEST_LOG_WEIGHT))
    return np.asarray(powers / windows.spread(windows.total(powers)))


def _width_classes(windows: Windows) -> Windows:
    """The windows laid end to end, each cut into classes of nearly equal size."""
    cuts = windows.lengths[:, None] * np.arange(_WIDTH_CLASSES + 1) // _WIDTH_CLASSES
    return Windows.between(edges_of(np.diff(cuts).ravel()))


def _daily_variances(history: History, measure: Measure) -> RealizedMeasure:
    """v. For `rv`, N times the sample variance of the day's N bars (eq. 5 to 7), which is rv itself for a large N."""
    if measure != "rv" or is_range(history, measure):
        return measured(history, measure)
    bars = history.inputs.get("bars", np.zeros(len(history)))
    centred = (bars * history.rv - history.returns**2) / np.maximum(bars - 1, 1)
    has_sample_variance = (bars > 1) & (centred > _ROUNDING * history.rv)
    return RealizedMeasure.of(history, np.where(has_sample_variance, centred, history.rv))
