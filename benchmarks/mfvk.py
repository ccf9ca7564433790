from collections.abc import Iterator

from benchmarks.peers import arch_refits, eurusd
from benchmarks.timing import Race, backtest_of, in_turns
from densfc_cli.backtest.plan import Plan


def races() -> Iterator[Race]:
    series = eurusd()
    times = in_turns(
        lambda: backtest_of(series, "mfvk:shuffles=1000", Plan(250)), lambda: arch_refits(series.daily["return"], 250)
    )
    yield Race("`mfvk:shuffles=1000` on the EUR/USD sample", "arch, daily GARCH-t refits", *times, 1)
