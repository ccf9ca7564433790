"""Intraday observations as bars: settle the zone, the hours and the labels, and say what was done."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from densfc_cli.core.arrays import DateArray, run_edges, runs
from densfc_cli.core.errors import InputError, counted
from densfc_cli.core.tables import Table
from densfc_cli.io.streaming.condensing import NeedsEveryRow, stands_for
from densfc_cli.io.streaming.observations import Observations
from densfc_cli.io.timestamps.clock import DAY, HOUR, MINUTE, SECOND, Clock, dates_of, format_interval
from densfc_cli.market.bars.coverage import report_absent, report_finer, report_misfit, report_outside
from densfc_cli.market.bars.sampling import Placement, place, sample_bars
from densfc_cli.market.calendars import detection
from densfc_cli.market.calendars.hours import AllDay, Calendar, Exchange, FixedHours, Sessions, calendar_of, facts_of
from densfc_cli.market.calendars.observed_hours import MEMORY_DAYS, ObservedHours, describe_hours
from densfc_cli.market.options import DEFAULT_INTERVAL, InputOptions
from densfc_cli.market.rows.cleaning import check_values, in_range, is_price, nothing_in_range, percent_factor
from densfc_cli.market.rows.ordering import in_zone, without_duplicates, without_repeats
from densfc_cli.market.rows.spikes import LEAST_SPIKE, bad_ticks
from densfc_cli.market.trades.durations import Ticks

_INDEX_BASE = 100.0  # of the prices that are made from returns
_LEAST_BAD_BAR = 50.0  # percent. A market can fall and recover within two bars, but not by this much.

Hours = Calendar | ObservedHours


@dataclass(frozen=True, eq=False)
class Sampled:
    """Bars, and what they were made from."""

    bars: Table
    hours: Hours
    interval: int
    step: int  # the length of the input's bars, or 0 for ticks
    previous: float  # the close before the bars, or NaN
    rows: Observations  # those inside trading hours
    placed: Placement
    dates: DateArray  # each row's trading day
    is_over: bool  # whether rows after the last bar show that its day has ended

    @property
    def calendar(self) -> Calendar | None:
        return None if isinstance(self.hours, ObservedHours) else self.hours

    @property
    def ticks(self) -> Ticks | None:
        return None if self.step else Ticks(self.rows, self.placed.session, self.dates)


def sample(rows: Observations, options: InputOptions, previous: float = np.nan) -> Sampled:
    """`previous` is the close before the rows, if known."""
    remarks, latest = rows.remarks, rows.stamps.time[-1]
    rows = _around_range(rows, options)
    is_cut, early = rows.stamps.time[-1] < latest, _first_weeks(rows.stamps, options)
    step = remarks.settle("step", lambda: _step(rows, early))
    if step and rows.condensed_step not in (None, step):
        raise NeedsEveryRow
    hours = _hours(early, step, options, remarks.settled)
    zone = None if isinstance(hours, ObservedHours) else hours.zone
    if rows.stamps.aware:
        remarks.notes.append(f"stamps read in {zone or rows.stamps.zone or 'their own UTC offsets'}")
    elif zone is None:
        remarks.notes.append("stamps have no zone, and were taken as they stand (--tz)")
    rows = in_zone(rows, zone, options)
    rows = without_duplicates(rows, rows.stamps.time) if step else without_repeats(rows)
    has_prices = "price" in rows.values
    if not has_prices:
        rows, previous = _with_price_index(rows, options), _INDEX_BASE
    interval = remarks.settled["interval"] = _interval(rows, step, options)

    known = None if isinstance(hours, ObservedHours) else hours.sessions(rows.stamps)
    ends = _ends(rows, step, options, known)
    if isinstance(hours, ObservedHours):
        sessions = hours.sessions(ends, interval, step)
        usual = describe_hours(sessions, ends)
        found = f"auto found exchange hours: each day from its first bar to its last, mostly {usual}"
    else:
        assert known is not None
        sessions, found = known, f"{'' if options.hours else 'auto found '}{hours.describe()}"
    remarks.notes.append(f"calendar {found}")

    placed = place(ends.time, step, sessions)
    dates = np.where(placed.inside, sessions.date[placed.session], dates_of(ends.wall))
    wanted = in_range(dates, options)
    if not wanted.any():
        raise nothing_in_range(rows.name, dates)
    kept = wanted & placed.inside
    report_outside(rows, wanted, placed.inside)
    if isinstance(hours, Exchange | FixedHours):
        report_misfit(remarks, placed, sessions, kept, dates[wanted & ~kept], step)
    earlier = rows.values["price"][: np.argmax(kept)][placed.inside[: np.argmax(kept)]]
    if is_price(earlier).any():
        previous = earlier[is_price(earlier)][-1]
    if not kept.all():
        rows, placed, dates = rows[kept], placed[kept], dates[kept]
    check_values(rows)
    report_finer(rows, step)
    rows = _without_spikes(rows, placed, step) if has_prices else rows

    present = dates[run_edges(dates)[:-1]]
    has_data = np.isin(sessions.date, present)
    if isinstance(hours, AllDay | Exchange):
        absent = ~has_data & (sessions.date > present[0]) & (sessions.date < present[-1])
        report_absent(remarks, sessions[absent], hours.name != "fx")
    bars = sample_bars(rows, placed.time, sessions[has_data], interval, previous, are_ticks=step == 0)
    is_over = bool(is_cut or ends.time[-1] > bars["timestamp"][-1:].view(np.int64)[0])
    return Sampled(bars, hours, interval, step, previous, rows, placed, dates, is_over)


def _step(rows: Observations, early: Clock) -> int:
    time = rows.stamps.time
    first, last = np.searchsorted(time, early.time[: detection.STEP_ROWS][[0, -1]])
    if rows.condensed_step is not None and (stands_for(rows)[first : last + 1] > 1).any():
        return rows.condensed_step
    return detection.bar_step(early, "open" in rows.values)


def _hours(early: Clock, step: int, options: InputOptions, settled: dict[str, Any]) -> Hours:
    """Those that are settled, given or found, in that order."""
    if "night" in settled:
        return ObservedHours(settled["night"])
    hours = calendar_of(settled) or options.hours or detection.find_hours(early, step, options.day_end)
    if isinstance(hours, AllDay):
        hours = hours.settled(early, step if step >= HOUR and options.label != "end" else 0)
    settled |= {"night": hours.night} if isinstance(hours, ObservedHours) else facts_of(hours)
    return hours


def _without_spikes(rows: Observations, placed: Placement, step: int) -> Observations:
    """A late report of a real trade looks the same, so its time and volume stay, and only its price goes."""
    prices, least = rows.values["price"], _LEAST_BAD_BAR if step >= MINUTE else LEAST_SPIKE
    before = np.empty(0) if rows.before is None else rows.before
    bad = bad_ticks(rows.stamps.time, prices, placed.session, stands_for(rows) == 1, least, before)
    if len(bad) == 0:
        return rows
    detail = (
        f"{counted(len(bad), 'bad tick')} jumped and came straight back, first to {prices[bad[0]]:g} from "
        f"{prices[bad[0] - 1]:g} at {rows.place(bad[0])}; used the price before"
    )
    rows.remarks.found("bad_ticks", rows.dates(bad), "replaced", detail)
    prices = prices.copy()
    prices[bad] = prices[bad - 1]
    return replace(rows, values=rows.values | {"price": prices})


def _around_range(rows: Observations, options: InputOptions) -> Observations:
    """The rows from --from to --to, with enough days around them for the close before and for breaks."""
    days = runs(rows.stamps.time // DAY)
    dates = dates_of(rows.stamps.time[[day.start for day in days]])
    near = np.flatnonzero(in_range(dates, options) | in_range(dates + 1, options) | in_range(dates - 1, options))
    if len(near) == 0:
        raise nothing_in_range(rows.name, dates)
    return rows[days[max(near[0] - MEMORY_DAYS - 2, 0)].start : days[near[-1]].stop]


def _first_weeks(clock: Clock, options: InputOptions) -> Clock:
    """Those from --from, since older rows may be of another kind; with the days before, if under a week is left."""
    days = run_edges(clock.time // DAY)[:-1]
    wanted = days[in_range(dates_of(clock.time[days]), options)]
    return detection.first_intraday_weeks(clock[wanted[0] :] if len(wanted) >= 7 else clock)


def _with_price_index(rows: Observations, options: InputOptions) -> Observations:
    check_values(rows)
    factor = percent_factor(rows, dates_of(rows.stamps.wall), options)
    rows.remarks.notes.append(f"prices are an index of the returns, from {_INDEX_BASE:g}")
    with np.errstate(over="ignore"):
        index = _INDEX_BASE * np.exp(np.cumsum(rows.values["return"]) * factor / 100)
    return replace(rows, values=rows.values | {"price": index})


def _interval(rows: Observations, step: int, options: InputOptions) -> int:
    interval = options.bar_length or max(DEFAULT_INTERVAL, step)
    if step > interval:
        own = format_interval(step)
        raise InputError(f"{rows.name} has {own} bars, which cannot be cut finer. Pass --interval {own} or longer.")
    if step and interval % step:
        rows.remarks.warnings.append(
            f"{format_interval(step)} bars do not divide {format_interval(interval)}, so returns span uneven times; "
            "pass a multiple as --interval"
        )
    found = f"{format_interval(step)} bars" if step else "ticks"
    rows.remarks.notes.append(found + (f", sampled every {format_interval(interval)}" if interval != step else ""))
    return interval


def _ends(rows: Observations, step: int, options: InputOptions, sessions: Sessions | None) -> Clock:
    """The moments at which the rows' prices hold."""
    clock, given = rows.stamps, options.label
    if step == 0:
        return clock
    label, in_doubt = detection.find_label(_first_weeks(clock, options), step, sessions)
    given = given or rows.remarks.settled.get("label")
    # Without fixed hours the label moves only the stamps, and no price.
    if in_doubt and sessions and not given:
        rows.remarks.warnings.append(
            f"the days' first and last stamps fit different labels; took them for the {label} of a bar: pass --label"
        )
    label = rows.remarks.settled["label"] = given or label
    rows.remarks.notes.append(f"stamps mark the {label} of a bar{'' if given else ' (--label)'}")
    if label == "start":
        return clock.shifted(np.minimum(step, np.diff(clock.time, append=clock.time[-1] + step)))
    # Some vendors end a bar at 09:34:59.999.
    short = -clock.wall % MINUTE
    return clock.shifted(np.where(short <= SECOND, short, 0)) if step >= MINUTE else clock
