"""What a model of densities is given."""

from dataclasses import dataclass

from densfc_cli.distributions.periods import Periods
from densfc_cli.models.history import History


@dataclass(frozen=True, eq=False, kw_only=True)
class DensityHistory(History):
    """Each step is a sample of returns, held as its bars: a day's intraday returns, or a period's cross-section.

    `values` are the samples' means, and the input `bars` their sizes.
    """

    # The kernel densities of the whole series, which all models share. Step s has the period `offset + s`.
    periods: Periods
    is_intraday: bool = True  # whether a period's returns are in the order of time
