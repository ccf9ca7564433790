"""--append and --update go on from the files of every format."""

import shutil
from pathlib import Path

import pandas as pd
import pytest
from market_files import assert_same_files, save, ticks

from densfc_cli.core.tables import FORMAT_VERSION

FORMATS = Path(__file__).parent / "formats"
pytestmark = pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))


def test_stored_forecasts_are_updated(densfc, samples, version):
    shutil.copy(FORMATS / str(version) / "forecasts.parquet", "grown.parquet")
    arguments = "forecast", samples / "daily.csv", "-m", "ewma:as==label", "--start", "2024-12-20"
    densfc(*arguments, "--update", "-o", "grown.parquet")
    densfc(*arguments, "-o", "full.parquet")
    assert_same_files("grown.parquet", "full.parquet")


def test_stored_bars_are_appended_to(densfc, samples, version):
    """Format 1 does not record how its rows were read, and so needs the whole history once."""
    shutil.copy(FORMATS / str(version) / "bars.parquet", "grown.parquet")
    new = ticks(["2025-01-02"]).assign(symbol="SIM-TICKS")
    new["timestamp"] = new["timestamp"].dt.tz_localize("America/New_York").dt.strftime("%Y-%m-%d %H:%M:%S%z")
    whole = save(pd.concat([pd.read_csv(samples / "ticks.csv"), new]), "whole.csv")
    options = "--calendar", "XNYS", "--interval", "30min"
    if version == 1:
        densfc("ingest", save(new), *options, "--append", "-o", "grown.parquet", code=1).refused("whole history")
    densfc("ingest", whole if version == 1 else save(new), *options, "--append", "-o", "grown.parquet")
    densfc("ingest", whole, *options, "-o", "full.parquet")
    full = pd.read_parquet("full.parquet")
    if version == 2:  # which kept no highs and lows
        full.loc[full["date"].astype(str) < "2025-01-02", ["high", "low"]] = None
    pd.testing.assert_frame_equal(pd.read_parquet("grown.parquet"), full, check_exact=True)
