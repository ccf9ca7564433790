"""A zone in the name of the column of times."""

import pandas as pd
import pytest
from market_files import NEW_YORK, bars, daily, ingest, save, walk, weekdays
from reading import use_tiny_batches

from densfc_cli.io.streaming.header_zones import zone_in_name

ZONES = {
    "UTC": ["timestamp_utc", "Time (UTC)", "Gmt time", "utcTime", "DateTimeUTC", "timestamputc", "Date [GMT]"],
    NEW_YORK: ["time_est", "Time (ET)", "Date (America/New_York)", "Time (New York)", "Time (Eastern Time)"],
    "+08:00": ["Time (UTC+8)", "time GMT+0800", "时间(UTC+08:00)"],
    "-03:30": ["Time (GMT-3:30)"],
    "Europe/London": ["Time (London)"],
    None: ["Date et heure", "Date/Time", "Local time", "Time (CST)", "time_ist", "time_utc_8", "Time (ms)", "latest"],
}
BARS = bars(weekdays("2024-03-06", 6), zone=NEW_YORK)  # the clocks go forward on the 10th


@pytest.mark.parametrize(("name", "zone"), [(name, zone) for zone, names in ZONES.items() for name in names])
def test_a_name_gives_its_zone(name, zone):
    assert zone_in_name(name) == zone


def saved_in(zone, name, frame=BARS):
    wall = frame["timestamp"].dt.tz_convert(zone).dt.tz_localize(None)
    return save(frame.assign(timestamp=wall).rename(columns={"timestamp": name}))


@pytest.mark.parametrize(
    ("name", "zone"), [("timestamp_utc", "UTC"), ("Time (EST)", NEW_YORK), ("Time (JST)", "Japan")]
)
def test_stamps_are_in_the_zone_of_their_name(densfc, monkeypatch, name, zone):
    use_tiny_batches(monkeypatch, 3000)
    table, _, err = ingest(densfc, saved_in(zone, name), "--calendar", "XNYS")
    assert list(table["timestamp"]) == list(BARS["timestamp"]) and list(table["price"]) == list(BARS["close"])
    assert f"as '{name}' says" in err


def test_a_given_zone_wins_and_a_contradiction_is_warned_of(densfc):
    name = saved_in(NEW_YORK, "timestamp_utc")
    table, _, err = ingest(densfc, name, "--calendar", "XNYS", "--tz", NEW_YORK, "-q")
    assert list(table["timestamp"]) == list(BARS["timestamp"])
    assert "says that the stamps are in UTC" in err
    assert "says" not in ingest(densfc, name, "--tz", "+00:00", "-q")[2]


def test_an_ambiguous_abbreviation_is_not_guessed(densfc):
    name = saved_in("America/Chicago", "Time (CST)")
    assert ingest(densfc, name)[0]["timestamp"].dt.tz is None
    assert "CST in 'Time (CST)' may stand for several" in ingest(densfc, name, "--calendar", "XNYS", "-q")[2]
    assert ingest(densfc, name, "--calendar", "XNYS", "--tz", "America/Chicago", "-q")[2] == ""
    assert "CST" not in ingest(densfc, name, "--calendar", "08:30-15:00 America/Chicago", "-q")[2]


@pytest.mark.parametrize("time", ["", " 00:00:00"])
@pytest.mark.parametrize("count", [1, 8])
def test_a_date_stays_its_date(densfc, time, count):
    frame = daily(count)
    named = frame.assign(date=frame["date"] + time).rename(columns={"date": "Date (UTC)"})
    assert list(ingest(densfc, named, "--calendar", "XNYS")[1]["date"]) == list(frame["date"])


@pytest.mark.parametrize("symbols", ["A", "AB"])
def test_each_symbols_order_tells_the_passes_of_the_repeated_hour(densfc, symbols):
    stamps = pd.date_range("2024-11-01 00:30", "2024-11-05", freq="30min", tz=NEW_YORK)
    frame = pd.DataFrame({"timestamp": stamps, "close": walk(len(stamps))})
    panel = pd.concat(frame.assign(symbol=symbol) for symbol in symbols)
    table = ingest(densfc, saved_in(NEW_YORK, "Time (ET)", panel), "--calendar", "24h", "--label", "end")[0]
    assert list(table["timestamp"]) == list(panel["timestamp"]) and list(table["price"]) == list(panel["close"])


def test_bars_that_were_stored_without_a_zone_are_appended_to(densfc):
    naive = BARS.assign(timestamp=BARS["timestamp"].dt.tz_localize(None))
    densfc("ingest", save(naive[:234]), "-o", "b.parquet")
    densfc("ingest", saved_in(NEW_YORK, "Time (ET)", BARS[200:]), "-o", "b.parquet", "--append")
    assert list(pd.read_parquet("b.parquet")["timestamp"]) == list(naive["timestamp"])
