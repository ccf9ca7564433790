"""A few order statistics of many draws, without sorting them all.

The draws are counted into bins of equal width, and only those in the bins that hold a wanted rank are sorted. The
result is exactly that of a full sort, whatever the bins: badly chosen ones only leave more to sort.
"""

import numpy as np

from densfc_cli.core.arrays import Array, BoolArray, FloatArray, IntArray
from densfc_cli.core.kernels import kernel

_BINS = 4096
_PILOT_DRAWS = 128  # the bins cover twice the range of so many


def order_statistics(draws: FloatArray, ranks: IntArray) -> FloatArray:
    """`np.sort(draws, axis=1)[:, ranks]`, for ranks in ascending order and draws in a random one."""
    bin_of = np.empty(draws.shape[1], np.uint16)
    counts = np.empty(_BINS, np.int32)
    is_wanted = np.empty(_BINS, bool)
    kept = np.empty(draws.shape[1])
    places = np.empty_like(ranks)
    statistics = np.empty((len(draws), len(ranks)))
    for row, values in enumerate(np.ascontiguousarray(draws)):
        count = _keep_wanted_bins(values, ranks, bin_of, counts, is_wanted, kept, places)
        kept[:count].sort()
        statistics[row] = kept[places]
    return statistics


@kernel
def _keep_wanted_bins(
    draws: FloatArray,
    ranks: IntArray,
    bin_of: Array,
    counts: Array,
    is_wanted: BoolArray,
    kept: FloatArray,
    places: IntArray,
) -> np.uint64:
    """Put the draws of the wanted bins in `kept`, and return their number. `places` gets the ranks among those."""
    low = high = draws[0]
    for i in range(_PILOT_DRAWS if len(draws) > _PILOT_DRAWS else len(draws)):
        low = draws[i] if draws[i] < low else low
        high = draws[i] if draws[i] > high else high
    bins_per_unit = _BINS / 2 / (high - low)
    for i in range(len(draws)):
        # A NaN goes into the last bin, as it is sorted last. So does every draw if the pilot has no finite range.
        position = (draws[i] - low) * bins_per_unit + _BINS / 4 if bins_per_unit > 0 else np.nan
        position = position if position < _BINS - 1 else _BINS - 1.0
        bin_of[i] = np.int32(position if position > 0 else 0.0)
    for b in range(_BINS):
        counts[b] = 0
        is_wanted[b] = False
    for i in range(len(draws)):
        counts[bin_of[i]] += 1

    current = np.uint64(0)
    below = 0  # the draws in the bins before the current one,
    dropped = 0  # and those of them that are not kept
    for r in range(len(ranks)):
        while below + counts[current] <= ranks[r]:
            below += counts[current]
            dropped += 0 if is_wanted[current] else counts[current]
            current += np.uint64(1)
        is_wanted[current] = True
        places[r] = ranks[r] - dropped

    # Every draw is written, and the next overwrites it unless it is wanted: a branch would often be mispredicted.
    count = np.uint64(0)
    for i in range(len(draws)):
        kept[count] = draws[i]
        count += np.uint64(is_wanted[bin_of[i]])
    return count
