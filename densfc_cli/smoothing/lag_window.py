"""The variance factor S = Σ γ(k) over all lags (2π times the spectral density at zero), by Bartlett's window."""

import numpy as np

from densfc_cli.core.arrays import FloatArray, fft_length

_MOST_GLOBAL_STEPS = 20


def autocovariances(values: FloatArray) -> FloatArray:
    """At lags 0 to n - 1, about the mean and with divisor n."""
    n = len(values)
    size = 2 * fft_length(n)
    spectrum = np.fft.rfft(values - values.mean(), size)
    return np.fft.irfft(spectrum.real**2 + spectrum.imag**2, size)[:n] / n


def fixed_window(residuals: FloatArray, width: float = 6.0) -> float:
    """With L = width · n^(1/3) lags, weighted by 1 - k/(L + 1) (Forstinger 2018, section 2.3)."""
    n = len(residuals)
    span = min(int(width * n ** (1 / 3)), n - 1) + 1
    # Bartlett's sum is the mean square of the moving sums, those that overhang an end included.
    running = np.cumsum(residuals - residuals.mean())
    moving = np.concatenate((running[:span], running[span:] - running[:-span], running[n - span :]))
    return float(moving @ moving) / (n * span)


def buhlmann(residuals: FloatArray) -> float:
    """With the number of lags chosen by Bühlmann's (1996) plug-in, as in Forstinger (2018, section 3.5.1)."""
    n, gamma = len(residuals), autocovariances(residuals)
    if not gamma[0] > 0:
        return 0.0
    rho, lags, shrink = gamma / gamma[0], np.arange(n, dtype=float), n ** (-2 / 21)
    squares, moment = 2 * (rho @ rho) - 1, lags * rho

    def slopes(width: int) -> FloatArray:
        pilot = min(int(width * shrink) + 1, n)
        return np.asarray(moment[:pilot] * (1 - lags[:pilot] / pilot))

    width = (n + 1) // 2
    for _ in range(_MOST_GLOBAL_STEPS):
        terms = slopes(width)
        previous, width = width, int((12 * n * (terms @ terms) / squares) ** (1 / 3)) + 1
        if width == previous:
            break
    terms = slopes(width)
    pilot = len(terms)
    level = rho[:pilot] @ (1 + np.cos(np.pi / pilot * lags[:pilot])) - 1
    last = int(min((6 * n * terms.sum() ** 2 / max(level**2, 1e-300)) ** (1 / 3) + 1, n - 1))
    return float(2 * gamma[: last + 1] @ (1 - lags[: last + 1] / (last + 1)) - gamma[0])
