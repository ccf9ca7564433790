"""How far a forecast or an outcome may move, and still count as the same."""

from dataclasses import dataclass, field

import numpy as np

from densfc_cli.core.arrays import DateArray, FloatArray
from densfc_cli.core.tables import Table
from densfc_cli.core.target_kinds import RETURN

# Shares of a figure's size.
_ARITHMETIC = 1e-4  # last bits, and where they make an optimiser stop
_LEAST_IF_RESCALED = 1e-3
_LEAST_AFTER_STANDSTILL = 0.02  # a model may count unchanged closes, which rounding makes and unmakes
_MOST_IF_RESCALED = 0.05

_AMPLIFICATION = 4  # a forecast's change as a share, over a price's error as a share of a typical return
_MEMORY = 1000  # days whose rounding a forecast feels
_STANDSTILL_MEMORY = 120  # days
_DECIMALS = range(2, 9)  # to which a vendor may round prices
_SINGLE_PRECISION = 1e-6  # of a price
_TICKS_IN_DOUBT = 1.5  # a move of one tick, and no more, may have been none
_SAMPLED_CLOSES = 5
_FEWEST_MOVED = 2  # of those. One alone may be a revised price.


@dataclass(frozen=True, eq=False)
class Rounding:
    """The default allows for arithmetic alone. The arrays allow for prices that were rescaled and rounded again."""

    dates: DateArray = field(default_factory=lambda: np.empty(0, "M8[D]"))
    price_errors: FloatArray = field(default_factory=lambda: np.empty(0))  # of each close at most, in percent
    shares: FloatArray = field(default_factory=lambda: np.empty(0))  # by which a forecast from each day may move

    @classmethod
    def since(cls, old_closes: dict[str, float], daily: Table, returns: FloatArray) -> "Rounding":
        """`old_closes` are the earlier run's `sampled_closes`, and `returns` the shortest that a model may read."""
        dates, closes = _days_with_close(daily)
        if not len(dates):
            return cls()
        sampled = np.array(list(old_closes), "M8[D]")
        rows = np.minimum(dates.searchsorted(sampled), len(dates) - 1)
        ratios = (closes[rows] / np.array(list(old_closes.values())))[dates[rows] == sampled]
        if (ratios != 1).sum() < _FEWEST_MOVED:
            return cls()
        # The old price and the new are each off by half a tick, and the lower of them by the greater share.
        lower_closes = closes / max(ratios.max(), 1.0)
        errors = 100 * np.maximum(_tick_of(closes) / lower_closes, _SINGLE_PRECISION)
        with np.errstate(divide="ignore"):
            shares = _AMPLIFICATION * _recent_max(errors, _MEMORY) / np.sqrt(np.nanmean(returns**2))
        may_stand_still = 100 * np.abs(np.diff(np.log(closes), prepend=np.nan)) <= _TICKS_IN_DOUBT * errors
        shares = np.maximum(shares, _recent_max(may_stand_still * _LEAST_AFTER_STANDSTILL, _STANDSTILL_MEMORY))
        return cls(dates, errors, np.clip(shares, _LEAST_IF_RESCALED, _MOST_IF_RESCALED))

    @property
    def is_rescaled(self) -> bool:
        return len(self.dates) > 0

    def of_forecasts(self, forecasts: Table) -> FloatArray:
        """As a share of a figure's size."""
        if not self.is_rescaled:
            return np.full(len(forecasts), _ARITHMETIC)
        return self._on(forecasts["origin"], self.shares)

    def of_outcomes(self, forecasts: Table) -> FloatArray:
        """In the outcomes' own units. A sum of returns has the errors of its first price and of its last."""
        sd = np.nan_to_num(forecasts["sd"])
        if not self.is_rescaled or not (forecasts["target"] == RETURN).all():
            return np.asarray(self.of_forecasts(forecasts) * sd)
        errors = self._on(forecasts["origin"], self.price_errors) + self._on(forecasts["date"], self.price_errors)
        return np.asarray(errors + _ARITHMETIC * sd)

    def _on(self, dates: DateArray, values: FloatArray) -> FloatArray:
        return values[np.minimum(np.searchsorted(self.dates, dates), len(values) - 1)]


def sampled_closes(daily: Table) -> dict[str, float]:
    """A few closes by date, from which a later run can tell that the history was rescaled."""
    dates, closes = _days_with_close(daily)
    rows = [(len(dates) - 1) * sample // (_SAMPLED_CLOSES - 1) for sample in range(_SAMPLED_CLOSES) if len(dates)]
    return {str(dates[row]): float(closes[row]) for row in rows}


def _days_with_close(daily: Table) -> tuple[DateArray, FloatArray]:
    if not {"date", "close"} <= daily.columns.keys():
        return np.empty(0, "M8[D]"), np.empty(0)
    has_close = daily["close"] > 0
    rows = slice(None) if has_close.all() else has_close
    return daily["date"][rows], daily["close"][rows]


def _recent_max(values: FloatArray, days: int) -> FloatArray:
    padded = np.concatenate((np.zeros(days - 1), values))
    return np.asarray(np.lib.stride_tricks.sliding_window_view(padded, days).max(axis=1))


def _tick_of(prices: FloatArray) -> float:
    """The last decimal place that any of them uses; 0 if they are not rounded."""
    for decimals in _DECIMALS:
        if np.allclose(prices, prices.round(decimals), rtol=1e-12, atol=0):
            return 10.0**-decimals
    return 0.0
