"""Axes in inline SVG. A page may hold thousands of small charts, for which matplotlib would take minutes."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from densfc_cli.core.arrays import Array, DateArray, FloatArray
from densfc_cli.report.html.markup import Markup, tag
from densfc_cli.report.labels import tick_text

Ticks = Sequence[tuple[float, str]]  # each one's value and label

# Margins, in pixels.
_LEFT = 40
_RIGHT = 14
_TOP = 8
_BOTTOM = 20

_PIXELS_PER_TICK = 25
_SUBPIXELS = 4  # marks are drawn on a grid of quarter pixels, so that their coordinates are short whole numbers

# From fine to coarse: a NumPy unit of dates, and how many of them lie between ticks.
_DATE_STEPS = [("D", 1), ("D", 7), ("M", 1), ("M", 3), ("M", 6), *(("Y", n) for n in (1, 2, 5, 10, 20, 50, 200))]
_EPOCH_YEAR = 1970  # from which NumPy counts


@dataclass(frozen=True)
class Frame:
    """A chart's size in pixels, and the ranges of its axes. A mark's `style` is a class of the style sheet."""

    width: int
    height: int
    x: tuple[float, float]
    y: tuple[float, float]

    def line(self, x: Array, y: Array, style: str) -> Markup:
        return _path("M" + " ".join(self._points(x, y)), style)

    def area(self, x: Array, low: Array, high: Array, style: str) -> Markup:
        outline = self._points(np.append(x, x[::-1]), np.append(low, high[::-1]))
        return _path("M" + " ".join(outline) + "Z", style)

    def dots(self, x: Array, y: Array, style: str) -> Markup:
        """Each dot is a stroke of no length, with a round cap."""
        return _path("".join(f"M{point}h0" for point in dict.fromkeys(self._points(x, y))), style)

    def level(self, y: float, style: str = "zero") -> Markup:
        """A horizontal line across the chart."""
        return self.line(np.array(self.x), np.array([y, y]), style)

    def label(self, x: float, y: float, text: str, style: str) -> Markup:
        """Words among the marks, whose scale it undoes."""
        words = tag("text", text, x=round(float(self._pixel_x(x))), y=round(float(self._pixel_y(y))), class_=style)
        return tag("g", words, transform=f"scale({_SUBPIXELS})")

    def chart(self, title: str, x_ticks: Ticks, *marks: Markup) -> Markup:
        y_ticks = round_ticks(*self.y, most=self.height // _PIXELS_PER_TICK)
        labels = [
            *(tag("text", text, x=_LEFT - 5, y=round(float(self._pixel_y(y)) + 4), class_="y") for y, text in y_ticks),
            *(tag("text", text, x=round(float(self._pixel_x(x))), y=self.height - 5) for x, text in x_ticks),
        ]
        grid = (self.level(y, "grid") for y, _ in y_ticks)
        drawing = tag("g", *grid, *marks, transform=f"scale({1 / _SUBPIXELS})")
        return tag("svg", drawing, *labels, viewBox=f"0 0 {self.width} {self.height}", role="img", aria_label=title)

    def _pixel_x(self, x: Array | float) -> FloatArray:
        return _LEFT + _share(x, *self.x) * (self.width - _LEFT - _RIGHT)

    def _pixel_y(self, y: Array | float) -> FloatArray:
        return _TOP + (1 - _share(y, *self.y)) * (self.height - _TOP - _BOTTOM)

    def _points(self, x: Array, y: Array) -> list[str]:
        across = np.rint(_SUBPIXELS * self._pixel_x(x)).astype(int).tolist()
        down = np.rint(_SUBPIXELS * self._pixel_y(y)).astype(int).tolist()
        return [f"{left},{top}" for left, top in zip(across, down, strict=True)]


def span(*values: Array | float) -> tuple[float, float]:
    """A range that holds the values, with a little room."""
    low = min(float(np.min(part)) for part in values)
    high = max(float(np.max(part)) for part in values)
    room = 0.05 * (high - low) or 1.0
    return low - room, high + room


def round_ticks(low: float, high: float, most: int = 5) -> Ticks:
    """Ticks that are 1, 2 or 5 times a power of ten apart, with at most so many steps between them."""
    unit = 10.0 ** math.floor(math.log10((high - low) / most))
    step = next(unit * factor for factor in (1, 2, 5, 10, 20) if unit * factor * most >= high - low)
    return [(i * step, tick_text(i * step)) for i in range(math.ceil(low / step), math.floor(high / step) + 1)]


def date_ticks(dates: DateArray, most: int) -> Ticks:
    """Round dates, each placed at the number of the first row that is not before it."""
    for unit, step in _DATE_STEPS:
        first, last = dates[[0, -1]].astype(f"M8[{unit}]").astype(np.int64)
        ticks = np.arange(first, last + 1).astype(f"M8[{unit}]")
        numbers = ticks.astype(np.int64) + (_EPOCH_YEAR if unit == "Y" else 0)
        ticks = ticks[(numbers % step == 0) & (ticks >= dates[0])]
        if len(ticks) <= most:
            break
    rows = np.searchsorted(dates, ticks.astype("M8[D]")).tolist()
    # Of several ticks that fall on one row, the last is kept.
    return list(dict(zip(rows, map(str, ticks), strict=True)).items())


def _path(steps: str, style: str) -> Markup:
    return tag("path", d=steps, class_=style)


def _share(values: Array | float, low: float, high: float) -> FloatArray:
    return np.asarray(np.clip((np.asarray(values) - low) / (high - low), 0, 1))
