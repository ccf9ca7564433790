"""Reading ticks: the time beside pyarrow's own, and the memory. It needs 4 GB in the temporary folder."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv

from benchmarks.timing import Race, in_turns, peak_megabytes, process
from studies.common import scratch

EACH_DAY, SESSION = 50_000, 23_400_000  # ticks, and milliseconds


def write_ticks(path: Path, count: int) -> None:
    rng, level = np.random.default_rng(0), 0.0
    schema = pa.schema({"timestamp": pa.timestamp("ms"), "price": pa.float64(), "volume": pa.int64()})
    with pyarrow.csv.CSVWriter(path, schema) as writer:
        for day in np.busday_offset("2015-01-02", np.arange(count // EACH_DAY)):
            time = day + np.timedelta64(570, "m") + np.sort(rng.integers(0, SESSION, EACH_DAY)).astype("m8[ms]")
            walk = level + np.cumsum(rng.normal(0, 0.01 / EACH_DAY**0.5, EACH_DAY))
            level = walk[-1]
            writer.write_table(
                pa.table([time, (100 * np.exp(walk)).round(2), rng.integers(1, 900, EACH_DAY)], schema=schema)
            )


def races() -> Iterator[Race]:
    with scratch() as folder:
        path = folder / "ticks.csv"
        ingest = "-m", "densfc_cli", "ingest", path, "-qo", folder / "bars.parquet", "--daily", folder / "daily.parquet"
        write_ticks(path, 10**7)
        work = "`ingest` of 10 million CSV ticks, as a process"
        read = f"import pyarrow.csv; pyarrow.csv.read_csv({str(path)!r})"
        times = in_turns(lambda: process(*ingest), lambda: process("-c", read))
        yield Race(work, "pyarrow's read, as a process", *times, 3, at_most=True)
        times = in_turns(lambda: process(*ingest), lambda: pyarrow.csv.read_csv(path))
        yield Race(work, "pyarrow's read, the call alone", *times, 3, at_most=True)
        write_ticks(path, 10**8)
        megabytes = peak_megabytes(*ingest)
        yield Race("peak memory for 100 million", "the limit", megabytes, 1500, 1, at_most=True, unit="MB")
