from collections.abc import Iterator

from benchmarks.peers import arch_refits, eurusd
from benchmarks.timing import Race, backtest_on_one_core, in_turns
from densfc_cli.backtest.plan import Plan


def races() -> Iterator[Race]:
    series = eurusd("2010-11-09")
    returns = series.daily["return"]
    times = in_turns(lambda: backtest_on_one_core(series, "garch", Plan(250)), lambda: arch_refits(returns, 250))
    yield Race(f"{len(returns) - 249} daily AR(1)-GARCH-t refits and forecasts, one core", "arch", *times, 30)
