"""A command takes tables and returns them, with the command line's numbers, and without files or the console."""

from pathlib import Path

import pandas as pd
import pyarrow.parquet as pq
import pytest

from densfc_cli.backtest.plan import Plan
from densfc_cli.commands import forecast, ingest
from densfc_cli.commands.evaluate import command as evaluate
from densfc_cli.commands.fit_acd import command as fit_acd
from densfc_cli.core.errors import InputError, OptionError
from densfc_cli.execution.engines import Engine
from densfc_cli.execution.runtime import Runtime
from densfc_cli.io.formats.input import table_input
from densfc_cli.market.options import InputOptions


@pytest.fixture
def prices(samples):
    return table_input(pq.read_table(samples / "equity_5min.parquet"), "prices")


def assert_same(arrow, file):
    pd.testing.assert_frame_equal(arrow.to_pandas(), pd.read_parquet(file), check_exact=True)


def test_one_commands_table_feeds_the_next(densfc, samples, prices, capfd):
    with Runtime() as runtime:
        bars = ingest.run([prices], InputOptions("XNYS"), ingest.Request(), runtime)
        request = forecast.Request(("ewma", "ar-rv"), Plan(refit_every=50))
        forecasts = forecast.run([bars.as_input("series")], InputOptions(), request, runtime)
        scores = evaluate.run([forecasts.as_input("forecasts")], evaluate.Request(), runtime)
    assert capfd.readouterr() == ("", "") and not list(Path().iterdir())

    densfc("ingest", samples / "equity_5min.parquet", "--calendar", "XNYS", "-o", "bars.parquet")
    densfc("forecast", "bars.parquet", "-m", "ewma", "-m", "ar-rv", "--refit-every", 50, "-o", "f.parquet")
    densfc("evaluate", "f.parquet", "-o", "scores", "--format", "parquet")
    assert_same(bars.arrow("series"), "bars.parquet")
    assert_same(forecasts.arrow("forecasts"), "f.parquet")
    assert_same(scores.arrow("scores"), "scores/scores.parquet")
    # The exchange's calendar came along with the bars: 1 January is no trading day.
    assert str(forecasts.table("forecasts")["date"][-1]) == "2025-01-02"


def test_a_panel_in_memory_runs_in_several_processes(densfc):
    densfc("simulate", "market", "--n", 60, "--paths", 3, "-o", "panel.parquet")
    densfc("fit-acd", "panel.parquet", "--target", "rv", "-m", "acd", "-o", "fit", "--format", "parquet", "--jobs", 1)
    panel = table_input(pq.read_table("panel.parquet"), "panel")
    with Runtime(Engine(jobs=2)) as runtime:
        fits = fit_acd.run([panel], InputOptions(), fit_acd.Request(("acd",), "rv"), runtime)
    assert fits.complete
    assert_same(fits.arrow("parameters"), "fit/parameters.parquet")


def test_a_request_has_the_command_lines_checks(prices):
    with pytest.raises(OptionError, match="gjr does not forecast --target intraday"):
        forecast.Request(("gjr",), Plan(target="intraday"))
    with Runtime() as runtime, pytest.raises(InputError, match=r"prices.* has 599 daily returns"):
        forecast.run([prices], InputOptions(), forecast.Request(plan=Plan(window=700)), runtime)
