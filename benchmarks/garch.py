"""Daily refits of GJR-t beside multiarch, the fastest peer, and of GARCH-t beside arch; and the cost of a horizon."""

import datetime
import importlib.util
import sys
from collections.abc import Iterator
from functools import partial

from benchmarks.peers import arch_refits, eurusd, multiarch_refits
from benchmarks.timing import Race, backtest_on_one_core, in_turns
from densfc_cli.backtest.plan import Plan

WINDOW = 1000
HORIZON = 10
_ORIGINS_AHEAD = 250


def races() -> Iterator[Race]:
    series = eurusd("2012-12-31")
    returns = series.daily["return"]
    if importlib.util.find_spec("multiarch"):
        ours = partial(backtest_on_one_core, series, "gjr", Plan(WINDOW))
        multiarch_refits(returns[:WINDOW], WINDOW)  # so that neither its imports nor its compiling count
        times = in_turns(ours, partial(multiarch_refits, returns, WINDOW))
        work = f"{len(returns) - WINDOW + 1} daily AR(1)-GJR-t refits and forecasts, window {WINDOW:,}, one core"
        yield Race(work, "multiarch started warm, with a constant mean and no forecast", *times, 30)
    else:
        print("skipped the race with multiarch, which is not installed: pip install -e '.[bench]'", file=sys.stderr)

    start = series.daily["date"][-_ORIGINS_AHEAD].astype(datetime.date)
    ahead, one_day = in_turns(
        partial(backtest_on_one_core, series, "gjr", Plan(WINDOW, start=start, horizon=HORIZON)),
        partial(backtest_on_one_core, series, "gjr", Plan(WINDOW, start=start)),
    )
    work = f"a tenth of `gjr --horizon {HORIZON}`, which has {HORIZON} rows to an origin"
    yield Race(work, "one day ahead", ahead / HORIZON, one_day, 1.5, at_most=True)

    series = eurusd("2010-11-09")
    returns = series.daily["return"]
    times = in_turns(lambda: backtest_on_one_core(series, "garch", Plan(250)), lambda: arch_refits(returns, 250))
    yield Race(f"{len(returns) - 249} daily AR(1)-GARCH-t refits and forecasts, one core", "arch", *times, 30)
