"""A book's profit as the target."""

from dataclasses import dataclass, field, replace

import numpy as np

from densfc_cli.backtest.plan import Plan
from densfc_cli.backtest.targets.base import Columns, ForecastTarget
from densfc_cli.core.arrays import Array, FloatArray, IntArray, Windows, text_array
from densfc_cli.core.errors import InputError
from densfc_cli.core.remarks import Remarks
from densfc_cli.models.base import Combination, Specification
from densfc_cli.models.history import History
from densfc_cli.models.registry import LabelledModel, with_their_members
from densfc_cli.portfolio.market import Market

IMPLAUSIBLE = "no plausible forecast"
_ALL_DAYS = 1_000_000


@dataclass(frozen=True, eq=False)
class BookTarget(ForecastTarget):
    """Its steps are the market's days that have a return. Its history has their dates and no values.

    The values are another series at each origin, and so are the views' to make. Those have also judged each forecast
    against its own past and put stand-ins in, so no fault is left but that a figure is lacking.
    """

    stand_in = "ewma"

    market: Market = field(kw_only=True)
    first_day: int = field(kw_only=True)
    profits: FloatArray = field(kw_only=True)  # [day, horizon - 1]: the outcome of each origin, as far as it is set

    @classmethod
    def of(cls, market: Market, models: list[LabelledModel], plan: Plan, remarks: Remarks) -> "BookTarget":
        book = market.book
        is_at_risk = book.is_held[0] & [not asset.is_riskless for asset in book.assets]
        first_day = int(market.first_return[is_at_risk].min(initial=1))
        dates = np.append(market.dates, market.next_dates(plan.horizon))[first_day:]
        early = [entry.model.new_listing_days or 0 for entry in with_their_members(models)]
        return cls(
            book.name,
            f"The book {book.name}",
            remarks,
            replace(plan, refit_every=1),  # the views have the refits
            History(np.zeros(len(market) - first_day), dates),
            "daily return",
            new_listing_days=max(early) if all(early) else None,
            market=market,
            first_day=first_day,
            profits=np.full((len(market), plan.horizon), np.nan),
        )

    def origins(self) -> IntArray:
        """The days of the market that the plan forecasts from."""
        if not (self.plan.latest or self.plan.start) and self.earliest_stop <= len(self) < self.plan.first_stop:
            raise InputError(
                f"{self.name} has {len(self)} daily returns, and a backtest begins after {self.plan.first_stop}.\n"
                "Pass --latest, or an early --start."
            )
        return np.intersect1d(self.days_of(self.stops()), self.market.origins)

    @property
    def possible_origins(self) -> IntArray:
        """Those that any --start would reach."""
        return self.market.origins[self.stops_of(self.market.origins) >= self.earliest_stop]

    def days_of(self, stops: IntArray) -> IntArray:
        return stops + self.first_day - 1

    def stops_of(self, origins: IntArray) -> IntArray:
        return origins + 1 - self.first_day

    def outcomes(self, stops: IntArray, steps: int) -> FloatArray:
        return self.profits[:, steps - 1][self.days_of(stops)]

    def yardsticks(self, windows: Windows) -> Columns:
        return {}

    def faults(
        self,
        model: Specification,
        summary: Columns,
        outcomes: FloatArray,
        yardsticks: Columns,
        steps: int,
        is_fallback: bool,
    ) -> Array:
        figures = np.column_stack([values for name, values in summary.items() if name not in ("pit", "log_score")])
        faults = text_array(len(outcomes), "")
        faults[is_fallback | ~np.isfinite(figures).all(axis=1)] = IMPLAUSIBLE
        return faults


def pool_memory(models: list[LabelledModel], plan: Plan) -> int:
    """How many days before an origin the members of these models' pools must forecast from."""
    pools = [entry.model for entry in models if isinstance(entry.model, Combination)]
    return max((pool.memory(plan.longest_window(pool.window) or _ALL_DAYS) for pool in pools), default=0)
