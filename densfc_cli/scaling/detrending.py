"""Fluctuations of the log price about straight lines in segments (DFA)."""

import numpy as np

from densfc_cli.core.arrays import FloatArray, IntArray, Windows
from densfc_cli.core.threads import thread_map
from densfc_cli.scaling.segments import means_about_lines


def rolling_variances(returns: FloatArray, windows: Windows, scales: IntArray) -> FloatArray:
    """The mean residual variance of each window's segments, laid from both of its ends, at each scale.

    Windows share most of their segments, and a segment is detrended once.
    """

    def work(scale: int) -> FloatArray:
        out = np.empty(len(windows))
        means_about_lines(returns, windows.start, windows.stop, scale, np.full(len(returns), -1.0), out)
        return out

    return np.column_stack(thread_map(work, scales.tolist()))
