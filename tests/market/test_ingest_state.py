"""The record of how a symbol was read: its stored keys, its round trip, and what a damaged one does."""

import json
from pathlib import Path

import numpy as np
import pyarrow.parquet as pq
import pytest
from market_files import assert_same_files, bars, daily, log_returns, save, ticks, weekdays

from densfc_cli.core.errors import InputError
from densfc_cli.core.tables import SYMBOLS_KEY
from densfc_cli.io.formats.sources import head_of
from densfc_cli.market.ingest_state import DayTicks, IngestState, Ties

FORMATS = Path(__file__).parents[1] / "formats"
DAYS = weekdays("2024-03-04", 8)

EVERY_INPUT = {"daily", "last_day", "complete"}
DAILY = EVERY_INPUT | {"stamp_grid"}
EXCHANGE = {"calendar", "near_end", "misfits", "day_count"}
INTRADAY = EVERY_INPUT | {"given", "step", "interval", "has_outside", "first", "last", "last_ties", "previous"}
INTRADAY |= {"last_trades"}


def fractions():
    rows = daily(40).assign(ret=lambda rows: log_returns(rows["close"]) / 100, rv=1e-4)
    return rows.drop(columns="close").rename(columns={"ret": "return"})[1:]


def day_first():
    rows = daily()
    return rows.assign(date=["/".join(date.split("-")[::-1]) for date in rows["date"]])


# Each with its options, and the keys that are stored for it.
INPUTS = {
    "daily": (daily, [], DAILY),
    "daily, day first": (day_first, [], DAILY | {"stamps"}),
    "daily returns": (fractions, [], DAILY | {"units", "rv_factor"}),
    "daily on an exchange": (daily, ["--calendar", "XNYS"], DAILY | EXCHANGE),
    "observed hours": (lambda: bars(DAYS), [], INTRADAY | {"label", "night"}),
    "fixed hours": (lambda: bars(DAYS), ["--calendar", "09:30-16:00"], INTRADAY | {"label", "calendar"}),
    "exchange": (lambda: bars(DAYS), ["--calendar", "XNYS"], INTRADAY | EXCHANGE | {"label"}),
    "fx": (lambda: bars(DAYS, "00:00-00:00"), ["--calendar", "fx"], INTRADAY | {"label", "calendar", "day_end"}),
    "ticks": (lambda: ticks(DAYS), [], INTRADAY | {"night", "last_day_ticks"}),
}


def records_in(path):
    return json.loads(pq.read_metadata(path).metadata[SYMBOLS_KEY])


def store_record(path, record):
    """Give the file's symbol X another record."""
    table = pq.read_table(path)
    pq.write_table(
        table.replace_schema_metadata(table.schema.metadata | {SYMBOLS_KEY: json.dumps({"X": record})}), path
    )


def assert_round_trip(record):
    """As text, in which 1, 1.0 and true differ."""
    again = IngestState.from_json(record, "in.parquet", "X").to_json()
    assert json.dumps(again, sort_keys=True) == json.dumps(record, sort_keys=True)


def ingest_x(densfc, rows, output, *options, code=0):
    return densfc("ingest", save(rows), "--symbol", "X", "-o", output, *options, code=code)


@pytest.mark.parametrize("kind", INPUTS)
def test_every_kind_of_input_stores_its_keys_and_reads_them_back(densfc, kind):
    make, options, keys = INPUTS[kind]
    ingest_x(densfc, make(), "out.parquet", *options)
    record = records_in("out.parquet")["X"]
    assert record.keys() == keys
    assert IngestState.from_json(record, "out.parquet", "X").other_keys == {}
    assert_round_trip(record)


@pytest.mark.parametrize("kind", INPUTS)
def test_appending_leaves_the_record_of_the_whole_history(densfc, kind):
    make, options, _ = INPUTS[kind]
    if kind == "ticks":
        # A young history's night is found anew from the ends of its bars, which lie a little later than its ticks.
        options = ["--calendar", "XNYS"]
    rows = make()
    cut = len(rows) * 3 // 4
    ingest_x(densfc, rows, "whole.parquet", *options)
    ingest_x(densfc, rows[:cut], "grown.parquet", *options)
    ingest_x(densfc, rows[cut:], "grown.parquet", *options, "--append")
    assert records_in("grown.parquet") == records_in("whole.parquet")


