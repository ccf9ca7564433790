"""What `hurst` and `test-unifractal` share: a series as a plain run of returns, its scales, and their checks."""

import functools
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from densfc_cli.backtest.targets.returns import history_of
from densfc_cli.core.arrays import DateArray, FloatArray, IntArray, Windows
from densfc_cli.core.errors import InputError, OptionError, counted
from densfc_cli.market.series import Series
from densfc_cli.scaling.multifractal import MultifractalEstimator, default_span
from densfc_cli.scaling.scales import BlockRange, ScaleRange, parse_q
from densfc_cli.scaling.seasonal import slots_of

_FEWEST_SEGMENTS = 5  # of the largest scale; Hallam's rule of thumb is 5 to 10
_SHORT = 1000  # the shortest series that Hallam studies


@dataclass(frozen=True)
class ScalingRequest:
    method: Any
    q: str | None
    scales: str | None
    order: int | None
    segments: Literal["one", "both"] | None
    seed: int

    def __post_init__(self) -> None:
        if self.order and self.method != "mfdfa":
            raise OptionError("--order goes with --method mfdfa. Pass that too, or drop it.")
        # Both refuse what they cannot read.
        self.span()
        self.moments()

    def span(self) -> ScaleRange | None:
        return read_scales(self.scales, self.method, self.order or 1)

    def moments(self) -> FloatArray:
        return read_q(self.q or "")

    def multifractal(self, series: Series, count: int, longer: str, seasonal: bool = False) -> MultifractalEstimator:
        """The estimator for `count` returns."""
        order = self.order or 1
        span = choose_scales(series, self.span(), default_span(self.method, count, order), count, longer)
        return MultifractalEstimator(self.method, span, self.moments(), order, self.segments != "one", seasonal)


@functools.lru_cache(maxsize=1)
def shared_by_symbols(request: ScalingRequest) -> dict[Any, Any]:
    """A place for the simulations that serve every symbol that this process works on."""
    return {}


@dataclass(frozen=True, eq=False)
class Returns:
    """The finest returns of the days that have a daily return, as the models see them."""

    name: str
    values: FloatArray
    edges: IntArray  # of the days; without bars, each return is a day
    dates: DateArray  # NaT where there are none
    per_day: float

    def windows(self, length: int | None) -> Windows:
        """Every run of so many days, or else the whole."""
        days = len(self.edges) - 1
        if length is None:
            return Windows.whole(days)
        if days < length:
            raise InputError(f"{self.name} has {counted(days, 'day')} with a return. Pass a --window of at most that.")
        stops = np.arange(length, days + 1)
        return Windows(stops - length, stops)

    def times_of_day(self) -> IntArray:
        """A number that returns share when they have the same place in days of the same length."""
        days = Windows.between(self.edges)
        return np.asarray(slots_of(self.edges) + days.spread(days.lengths) * days.lengths.max())

    def date_of(self, index: IntArray) -> DateArray:
        return self.dates[np.searchsorted(self.edges, index, side="right") - 1]


def returns_of(series: Series, seasonal: bool = False) -> Returns:
    if seasonal and series.bars is None:
        raise InputError(f"{series.name} has no intraday bars, and so no daily pattern. Drop --seasonal.")
    returns = _unpacked(series)
    centred = returns.values - (returns.values.mean() if len(returns.values) else 0)
    if len(centred) > 2 and centred[1:] @ centred[:-1] > 0.9 * (centred @ centred):
        series.remarks.warnings.append(
            "these look like prices, not returns: each value is nearly the one before. If so, pass --column price=NAME"
        )
    return returns


def _unpacked(series: Series) -> Returns:
    if not series.is_dated:
        values = series.daily["return"].copy()
        return Returns(series.name, values, np.arange(len(values) + 1), np.full(len(values), "NaT", "M8[D]"), 1.0)
    history = history_of(series)
    dates = history.dates
    if series.bars is None:
        return Returns(series.name, history.returns, np.arange(len(history) + 1), dates, 1.0)
    if len(history) == 0:
        values = series.bars["return"][1:].copy()
        return Returns(series.name, values, np.array([0, len(values)]), series.daily["date"], float(len(values)))
    return Returns(series.name, history.bar_returns, history.bar_edges, dates, history.bars_per_day)


def read_scales(text: str | None, method: str, order: int) -> ScaleRange | None:
    try:
        span = (BlockRange if method == "partition" else ScaleRange).parse(text) if text else None
    except ValueError as error:
        raise OptionError(f"--scales cannot be '{text}'. {error}") from None
    if span and method == "mfdfa" and span.low < order + 2:
        raise OptionError(
            f"--order {order} fits a segment of {span.low} exactly. Start --scales at {order + 2} or more."
        )
    return span


def read_q(text: str) -> FloatArray:
    try:
        return parse_q(text)
    except ValueError as error:
        raise OptionError(f"--q cannot be '{text}'. {error}") from None


def choose_scales(
    series: Series, given: ScaleRange | None, usual: tuple[int, int], count: int, longer: str
) -> ScaleRange:
    """The scales for `count` returns. `longer` says how the user would get more of them."""
    if given is None and usual[1] < usual[0] + 4:
        raise InputError(f"{series.name}: {counted(count, 'return')} are too few to show scaling. Pass {longer}.")
    span = given or ScaleRange(*usual)
    if count < span.shortest_series:
        raise InputError(
            f"{series.name}: --scales {span} needs {span.shortest_series:,} returns, not {count:,}.\n"
            f"Pass smaller --scales, or {longer}."
        )
    if count < _FEWEST_SEGMENTS * span.high:
        series.remarks.warnings.append(
            f"{count:,} returns are too short for scales to {span.high:,}; stop them at {count // _FEWEST_SEGMENTS:,}"
        )
    elif count < _SHORT:
        series.remarks.warnings.append(f"{count:,} returns are too short for more than a rough estimate; pass {longer}")
    return span


def no_moves(series: Series) -> InputError:
    return InputError(f"{series.name}: the price does not move at these scales. Check the column, or change --scales.")


def remark_on_flat(series: Series, flat: int, segments: int) -> None:
    if flat:
        series.remarks.warnings.append(
            f"stale prices leave {flat:,} of {segments:,} segments without a move; H(q) rests on the others"
        )
