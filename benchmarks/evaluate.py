from collections.abc import Iterator

from benchmarks.daily_universe import write_universe
from benchmarks.timing import Race, in_turns, peak_megabytes, process
from studies import hallam
from studies.common import scratch

MODELS = (
    *("garch", "gjr", "garch:dist=normal", "garch:dist=ged", "ufnp", "ufnp:lags=10", "ufp", "ar-rv", "hs", "ewma"),
    *("ewma:decay=0.97", "ar-rv:lags=10"),
)
PANEL_SYMBOLS = 200
_READ_TABLE = "import sys, pyarrow.parquet as pq; pq.read_table(sys.argv[1], use_threads=False)"


def races() -> Iterator[Race]:
    yield from _of_one_symbol()
    yield from _of_a_panel()


def _of_a_panel() -> Iterator[Race]:
    """On one core, beside reading the same forecasts."""
    with scratch() as folder:
        forecasts = folder / "forecasts.parquet"
        prices = write_universe(folder / "prices.parquet", PANEL_SYMBOLS)
        process("-m", "densfc_cli", "forecast", prices, "-qo", forecasts)
        verdict = ("-m", "densfc_cli", "evaluate", forecasts, "--jobs", 1, "-q")
        tables = (*verdict, "-o", folder / "tables", "--format", "parquet")
        reading = ("-c", _READ_TABLE, forecasts)
        verdict_times = in_turns(lambda: process(*verdict), lambda: process(*reading))
        table_times = in_turns(lambda: process(*tables), lambda: process(*reading))
        peaks = peak_megabytes(*tables), peak_megabytes(*reading)
    work = f"`evaluate` of {PANEL_SYMBOLS} symbols over nine years"
    peer = "pyarrow's `read_table`"
    yield Race(f"{work}, the verdict", peer, *verdict_times, 2.5, at_most=True)
    yield Race(f"{work}, every table", peer, *table_times, 10, at_most=True)
    yield Race(f"{work}, every table, peak memory", peer, *peaks, 0.5, at_most=True, unit="MB")


def _of_one_symbol() -> Iterator[Race]:
    with scratch() as folder:
        forecasts = folder / "forecasts.parquet"
        hallam.forecast("eurusd", forecasts, *(f"-m{model}" for model in MODELS))
        command = ("evaluate", forecasts, "--from", "2007-12-19", "--to", "2010-11-10", "-qo", folder / "tables")
        times = in_turns(lambda: process("-m", "densfc_cli", *command), lambda: process("-c", "import statsmodels.api"))
    yield Race(
        f"`evaluate` of {len(MODELS)} models over 750 days, every table", "import statsmodels.api", *times, 1 / 3
    )
