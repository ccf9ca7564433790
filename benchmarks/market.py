"""What a forecast of a daily market costs, beside writing it: whole processes on one core, net of their start-up."""

import statistics
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import pyarrow.parquet as pq

from benchmarks.daily_universe import TEN_YEARS, write_universe
from benchmarks.timing import ROUNDS, Race, process, seconds
from studies.common import scratch

FEW = 4  # symbols, whose run stands for the start-up
MANY = 104
MANY_FOR_LATEST = 1004
MANY_FOR_HORIZON = 24
WRITING = "pyarrow's `write_table` of it"


def forecast(prices: Path, *options: object, output: Path | None = None) -> Path:
    output = output or prices.with_name("forecasts.parquet")
    process("-m", "densfc_cli", "forecast", prices, "-qo", output, "--jobs", 1, *options)
    return output


def net_seconds(few: Path, many: Path, *options: object) -> tuple[float, int]:
    """How much longer the larger input takes, and how many more rows it gives."""
    times = []
    rows = []
    for prices in few, many:
        times.append(seconds(partial(forecast, prices, *options)))
        rows.append(pq.read_metadata(prices.with_name("forecasts.parquet")).num_rows)
    return times[1] - times[0], rows[1] - rows[0]


def microseconds_a_row(few: Path, many: Path, *options: object) -> float:
    elapsed, rows = net_seconds(few, many, *options)
    return 1e6 * elapsed / rows


def races() -> Iterator[Race]:
    with scratch() as folder:
        sizes = FEW, MANY, MANY_FOR_LATEST, MANY_FOR_HORIZON
        few, many, most, some = (write_universe(folder / f"{size}.parquet", size) for size in sizes)
        forecast(few, "--horizon", 10)  # which compiles
        serial = forecast(many, output=folder / "serial.parquet")
        table = pq.read_table(serial)
        costs = {
            "writing": lambda: 1e6 * seconds(partial(pq.write_table, table, folder / "plain.parquet")) / len(table),
            "backtest": partial(microseconds_a_row, few, many),
            "latest": partial(microseconds_a_row, few, most, "--latest"),
            "ten days": partial(microseconds_a_row, few, some, "--horizon", 10),
        }
        rounds = [{name: cost() for name, cost in costs.items()} for _ in range(ROUNDS)]
        cost = {name: statistics.median(times[name] for times in rounds) for name in costs}
        race = partial(Race, at_most=True, unit="µs")
        yield race("a row of the default backtest", WRITING, cost["backtest"], cost["writing"], 6)
        yield race("`--latest` of a symbol of ten years", "a written row", cost["latest"], cost["writing"], 1000)
        yield race("a row of `--horizon 10`", "a row of one day", cost["ten days"], cost["backtest"], 1.5)
        yield Race("a forecast on disk", "the limit", serial.stat().st_size / len(table), 700, 1, True, "bytes")

        start_up = write_universe(folder / "short.parquet", FEW, 300)
        spans = [write_universe(folder / f"{days}.parquet", 50, days) for days in (10 * TEN_YEARS, TEN_YEARS)]
        longer, shorter = (statistics.median(net_seconds(start_up, span)[0] for _ in range(ROUNDS)) for span in spans)
        yield Race("the backtest of 50 symbols over 25,200 days", "2,520 days", longer, shorter, 12, at_most=True)
