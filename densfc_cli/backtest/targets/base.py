"""What the driver must know of a target: its outcomes, which forecasts of it are plausible, and what stands in."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import ClassVar

import numpy as np

from densfc_cli.backtest.model_run import ModelRun
from densfc_cli.backtest.plan import Plan
from densfc_cli.backtest.risk_levels import parse_levels
from densfc_cli.backtest.targets.too_short import NothingToForecastError
from densfc_cli.core.arrays import Array, BoolArray, DateArray, FloatArray, IntArray, Windows, text_array
from densfc_cli.core.errors import counted
from densfc_cli.core.remarks import Remarks
from densfc_cli.core.tables import Table
from densfc_cli.core.target_kinds import TargetKind
from densfc_cli.distributions.levels import quantile_at_score
from densfc_cli.io.forecasts.risk_columns import USUAL_LEVELS
from densfc_cli.market.quality.tonight import focus_on_tonight
from densfc_cli.market.quality.verdict import LATE_START
from densfc_cli.models.base import Specification
from densfc_cli.models.history import History
from densfc_cli.models.registry import LabelledModel
from densfc_cli.models.schedule import Schedule

Columns = dict[str, FloatArray]  # each with a row for each forecast

_SHORTEST_WINDOW = 20  # that any model accepts
_PLAUSIBLE = 100.0  # how many times its window's variance a forecast's may be, or the reverse
# A stand-in is marked in any case, and after a shock without precedent a wide forecast is better than none.
_PLAUSIBLE_IN_FALLBACK = _PLAUSIBLE**2


@dataclass(frozen=True, eq=False)
class ForecastTarget(ABC):
    """One symbol's returns, positive series or densities, made ready for the driver."""

    stand_in: ClassVar[str]  # the model that replaces a failed forecast
    has_losses: ClassVar[bool] = True  # whether VaR and ES mean anything
    raw_data: ClassVar[str] = "prices"  # for messages

    symbol: str
    name: str  # the file and the symbol, for messages
    remarks: Remarks
    plan: Plan
    history: History
    step_noun: str
    new_listing_days: int | None = field(default=None, kw_only=True)  # after which all the models can forecast

    def __len__(self) -> int:
        return len(self.history)

    @property
    def dates(self) -> DateArray:
        """Of the steps, and then of as many more as the horizon."""
        return self.history.dates

    @cached_property
    def more_levels(self) -> dict[str, float]:
        return parse_levels(self.plan.levels)

    @property
    def risk_levels(self) -> list[dict[str, float]]:
        """The usual ones, and apart from them any others, so that those cannot change the usual ones' last bits."""
        return [levels for levels in (USUAL_LEVELS, self.more_levels) if levels and self.has_losses]

    @property
    def earliest_stop(self) -> int:
        """The fewest steps that a forecast can follow. Only --latest and --start reach before the plan's first."""
        if self.new_listing_days is None or isinstance(self.plan.window, int):
            return self.plan.first_stop
        return self.new_listing_days

    def stops(self) -> IntArray:
        """How many steps each forecast of the plan follows."""
        plan = self.plan
        count = len(self)
        first_stop = self.earliest_stop if plan.latest or plan.start else plan.first_stop
        if count < first_stop:
            fix = f"Pass --window {count} or less, or give" if count >= _SHORTEST_WINDOW else "Give"
            lack = f"has {counted(count, self.step_noun)}, and the first forecast needs {first_stop}"
            raise NothingToForecastError(
                f"{self.name} {lack}.\n{fix} a longer history (see --from and --to).",
                f"{lack}; it is left out until it has {first_stop - count:,} more{self._expected_by(first_stop)}",
                self.remarks,
                is_too_short=True,
            )
        stops = np.arange(count if plan.latest else first_stop, count + 1)
        if not plan.start:
            return stops
        start = np.datetime64(plan.start)
        stops = stops[self.dates[stops] >= start]
        if len(stops) == 0:
            last = f"the last day to forecast is {self.dates[count]}"
            raise NothingToForecastError(
                f"{self.name}: {last}. Pass an earlier --start.",
                f"{last}, before --start; left out",
                self.remarks,
                is_too_short=False,
            )
        if not plan.latest and self.dates[stops[0] - 1] >= start:
            needed = counted(first_stop, self.step_noun.removeprefix("daily "))
            detail = f"forecasts start on {self.dates[stops[0]]}, after {needed}, not at --start"
            self.remarks.add_finding(LATE_START, self.dates[stops[:1] - 1], "kept", detail)
        return stops

    def _expected_by(self, stop: int) -> str:
        """Words on when a daily series will have so many steps, if it meets no holiday."""
        if len(self) == 0 or not self.step_noun.startswith("da"):
            return ""
        dates = self.dates[: len(self)]
        week = "1111100" if np.is_busday(dates).all() else "1111111"
        return f", on {np.busday_offset(dates[-1], stop - len(self), weekmask=week)} or soon after"

    def settle_remarks(self, models: Sequence[LabelledModel], has_record: bool) -> None:
        """After a nightly run, leave as warnings the findings that are new or bear on the latest forecast.

        A first backtest uses all its rows, and so keeps all its warnings.
        """
        if not (has_record or self.plan.latest):
            return
        windows = [
            self.plan.longest_window(entry.model.window) or len(self) for entry in models if not entry.model.forgets
        ]
        returns = self.history.values if self.plan.kind is TargetKind.RETURN else None
        focus_on_tonight(self.remarks, self.dates[: len(self)], returns, max(windows, default=None), has_record)

    @abstractmethod
    def outcomes(self, stops: IntArray, steps: int) -> FloatArray:
        """The number that each forecast is scored on, so many steps ahead; NaN where there is none yet."""

    @abstractmethod
    def yardsticks(self, windows: Windows) -> Columns:
        """The figures of each window by which `faults` judges its forecasts."""

    @abstractmethod
    def faults(
        self,
        model: Specification,
        summary: Columns,
        outcomes: FloatArray,
        yardsticks: Columns,
        steps: int,
        is_fallback: bool,
    ) -> Array:
        """What is wrong with each forecast of the model, or of the stand-in for it; or ''."""

    def stand_in_schedule(self, failed: Schedule) -> Schedule:
        """The stand-in is fitted afresh, since the model's refit may be what failed."""
        return failed.always_refitted()

    def extra_columns(self, runs: list[ModelRun], windows: Windows) -> list[Columns]:
        """What the forecast table gains for this kind of target, at each horizon."""
        return [{}] * len(runs)

    def check_size(self, forecasts: int) -> None:  # noqa: B027
        """Refuse so many forecasts, if they would not fit in memory."""

    def remark_on_model(self, entry: LabelledModel, forecasts: Table, windows: Windows) -> None:  # noqa: B027
        """Say where this model's forecasts are not to be relied on."""

    def remark_on_outcomes(self, forecasts: Table) -> None:  # noqa: B027
        """Say what is unusual in the outcomes, from any one model's table."""


