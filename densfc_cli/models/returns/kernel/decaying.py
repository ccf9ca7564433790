"""Kernel densities of past returns, with weights that decay: NP and realNP (Yao, Huang and Cai 2023, section 3.2)."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from densfc_cli.core.arrays import FloatArray, IntArray, Windows
from densfc_cli.distributions.base import Distribution
from densfc_cli.distributions.kde import KernelDensities, KernelMixture
from densfc_cli.estimation.estimates import Estimates
from densfc_cli.estimation.maximum_likelihood import Problems, estimate
from densfc_cli.models.base import Model, option
from densfc_cli.models.history import History
from densfc_cli.models.returns.kernel import decaying_kernels
from densfc_cli.models.returns.kernel.decaying_kernels import NODES, SPACING, UNSCORED, Days, Work
from densfc_cli.models.returns.measures import Measure, RealizedMeasure, measured

_ABOVE_ONE = 1.001  # the decay's coordinate is the log of its distance from here
_LOWER = np.array([np.log(_ABOVE_ONE - 1), np.log(0.05), 0.001])
_UPPER = np.array([np.log(_ABOVE_ONE - 0.8), np.log(3.0), 0.999])
_DECAYS = (0.96, 0.99)
# Bandwidths, over the rule of thumb's. Beside the normals, kernels may serve the peak or the tails.
_WIDTHS, _WIDTHS_MIXED = ((1.0, 2.0),), ((0.7,), (4.0,))
_CLASSES = 4  # of the normals by width, each tabulated on a grid that suits its narrowest


class Predictive(Problems):
    """The mean log density of each day given the days before it (eq. 13 and 18)."""

    def __init__(self, returns: FloatArray, variances: FloatArray | None, windows: Windows, unit: FloatArray) -> None:
        first, last = int(windows.start.min()), int(windows.stop.max())
        self.windows, self.unit = Windows(windows.start - first, windows.stop - first), unit
        self.days, self.size = Windows(windows.start + UNSCORED, windows.stop), 2 if variances is None else 3
        self.lower, self.upper = _LOWER[: self.size], _UPPER[: self.size]
        if variances is None:
            self.data = Days(returns[first:last], np.empty(0), np.empty((0, 0)))
        else:
            self.data = Days(
                returns[first:last], variances[first:last], np.zeros((last - first, windows.lengths.max()))
            )
            decaying_kernels.fill_normals(self.data)

    def candidates(self) -> FloatArray:
        groups = _WIDTHS if self.size == 2 else _WIDTHS_MIXED
        grid = [[(np.log(_ABOVE_ONE - d), np.log(w), 0.5) for d in _DECAYS for w in group] for group in groups]
        points = np.tile(np.array(grid)[..., : self.size], (len(self.unit), 1, 1, 1))
        points[..., 1] += np.log(1.05 * self.windows.lengths ** (-1 / 5))[:, None, None]
        return points

    def loss(self, rows: IntArray, x: FloatArray) -> tuple[FloatArray, FloatArray]:
        value, gradient = np.empty(len(rows)), np.empty((len(rows), 3))
        for batch in self.days[rows].batches(20_000):
            terms, gradient[batch] = self._evaluate(rows[batch], x[batch])
            value[batch] = self.days[rows[batch]].average(terms)
        gradient[:, 0] *= 1 - _ABOVE_ONE / self.parameters(rows, x)[:, 0]
        return -value - np.log(self.unit[rows]), -gradient[:, : self.size] / self.days.lengths[rows, None]

    def terms(self, rows: IntArray, x: FloatArray) -> FloatArray:
        return self._evaluate(rows, x)[0]

    def parameters(self, rows: IntArray, x: FloatArray) -> FloatArray:
        return np.column_stack((_ABOVE_ONE - np.exp(x[:, 0]), self.unit[rows] * np.exp(x[:, 1]), x[:, 2:]))

    def logliks(self, rows: IntArray, x: FloatArray) -> FloatArray:
        return self.days[rows].total(self.terms(rows, x))[:, None]

    def _evaluate(self, rows: IntArray, x: FloatArray) -> tuple[FloatArray, FloatArray]:
        windows, parameters = self.windows[rows], np.ones((len(rows), 3))
        # A search that has lost its way asks at NaN, which must not size the grid.
        parameters[:, : self.size] = self.parameters(rows, np.nan_to_num(x))
        longest = int(windows.lengths.max())
        # No n values lie further apart than √(2n) standard deviations.
        nodes = int(np.sqrt(2 * longest) * (self.unit[rows] / parameters[:, 1]).max() / SPACING) + NODES + 3
        bell = np.exp(-(((np.arange(NODES) - NODES // 2) * SPACING) ** 2))
        edges = self.days[rows].edges
        work = Work(np.empty(nodes), np.empty(nodes), bell, np.empty(NODES), np.empty((2, edges[-1])))
        if self.size == 3:
            lags = np.arange(longest - 1.0, -1, -1)
            powers = np.exp(np.maximum(lags * np.log(parameters[:, :1]), -300.0))
            both = np.stack((powers, powers * lags), axis=1)
            decaying_kernels.weigh_normals(self.data.normals, windows.start, edges, both, work.normals)
        terms, gradient = np.empty(edges[-1]), np.empty((len(rows), 3))
        decaying_kernels.predictive(self.data, windows.start, windows.stop, parameters, work, terms, gradient)
        return terms, gradient


@dataclass(frozen=True)
class Np(Model):
    """A kernel density of past returns, with weights that decay (Harvey and Oryshchenko 2012)."""

    @property
    def fewest_days(self) -> int:
        return UNSCORED + 25

    def fit(self, history: History, windows: Windows) -> Estimates:
        pose = partial(Predictive, history.returns, None)
        return estimate(history.returns, windows, pose, ["decay", "bandwidth", "loglik"])

    def predict(self, history: History, windows: Windows, estimates: Estimates) -> Distribution:
        points, weights = history.returns[windows.positions()], _weights(windows, estimates["decay"])
        densities = KernelDensities(points, windows.lengths, estimates["bandwidth"].copy(), weights)
        members = np.arange(len(windows))[:, None]
        return KernelMixture(densities, members, np.ones(members.shape), np.ones(len(windows)))


@dataclass(frozen=True)
class RealNp(Np):
    """As np, but each day also brings a normal with its realized variance (Yao, Huang and Cai 2023)."""

    needs = "realized variance"

    measure: Measure = option("rv", "the realized measure")

    def fit(self, history: History, windows: Windows) -> Estimates:
        own = history.derived(_own_variances, self.measure)
        windows, failures = own.to_fit(history, windows, self.fewest_days - 5)
        pose = partial(Predictive, history.returns, own.variance)
        return estimate(history.returns, windows, pose, ["decay", "bandwidth", "mixing", "loglik"], failures)

    def predict(self, history: History, windows: Windows, estimates: Estimates) -> Distribution:
        own = history.derived(_own_variances, self.measure)
        windows, factor = own.to_predict(history, windows, self.fewest_days - 5)
        days, weights, count = windows.positions(), _weights(windows, estimates["decay"]), len(windows)
        sd = np.sqrt(own.variance[days])
        order = np.lexsort((sd, windows.spread(np.arange(count))))
        sizes = np.diff(windows.lengths[:, None] * np.arange(_CLASSES + 1) // _CLASSES).ravel()
        classes = Windows.between(np.append(0, np.cumsum(sizes)))
        narrowest = sd[order][classes.start]
        densities = KernelDensities(
            history.returns[np.append(days, days[order])],
            np.append(windows.lengths, sizes),
            np.append(estimates["bandwidth"], narrowest),
            np.append(weights, weights[order]),
            np.append(np.ones(len(days)), sd[order] / classes.spread(narrowest)),
        )
        members = np.column_stack((np.arange(count), count + np.arange(len(sizes)).reshape(count, _CLASSES)))
        mixing, masses = estimates["mixing"][:, None], classes.total(weights[order]).reshape(count, _CLASSES)
        return KernelMixture(densities, members, np.hstack((mixing, (1 - mixing) * masses)), factor)


def _weights(windows: Windows, decay: FloatArray) -> FloatArray:
    """Equation 15, laid end to end. None is zero, however old."""
    lags = windows.spread(windows.stop) - 1 - windows.positions()
    powers = np.exp(np.maximum(lags * windows.spread(np.log(decay)), -500.0))
    return np.asarray(powers / windows.spread(windows.total(powers)))


def _own_variances(history: History, measure: Measure) -> RealizedMeasure:
    """For `rv`, N times the sample variance of the day's N bars (eq. 5 to 7), which is rv itself for a large N."""
    if measure != "rv":
        return measured(history, measure)
    bars = history.inputs.get("bars", np.zeros(len(history)))
    centred = (bars * history.rv - history.returns**2) / np.maximum(bars - 1, 1)
    return RealizedMeasure.of(history, np.where((bars > 1) & (centred > 1e-9 * history.rv), centred, history.rv))
