"""The daily panel of `densfc simulate market`, with its events, holdings and scenarios."""

from typing import NamedTuple

import numpy as np

from densfc_cli.core.arrays import BoolArray, DateArray
from densfc_cli.core.dates import ONE_DAY
from densfc_cli.core.tables import Table, stack
from densfc_cli.market.calendars.hours import Exchange, all_day
from densfc_cli.simulation.panel import Stock, simulate_rate, simulate_stocks


class _Listing(NamedTuple):
    stock: Stock
    exchange: str
    group: str
    start: float = 0.0  # the share of the days that lie before its first


_RATE = "EURUSD"  # the one symbol without SIM-, since a rate is known by its name
_CURRENCIES = {"XNYS": "USD", "XPAR": "EUR"}
_LISTINGS = {
    "SIM-INDEX": _Listing(Stock(400.0, beta=1.0, specific_sd=0.1), "XNYS", "Index"),
    "SIM-CHIP": _Listing(Stock(90.0, beta=1.4, sector="Technology", specific_sd=1.5), "XNYS", "Technology"),
    "SIM-SOFT": _Listing(Stock(210.0, beta=1.1, sector="Technology", specific_sd=1.0), "XNYS", "Technology"),
    "SIM-NEW": _Listing(Stock(35.0, beta=1.5, sector="Technology", specific_sd=2.2), "XNYS", "Technology", start=0.6),
    "SIM-BANK": _Listing(Stock(55.0, beta=1.1, sector="Banks", specific_sd=0.9), "XNYS", "Banks"),
    "SIM-OIL": _Listing(Stock(80.0, beta=0.7, sector="Energy", specific_sd=1.1), "XNYS", "Energy"),
    "SIM-BANQUE": _Listing(Stock(48.0, beta=0.9, sector="Banks", specific_sd=1.1), "XPAR", "Banks"),
    "SIM-PETROLE": _Listing(Stock(60.0, beta=0.6, sector="Energy", specific_sd=1.0), "XPAR", "Energy"),
}
_BOOKS = {  # values in dollars
    "core": {"SIM-CHIP": 200e3, "SIM-SOFT": 300e3, "SIM-BANK": 250e3, "SIM-OIL": 250e3},
    "hedged": {"SIM-CHIP": 400e3, "SIM-SOFT": 350e3, "SIM-BANK": 250e3, "SIM-OIL": -200e3, "SIM-INDEX": -800e3},
    "global": {
        "SIM-SOFT": 500e3,
        "SIM-NEW": 150e3,
        "SIM-BANK": -250e3,
        "SIM-BANQUE": 400e3,
        "SIM-OIL": 300e3,
        "SIM-PETROLE": 400e3,
    },
}
_SHOCKS = (
    ("market falls", "SIM-INDEX", -10.0),
    ("rotation", "SIM-CHIP", -15.0),
    ("rotation", "SIM-OIL", 8.0),
    ("euro falls", _RATE, -5.0),
)
_REPLAYED_DAYS = 20
_QUARTER = 91 * ONE_DAY  # between reports
_DAYS_BETWEEN_MEETINGS = 42 * ONE_DAY  # of the central bank
_DAYS_BETWEEN_FIRMS = 8 * ONE_DAY


def tables(first: np.datetime64, last: np.datetime64, rng: np.random.Generator) -> dict[str, Table]:
    """`panel`, `events`, `holdings` and `scenarios`. The events reach a quarter past the prices."""
    dates = all_day("fx", None).trading_days(first, last)
    open_days = {name: np.isin(dates, Exchange(name).trading_days(first, last)) for name in _CURRENCIES}
    trades = np.column_stack([open_days[listing.exchange] for listing in _LISTINGS.values()])
    trades &= np.arange(len(dates))[:, None] >= [int(listing.start * len(dates)) for listing in _LISTINGS.values()]
    reports = _report_dates(dates, trades)
    is_report = np.column_stack([np.isin(dates, reports[symbol]) for symbol in _LISTINGS])
    stocks = simulate_stocks([listing.stock for listing in _LISTINGS.values()], trades, is_report, rng)
    days = [
        Table.of("simulated days", {"symbol": symbol, "date": dates[trades[:, index]]} | stocks[index])
        for index, symbol in enumerate(_LISTINGS)
    ]
    rate = Table.of("simulated days", {"symbol": _RATE, "date": dates} | simulate_rate(len(dates), rng))
    return {
        "panel": stack([*days, rate]),
        "events": _events(reports, first, last),
        "holdings": _holdings(),
        "scenarios": _scenarios(days[0]),
    }


def _report_dates(dates: DateArray, trades: BoolArray) -> dict[str, DateArray]:
    """Once a quarter for each firm, on a weekday after its listing."""
    reports = {}
    for index, (symbol, listing) in enumerate(_LISTINGS.items()):
        planned = np.busday_offset(
            np.arange(dates[0] + _DAYS_BETWEEN_FIRMS * index, dates[-1] + _QUARTER, _QUARTER), 0, "forward"
        )
        is_listed = planned > dates[trades[:, index].argmax()]
        reports[symbol] = planned[is_listed & (listing.stock.sector is not None)]
    return reports


def _events(reports: dict[str, DateArray], first: np.datetime64, last: np.datetime64) -> Table:
    meetings = np.arange(np.busday_offset(first, 0, "forward", weekmask="Wed"), last + _QUARTER, _DAYS_BETWEEN_MEETINGS)
    of_firms = [
        Table.of("simulated events", {"date": dates, "symbol": symbol, "kind": "earnings"})
        for symbol, dates in reports.items()
    ]
    events = stack([*of_firms, Table.of("simulated events", {"date": meetings, "symbol": "", "kind": "central bank"})])
    return events.take(np.argsort(events["date"], kind="stable"))


def _holdings() -> Table:
    books = []
    for book, values in _BOOKS.items():
        listings = [_LISTINGS[symbol] for symbol in values]
        columns = {
            "book": book,
            "symbol": list(values),
            "value": np.array(list(values.values()), np.int64),
            "currency": [_CURRENCIES[listing.exchange] for listing in listings],
            "group": [listing.group for listing in listings],
        }
        books.append(Table.of("simulated holdings", columns))
    return stack(books)


def _scenarios(index: Table) -> Table:
    """The index's worst month, and the shocks."""
    span = min(_REPLAYED_DAYS, len(index) - 1)
    start = int(np.argmin(index["close"][span:] / index["close"][: len(index) - span]))
    no_dates = np.full(len(_SHOCKS), "NaT", "M8[D]")
    names, symbols, shocks = zip(*_SHOCKS, strict=True)
    columns = {
        "scenario": ["worst month", *names],
        "start": np.append(index["date"][start + min(span, 1)], no_dates),
        "end": np.append(index["date"][start + span], no_dates),
        "symbol": ["", *symbols],
        "shock": [np.nan, *shocks],
    }
    return Table.of("simulated scenarios", columns)
