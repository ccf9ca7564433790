"""Which trades end a price or a volume duration. Each depends on the last, so the loop is compiled."""

import numpy as np

from densfc_cli.core.arrays import BoolArray, FloatArray
from densfc_cli.core.kernels import kernel

_ROUNDING = 1e-7  # five cents between two binary prices may be a hair less than 0.05


def crossings(level: FloatArray, opens_session: BoolArray, size: float) -> BoolArray:
    """Whether each trade is an event. `level` is the price or the cumulative volume, and `size` is in its unit."""
    is_event = np.empty(len(level), bool)
    _mark_events(level, opens_session, size * (1 - _ROUNDING), is_event)
    return is_event


@kernel
def _mark_events(level: FloatArray, opens_session: BoolArray, size: float, is_event: BoolArray) -> None:
    """Mark each session's first trade, and each i with |level[i] - level[last event]| ≥ size.

    For prices, this is the thinning of Engle and Russell (1998).
    """
    last_level = 0.0
    for i in range(len(level)):
        is_event[i] = opens_session[i] or abs(level[i] - last_level) >= size
        if is_event[i]:
            last_level = level[i]
