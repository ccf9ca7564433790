"""An axis of time for rows that may be days, events within days, or undated."""

import numpy as np
from matplotlib.axes import Axes

from densfc_cli.core.arrays import Array, FloatArray, Windows, run_edges
from densfc_cli.core.tables import Table
from densfc_cli.io.timestamps.clock import DAY, MINUTE, Clock, format_time_of_day
from densfc_cli.report.cells import MOST_DAYS
from densfc_cli.report.plots.figures import date_axis

_STRIPS, _POINTS_IN_STRIP = 1200, 12
_DAY_WIDTH = 0.96


def laid_out(table: Table, panels: list[Axes], is_narrow: bool = False) -> tuple[Table, Array, str]:
    """The rows to draw, their places on the axes, and what a title should add. Days of events lie side by side."""
    dates, note = table["date"], ""
    if np.isnat(dates[0]):
        x = np.arange(1, len(table) + 1)
        panels[-1].set_xlabel("row")
    elif len(edges := run_edges(dates)) > len(table):
        x = dates
        for axes in panels:
            date_axis(axes)
    else:
        if len(edges) > MOST_DAYS + 1:
            note, edges = f", the last {MOST_DAYS} of {len(edges) - 1} days", edges[-MOST_DAYS - 1 :]
        table = table.take(slice(edges[0], None))
        days = np.split(table["timestamp"].view(np.int64), edges[1:-1] - edges[0])
        x = np.concatenate([day + _DAY_WIDTH * _shares(stamps) for day, stamps in enumerate(days)])
        names = [str(date) for date in dates[edges[:-1]]]
        for axes in panels:
            has_room = axes is panels[0] and not (is_narrow and len(days) > 4)
            axes.set_xticks(np.arange(len(days)), names if has_room else [name[5:] for name in names], ha="left")
        if len(days) == 1:
            note = f", {names[0]}"
            _clock_axis(table, panels)
    for axes in panels:
        axes.margins(x=0.01)
    # Each narrow strip keeps a few of its points, so that quiet hours lose none.
    strips = Windows.between(run_edges((_STRIPS * _shares(x.astype(float))).astype(np.int64)))
    stride = strips.spread(-(strips.lengths // -_POINTS_IN_STRIP))
    rows = (np.arange(len(x)) - strips.spread(strips.start)) % stride == 0
    return table.take(rows), x[rows], note


def _clock_axis(day: Table, panels: list[Axes]) -> None:
    """Round times of day, for one day that is laid out from 0 to _DAY_WIDTH."""
    ends = day["timestamp"][[0, -1]].astype("M8[ns]").view(np.int64)
    first, last = (Clock.at(ends, day.zone).wall if day.zone else ends).tolist()
    step = MINUTE * next((minutes for minutes in (1, 5, 15, 30, 60, 120) if last - first <= 10 * minutes * MINUTE), 240)
    marks = np.arange(-(-first // step) * step, last + 1, step)
    labels = [format_time_of_day(mark % DAY) for mark in marks]
    for axes in panels:
        axes.set_xticks(_DAY_WIDTH * (marks - first) / max(last - first, 1), labels, ha="center")


def _shares(stamps: Array) -> FloatArray:
    return np.asarray((stamps - stamps[0]) / ((stamps[-1] - stamps[0]) or 1))
