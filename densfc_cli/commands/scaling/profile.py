"""The table `profile`: the returns of each time of day, averaged over the days (Yao, Huang and Cai 2023, figure 2)."""

import numpy as np

from densfc_cli.core.arrays import IntArray, most_common, run_edges
from densfc_cli.core.errors import InputError
from densfc_cli.core.tables import Table
from densfc_cli.io.timestamps.clock import DAY, MINUTE, SECOND, Clock, format_time_of_day
from densfc_cli.market.series import Series


def intraday_profile(series: Series) -> Table:
    """A row for each time at which a bar ends, in the order of the trading day. The first bar holds the night."""
    if series.bars is None:
        raise InputError(f"{series.name} has no intraday bars, and so no daily pattern. Drop --profile.")
    bars = series.bars.take(~np.isnan(series.bars["return"]))
    stamps = bars["timestamp"].view(np.int64)
    clock_times = (Clock.at(stamps, bars.zone).wall if bars.zone else stamps) % DAY
    # A day may begin on the evening before, so its order counts from halfway between the usual close and open.
    close = most_common(clock_times[run_edges(bars["date"])[1:] - 1])
    opening = most_common(clock_times[run_edges(bars["date"])[:-1]])
    turn = (close + (opening - close) % DAY // 2) % DAY
    since_turn, slot, counts = np.unique((clock_times - turn) % DAY, return_inverse=True, return_counts=True)

    returns = bars["return"]
    mean = np.bincount(slot, returns) / counts
    squares = np.bincount(slot, (returns - mean[slot]) ** 2)
    sd = np.sqrt(squares / np.where(counts > 1, counts - 1, np.nan))
    columns = {
        "symbol": series.symbol,
        "time": _spelled((since_turn + turn) % DAY),
        "n": counts,
        "mean": mean,
        "std_error": sd / np.sqrt(counts),
        "sd": sd,
    }
    return Table.of("profile", columns)


def _spelled(times: IntArray) -> list[str]:
    """As HH:MM, or with seconds if any time has them."""
    if not (times % MINUTE).any():
        return [format_time_of_day(time) for time in times.tolist()]
    return [f"{format_time_of_day(time)}:{time % MINUTE // SECOND:02}" for time in times.tolist()]
