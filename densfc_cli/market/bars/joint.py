"""Where new intraday rows meet stored ones: which of them are new, and whether the last stored row was a bad tick."""

import numpy as np

from densfc_cli.core.arrays import Array, FloatArray
from densfc_cli.io.streaming.observations import Observations
from densfc_cli.market.bars.sampling import Placement
from densfc_cli.market.ingest_state import RowSpan, Trade
from densfc_cli.market.trades.durations import ties_of

_PRICE_COLUMNS: tuple[str, ...] = ("price", "open", "high", "low")
MOST_TRADES = 32  # of the last stamp, that a table's record keeps


def last_trades(rows: Observations) -> tuple[Trade, ...]:
    """The sorted rows on the last stamp, by which to know them when they come again."""
    time = rows.stamps.time
    start = int(np.searchsorted(time, time[-1]))
    return _trades(rows[max(start, len(time) - MOST_TRADES) :])


def first_fresh_row(rows: Observations, placed: Placement, step: int, span: RowSpan) -> int:
    """The first of the sorted rows that comes after the stored ones; or their count, if none does."""
    time = rows.stamps.time
    start = int(np.searchsorted(time, span.last))
    stop = int(np.searchsorted(time, span.last, "right"))
    if step or start == stop:
        return stop
    if start > 0:
        return min(start + span.last_ties.count, stop)
    # Nothing tells a like trade from an overlap of one trade, but whether the feed is known to have like trades.
    if begins_with_like_trades(rows, placed, span) and (span.has_like_trades or has_like_trades(rows)):
        return 0
    return _repeats(rows[:stop], span)


def has_like_trades(rows: Observations) -> bool:
    """Whether two sorted ticks in a row have one stamp, one price and one volume."""
    tied = np.flatnonzero(np.diff(rows.stamps.time) == 0)
    for role in ("price", "volume"):
        if role in rows.values:
            tied = tied[rows.values[role][tied] == rows.values[role][tied + 1]]
    return len(tied) > 0


def begins_with_like_trades(rows: Observations, placed: Placement, span: RowSpan) -> bool:
    """Whether ticks begin with the like of the last stored trade, and go on in its session."""
    time = rows.stamps.time
    stop = int(np.searchsorted(time, span.last, "right"))
    if time[0] != span.last or not span.last_trades:
        return False
    repeats = _repeats(rows[:stop], span)
    goes_on = repeats < len(rows) and placed.session[repeats] == placed.session[0]
    return bool(goes_on and len(set(_trades(rows[:repeats]))) == 1)


def prices_before(span: RowSpan, first_fresh: int) -> FloatArray:
    """The last stored prices that the input lacks and that judge its first: a tick is judged by both neighbours."""
    if not span.last_trades:
        return np.empty(0)
    last_price, _ = span.last_trades[-1]
    prices = [span.mended_bar.price, last_price] if span.mended_bar else [last_price]
    return np.array(prices[: max(len(prices) - first_fresh, 0)])


def led_by(prices: FloatArray, values: dict[str, Array]) -> dict[str, Array]:
    """The rows' columns of prices, after rows that have only these prices."""
    columns = {name: values[name] for name in _PRICE_COLUMNS if name in values}
    return {name: np.append(prices, column) for name, column in columns.items()} if len(prices) else columns


def _repeats(tied: Observations, span: RowSpan) -> int:
    """How many of the input's first ticks, which lie on the last stored stamp, are the stored ones again."""
    stored = span.last_ties
    if ties_of(tied[: stored.count], span.last) == stored:
        return stored.count
    if not span.last_trades:
        return 0
    trades = _trades(tied[:MOST_TRADES])
    for count in range(min(len(trades), len(span.last_trades)), 0, -1):
        if trades[:count] == span.last_trades[-count:]:
            return count
    return 0


def _trades(rows: Observations) -> tuple[Trade, ...]:
    volumes = np.nan_to_num(rows.values.get("volume", np.zeros(len(rows))))
    return tuple(zip(rows.values["price"].tolist(), volumes.tolist(), strict=True))
