"""An axis of time for rows that may be days, events within days, or undated."""

import numpy as np
from matplotlib.axes import Axes

from densfc_cli.core.arrays import Array, BoolArray, FloatArray, Windows, run_edges
from densfc_cli.core.tables import Table
from densfc_cli.io.timestamps.clock import DAY, MINUTE, Clock, format_time_of_day
from densfc_cli.report.cells import MOST_DAYS
from densfc_cli.report.plots.figures import date_axis

# The axis is cut into strips, each of which shows at most so many points.
_STRIPS = 1200
_POINTS_IN_STRIP = 12

_DAY_WIDTH = 0.96  # days begin 1 apart, so this leaves a gap between them
_TICK_MINUTES = (1, 5, 15, 30, 60, 120)
_LONGEST_TICK_MINUTES = 240
_MOST_CLOCK_TICKS = 10


def lay_out_time(table: Table, panels: list[Axes], is_narrow: bool = False) -> tuple[Table, Array, str]:
    """Set up the panels' x axes. Return the rows to draw, their places on the axes, and what a title should add."""
    dates = table["date"]
    title_suffix = ""
    x: Array
    if np.isnat(dates[0]):
        x = np.arange(1, len(table) + 1)
        panels[-1].set_xlabel("row")
    elif (dates[1:] != dates[:-1]).all():
        x = dates
        for axes in panels:
            date_axis(axes)
    else:
        table, x, title_suffix = _days_side_by_side(table, panels, is_narrow)
    for axes in panels:
        axes.margins(x=0.01)
    rows = _thinned(x)
    return table.take(rows), x[rows], title_suffix


def _days_side_by_side(events: Table, panels: list[Axes], is_narrow: bool) -> tuple[Table, FloatArray, str]:
    """Lay out the last few days of events, without the nights between them."""
    edges = run_edges(events["date"])
    day_count = len(edges) - 1
    title_suffix = ""
    if day_count > MOST_DAYS:
        title_suffix = f", the last {MOST_DAYS} of {day_count} days"
        edges = edges[-MOST_DAYS - 1 :]
    names = [str(date) for date in events["date"][edges[:-1]]]
    events = events.take(slice(edges[0], None))
    days = np.split(events["timestamp"].view(np.int64), edges[1:-1] - edges[0])
    x = np.concatenate([day + _DAY_WIDTH * _shares(stamps) for day, stamps in enumerate(days)])
    for axes in panels:
        has_room_for_years = axes is panels[0] and not (is_narrow and len(days) > 4)
        labels = names if has_room_for_years else [name[len("2024-") :] for name in names]
        axes.set_xticks(np.arange(len(days)), labels, ha="left")
    if len(days) == 1:
        title_suffix = f", {names[0]}"
        _clock_axis(events, panels)
    return events, x, title_suffix


def _clock_axis(day: Table, panels: list[Axes]) -> None:
    """Put ticks at round times of day, for one day that is laid out from 0 to _DAY_WIDTH."""
    ends = day["timestamp"][[0, -1]].astype("M8[ns]").view(np.int64)
    first, last = (Clock.at(ends, day.zone).wall if day.zone else ends).tolist()
    long_enough = (minutes for minutes in _TICK_MINUTES if last - first <= _MOST_CLOCK_TICKS * minutes * MINUTE)
    step = MINUTE * next(long_enough, _LONGEST_TICK_MINUTES)
    first_tick = first + -first % step
    ticks = np.arange(first_tick, last + 1, step)
    labels = [format_time_of_day(tick % DAY) for tick in ticks]
    for axes in panels:
        axes.set_xticks(_DAY_WIDTH * (ticks - first) / max(last - first, 1), labels, ha="center")


def _thinned(x: Array) -> BoolArray:
    """Which points to draw. Each strip is thinned by itself, so that quiet hours lose none."""
    strips = Windows.between(run_edges((_STRIPS * _shares(x.astype(float))).astype(np.int64)))
    strides = np.ceil(strips.lengths / _POINTS_IN_STRIP).astype(np.int64)
    place_in_strip = np.arange(len(x)) - strips.spread(strips.start)
    return np.asarray(place_in_strip % strips.spread(strides) == 0)


def _shares(values: Array) -> FloatArray:
    """How far along each value lies from the first to the last, from 0 to 1."""
    return np.asarray((values - values[0]) / ((values[-1] - values[0]) or 1))
