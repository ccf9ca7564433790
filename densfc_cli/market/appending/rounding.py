"""How far a vendor's prices may lie from the true ones, as their digits show."""

import numpy as np

from densfc_cli.core.arrays import FloatArray

# Relative. Many vendors work in single precision, and print more digits than that has.
SINGLE_PRECISION = 2.5e-7
_MOST_DECIMALS = 10
_SAMPLE = 200  # the latest prices, which show the digits
_FLOAT_NOISE = 1e-12  # relative


def last_place(prices: FloatArray, level: FloatArray) -> FloatArray:
    """The unit of the last digit at each `level`, for a vendor who wrote these prices: 0.01 for cents.

    Some vendors keep a number of decimals, and others a number of significant digits.
    """
    prices = prices[prices > 0][-_SAMPLE:]
    if len(prices) == 0:
        return np.zeros(len(level))
    scaled = prices[:, None] * 10.0 ** np.arange(_MOST_DECIMALS)  # [price, decimals]
    has_more_digits = np.abs(scaled - np.rint(scaled)) > _FLOAT_NOISE * scaled
    decimals = has_more_digits.sum(axis=1)
    digits = (decimals + np.floor(np.log10(prices))).max()
    return np.asarray(np.maximum(10.0 ** -decimals.max(), 10.0 ** (np.floor(np.log10(level)) - digits)))
