import warnings
from collections.abc import Iterator

import numpy as np

from benchmarks.timing import Race, backtest_on_one_core, in_turns
from densfc_cli.backtest.plan import Plan
from densfc_cli.market.finding import find_series
from densfc_cli.market.options import InputOptions
from studies.common import reference

WINDOW, STEPS, ORIGINS = 1000, 10, 50


def races() -> Iterator[Race]:
    (load,) = find_series([reference() / "data" / "daily" / "dax.csv"], InputOptions(target="volume"))
    series = load()
    assert series.target is not None
    logs, start = np.log(series.target["value"]), series.target["date"][1 - ORIGINS].item()
    plan = Plan(WINDOW, start=start, horizon=STEPS, target="volume")

    def theirs() -> None:
        from statsmodels.tsa.arima.model import ARIMA

        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            for stop in range(len(logs) + 1 - ORIGINS, len(logs) + 1):
                ARIMA(logs[stop - WINDOW : stop], order=(1, 0, 1)).fit().get_forecast(STEPS).conf_int(0.1)

    times = in_turns(lambda: backtest_on_one_core(series, "log-acd:method=kalman", plan), theirs)
    yield Race(f"{ORIGINS} ARMA(1,1) refits of log volume, {STEPS} steps ahead, one core", "statsmodels", *times, 10)
