"""The EUR/USD sample, and arch's loop over it."""

import contextlib
import datetime
import warnings
from typing import Any

from arch import arch_model

from densfc_cli.core.arrays import FloatArray
from densfc_cli.market.finding import find_series
from densfc_cli.market.options import InputOptions
from densfc_cli.market.series import Series
from studies.common import bars


def eurusd(last: str = "2010-12-31") -> Series:
    period = {"date_from": datetime.date(2007, 1, 3), "date_to": datetime.date.fromisoformat(last)}
    return find_series([bars("eurusd")], InputOptions("fx", "21:00 UTC", label="end", **period))[0]()


def arch_refits(returns: FloatArray, window: int, every: int = 1, **model: Any) -> None:
    """Fit and forecast from each origin, starting from the last estimates, which is arch's quickest way."""
    start = None
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for stop in range(window, len(returns) + 1, every):
            specification = arch_model(
                returns[stop - window : stop], mean="AR", lags=1, rescale=False, **{"dist": "t"} | model
            )
            fit = specification.fit(disp="off", show_warning=False, starting_values=start)
            # A failed fit is no start for the next, and arch may refuse to forecast from it.
            with contextlib.suppress(ValueError):
                fit.forecast()
            start = fit.params if fit.convergence_flag == 0 else None
