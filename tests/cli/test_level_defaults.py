"""The default for a positive daily series, night after night and on the files of an earlier default."""

import json

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest
from positive_series import volumes

EARLIER_DEFAULT = "log-acd:dist=lognormal"
FORECAST = ("forecast", "x.csv", "--target", "volume", "--horizon", 2, "-o", "f.parquet")
HOLIDAY = 262
DATES = pd.bdate_range("2020-03-02", periods=267).delete(HOLIDAY)


def write(count):
    pd.DataFrame({"date": DATES, "volume": volumes(len(DATES))})[:count].to_csv("x.csv", index=False)


def as_of_release_2(name):
    """Which recorded no models where none was named."""
    table = pq.read_table(name)
    about = json.loads(pq.read_metadata(name).metadata[b"densfc"])
    del about["options"]["models"]
    about |= {"version": "0.2.0", "symbols": {}}
    pq.write_table(table.replace_schema_metadata({"densfc": json.dumps(about)}), name)


@pytest.mark.parametrize("flag", ["--update", "--keep-published"])
def test_an_unforeseen_holiday_restates_nothing(densfc, flag):
    write(HOLIDAY)
    densfc(*FORECAST, flag)
    before = pd.read_parquet("f.parquet")
    write(HOLIDAY + 3)
    assert densfc(*FORECAST, flag, "-q").err == ""
    after = pd.read_parquet("f.parquet")
    assert set(after["model"]) == {"log-har"} and len(after) == len(before) + 6
    np.testing.assert_array_equal(np.stack(after["quantiles"][: len(before)]), np.stack(before["quantiles"]))


@pytest.mark.parametrize("flag", ["--update", "--keep-published"])
def test_a_file_of_the_earlier_default_goes_on_with_that_model(densfc, flag):
    write(253)
    densfc(*FORECAST, "-m", EARLIER_DEFAULT)
    as_of_release_2("f.parquet")
    before = pd.read_parquet("f.parquet")
    for count in (254, 255):
        write(count)
        assert f"the model stays {EARLIER_DEFAULT}" in densfc(*FORECAST, flag).err
    after = pd.read_parquet("f.parquet")
    assert set(after["model"]) == {EARLIER_DEFAULT} and len(after) == len(before) + 4
    np.testing.assert_array_equal(after["median"][: len(before)], before["median"])


def test_an_event_raises_its_own_day_at_any_horizon(densfc):
    write(260)
    pd.DataFrame({"symbol": ["x"], "date": DATES[261:262]}).to_csv("earnings.csv", index=False)
    densfc(*FORECAST, "--latest")
    plain = pd.read_parquet("f.parquet")["median"]
    densfc(*FORECAST, "--latest", "--events", "earnings.csv")
    rise = pd.read_parquet("f.parquet")["median"] / plain
    assert 1 < rise[0] < 1.15 and rise[1] > 1.25
