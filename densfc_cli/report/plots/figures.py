"""The look of every plot, and its saving."""

import textwrap
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import IO, Any, Literal, TypeVar

import matplotlib
import matplotlib.dates
import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator

from densfc_cli.report.labels import short, tick_text
from densfc_cli.report.plots.fonts import cover_every_script

Item = TypeVar("Item")

# Okabe and Ito's colours, which colour-blind readers can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#777777")
INK = "#222222"
GUIDE: dict[str, Any] = {"color": INK, "linewidth": 0.9, "linestyle": "--"}  # what a figure is to be held against
MOST_ROWS = 6
MOST_PAIRS = 12  # of symbol and model, each of which has a row

_ROW_HEIGHT = 3.0  # inches
_AXIS_MARGIN = 0.7  # inches, which the labels of the y axis take
_LINE_STYLES = ("-", "--", ":")
_LEGEND_ROWS = 15
_STYLE: Any = {
    "text.parse_math": False,  # a symbol may hold a dollar sign
    "font.size": 9,
    "axes.titlesize": 10,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "grid.alpha": 0.25,
    "legend.fontsize": 8,
    "legend.edgecolor": "#cccccc",
    "legend.handletextpad": 0.3,
    "legend.columnspacing": 1.0,
    "lines.linewidth": 1.2,
    "pdf.fonttype": 42,  # journals refuse the default, Type 3
    "svg.fonttype": "none",  # text stays text, which the viewer's fonts can show in any script
    "svg.hashsalt": "densfc",
}
_LEGEND_PLACES: dict[str, dict[str, Any]] = {
    "inside": {"loc": "best"},
    "top": {"loc": "upper left", "ncols": 5},
    "beside": {"loc": "center left", "bbox_to_anchor": (1, 0.5), "frameon": False},
}


def plot_writer(name: str, draw: Callable[[], Figure]) -> Callable[[IO[bytes]], None]:
    """A function that draws the figure, and saves it in the format that the file's name asks for."""

    def write(sink: IO[bytes]) -> None:
        # A user's matplotlibrc may ask for LaTeX, or for sizes that the layouts have no room for.
        with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)
            figure = draw()
            file_format = Path(name).suffix[1:].lower()
            if file_format != "svg":
                cover_every_script(figure, name)
            _wrap_titles(figure)
            figure.savefig(sink, format=file_format, dpi=130)

    return write


def blank_figure(width: float, rows: float) -> Figure:
    """`width` is in inches."""
    return Figure(figsize=(width, 0.4 + _ROW_HEIGHT * rows), layout="constrained")


def note_omissions(figure: Figure, shown: int, count: int, noun: str) -> None:
    """Say so above the figure, if it has no room for everything."""
    if count > shown:
        figure.suptitle(f"The first {shown} of {count:,} {noun}")


def rows_for(
    items: Sequence[Item], widths: Sequence[float], noun: str = "symbols", most: int = MOST_ROWS
) -> tuple[Figure, list[tuple[Item, Any]]]:
    """A figure with a row of axes for each of the first few items, and those items paired with their rows."""
    shown = items[:most]
    figure = blank_figure(sum(widths), len(shown))
    note_omissions(figure, len(shown), len(items), noun)
    axes = figure.subplots(len(shown), len(widths), squeeze=False, width_ratios=list(widths))
    return figure, list(zip(shown, axes, strict=True))


def line_style(index: int) -> dict[str, Any]:
    """Lines differ by colour, and by their dashes once the colours run out."""
    cycle, colour = divmod(index, len(COLOURS))
    return {"color": COLOURS[colour], "linestyle": _LINE_STYLES[cycle % len(_LINE_STYLES)]}


def legend(axes: Axes, place: Literal["inside", "top", "beside"], **options: Any) -> None:
    """A legend that also shows labels that begin with an underscore, which matplotlib would leave out."""
    artists = [
        artist for artist in (*axes.collections, *axes.lines) if not str(artist.get_label()).startswith("_child")
    ]
    labels = [f" {short(str(artist.get_label()), 50)}" for artist in artists]
    columns = {"ncols": 1 + (len(artists) - 1) // _LEGEND_ROWS}
    axes.legend(artists, labels, **columns | _LEGEND_PLACES[place] | options)


def date_axis(axes: Axes) -> None:
    """Put dates on the x axis, after drawing. A span of a day or two is widened, or it would get ticks at hours."""
    dates: Any = matplotlib.dates
    first, last = axes.dataLim.intervalx
    if 0 <= last - first < 4:
        axes.set_xlim(first - 2, last + 2)
    locator = dates.AutoDateLocator(minticks=3, maxticks=9)
    axes.xaxis.set_major_locator(locator)
    axes.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator))


def plain_ticks(axis: Axis) -> None:
    """Label an axis, after drawing, with numbers that need no exponent, and on a log scale with enough of them."""
    if axis.get_scale() == "log":
        low, high = axis.get_view_interval()
        if high < 150 * low:  # too few powers of ten are in view
            locator = LogLocator(subs=(1, 2, 5)) if high > 8 * low else MaxNLocator(5, steps=[1, 2, 5, 10])
            axis.set_major_locator(locator)
        axis.set_minor_locator(NullLocator())
    axis.set_major_formatter(FuncFormatter(lambda value, _: tick_text(value).replace("-", "\N{MINUS SIGN}")))


def _wrap_titles(figure: Figure) -> None:
    """The layout makes room for a title's height, but not for its width."""
    for axes in figure.axes:
        text = axes.get_title("left")
        cell = axes.get_subplotspec()
        if not text or not cell:
            continue
        ratios = np.asarray(cell.get_gridspec().get_width_ratios())
        cell_inches = figure.get_figwidth() * ratios[cell.colspan].sum() / ratios.sum()
        room = (cell_inches - _AXIS_MARGIN) * figure.dpi
        title = axes.set_title(text)
        width = title.get_window_extent().width
        if width > room:
            # Letters differ in width, so a line is kept a little shorter than would fit on average.
            line_length = int(0.92 * len(text) * room / width)
            title.set_text(textwrap.fill(text, line_length, break_on_hyphens=False))
