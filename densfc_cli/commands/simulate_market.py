"""`densfc simulate market`: simulated prices, laid on real trading hours."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from densfc_cli.commands.common import Outcome
from densfc_cli.commands.simulate_returns import simulated_symbols
from densfc_cli.core.arrays import IntArray, Windows, run_edges
from densfc_cli.core.errors import OptionError
from densfc_cli.core.tables import Table, stack
from densfc_cli.io.output.encoding import Piece
from densfc_cli.io.output.paths import STDOUT
from densfc_cli.io.timestamps.clock import DAY, MINUTE, SECOND, Clock, midnights
from densfc_cli.market.calendars.hours import Calendar, Exchange, Sessions, all_day
from densfc_cli.market.series import log_returns
from densfc_cli.simulation.market import EQUITY, FX, Asset, simulate_bars, simulate_trades

DAYS, MOST_DAYS, MOST_BARS = 600, 10_000, 10**8
_LAST_DAY = np.datetime64("2024-12-31")
_BAR = 5 * MINUTE
_FILES = ("equity_5min.parquet", "fx_5min.parquet", "ticks.csv", "daily.csv")
_README = """# Simulated data

Nothing here is a real price. These files were written by
`densfc simulate market --n {days} --paths {paths} --seed {seed} -o FOLDER`.

| file | what it holds |
|---|---|
| `equity_5min.parquet` | {days} days of 5-minute bars on XNYS hours, with gaps, leverage, a pattern and half days |
| `fx_5min.parquet` | {days} days of 5-minute closes of a currency pair, with a few bars missing |
| `ticks.csv` | three days of trades, stamped in New York time |
| `daily.csv` | {daily} daily bars |

A bar's `timestamp` is its end.
"""


def run(days: int | None, paths: int, seed: int, output: str, plot: str | None) -> Outcome:
    days = days or DAYS
    if days > MOST_DAYS or days * paths * 288 > MOST_BARS:
        raise OptionError(
            f"A market has at most {MOST_DAYS:,} days, and {MOST_BARS // 288:,} in all. Lower --n or --paths."
        )
    is_folder = output != STDOUT and (Path(output).is_dir() or not Path(output).suffix)
    names = [str(Path(output, name)) for name in _FILES] if is_folder else [output]
    outcome = Outcome.claiming({"simulated": "market", "n": days, "paths": paths, "seed": seed}, names, plot)
    exchange = Exchange("XNYS")
    sessions = _last_sessions(exchange, max(3 * days, 3))
    symbols = simulated_symbols("EQUITY", paths)
    bars = [_bars(symbol, EQUITY, sessions[-days:], exchange, _rng(seed, 0, k)) for k, symbol in enumerate(symbols)]
    outcome.add_pieces(names[0], [Piece.of(_without(table, "date")) for table in bars])
    if is_folder:
        outcome.add_table(names[1], _fx(days, _rng(seed, 1)))
        outcome.add_table(names[2], _ticks(sessions[-3:], exchange, _rng(seed, 2)))
        outcome.add_table(names[3], _daily(_bars("SIM-DAILY", EQUITY, sessions, exchange, _rng(seed, 3))))
        readme = Path(output, "README.md")
        text = _README.format(days=days, paths=paths, seed=seed, daily=f"{len(sessions.date):,}")
        if not readme.exists() or readme.read_bytes().startswith(_README.partition("\n")[0].encode()):
            outcome.add(str(readme), lambda sink: sink.write(text.encode()), "description")
    if plot:
        from densfc_cli.report.plots.series import daily_figure

        closes = [_daily(table) for table in bars]
        extra = [{"return": log_returns(t["close"], np.nan), "rv": np.full(len(t), np.nan)} for t in closes]
        daily = stack([replace(t, columns=t.columns | more) for t, more in zip(closes, extra, strict=True)])
        outcome.add_plot(plot, lambda: daily_figure(daily))
    return outcome


def _rng(seed: int, *stream: int) -> np.random.Generator:
    return np.random.default_rng([seed, *stream])


def _last_sessions(calendar: Calendar, days: int) -> Sessions:
    ends = midnights(np.array([_LAST_DAY - (days * 3 // 2 + 20), _LAST_DAY])) + DAY // 2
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
    return _without(bars.take(rng.random(len(bars)) > 0.003), "date", "open", "high", "low", "volume")


def _ticks(sessions: Sessions, calendar: Calendar, rng: np.random.Generator) -> Table:
    day, seconds, price, size = simulate_trades(EQUITY, (sessions.close - sessions.open) // SECOND, 3000, rng)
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
