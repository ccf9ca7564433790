"""Offsets from UTC are zoneinfo's, whatever zone files the system has."""

import datetime
import importlib.resources
import os
import subprocess
import sys
import zoneinfo
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from densfc_cli.io.timestamps.clock import DAY, MINUTE, SECOND
from densfc_cli.io.timestamps.offsets import earliest_instants, latest_instants, offsets_at
from densfc_cli.io.timestamps.splitting import as_text
from densfc_cli.io.timestamps.zoned_text import text_with_offsets

NEW_YORK = "America/New_York"
# Half an hour of summer time; a whole day skipped in 2011; a pause for Ramadan; a winter time below standard.
ZONES = [NEW_YORK, "Australia/Lord_Howe", "Pacific/Apia", "Africa/Casablanca", "Europe/Dublin"]
EPOCH = datetime.datetime(1970, 1, 1)


def nanoseconds(*stamps):
    return np.array(stamps, "M8[ns]").view(np.int64)


def write_bars(path, zone):
    """Three days of 5-minute bars in New York's winter, and three in its summer. They are returned as wall times."""
    days = pd.to_datetime(["2024-03-06", "2024-03-07", "2024-03-08", "2024-03-11", "2024-03-12", "2024-03-13"])
    wall = pd.DatetimeIndex([day + pd.Timedelta(minutes=575 + 5 * bar) for day in days for bar in range(78)])
    utc = wall.tz_localize(NEW_YORK).tz_convert(None).to_numpy("M8[us]").view(np.int64)
    close = 100 + np.random.default_rng(0).normal(0, 0.05, len(wall)).cumsum()
    pq.write_table(pa.table({"timestamp": pa.array(utc, pa.timestamp("us", zone)), "close": close}), path)
    return pd.DataFrame({"timestamp": wall, "close": close})


@pytest.mark.parametrize("zone", ZONES)
@pytest.mark.parametrize("year", [1700, 1883, 1945, 2011, 2024, 2040, 2199])
def test_offsets_and_instants_are_those_of_zoneinfo(zone, year):
    rules = zoneinfo.ZoneInfo(zone)
    times = nanoseconds(str(year)) + np.arange(0, 365 * DAY, 97 * MINUTE)
    stamps = [EPOCH + datetime.timedelta(seconds=second) for second in (times // SECOND).tolist()]
    at_instants = [stamp.replace(tzinfo=datetime.UTC).astimezone(rules).utcoffset().total_seconds() for stamp in stamps]
    assert (offsets_at(times, zone) // SECOND).tolist() == at_instants

    first = np.array([stamp.replace(tzinfo=rules).timestamp() for stamp in stamps])
    second = np.array([stamp.replace(tzinfo=rules, fold=1).timestamp() for stamp in stamps])
    exists = first <= second
    assert (earliest_instants(times, zone) // SECOND == first)[exists].all()
    assert (latest_instants(times, zone) // SECOND == second)[exists].all()
    assert (latest_instants(times, zone) - earliest_instants(times, zone) == 1)[~exists].all()


def test_a_change_falls_on_its_nanosecond():
    (spring,) = nanoseconds("2024-03-10T07:00")
    assert (offsets_at(np.array([spring - 1, spring]), NEW_YORK) // MINUTE).tolist() == [-300, -240]
    skipped = nanoseconds("2024-03-10T02:00", "2024-03-10T02:59:59.999999999")
    assert earliest_instants(skipped, NEW_YORK).tolist() == [spring - 1] * 2
    assert latest_instants(skipped, NEW_YORK).tolist() == [spring] * 2
    edges = nanoseconds("2024-11-03T00:59:59.999999999", "2024-11-03T01:00", "2024-11-03T01:59", "2024-11-03T02:00")
    assert ((latest_instants(edges, NEW_YORK) - earliest_instants(edges, NEW_YORK)) // MINUTE).tolist() == [
        0,
        60,
        60,
        0,
    ]


@pytest.mark.parametrize(
    ("zone", "utc", "text"),
    [
        ("UTC", "2024-07-01T12:00", "2024-07-01 12:00:00Z"),
        ("-03:30", "2024-07-01T12:00", "2024-07-01 08:30:00-0330"),
        (NEW_YORK, "2050-07-01T12:00", "2050-07-01 08:00:00-0400"),
        (NEW_YORK, "1850-07-01T12:00", "1850-07-01 07:04:00-0456"),  # 4:56:02 behind
    ],
)
def test_stamps_are_spelled_with_their_offsets(zone, utc, text):
    column = pa.array([int(nanoseconds(utc)[0]) // SECOND, None], pa.timestamp("s", zone))
    assert text_with_offsets(column).to_pylist() == [text, None]
    assert as_text(column)[0].as_py()[:13] == text[:13]


@pytest.mark.parametrize(
    ("zone", "written", "first"),
    [
        ("utc", "UTC", "14:35:00Z"),
        ("US/Eastern", "US/Eastern", "09:35:00-0500"),
        ("america/new_york", NEW_YORK, "09:35:00-0500"),
        ("-0500", "-05:00", "09:35:00-0500"),
    ],
)
def test_a_zone_is_read_in_any_spelling(densfc, zone, written, first):
    write_bars("in.parquet", zone)
    densfc("ingest", "in.parquet", "-o", "out.parquet")
    assert pq.read_schema("out.parquet").field("timestamp").type.tz.lower() == written.lower()
    assert f",2024-03-06 {first}," in densfc("ingest", "in.parquet", "-o", "-").out.splitlines()[1]


def test_an_unknown_zone_is_named(densfc):
    write_bars("in.parquet", "Mars/Olympus")
    densfc("ingest", "in.parquet", code=1).refused("in.parquet", "'Mars/Olympus' is not known")


@pytest.mark.parametrize("zone", ["US/Eastern", "Slim/New_York"])
def test_no_zone_files_and_slim_ones_give_the_same_bars(densfc, tmp_path, zone):
    """Arrow reads the system's files in any environment. A name that they lack shows that it is not asked."""
    folder = tmp_path / "zones"
    folder.mkdir()
    if zone.startswith("Slim"):
        slim = importlib.resources.files("tzdata").joinpath("zoneinfo", NEW_YORK).read_bytes()
        assert len(slim) < 2000  # with every change until 2037, it has 3,552 bytes
        (folder / "Slim").mkdir()
        (folder / zone).write_bytes(slim)
    write_bars("zoned.parquet", zone).to_csv("naive.csv", index=False)
    expected = densfc("ingest", "naive.csv", "--tz", NEW_YORK, "--symbol", "S", "-o", "-").out
    assert expected.count("09:35:00-0500") == expected.count("09:35:00-0400") == 3

    environment = os.environ | {"PYTHONTZPATH": str(folder), "PYTHONPATH": str(Path(__file__).parents[2])}
    for given in (["naive.csv", "--tz", zone], ["zoned.parquet"]):
        command = [sys.executable, "-m", "densfc_cli", "ingest", *given, "--symbol", "S", "-o", "-"]
        ran = subprocess.run(command, env=environment, capture_output=True, text=True)
        assert ran.stdout == expected, ran.stderr
