from collections.abc import Iterator

from benchmarks.peers import arch_refits, eurusd
from benchmarks.timing import Race, backtest_on_one_core, in_turns
from densfc_cli.backtest.plan import Plan


def races() -> Iterator[Race]:
    series = eurusd()
    times = in_turns(
        lambda: backtest_on_one_core(series, "auto", Plan()), lambda: arch_refits(series.daily["return"], 250)
    )
    yield Race("`auto`, daily forecasts of the EUR/USD sample, one core", "arch, daily GARCH-t refits", *times, 1)
