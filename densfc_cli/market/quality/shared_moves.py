"""A move that the panel shares is the market's, and no suspect price."""

from collections.abc import Sequence

import numpy as np

from densfc_cli.core.remarks import Remarks
from densfc_cli.market.quality.jumps import SURE_JUMP

_LEAST_PART = 1 / 3  # of a move, that another symbol must make to share it
_FEWEST_OTHERS = 2  # two classes of one company's shares have the same splits


def excuse_shared_moves(panel: Sequence[Remarks]) -> None:
    """Close each case in which half of the other symbols of its day moved the same way, by a third as much or more.

    A move beyond 50% stays open, since a vendor's error can strike every symbol too.
    """
    footprints = [remarks.footprint for remarks in panel if remarks.footprint]
    suspects = [(remarks, finding) for remarks in panel for finding in remarks.findings if finding.moves]
    suspects = [(remarks, finding) for remarks, finding in suspects if finding.is_open.any()]
    if len(footprints) <= _FEWEST_OTHERS or not suspects:
        return
    firsts = np.sort([footprint.first for footprint in footprints])
    lasts = np.sort([footprint.last for footprint in footprints])
    times = np.concatenate([footprint.move_times for footprint in footprints])
    order = np.argsort(times)
    times = times[order]
    sizes = np.concatenate([footprint.move_sizes for footprint in footprints])[order]

    for remarks, finding in suspects:
        moves = finding.moves
        assert moves is not None
        others_listed = np.searchsorted(firsts, finding.dates) - np.searchsorted(lasts, finding.dates) - 1
        starts = np.searchsorted(times, moves.times)
        stops = np.searchsorted(times, moves.times, side="right")
        movers = [
            (sizes[start:stop] / size >= _LEAST_PART).sum()
            for start, stop, size in zip(starts, stops, moves.sizes, strict=True)
        ]
        others_moved = np.array(movers) - 1
        is_shared = others_moved >= np.maximum(others_listed / 2, _FEWEST_OTHERS)
        remarks.close(finding, is_shared & (np.abs(moves.sizes) <= SURE_JUMP), "the panel moved with it")
