"""A smooth scale times a GARCH process (Forstinger 2018, section 6.1)."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from densfc_cli.core.arrays import FloatArray, Windows
from densfc_cli.distributions.base import Distribution
from densfc_cli.distributions.laws import LocationScale
from densfc_cli.distributions.tabulated import Tabulated
from densfc_cli.estimation.estimates import Estimates
from densfc_cli.models.base import Model, option
from densfc_cli.models.detrending import chosen_trends, fit_in_pieces, trends_again, with_columns
from densfc_cli.models.history import History
from densfc_cli.models.returns.garch.base import Composed, Dist
from densfc_cli.models.returns.garch.egarch import Egarch, EgarchX
from densfc_cli.models.returns.garch.garch import Garch, Gjr
from densfc_cli.models.returns.garch.log_garch import OFFSET, LogGarch
from densfc_cli.models.returns.garch.realgarch import RealGarch
from densfc_cli.models.trend_keys import TrendKeys
from densfc_cli.smoothing.local import WIDEST

_NEIGHBOURS = 10  # on each side
_FAMILIES: dict[str, type[Composed]] = {
    "garch": Garch,
    "gjr": Gjr,
    "egarch": Egarch,
    "egarch-x": EgarchX,
    "realgarch": RealGarch,
    "log-garch": LogGarch,
}


@dataclass(frozen=True)
class SemiGarch(Model):
    """A smooth scale from log absolute returns, times a GARCH model (Forstinger 2018, section 6.1)."""

    supports_multistep = True

    model: Literal["garch", "gjr", "egarch", "egarch-x", "realgarch", "log-garch"] = option(
        "garch", "of the returns divided by their scale; egarch-x and realgarch need a realized variance"
    )
    dist: Dist = option("t", "law of the errors")
    bandwidth: float = option(0.0, "half a window, as a share of the span; 0 for the plug-in's", (0, WIDEST))

    def __post_init__(self) -> None:
        for name in ("needs", "supports_multistep"):
            object.__setattr__(self, name, getattr(self._inner, name))

    @property
    def fewest_days(self) -> int:
        return max(50, self._inner.fewest_days)

    def fit(self, history: History, windows: Windows) -> Estimates:
        def fit_some(own: Windows) -> Estimates:
            days, centred, sizes = _sizes(history, own)
            trend, chosen = chosen_trends(self._keys, sizes, days)
            adjusted, scale = _adjusted(history, own, centred, trend)
            return with_columns(self._inner.fit(adjusted, days), chosen | {"scale": scale})

        return fit_in_pieces(fit_some, windows)

    def predict(self, history: History, windows: Windows, estimates: Estimates) -> Distribution:
        adjusted, days, mean, scale = self._prepared(history, windows, estimates)
        day = self._inner.predict(adjusted, days, estimates)
        return LocationScale(day.law, mean + scale * day.location, scale * day.scale, day.shape)

    def predict_ahead(
        self, history: History, windows: Windows, estimates: Estimates, horizon: int
    ) -> list[Distribution]:
        """The scale stays at its last value."""
        adjusted, days, mean, scale = self._prepared(history, windows, estimates)
        sums: list[Distribution] = []
        for count, law in enumerate(self._inner.predict_ahead(adjusted, days, estimates, horizon), 2):
            assert isinstance(law, Tabulated)
            sums.append(Tabulated(count * mean[:, None] + scale[:, None] * law.quantiles))
        return sums

    @property
    def _inner(self) -> Composed:
        return _FAMILIES[self.model](dist=self.dist, ar=0, ma=0, const=False)

    @property
    def _keys(self) -> TrendKeys:
        """Those of the thesis's simulation."""
        return TrendKeys(bandwidth=self.bandwidth, inflation="naive", enlarge=True, start=0.075)

    def _prepared(
        self, history: History, windows: Windows, estimates: Estimates
    ) -> tuple[History, Windows, FloatArray, FloatArray]:
        """The adjusted windows, and the mean and last scale that take their forecasts back to returns."""
        days, centred, sizes = _sizes(history, windows)
        adjusted, scale = _adjusted(history, windows, centred, trends_again(self._keys, sizes, days, estimates))
        return adjusted, days, windows.moments(history.returns)[0], scale


def _sizes(history: History, windows: Windows) -> tuple[Windows, FloatArray, FloatArray]:
    """The windows laid end to end, their centred returns, and the logarithms of those returns' sizes.

    A return of zero, or a still day, tells of a closed market more than of the scale: it takes the mean size of the
    nearest usable days.
    """
    mean, sd = windows.moments(history.returns)
    moving = windows.spread(sd > 1e-9 * np.abs(mean))
    centred = np.where(moving, history.returns[windows.positions()] - windows.spread(mean), 0.0)
    squares = np.where(moving, (centred / windows.spread(sd)) ** 2, 0.0)
    sizes, usable = np.log(squares + OFFSET) / 2, ((history.returns != 0) & ~history.still)[windows.positions()]
    for own, kept in zip(*(np.split(values, windows.edges[1:-1]) for values in (sizes, usable)), strict=True):
        if kept.any():
            totals, before = np.append(0.0, np.cumsum(own[kept])), np.cumsum(kept)[~kept]
            first, last = np.maximum(before - _NEIGHBOURS, 0), np.minimum(before + _NEIGHBOURS, kept.sum())
            own[~kept] = (totals[last] - totals[first]) / (last - first)
    return Windows.between(windows.edges), centred, sizes


def _adjusted(history: History, windows: Windows, centred: FloatArray, trend: FloatArray) -> tuple[History, FloatArray]:
    """The laid-out days, divided by a scale that leaves each window a variance of one, and each last scale."""
    scale, at = np.exp(trend), windows.positions()
    unit = np.sqrt(windows.average((centred / scale) ** 2))
    scale *= windows.spread(np.where(unit > 0, unit, 1.0))
    days = history.take(at)
    adjusted = replace(days, values=centred / scale, inputs=days.inputs | {"rv": days.rv / scale**2})
    return adjusted, scale[windows.edges[1:] - 1]
