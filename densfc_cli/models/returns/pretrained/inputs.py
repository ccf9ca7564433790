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
        """`next_events` tells, by kind, whether one falls on the day after each origin. None if no origin will do.

        The origins must not fall.
        """
        assert (origins[1:] >= origins[:-1]).all()
        assert (days.dates[1:] >= days.dates[:-1]).all()
        live, live_counts = days.without_stale()
        rows = np.flatnonzero(live_counts[origins] >= FIRST_DAYS)
        if len(rows) == 0:
            return None
        origins = origins[rows]
        live, drift = without_drift(live)
        state = State(live, live_counts[origins] - 1)
        features = [*state.features(), *seasonal_features(state), *recurrence_features(state)]
        for kind in EVENT_KINDS:
            features.append(event_features(state, kind, getattr(days, kind)[origins], next_events[kind][rows]))
        names: list[str] = []
        for name, _ in features:
            names += (name,) if isinstance(name, str) else name
        values = np.concatenate([block.ravel() for _, block in features], dtype=np.float64).reshape(len(names), -1)
        return cls(rows, tuple(names), values.T, state.unit, drift[state.origins])
