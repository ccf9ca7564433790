"""What Spark and its kin write: INT96 stamps, and data sets in parts. And URLs, at which they keep them."""

import glob
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from reading import read, stamps_of

from densfc_cli.core.dates import ONE_DAY
from densfc_cli.core.errors import InputError
from densfc_cli.io.formats.discovery import find_inputs

SPARK = {"org.apache.spark.version": "3.5.1"}
GUID = "0123456789abcdef0123456789abcde"  # but for its last digit


def write_int96(path, stamps, zone=None, key_values=None):
    """With `key_values`, as by a writer other than Arrow."""
    times = pa.array(np.array(stamps, "M8[us]").view(np.int64), pa.timestamp("us", zone))
    table = pa.table({"timestamp": times, "close": 10 + np.sin(np.arange(len(stamps))) / 100})
    options = {"use_deprecated_int96_timestamps": True, "store_schema": key_values is None}
    with pq.ParquetWriter(path, table.schema, **options) as writer:
        writer.write_table(table)
        writer.add_key_value_metadata(key_values or {})


def pandas_metadata(zone):
    return {"pandas": json.dumps({"columns": [{"name": "timestamp", "metadata": zone and {"timezone": zone}}]})}


@pytest.mark.parametrize(
    ("zone", "key_values", "first_bar"),
    [
        (None, SPARK, "09:35:00-0500"),
        (None, {}, "09:35:00-0500"),
        ("Asia/Tokyo", None, "09:35:00-0500"),
        (None, pandas_metadata("Asia/Tokyo"), "09:35:00-0500"),
        (None, None, "14:35:00-0500"),
        (None, pandas_metadata(None), "14:35:00-0500"),
    ],
)
def test_int96_is_utc_unless_its_writer_says_that_it_has_no_zone(densfc, zone, key_values, first_bar):
    stamps = np.datetime64("2024-03-04T14:35") + np.arange(0, 390, 5).astype("m8[m]") + np.arange(3)[:, None] * ONE_DAY
    write_int96("in.parquet", stamps.ravel(), zone, key_values)
    bars = densfc("ingest", "in.parquet", "--tz", "America/New_York", "-o", "-").out
    assert f",2024-03-04 {first_bar}," in bars.splitlines()[1]


def test_int96_keeps_the_zone_that_arrow_recorded(tmp_path):
    write_int96(tmp_path / "in.parquet", ["2024-03-04T00:05"], "Asia/Tokyo")
    assert stamps_of(read(tmp_path / "in.parquet")) == ["2024-03-04 09:05:00"]


def test_the_year_9999_of_spark_does_not_become_1816(tmp_path):
    write_int96(tmp_path / "in.parquet", ["2024-03-04", "9999-12-31"], key_values=SPARK)
    with pytest.raises(InputError, match="from 1700 to 2200"):
        read(tmp_path / "in.parquet")


def write_parts(*names):
    """Ten days in each file, one file after the other."""
    dates = pd.bdate_range("2024-01-01", periods=10 * len(names))
    days = pd.DataFrame({"date": dates, "close": 50 + np.random.default_rng(0).normal(0, 0.4, len(dates)).cumsum()})
    for number, name in enumerate(names):
        Path("set", name).parent.mkdir(parents=True, exist_ok=True)
        days[10 * number : 10 * number + 10].to_parquet(Path("set", name), index=False)


def days_by_symbol(densfc, *arguments):
    densfc("ingest", *arguments, "--daily", "daily.parquet")
    return pd.read_parquet("daily.parquet").groupby("symbol")["date"].max().astype(str).to_dict()


JOINED = {"set": "2024-01-26"}


@pytest.mark.parametrize(
    ("names", "last_days"),
    [
        (["part-00000-3f2a-c000.snappy.parquet", "part-00001-3f2a-c000.snappy.parquet"], JOINED),
        (["part.0.parquet", "part.1.parquet"], JOINED),
        ([f"{GUID}b-0.parquet", f"{GUID}a-0.parquet"], JOINED),
        ([f"{GUID}b.snappy.parquet", f"{GUID}a.snappy.parquet"], JOINED),
        (["data_0.parquet", "data_1.parquet"], JOINED),
        (["symbol=A/bars-0.parquet", "symbol=BRK%2FB/bars-0.parquet"], {"A": "2024-01-12", "BRK/B": "2024-01-26"}),
        (["ticker=A/bars-0.parquet", "ticker=A/bars-1.parquet"], {"A": "2024-01-26"}),
        (["year=2023/SPY.parquet", "year=2024/SPY.parquet"], {"SPY": "2024-01-26"}),
        (["venue=X/A.parquet", "venue=Y/B.parquet"], {"A": "2024-01-12", "B": "2024-01-26"}),
        (["000001.parquet", "000002.parquet"], {"000001": "2024-01-12", "000002": "2024-01-26"}),
        (["data_7203.parquet", "data_6758.parquet"], {"data_7203": "2024-01-12", "data_6758": "2024-01-26"}),
    ],
)
def test_a_folder_a_pattern_and_a_list_of_files_give_the_same_symbols(densfc, names, last_days):
    write_parts(*names)
    Path("set/_SUCCESS").touch()
    pattern = "set/*/*.parquet" if "/" in names[0] else "set/*"
    for inputs in (["set"], [pattern], glob.glob(pattern)):  # noqa: PTH207
        assert days_by_symbol(densfc, *inputs) == last_days


@pytest.mark.parametrize("names", [["part-0.parquet", "part-1.parquet"], ["year=1/a.parquet", "year=2/a.parquet"]])
def test_the_symbol_option_names_listed_parts(densfc, names):
    write_parts(*names)
    assert days_by_symbol(densfc, "set/**/*.parquet", "--symbol", "S") == {"S": "2024-01-26"}


def test_one_file_keeps_its_own_name(densfc):
    write_parts("part-0.parquet", "symbol=A/bars.parquet")
    assert list(days_by_symbol(densfc, "set/part-0.parquet")) == ["part-0"]
    assert list(days_by_symbol(densfc, "set/symbol=A/bars.parquet")) == ["bars"]


@pytest.mark.parametrize("url", ["s3://bucket/var", "https://127.0.0.1/var", "dbfs:/mnt/var", "simplecache::gs://b/v"])
def test_a_url_is_refused_and_leaves_nothing(densfc, samples, url):
    daily = samples / "daily.csv"
    for reading in ([f"{url}.csv"], [f"{url}/*.csv"], [daily, "--actions", f"{url}.csv"], ["--config", url]):
        densfc("ingest", *reading, code=1).refused(url, "is a URL", "Download it")
    for writing in (
        ["forecast", daily, "-o", f"{url}.csv"],
        ["forecast", daily, "-o", f"{url}.parquet", "--update"],
        ["forecast", daily, "--plot", f"{url}.png"],
        ["fit-acd", daily, "--target", "volume", "-o", url],
        ["simulate", "market", "-o", url],
    ):
        densfc(*writing, code=1).refused("is a URL", "local path")
    assert not list(Path().iterdir())


def test_a_file_url_is_told_to_be_a_path_and_a_colon_in_a_name_is_no_url(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("NYSE:IBM.csv").write_text("date,close\n")
    assert [file.stem for file in find_inputs(["NYSE:IBM.csv"])] == ["NYSE:IBM"]
    with pytest.raises(InputError, match="without file://"):
        find_inputs([f"file://{tmp_path}/NYSE:IBM.csv"])
