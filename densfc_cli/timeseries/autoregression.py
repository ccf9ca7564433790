"""The one autoregression, on rolling windows of one series (AR) or of several (VAR):

    y[t] = const + Σ A_i y[t-i] + e[t]

It is fitted by ordinary least squares, conditional on a window's first `lags` values (Lütkepohl 2005).
"""

import numpy as np

from densfc_cli.core.arrays import BoolArray, FloatArray, Windows, edges_of

# Where the terms of an equation lie among its coefficients.
_CONST = 0
_SLOPES = slice(1, None)

_ROUNDING_SHARE = 1e-9  # a standard deviation below this share of the mean is rounding error
_RIDGE = 1e-12  # keeps the correlations of collinear lags invertible
_VALUES_PER_BATCH = 60_000  # few enough to stay in the processor's cache
_FEWEST_RECENT_DAYS = 5
_DEEPEST_FALL = 1.0  # in log variance


def fewest_rows(lags: int, series: int = 1) -> int:
    """The shortest window that has twice as many observations as each equation has coefficients."""
    return lags + 2 * (lags * series + 1)


def among_usable_days(usable: BoolArray, windows: Windows) -> Windows:
    """The same windows in the series that is left when only the usable days are kept."""
    usable_before = edges_of(usable)
    return Windows(usable_before[windows.start], usable_before[windows.stop])


def fit_var(series: FloatArray, windows: Windows, lags: int) -> FloatArray:
    """The coefficients for series[day, variable], as [window, equation, term].

    The terms are the constant, then every variable at lag 1, at lag 2 and so on. They are NaN where a window is too
    short. A constant series gets its value, and no dynamics.
    """
    variables = series.shape[1]
    coefficients = np.full((len(windows), variables, 1 + lags * variables), np.nan)
    is_long_enough = windows.lengths >= fewest_rows(lags, variables)
    if not is_long_enough.any():
        return coefficients
    means, covariances = _lagged_moments(series, windows[is_long_enough], lags)
    current = slice(None, variables)
    lagged = slice(variables, None)

    # The normal equations are solved in correlations, which no unit can make ill-conditioned. An infinite standard
    # deviation gives a constant regressor the slope zero.
    sd = np.sqrt(np.diagonal(covariances, axis1=1, axis2=2)[:, lagged])
    sd = np.where(sd > _ROUNDING_SHARE * np.abs(means[:, lagged]), sd, np.inf)[:, :, None]
    correlations = covariances[:, lagged, lagged] / (sd * sd.transpose(0, 2, 1)) + _RIDGE * np.eye(lags * variables)
    standardised_slopes = np.linalg.solve(correlations, covariances[:, lagged, current] / sd)
    slopes = (standardised_slopes / sd).transpose(0, 2, 1).copy()

    coefficients[is_long_enough, :, _SLOPES] = slopes
    coefficients[is_long_enough, :, _CONST] = means[:, current] - (slopes * means[:, None, lagged]).sum(axis=2)
    return coefficients


def predict_var(series: FloatArray, windows: Windows, coefficients: FloatArray) -> FloatArray:
    """The forecasts one step after each window, as [window, variable]; NaN where it is shorter than the lags."""
    variables = series.shape[1]
    slopes = coefficients[:, :, _SLOPES]
    lags = slopes.shape[2] // variables
    recent_days = np.clip(windows.stop[:, None] - 1 - np.arange(lags), 0, len(series) - 1)
    regressors = series[recent_days].reshape(len(windows), 1, lags * variables)
    forecast = coefficients[:, :, _CONST] + (slopes * regressors).sum(axis=2)
    return np.where(windows.lengths[:, None] >= lags, forecast, np.nan)


def fit_ar(series: FloatArray, windows: Windows, lags: int) -> FloatArray:
    """The coefficients for one series, as [window, term]: the constant, then the lags."""
    return fit_var(series[:, None], windows, lags).squeeze(axis=1)


def predict_ar(series: FloatArray, windows: Windows, coefficients: FloatArray) -> FloatArray:
    """The forecast of one series, one step after each window."""
    return predict_var(series[:, None], windows, coefficients[:, None]).squeeze(axis=1)


