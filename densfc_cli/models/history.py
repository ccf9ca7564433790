"""What a model is given."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

import numpy as np

from densfc_cli.core.arrays import BoolArray, FloatArray, IntArray

Derived = TypeVar("Derived")


@dataclass(frozen=True, eq=False)
class History:
    """Days with a known return, oldest first. A window of them ends with its origin."""

    returns: FloatArray
    rv: FloatArray  # NaN where unknown
    still: BoolArray  # days whose realized variance is zero or nearly: a closed market or a stuck feed
    bar_returns: FloatArray
    bar_edges: IntArray  # day d has bar_returns[bar_edges[d]:bar_edges[d + 1]]
    bars_per_day: float  # in the first weeks of the whole series; 0 for daily data
    seed: int = 0
    offset: int = 0  # the days of the whole series that lie before these
    measures: dict[str, FloatArray] = field(default_factory=dict)  # `bars`, `weekday`, and the measures in use
    has_rv: bool = False  # in the first weeks of the whole series
    _derived: dict[Hashable, Any] = field(default_factory=dict, init=False, repr=False)

    @classmethod
    def of_levels(cls, levels: FloatArray, seed: int = 0) -> "History":
        """The steps of a positive series, which have no returns."""
        n = len(levels)
        unknown, still, edges = np.full(n, np.nan), np.zeros(n, bool), np.zeros(n + 1, np.int64)
        return cls(unknown, unknown, still, np.empty(0), edges, 0.0, seed, measures={"level": levels.astype(float)})

    def __len__(self) -> int:
        return len(self.returns)

    @property
    def is_of_levels(self) -> bool:
        return "level" in self.measures

    @property
    def levels(self) -> FloatArray:
        return self.measures["level"]

    def between(self, start: int, stop: int) -> "History":
        edges = self.bar_edges[start : stop + 1]
        bars = self.bar_returns[edges[0] : edges[-1]]
        by_day = {name: getattr(self, name)[start:stop] for name in ("returns", "rv", "still")}
        measures = {name: values[start:stop] for name, values in self.measures.items()}
        return replace(
            self, **by_day, bar_returns=bars, bar_edges=edges - edges[0], offset=self.offset + start, measures=measures
        )

    def derived(self, function: Callable[..., Derived], *arguments: Hashable) -> Derived:
        """function(self, *arguments), computed once: for what is made day by day and serves many windows."""
        key = function, arguments
        if key not in self._derived:
            self._derived[key] = function(self, *arguments)
        result: Derived = self._derived[key]
        return result
