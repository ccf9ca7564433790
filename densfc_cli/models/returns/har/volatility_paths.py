"""The volatility of a two-stage model along simulated paths.

A simulated day needs a measure as well as a return. The error of the first stage follows the standardised return z:

    ln measure - its forecast = c + a z + b |z| + u,  u normal

by least squares on the window.
"""

import numpy as np

from densfc_cli.core.arrays import FloatArray, IntArray
from densfc_cli.models.returns.har.design import Advance, Design

FEWEST_ROWS = 5
_LARGEST_Z = 5
_RIDGE = 1e-9  # z and |z| are collinear if every return has one sign


class VolatilityPaths:
    """The paths after one window. `rows` are those of its design that it was fitted on."""

    def __init__(
        self,
        returns: FloatArray,
        design: Design,
        rows: IntArray,
        term_slopes: dict[str, float],
        extra_slopes: dict[str, float],
        level: float,
        advance: Advance,
    ) -> None:
        self._term_slopes = term_slopes
        self._extra_slopes = extra_slopes
        self._level = level
        self._advance = advance
        self._base = design.base[-1]

        terms = design.matrix(term_slopes)
        self._mean_terms = dict(zip(term_slopes, terms[rows].mean(axis=0), strict=True))
        fitted = design.base + terms @ np.array(list(term_slopes.values()))
        self._expected_log_measure = fitted[-1]

        log_variance = fitted + design.matrix(extra_slopes) @ np.array(list(extra_slopes.values())) + level
        z = np.clip(returns[rows + 1] * np.exp(-log_variance[rows] / 2), -_LARGEST_Z, _LARGEST_Z)
        news = np.column_stack((np.ones(len(z)), z, np.abs(z)))
        errors = np.log(design.measure[rows + 1]) - fitted[rows]
        effects = np.linalg.solve(news.T @ news + _RIDGE * np.eye(3), errors @ news)
        self._intercept, self._sign_effect, self._size_effect = effects
        self._noise_sd = (errors - news @ effects).std()

    def next_sd(self, z: FloatArray, sd: FloatArray, noise: FloatArray) -> FloatArray:
        """Move on by a day with this standardised return, sd and standard normal u, and give the next day's sd."""
        regressors = self._mean_terms | self._advance(self._measure(z, noise), z, sd)
        terms = sum(slope * regressors[name] for name, slope in self._term_slopes.items())
        extras = sum(slope * regressors[name] for name, slope in self._extra_slopes.items())
        self._expected_log_measure = self._base + terms
        return np.asarray(np.exp((self._expected_log_measure + self._level + extras) / 2))

    def _measure(self, z: FloatArray, noise: FloatArray) -> FloatArray:
        z = np.clip(z, -_LARGEST_Z, _LARGEST_Z)
        mean = self._expected_log_measure + self._intercept + self._sign_effect * z + self._size_effect * np.abs(z)
        return np.asarray(np.exp(mean + self._noise_sd * noise))
