"""The interface that a fitted ARIMA, exponential smoothing or VAR shows to the models of densities."""

from typing import Protocol

from densfc_cli.core.arrays import FloatArray


class Dynamics(Protocol):
    """A fitted model of one series, or of the columns of a matrix."""

    def ahead(self, series: FloatArray, horizon: int) -> FloatArray:
        """The value so many steps after a series, which may be later than the one that was fitted."""

    def parameters(self) -> dict[str, float]: ...
