"""What a user should know of a book's market: stale prices, late starts, and holdings that are not yet used."""

import numpy as np

from densfc_cli.core.arrays import Windows, run_edges
from densfc_cli.core.errors import InputError, counted, listing
from densfc_cli.core.remarks import Remarks
from densfc_cli.portfolio.market import Market
from densfc_cli.portfolio.prices import Prices

_LONGEST_HOLIDAY = 2  # of the book's days; Easter closes many markets for two
_YEAR = 250  # days
_FEWEST_DAYS_OF_HABIT = 60
_FROZEN_ROWS = 5
_HALT = 6  # days without a price; the Chinese New Year mostly has five


def review_market(
    market: Market, remarks: Remarks, capital: float | None = None, since: np.datetime64 | None = None
) -> None:
    """Raises InputError if the last holdings cannot be priced. Each remark begins with the book's name.

    Nobody asked for forecasts from origins before `since`, so their lack is not remarked on.
    """
    found = Remarks()
    _review_origins(market, since, found)
    _review_rates(market, found)
    _review_last_prices(market, found)
    _review_halts(market, found)
    _review_amounts(market, capital, found)
    remarks.notes += [f"{market.book.name}: {note}" for note in found.notes]
    remarks.warnings += [f"{market.book.name}: {warning}" for warning in found.warnings]


def _review_origins(market: Market, since: np.datetime64 | None, remarks: Remarks) -> None:
    book = market.book
    last_day = market.dates[-1]
    if book.dates is not None and book.dates[-1] > last_day:
        first_unused = book.dates[book.dates > last_day][0]
        fault = f"the holdings of {first_unused} are dated after the last prices, of {last_day}"
        fix = f"pass later prices, or date them {last_day}"
        if market.periods[-1] < 0:
            raise InputError(f"The book {book.name} has no origin: {fault}.\nTo forecast them, {fix}.")
        remarks.warnings.append(f"{fault}, and were not used; {fix}")
    unpriced = np.setdiff1d(np.flatnonzero(market.periods >= 0), market.origins)
    if since is not None:
        unpriced = unpriced[market.dates[unpriced] >= min(since, last_day)]
    if len(unpriced) == 0:
        return
    day = unpriced[-1]
    late = [
        book.assets[asset] for asset in np.flatnonzero(book.is_held[market.periods[day]] & (market.first_priced > day))
    ]
    needed = [leg.symbol for asset in late for leg in asset.rate] + [
        asset.symbol for asset in late if not asset.is_cash
    ]
    names = listing((name for name in dict.fromkeys(needed) if market.prices[name].dates[0] > market.dates[day]), 4)
    if day == len(market) - 1:
        raise InputError(f"The book {book.name} needs a price of {names} by {last_day}. Pass its earlier prices.")
    finding = (
        f"no forecast on {counted(len(unpriced), 'day')} up to {market.dates[day]}, for want of a price of {names}"
    )
    if book.dates is None:
        remarks.notes.append(finding)
    else:
        remarks.warnings.append(f"{finding}; pass its earlier prices, or mend the dates of the holdings")


def _review_rates(market: Market, remarks: Remarks) -> None:
    """The level lets a reader see at once if a rate is upside down, or in another unit."""
    book = market.book
    for code, legs in book.legs_by_currency.items():
        symbols = " and ".join(leg.symbol for leg in legs)
        level = market.rates[code].levels[-1]
        latest = "" if np.isnan(level) else f"; on {market.dates[-1]}, 1 {code} is {level:.6g} {book.base_currency}"
        remarks.notes.append(f"{code} is converted to {book.base_currency} by {symbols}{latest}")


