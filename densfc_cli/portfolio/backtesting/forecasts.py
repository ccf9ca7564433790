"""The tables `forecasts` and `densities` of one book."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from densfc_cli.backtest import status
from densfc_cli.backtest.plan import Plan
from densfc_cli.backtest.record.keys import first_occurrences
from densfc_cli.backtest.tables import Gridded, backtest
from densfc_cli.core.arrays import Array, IntArray, blocks
from densfc_cli.core.remarks import Remarks
from densfc_cli.core.tables import Table, stack
from densfc_cli.core.target_kinds import PNL
from densfc_cli.io.forecasts.risk_columns import risk_columns, risk_levels
from densfc_cli.models.base import Combination, Specification
from densfc_cli.models.registry import LabelledModel, with_their_members
from densfc_cli.portfolio.backtesting.pasts import Pasts, bars_for
from densfc_cli.portfolio.backtesting.target import IMPLAUSIBLE, BookTarget, pool_memory
from densfc_cli.portfolio.backtesting.views import JointView, PastView, View, is_joint
from densfc_cli.portfolio.exposures import Exposures, exposures_at, observed
from densfc_cli.portfolio.inverse_rates import with_usual_quotes
from densfc_cli.portfolio.joint.forecast import AssetForecasts, BookForecast, forecast_book

# Origins whose pasts are in memory at once, where each has its own.
_DAILY_PASTS = 500
_PASTS_WITH_BARS = 50


@dataclass(frozen=True, eq=False)
class BookBacktest:
    """A book's models, from one origin to the last."""

    target: BookTarget
    models: list[LabelledModel]
    plan: Plan
    origins: IntArray  # days of the market
    assets: Mapping[str, AssetForecasts]  # empty unless the joint forecast is wanted
    capital: float | None

    @cached_property
    def exposures(self) -> Exposures:
        """At the origins, and at those before them from which a pool learns its weights."""
        earlier = self.target.possible_origins
        first = self.origins[0] - pool_memory(self.models, self.plan)
        return exposures_at(self.target.market, earlier[earlier >= first], self.capital)

    @cached_property
    def joint(self) -> BookForecast:
        market = with_usual_quotes(self.target.market)
        return forecast_book(market, self.assets, self.exposures, self.plan.horizon, joint_window(self.plan))

    def rows_at(self, origins: np.ndarray) -> IntArray:
        """Of the exposures, for the dates of some origins."""
        return np.searchsorted(self.target.market.dates[self.exposures.origins], origins)

    def tables(self, gridded: Gridded) -> dict[str, Table]:
        target = self.target
        target.profits[self.exposures.origins] = observed(target.market, self.exposures, self.plan.horizon)
        viewed = [self._viewed(entry) for entry in self.models]
        # The statuses that count are the views', so only the driver's notes are kept.
        quiet_target = replace(target, remarks=Remarks())
        stops = np.arange(target.stops_of(self.origins)[0], len(target) + 1)
        parts = []
        for block in blocks(len(stops), self._origins_at_once or len(stops)):
            is_wanted = gridded == "all" or block.stop == len(stops)
            parts.append(backtest(quiet_target, viewed, stops[block], gridded if is_wanted else "none"))
        target.remarks.notes += quiet_target.remarks.notes
        tables = {"forecasts": self._completed(self._joined([part["forecasts"] for part in parts]))}
        if gridded != "none":
            tables["densities"] = self._joined([part["densities"] for part in parts if "densities" in part])
        return tables

    @cached_property
    def _pasts(self) -> Pasts:
        target = self.target
        bars = bars_for(target.market, models_of_the_past(self.models))
        return Pasts(target.market, self.exposures, bars, target.first_day, target.dates, self.plan.seed)

    @cached_property
    def _views(self) -> dict[Specification, View]:
        models = [entry.model for entry in with_their_members(self.models) if not isinstance(entry.model, Combination)]
        return {
            model: JointView(model, self._pasts, self.plan, self.joint)
            if is_joint(model)
            else PastView(model, self._pasts, self.plan)
            for model in models
        }

    def _viewed(self, entry: LabelledModel) -> LabelledModel:
        if entry.members:
            return replace(entry, members=tuple(self._viewed(member) for member in entry.members))
        return replace(entry, model=self._views[entry.model])

    @property
    def _origins_at_once(self) -> int | None:
        if not (models_of_the_past(self.models) and self._pasts.vary):
            return None
        return max(_PASTS_WITH_BARS if self._pasts.bars else _DAILY_PASTS, 2 * pool_memory(self.models, self.plan))

    def _joined(self, parts: list[Table]) -> Table:
        """By model, and without the days that are no origin: those on which a position had no price yet."""
        table = stack(parts)
        kept = np.flatnonzero(np.isin(table["origin"], self.target.market.dates[self.origins]))
        if len(parts) > 1 or len(kept) < len(table):
            table = table.take(kept[np.argsort(first_occurrences(table["model"])[kept], kind="stable")])
        return Table.of(table.kind, table.columns | {"target": PNL})

    def _completed(self, forecasts: Table) -> Table:
        """With the views' statuses and the capital, and with zeros where nothing is at risk."""
        rows = self.rows_at(forecasts["origin"])
        statuses = forecasts["status"].copy()
        for entry in self.models:
            is_models = forecasts["model"] == entry.label
            cells = rows[is_models], forecasts["horizon"][is_models] - 1
            statuses[is_models] = self._statuses(entry, cells, statuses[is_models])
        is_riskless = self._pasts.is_riskless[rows]
        for row in np.flatnonzero(np.isnan(forecasts["mean"])):
            if not statuses[row].startswith(status.missing("")):
                statuses[row] = status.missing(IMPLAUSIBLE)
        statuses[is_riskless] = status.OK
        for name in ("mean", "sd", "median", "quantiles", *risk_columns(risk_levels(forecasts.columns))):
            forecasts[name][is_riskless] = 0.0
        return replace(
            forecasts, columns=forecasts.columns | {"status": statuses, "capital": self.exposures.capital[rows]}
        )

    def _statuses(self, entry: LabelledModel, cells: tuple[IntArray, IntArray], of_driver: Array) -> Array:
        if not entry.members:
            return np.asarray(self._views[entry.model].statuses[cells])
        members = {member.label: self._views[member.model].statuses[cells] for member in entry.members}
        unweighted = status.fallback("equal weights", "")
        failures = [text.removeprefix(unweighted) if text.startswith(unweighted) else "" for text in of_driver]
        return status.of_pool(members, np.array(failures, object))


def models_of_the_past(models: list[LabelledModel]) -> list[LabelledModel]:
    """Those of these models and of their members that run on the book's own past."""
    return [entry for entry in with_their_members(models) if not (entry.members or is_joint(entry.model))]


def joint_window(plan: Plan) -> int | None:
    return plan.window if isinstance(plan.window, int) else None
