"""A night on a long record, beside `--latest` and a record a tenth as long: whole processes on one core."""

import os
import shutil
import statistics
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pyarrow.compute as pc
import pyarrow.parquet as pq

from benchmarks.daily_universe import LAST_DAY, TEN_YEARS, write_universe
from benchmarks.market import forecast
from benchmarks.timing import ROUNDS, Race, seconds
from densfc_cli.backtest.plan import FIRST_WINDOW
from studies.common import scratch

SYMBOLS = 200
FLAGS = ("--update", "--keep-published")
LONG = TEN_YEARS - FIRST_WINDOW - 1  # forecasts of each symbol, before the night
SHORT = LONG // 10


def without_last_day(prices: Path) -> Path:
    table = pq.read_table(prices)
    earlier = prices.with_name("earlier.parquet")
    pq.write_table(table.filter(pc.field("date") < LAST_DAY.item()), earlier)
    return earlier


def durable_copy(source: Path, target: Path) -> None:
    shutil.copyfile(source, target)
    with target.open("rb+") as file:
        os.fsync(file.fileno())


def a_night(prices: Path, record: Path, *options: object) -> tuple[float, float]:
    """The seconds that it takes, and those of a copy of the record."""
    tonight = record.with_name("tonight.parquet")
    tonight.unlink(missing_ok=True)
    copying = seconds(partial(durable_copy, record, tonight))
    return seconds(partial(forecast, prices, *options, output=tonight)), copying


def races() -> Iterator[Race]:
    with scratch() as folder:
        prices = write_universe(folder / "prices.parquet", SYMBOLS)
        earlier = without_last_day(prices)
        forecast(prices, "--latest")  # which compiles
        latest = statistics.median(seconds(partial(forecast, prices, "--latest")) for _ in range(ROUNDS))
        for flag in FLAGS:
            nights = {}
            copies = {}
            for length in (SHORT, LONG):
                options = flag, "--start", np.busday_offset(LAST_DAY, 1 - length)
                record = forecast(earlier, *options, output=folder / "record.parquet")
                times = [a_night(prices, record, *options) for _ in range(ROUNDS)]
                nights[length], copies[length] = np.median(times, axis=0)
                record.unlink()
            work = f"a night of `{flag}` on {SYMBOLS} symbols with {LONG:,} forecasts each"
            yield Race(work, "`--latest` and a copy of the file", nights[LONG], latest + copies[LONG], 2, at_most=True)
            yield Race(work, f"one with {SHORT} each", nights[LONG], nights[SHORT], 2, at_most=True)
