"""The holdings behind stored forecasts. A file of holdings may be overwritten each night, so the record keeps them."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from densfc_cli.core.arrays import DateArray, FloatArray, IntArray
from densfc_cli.core.dates import ONE_DAY
from densfc_cli.core.errors import InputError, listing
from densfc_cli.core.remarks import Remarks
from densfc_cli.core.tables import Table, stack
from densfc_cli.portfolio.book import Asset, Book, Position
from densfc_cli.portfolio.currencies import Currency, Leg
from densfc_cli.portfolio.exposures import Exposures, observed
from densfc_cli.portfolio.market import Market, align
from densfc_cli.portfolio.prices import Prices
from densfc_cli.portfolio.review import review_market

_DAYS_OF_GRACE = 5  # for which holdings are kept after their last outcome, in case a price is corrected
_MOST_OLDER_WEIGHTS = 10_000  # that are kept of a book beyond those days


@dataclass(frozen=True, eq=False)
class Held:
    """What a book held at each origin from the first to the last."""

    first: np.datetime64
    last: np.datetime64
    assets: tuple[Asset, ...]
    weights: FloatArray  # [asset]: net shares of the capital

    @property
    def symbols(self) -> list[str]:
        priced = [asset.symbol for asset in self.assets if not asset.is_cash]
        return priced + [leg.symbol for asset in self.assets for leg in asset.rate]

    @property
    def has_risk(self) -> bool:
        return not all(asset.is_riskless for asset in self.assets)

    def is_like(self, other: "Held", tolerance: float = 0.0) -> bool:
        if self.assets == other.assets:
            return bool(np.allclose(self.weights, other.weights, rtol=tolerance, atol=0))
        others = dict(zip(other.assets, other.weights, strict=True))
        if set(self.assets) != others.keys():
            return False
        return bool(np.allclose(self.weights, [others[asset] for asset in self.assets], rtol=tolerance, atol=0))


def held_at(market: Market, exposures: Exposures, rows: IntArray) -> list[Held]:
    """At these rising rows of the exposures."""
    if len(rows) == 0:
        return []
    book = market.book
    origins = exposures.origins[rows]
    weights = book.by_asset(exposures.shares[rows])
    is_held = book.is_held[market.periods[origins]]
    has_changed = (weights[1:] != weights[:-1]).any(axis=1) | (is_held[1:] != is_held[:-1]).any(axis=1)
    spans = []
    assets_of_period: dict[int, tuple[Asset, ...]] = {}
    for run in np.split(np.arange(len(rows)), np.flatnonzero(has_changed | (np.diff(origins) > 1)) + 1):
        held = np.flatnonzero(is_held[run[0]])
        period = market.periods[origins[run[0]]]
        if period not in assets_of_period:
            assets_of_period[period] = tuple(book.assets[asset] for asset in held)
        first, last = market.dates[origins[run[[0, -1]]]]
        spans.append(Held(first, last, assets_of_period[period], weights[run[0], held]))
    return spans


def worth_keeping(spans: Iterable[Held], days: DateArray, horizon: int) -> list[Held]:
    """In order, and joined where the holdings stayed. Of the older ones, as many are kept as take little room."""
    recent = days[max(len(days) - 1 - horizon - _DAYS_OF_GRACE, 0)]
    kept: list[Held] = []
    room = _MOST_OLDER_WEIGHTS
    for span in sorted(spans, key=lambda span: span.last, reverse=True):
        is_next = kept and np.searchsorted(days, span.last, "right") == np.searchsorted(days, kept[-1].first)
        if is_next and span.is_like(kept[-1]):
            kept[-1] = replace(kept[-1], first=span.first)
            continue
        room -= (len(span.assets) + 1) * int(span.last < recent)
        if room < 0:
            break
        kept.append(span)
    return kept[::-1]


def as_json(spans: Sequence[Held]) -> dict[str, Any]:
    """Spans with the same assets share one list of them."""
    lists: list[tuple[Asset, ...]] = []
    rows = []
    for span in spans:
        if not lists or span.assets != lists[-1]:
            lists.append(span.assets)
        rows.append([str(span.first), str(span.last), len(lists) - 1, span.weights.tolist()])
    return {"assets": [[_asset_as_json(asset) for asset in assets] for assets in lists], "spans": rows}


def _asset_as_json(asset: Asset) -> list[Any]:
    legs = [[leg.symbol, leg.power] for leg in asset.rate]
    return [asset.symbol, asset.currency.code, asset.currency.unit, legs, asset.is_cash]


def from_json(stored: dict[str, Any]) -> list[Held]:
    lists = [
        tuple(
            Asset(symbol, Currency(code, unit), tuple(Leg(*leg) for leg in legs), is_cash)
            for symbol, code, unit, legs, is_cash in assets
        )
        for assets in stored.get("assets", ())
    ]
    return [
        Held(np.datetime64(first, "D"), np.datetime64(last, "D"), lists[index], np.array(weights, float))
        for first, last, index, weights in stored.get("spans", ())
    ]


def recent_symbols(spans: Sequence[Held], horizon: int) -> list[str]:
    """Those of the holdings whose outcomes may yet come or be corrected, as a span has at least one origin."""
    recent = spans[-horizon - _DAYS_OF_GRACE :]
    if recent:
        recent = [span for span in recent if span.last >= recent[-1].last - 2 * (horizon + _DAYS_OF_GRACE) * ONE_DAY]
    return list(dict.fromkeys(symbol for span in recent for symbol in span.symbols))


def outcomes_of(
    spans: Sequence[Held], forecasts: Table, market: Market, prices: Mapping[str, Prices], remarks: Remarks
) -> Table:
    """`origin`, `horizon`, `date` and `observed` of these stored forecasts, as far as their holdings are known.

    `market` is that of tonight's holdings. Other holdings have days of their own.
    """
    origins = np.unique(forecasts["origin"])
    waiting = np.unique(forecasts["origin"][np.isnan(forecasts["observed"])])
    waiting = waiting[waiting >= origins[max(len(origins) - int(forecasts["horizon"].max()) - _DAYS_OF_GRACE, 0)]]
    by_assets: defaultdict[tuple[Asset, ...], list[tuple[np.datetime64, FloatArray]]] = defaultdict(list)
    for span in spans:
        by_assets[span.assets] += [
            (origin, span.weights) for origin in origins[(origins >= span.first) & (origins <= span.last)]
        ]
    parts = [_outcome_rows(origins[:0], 1, origins[:0], np.empty(0))]
    for assets, members in by_assets.items():
        if not members:
            continue
        dates = np.array([origin for origin, _ in members])
        found = Remarks()
        try:
            own_market = market if _holds(market, assets, dates) else market_of(market.book.name, assets, prices, found)
            weights = np.array([weights for _, weights in members])
            parts += _outcomes(own_market, assets, dates, weights, int(forecasts["horizon"].max()))
        except InputError as error:
            found.warnings.append(str(error))
        if len(due := np.intersect1d(dates, waiting)):
            remarks.warnings += [f"for the outcome of the holdings of {due[0]}: {text}" for text in found.warnings]
    return stack(parts)


def _holds(market: Market, assets: tuple[Asset, ...], dates: DateArray) -> bool:
    """Whether its book has just these assets on all these dates."""
    book = market.book
    is_among = np.array([asset in members for members in [set(assets)] for asset in book.assets])
    periods = book.periods_at(dates)
    return bool(is_among.sum() == len(assets) and (periods >= 0).all() and (book.is_held[periods] == is_among).all())


def market_of(name: str, assets: tuple[Asset, ...], prices: Mapping[str, Prices], remarks: Remarks) -> Market:
    """That of a book's earlier holdings."""
    if all(asset.is_riskless for asset in assets):
        raise InputError("they were only cash, and have no days; keep their date in the file of holdings")
    positions = tuple(Position(asset.symbol, "", index) for index, asset in enumerate(assets))
    earlier = Book(name, "weight", "", assets, positions, np.ones((1, len(assets))))
    if absent := [symbol for symbol in earlier.symbols if symbol not in prices]:
        raise InputError(f"there are no prices of {listing(absent, 6)}; pass them until that outcome is in")
    market = align(earlier, prices)
    review_market(market, remarks)
    remarks.warnings[:] = [text.removeprefix(f"{name}: ") for text in remarks.warnings]
    return market


