"""What the unifractal models share: the days' samples, H, and the factor that takes a bar to a day."""

from abc import abstractmethod
from dataclasses import dataclass

import numpy as np

from densfc_cli.core.arrays import Array, BoolArray, FloatArray, Rows, Windows, edges_of
from densfc_cli.core.errors import OptionError
from densfc_cli.distributions.base import Distribution, Scalable
from densfc_cli.estimation.estimates import Estimates
from densfc_cli.models.base import Model, option
from densfc_cli.models.history import History
from densfc_cli.scaling.hurst import Estimator, Method
from densfc_cli.scaling.scales import ScaleRange
from densfc_cli.timeseries.autoregression import among

FEWEST_BARS = 3
_DOMINANT = 1 / 3  # of a window's realized variance, or of its squared returns
_SWAY = 1.25


@dataclass(frozen=True, eq=False)
class DaySamples:
    """The bars of the days on which the price moved. Other days are passed over, like holidays.

    A day's n returns are multiplied by √n, so that long and short days both keep their realized variance.
    """

    usable: BoolArray  # for each day of the history
    points: FloatArray
    days: Windows  # of `points`
    mean: FloatArray
    sd: FloatArray  # with divisor n
    zeros: FloatArray  # the share of bars that stand still


def day_samples(history: History) -> DaySamples:
    days = Windows.between(history.bar_edges)
    points = history.bar_returns * days.spread(np.sqrt(days.lengths))
    mean, sd = days.moments(points)
    usable = (sd > 1e-6 * np.abs(mean)) & (days.lengths >= FEWEST_BARS) & ~history.still
    kept = Windows.between(edges_of(days.lengths[usable]))
    zeros = days.average(1.0 * (points == 0))
    return DaySamples(usable, points[days.spread(usable)], kept, mean[usable], sd[usable], zeros[usable])


def scale_factor(bars_per_day: FloatArray, hurst: FloatArray) -> FloatArray:
    """c**H, which takes a bar's return to a day's (Hallam and Olmo 2013, eq. 1.6), over the √c in `DaySamples`."""
    return np.asarray(bars_per_day ** (hurst - 0.5))


@dataclass(frozen=True)
class Unifractal(Model):
    needs = "bars"
    window = 250
    supports_multistep = True

    lags: int = option(5, "past days in the autoregression", (1, 60))
    hurst: Method = option("dma", "estimator of H")
    scales: ScaleRange | None = option(None, "its scales in bars; 5:100 for days of up to 100 bars, else 5:300")
    seasonal: bool = option(False, "divide out the daily pattern before estimating H")

    def __post_init__(self) -> None:
        if self.scales and self.scales.high < 10 * self.scales.low:
            raise OptionError(f"scales={self.scales} is too narrow to carry H to a day. Span tenfold, as 5:100 does.")

    @abstractmethod
    def predict(self, history: History, windows: Windows, estimates: Estimates) -> Scalable: ...

    def predict_ahead(
        self, history: History, windows: Windows, estimates: Estimates, horizon: int
    ) -> list[Distribution]:
        """K days are (Kc)**H bars, and so K**H days."""
        day = self.predict(history, windows, estimates)
        return [day.times(days ** estimates["hurst"]) for days in range(2, horizon + 1)]

    def usable_days(self, history: History, windows: Windows) -> Windows:
        """The windows, counted in the days of `DaySamples`."""
        return among(history.derived(day_samples).usable, windows)

    def fit_scaling(
        self, history: History, windows: Windows, fewest: int
    ) -> tuple[dict[str, FloatArray], dict[str, Array]]:
        """The columns `hurst` and `bars_per_day`, and the failures so far."""
        span = self.scales or ScaleRange.for_day_of(history.bars_per_day)
        estimator = Estimator(self.hurst, span, self.seasonal)
        counts = np.diff(history.bar_edges)
        typical = np.array(
            [np.sort(counts[a:b])[(b - a) // 2] for a, b in zip(windows.start, windows.stop, strict=True)]
        )
        hurst = _steady_hurst(estimator, history, windows, typical)
        bars = history.bar_edges[windows.stop] - history.bar_edges[windows.start]
        failures = {
            f"too few days have {FEWEST_BARS} bars and a move": self.usable_days(history, windows).lengths < fewest,
            f"too few bars for scales={span}": bars < span.shortest_series,
            "H is not between 0 and 1": ~((hurst > 0) & (hurst < 1)),
        }
        return {"hurst": hurst, "bars_per_day": typical.astype(float)}, failures

    @staticmethod
    def factor(estimates: Estimates) -> FloatArray:
        return scale_factor(estimates["bars_per_day"], estimates["hurst"])


def _steady_hurst(estimator: Estimator, history: History, windows: Windows, bars_per_day: FloatArray) -> FloatArray:
    """H; but without a dominant day, such as a flash crash or a bad price, that alone sways c**H by a quarter."""
    edges = history.bar_edges

    def estimate(returns: FloatArray, rows: Rows) -> FloatArray:
        return estimator.exponent(estimator.rolling_fluctuations(returns, edges, windows[rows]))

    hurst, suspects = estimate(history.bar_returns, slice(None)), np.full(len(windows), -1)
    for size in (history.returns**2, history.rv):
        for row, (a, b) in enumerate(zip(windows.start.tolist(), windows.stop.tolist(), strict=True)):
            day = a + int(size[a:b].argmax())
            suspects[row] = day if size[day] > _DOMINANT * size[a:b].sum() else suspects[row]
    for day in np.unique(suspects[suspects >= 0]):
        rows, without = np.flatnonzero(suspects == day), history.bar_returns.copy()
        without[edges[day] : edges[day + 1]] = 0.0
        other = estimate(without, rows)
        hurst[rows] = np.where(bars_per_day[rows] ** np.abs(other - hurst[rows]) > _SWAY, other, hurst[rows])
    return hurst
