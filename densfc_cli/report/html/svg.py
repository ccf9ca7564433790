"""Axes in inline SVG. A page may hold thousands of small charts, for which matplotlib would take minutes."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from densfc_cli.core.arrays import Array, DateArray, FloatArray
from densfc_cli.report.html.markup import Markup, tag
from densfc_cli.report.labels import tick_text

Ticks = Sequence[tuple[float, str]]

_LEFT, _RIGHT, _TOP, _BOTTOM = 40, 14, 8, 20
_FINE = 4  # marks are drawn on a grid of quarter pixels, so that their coordinates are short whole numbers


@dataclass(frozen=True)
class Frame:
    width: int
    height: int
    x: tuple[float, float]
    y: tuple[float, float]

    def line(self, x: Array, y: Array, style: str) -> Markup:
        return self._path("M" + " ".join(self._points(x, y)), style)

    def area(self, x: Array, low: Array, high: Array, style: str) -> Markup:
        return self._path("M" + " ".join(self._points(np.append(x, x[::-1]), np.append(low, high[::-1]))) + "Z", style)

    def dots(self, x: Array, y: Array, style: str) -> Markup:
        return self._path("".join(f"M{point}h0" for point in dict.fromkeys(self._points(x, y))), style)

    def level(self, y: float, style: str = "zero") -> Markup:
        return self.line(np.array(self.x), np.array([y, y]), style)

    def chart(self, title: str, x_ticks: Ticks, *marks: Markup) -> Markup:
        y_ticks = round_ticks(*self.y, most=self.height // 25)
        labels = [
            *(tag("text", text, x=_LEFT - 5, y=round(float(self._down(y)) + 4), class_="y") for y, text in y_ticks),
            *(tag("text", text, x=round(float(self._across(x))), y=self.height - 5) for x, text in x_ticks),
        ]
        drawn = tag("g", *(self.level(y, "grid") for y, _ in y_ticks), *marks, transform=f"scale({1 / _FINE})")
        return tag("svg", drawn, *labels, viewBox=f"0 0 {self.width} {self.height}", role="img", aria_label=title)

    def _across(self, x: Array | float) -> FloatArray:
        return _LEFT + _share(x, self.x) * (self.width - _LEFT - _RIGHT)

    def _down(self, y: Array | float) -> FloatArray:
        return _TOP + (1 - _share(y, self.y)) * (self.height - _TOP - _BOTTOM)

    def _points(self, x: Array, y: Array) -> list[str]:
        across, down = (np.rint(_FINE * values).astype(int).tolist() for values in (self._across(x), self._down(y)))
        return [f"{a},{b}" for a, b in zip(across, down, strict=True)]

    @staticmethod
    def _path(steps: str, style: str) -> Markup:
        return tag("path", d=steps, class_=style)


def span(*values: Array | float) -> tuple[float, float]:
    """A range that holds the values, with a little room."""
    low, high = min(float(np.min(part)) for part in values), max(float(np.max(part)) for part in values)
    room = 0.05 * (high - low) or 1.0
    return low - room, high + room


def round_ticks(low: float, high: float, most: int = 5) -> Ticks:
    unit = 10.0 ** math.floor(math.log10((high - low) / most))
    step = next(unit * factor for factor in (1, 2, 5, 10, 20) if unit * factor * most >= high - low)
    return [(i * step, tick_text(i * step)) for i in range(math.ceil(low / step), math.floor(high / step) + 1)]


def date_ticks(dates: DateArray, most: int) -> Ticks:
    """Round dates, each placed at the number of the first row that is not before it."""
    choices = [("D", 1), ("D", 7), ("M", 1), ("M", 3), ("M", 6), *(("Y", n) for n in (1, 2, 5, 10, 20, 50, 200))]
    for unit, step in choices:
        marks = np.arange(dates[0].astype(f"M8[{unit}]"), dates[-1].astype(f"M8[{unit}]") + 1)
        marks = marks[(marks.astype(np.int64) % step == 30 % step * (unit == "Y")) & (marks >= dates[0])]
        if len(marks) <= most:
            break
    places = np.searchsorted(dates, marks.astype("M8[D]")).tolist()
    return list(dict(zip(places, map(str, marks), strict=True)).items())


def _share(values: Array | float, bounds: tuple[float, float]) -> FloatArray:
    return np.asarray(np.clip((np.asarray(values) - bounds[0]) / (bounds[1] - bounds[0]), 0, 1))