def _outcomes(
    market: Market, assets: tuple[Asset, ...], origins: DateArray, weights: FloatArray, horizon: int
) -> list[Table]:
    """An origin that the history spans and no longer has gets a null."""
    book = market.book
    days = np.searchsorted(market.dates, origins, "right") - 1
    is_spanned = np.isin(days, market.origins)
    days = days[is_spanned]
    origins = origins[is_spanned]
    _, first_positions = np.unique(book.asset_of_position, return_index=True)
    position_of = dict(zip(book.assets, first_positions, strict=True))
    shares = np.zeros((len(days), len(book.positions)))
    shares[:, [position_of[asset] for asset in assets]] = weights[is_spanned]
    profits = observed(market, Exposures(days, shares, np.ones(len(days))), horizon)
    profits[market.dates[days] != origins] = np.nan
    parts = []
    for steps in range(1, horizon + 1):
        is_due = days + steps < len(market)
        parts.append(
            _outcome_rows(origins[is_due], steps, market.dates[days[is_due] + steps], profits[is_due, steps - 1])
        )
    return parts


def _outcome_rows(origins: DateArray, steps: int, dates: DateArray, profits: FloatArray) -> Table:
    return Table.of("outcomes", {"origin": origins, "horizon": steps, "date": dates, "observed": profits})
