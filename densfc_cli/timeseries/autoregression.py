"""The one autoregression: least squares with a constant, on rolling windows of one series or several."""

import numpy as np

from densfc_cli.core.arrays import BoolArray, FloatArray, Windows, edges_of


def fewest_rows(lags: int, series: int = 1) -> int:
    """Enough for twice as many equations as coefficients."""
    return lags + 2 * (lags * series + 1)


def among(usable: BoolArray, windows: Windows) -> Windows:
    """The same windows in the series that is left when only the usable days are kept."""
    before = edges_of(usable)
    return Windows(before[windows.start], before[windows.stop])


def fit_var(series: FloatArray, windows: Windows, lags: int) -> FloatArray:
    """[window, equation, term]: the constant, then every series at lag 1, at lag 2 and so on.

    NaN where a window is too short. A constant series gets its value, and no dynamics.
    """
    width = series.shape[1]
    out = np.full((len(windows), width, 1 + lags * width), np.nan)
    usable = windows.lengths >= fewest_rows(lags, width)
    if not usable.any():
        return out
    means, products = _moments(series, windows[usable], lags)
    scale = np.sqrt(np.diagonal(products, axis1=1, axis2=2)[:, width:])
    scale = np.where(scale > 1e-9 * np.abs(means[:, width:]), scale, np.inf)[:, :, None]
    correlations = products[:, width:, width:] / (scale * scale.transpose(0, 2, 1)) + 1e-12 * np.eye(lags * width)
    slopes = (np.linalg.solve(correlations, products[:, width:, :width] / scale) / scale).transpose(0, 2, 1).copy()
    out[usable, :, 1:] = slopes
    out[usable, :, 0] = means[:, :width] - (slopes * means[:, None, width:]).sum(axis=2)
    return out


def predict_var(series: FloatArray, windows: Windows, coefficients: FloatArray) -> FloatArray:
    """[window, series]: the values one step after each window; NaN where it is shorter than the lags."""
    width = series.shape[1]
    lags = (coefficients.shape[2] - 1) // width
    recent = series[np.clip(windows.stop[:, None] - 1 - np.arange(lags), 0, len(series) - 1)].reshape(
        len(windows), 1, lags * width
    )
    forecast = coefficients[:, :, 0] + (coefficients[:, :, 1:] * recent).sum(axis=2)
    return np.where(windows.lengths[:, None] >= lags, forecast, np.nan)


def fit_ar(series: FloatArray, windows: Windows, lags: int) -> FloatArray:
    """[window, term]: the constant, then the lags."""
    return fit_var(series[:, None], windows, lags)[:, 0]


def predict_ar(series: FloatArray, windows: Windows, coefficients: FloatArray) -> FloatArray:
    return predict_var(series[:, None], windows, coefficients[:, None])[:, 0]


def unless_collapsed(forecast: FloatArray, series: FloatArray, windows: Windows, lags: int) -> FloatArray:
    """A forecast of log variance, or NaN where it is over 1 below each of the last values.

    One burst in a calm window can decide the slopes, and make the days after it seem the calmest of all.
    """
    recent = series[
        np.clip(windows.stop[:, None] - 1 - np.arange(max(lags, 5)), windows.start[:, None], len(series) - 1)
    ]
    return np.where(forecast > recent.min(axis=1) - 1, forecast, np.nan)


def residual_sd(series: FloatArray, windows: Windows, coefficients: FloatArray) -> FloatArray:
    """The root mean square of each window's one-step errors; NaN where it has none."""
    lags, out = coefficients.shape[1] - 1, np.full(len(windows), np.nan)
    rows = windows.lengths > lags
    if rows.any():
        targets = Windows(windows.start[rows] + lags, windows.stop[rows])
        days = targets.positions()
        errors = series[days] - predict_ar(series, Windows(days - lags, days), targets.spread(coefficients[rows]))
        out[rows] = np.sqrt(targets.average(errors**2))
    return out


def is_stationary(coefficients: FloatArray) -> BoolArray:
    """Whether each row's autoregression is."""
    return np.asarray((np.abs(partials_of(coefficients)) < 1).all(axis=1))


def partials_of(coefficients: FloatArray) -> FloatArray:
    """The partial autocorrelations of each row's autoregression."""
    out = coefficients.copy()
    with np.errstate(all="ignore"):
        for k in range(out.shape[1] - 1, 0, -1):
            out[:, :k] = (out[:, :k] + out[:, k, None] * out[:, :k][:, ::-1]) / (1 - out[:, k, None] ** 2)
    return out


def levinson(partials: FloatArray) -> list[FloatArray]:
    """The coefficients of the autoregressions of order 1, 2 and so on that have these partial autocorrelations."""
    orders = [partials[:, :1]]
    for k in range(1, partials.shape[1]):
        orders.append(np.column_stack((orders[-1] - partials[:, k, None] * orders[-1][:, ::-1], partials[:, k])))
    return orders


def ar_names(prefix: str, lags: int) -> list[str]:
    return [f"{prefix}const", *(f"{prefix}ar{lag}" for lag in range(1, lags + 1))]


def _moments(series: FloatArray, windows: Windows, lags: int) -> tuple[FloatArray, FloatArray]:
    """The means and covariances of each window's values and their lags."""
    size, explained = (lags + 1) * series.shape[1], Windows(windows.start + lags, windows.stop)
    means, products = np.empty((len(windows), size)), np.empty((len(windows), size, size))
    for rows in explained.batches(60_000 // size + 1):
        own, days = explained[rows], explained[rows].positions()
        lagged = np.array([column[days - lag] for lag in range(lags + 1) for column in series.T])
        means[rows] = own.average(lagged.T)
        lagged -= np.repeat(means[rows].T, own.lengths, axis=1)
        for i in range(size):
            products[rows, i, : i + 1] = products[rows, : i + 1, i] = own.average((lagged[: i + 1] * lagged[i]).T)
    return means, products
