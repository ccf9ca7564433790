"""A model, as it forecasts a book. Each view gives the driver laws of the profit, and keeps their statuses."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from densfc_cli.backtest import status
from densfc_cli.backtest.driver import run_model
from densfc_cli.backtest.model_run import ModelRun
from densfc_cli.backtest.plan import Plan
from densfc_cli.backtest.targets.returns import ReturnTarget
from densfc_cli.core.arrays import Array, BoolArray, FloatArray, IntArray, Windows, edges_of, text_array
from densfc_cli.core.remarks import Remarks
from densfc_cli.distributions.base import Distribution
from densfc_cli.estimation.estimates import Estimates
from densfc_cli.models.base import Model, Predict, Specification
from densfc_cli.models.history import History
from densfc_cli.models.returns.auto import Auto
from densfc_cli.models.schedule import Schedule
from densfc_cli.portfolio.backtesting.assembled import Assembled, Part
from densfc_cli.portfolio.backtesting.compounding import Compounded
from densfc_cli.portfolio.backtesting.pasts import Pasts, end_to_end
from densfc_cli.portfolio.joint.forecast import BookForecast

Parts = Callable[[IntArray, int], list[Part]]  # from some rows of the exposures and a number of days, their laws

BORROWED = "borrowed"  # how the status begins where other assets stand in for one's unknown returns
_YEAR = 250  # days of returns, from which a history is no longer short


def is_joint(model: Specification) -> bool:
    """Whether it is the default, which forecasts each asset. Every other model sees the book's past alone."""
    return isinstance(model, Auto) and model.is_pretrained


@dataclass(eq=False)
class View(Specification, ABC):
    model: Specification
    pasts: Pasts
    plan: Plan
    statuses: Array = field(init=False)  # [row of the exposures, horizon - 1]

    def __post_init__(self) -> None:
        self.statuses = text_array(len(self.pasts.weights) * self.plan.horizon, status.OK).reshape(
            -1, self.plan.horizon
        )

    @property
    def trained_until(self) -> np.datetime64 | None:
        return self.model.trained_until

    @abstractmethod
    def forecast(self, rows: IntArray) -> Parts:
        """Forecast from these rows of the exposures, and enter their statuses."""

    def roll(self, history: History, schedule: Schedule, horizon: int) -> tuple[Estimates, Predict]:
        origins = self.pasts.exposures.origins
        days = schedule.windows.stop + history.offset + self.pasts.first_day - 1
        rows = np.minimum(np.searchsorted(origins, days), len(origins) - 1)
        is_at_risk = (origins[rows] == days) & ~self.pasts.is_riskless[rows]
        parts = self.forecast(rows[is_at_risk]) if is_at_risk.any() else lambda rows, steps: []

        def predict(forecasts: IntArray, steps: int) -> Distribution:
            return Assembled(len(forecasts), parts(rows[forecasts], steps))

        return Estimates.of(len(rows), {}, {"nothing is at risk": ~is_at_risk}), predict


@dataclass(eq=False)
class JointView(View):
    joint: BookForecast

    def forecast(self, rows: IntArray) -> Parts:
        self.statuses[rows] = self.joint.status[rows, None]
        return lambda rows, steps: [(np.arange(len(rows)), self.joint.law(rows, steps))]


class _PastTarget(ReturnTarget):
    """A past ends at its origin. What the holdings went on to make is the book's to say."""

    def outcomes(self, stops: IntArray, steps: int) -> FloatArray:
        return np.full(len(stops), np.nan)


@dataclass(eq=False)
class PastView(View):
    """The driver runs the model on each origin's past, with its checks and its stand-in."""

    def forecast(self, rows: IntArray) -> Parts:
        stops = self.pasts.exposures.origins[rows] + 1 - self.pasts.first_day
        schedule = self.plan.schedule(stops, self.model.window)
        borrows = self.pasts.first_whole_step[rows] > schedule.fits.start[schedule.fit_of]
        alike = self._with_one_past(rows, borrows)
        # One search then serves all the pasts, which is ten times as quick.
        batches = [alike] if isinstance(self.model, Model) else [[group] for group in alike]
        runs = []
        for groups in batches:
            members = rows[np.concatenate(groups)]
            by_horizon = self._run([(rows[group[-1]], stops[group], borrows[group[0]]) for group in groups])
            self.statuses[members] = np.column_stack([run.status for run in by_horizon])
            runs.append((members, by_horizon))
        for row in rows[borrows & (stops - self.pasts.first_whole_step[rows] < _YEAR)]:
            self.statuses[row, self.statuses[row] == status.OK] = f"{BORROWED}: short history of {self._youngest(row)}"
        curvatures = np.zeros((len(self.statuses), 1))
        curvatures[rows, 0] = [self.pasts.curvature(row) for row in rows]

        def parts(wanted: IntArray, steps: int) -> list[Part]:
            found: list[Part] = []
            for members, by_horizon in runs:
                for batch, law in by_horizon[steps - 1].distributions(np.flatnonzero(np.isin(members, wanted))):
                    found.append((np.searchsorted(wanted, members[batch]), Compounded(law, curvatures[members[batch]])))
            return found

        return parts

    def _youngest(self, row: int) -> str:
        market = self.pasts.market
        return market.book.assets[np.where(self.pasts.weights[row] != 0, market.first_return, 0).argmax()].symbol

    def _with_one_past(self, rows: IntArray, borrows: BoolArray) -> list[IntArray]:
        """Runs of origins with the same weights, as places among `rows`. What is borrowed changes with the origin."""
        weights = self.pasts.weights[rows]
        is_new = (weights[1:] != weights[:-1]).any(axis=1) | borrows[1:] | borrows[:-1]
        return np.split(np.arange(len(rows)), np.flatnonzero(is_new) + 1)

    def _run(self, groups: list[tuple[int, IntArray, bool]]) -> list[ModelRun]:
        """Each group has the row of its last origin, the stops of all, and whether its past borrows."""
        horizon = self.plan.horizon
        histories = []
        schedules = []
        for row, stops, borrows in groups:
            schedule = self.plan.schedule(stops, self.model.window)
            start = int(schedule.fits.start.min())
            history = self.pasts.history(row, self.model, horizon, borrows)
            histories.append(history.between(start, len(history), horizon))
            schedules.append(schedule.counted_from(start))
        name = self.pasts.market.book.name
        target = _PastTarget(name, name, Remarks(), self.plan, end_to_end(histories), "day")
        return run_model(self.model, target, _one_schedule(schedules, [len(history) for history in histories]))


def _one_schedule(schedules: list[Schedule], lengths: list[int]) -> Schedule:
    """For histories of these lengths, laid end to end."""
    starts = edges_of(np.array(lengths))
    first_fits = edges_of(np.array([len(schedule.fits) for schedule in schedules]))
    moved = [schedule.counted_from(-start) for schedule, start in zip(schedules, starts, strict=False)]

    def joined(parts: list[Windows]) -> Windows:
        return Windows(np.concatenate([part.start for part in parts]), np.concatenate([part.stop for part in parts]))

    fit_of = np.concatenate([schedule.fit_of + first for schedule, first in zip(moved, first_fits, strict=False)])
    return Schedule(joined([part.windows for part in moved]), joined([part.fits for part in moved]), fit_of)
