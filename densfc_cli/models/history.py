"""What a model is given: one series as arrays."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field, fields, replace
from typing import Any, Self, TypeVar

import numpy as np

from densfc_cli.core.arrays import Array, BoolArray, DateArray, FloatArray, IntArray

Derived = TypeVar("Derived")


@dataclass(frozen=True, eq=False)
class History:
    """The steps of one series, oldest first. A step is a trading day, or a longer period.

    A window `start:stop` of steps has its origin at step `stop - 1`. Its forecast may use `values`, `inputs` and the
    bars up to that step. `dates` and `known_ahead` go on past the last step, as far as the horizon.

    `--update` checks every array here for revisions, so a model must get all its data from here.
    """

    values: FloatArray  # what is forecast: log returns in percent, or the levels of a positive series
    dates: DateArray
    inputs: dict[str, Array] = field(default_factory=dict)  # known when a step ends, like `volume`; NaN if unknown
    known_ahead: dict[str, Array] = field(default_factory=dict)  # known before it begins, like `weekday`
    # Step s holds bar_returns[bar_edges[s]:bar_edges[s + 1]]. A positive series has neither array.
    bar_returns: FloatArray = field(default_factory=lambda: np.empty(0))
    bar_edges: IntArray = field(default_factory=lambda: np.empty(0, np.int64))
    # These two describe the first weeks of the whole series, so that later rows cannot change them.
    bars_per_day: float = 0.0  # 0 for daily data
    has_rv: bool = False
    seed: int = 0
    offset: int = 0  # the steps of the whole series that lie before these
    _derived: dict[Hashable, Any] = field(default_factory=dict, init=False, repr=False)

    def __len__(self) -> int:
        return len(self.values)

    @property
    def returns(self) -> FloatArray:
        """The values, by the name that models of returns know them."""
        return self.values

    @property
    def rv(self) -> FloatArray:
        """Each day's realized variance, in percent squared; NaN where it is unknown."""
        return self.inputs["rv"]

    @property
    def still(self) -> BoolArray:
        """The days whose realized variance is zero or nearly: a closed market or a stuck feed."""
        return self.inputs["still"]

    def between(self, start: int, stop: int, ahead: int = 0) -> Self:
        """These steps, and what is known in advance of `ahead` more."""
        edges = self.bar_edges[start : stop + 1]
        first_bar, last_bar = edges[[0, -1]] if len(edges) else (0, 0)
        return replace(
            self._at(slice(start, stop), slice(start, stop + ahead)),
            bar_returns=self.bar_returns[first_bar:last_bar],
            bar_edges=edges - first_bar,
            offset=self.offset + start,
        )

    def take(self, steps: IntArray) -> Self:
        """Any steps, laid end to end, without their bars."""
        return replace(self._at(steps, steps), bar_returns=np.empty(0), bar_edges=np.zeros(len(steps) + 1, np.int64))

    def arrays(self) -> dict[str, Array]:
        """Every array by name, whichever field holds it: `values`, `inputs.rv` and so on."""
        arrays: dict[str, Array] = {}
        for name in (entry.name for entry in fields(self) if entry.init):
            content = getattr(self, name)
            if isinstance(content, np.ndarray):
                arrays[name] = content
            elif isinstance(content, dict):
                arrays |= {f"{name}.{key}": values for key, values in content.items()}
        return arrays

    def derived(self, function: Callable[..., Derived], *arguments: Hashable) -> Derived:
        """function(self, *arguments), computed once: for what is made day by day and serves many windows."""
        key = function, arguments
        if key not in self._derived:
            self._derived[key] = function(self, *arguments)
        result: Derived = self._derived[key]
        return result

    def _at(self, steps: slice | IntArray, steps_and_ahead: slice | IntArray) -> Self:
        return replace(
            self,
            values=self.values[steps],
            dates=self.dates[steps_and_ahead],
            inputs={name: values[steps] for name, values in self.inputs.items()},
            known_ahead={name: values[steps_and_ahead] for name, values in self.known_ahead.items()},
        )
