from collections.abc import Iterator
from functools import partial

from benchmarks.peers import arch_refits, eurusd
from benchmarks.timing import Race, backtest_on_one_core, in_turns
from densfc_cli.backtest.plan import Plan


def races() -> Iterator[Race]:
    """multiarch has no EGARCH. arch has no moving average, so it fits one parameter fewer than `egarch` does."""
    for window, last in ((250, "2008-12-10"), (1208, "2012-08-17")):
        series = eurusd(last)
        returns = series.daily["return"]
        ours = partial(backtest_on_one_core, series, "egarch", Plan(window))
        times = in_turns(ours, partial(arch_refits, returns, window, vol="EGARCH", o=1, dist="skewt"))
        yield Race(
            f"{len(returns) - window + 1} daily EGARCH skew-t refits, window {window:,}, one core", "arch", *times, 10
        )
