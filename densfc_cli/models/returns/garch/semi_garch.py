"""A smooth scale s times a process r* of the GARCH family (Forstinger 2018, section 6.1, eq. 6.5):

    r[t] = mean + s(t / n) r*[t]

ln s is a smooth trend of ln|r - mean|. s is in percent, at the level that gives r* a mean square of one.
"""

from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any, Literal

import numpy as np

from densfc_cli.core.arrays import BoolArray, FloatArray, Windows
from densfc_cli.core.errors import OptionError
from densfc_cli.distributions.base import Distribution
from densfc_cli.distributions.laws import LocationScale
from densfc_cli.distributions.tabulated import Tabulated
from densfc_cli.estimation.estimates import Estimates
from densfc_cli.estimation.limits import Limit
from densfc_cli.models.base import Model, option
from densfc_cli.models.detrending import fit_in_batches, fit_trends, trends_from_estimates, with_columns
from densfc_cli.models.history import History
from densfc_cli.models.returns.garch.base import Dist, GarchFamily, zero_shares
from densfc_cli.models.returns.garch.egarch import Egarch, EgarchX
from densfc_cli.models.returns.garch.garch import Garch, Gjr
from densfc_cli.models.returns.garch.log_garch import LogGarch
from densfc_cli.models.returns.garch.realgarch import RealGarch
from densfc_cli.models.trend_keys import TrendKeys
from densfc_cli.smoothing.local import WIDEST_BANDWIDTH

_FEWEST_DAYS = 50
_NEIGHBOURS = 10  # on each side of a day whose size is filled in
_ROUNDING_SHARE = 1e-9  # a standard deviation below this share of the mean is rounding error
_SMALLEST_SIZE = 1e-8  # in standard deviations; a return nearer than this to the mean equals it
_FIRST_BANDWIDTHS = {"1": 0.075, "3": 0.15}  # by degree, as in Forstinger's simulation
_FAMILIES: dict[str, type[GarchFamily]] = {
    "garch": Garch,
    "gjr": Gjr,
    "egarch": Egarch,
    "egarch-x": EgarchX,
    "realgarch": RealGarch,
    "log-garch": LogGarch,
}
_WITH_ORDERS = ("garch", "gjr", "log-garch")


@dataclass(frozen=True)
class SemiGarch(Model):
    """A smooth scale from log absolute returns, times a GARCH model (Forstinger 2018, section 6.1)."""

    supports_multistep = True

    model: Literal["garch", "gjr", "egarch", "egarch-x", "realgarch", "log-garch"] = option(
        "garch", "of the returns divided by their scale; egarch-x and realgarch need a realized variance"
    )
    dist: Dist = option("t", "law of the errors")
    degree: Literal["1", "3"] = option("1", "of the local polynomial that smooths the scale")
    bandwidth: float = option(0.0, "half a window, as a share of the span; 0 for the plug-in's", (0, WIDEST_BANDWIDTH))
    p: int = option(1, "lags of the squared residual, in garch, gjr and log-garch", (1, 5))
    q: int = option(1, "lags of the variance, in the same three", (1, 5))

    def __post_init__(self) -> None:
        if max(self.p, self.q) > 1 and self.model not in _WITH_ORDERS:
            raise OptionError(
                f"semi-garch:model={self.model} is of order (1, 1). Drop p and q, or pick garch, gjr or log-garch."
            )
        # These are fixed for other models, but here follow the key `model`.
        for name in ("needs", "supports_multistep"):
            object.__setattr__(self, name, getattr(self._garch, name))

    @property
    def fewest_days(self) -> int:
        return max(_FEWEST_DAYS, self._garch.fewest_days)

    @property
    def limits(self) -> tuple[Limit, ...]:
        return self._garch.limits

    def fit(self, history: History, windows: Windows) -> Estimates:
        def fit_piece(piece: Windows) -> Estimates:
            days, centred, log_sizes = _log_sizes(history, piece)
            log_scale, trend_columns = fit_trends(self._trend_keys, log_sizes, days)
            descaled, last_scale = _descaled(history, piece, centred, log_scale)
            estimates = self._garch.estimate(descaled, days, zero_shares(history, piece))
            return with_columns(estimates, trend_columns | {"scale": last_scale})

        return fit_in_batches(fit_piece, windows)

    def predict(self, history: History, windows: Windows, estimates: Estimates) -> Distribution:
        descaled, days, mean, scale = self._decomposed(history, windows, estimates)
        forecast = self._garch.predict(descaled, days, estimates)
        return LocationScale(forecast.law, mean + scale * forecast.location, scale * forecast.scale, forecast.shape)

    def predict_ahead(
        self, history: History, windows: Windows, estimates: Estimates, horizon: int
    ) -> list[Distribution]:
        """The scale stays at its last value."""
        descaled, days, mean, scale = self._decomposed(history, windows, estimates)
        sums: list[Distribution] = []
        for steps, forecast in enumerate(self._garch.predict_ahead(descaled, days, estimates, horizon), start=2):
            assert isinstance(forecast, Tabulated)
            sums.append(Tabulated(steps * mean[:, None] + scale[:, None] * forecast.quantiles))
        return sums

    @property
    def _garch(self) -> GarchFamily:
        """The model of r*, which has no mean."""
        orders: dict[str, Any] = {"p": self.p, "q": self.q} if self.model in _WITH_ORDERS else {}
        return _FAMILIES[self.model](dist=self.dist, ar=0, ma=0, const=False, **orders)

    @property
    def _trend_keys(self) -> TrendKeys:
        """The smoother's settings in Forstinger's simulation."""
        start = _FIRST_BANDWIDTHS[self.degree]
        return TrendKeys(degree=self.degree, bandwidth=self.bandwidth, inflation="naive", enlarge=True, start=start)

    def _decomposed(
        self, history: History, windows: Windows, estimates: Estimates
    ) -> tuple[History, Windows, FloatArray, FloatArray]:
        """r* and its windows, and the mean and the last scale that take their forecasts back to returns."""
        days, centred, log_sizes = _log_sizes(history, windows)
        log_scale = trends_from_estimates(self._trend_keys, log_sizes, days, estimates)
        descaled, last_scale = _descaled(history, windows, centred, log_scale)
        mean, _ = windows.moments(history.returns)
        return descaled, days, mean, last_scale


