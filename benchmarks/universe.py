"""5,000 symbols over ten years, run in full on two cores. It writes its table into docs/performance.md.

It needs 20 GB of temporary space.
"""

import contextlib
import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path

import psutil
import pyarrow.parquet as pq

from benchmarks.daily_universe import LAST_DAY, write_universe
from benchmarks.timing import Race
from densfc_cli.core.dates import ONE_DAY
from studies.common import densfc, markdown, publish, scratch

SYMBOLS = 5000
_SECONDS_BETWEEN_SAMPLES = 0.25


def time_and_memory(*arguments: object) -> tuple[float, int]:
    """The seconds that a command takes, and the peak bytes of all its processes together."""
    start = time.perf_counter()
    command = psutil.Popen([sys.executable, "-m", "densfc_cli", *map(str, arguments)], stdout=subprocess.DEVNULL)
    peak = 0
    while True:
        with contextlib.suppress(psutil.Error):
            peak = max(peak, sum(map(_memory, [command, *command.children(recursive=True)])))
        with contextlib.suppress(psutil.TimeoutExpired):
            if command.wait(_SECONDS_BETWEEN_SAMPLES):
                raise SystemExit(f"densfc {arguments[0]} failed.")
            return time.perf_counter() - start, peak


def _memory(process: psutil.Process) -> int:
    """On Linux, a page that several processes share counts once."""
    return process.memory_full_info().pss if sys.platform == "linux" else process.memory_info().rss


def row(job: str, output: Path, *arguments: object) -> list[str]:
    elapsed, peak = time_and_memory(*arguments, "-o", output, "--jobs", 2, "--quiet")
    written = ""
    if output.is_file():
        written = f"{pq.read_metadata(output).num_rows:,} rows in {output.stat().st_size / 1e6:,.0f} MB"
    return [job, f"{elapsed:.0f} s", f"{peak / 1e9:.1f} GB", written]


def races() -> Iterator[Race]:
    with scratch() as folder:
        densfc("forecast", write_universe(folder / "one.parquet", 1), "-o", folder / "compiled.parquet")
        prices = write_universe(folder / "prices.parquet", SYMBOLS)
        record = folder / "forecasts.parquet"
        rows = [
            row("tomorrow's forecasts, by `--latest`", folder / "latest.parquet", "forecast", prices, "--latest"),
            row("the full backtest, up to yesterday", record, "forecast", prices, "--to", LAST_DAY - ONE_DAY),
            row("the nightly `--update` of that backtest", record, "forecast", prices, "--update"),
            row("`evaluate` of it", folder / "scores", "evaluate", record),
        ]
    publish("performance.md", "universe", markdown(["job", "time", "peak memory", "output"], rows))
    return iter(())
