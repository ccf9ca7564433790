"""For models that remove a trend from each window before they fit it.

The smoother is two-sided, so each window has a trend of its own, and is copied out of the series to be adjusted.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from densfc_cli.core.arrays import FloatArray, IntArray, Windows
from densfc_cli.core.threads import thread_map
from densfc_cli.estimation.estimates import Estimates
from densfc_cli.models.trend_keys import TrendKeys

_VALUES_TOGETHER = 100_000


def fit_in_batches(fit: Callable[[Windows], Estimates], windows: Windows) -> Estimates:
    """`fit` on a few windows at a time, so that their copies stay small. For standard errors it fits again."""

    def fit_batch(batch: slice) -> Estimates:
        # The function that gives the standard errors would keep the copies alive.
        return replace(fit(windows[batch]), std_errors=None)

    def refit_for_std_errors(batch_windows: Windows) -> FloatArray:
        estimates = fit(batch_windows)
        if estimates.std_errors is None:
            return np.full(estimates.values.shape, np.nan)
        return estimates.std_errors(np.arange(len(batch_windows)))

    def std_errors(rows: IntArray) -> FloatArray:
        wanted = windows[rows]
        batches = [wanted[batch] for batch in wanted.batches(_VALUES_TOGETHER)]
        return np.concatenate(thread_map(refit_for_std_errors, batches))

    fits = thread_map(fit_batch, windows.batches(_VALUES_TOGETHER))
    values = np.concatenate([estimates.values for estimates in fits])
    failures = np.concatenate([estimates.failures for estimates in fits])
    return Estimates(fits[0].names, values, failures, std_errors)


def with_columns(estimates: Estimates, columns: dict[str, FloatArray]) -> Estimates:
    """The estimates with more columns, which have no standard errors."""
    added = np.column_stack([np.empty((len(estimates.values), 0)), *columns.values()])

    def std_errors(rows: IntArray) -> FloatArray:
        assert estimates.std_errors is not None
        return np.hstack((estimates.std_errors(rows), np.full(added[rows].shape, np.nan)))

    names = (*estimates.names, *columns)
    values = np.hstack((estimates.values, added))
    return Estimates(names, values, estimates.failures, std_errors if estimates.std_errors else None)


def fit_trends(keys: TrendKeys, y: FloatArray, windows: Windows) -> tuple[FloatArray, dict[str, FloatArray]]:
    """Each window's trend, laid end to end as `y` is, and the estimates from which `trends_from_estimates` makes it.

    A plug-in that does not settle gives its last bandwidth, and says so in `bandwidth_converged`.
    """
    trends = [keys.trend(window) for window in np.split(y, windows.edges[1:-1])]
    columns: dict[str, FloatArray] = {}
    if keys.smoother == "local":
        columns["bandwidth"] = np.array([trend.bandwidth for trend in trends], float)
        columns["bandwidth_converged"] = np.array([trend.converged for trend in trends], float)
    return np.concatenate([trend.values for trend in trends]), columns


def trends_from_estimates(keys: TrendKeys, y: FloatArray, windows: Windows, estimates: Estimates) -> FloatArray:
    """Each window's trend, laid end to end, with a bandwidth that may be older than the window."""
    if keys.smoother == "spline":
        trends, _ = fit_trends(keys, y, windows)
        return trends
    pairs = zip(np.split(y, windows.edges[1:-1]), estimates["bandwidth"], strict=True)
    return np.concatenate([keys.local_trend_at(window, bandwidth) for window, bandwidth in pairs])