def _log_sizes(history: History, windows: Windows) -> tuple[Windows, FloatArray, FloatArray]:
    """The windows laid end to end, their centred returns, and ln|z| of the standardised returns z.

    A return of zero, or a still day, tells of a closed market more than of the scale, and a z of zero has no
    logarithm. These take the mean log size of the nearest usable days. An offset inside the logarithm would instead
    lift the scale most where it is low.
    """
    days = windows.positions()
    mean, sd = windows.moments(history.returns)
    varies = windows.spread(sd > _ROUNDING_SHARE * np.abs(mean))
    centred = np.where(varies, history.returns[days] - windows.spread(mean), 0.0)
    sizes = np.abs(centred) / np.where(varies, windows.spread(sd), 1.0)
    has_size = sizes > _SMALLEST_SIZE
    log_sizes = np.log(np.where(has_size, sizes, 1.0))
    is_usable = has_size & ((history.returns != 0) & ~history.still)[days]
    for start, stop in pairwise(windows.edges):
        _fill_from_neighbours(log_sizes[start:stop], is_usable[start:stop])
    return Windows.between(windows.edges), centred, log_sizes


def _fill_from_neighbours(values: FloatArray, is_usable: BoolArray) -> None:
    """Overwrite each unusable value with the mean of the nearest usable ones, if there are any."""
    if not is_usable.any():
        return
    running_total = np.append(0.0, np.cumsum(values[is_usable]))
    usable_before = np.cumsum(is_usable)[~is_usable]
    start = np.maximum(usable_before - _NEIGHBOURS, 0)
    stop = np.minimum(usable_before + _NEIGHBOURS, is_usable.sum())
    values[~is_usable] = (running_total[stop] - running_total[start]) / (stop - start)


def _descaled(
    history: History, windows: Windows, centred: FloatArray, log_scale: FloatArray
) -> tuple[History, FloatArray]:
    """The windows' r* and realized variance over s², laid end to end, and each window's last s."""
    scale = np.exp(log_scale)
    level = np.sqrt(windows.average((centred / scale) ** 2))
    scale *= windows.spread(np.where(level > 0, level, 1.0))
    laid_out = history.take(windows.positions())
    inputs = {"rv": laid_out.rv / scale**2, "still": laid_out.still}  # no others, which are not descaled
    descaled = replace(laid_out, values=centred / scale, inputs=inputs)
    return descaled, scale[windows.edges[1:] - 1]
