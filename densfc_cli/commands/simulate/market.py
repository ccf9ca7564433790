"""`densfc simulate market`: simulated prices, laid on real trading hours."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from densfc_cli.commands.result import CommandResult
from densfc_cli.commands.simulate import panel
from densfc_cli.commands.simulate.request import Request
from densfc_cli.core.arrays import IntArray, Windows, run_edges
from densfc_cli.core.dates import ONE_DAY
from densfc_cli.core.errors import OptionError
from densfc_cli.core.tables import Table, stack
from densfc_cli.io.output.paths import STDOUT
from densfc_cli.io.output.pieces import Piece
from densfc_cli.io.timestamps.clock import DAY, MINUTE, SECOND, Clock, midnights
from densfc_cli.market.calendars.hours import Calendar, Exchange, Sessions, all_day
from densfc_cli.market.series import log_returns
from densfc_cli.simulation.market import EQUITY, FX, Asset, simulate_bars, simulate_trades

if TYPE_CHECKING:
    from matplotlib.figure import Figure


_DEFAULT_DAYS = 600
_MOST_DAYS = 10_000
_MOST_DAYS_IN_ALL = 10**8 // 288  # of 5-minute bars round the clock
_TICK_DAYS = 3
_DAILY_MULTIPLE = 3  # the daily file has so many times the days of the bars
_PANEL_MULTIPLE = 1.25  # and the panel so many
_MISSING_FX_BARS = 0.003  # their share
_TRADES_A_DAY = 3000
_LAST_DAY = np.datetime64("2024-12-31")
_BAR = 5 * MINUTE
_FILES = {"simulated": "equity_5min.parquet", "fx": "fx_5min.parquet", "ticks": "ticks.csv", "daily": "daily.csv"}
_FILES |= {table: f"{table}.csv" for table in ("panel", "events", "holdings", "scenarios")}
_README = """# Simulated data

Nothing here is a real price. These files were written by
`densfc simulate market --n {days} --paths {paths} --seed {seed} -o FOLDER`.

| file | what it holds |
|---|---|
| `equity_5min.parquet` | {days} days of 5-minute bars on XNYS hours, with gaps, leverage, a pattern and half days |
| `fx_5min.parquet` | {days} days of 5-minute closes of a currency pair, with a few bars missing |
| `ticks.csv` | three days of trades, stamped in New York time |
| `daily.csv` | {daily} daily bars |
| `panel.csv` | daily bars: six symbols on XNYS days (one lists late), two on XPAR days, and a made-up `EURUSD` |
| `events.csv` | reports of earnings, on which the panel's stocks jump, and meetings of a central bank |
| `holdings.csv` | three books, as values in dollars: `core`, `hedged` and `global`, which has XPAR stocks too |
| `scenarios.csv` | the panel's worst month, and three sets of shocks |

A bar's `timestamp` is its end.
"""


def check(request: Request) -> int:
    """The number of days."""
    request.refuse_parameters_but([])
    days = request.length or _DEFAULT_DAYS
    if days > _MOST_DAYS or days * request.paths > _MOST_DAYS_IN_ALL:
        raise OptionError(
            f"A market has at most {_MOST_DAYS:,} days, and {_MOST_DAYS_IN_ALL:,} in all. Lower --n or --paths."
        )
    return days


def run(request: Request, every_kind: bool = False) -> CommandResult:
    """An equity's bars as the table `simulated`; with `every_kind`, also those of the folder's other files."""
    days = check(request)
    seed = request.seed
    exchange = Exchange("XNYS")
    sessions = _last_sessions(exchange, _DAILY_MULTIPLE * days)
    bars = [
        _bars(symbol, EQUITY, sessions[-days:], exchange, _rng(seed, 0, index))
        for index, symbol in enumerate(request.symbols("EQUITY"))
    ]
    result = CommandResult({"simulated": "market", "n": days, "paths": request.paths, "seed": seed})
    result.pieces["simulated"] = [Piece.of(_without(table, "date")) for table in bars]
    result.figure = lambda: _figure(bars)
    if every_kind:
        result.add_table("fx", _fx(days, _rng(seed, 1)))
        result.add_table("ticks", _ticks(sessions[-_TICK_DAYS:], exchange, _rng(seed, 2)))
        result.add_table("daily", _daily(_bars("SIM-DAILY", EQUITY, sessions, exchange, _rng(seed, 3))))
        first_day = sessions.date[-max(int(_PANEL_MULTIPLE * days), 2)]
        for name, table in panel.tables(first_day, _LAST_DAY, _rng(seed, 4)).items():
            result.add_table(name, table)
    return result


def files_in(output: str) -> dict[str, str] | None:
    """The file of each table, if `output` names a folder."""
    is_folder = output != STDOUT and (Path(output).is_dir() or not Path(output).suffix)
    return {table: str(Path(output, file)) for table, file in _FILES.items()} if is_folder else None


def readme_for(result: CommandResult, readme: Path) -> str | None:
    """The folder's description; None if it would replace one that densfc did not write."""
    heading, _, _ = _README.partition("\n")
    if readme.exists() and not readme.read_bytes().startswith(heading.encode()):
        return None
    options = result.options
    daily = f"{result.pieces['daily'][0].rows:,}"
    return _README.format(days=options["n"], paths=options["paths"], seed=options["seed"], daily=daily)


