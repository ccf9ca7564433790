"""Dates known in advance on which a symbol may move: reports of earnings, meetings of a central bank."""

from dataclasses import dataclass, field

import numpy as np

from densfc_cli.core.arrays import DateArray


def _no_dates() -> DateArray:
    return np.empty(0, "M8[D]")


@dataclass(frozen=True, eq=False)
class Events:
    """One symbol's, each in order and without repeats. The move may come on that day or the next."""

    reports: DateArray = field(default_factory=_no_dates)  # of earnings, which move a stock by several usual days
    others: DateArray = field(default_factory=_no_dates)  # of any other kind, whose size only their past can tell
