"""The quantiles of Student's t, from one polynomial. SciPy searches for each, which takes many times as long.

For the quantile t at the level Φ(z), with ν degrees of freedom, the ratio

    r = ν ln(1 + t² / ν) / z²

is near one, and smooth in z² and 1 / ν. It is interpolated between exact quantiles at Chebyshev points, in the
logarithms of 1 + z² / 8 and 1 + 8 / ν. The relative error of t is below 1e-11.
"""

from functools import cache

import numpy as np
from scipy import special

from densfc_cli.core.arrays import FloatArray

# Beyond these, SciPy gives the quantile.
_LARGEST_Z = 6.0
_LEAST_NU = 2.0
_LARGEST_NU = 1e100
_FEWEST_LEVELS = 12  # for fewer, SciPy is as quick

_TERMS = 24  # in each of the two variables
_BEND = 8.0  # the z² and the ν at which the logarithms bend their scales
# The largest values of the two logarithms, which the variables map to one. Zero is mapped to minus one.
_Z_SPAN = np.log1p(_LARGEST_Z**2 / _BEND)
_NU_SPAN = np.log1p(_BEND / _LEAST_NU)


def t_quantiles(nu: FloatArray, levels: FloatArray) -> FloatArray:
    """[ν, level] for the t of scale one. `nu` is a column, and `levels` have a row for each ν, or one for all."""
    if levels.shape[1] < _FEWEST_LEVELS:
        return special.stdtrit(nu, levels)
    z = special.ndtri(levels)
    with np.errstate(all="ignore"):
        quantiles: FloatArray = np.copysign(np.sqrt(nu * np.expm1(_ratio(nu, z) * (z * z) / nu)), z)
    is_beyond = (np.abs(z) > _LARGEST_Z) | ((nu < _LEAST_NU) | (nu > _LARGEST_NU))
    if is_beyond.any():
        all_nu, all_levels = np.broadcast_arrays(nu, levels)
        quantiles[is_beyond] = special.stdtrit(all_nu[is_beyond], all_levels[is_beyond])
    return quantiles


def _ratio(nu: FloatArray, z: FloatArray) -> FloatArray:
    """r, without a product of matrices, which would round a row differently in each batch."""
    nu_variable = np.log1p(_BEND / nu) * (2 / _NU_SPAN) - 1
    z_variable = np.log1p(z * z / _BEND) * (2 / _Z_SPAN) - 1
    nu_powers = np.vander(nu_variable.ravel(), _TERMS, increasing=True)
    by_z_power = (nu_powers[:, None, :] * _coefficients()).sum(axis=2).T[:, :, None]
    ratio: FloatArray = by_z_power[-1] * z_variable
    for coefficient in by_z_power[-2:0:-1]:
        ratio += coefficient
        ratio *= z_variable
    ratio += by_z_power[0]
    return ratio


@cache
def _coefficients() -> FloatArray:
    """[power of z's variable, power of ν's]"""
    points = np.cos(np.pi * (np.arange(_TERMS) + 0.5) / _TERMS)
    z = -np.sqrt(_BEND * np.expm1((points[:, None] + 1) / 2 * _Z_SPAN))
    nu = _BEND / np.expm1((points + 1) / 2 * _NU_SPAN)
    levels = special.ndtr(z)
    t = special.stdtrit(nu, levels)
    # One step of Newton's method, since older releases of SciPy stop at about eight digits.
    density = (1 + t * t / nu) ** (-(nu + 1) / 2) / (np.sqrt(nu) * special.beta(nu / 2, 0.5))
    t -= (special.stdtr(nu, t) - levels) / density
    ratio = nu * np.log1p(t * t / nu) / (z * z)
    powers = np.vander(points, increasing=True)
    return np.asarray(np.linalg.solve(powers, np.linalg.solve(powers, ratio.T).T))
