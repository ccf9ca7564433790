"""The variance factor S = Σ γ(k) over all lags, by Bartlett's window of L lags:

    S = γ(0) + 2 Σ (1 - k / (L + 1)) γ(k),  k = 1, ..., L

S is 2π times the spectral density at zero: the 2π c_f of Forstinger (2018, eq. 3.12).
"""

import numpy as np

from densfc_cli.core.arrays import FloatArray, fft_length

_MOST_GLOBAL_STEPS = 20
_PILOT_EXPONENT = -2 / 21  # Bühlmann's pilot window has L n^(-2/21) lags


def autocovariances(values: FloatArray) -> FloatArray:
    """γ at lags 0 to n - 1, about the mean and with divisor n."""
    n = len(values)
    padded_length = 2 * fft_length(n)
    spectrum = np.fft.rfft(values - values.mean(), padded_length)
    return np.fft.irfft(spectrum.real**2 + spectrum.imag**2, padded_length)[:n] / n


def fixed_window(residuals: FloatArray, width: float = 6.0) -> float:
    """S with L = width · n^(1/3) lags (Forstinger 2018, section 2.3, where `width` is c_f)."""
    n = len(residuals)
    span = min(int(width * n ** (1 / 3)), n - 1) + 1
    # Bartlett's sum is the mean square of the moving sums, those that overhang an end included.
    running = np.cumsum(residuals - residuals.mean())
    moving_sums = np.concatenate((running[:span], running[span:] - running[:-span], running[n - span :]))
    return float(moving_sums @ moving_sums) / (n * span)


def buhlmann(residuals: FloatArray) -> float:
    """S with L chosen by Bühlmann's (1996) plug-in, as in Forstinger (2018, section 3.5.1)."""
    gamma = autocovariances(residuals)
    if not gamma[0] > 0:
        return 0.0
    rho = gamma / gamma[0]
    last_lag = _best_lags_at_zero(rho, _best_lags_overall(rho))
    weights = 1 - np.arange(last_lag + 1, dtype=float) / (last_lag + 1)
    return float(2 * gamma[: last_lag + 1] @ weights - gamma[0])


def _best_lags_overall(rho: FloatArray) -> int:
    """The global steps, which suit the whole spectrum: L ← (12 n Σ d(k)² / Σ ρ(k)²)^(1/3), from n / 2.

    The sum of ρ² is over negative lags too, and d is `_derivative_terms`.
    """
    n = len(rho)
    sum_of_squares = 2 * (rho @ rho) - 1
    lags = (n + 1) // 2
    for _ in range(_MOST_GLOBAL_STEPS):
        previous = lags
        terms = _derivative_terms(rho, lags)
        lags = int((12 * n * (terms @ terms) / sum_of_squares) ** (1 / 3)) + 1
        if lags == previous:
            break
    return lags


def _best_lags_at_zero(rho: FloatArray, global_lags: int) -> int:
    """The local step, for frequency zero: L = (6 n (Σ d(k))² / s²)^(1/3), with s = Σ ρ(k) in Tukey-Hanning's window."""
    n = len(rho)
    terms = _derivative_terms(rho, global_lags)
    pilot_lags = len(terms)
    k = np.arange(pilot_lags, dtype=float)
    spectrum = rho[:pilot_lags] @ (1 + np.cos(np.pi / pilot_lags * k)) - 1
    lags = (6 * n * terms.sum() ** 2 / max(spectrum**2, 1e-300)) ** (1 / 3) + 1
    return int(min(lags, n - 1))


def _derivative_terms(rho: FloatArray, lags: int) -> FloatArray:
    """d(k) = k ρ(k) (1 - k / l) for k < l, where l is the length of the pilot window that goes with `lags`."""
    n = len(rho)
    pilot_lags = min(int(lags * n**_PILOT_EXPONENT) + 1, n)
    k = np.arange(pilot_lags, dtype=float)
    return np.asarray(k * rho[:pilot_lags] * (1 - k / pilot_lags))
