"""The sinh-arcsinh transform, which brings standardised logarithms nearer to normal (Forstinger 2018, section 6.2)."""

import numpy as np

from densfc_cli.core.arrays import FloatArray, IntArray, Windows
from densfc_cli.estimation.optimiser import minimise

NAMES = ("sas_mean", "sas_sd", "sas_epsilon", "sas_delta")
_LOWER, _UPPER = np.array([-1.4, 0.55]), np.array([1.4, 2.0])  # at delta = 0.5 and below, x has no moments


def fit_sas(y: FloatArray, days: Windows) -> FloatArray:
    """[window, NAMES], with the skew epsilon and the tail weight delta that minimise Jarque and Bera's statistic."""
    mean, sd = days.moments(y)
    angles = np.arcsinh((y - days.spread(mean)) / days.spread(sd))

    def loss(rows: IntArray, x: FloatArray) -> tuple[FloatArray, FloatArray]:
        own = days[rows]
        angle = angles[own.positions()]
        inner = own.spread(x[:, 0]) + own.spread(x[:, 1]) * angle
        z = np.sinh(inner)
        z -= own.spread(own.average(z))
        unit = own.spread(np.sqrt(own.average(z * z)))
        z /= unit
        skew, kurtosis = own.average(z * z * z), own.average((z * z) ** 2)
        s, k = own.spread(skew), own.spread(kurtosis)
        d_inner = (s * (z * z - 1 - s * z) + (k - 3) * (z * z * z - s - k * z) / 3) * np.cosh(inner) / unit
        gradient = np.column_stack((own.average(d_inner), own.average(d_inner * angle)))
        return skew**2 / 6 + (kurtosis - 3) ** 2 / 24, gradient

    found = minimise(loss, np.tile([0.0, 1.0], (len(days), 1, 1)), _LOWER, _UPPER)
    return np.column_stack((mean, sd, found.x))


def transformed(y: FloatArray, days: Windows, parameters: FloatArray) -> FloatArray:
    """Eq. 6.9, put back on the scale of y."""
    mean, sd, epsilon, delta = days.spread(parameters).T
    return np.asarray(mean + sd * np.sinh(epsilon + delta * np.arcsinh((y - mean) / sd)))


def restored(quantiles: FloatArray, parameters: FloatArray) -> FloatArray:
    """The inverse, for quantiles [step, window, level]."""
    mean, sd, epsilon, delta = parameters.T[:, :, None]
    return np.asarray(mean + sd * np.sinh((np.arcsinh((quantiles - mean) / sd) - epsilon) / delta))
