"""Whole processes beside the import of what any such tool needs, and two threads beside one."""

import os
import subprocess
import sys
from collections.abc import Iterator
from functools import partial

from benchmarks.peers import eurusd
from benchmarks.timing import Race, backtest_of, in_turns, process, seconds
from densfc_cli.backtest.plan import Plan
from densfc_cli.core.threads import JOBS
from studies.common import bars, scratch

IMPORTS = "importing pandas, pyarrow.parquet and numba"
COLD = ("", "-m garch", "-m ufnp", "-m gjr -m auto -m ufnp -m hs")
THREADED = ("auto", "garch", "ufnp")


def imports() -> None:
    process("-c", "import pandas, pyarrow.parquet, numba")


def cold(models: str) -> None:
    with scratch() as folder:
        command = ["-m", "densfc_cli", "forecast", bars("spy"), *models.split(), "-qo", folder / "forecasts.parquet"]
        environment = os.environ | {"NUMBA_CACHE_DIR": str(folder / "cache")}
        subprocess.run([sys.executable, *command], check=True, stdout=subprocess.DEVNULL, env=environment)


def races() -> Iterator[Race]:
    latest = partial(process, "-m", "densfc_cli", "forecast", bars("spy"), "--latest", "--quiet")
    work = "`forecast --latest` on three years of bars, as a process"
    yield Race(work, IMPORTS, *in_turns(latest, imports), 2, at_most=True)
    for models in COLD:
        before, ours, after = (seconds(run) for run in (imports, partial(cold, models), imports))
        work = f"the first `{f'forecast {models}'.strip()}`, which compiles"
        yield Race(work, IMPORTS, ours, (before + after) / 2, 10, at_most=True)

    series = eurusd("2014-12-31")

    def run(model: str, jobs: int) -> None:
        token = JOBS.set(jobs)
        backtest_of(series, model, Plan())
        JOBS.reset(token)

    for model in THREADED:
        times = in_turns(partial(run, model, 2), partial(run, model, 1))
        yield Race(f"`{model}` on eight years of one symbol, two threads", "one thread", *times, 1.7)
