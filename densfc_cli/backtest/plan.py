"""Which origins to forecast from, on which windows, and when to refit."""

import datetime
from dataclasses import dataclass
from typing import Literal

import numpy as np

from densfc_cli.core.arrays import DateArray, IntArray, Windows
from densfc_cli.core.errors import InputError, OptionError, counted
from densfc_cli.core.tables import DENSITY_TARGETS
from densfc_cli.models.base import Combination, Kind
from densfc_cli.models.registry import LabelledModel, with_their_members

FIRST_WINDOW = 250
TARGETS = {"return": "return", "level": "rv, volume or a column's name", "density": " or ".join(DENSITY_TARGETS)}


@dataclass(frozen=True, eq=False)
class Schedule:
    windows: Windows  # one for each forecast
    fits: Windows
    fit_of: IntArray  # each forecast's row of `fits`


@dataclass(frozen=True)
class Plan:
    window: int | Literal["expanding"] | None = None  # None for each model's own
    refit_every: int = 1
    start: datetime.date | None = None
    latest: bool = False
    seed: int = 0
    horizon: int = 1
    target: str = "return"
    first_window: int | None = None  # in place of FIRST_WINDOW, where the steps are not days

    @property
    def first_stop(self) -> int:
        """The number of returns that the first forecast follows."""
        return self.window if isinstance(self.window, int) else self.first_window or FIRST_WINDOW

    @property
    def kind(self) -> Kind:
        return "return" if self.target == "return" else "density" if self.target in DENSITY_TARGETS else "level"

    def check(self, models: list[LabelledModel]) -> None:
        for named in with_their_members(models):
            pools_levels = isinstance(named.model, Combination) and self.kind == "level"
            if named.model.target != self.kind and not pools_levels:
                raise OptionError(
                    f"{named.label} does not forecast --target {self.target}.\n"
                    f"Pass --target {TARGETS[named.model.target]}, or pick another from `densfc models`."
                )
            if self.horizon > 1 and not named.model.supports_multistep:
                raise OptionError(
                    f"{named.label} forecasts one step ahead only. Drop --horizon, or see `densfc models`."
                )
            if self.first_stop < (fewest := named.model.fewest_days):
                raise OptionError(
                    f"{named.label} needs at least {fewest} days in a window. Pass --window {fewest} or more."
                )

    def stops(self, name: str, forecast_dates: DateArray, noun: str = "daily return") -> IntArray:
        """How many returns each forecast follows. forecast_dates[n] is the day that follows n returns."""
        returns = len(forecast_dates) - 1
        if returns < self.first_stop:
            fix = f"Pass --window {returns} or less, or give" if returns >= 20 else "Give"
            raise InputError(
                f"{name} has {counted(returns, noun)}, and the first forecast needs {self.first_stop}.\n"
                f"{fix} a longer history (see --from and --to)."
            )
        stops = np.arange(returns if self.latest else self.first_stop, returns + 1)
        if self.start:
            stops = stops[forecast_dates[stops] >= np.datetime64(self.start)]
            if len(stops) == 0:
                raise InputError(f"{name}: the last day to forecast is {forecast_dates[-1]}. Pass an earlier --start.")
        return stops

    def longest(self, own_window: int | None) -> int | None:
        """The most days in a window; None for all."""
        return own_window if self.window is None else None if self.window == "expanding" else self.window

    def schedule(self, stops: IntArray, own_window: int | None) -> Schedule:
        longest = self.longest(own_window)

        def windows(ends: IntArray) -> Windows:
            return Windows(np.maximum(ends - longest, 0) if longest else np.zeros_like(ends), ends)

        # Counted from the first possible origin, so that --start and --latest do not move the refits.
        fit_stops, fit_of = np.unique(stops - (stops - self.first_stop) % self.refit_every, return_inverse=True)
        return Schedule(windows(stops), windows(fit_stops), fit_of)
