"""The EUR/USD sample, and the peers' loops over it."""

import contextlib
import datetime
import warnings
from typing import Any
from unittest import mock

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


def multiarch_refits(returns: FloatArray, window: int) -> None:
    """Fit GJR-t on each window, from the last estimates and without standard errors, which is its quickest way.

    multiarch takes no starting values, so its function that chooses them is replaced. It has no autoregression, and
    so fits one parameter fewer than `gjr` does.
    """
    from multiarch import univariate

    specification = univariate.UnivariateSpec(vol="gjr", dist="t")
    cold_start = univariate._start_values
    start = None  # for the returns over their standard deviation, on which it searches

    def warm_start(*arguments: Any) -> Any:
        return cold_start(*arguments) if start is None else start

    with mock.patch.object(univariate, "_start_values", warm_start), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for stop in range(window, len(returns) + 1):
            sample = returns[stop - window : stop]
            fit = univariate.fit_univariate(sample, specification, compute_cov=False)
            start = univariate.rescale(specification, fit.params, 1 / sample.std())[0] if fit.converged else None
