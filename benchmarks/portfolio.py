"""`portfolio --latest --contributions` on a simulated book: beside multiarch's DCC, and the cost of size."""

import importlib.util
import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pyarrow.parquet as pq

from benchmarks.timing import Race, in_turns, peak_megabytes, process
from densfc_cli.core.tables import Table, stack
from densfc_cli.io.output.pieces import Piece
from densfc_cli.simulation.panel import Stock, simulate_stocks
from studies.common import scratch

POSITIONS = 300
DAYS = 1000
MOST_POSITIONS = 5000
MOST_MEGABYTES = 2000
_SECTORS = 10
_ONE_CORE = "--jobs", 1


def simulated(folder: Path, positions: int, days: int) -> tuple[Path, Path]:
    """Daily prices with ranges and volume, and a book that is short every third stock."""
    stocks = [Stock(100.0, 0.6 + 0.1 * (index % 9), f"sector {index % _SECTORS}") for index in range(positions)]
    trades = np.ones((days, positions), bool)
    dates = np.busday_offset("2024-12-31", np.arange(1 - days, 1))
    simulations = simulate_stocks(stocks, trades, ~trades, np.random.default_rng(0))
    tables = [Table.of("days", {"symbol": f"S{index}", "date": dates} | rows) for index, rows in enumerate(simulations)]
    prices = folder / f"{positions}x{days}.parquet"
    pq.write_table(Piece.of(stack(tables)).arrow(), prices)
    holdings = folder / f"book{positions}.csv"
    rows = (f"S{index},{1000 if index % 3 else -1000},{stock.sector}\n" for index, stock in enumerate(stocks))
    holdings.write_text("symbol,value,group\n" + "".join(rows))
    return prices, holdings


def command(prices: Path, holdings: Path) -> list[object]:
    outputs = "-o", prices.with_name("pnl.parquet"), "--contributions", prices.with_name("contributions.parquet")
    return ["-m", "densfc_cli", "portfolio", prices, "--holdings", holdings, "--latest", "-q", *outputs]


def fit_dcc(prices: Path) -> None:
    """Without standard errors, and in this process, so that neither its start nor its imports count."""
    import multiarch

    closes = pq.read_table(prices, columns=["close"])["close"].to_numpy().reshape(-1, DAYS).T
    multiarch.DCC(100 * np.diff(np.log(closes), axis=0), vol="gjr", dist="t").fit(se=None)


def races() -> Iterator[Race]:
    work = f"`portfolio --latest --contributions` of {POSITIONS} positions over {DAYS:,} days, as a process"
    with scratch() as folder:
        prices, holdings = simulated(folder, POSITIONS, DAYS)
        usual = partial(process, *command(prices, holdings), *_ONE_CORE)
        if importlib.util.find_spec("multiarch"):
            peer = "multiarch's fit of a DCC-GJR-t, which uses one core"
            one_core, theirs = in_turns(usual, partial(fit_dcc, prices))
            all_cores, _ = in_turns(partial(process, *command(prices, holdings)), lambda: None)
            yield Race(work, peer, all_cores, theirs, 5)
            yield Race("the same with `--jobs 1`", peer, one_core, theirs, 5)
        else:
            print("skipped the race with multiarch, which is not installed: pip install -e '.[bench]'", file=sys.stderr)

        for words, size in (("positions", (10 * POSITIONS, DAYS)), ("days", (POSITIONS, 10 * DAYS))):
            larger = partial(process, *command(*simulated(folder, *size)), *_ONE_CORE)
            beside = f"{POSITIONS} positions over {DAYS:,} days"
            yield Race(f"`portfolio` of ten times the {words}", beside, *in_turns(larger, usual), 12, at_most=True)

        peak = peak_megabytes(*command(*simulated(folder, MOST_POSITIONS, DAYS)), *_ONE_CORE)
        work = f"the peak memory of `portfolio` of {MOST_POSITIONS:,} positions"
        yield Race(work, "its limit", peak, MOST_MEGABYTES, 1, at_most=True, unit="MB")
