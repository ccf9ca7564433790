"""--update and --keep-published for one book: its new rows, joined to the stored ones."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from densfc_cli.backtest.record import stamps
from densfc_cli.backtest.record.changes import report_corrections, report_restatements
from densfc_cli.backtest.record.keys import ABSENT, FORECAST_KEY, find_rows, first_occurrences
from densfc_cli.backtest.record.publishing import appended, are_reproduced, rescored, with_current_outcomes
from densfc_cli.backtest.record.rounding import Rounding
from densfc_cli.backtest.record.side_tables import densities_to_add, with_dates_of
from densfc_cli.backtest.record.timing import DayStarts
from densfc_cli.core.arrays import BoolArray, DateArray
from densfc_cli.core.errors import InputError, counted
from densfc_cli.core.remarks import Remarks
from densfc_cli.core.tables import LATE, Table, stack
from densfc_cli.io.output.existing import StoredSymbol
from densfc_cli.portfolio.backtesting.forecasts import BookBacktest
from densfc_cli.portfolio.market import Market
from densfc_cli.portfolio.prices import Prices
from densfc_cli.portfolio.record import held

_SAME_WEIGHT = 1e-6  # relative


@dataclass(frozen=True, eq=False)
class StoredBook:
    """One book in the existing outputs."""

    files: Mapping[str, StoredSymbol | None]  # by table; None where its file lacks the book, or is yet to be written
    tables: dict[str, Table]

    @classmethod
    def read(cls, files: Mapping[str, StoredSymbol | None], is_published: bool) -> "StoredBook":
        read = stamps.published_rows if is_published else StoredSymbol.table
        return cls(files, {name: read(rows) for name, rows in files.items() if rows})

    @property
    def record(self) -> StoredSymbol | None:
        return self.files.get("forecasts")

    @property
    def holdings(self) -> list[held.Held]:
        return held.from_json(self.record.metadata.get("held", {})) if self.record else []

    def first_origin(self, table: str, label: str, wanted: np.datetime64) -> np.datetime64:
        """From which this model has rows in the table, or is to have them."""
        rows = self.tables.get(table)
        return rows["origin"][rows["model"] == label].min(initial=wanted) if rows else wanted

    def refuse_to_lose(self, possible: DateArray) -> None:
        """For --update, which must be able to make every stored forecast again."""
        origins = self.tables["forecasts"]["origin"] if self.record else possible
        if self.record and (origins.min() < possible[0] or origins.max() > possible[-1]):
            raise InputError(
                f"The holdings and prices of {self.record.symbol} allow forecasts from the origins {possible[0]} to "
                f"{possible[-1]}, and {self.record.name} has them from {origins.min()} to {origins.max()}.\n"
                "Pass --keep-published, which keeps those; or the whole history; or drop --update to replace the file."
            )

    def rounding(self, market: Market) -> Rounding:
        """That of the asset whose closes were rescaled and rounded most coarsely."""
        closes = self.record.metadata.get("closes", {}) if self.record else {}
        shares = np.zeros(len(market))
        for symbol, prices in market.prices.items():
            rounding = Rounding.since(closes.get(symbol, {}), daily_closes(prices), prices.log_returns)
            if rounding.is_rescaled:
                shares = np.maximum(shares, rounding.of_forecasts(Table("days", {"origin": market.dates})))
        return Rounding(market.dates, np.zeros(len(market)), shares) if shares.any() else Rounding()


def daily_closes(prices: Prices) -> Table:
    return Table("daily", {"date": prices.dates, "close": prices.closes})


def updated(
    backtest: BookBacktest, stored: StoredBook, made: dict[str, Table], first: np.datetime64, cause: str
) -> dict[str, Table]:
    """The stored rows before the `first` origin, and the made ones. A warning tells of any that have changed."""
    tables = dict(made)
    for name, old in stored.tables.items():
        table = stack([old.take(old["origin"] < first), made[name]])
        ranks = {entry.label: rank for rank, entry in enumerate(backtest.models)}
        heads = first_occurrences(table["model"])
        rank_of_head = np.zeros(len(table), np.int64)
        rank_of_head[np.unique(heads)] = [ranks[label] for label in table["model"][np.unique(heads)]]
        tables[name] = table.take(np.argsort(rank_of_head[heads], kind="stable"))
    if stored.record:
        old = stored.tables["forecasts"]
        remarks = backtest.target.remarks
        added = counted(len(tables["forecasts"]) - len(old), "forecast")
        remarks.notes.append(f"added {added} to the {len(old):,} in {stored.record.name}")
        rounding = stored.rounding(backtest.target.market)
        report_restatements(remarks, old, tables["forecasts"], rounding, stored.record.name, cause)
    return tables


def published(
    backtest: BookBacktest, stored: StoredBook, made: dict[str, Table], prices: Mapping[str, Prices]
) -> tuple[dict[str, Table], list[held.Held]]:
    """The stored rows with their outcomes up to date, and the made ones that they lack; and the holdings behind all."""
    market = backtest.target.market
    remarks = backtest.target.remarks
    day_starts = _day_starts(market, backtest.plan.horizon)
    made_at = stamps.now()
    remade = made["forecasts"]
    spans = stored.holdings
    before = stored.tables.get("forecasts")
    after = None
    is_new_origin = np.ones(len(remade), bool)
    is_added = is_new_origin
    if stored.record and before:
        after = with_current_outcomes(before, held.outcomes_of(spans, before, market, prices, remarks), day_starts)
        report_corrections(remarks, before, after, stored.rounding(market), stored.record.name)
        is_new_origin = ~np.isin(remade["origin"], before["origin"])
        has_same_holdings = is_new_origin | _has_published_holdings(backtest, remade, spans)
        after = rescored(before, after, remade.take(has_same_holdings))
        is_added = has_same_holdings & (find_rows(remade, after, FORECAST_KEY) == ABSENT)
        _remark_on_others(backtest, remade, has_same_holdings, after, stored.record.name)
    added = stamps.stamped(remade.take(is_added), day_starts, made_at)
    forecasts = appended(after, added, FORECAST_KEY)
    late = int((added["timing"] == LATE).sum())
    note = f"added {counted(len(added), 'forecast')} to the {len(forecasts) - len(added):,} that were published"
    remarks.notes.append(f"{note}; {late:,} of them late" if late else note)

    tables = made | {"forecasts": forecasts}
    # The other tables must tell of the published forecasts, and of no others.
    reproduced = forecasts.take(are_reproduced(forecasts, remade))
    for name in stored.files.keys() - {"forecasts"}:
        old = stored.tables.get(name)
        key = ("origin",) if name == "stress" else FORECAST_KEY
        new = made[name].take(find_rows(made[name], reproduced, key) != ABSENT)
        if name == "densities":
            new, _ = densities_to_add(old, new, forecasts.take(forecasts["origin"] >= remade["origin"].min()), remade)
        tables[name] = appended(old, stamps.stamped(new, day_starts, made_at), key)
    if "densities" in stored.files:
        tables["densities"] = with_dates_of(forecasts, tables["densities"])
    new_rows = backtest.rows_at(np.unique(remade["origin"][is_new_origin]))
    return tables, spans + held.held_at(market, backtest.exposures, new_rows)


def with_last_outcomes(stored: StoredBook, prices: Mapping[str, Prices], remarks: Remarks) -> Table:
    """The forecasts of a book that is no longer run, with the outcomes that they lacked, as far as those have come."""
    assert stored.record
    before = stored.tables["forecasts"]
    at_risk = [span for span in stored.holdings if span.has_risk]
    lacking = before.take(np.isnan(before["observed"]))
    if not at_risk or not lacking:
        return before
    try:
        market = held.market_of(stored.record.symbol, at_risk[-1].assets, prices, remarks)
    except InputError as error:
        remarks.warnings.append(f"for its last outcomes: {error}")
        return before
    day_starts = _day_starts(market, int(before["horizon"].max()))
    outcomes = held.outcomes_of(at_risk, lacking, market, prices, remarks)
    outcomes = outcomes.take(find_rows(outcomes, lacking, ("origin", "horizon")) != ABSENT)
    # The table of --update has no stamps, so these are lent to it.
    stamped = before if "timing" in before.columns else stamps.stamped(before, day_starts, stamps.now())
    after = rescored(stamped, with_current_outcomes(stamped, outcomes, day_starts), stamped.take(slice(0)))
    return replace(before, columns={name: after[name] for name in before.columns})


def _has_published_holdings(backtest: BookBacktest, remade: Table, spans: list[held.Held]) -> BoolArray:
    """Whether each forecast is known to be of the holdings that its origin has in the record."""
    is_same = np.zeros(len(remade), bool)
    lasts = np.array([span.last for span in spans], "M8[D]")
    rows = backtest.rows_at(np.unique(remade["origin"]))
    for current in held.held_at(backtest.target.market, backtest.exposures, rows):
        for span in spans[np.searchsorted(lasts, current.first) :]:
            if span.first > current.last:
                break
            if span.is_like(current, _SAME_WEIGHT):
                is_same |= (remade["origin"] >= max(span.first, current.first)) & (
                    remade["origin"] <= min(span.last, current.last)
                )
    return is_same


def _remark_on_others(backtest: BookBacktest, remade: Table, is_same: BoolArray, stored: Table, name: str) -> None:
    """On the forecasts that are of other holdings than the record has at their origins."""
    remarks = backtest.target.remarks
    last_day = backtest.target.market.dates[-1]
    if not is_same[remade["origin"] == last_day].all():
        remarks.warnings.append(
            f"the forecast from {last_day} in {name} was published for other exposures, and stays; "
            "the limits are checked on the new ones, which the record takes up with the next close"
        )
    if left_out := int((~is_same & (find_rows(remade, stored, FORECAST_KEY) == ABSENT)).sum()):
        remarks.notes.append(
            f"did not add {counted(left_out, 'forecast')} at origins at which {name} has other holdings"
        )
    if stored["origin"].max() > last_day:
        remarks.warnings.append(
            f"its prices end on {last_day}, and {name} has forecasts up to the origin {stored['origin'].max()}, "
            "which are kept"
        )


def _day_starts(market: Market, horizon: int) -> DayStarts:
    """By the assets' calendar, if they have one and the same."""
    calendars = [market.prices[asset.symbol].calendar for asset in market.book.assets if not asset.is_cash]
    is_shared = len({calendar and calendar.name for calendar in calendars}) == 1
    day_starts = DayStarts(np.append(market.dates, market.next_dates(horizon)))
    return replace(day_starts, calendar=calendars[0]) if is_shared else day_starts
