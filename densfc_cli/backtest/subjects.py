"""What is forecast: one symbol's returns, positive series or densities, made ready for the driver."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace

import numpy as np

from densfc_cli.backtest.history import check_needs, history_of
from densfc_cli.backtest.levels import dated_target, dates_after, step_of
from densfc_cli.backtest.plan import Plan
from densfc_cli.backtest.results import Extras, Results, tabulate
from densfc_cli.core.arrays import Array, DateArray, IntArray
from densfc_cli.core.errors import counted
from densfc_cli.core.remarks import Remarks
from densfc_cli.market.days.realized import MEASURES
from densfc_cli.market.series import Series
from densfc_cli.models.history import History
from densfc_cli.models.registry import LabelledModel, with_their_members


@dataclass(frozen=True, eq=False)
class Subject(ABC):
    symbol: str
    name: str  # for messages
    remarks: Remarks
    plan: Plan
    dates: DateArray  # of the steps, and then of as many more as the horizon
    noun: str  # a step

    def __len__(self) -> int:
        return len(self.dates) - self.plan.horizon

    def stops(self) -> IntArray:
        """How many steps each forecast of the plan follows."""
        plan = self.plan
        stops = plan.stops(self.name, self.dates[: len(self) + 1], self.noun)
        if plan.start and not plan.latest and self.dates[stops[0] - 1] >= np.datetime64(plan.start):
            needed = counted(plan.first_stop, self.noun.removeprefix("daily "))
            self.remarks.warnings.append(f"forecasts start on {self.dates[stops[0]]}, after {needed}, not at --start")
        return stops

    @abstractmethod
    def forecast(self, models: list[LabelledModel], stops: IntArray, extras: Extras) -> Results:
        """After these numbers of steps, which have no gap."""

    @abstractmethod
    def contents(self, steps: slice) -> list[Array]:
        """All that forecasts can draw on in these steps."""


@dataclass(frozen=True, eq=False)
class Numbers(Subject):
    """A return or a level for each step."""

    history: History
    given: list[Array]  # the realized measures that are not made from the history's bars

    @classmethod
    def of(cls, series: Series, models: list[LabelledModel], plan: Plan) -> "Numbers":
        given = []
        if plan.kind == "level":
            target = dated_target(series)
            history, step = History.of_levels(target["value"], plan.seed), step_of(target["date"])
            plan, noun = replace(plan, first_window=step.first_window), step.noun
            plan.check(models)
            dates = np.append(target["date"], dates_after(series, target["date"], plan.horizon))
        else:
            check_needs(series, models)
            measures = {name for named in with_their_members(models) for name in named.model.measures}
            (history, dates), noun = history_of(series, plan.seed, measures), "daily return"
            first = len(series.daily) - len(dates)
            given = [series.daily[name][first:] for name in MEASURES if name in series.daily.columns]
            dates = np.append(dates, dates_after(series, series.daily["date"], plan.horizon))
        return cls(series.symbol, series.name, series.remarks, plan, dates, noun, history, given)

    def forecast(self, models: list[LabelledModel], stops: IntArray, extras: Extras) -> Results:
        return tabulate(self.symbol, self.remarks, models, self.plan, self.history, self.dates, stops, extras)

    def contents(self, steps: slice) -> list[Array]:
        own = self.history.between(steps.start, steps.stop)
        if own.is_of_levels:
            return [own.levels]
        return [own.returns, own.rv, own.bar_returns, own.bar_edges, *(values[steps] for values in self.given)]


def backtest(series: Series, models: list[LabelledModel], plan: Plan, extras: Extras | None = None) -> Results:
    subject = Numbers.of(series, models, plan)
    return subject.forecast(models, subject.stops(), extras or Extras())
