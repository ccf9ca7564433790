"""The windows of a backtest."""

from dataclasses import dataclass

import numpy as np

from densfc_cli.core.arrays import IntArray, Windows


@dataclass(frozen=True, eq=False)
class Schedule:
    """Which window each forecast follows, and on which window its parameters were estimated."""

    windows: Windows  # one for each forecast
    fits: Windows  # one for each refit
    fit_of: IntArray  # each forecast's row of `fits`

    def __len__(self) -> int:
        return len(self.windows)

    def take(self, rows: IntArray) -> "Schedule":
        """Some of the forecasts, on the same refits."""
        return Schedule(self.windows[rows], self.fits, self.fit_of[rows])

    def always_refitted(self) -> "Schedule":
        return Schedule(self.windows, self.windows, np.arange(len(self)))

    def counted_from(self, step: int) -> "Schedule":
        """For a history that begins at this step."""
        windows = Windows(self.windows.start - step, self.windows.stop - step)
        fits = Windows(self.fits.start - step, self.fits.stop - step)
        return Schedule(windows, fits, self.fit_of)
