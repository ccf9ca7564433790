"""One backtest of a daily market on each engine, start-up included. All must write the same file."""

import filecmp
from collections.abc import Iterator
from functools import partial

from benchmarks.daily_universe import write_universe
from benchmarks.market import forecast
from benchmarks.timing import Race, seconds
from studies.common import scratch

SYMBOLS = 500
ENGINES = {"`--jobs 2`": ("--jobs", 2), "a local Dask cluster of two workers": ("--scheduler", "local", "--jobs", 2)}


def races() -> Iterator[Race]:
    with scratch() as folder:
        forecast(write_universe(folder / "one.parquet", 1))  # which compiles
        prices = write_universe(folder / "prices.parquet", SYMBOLS)
        serial = folder / "serial.parquet"
        one_job = seconds(partial(forecast, prices, output=serial))
        for name, options in ENGINES.items():
            output = folder / "parallel.parquet"
            elapsed = seconds(partial(forecast, prices, *options, output=output))
            if not filecmp.cmp(output, serial, shallow=False):
                raise SystemExit(f"With {name}, the file differs from a serial run's.")
            output.unlink()
            work = f"the backtest of {SYMBOLS} symbols with {name}, to the same bytes"
            yield Race(work, "one job", elapsed, one_job, 1.5)