def _figure(bars: list[Table]) -> "Figure":
    from densfc_cli.report.plots.series import daily_figure

    tables = []
    for days in map(_daily, bars):
        returns = {"return": log_returns(days["close"], np.nan), "rv": np.full(len(days), np.nan)}
        tables.append(replace(days, columns=days.columns | returns))
    return daily_figure(stack(tables))


def _rng(seed: int, *stream: int) -> np.random.Generator:
    return np.random.default_rng([seed, *stream])


def _last_sessions(calendar: Calendar, days: int) -> Sessions:
    ends = midnights(np.array([_LAST_DAY - (days * 3 // 2 + 20) * ONE_DAY, _LAST_DAY])) + DAY // 2
    sessions = calendar.sessions(Clock.at(ends, calendar.zone or "UTC"))
    return sessions[sessions.date <= _LAST_DAY][-days:]


def _bars(symbol: str, asset: Asset, sessions: Sessions, calendar: Calendar, rng: np.random.Generator) -> Table:
    counts: IntArray = (sessions.close - sessions.open) // _BAR
    grid = Windows(np.ones_like(counts), counts + 1)
    ends = (grid.spread(sessions.open) + grid.positions() * _BAR).view("M8[ns]")
    columns = {"symbol": symbol, "date": grid.spread(sessions.date), "timestamp": ends}
    return Table.of("simulated bars", columns | simulate_bars(asset, counts, rng), calendar.zone)


def _fx(days: int, rng: np.random.Generator) -> Table:
    calendar = all_day("fx", "17:00 America/New_York")
    bars = _bars("SIM-FX", FX, _last_sessions(calendar, days), calendar, rng)
    return _without(bars.take(rng.random(len(bars)) > _MISSING_FX_BARS), "date", "open", "high", "low", "volume")


def _ticks(sessions: Sessions, calendar: Calendar, rng: np.random.Generator) -> Table:
    day, seconds, price, size = simulate_trades(EQUITY, (sessions.close - sessions.open) // SECOND, _TRADES_A_DAY, rng)
    time = sessions.open[day] + np.rint(seconds * 1000).astype(np.int64) * (SECOND // 1000)
    columns = {"symbol": "SIM-TICKS", "timestamp": time.view("M8[ns]"), "price": price, "volume": size}
    return Table.of("simulated ticks", columns, calendar.zone)


def _daily(bars: Table) -> Table:
    days = Windows.between(run_edges(bars["date"]))
    columns = {name: bars[name][days.start] for name in ("symbol", "date", "open")}
    columns["high"] = np.maximum.reduceat(bars["high"], days.start)
    columns["low"] = np.minimum.reduceat(bars["low"], days.start)
    return Table(
        "simulated days", columns | {"close": bars["close"][days.stop - 1], "volume": days.total(bars["volume"])}
    )


def _without(table: Table, *names: str) -> Table:
    return replace(table, columns={name: values for name, values in table.columns.items() if name not in names})
