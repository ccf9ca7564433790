"""What the unifractal models share: the days' samples, H, and the factor that takes a bar to a day.

If the log price is unifractal, a day's return has the law of c^H times a bar's, with c the bars in a day (Hallam and
Olmo 2013, eq. 1.6). So each day's bars are a sample from that day's density. H is estimated again on each window.
"""

from abc import abstractmethod
from dataclasses import dataclass

import numpy as np

from densfc_cli.core.arrays import Array, BoolArray, FloatArray, IntArray, Rows, Windows, edges_of
from densfc_cli.core.errors import OptionError
from densfc_cli.distributions.base import Distribution, Scalable
from densfc_cli.estimation.estimates import Estimates
from densfc_cli.models.base import Model, option
from densfc_cli.models.history import History
from densfc_cli.scaling.hurst import HurstEstimator, Method
from densfc_cli.scaling.scales import ScaleRange
from densfc_cli.timeseries.autoregression import among_usable_days

_FEWEST_BARS = 3
_ROUNDING = 1e-6  # a day whose sd is below this share of its mean has equal bars
_DOMINANT_SHARE = 1 / 3  # of a window's realized variance, or of its squared returns
_LARGEST_SWAY = 1.25  # the factor by which a dominant day may move c^H
_NO_DAY = -1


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
    zero_share: FloatArray  # of the bars: those that stand still


def day_samples(history: History) -> DaySamples:
    days = Windows.between(history.bar_edges)
    points = history.bar_returns * days.spread(np.sqrt(days.lengths))
    mean, sd = days.moments(points)
    usable = (sd > _ROUNDING * np.abs(mean)) & (days.lengths >= _FEWEST_BARS) & ~history.still
    zero_share = days.average((points == 0).astype(float))
    return DaySamples(
        usable=usable,
        points=points[days.spread(usable)],
        days=Windows.between(edges_of(days.lengths[usable])),
        mean=mean[usable],
        sd=sd[usable],
        zero_share=zero_share[usable],
    )


def scale_factor(bars_per_day: FloatArray, hurst: FloatArray) -> FloatArray:
    """c^H, which takes a bar's return to a day's (Hallam and Olmo 2013, eq. 1.6), over the √c in `DaySamples`."""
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
        """K days are Kc bars, so their return has the law of K^H times a day's."""
        day = self.predict(history, windows, estimates)
        return [day.times(days ** estimates["hurst"]) for days in range(2, horizon + 1)]

    def usable_days(self, history: History, windows: Windows) -> Windows:
        """The windows, counted in the days of `DaySamples`."""
        return among_usable_days(history.derived(day_samples).usable, windows)

    def fit_scaling(
        self, history: History, windows: Windows, fewest: int
    ) -> tuple[dict[str, FloatArray], dict[str, Array]]:
        """The columns `hurst` and `bars_per_day`, and the failures so far."""
        span = self.scales or ScaleRange.for_day_of(history.bars_per_day)
        estimator = HurstEstimator(self.hurst, span, self.seasonal)
        bars_per_day = _median_bars(history, windows)
        hurst = _robust_hurst(estimator, history, windows, bars_per_day)
        bars = history.bar_edges[windows.stop] - history.bar_edges[windows.start]
        failures = {
            f"too few days have {_FEWEST_BARS} bars and a move": self.usable_days(history, windows).lengths < fewest,
            f"too few bars for scales={span}": bars < span.shortest_series,
            "H is not between 0 and 1": ~((hurst > 0) & (hurst < 1)),
        }
        return {"hurst": hurst, "bars_per_day": bars_per_day.astype(float)}, failures

    @staticmethod
    def factor(estimates: Estimates) -> FloatArray:
        """What takes the points of `DaySamples` to daily returns, for each window."""
        return scale_factor(estimates["bars_per_day"], estimates["hurst"])


def _median_bars(history: History, windows: Windows) -> IntArray:
    """c: the median number of bars in each window's days, or the greater of the two in the middle."""
    bars = np.diff(history.bar_edges)
    spans = zip(windows.start, windows.stop, strict=True)
    return np.array([np.sort(bars[start:stop])[(stop - start) // 2] for start, stop in spans])


def _robust_hurst(estimator: HurstEstimator, history: History, windows: Windows, bars_per_day: IntArray) -> FloatArray:
    """H; but without a dominant day, such as a flash crash or a bad price, that alone sways c^H by a quarter."""
    edges = history.bar_edges

    def estimate(bar_returns: FloatArray, rows: Rows) -> FloatArray:
        return estimator.exponent(estimator.rolling_fluctuations(bar_returns, edges, windows[rows]))

    hurst = estimate(history.bar_returns, slice(None))
    dominant = _dominant_days(history, windows)
    for day in np.unique(dominant[dominant != _NO_DAY]):
        rows = np.flatnonzero(dominant == day)
        calmed_returns = history.bar_returns.copy()
        calmed_returns[edges[day] : edges[day + 1]] = 0.0
        calmed_hurst = estimate(calmed_returns, rows)
        sway = bars_per_day[rows] ** np.abs(calmed_hurst - hurst[rows])
        hurst[rows] = np.where(sway > _LARGEST_SWAY, calmed_hurst, hurst[rows])
    return hurst


def _dominant_days(history: History, windows: Windows) -> IntArray:
    """The day that dominates each window's realized variance, or failing that its squared returns, or _NO_DAY."""
    dominant = np.full(len(windows), _NO_DAY)
    for variances in (history.returns**2, history.rv):
        for row, (start, stop) in enumerate(zip(windows.start.tolist(), windows.stop.tolist(), strict=True)):
            largest = start + int(variances[start:stop].argmax())
            if variances[largest] > _DOMINANT_SHARE * variances[start:stop].sum():
                dominant[row] = largest
    return dominant
