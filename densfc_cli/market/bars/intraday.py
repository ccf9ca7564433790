"""Intraday observations as bars: the steps from sorted rows to the table, each of which says what it did."""

from dataclasses import dataclass, replace

import numpy as np

from densfc_cli.core.arrays import DateArray, FloatArray, run_edges, runs
from densfc_cli.core.dates import ONE_DAY
from densfc_cli.core.remarks import Remarks
from densfc_cli.core.tables import Table
from densfc_cli.io.streaming.observations import Observations
from densfc_cli.io.timestamps.clock import DAY, dates_of
from densfc_cli.market.bars import closing_auction, timing
from densfc_cli.market.bars.bad_ticks import Judged, last_bar_of, without_spikes
from densfc_cli.market.bars.coverage import report_absent, report_finer, report_misfit, report_outside
from densfc_cli.market.bars.joint import has_like_trades, last_trades
from densfc_cli.market.bars.sampling import Placement, place, sample_bars
from densfc_cli.market.bars.timing import Hours
from densfc_cli.market.calendars.hours import AllDay, Calendar, Exchange, FixedHours, Sessions
from densfc_cli.market.calendars.observed_hours import CONTEXT_DAYS, ObservedHours
from densfc_cli.market.ingest_state import IngestState, RowSpan, Trade
from densfc_cli.market.options import InputOptions
from densfc_cli.market.rows.cleaning import check_values, in_range, last_price, nothing_in_range, some_in_range
from densfc_cli.market.rows.ordering import in_zone, without_duplicates, without_repeats
from densfc_cli.market.rows.units import as_log_percent, percent_factor
from densfc_cli.market.trades.durations import Ticks, ties_of

_INDEX_BASE = 100.0  # of the prices that are made from returns


@dataclass(frozen=True, eq=False)
class Sampled:
    """Bars, and what they were made from."""

    bars: Table
    hours: Hours
    interval: int  # the length of the bars, in nanoseconds
    step: int  # that of the input's bars, or 0 for ticks
    previous_close: float  # before the bars, or NaN
    rows: Observations  # those inside trading hours
    placed: Placement
    dates: DateArray  # each row's trading day
    last_day_has_ended: bool  # as rows after the last bar show
    last_trades: tuple[Trade, ...]
    mended_bars: Table | None  # the bars without the last row's price, if the next row may show it to be a bad tick
    ends_bad_tick: bool  # whether the rows show that the last stored one was a bad tick

    @property
    def calendar(self) -> Calendar | None:
        return None if isinstance(self.hours, ObservedHours) else self.hours

    @property
    def ticks(self) -> Ticks | None:
        """A closing auction's print after the close counts as no trade, and ends no duration."""
        if self.step:
            return None
        is_late = self.rows.stamps.time > self.placed.time
        if not is_late.any():
            return Ticks(self.rows, self.placed.session, self.dates)
        rows = replace(self.rows, values=self.rows.values | {"stands_for": (~is_late).astype(np.int32)})
        # Each is a session of its own.
        return Ticks(rows, np.where(is_late, -2 - np.arange(len(rows)), self.placed.session), self.dates)

    def span(self) -> RowSpan:
        """What --append must know of the rows behind the bars."""
        first, last = self.rows.stamps.time[[0, -1]].tolist()
        mended_bar = last_bar_of(self.mended_bars) if self.mended_bars else None
        ties = ties_of(self.rows, last)
        like_trades = has_like_trades(self.rows) or None
        return RowSpan(first, last, ties, float(self.previous_close), self.last_trades, mended_bar, like_trades)


