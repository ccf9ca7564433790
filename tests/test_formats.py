"""Files that a release wrote stay readable. tests/formats/ has simulated ones of each format, never to be rewritten."""

import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from densfc_cli.core.tables import FORMAT_VERSION

FORMATS = Path(__file__).parent / "formats"
pytestmark = [
    pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1)),
    pytest.mark.parametrize("suffix", ["parquet", "csv"]),
]


def stored(version, name):
    return pd.read_parquet(FORMATS / str(version) / f"{name}.parquet")


@pytest.mark.parametrize("name", ["bars", "daily"])
def test_market_tables_read_back_whole(densfc, version, suffix, name):
    assert_reads_back(densfc, version, suffix, name)
    if version >= 3:
        assert_reads_back(densfc, version, suffix, f"total_return_{name}")


def assert_reads_back(densfc, version, suffix, name):
    densfc("ingest", FORMATS / str(version) / f"{name}.{suffix}", "-o", "again.parquet")
    old, new = stored(version, name), pd.read_parquet("again.parquet")
    if name.endswith("bars"):
        old["timestamp"], new["timestamp"] = (table["timestamp"].dt.tz_convert("UTC") for table in (old, new))
    pd.testing.assert_frame_equal(new[old.columns], old)


def test_durations_read_back_whole(densfc, version, suffix):
    densfc("fit-acd", FORMATS / str(version) / f"durations.{suffix}", "-m", "acd", "-o", "fit")
    np.testing.assert_allclose(pd.read_csv("fit/fitted.csv")["observed"], stored(version, "durations")["duration"])


@pytest.mark.parametrize("name", ["forecasts", "level_forecasts", "density_forecasts"])
def test_forecasts_are_scored_whole(densfc, version, suffix, name):
    scores = pd.read_csv(io.StringIO(densfc("evaluate", FORMATS / str(version) / f"{name}.{suffix}", "-o", "-").out))
    old = stored(version, name).dropna(subset="observed")
    assert scores["n"].tolist() == [len(old)] and scores["model"][0].lstrip("'") == old["model"][0]
    if name == "density_forecasts":
        gaps = [np.trapezoid(np.abs(row.density - row.observed_density), row.grid) for row in old.itertuples()]
        assert scores["l1"][0] == pytest.approx(np.mean(gaps + old["observed_beyond"]))
    else:
        assert scores["log_score"][0] == pytest.approx(old["log_score"].mean())
