"""All the work on one book, once its symbols are loaded. Any process can run it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from densfc_cli import __version__
from densfc_cli.backtest import status
from densfc_cli.backtest.record.keys import ABSENT, FORECAST_KEY, find_rows
from densfc_cli.backtest.record.precision import with_rounded_quantiles
from densfc_cli.backtest.record.publishing import appended, are_reproduced
from densfc_cli.backtest.record.rounding import sampled_closes
from densfc_cli.backtest.tables import Gridded
from densfc_cli.backtest.targets.dates import frequency_in
from densfc_cli.commands.portfolio.request import Request
from densfc_cli.core.arrays import IntArray
from densfc_cli.core.errors import InputError, counted
from densfc_cli.core.remarks import Remarks
from densfc_cli.core.tables import Table
from densfc_cli.execution.symbol_result import SymbolResult
from densfc_cli.io.output.existing import StoredSymbol
from densfc_cli.market.quality.tonight import focus_on_tonight
from densfc_cli.portfolio.backtesting.forecasts import BookBacktest
from densfc_cli.portfolio.backtesting.target import BookTarget
from densfc_cli.portfolio.backtesting.views import BORROWED
from densfc_cli.portfolio.book import Book
from densfc_cli.portfolio.contribution_table import contribution_table, origins_that_fit
from densfc_cli.portfolio.joint.forecast import AssetForecasts
from densfc_cli.portfolio.market import align
from densfc_cli.portfolio.prices import Prices
from densfc_cli.portfolio.record import held
from densfc_cli.portfolio.record.coverage import Coverage
from densfc_cli.portfolio.record.updating import StoredBook, daily_closes, published, updated
from densfc_cli.portfolio.review import review_market
from densfc_cli.portfolio.scenarios import Scenario
from densfc_cli.portfolio.stress import stress_table

# Beside its tables, a book's result has these for the limits, the summary, the plot and the page. They are of the
# holdings as given tonight, whatever a record has published.
LATEST = "latest"  # the forecasts from the last origin
SHOWN = {name: f"shown_{name}" for name in ("forecasts", "contributions", "stress", "densities", "notes")}


@dataclass(frozen=True, eq=False)
class BookTask:
    request: Request
    book: Book
    prices: Mapping[str, Prices]  # also of what the scenarios shock, and of what a record's holdings had
    assets: Mapping[str, AssetForecasts]
    scenarios: Sequence[Scenario]
    files: Mapping[str, StoredSymbol | None]  # the book in each output that is added to, by table
    coverage: Coverage
    first_shown: np.datetime64  # the first origin that must be forecast for the page
    digests: dict[str, list[str]]
    warnings: Sequence[str] = ()

    def __call__(self) -> SymbolResult:
        request = self.request
        remarks = Remarks(warnings=list(self.warnings))
        market = align(self.book, self.prices)
        stored = StoredBook.read(self.files, request.keep_published)
        review_market(market, remarks, request.capital, self._first_asked(stored, market.dates[-1]))
        target = BookTarget.of(market, request.labelled_models, request.plan, remarks)
        wanted = market.dates[target.origins()[0]]
        possible = target.possible_origins
        if not request.keep_published:
            stored.refuse_to_lose(market.dates[possible])
        backtest = BookBacktest(
            target,
            request.labelled_models,
            request.plan,
            self._origins(target, stored, wanted),
            self.assets,
            request.capital,
        )
        made = with_rounded_quantiles(backtest.tables(self._gridded))
        if request.needs_joint:
            remarks.notes += backtest.joint.remarks.notes
        if request.is_stressed:
            made["stress"] = stress_table(
                market, int(possible[-1]), request.capital, self.scenarios, self.prices, remarks
            )
        new = {name: self._to_write(name, made[name], stored, wanted) for name in request.tables if name in made}
        if request.contributions:
            new["contributions"] = _contributions(
                backtest, self._to_write("contributions", made["forecasts"], stored, wanted)
            )

        if request.keep_published:
            tables, spans = published(backtest, stored, new, self.prices)
        else:
            tables = updated(backtest, stored, new, self.coverage.first, self.coverage.cause)
            spans = held.held_at(market, backtest.exposures, backtest.rows_at(np.unique(new["forecasts"]["origin"])))
        is_complete = self._review(target, new["forecasts"], stored)
        tables |= self._shown(backtest, made, tables)
        metadata = self._metadata(target, spans)
        return SymbolResult.of(self.book.name, tables, remarks, is_complete, metadata)

    @property
    def _gridded(self) -> Gridded:
        if self.request.densities:
            return "all"
        return "latest" if self.request.plot or self.request.report else "none"

    def _first_asked(self, stored: StoredBook, last_day: np.datetime64) -> np.datetime64 | None:
        """The day from which this run is asked for new forecasts; None for the whole history."""
        plan = self.request.plan
        if not plan.latest:
            return None if plan.start is None else np.datetime64(plan.start, "D")
        if stored.record and stored.record.last_day:
            return np.datetime64(stored.record.last_day, "D")
        return last_day

    def _origins(self, target: BookTarget, stored: StoredBook, wanted: np.datetime64) -> IntArray:
        possible = target.possible_origins
        dates = target.market.dates[possible]
        earliest = min(
            stored.first_origin(name, label, wanted)
            for name in self.request.tables
            if name != "stress"
            for label in self.request.labels
        )
        is_needed = dates >= max(earliest, self.coverage.first)
        return possible[is_needed | (dates >= self.first_shown)]

    def _to_write(self, name: str, made: Table, stored: StoredBook, wanted: np.datetime64) -> Table:
        """Without the rows that only the page or another table needs."""
        if name == "stress":
            return made
        is_kept = np.zeros(len(made), bool)
        for label in self.request.labels:
            first = max(stored.first_origin(name, label, wanted), self.coverage.first)
            is_kept |= (made["model"] == label) & (made["origin"] >= first)
        return made if is_kept.all() else made.take(is_kept)

    def _review(self, target: BookTarget, forecasts: Table, stored: StoredBook) -> bool:
        """Settle the remarks on this run's forecasts, and tell whether none of the new ones is missing."""
        remarks = target.remarks
        name = self.book.name
        is_missing = np.isnan(forecasts["mean"])
        if is_missing.all() and not stored.record:
            raise InputError(
                f"The book {name}: no forecast could be made ({forecasts['status'][-1]}).\n"
                "Check that its prices move, or pass a longer --window."
            )
        is_borrowed = np.array([text.startswith(BORROWED) for text in forecasts["status"]])
        reported = replace(
            forecasts, columns=forecasts.columns | {"status": np.where(is_borrowed, status.OK, forecasts["status"])}
        )
        for label in self.request.labels:
            status.report(remarks, label, reported.take(forecasts["model"] == label))
        if stored.record and stored.record.last_day:
            remarks.known_until(np.datetime64(stored.record.last_day, "D"))
        if stored.record or self.request.plan.latest:
            focus_on_tonight(remarks, target.market.dates, None, has_record=stored.record is not None)
        # Whoever says them puts the book's name first.
        for said in (remarks.notes, remarks.warnings):
            said[:] = [text.removeprefix(f"{name}: ") for text in said]
        if stored.record and self.request.keep_published:
            # A forecast that was published as missing must not fail every later night.
            is_new = find_rows(forecasts, stored.tables["forecasts"], FORECAST_KEY) == ABSENT
            is_missing &= is_new | (forecasts["origin"] == target.market.dates[-1])
        return not is_missing.any()

    def _shown(self, backtest: BookBacktest, made: dict[str, Table], written: dict[str, Table]) -> dict[str, Table]:
        request = self.request
        days = backtest.target.market.dates
        shown = {name: table.take(table["origin"] == days[-1]) for name, table in made.items()}
        latest = shown.pop("forecasts")
        if request.report:
            year = _with_latest(written["forecasts"], made["forecasts"], days[-1])
            year = year.take(year["origin"] >= days[-request.days_shown - 1 :][0])
            shown["forecasts"] = year
            shown["contributions"] = _last_two_nights(backtest, made["forecasts"], year, written.get("contributions"))
            shown["notes"] = Table("notes", {"text": np.array(backtest.target.remarks.notes, object)})
        elif request.summary:
            is_shown = (latest["model"] == request.labels[0]) & (latest["horizon"] == 1)
            shown["contributions"] = contribution_table(backtest, latest.take(is_shown))
        return {LATEST: latest} | {SHOWN[name]: table for name, table in shown.items()}

    def _metadata(self, target: BookTarget, spans: list[held.Held]) -> dict[str, Any]:
        market = target.market
        return {
            "version": __version__,
            "last_day": str(market.dates[-1]),
            "step": frequency_in(market.dates).noun,
            "since": self.coverage.since,
            "digests": self.digests,
            "closes": {symbol: sampled_closes(daily_closes(prices)) for symbol, prices in market.prices.items()},
            "held": held.as_json(held.worth_keeping(spans, market.dates, self.request.plan.horizon)),
        }


