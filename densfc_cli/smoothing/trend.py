"""An estimated trend or daily pattern, whichever smoother made it."""

from dataclasses import dataclass

import numpy as np

from densfc_cli.core.arrays import FloatArray

_FLOOR_SHARE = 0.25  # of the local mean


@dataclass(frozen=True, eq=False)
class Trend:
    values: FloatArray  # at each observation
    bandwidth: float  # NaN for a spline
    variance_factor: float  # the sum of all autocovariances of y - trend, or for a pattern of x / pattern
    iterations: int = 0  # of the plug-in; none where the bandwidth was given
    converged: bool = True
    lifted: int = 0  # how many values of a pattern were raised to keep it positive
    local_bandwidths: FloatArray | None = None  # at each observation, if a local factor varies the bandwidth


def keep_positive(fit: FloatArray, local_mean: FloatArray) -> tuple[FloatArray, int]:
    """Bend a fit away from zero, and count the values that this raises.

    Under a floor of a quarter of the positive `local_mean`, a value f becomes floor / (2 - f / floor). That curve
    meets the fit at the floor with the same slope, and never reaches zero.
    """
    floor = _FLOOR_SHARE * local_mean
    is_low = fit < floor
    raised = floor / (2 - np.minimum(fit / floor, 1))
    return np.where(is_low, raised, fit), int(is_low.sum())
