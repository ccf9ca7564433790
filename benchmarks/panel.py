"""A simulated universe: two jobs beside one, the cost of size, and a nightly update."""

import shutil
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from benchmarks.timing import Race, in_turns, process, seconds
from studies.common import densfc, scratch


def simulated(folder: Path, symbols: int, days: int) -> Path:
    path = folder / f"{symbols}x{days}.parquet"
    densfc("simulate", "market", "--paths", symbols, "--n", days, "-o", path)
    return path


def forecast(bars: Path, *options: object) -> None:
    process("-m", "densfc_cli", "forecast", bars, "-qo", bars.with_name("forecasts.parquet"), *options)


def races() -> Iterator[Race]:
    with scratch() as folder:
        few, many, long = (simulated(folder, *size) for size in ((5, 750), (50, 750), (5, 7500)))
        forecast(few)
        times = [[seconds(partial(forecast, many, "--jobs", jobs)) for jobs in (2, 1)] for _ in range(2)]
        two, one = map(min, zip(*times, strict=True))
        yield Race("`forecast` of 50 symbols over 750 days, `--jobs 2`", "`--jobs 1`", two, one, 1.7)
        small = in_turns(partial(forecast, few, "--jobs", 1), lambda: None)[0]
        yield Race("the same with one job", "5 symbols", one, small, 12, at_most=True)

        # In these, the first year has no forecasts, and a default window grows with the history.
        for options in (["-m", "gjr", "-m", "ufnp", "--window", 250], []):
            runs = (partial(forecast, path, "--jobs", 1, *options) for path in (long, few))
            work = f"`forecast {' '.join(map(str, options))}` of 5 symbols over 7,500 days".replace(" `", "`")
            yield Race(work, "750 days", *in_turns(*runs), 12, at_most=True)

        bars, output = simulated(folder, 1, 2500), folder / "forecasts.parquet"
        forecast(bars, "--to", "2024-12-30")
        yesterday = output.rename(folder / "yesterday.parquet")

        def update() -> None:
            shutil.copy(yesterday, output)
            forecast(bars, "--update")

        times = in_turns(update, lambda: process("-c", "import pandas, pyarrow.parquet, numba"))
        work = "`forecast --update` of one day onto ten years, as a process"
        yield Race(work, "importing pandas, pyarrow.parquet and numba", *times, 2, at_most=True)
