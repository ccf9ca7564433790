"""All the networks' inputs, for the origins of one window."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from densfc_cli.core.arrays import BoolArray, FloatArray, IntArray
from densfc_cli.models.returns.pretrained.days import EVENT_KINDS, Days
from densfc_cli.models.returns.pretrained.drift import without_drift
from densfc_cli.models.returns.pretrained.events import event_features
from densfc_cli.models.returns.pretrained.features import State
from densfc_cli.models.returns.pretrained.recurrence import recurrence_features
from densfc_cli.models.returns.pretrained.seasons import seasonal_features
from densfc_cli.models.returns.pretrained.variances import FIRST_DAYS


@dataclass(frozen=True, eq=False)
class Inputs:
    rows: IntArray  # those of the origins that have enough live days behind them
    names: tuple[str, ...]
    values: FloatArray  # [row, name]
    unit: FloatArray  # [row], in percent
    drift: FloatArray  # [row], in percent a day

    @classmethod
    def of(cls, days: Days, origins: IntArray, next_events: dict[str, BoolArray]) -> Self | None:
        """`next_events` tells, by kind, whether one falls on the day after each origin. None if no origin will do."""
        live, live_counts = days.without_stale()
        rows = np.flatnonzero(live_counts[origins] >= FIRST_DAYS)
        if len(rows) == 0:
            return None
        origins = origins[rows]
        live, drift = without_drift(live)
        state = State(live, live_counts[origins] - 1)
        features = dict(state.features()) | dict(seasonal_features(state)) | dict(recurrence_features(state))
        for kind in EVENT_KINDS:
            features |= event_features(state, kind, getattr(days, kind)[origins], next_events[kind][rows])
        values = np.ascontiguousarray(np.array(list(features.values()), np.float64).T)
        return cls(rows, tuple(features), values, state.unit, drift[state.origins])
