"""Which dates are a book's days. Each is decided by what is held then, and by the rows up to it."""

from collections.abc import Mapping

import numpy as np

from densfc_cli.backtest.targets.dates import extended, frequency_in
from densfc_cli.core.arrays import BoolArray, DateArray
from densfc_cli.core.dates import ONE_DAY, weekdays
from densfc_cli.core.errors import InputError
from densfc_cli.market.calendars.frequency import DAILY
from densfc_cli.market.calendars.hours import SATURDAY, SUNDAY, Calendar, next_usual_weekday
from densfc_cli.portfolio.book import Book
from densfc_cli.portfolio.prices import Prices

_ROWS_OF_HABIT = 20  # a series with no Saturday among so many of its last rows does not trade on Saturdays
_FEWEST_ROWS_OF_FREQUENCY = 5


def leading_series(book: Book) -> dict[str, BoolArray]:
    """The symbols whose rows make days, and in which periods: those held.

    A period of foreign cash alone goes by its rates, and one without any risk by the nearest earlier period with some.
    """
    is_priced = np.array([not asset.is_cash for asset in book.assets])
    leads = {asset.symbol: book.is_held[:, index] for index, asset in enumerate(book.assets) if not asset.is_cash}
    has_only_cash = ~book.is_held[:, is_priced].any(axis=1)
    for index in np.flatnonzero(~is_priced):
        for leg in book.assets[index].rate:
            leads[leg.symbol] = leads.get(leg.symbol, False) | (book.is_held[:, index] & has_only_cash)
    has_risk = np.any(list(leads.values()), axis=0)
    periods = np.maximum.accumulate(np.where(has_risk, np.arange(len(has_risk)), has_risk.argmax()))
    return {symbol: in_period[periods] for symbol, in_period in leads.items()}


def leads_on(book: Book, in_period: BoolArray, dates: DateArray) -> BoolArray:
    """Whether a symbol of `leading_series` is held into each date, or from its close. The first holdings reach back."""
    if book.dates is None:
        return np.full(len(dates), in_period[0])
    held_into = in_period[np.maximum(book.periods_at(dates - ONE_DAY), 0)]
    held_from = in_period[np.maximum(book.periods_at(dates), 0)]
    return np.asarray(held_into | held_from)


def days_of(book: Book, prices: Mapping[str, Prices]) -> DateArray:
    """The weekdays on which anything held trades, and the weekend days on which all that is held usually does."""
    leads = leading_series(book)
    # A daily rate serves prices of any frequency.
    compared = [symbol for symbol in book.symbols if symbol in leads or frequency_in(prices[symbol].dates) != DAILY]
    is_daily = _have_daily_rows([prices[symbol] for symbol in compared])
    first = min(prices[symbol].dates[0] for symbol in leads)
    dates = np.arange(first, max(prices[symbol].dates[-1] for symbol in leads) + ONE_DAY)
    is_day = np.zeros(len(dates), bool)
    for symbol, in_period in leads.items():
        traded = prices[symbol].dates
        is_day[(traded[leads_on(book, in_period, traded)] - first).view(np.int64)] = True
    for weekday in (SATURDAY, SUNDAY) if is_daily else ():
        candidates = np.flatnonzero(is_day & (weekdays(dates) == weekday))
        for symbol, in_period in leads.items():
            if len(candidates) == 0:
                break
            is_closed = _is_closed(prices[symbol], weekday, dates[candidates])
            is_closed &= leads_on(book, in_period, dates[candidates])
            is_day[candidates[is_closed]] = False
            candidates = candidates[~is_closed]
    if not is_day.any():
        raise InputError(f"The book {book.name} holds nothing on a day that has prices. Check the dates of both.")
    return dates[is_day]


def next_days(days: DateArray, calendars: list[Calendar | None], count: int) -> DateArray:
    """A guess at the days after the last: when any calendar trades. None stands for the book's usual weekdays."""
    frequency = frequency_in(days)
    is_usual = np.arange(7) < SATURDAY
    is_usual[weekdays(days[-_ROWS_OF_HABIT:])] = True

    def next_by(calendar: Calendar | None, dates: DateArray) -> np.datetime64:
        while True:
            dates = np.append(dates, calendar.next_day(dates) if calendar else next_usual_weekday(dates))
            if is_usual[weekdays(dates[-1:])[0]]:
                return np.datetime64(dates[-1], "D")

    def next_day(dates: DateArray) -> np.datetime64:
        return min(next_by(calendar, dates) for calendar in calendars or [None])

    return extended(days, next_day if frequency == DAILY else frequency.after, count)[len(days) :]


def _is_closed(prices: Prices, weekday: int, dates: DateArray) -> BoolArray:
    """Whether by each date it has begun, and has not lately traded on that day of the week."""
    rows = prices.rows_at(dates)
    is_that_day = weekdays(prices.dates) == weekday
    last_such_row = np.maximum.accumulate(np.where(is_that_day, np.arange(len(is_that_day)), -_ROWS_OF_HABIT))
    return np.asarray((rows >= 0) & (rows - last_such_row[rows] >= _ROWS_OF_HABIT))


def _have_daily_rows(all_prices: list[Prices]) -> bool:
    """Or else all have weekly ones, or monthly. A mixture is refused: the sparser series would seem still."""
    long_enough = [prices for prices in all_prices if len(prices.dates) >= _FEWEST_ROWS_OF_FREQUENCY]
    examples = {frequency_in(prices.dates).noun: prices.symbol for prices in long_enough}
    if len(examples) > 1:
        (noun, symbol), (other_noun, other_symbol), *_ = examples.items()
        raise InputError(
            f"{symbol} begins with a row for each {noun}, and {other_symbol} with one for each {other_noun}.\n"
            "Pass prices of one frequency, or start where they agree with --from."
        )
    return set(examples) <= {DAILY.noun}
