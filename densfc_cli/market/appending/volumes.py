"""Stored volumes on the input's scale. A vendor who adjusts for a split often multiplies them by it, and rounds."""

from dataclasses import replace

import numpy as np

from densfc_cli.core.arrays import BoolArray, FloatArray, IntArray
from densfc_cli.core.tables import Table
from densfc_cli.market.appending.overlap import Overlap, traded_rows

_ROUNDING = 0.01  # relative; some vendors round to hundreds of shares
_LEAST_SPLIT = 0.03  # the log of the least factor that is no rounding


def with_volumes_rescaled(old: Table, new: Table, overlap: Overlap, ratio: float, is_scaled: BoolArray) -> Table:
    """Where the shared rows' volumes have moved against their prices, which are `ratio` times the stored ones."""
    rows, volumes = _shared_volumes(old, new, overlap)
    has_volume = (old["volume"][rows] > 0) & (volumes > 0)
    factor = float(np.median(volumes[has_volume] / old["volume"][rows[has_volume]])) if has_volume.any() else 1.0
    size = abs(np.log(factor))
    # The prices may include a dividend too, which moves no volume.
    if size >= _LEAST_SPLIT and abs(np.log(factor * ratio)) <= size / 2:
        scaled = np.where(is_scaled, factor * old["volume"], old["volume"])
        return with_volumes_rounded(replace(old, columns=old.columns | {"volume": scaled}), new, overlap)
    return old


def with_volumes_rounded(old: Table, new: Table, overlap: Overlap) -> Table:
    """With the input's volumes in those shared rows where only rounding differs."""
    rows, volumes = _shared_volumes(old, new, overlap)
    is_rounded = np.isclose(old["volume"][rows], volumes, rtol=_ROUNDING, atol=1)
    rounded = old["volume"].copy()
    rounded[rows[is_rounded]] = volumes[is_rounded]
    return replace(old, columns=old.columns | {"volume": rounded})


def _shared_volumes(old: Table, new: Table, overlap: Overlap) -> tuple[IntArray, FloatArray]:
    """The stored rows, and the input's volumes in them."""
    return traded_rows(old)[overlap.old_rows], new["volume"][traded_rows(new)[overlap.new_rows]]
