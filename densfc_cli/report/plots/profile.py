"""The mean and the spread of returns by time of day."""

import numpy as np
from matplotlib.figure import Figure

from densfc_cli.core.tables import Table
from densfc_cli.report.labels import short
from densfc_cli.report.plots.figures import COLOURS, GUIDE, legend, rows_for

_MOST_TICKS = 8


def profile_figure(profile: Table) -> Figure:
    """Bars stand side by side, so a break in trading takes no room."""
    figure, rows = rows_for(list(profile.groups("symbol")), [5.5, 5.5])
    for ((symbol,), times), (left, right) in rows:
        places = np.arange(len(times))
        margin = 2 * times["std_error"]
        left.fill_between(places, -margin, margin, color=COLOURS[0], alpha=0.15, lw=0, label="two standard errors")
        left.plot(places, times["mean"], ".-", markersize=3, color=COLOURS[0], label="mean")
        left.axhline(0, **GUIDE)
        left.set(title=f"{short(symbol)}: mean return by time of day", ylabel="return, %")
        legend(left, "inside")
        right.plot(places, times["sd"], ".-", markersize=3, color=COLOURS[1])
        right.set(title="Standard deviation", ylabel="%", ylim=(0, None))
        ticks = places[:: -(-len(places) // _MOST_TICKS)]
        for axes in (left, right):
            axes.set_xticks(ticks, times["time"][ticks])
            axes.set_xlabel("end of the bar")
    return figure