def _review_last_prices(market: Market, remarks: Remarks) -> None:
    book = market.book
    held = [book.assets[asset] for asset in np.flatnonzero(book.is_held[market.periods[-1]])]
    symbols = [asset.symbol for asset in held if not asset.is_cash] + [
        leg.symbol for asset in held for leg in asset.rate
    ]
    last_day = market.dates[-1]
    stale: list[str] = []
    resting: list[str] = []
    frozen = []
    ahead = []
    for symbol in dict.fromkeys(symbols):
        prices = market.prices[symbol]
        row = prices.rows_at(market.dates[-1:])[0]
        if prices.dates[row] < last_day:
            (stale if _is_overdue(market, prices, row) else resting).append(f"{symbol} ({prices.dates[row]})")
        elif row >= _FROZEN_ROWS and not prices.log_returns[row + 1 - _FROZEN_ROWS : row + 1].any():
            frozen.append(symbol)
        if prices.dates[-1] > last_day:
            ahead.append(symbol)
    if stale:
        remarks.warnings.append(
            f"{counted(len(stale), 'stale price')} on {last_day}, carried forward: {listing(stale, 6)}; "
            "update the prices, or take what is delisted out of the holdings"
        )
    if frozen:
        remarks.warnings.append(
            f"stale prices, unchanged for the last {_FROZEN_ROWS} days or more: {listing(frozen, 6)}; "
            "check the feed, since a price that is stuck hides risk"
        )
    if resting:
        remarks.notes.append(f"no price on {last_day}, as on a holiday, so carried forward: {listing(resting, 6)}")
    if ahead:
        remarks.notes.append(f"its last day is {last_day}; the later rows of {listing(ahead, 4)} belong to its next")


def _is_overdue(market: Market, prices: Prices, row: int) -> bool:
    """By its calendar; or else if no holiday is so long, or it has had none of its own in the last year."""
    last_price = prices.dates[row]
    if prices.calendar:
        return bool(prices.calendar.next_day(prices.dates[: row + 1]) <= market.dates[-1])
    days_up_to_it = market.dates[(market.dates >= prices.dates[0]) & (market.dates <= last_price)][-_YEAR:]
    has_no_holidays = len(days_up_to_it) >= _FEWEST_DAYS_OF_HABIT and np.isin(days_up_to_it, prices.dates).all()
    return bool((market.dates > last_price).sum() > _LONGEST_HOLIDAY or has_no_holidays)


def _review_halts(market: Market, remarks: Remarks) -> None:
    """Gaps that have ended. One that has not is a stale price."""
    halts = []
    for symbol, prices in market.prices.items():
        if np.diff(prices.dates.view(np.int64)).max(initial=0) <= _HALT:
            continue
        rows = prices.rows_at(market.dates)
        spans = Windows.between(run_edges(rows))[:-1]
        spans = spans[(spans.lengths > _HALT) & (rows[spans.start] >= 0)]
        if len(spans):
            halts.append(f"{symbol} (after {market.dates[spans.start[-1]]})")
    if halts:
        remarks.notes.append(f"no price for {_HALT} days or more, which the next return spans: {listing(halts, 6)}")


def _review_amounts(market: Market, capital: float | None, remarks: Remarks) -> None:
    book = market.book
    if book.measure == "weight" and capital is not None:
        remarks.notes.append("it has weights, so its capital is 1 whatever --capital says")
    if book.measure != "weight" and capital is None and any(asset.is_riskless for asset in book.assets):
        remarks.notes.append("its capital is the gross exposure, without its cash; pass --capital for another")
    if book.measure == "quantity" and market.has_splits.any():
        split = listing((book.assets[asset].symbol for asset in np.flatnonzero(market.has_splits)), 4)
        how = "are as given on both sides of a split" if book.dates is None else "follow the splits after their date"
        remarks.notes.append(f"the quantities of {split} {how}")
    elif book.measure == "quantity" and book.dates is not None and book.dates[0] < market.dates[-1]:
        remarks.notes.append(
            "dated quantities need the closes as they traded, and splits in --actions; "
            "on adjusted closes, give the holdings as values"
        )
    if book.dates is not None:
        within = book.dates[(book.dates > market.dates[0]) & (book.dates < market.dates[-1])]
        if len(closed := np.setdiff1d(within, market.dates)):
            remarks.notes.append(f"holdings dated on no day of the book, first {closed[0]}, hold from its next close")