class ScalarTarget(ForecastTarget):
    """One number a step."""

    @abstractmethod
    def implausible(self, summary: Columns, yardsticks: Columns, steps: int, factor: float) -> dict[str, BoolArray]:
        """Reasons, and the forecasts that they apply to. `factor` bounds a ratio of variances."""

    def faults(
        self,
        model: Specification,
        summary: Columns,
        outcomes: FloatArray,
        yardsticks: Columns,
        steps: int,
        is_fallback: bool,
    ) -> Array:
        faults = text_array(len(outcomes), "")
        factor = _PLAUSIBLE_IN_FALLBACK if is_fallback else _PLAUSIBLE
        for reason, applies in self.implausible(summary, yardsticks, steps, factor).items():
            faults[applies] = reason
        is_scored = ~np.isnan(outcomes)
        is_finite = np.ones(len(outcomes), bool)
        for name, values in summary.items():
            if name == "quantiles":  # which never fall, and in which a NaN goes on to the last
                is_finite &= np.isfinite(values[:, 0]) & np.isfinite(values[:, -1])
            elif name in ("pit", "log_score"):
                is_finite &= np.isfinite(values) | ~is_scored
            else:
                is_finite &= np.isfinite(values)
        faults[~is_finite] = "no plausible forecast"
        return faults


def body_of(summary: Columns) -> tuple[FloatArray, FloatArray]:
    """The quantiles that lie two standard deviations below and above the mean in a normal law."""
    return quantile_at_score(summary["quantiles"], -2.0), quantile_at_score(summary["quantiles"], 2.0)


def variance_is_off(factor: float) -> str:
    return f"the variance is {factor:g} times off the window's"
