"""What the driver makes of one model at one horizon."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from densfc_cli.core.arrays import Array, FloatArray, IntArray, blocks
from densfc_cli.distributions.base import Distribution
from densfc_cli.estimation.estimates import Estimates

BY_MODEL = 0  # the sources of a forecast
BY_STAND_IN = 1
MISSING = -1

_FORECASTS_TOGETHER = 1024
_DAYS_TOGETHER = 1_000_000


@dataclass(frozen=True, eq=False)
class ModelRun:
    """A row for each origin. It keeps no distributions, which are large, but can make them again."""

    stops: IntArray  # the number of steps that each forecast follows
    summary: dict[str, FloatArray]  # the table's columns of figures; NaN where there is no forecast
    status: Array
    source: IntArray  # forecasts of one source can be made again together
    predict: Callable[[IntArray], Distribution]  # of rows that have one source
    estimates: Estimates  # a row for each refit
    fit_stops: IntArray

    def since(self, stop: int) -> "ModelRun":
        """The forecasts that follow at least so many steps, and all the estimates."""
        first = int(np.searchsorted(self.stops, stop))
        return replace(
            self,
            stops=self.stops[first:],
            summary={name: values[first:] for name, values in self.summary.items()},
            status=self.status[first:],
            source=self.source[first:],
            predict=lambda rows: self.predict(rows + first),
        )

    def distributions(self, rows: IntArray) -> Iterator[tuple[IntArray, Distribution]]:
        """Those of these rows that have a forecast, in batches."""
        for source in np.unique(self.source[rows]):
            if source != MISSING:
                for batch in batches(rows[self.source[rows] == source], int(self.stops[-1])):
                    yield batch, self.predict(batch)


def batches(rows: IntArray, longest_window: int) -> list[IntArray]:
    """Few enough forecasts for their windows to be laid end to end."""
    size = min(_DAYS_TOGETHER // longest_window + 1, _FORECASTS_TOGETHER)
    return [rows[block] for block in blocks(len(rows), size)]
