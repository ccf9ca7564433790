"""densfc as a guest in another program."""

import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import pandas as pd
import pytest

import densfc_cli
from densfc_cli import api
from densfc_cli.api import _workers
from densfc_cli.execution.engines import EngineError

# It has no main guard, as a user's script need not.
HOST = """
import gc, logging, os, signal, sys, threading, warnings

def settings():
    loggers = map(logging.getLogger, ("", "densfc", "matplotlib"))
    return {
        "environment": dict(os.environ),
        "logging": [(log.level, log.propagate, log.disabled, log.handlers[:], log.filters[:]) for log in loggers],
        "filters": (warnings.filters[:], warnings.showwarning),
        "signals": [signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)],
        "gc": (gc.isenabled(), gc.get_threshold(), gc.get_freeze_count()),
        "streams": (sys.stdout, sys.stderr, sys.stdout.errors, os.getcwd(), threading.active_count()),
    }

before = settings()
from densfc_cli import api
assert settings() == before and "numpy" not in sys.modules

import matplotlib, numpy as np, pandas as pd, pyarrow as pa

def library_settings():
    return np.geterr(), pa.cpu_count(), pa.io_thread_count(), dict(dict.items(matplotlib.rcParams))

def refuse_fork():
    raise AssertionError("forked")

os.fork = refuse_fork
np.seterr(all="raise")
pa.set_cpu_count(7)
matplotlib.rcParams["font.size"] = 33
before = settings(), library_settings()
print("ran", file=sys.stderr)

prices = pd.read_parquet("prices.parquet")
forecasts = api.forecast(prices, models=["ewma", "hs"], refit_every=50)
api.evaluate(forecasts, plot="scores.png")
api.fit_acd(prices.assign(volume=100 + np.arange(len(prices)) ** 2 % 17), target="volume", models="acd")
try:
    api.forecast(prices, window=9000)
except api.InputError:
    pass

from densfc_cli.api import _workers
_workers.WORTH_WORKERS = 0
panel = pd.concat(prices.assign(symbol=prices["symbol"] + copy) for copy in "ab")
assert api.ingest(panel).equals(api.ingest(panel, jobs=1))

for old, new in zip(before[0].items(), settings().items()):
    assert old == new, old[0]
assert before[1] == library_settings() and "matplotlib.pyplot" not in sys.modules
forecasts.to_parquet("forecasts.parquet")
"""


def test_the_host_is_left_as_it_was_and_its_settings_change_no_number(long_prices, densfc):
    long_prices.to_parquet("prices.parquet")
    Path("host.py").write_text(HOST)
    environment = {name: value for name, value in os.environ.items() if name != "OPENBLAS_NUM_THREADS"}
    environment["PYTHONPATH"] = str(Path(densfc_cli.__file__).parents[1])
    ran = subprocess.run([sys.executable, "host.py"], capture_output=True, text=True, env=environment)
    assert (ran.returncode, ran.stdout) == (0, ""), ran.stderr
    assert ran.stderr.splitlines().count("ran") == 1
    densfc("forecast", "prices.parquet", "-m", "ewma", "-m", "hs", "--refit-every=50", "-o", "command.parquet")
    expected = pd.read_parquet("command.parquet")
    pd.testing.assert_frame_equal(pd.read_parquet("forecasts.parquet"), expected, check_exact=True)


def test_calls_from_several_threads_keep_their_own_results_and_errors(long_prices):
    calls = [partial(api.forecast, long_prices, models="ewma", window=window) for window in (100, 9000, 200)]
    with ThreadPoolExecutor(3) as pool:
        first, failed, last = (pool.submit(call) for call in calls)
    assert isinstance(failed.exception(), api.InputError)
    pd.testing.assert_frame_equal(first.result(), calls[0]())
    pd.testing.assert_frame_equal(last.result(), calls[2]())


@pytest.fixture
def engine(monkeypatch):
    monkeypatch.setattr(_workers, "WORTH_WORKERS", 0)
    monkeypatch.setattr("densfc_cli.execution.engines.available_cores", lambda: 2)
    return _workers.GuestEngine(2)


def test_workers_give_the_same_bits(engine, long_prices):
    panel = pd.concat(long_prices.assign(symbol=long_prices["symbol"] + copy) for copy in "abc")
    forecast = partial(api.forecast, panel, models="ewma", start="2024-12-01")
    pd.testing.assert_frame_equal(forecast(jobs=2), forecast(jobs=1), check_exact=True)


def test_workers_hand_back_errors_and_their_death_is_one(engine):
    results = engine.run([os.getpid] * 4 + [partial(int, "x")])
    assert [next(results) == os.getpid() for _ in range(4)] == [True, False, False, False]
    with pytest.raises(ValueError, match="invalid literal"):
        next(results)
    with pytest.raises(EngineError, match="worker process has ended"):
        list(engine.run([int, int, int, partial(os._exit, 1)]))
