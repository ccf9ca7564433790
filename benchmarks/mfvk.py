from collections.abc import Iterator

from benchmarks.peers import arch_refits, eurusd
from benchmarks.timing import Race, in_turns
from densfc_cli.backtest.plan import Plan
from densfc_cli.backtest.subjects import backtest
from densfc_cli.models.registry import parse_model


def races() -> Iterator[Race]:
    series, models = eurusd(), [parse_model("mfvk:shuffles=1000")]
    times = in_turns(lambda: backtest(series, models, Plan(250)), lambda: arch_refits(series.daily["return"], 250))
    yield Race("`mfvk:shuffles=1000` on the EUR/USD sample", "arch, daily GARCH-t refits", *times, 1)