def unless_collapsed(forecast: FloatArray, series: FloatArray, windows: Windows, lags: int) -> FloatArray:
    """A forecast of log variance, or NaN where it is more than 1 below each of the last values.

    One burst in a calm window can decide the slopes, and make the days after it seem the calmest of all.
    """
    days_back = np.arange(max(lags, _FEWEST_RECENT_DAYS))
    recent_days = np.clip(windows.stop[:, None] - 1 - days_back, windows.start[:, None], len(series) - 1)
    floor = series[recent_days].min(axis=1) - _DEEPEST_FALL
    return np.where(forecast > floor, forecast, np.nan)


def residual_sd(series: FloatArray, windows: Windows, coefficients: FloatArray) -> FloatArray:
    """The root mean square of each window's one-step errors; NaN where it has none."""
    lags = coefficients[:, _SLOPES].shape[1]
    sd = np.full(len(windows), np.nan)
    has_errors = windows.lengths > lags
    if has_errors.any():
        samples = Windows(windows.start[has_errors] + lags, windows.stop[has_errors])
        days = samples.positions()
        fitted = predict_ar(series, Windows(days - lags, days), samples.spread(coefficients[has_errors]))
        sd[has_errors] = np.sqrt(samples.average((series[days] - fitted) ** 2))
    return sd


def is_stationary(coefficients: FloatArray) -> BoolArray:
    """Whether each row of slopes, without the constant, is that of a stationary autoregression."""
    return np.asarray((np.abs(partial_autocorrelations(coefficients)) < 1).all(axis=1))


def partial_autocorrelations(coefficients: FloatArray) -> FloatArray:
    """The partial autocorrelations of each row of slopes: the inverse of `levinson`."""
    partials = coefficients.copy()
    with np.errstate(all="ignore"):
        for k in range(partials.shape[1] - 1, 0, -1):
            slopes = partials[:, :k]
            partial = partials[:, k, None]
            partials[:, :k] = (slopes + partial * slopes[:, ::-1]) / (1 - partial**2)
    return partials


def levinson(partials: FloatArray) -> list[FloatArray]:
    """The slopes of the autoregressions of order 1, 2 and so on that have these partial autocorrelations r.

        a[k, j] = a[k-1, j] - r[k] a[k-1, k-j]
        a[k, k] = r[k]

    Levinson (1947) and Durbin (1960).
    """
    slopes_by_order = [partials[:, :1]]
    for k in range(1, partials.shape[1]):
        slopes = slopes_by_order[-1]
        partial = partials[:, k, None]
        slopes_by_order.append(np.column_stack((slopes - partial * slopes[:, ::-1], partial)))
    return slopes_by_order


def ar_names(prefix: str, lags: int) -> list[str]:
    return [f"{prefix}const", *(f"{prefix}ar{lag}" for lag in range(1, lags + 1))]


def _lagged_moments(series: FloatArray, windows: Windows, lags: int) -> tuple[FloatArray, FloatArray]:
    """Each window's means and covariances of every variable at lag 0, at lag 1 and so on."""
    size = (lags + 1) * series.shape[1]
    by_variable = series.T
    all_samples = Windows(windows.start + lags, windows.stop)
    means = np.empty((len(windows), size))
    covariances = np.empty((len(windows), size, size))
    for rows in all_samples.batches(_VALUES_PER_BATCH // size + 1):
        samples = all_samples[rows]
        ranges = list(zip(samples.start.tolist(), samples.stop.tolist(), strict=True))
        lagged = np.empty((size, samples.edges[-1]))  # the samples are laid end to end in each row
        for lag, of_lag in enumerate(np.split(lagged, lags + 1)):
            np.concatenate([by_variable[:, start - lag : stop - lag] for start, stop in ranges], axis=1, out=of_lag)
        for i, values in enumerate(lagged):
            means[rows, i] = samples.average(values)
            values -= samples.spread(means[rows, i])
            with_earlier = samples.average((lagged[: i + 1] * values).T)
            covariances[rows, i, : i + 1] = with_earlier
            covariances[rows, : i + 1, i] = with_earlier
    return means, covariances
