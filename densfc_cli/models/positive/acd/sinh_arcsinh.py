"""The sinh-arcsinh transform, which brings standardised logarithms nearer to normal (Forstinger 2018, eq. 6.9):

    z = sinh(epsilon + delta arcsinh((y - mean) / sd))

epsilon sets the skew, and delta the weight of the tails.
"""

import numpy as np

from densfc_cli.core.arrays import FloatArray, IntArray, Windows
from densfc_cli.estimation.optimiser import minimise
from densfc_cli.models.positive.acd.diagnostics import shapiro_wilk

NAMES = ("sas_mean", "sas_sd", "sas_epsilon", "sas_delta")

# Each is epsilon and delta.
_IDENTITY = np.array([0.0, 1.0])
_LOWER = np.array([-1.4, 0.55])  # at delta = 0.5 and below, exp(y) has no moments
_UPPER = np.array([1.4, 2.0])
_FIRST_STEP = 0.05


def fit(y: FloatArray, windows: Windows) -> FloatArray:
    """[window, NAMES]. epsilon and delta minimise Jarque and Bera's skew² / 6 + (kurtosis - 3)² / 24 of z."""
    mean, sd = windows.moments(y)
    all_arcsinhs = np.arcsinh((y - windows.spread(mean)) / windows.spread(sd))

    def jarque_bera(rows: IntArray, x: FloatArray) -> tuple[FloatArray, FloatArray]:
        batch = windows[rows]
        epsilon, delta = x.T
        arcsinhs = all_arcsinhs[batch.positions()]
        argument = batch.spread(epsilon) + batch.spread(delta) * arcsinhs
        z = np.sinh(argument)
        z -= batch.spread(batch.average(z))
        z_sd = batch.spread(np.sqrt(batch.average(z * z)))
        z /= z_sd
        skew = batch.average(z * z * z)
        kurtosis = batch.average((z * z) ** 2)

        # The derivatives allow for the change in the mean and standard deviation of z.
        skews = batch.spread(skew)
        kurtoses = batch.spread(kurtosis)
        through_skew = skews * (z * z - 1 - skews * z)
        through_kurtosis = (kurtoses - 3) * (z * z * z - skews - kurtoses * z) / 3
        d_argument = (through_skew + through_kurtosis) * np.cosh(argument) / z_sd
        gradient = np.column_stack((batch.average(d_argument), batch.average(d_argument * arcsinhs)))
        return skew**2 / 6 + (kurtosis - 3) ** 2 / 24, gradient

    optimum = minimise(jarque_bera, np.tile(_IDENTITY, (len(windows), 1, 1)), _LOWER, _UPPER)
    return np.column_stack((mean, sd, optimum.x))


def fit_by_shapiro_wilk(y: FloatArray, windows: Windows) -> FloatArray:
    """The same, but epsilon and delta maximise Shapiro and Wilk's W of z. The search starts from `fit`'s."""
    from scipy import optimize

    def shortfall(x: FloatArray, arcsinhs: FloatArray) -> float:
        epsilon, delta = x
        statistic, _ = shapiro_wilk(np.sinh(epsilon + delta * arcsinhs))
        return 1 - statistic

    parameters = fit(y, windows)
    bounds = optimize.Bounds(_LOWER, _UPPER)
    for window, values in enumerate(np.split(y, windows.edges[1:-1])):
        if np.isfinite(parameters[window]).all() and np.ptp(values) > 0:
            mean, sd, *start = parameters[window]
            arcsinhs = np.arcsinh((values - mean) / sd)
            # The first steps lead away from the nearer bounds, which would flatten the simplex.
            steps = np.diag(np.where(start < (_LOWER + _UPPER) / 2, _FIRST_STEP, -_FIRST_STEP))
            simplex = np.vstack((start, start + steps))
            optimum = optimize.minimize(
                shortfall, start, (arcsinhs,), "Nelder-Mead", bounds=bounds, options={"initial_simplex": simplex}
            )
            parameters[window] = (mean, sd, *optimum.x)
    return parameters


def transform(y: FloatArray, windows: Windows, parameters: FloatArray) -> FloatArray:
    """mean + sd z: the transform, put back on the scale of y."""
    mean, sd, epsilon, delta = windows.spread(parameters).T
    return np.asarray(mean + sd * np.sinh(epsilon + delta * np.arcsinh((y - mean) / sd)))


def invert(quantiles: FloatArray, parameters: FloatArray) -> FloatArray:
    """The inverse of `transform`, for quantiles [step, window, level]."""
    mean, sd, epsilon, delta = parameters.T[:, :, None]
    return np.asarray(mean + sd * np.sinh((np.arcsinh((quantiles - mean) / sd) - epsilon) / delta))
