"""The exponentially weighted baseline, which also stands in where another model fails.

variance[t+1] = Σ decay^k return[t-k]² / Σ decay^k,  over the window, in percent squared
"""

from dataclasses import dataclass

import numpy as np

from densfc_cli.core.arrays import Windows
from densfc_cli.distributions.base import Distribution
from densfc_cli.distributions.laws import LocationScale
from densfc_cli.estimation.estimates import Estimates
from densfc_cli.models.base import Model, option
from densfc_cli.models.history import History


@dataclass(frozen=True)
class Ewma(Model):
    """Normal with mean zero and an exponentially weighted variance (RiskMetrics)."""

    supports_multistep = True

    decay: float = option(0.94, "weight of a day relative to the day after it", (0.5, 1.0))

    @property
    def forgets(self) -> bool:
        return True

    def predict(self, history: History, windows: Windows, estimates: Estimates) -> LocationScale:
        powers = self.decay ** np.arange(windows.lengths.max())
        variance = np.empty(len(windows))
        for rows in windows.batches():
            batch = windows[rows]
            days = batch.positions()
            lags = batch.spread(batch.stop) - 1 - days
            weights = powers[lags]
            variance[rows] = batch.total(weights * history.returns[days] ** 2) / batch.total(weights)
        return LocationScale.normal(np.zeros(len(windows)), np.sqrt(variance))

    def predict_ahead(
        self, history: History, windows: Windows, estimates: Estimates, horizon: int
    ) -> list[Distribution]:
        """By the square root of time, as in RiskMetrics."""
        day = self.predict(history, windows, estimates)
        return [day.times(np.sqrt(days)) for days in range(2, horizon + 1)]