@pytest.mark.parametrize("table", ["bars", "daily", "durations"])
def test_the_records_of_format_2_read_back(table):
    record = records_in(FORMATS / "2" / f"{table}.parquet")["SIM-TICKS"]
    assert_round_trip(record)
    state = IngestState.stored_in(head_of(FORMATS / "2" / f"{table}.parquet"), "SIM-TICKS")
    assert state.to_json() == record and state.other_keys == {}
    assert state.span.last_ties == Ties(*record["last_ties"])
    assert state.last_day_ticks == DayTicks(*record["last_day_ticks"])


@pytest.mark.parametrize("table", ["bars", "daily", "durations"])
def test_format_1_gives_its_calendar_alone(table):
    state = IngestState.stored_in(head_of(FORMATS / "1" / f"{table}.parquet"), "SIM-TICKS")
    assert state.to_json() == ({} if table == "durations" else {"calendar": "XNYS"})


def test_null_stays_null_and_absent_stays_absent():
    span = {"first": 1, "last": 2, "last_ties": [1, 100.0, 0.0]}
    for record in ({}, span, span | {"previous": None}, span | {"previous": 99.5}, {"step": 0, "daily": False}):
        assert_round_trip(record)
    assert np.isnan(IngestState.from_json(span | {"previous": None}, "in.parquet", "X").span.previous_close)


def test_an_unknown_key_is_no_obstacle_and_stays_with_bars_that_stay(densfc):
    rows = bars(DAYS)
    ingest_x(densfc, rows, "whole.parquet")
    ingest_x(densfc, rows[:390], "grown.parquet")
    record = records_in("grown.parquet")["X"] | {"from_a_later_version": [1, None]}
    store_record("grown.parquet", record)
    densfc("ingest", "grown.parquet", "-o", "copy.parquet")
    assert records_in("copy.parquet")["X"] == record
    ingest_x(densfc, rows[390:], "grown.parquet", "--append")
    assert_same_files("grown.parquet", "whole.parquet")


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("stamps", 3),
        ("daily", 0),
        ("given", [1]),
        ("step", True),
        ("step", -1),
        ("night", 1.5),
        ("calendar", None),
        ("units", ["percent"]),
        ("rv_factor", "1"),
        ("label", "middle"),
        ("first", 2**70),
        ("last_ties", [1, "a", 2]),
        ("previous", "100"),
        ("last_day_ticks", {}),
        ("last_day", "2024-13-01"),
        ("near_end", "2024-03-04"),
        ("near_end", [20240304]),
    ],
)
def test_a_value_of_the_wrong_type_is_refused_by_its_key(key, value):
    with pytest.raises(InputError, match=rf"in\.parquet: .* of X .* '{key}' is "):
        IngestState.from_json({key: value}, "in.parquet", "X")


@pytest.mark.parametrize("damage", [lambda record: record | {"stamps": 5, "step": "5min"}, list])
def test_a_damaged_record_names_its_file_and_a_fix_that_works(densfc, damage):
    rows = bars(DAYS)
    ingest_x(densfc, rows[:390], "grown.parquet")
    store_record("grown.parquet", damage(records_in("grown.parquet")["X"]))
    before = Path("grown.parquet").read_bytes()
    words = "grown.parquet", "metadata of X is damaged", "Keep that file", "into a new one"
    ingest_x(densfc, rows[390:], "grown.parquet", "--append", code=1).refused(*words)
    densfc("ingest", "grown.parquet", code=1).refused(*words)
    assert Path("grown.parquet").read_bytes() == before
    ingest_x(densfc, rows, "new.parquet", "--append")


@pytest.mark.parametrize("key", ["step", "interval", "given", "has_outside", "last_ties", "complete"])
def test_a_record_that_lacks_a_key_needs_the_whole_history_once(densfc, key):
    rows = bars(DAYS)
    ingest_x(densfc, rows, "whole.parquet")
    ingest_x(densfc, rows[:390], "grown.parquet")
    record = records_in("grown.parquet")["X"]
    del record[key]
    store_record("grown.parquet", record)
    ingest_x(densfc, rows[390:], "grown.parquet", "--append", code=1).refused("grown.parquet", "whole history")
    ingest_x(densfc, rows, "grown.parquet", "--append")
    assert records_in("grown.parquet") == records_in("whole.parquet")
