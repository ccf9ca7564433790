"""The options of a backtest: which origins to forecast from, on which windows, and when to refit."""

import datetime
from dataclasses import dataclass
from typing import Literal

import numpy as np

from densfc_cli.backtest import risk_levels
from densfc_cli.core.arrays import IntArray, Windows
from densfc_cli.core.errors import OptionError
from densfc_cli.core.target_kinds import RETURN, TargetKind
from densfc_cli.models.registry import LabelledModel, with_their_members
from densfc_cli.models.schedule import Schedule

FIRST_WINDOW = 250  # days


@dataclass(frozen=True)
class Plan:
    """An origin is given by its `stop`: the number of steps up to it, and so the index of the step that follows."""

    window: int | Literal["expanding"] | None = None  # None for each model's default
    refit_every: int = 1
    start: datetime.date | None = None
    latest: bool = False
    seed: int = 0
    horizon: int = 1
    target: str = RETURN
    first_window: int | None = None  # in place of FIRST_WINDOW, where the steps are not days
    levels: str | None = None  # of VaR and ES, besides the usual ones

    def __post_init__(self) -> None:
        if self.levels and self.kind is TargetKind.POSITIVE:
            raise OptionError(f"--target {self.target} has no VaR or ES. Drop --levels, and use the quantiles.")
        object.__setattr__(self, "levels", risk_levels.spelled(self.levels))

    @property
    def kind(self) -> TargetKind:
        return TargetKind.of(self.target)

    @property
    def first_stop(self) -> int:
        """The number of steps that the first forecast follows."""
        if isinstance(self.window, int):
            return self.window
        return self.first_window or FIRST_WINDOW

    def check(self, models: list[LabelledModel]) -> None:
        """Refuse a model that cannot follow this plan."""
        for entry in with_their_members(models):
            model = entry.model
            if not model.applies_to(self.kind):
                raise OptionError(
                    f"{entry.label} does not forecast --target {self.target}.\n"
                    f"Pass --target {model.target.value}, or pick another from `densfc models`."
                )
            if self.horizon > 1 and not model.supports_multistep:
                raise OptionError(
                    f"{entry.label} forecasts one step ahead only. Drop --horizon, or see `densfc models`."
                )
            fewest = model.fewest_days
            if self.first_stop < fewest:
                raise OptionError(
                    f"{entry.label} needs at least {fewest} days in a window. Pass --window {fewest} or more."
                )

    def longest_window(self, models_default: int | None) -> int | None:
        """The most steps in a window; None for all."""
        if self.window is None:
            return models_default
        return None if self.window == "expanding" else self.window

    def schedule(self, stops: IntArray, models_default: int | None) -> Schedule:
        """For stops that rise."""
        longest = self.longest_window(models_default)

        def windows_to(ends: IntArray) -> Windows:
            starts = np.maximum(ends - longest, 0) if longest else np.zeros_like(ends)
            return Windows(starts, ends)

        windows = windows_to(stops)
        if self.refit_every == 1:
            return Schedule(windows, windows, np.arange(len(stops)))
        # Counted from the first possible origin, so that --start and --latest do not move the refits.
        steps_since_refit = (stops - self.first_stop) % self.refit_every
        steps_since_refit[stops < self.first_stop] = 0
        fit_stops, fit_of = np.unique(stops - steps_since_refit, return_inverse=True)
        return Schedule(windows, windows_to(fit_stops), fit_of)