def _contributions(backtest: BookBacktest, forecasts: Table) -> Table:
    first = backtest.target.market.dates[origins_that_fit(backtest)[0]]
    if left_out := len(np.unique(forecasts["origin"][forecasts["origin"] < first])):
        backtest.target.remarks.warnings.append(
            f"--contributions begins at the origin {first}, since {counted(left_out, 'earlier origin')} would not fit "
            "in memory; for those, run it in parts with --start and --to"
        )
    return contribution_table(backtest, forecasts.take(forecasts["origin"] >= first))


def _with_latest(written: Table, made: Table, last_day: np.datetime64) -> Table:
    """The written rows of earlier origins, which a record may have for other holdings; and else the made ones."""
    earlier = written.take(written["origin"] < last_day)
    earlier = Table(made.kind, {name: earlier[name] for name in made.columns})
    return appended(earlier, made, FORECAST_KEY)


def _last_two_nights(backtest: BookBacktest, made: Table, shown: Table, written: Table | None) -> Table:
    """The night before's are left out if a record has other holdings for it, and not their contributions."""
    nights = np.unique(shown["origin"])[-2:]
    candidates = made.take(np.isin(made["origin"], nights))
    table = contribution_table(
        backtest, candidates.take(are_reproduced(candidates, shown) | (candidates["origin"] == nights[-1]))
    )
    if written is None or len(nights) < 2 or nights[0] in table["origin"]:
        return table
    before = written.take(written["origin"] == nights[0])
    return appended(Table(table.kind, {name: before[name] for name in table.columns}), table, FORECAST_KEY)