def sample(
    rows: Observations,
    options: InputOptions,
    state: IngestState,
    previous_close: float = np.nan,
    earlier_prices: FloatArray | None = None,
) -> Sampled:
    """Bars from sorted rows. `previous_close` and `earlier_prices` are those before the rows, if known."""
    last_stamp = rows.stamps.time[-1]
    rows = _around_range(rows, options)
    goes_beyond_range = rows.stamps.time[-1] < last_stamp

    weeks = timing.deciding_weeks(rows.stamps, options)
    step = timing.input_step(rows, weeks, state)
    hours = timing.trading_hours(weeks, step, options, state)
    # densfc's own bars hold whatever they were made with.
    takes_auctions = options.closing_auction and not rows.are_stored_bars
    if takes_auctions:
        closing_auction.check_can_tell(rows, hours, step)
    rows = _on_clock_of(hours, rows, options)
    rows = without_duplicates(rows, rows.stamps.time) if step else without_repeats(rows)
    has_prices = "price" in rows.values
    if not has_prices:
        rows = _with_price_index(rows, options, state)
        previous_close = _INDEX_BASE
    interval = timing.sampling_interval(rows, step, options, state)
    ends, sessions = timing.ends_and_sessions(rows, hours, step, interval, options, state)

    placed = place(ends.time, step, sessions)
    if takes_auctions:
        wanted_days = np.unique(sessions.date[in_range(sessions.date, options)])
        rows, placed = closing_auction.with_auctions(rows, placed, sessions, wanted_days, interval, state.span)
    dates = np.where(placed.inside, sessions.date[placed.session], dates_of(ends.wall))
    wanted = some_in_range(rows.name, dates, options)
    kept = wanted & placed.inside
    dropped_count = report_outside(rows, wanted, placed.inside)
    state.has_outside = dropped_count > 0
    if isinstance(hours, Exchange | FixedHours):
        report_misfit(rows.remarks, ends, placed, sessions, wanted, step, state.span)

    before_kept = slice(np.argmax(kept))
    previous_close = last_price(rows.values["price"][before_kept][placed.inside[before_kept]], previous_close)
    if not kept.all():
        rows = rows[kept]
        placed = placed[kept]
        dates = dates[kept]
    check_values(rows)
    report_finer(rows, step)
    judged = Judged(rows)
    if has_prices:
        judged = without_spikes(rows, placed, sessions, step, earlier_prices, state.span)
    trades = last_trades(rows)
    rows = judged.rows

    sessions = _sessions_with_data(rows, dates, sessions, hours)
    mended_bars = None
    if judged.if_last_is_bad is not None:
        mended_rows = replace(rows, values=judged.if_last_is_bad, remarks=Remarks())
        mended_bars = sample_bars(mended_rows, placed.time, sessions, interval, previous_close, are_ticks=step == 0)
    bars = sample_bars(rows, placed.time, sessions, interval, previous_close, are_ticks=step == 0)
    last_bar_end = bars["timestamp"].view(np.int64)[-1]
    # A night whose day lies beyond --to is no whole day.
    reaches_its_date = dates_of(rows.stamps.wall[-1:])[0] >= dates[-1]
    has_ended = bool((goes_beyond_range and reaches_its_date) or ends.time[-1] > last_bar_end)
    return Sampled(
        bars,
        hours,
        interval,
        step,
        previous_close,
        rows,
        placed,
        dates,
        has_ended,
        trades,
        mended_bars,
        judged.ends_bad_tick,
    )


def _around_range(rows: Observations, options: InputOptions) -> Observations:
    """The rows from --from to --to, with enough days around them for the close before and for breaks."""
    days = runs(rows.stamps.time // DAY)
    dates = dates_of(rows.stamps.time[[day.start for day in days]])
    # These dates are in UTC, and a trading day may differ by one.
    is_near = in_range(dates, options) | in_range(dates + ONE_DAY, options) | in_range(dates - ONE_DAY, options)
    near = np.flatnonzero(is_near)
    if len(near) == 0:
        raise nothing_in_range(rows.name, dates)
    first_day = days[max(near[0] - CONTEXT_DAYS, 0)]
    last_day = days[near[-1]]
    return rows[first_day.start : last_day.stop]


def _on_clock_of(hours: Hours, rows: Observations, options: InputOptions) -> Observations:
    zone = None if isinstance(hours, ObservedHours) else hours.zone
    if rows.stamps.aware:
        rows.remarks.notes.append(f"stamps read in {zone or rows.stamps.zone or 'their own UTC offsets'}")
    elif zone is None:
        rows.remarks.notes.append("stamps have no zone, and were taken as they stand (--tz)")
    return in_zone(rows, zone, options)


def _with_price_index(rows: Observations, options: InputOptions, state: IngestState) -> Observations:
    """Rows of returns, with the prices that they compound to."""
    check_values(rows)
    rows = as_log_percent(rows, percent_factor(rows, rows.dates(), options, state), options)
    rows.remarks.notes.append(f"prices are an index of the returns, from {_INDEX_BASE:g}")
    with np.errstate(over="ignore"):
        index = _INDEX_BASE * np.exp(np.cumsum(rows.values["return"]) / 100)
    return replace(rows, values=rows.values | {"price": index})


def _sessions_with_data(rows: Observations, dates: DateArray, sessions: Sessions, hours: Hours) -> Sessions:
    """Those of the rows' days. Where a calendar lists other trading days between them, they are reported."""
    days = dates[run_edges(dates)[:-1]]
    has_data = np.isin(sessions.date, days)
    if isinstance(hours, AllDay | Exchange):
        is_absent = ~has_data & (sessions.date > days[0]) & (sessions.date < days[-1])
        report_absent(rows.remarks, sessions[is_absent], hours)
    return sessions[has_data]
