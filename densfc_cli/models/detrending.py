"""For models that remove a trend from each window before they fit it."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from densfc_cli.core.arrays import FloatArray, IntArray, Windows
from densfc_cli.core.threads import thread_map
from densfc_cli.estimation.estimates import Estimates
from densfc_cli.models.trend_keys import TrendKeys

_VALUES_TOGETHER = 100_000


def fit_in_pieces(fit: Callable[[Windows], Estimates], windows: Windows) -> Estimates:
    """`fit` on a few windows at a time, so that their copies stay small. For standard errors it fits again."""
    parts = thread_map(lambda rows: replace(fit(windows[rows]), std_errors=None), windows.batches(_VALUES_TOGETHER))

    def errors_of(own: Windows) -> FloatArray:
        found = fit(own)
        return found.std_errors(np.arange(len(own))) if found.std_errors else np.full(found.values.shape, np.nan)

    def std_errors(wanted: IntArray) -> FloatArray:
        chosen = windows[wanted]
        return np.concatenate(thread_map(lambda rows: errors_of(chosen[rows]), chosen.batches(_VALUES_TOGETHER)))

    values, failures = np.concatenate([p.values for p in parts]), np.concatenate([p.failures for p in parts])
    return Estimates(parts[0].names, values, failures, std_errors)


def with_columns(estimates: Estimates, columns: dict[str, FloatArray]) -> Estimates:
    """With more columns, which have no standard errors."""
    more, own = np.column_stack([np.empty((len(estimates.values), 0)), *columns.values()]), estimates.std_errors

    def std_errors(rows: IntArray) -> FloatArray:
        assert own is not None
        return np.hstack((own(rows), np.full(more[rows].shape, np.nan)))

    names, values = (*estimates.names, *columns), np.hstack((estimates.values, more))
    return Estimates(names, values, estimates.failures, std_errors if own else None)


def chosen_trends(keys: TrendKeys, y: FloatArray, days: Windows) -> tuple[FloatArray, dict[str, FloatArray]]:
    """Each window's own trend, laid end to end, and the estimates from which `trends_again` makes it.

    A plug-in that does not settle gives its last bandwidth, and says so in `bandwidth_converged`.
    """
    found = [keys.trend(part) for part in np.split(y, days.edges[1:-1])]
    columns = {"bandwidth": [t.bandwidth for t in found], "bandwidth_converged": [t.converged for t in found]}
    chosen = {name: np.array(values, float) for name, values in columns.items() if keys.smoother == "local"}
    return np.concatenate([trend.values for trend in found]), chosen


def trends_again(keys: TrendKeys, y: FloatArray, days: Windows, estimates: Estimates) -> FloatArray:
    """Each window's own trend, with a bandwidth that may be older than it."""
    if keys.smoother != "local":
        return chosen_trends(keys, y, days)[0]
    smoother, parts = keys.plug_in().smoother, np.split(y, days.edges[1:-1])
    return np.concatenate([smoother.regular(part, b) for part, b in zip(parts, estimates["bandwidth"], strict=True)])
