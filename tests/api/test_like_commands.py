"""Each function gives its command's tables to the bit, and writes the same files."""

import datetime
import re
import shutil
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from densfc_cli import api

pytestmark = pytest.mark.filterwarnings("error::densfc_cli.api.IncompleteWarning")


def assert_same(frame, file):
    pd.testing.assert_frame_equal(frame, pd.read_parquet(file), check_exact=True)


def test_ingest(densfc, samples):
    tables = api.ingest(samples / "ticks.csv", calendar="XNYS", daily=True, durations=True, quality=True)
    assert not list(Path().iterdir())
    sides = [f"--{name}={name}.parquet" for name in ("daily", "durations", "quality")]
    densfc("ingest", samples / "ticks.csv", "--calendar=XNYS", "-o", "series.parquet", *sides)
    assert list(tables) == ["series", "daily", "durations", "quality"]
    for name, table in tables.items():
        assert_same(table, f"{name}.parquet")


def test_hurst_and_the_test_of_unifractality(densfc, samples):
    file = samples / "equity_5min.parquet"
    bars = pd.read_parquet(file)
    tables = api.hurst(bars, method="mfdfa", q=np.array([-2, 0, 2.5]), scales=(5, 200), profile=True)
    options = ["--method=mfdfa", "--q=-2,0,2.5", "--scales=5:200", "--profile=profile.parquet"]
    densfc("hurst", file, *options, "-o", "hurst.parquet")
    assert_same(tables["hurst"], "hurst.parquet")
    assert_same(tables["profile"], "profile.parquet")
    densfc("test-unifractal", file, "--reps=19", "--seed=3", "--to=2022-12-01", "-o", "tests.parquet")
    assert_same(api.test_unifractal(bars, reps=19, seed=3, date_to=np.datetime64("2022-12-01")), "tests.parquet")


@pytest.mark.filterwarnings("ignore:.*leave out the error of the trend")
def test_fit_acd(densfc, samples):
    file = samples / "daily.csv"
    tables = api.fit_acd(file, target="volume", horizon=2, derivatives=True)
    densfc("fit-acd", file, "--target=volume", "--horizon=2", "--derivatives", "-o", "fit", "--format=parquet")
    assert set(tables) == {file.stem for file in Path("fit").iterdir()}
    for name, table in tables.items():
        assert_same(table, f"fit/{name}.parquet")


def test_forecast_and_evaluate(densfc, samples, long_prices):
    long_prices.to_parquet("prices.parquet")
    tables = api.forecast(
        long_prices,
        models=("gjr", "auto"),
        refit_every=np.int64(20),
        levels=[99.5, 90.0],
        events=pd.read_csv(samples / "events.csv"),
        start=pd.Timestamp("2024-10-15"),
        params=True,
        densities=True,
    )
    options = ["--refit-every=20", "--levels=99.5,90", "--start=2024-10-15", "--events", samples / "events.csv"]
    files = ["-o", "forecasts.parquet", "--params=params.parquet", "--densities=densities.parquet"]
    densfc("forecast", "prices.parquet", "-m", "gjr", "-m", "auto", *options, *files)
    for name in ("forecasts", "params", "densities"):
        assert_same(tables[name], f"{name}.parquet")

    scores = api.evaluate(tables["forecasts"], baseline="auto", risk_free=3.5, quantiles=True)
    options = ["--baseline=auto", "--risk-free=3.5", "--quantiles=scores/quantiles.parquet"]
    densfc("evaluate", "forecasts.parquet", *options, "-o", "scores", "--format=parquet")
    assert set(scores) == {file.stem for file in Path("scores").iterdir()}
    for name, table in scores.items():
        assert_same(table, f"scores/{name}.parquet")


def test_portfolio(densfc, samples):
    prices, holdings, scenarios = (samples / f"{name}.csv" for name in ("panel", "holdings", "scenarios"))
    with pytest.warns(api.LimitWarning, match="core is over its limit: var_99"):
        tables = api.portfolio(
            pd.read_csv(prices),
            holdings=pd.read_csv(holdings),
            scenarios=pd.read_csv(scenarios),
            base_currency="USD",
            latest=True,
            limits={"core:var_99": 0.1},
            contributions=True,
            stress=True,
            report="page.html",
        )
    assert "over" in Path("page.html").read_text()
    options = ["--holdings", holdings, "--scenarios", scenarios, "--base-currency=USD", "--limit=core:var_99=0.1"]
    files = ["-o", "forecasts.parquet", "--contributions=contributions.parquet", "--stress=stress.parquet"]
    densfc("portfolio", prices, *options, "--latest", *files, code=4)
    for name in ("forecasts", "contributions", "stress"):
        assert_same(tables[name], f"{name}.parquet")


def test_a_record_is_updated_and_returned_whole(long_prices):
    options = {"models": "ewma", "output": Path("record.parquet"), "params": "params.parquet", "update": True}
    api.forecast(long_prices, date_to=datetime.date(2024, 12, 2), **options)
    record = api.forecast(long_prices, **options)
    assert_same(record, "record.parquet")
    pd.testing.assert_frame_equal(record, api.forecast(long_prices, models="ewma"))
    with pytest.raises(api.OptionError, match=r'update=True needs Parquet.*output="FILE.parquet"'):
        api.forecast(long_prices, models="ewma", update=True)


@pytest.mark.parametrize("keyword", ["output", "daily"])
def test_days_are_appended_and_an_empty_export_changes_nothing(long_prices, keyword):
    options = {keyword: "days.parquet", "append": True}
    api.ingest(long_prices[long_prices["date"] < "2024-12-01"], **options)
    days = api.ingest(long_prices[long_prices["date"] > "2024-11-20"], **options)
    assert len(days) == len(long_prices)
    assert_same(days, "days.parquet")
    Path("empty.csv").write_text("symbol,date,close\n")
    for export in ("empty.csv", long_prices[:0]):
        with warnings.catch_warnings(action="ignore"):
            pd.testing.assert_frame_equal(api.ingest(export, **options), days)


def test_the_manuals_examples_run(samples, capsys, monkeypatch):
    shutil.copytree(samples, "sample_data")
    monkeypatch.setattr("logging.basicConfig", lambda level: None)
    page = (samples.parent / "docs/python.md").read_text()
    exec("".join(re.findall(r"(?s)```python\n(.*?)```", page)), {})
    assert "var_99" in capsys.readouterr().out
    assert Path("report.html").exists()
    assert len(page.split()) <= 600
