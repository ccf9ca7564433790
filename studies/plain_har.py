"""The plain log-HAR that the default for a positive series must beat. It shares no code with densfc.

    y[t+k] = weekday effect + b1 y[t] + b2 mean(y[t-4..t]) + b3 mean(y[t-21..t]) + e,   e normal

It is refitted daily by least squares, and is told the true weekday of the day that it forecasts.
"""

import numpy as np

WEEK = 5
MONTH = 22
_TINY_RIDGE = 1e-9  # for the weekdays on which a market never trades

Normal = tuple[np.ndarray, np.ndarray]  # the mean and the standard deviation from each origin


def direct(logs: np.ndarray, dates: np.ndarray, origins: np.ndarray, steps: int, window: int | None) -> Normal:
    """From a regression of the value so many steps later."""
    coefficients, sd, regressors = _fit(logs, dates, origins, steps, window)
    return (coefficients * regressors[origins]).sum(axis=1), sd


def iterated(logs: np.ndarray, dates: np.ndarray, origins: np.ndarray, steps: int, window: int | None) -> Normal:
    """From the one-step regression, which is an AR(22), run forward."""
    coefficients, sd, _ = _fit(logs, dates, origins, 1, window)
    lags = np.arange(MONTH)
    ar = coefficients[:, :3] @ np.array([lags < 1, (lags < WEEK) / WEEK, (lags < MONTH) / MONTH])
    recent = logs[origins[:, None] - lags]
    responses = np.tile(lags == 0, (len(origins), 1)).astype(float)
    variance = np.zeros(len(origins))
    for step in range(1, steps + 1):
        mean = (ar * recent).sum(axis=1) + (coefficients[:, 3:] * _weekdays(dates)[origins + step]).sum(axis=1)
        variance += (sd * responses[:, 0]) ** 2
        recent = np.column_stack((mean, recent[:, :-1]))
        responses = np.column_stack(((ar * responses).sum(axis=1), responses[:, :-1]))
    return mean, np.sqrt(variance)


def _weekdays(dates: np.ndarray) -> np.ndarray:
    return np.eye(7)[dates.astype("M8[D]").astype(int) % 7]


def _fit(
    logs: np.ndarray, dates: np.ndarray, origins: np.ndarray, steps: int, window: int | None
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The coefficients and the residuals' standard deviation at each origin, and every day's regressors."""
    means = [np.convolve(logs, np.ones(days) / days)[: len(logs) - steps] for days in (1, WEEK, MONTH)]
    regressors = np.column_stack((*means, _weekdays(dates)[steps:]))
    rows = np.column_stack((regressors, logs[steps:]))
    totals = np.cumsum(rows[:, :, None] * rows[:, None, :], axis=0)
    last = origins - steps
    before_first = np.maximum(origins - (window or len(logs)), -1) + MONTH - 1
    moments = totals[last] - totals[before_first]
    gram = moments[:, :-1, :-1] + _TINY_RIDGE * np.eye(regressors.shape[1])
    coefficients = np.linalg.solve(gram, moments[:, :-1, -1:])[:, :, 0]
    squares = moments[:, -1, -1] - (coefficients * moments[:, :-1, -1]).sum(axis=1)
    parameters = (np.diagonal(gram, axis1=1, axis2=2) > 0.5).sum(axis=1)
    return coefficients, np.sqrt(squares / (last - before_first - parameters)), regressors
