"""What each day shows, in the unit of the day before it. The networks' inputs are mostly averages of these."""

import numpy as np

from densfc_cli.core.arrays import Array, BoolArray, FloatArray, IntArray
from densfc_cli.core.kernels import inner, kernel
from densfc_cli.models.returns.pretrained.averages import decay_of
from densfc_cli.models.returns.pretrained.days import Days
from densfc_cli.models.returns.pretrained.variances import Variances

FLOOR = 0.03  # of the unit's square: the log of a still day would swamp the rest

NAMES = (
    # The three measures of variance and their roots, and whether the two better ones are known.
    *("closes_variance", "ranges_variance", "rv_variance", "closes_root", "ranges_root", "rv_root"),
    *("has_ranges", "has_rv", "floored_variance", "falling_variance", "excess", "jumps"),
    # The return in units, in full and clipped, and functions of it that are about zero on average.
    *("full_z", "z", "size", "square", "small_moves", "left_tail", "right_tail", "standstills"),
    # How much wilder the day was than usual, and products that measure the asset's dynamics.
    *("unusual", "leverage", "autocorrelation", "persistence"),
    *("night", "has_night", "lean", "volume", "has_volume", "volume_relevance", "volume_noise", "news", "log_step"),
)
_SIGNALS = np.dtype([(name, np.float64) for name in NAMES])

_LARGEST_Z = 5.0
_TAIL_Z = 2.0
_LARGEST_LEAN = 3.0
_LARGEST_VOLUME_SURPRISE = 2.0  # in logs
_VOLUME_DECAY = decay_of(30)
_SURPRISE_DECAY = decay_of(100)
_TREND_DECAY = decay_of(3)
_UNUSUAL_DECAY = decay_of(2)
_NO_DAYS = (0.0, 0.0)  # an average, and its total weight
_LOG_STEPS = np.log(np.arange(8.0).clip(1))  # of the gaps between days that are common


def daily_signals(days: Days, variances: Variances) -> Array:
    """A record for each day, with the fields in NAMES."""
    signals = np.empty(len(days), _SIGNALS)
    ranges = variances.ranges
    best = variances.best
    _from_measures(signals, variances.closes, ranges.variance, best.variance, ranges.is_known, best.is_known)
    _from_returns(signals, days.returns, variances.unit, variances.excess)
    lean = days.to_high + days.to_low
    _from_trading(signals, days.dates.view(np.int64), days.overnight, lean, days.volume, variances.unit, variances.cap)
    return signals


@inner
def _updated(average: tuple[float, float], value: float, decay: float) -> tuple[float, float]:
    """An exponential average and its total weight, after one more day."""
    mean, weight = average
    weight = decay * weight + 1.0
    return mean + (value - mean) * (1 / weight), weight


@inner
def _clipped(value: float, bound: float) -> float:
    return min(max(value, -bound), bound)


@kernel
def _from_measures(
    signals: Array, closes: FloatArray, ranges: FloatArray, best: FloatArray, has_ranges: BoolArray, has_rv: BoolArray
) -> None:
    for day in range(len(signals)):
        today = signals[day]
        today["closes_variance"] = closes[day]
        today["ranges_variance"] = ranges[day]
        today["rv_variance"] = best[day]
        today["closes_root"] = np.sqrt(closes[day])
        today["ranges_root"] = np.sqrt(ranges[day])
        today["rv_root"] = np.sqrt(best[day])
        today["has_ranges"] = has_ranges[day]
        today["has_rv"] = has_rv[day]


@kernel
def _from_returns(signals: Array, returns: FloatArray, units: FloatArray, excess: FloatArray) -> None:
    usual_surprise = _NO_DAYS
    recent_z = _NO_DAYS
    recently_unusual = _NO_DAYS
    last_direction = 0.0
    for day in range(len(signals)):
        today = signals[day]
        unit = units[max(day - 1, 0)]
        today["full_z"] = returns[day] / unit
        z = _clipped(today["full_z"], _LARGEST_Z)
        today["z"] = z
        today["size"] = abs(z) - 0.75
        today["square"] = z * z - 1
        today["small_moves"] = (abs(z) < 0.25) - 0.22
        today["left_tail"] = max(-z - _TAIL_Z, 0.0) - 0.025
        today["right_tail"] = max(z - _TAIL_Z, 0.0) - 0.025
        today["standstills"] = returns[day] == 0
        today["excess"] = excess[day]
        today["jumps"] = np.log1p(excess[day] / unit) if excess[day] > 0 else 0.0
        today["floored_variance"] = today["rv_variance"] + FLOOR * unit**2
        today["falling_variance"] = today["rv_variance"] * (z < 0)

        direction = 1 - 2 / (np.exp(2 * z) + 1)  # tanh z
        today["autocorrelation"] = direction * last_direction
        last_direction = direction

        # How much wilder the day was than the unit foretold, and than the days before it were.
        surprise = np.log(FLOOR + today["rv_variance"] / unit**2) / 2
        unusual = surprise - usual_surprise[0]
        today["leverage"] = recent_z[0] * unusual
        today["persistence"] = recently_unusual[0] * unusual
        recent_z = _updated(recent_z, z, _TREND_DECAY)
        recently_unusual = _updated(recently_unusual, unusual, _UNUSUAL_DECAY)
        usual_surprise = _updated(usual_surprise, surprise, _SURPRISE_DECAY)
        today["unusual"] = surprise - usual_surprise[0]


@kernel
def _from_trading(
    signals: Array,
    dates: IntArray,
    overnight: FloatArray,
    lean: FloatArray,
    volume: FloatArray,
    units: FloatArray,
    cap: FloatArray,
) -> None:
    """`lean` tells whether the day's excursions from its close were more up than down."""
    usual_log_volume = _NO_DAYS
    for day in range(len(signals)):
        today = signals[day]
        unit = units[max(day - 1, 0)]
        step = max(dates[day] - dates[max(day - 1, 0)], 1)
        today["log_step"] = _LOG_STEPS[step] if step < len(_LOG_STEPS) else np.log(step)
        today["lean"] = _clipped(lean[day] / unit, _LARGEST_LEAN) if today["has_ranges"] else 0.0

        has_night = not np.isnan(overnight[day])
        night = abs(overnight[day]) if has_night else 0.0
        today["has_night"] = has_night
        today["night"] = min(night, cap[day])

        has_volume = volume[day] > 0
        surprise = 0.0  # the log of the volume over its recent average
        if has_volume:
            log_volume = np.log(volume[day])
            usual_log_volume = _updated(usual_log_volume, log_volume, _VOLUME_DECAY)
            surprise = _clipped(log_volume - usual_log_volume[0], _LARGEST_VOLUME_SURPRISE)
        today["has_volume"] = has_volume
        today["volume"] = surprise
        today["volume_relevance"] = surprise * today["unusual"]
        today["volume_noise"] = abs(surprise)

        # From 0 to 1, how much the day looks like one of a report: a gap, a large move and a burst of volume.
        # It is the logistic function of 2 (2 ln(1 + |z|) + 2 ln(1 + night) + 3 surprise - threshold).
        threshold = 3.0 + 1.0 * has_night + 1.3 * has_volume  # each missing input would have added its part
        moves = ((1 + abs(today["full_z"])) * (1 + night / unit)) ** 4
        today["news"] = 1 / (1 + np.exp(2 * (threshold - 3 * surprise)) / moves) if day > 0 else 0.0
