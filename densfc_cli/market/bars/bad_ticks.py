"""Intraday rows without their bad ticks. Each is judged by both neighbours, of which one may come in another run."""

from dataclasses import astuple, dataclass, replace

import numpy as np

from densfc_cli.core.arrays import Array, FloatArray, IntArray
from densfc_cli.core.errors import counted
from densfc_cli.core.tables import Table
from densfc_cli.io.streaming.observations import Observations
from densfc_cli.io.timestamps.clock import MINUTE
from densfc_cli.market.bars.joint import first_fresh_row, led_by, prices_before
from densfc_cli.market.bars.sampling import Placement
from densfc_cli.market.calendars.hours import Sessions
from densfc_cli.market.ingest_state import MendedBar, RowSpan
from densfc_cli.market.rows.condensing import stands_for
from densfc_cli.market.rows.spikes import LEAST_SPIKE, bad_ticks, without_bad_prices

LEAST_BAD_BAR = 50.0  # percent. A market can fall and recover within two bars, but not by this much.
_MENDED_COLUMNS = ("price", "open", "high", "low")  # in the order of a MendedBar's fields


@dataclass(frozen=True, eq=False)
class Judged:
    rows: Observations
    if_last_is_bad: dict[str, Array] | None = None  # their values then; None unless the last is a large move
    ends_bad_tick: bool = False  # whether they show that the last stored row was a bad tick


def without_spikes(
    rows: Observations,
    placed: Placement,
    sessions: Sessions,
    step: int,
    earlier_prices: FloatArray | None,
    stored: RowSpan | None,
) -> Judged:
    """A late report of a real trade looks the same, so its time and volume stay, and only its price goes.

    `stored` is the span of the rows that these are appended to.
    """
    lead = np.empty(0)
    first_fresh = 0
    if stored:
        first_fresh = first_fresh_row(rows, placed, step, stored)
        time = rows.stamps.time
        follows = time[0] >= stored.last >= sessions.open[placed.session[0]] - step
        if follows and first_fresh < len(rows):
            lead = prices_before(stored, first_fresh)

    def led(values: Array) -> Array:
        return np.append(np.repeat(values[:1], len(lead)), values) if len(lead) else values

    values = led_by(lead, rows.values)
    prices = values["price"]
    session = led(placed.session)
    least = LEAST_BAD_BAR if step >= MINUTE else LEAST_SPIKE
    if earlier_prices is None:
        earlier_prices = np.empty(0)
    bad = bad_ticks(led(rows.stamps.time), prices, session, led(stands_for(rows) == 1), least, earlier_prices)
    if len(bad):
        _report(rows, prices, bad, len(lead))
        values = without_bad_prices(values, bad)
        rows = replace(rows, values=rows.values | {name: column[len(lead) :] for name, column in values.items()})

    if_last_is_bad = None
    is_judged_later = len(prices) > 1 and session[-1] == session[-2] and len(prices) - 2 not in bad
    if is_judged_later and abs(100 * np.log(prices[-1] / prices[-2])) >= least:
        if_last_is_bad = rows.values | {name: np.append(rows.values[name][:-1], prices[-2]) for name in values}
    ends_bad_tick = bool(stored and stored.mended_bar and len(lead) + first_fresh - 1 in bad)
    return Judged(rows, if_last_is_bad, ends_bad_tick)


def last_bar_of(bars: Table) -> MendedBar:
    """The last that has data."""
    row = np.flatnonzero(~bars["filled"])[-1]
    return MendedBar(*(float(bars[name][row]) for name in _MENDED_COLUMNS))


def with_last_bar(bars: Table, bar: MendedBar) -> Table:
    """With these prices in the last bar that has data, and its close in any empty ones after it."""
    row = np.flatnonzero(~bars["filled"])[-1]
    columns = {name: bars[name].copy() for name in _MENDED_COLUMNS}
    for column, price in zip(columns.values(), astuple(bar), strict=True):
        column[row] = price
    columns["price"][row:] = bar.price
    return replace(bars, columns=bars.columns | columns)


def _report(rows: Observations, prices: FloatArray, bad: IntArray, lead: int) -> None:
    """The first `lead` of the prices are stored ones, from before the rows."""
    place = rows.place(bad[0] - lead) if bad[0] >= lead else "the last stored row"
    detail = (
        f"{counted(len(bad), 'bad tick')} jumped and came straight back, first to {prices[bad[0]]:g} from "
        f"{prices[bad[0] - 1]:g} at {place}; used the price before"
    )
    rows.remarks.add_finding("bad_ticks", rows.dates(np.maximum(bad - lead, 0)), "replaced", detail)
