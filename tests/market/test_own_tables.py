"""What `ingest` writes, and reading it back."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest
from market_files import NEW_YORK, bars, daily, ingest, log_returns, read_csv, same, save, walk, weekdays

DAYS = weekdays("2024-03-06", 6)
WRITTEN = ["written.parquet", "written.csv"]


def holed(zone=NEW_YORK):
    return bars(DAYS, zone=zone).assign(open=walk(6 * 78, 1)).drop([100, 101, 156, 233])


def equal(got, expected):
    if "timestamp" in got and got["timestamp"].dt.tz:
        got, expected = (table.assign(timestamp=table["timestamp"].dt.tz_convert("UTC")) for table in (got, expected))
    pd.testing.assert_frame_equal(got, expected, check_exact=True)


@pytest.mark.parametrize("written", WRITTEN)
@pytest.mark.parametrize(
    ("zone", "options"),
    [
        (None, ()),
        (NEW_YORK, ("--calendar", "XNYS")),
        (NEW_YORK, ("--from", DAYS[2])),
        (NEW_YORK, ("--calendar", "XNYS", "--interval", "12h")),
    ],
)
def test_bars_read_back_to_the_same_values(densfc, written, zone, options):
    table, days, _ = ingest(densfc, holed(zone), *options)
    densfc("ingest", "in.csv", *options, "-o", written)
    again, days_again, _ = ingest(densfc, written)
    equal(again, table)
    equal(days_again, days)


@pytest.mark.parametrize("written", WRITTEN)
@pytest.mark.parametrize("raw", [holed(), daily(), daily().assign(close=log_returns(walk(31, sd=0.01))[1:])])
def test_days_read_back_to_the_same_values(densfc, written, raw):
    options = ("--column", "return=close") if raw["close"].min() < 0 else ()
    _, days, _ = ingest(densfc, raw, *options)
    densfc("ingest", "in.csv", *options, "--daily", written)
    equal(ingest(densfc, written)[1], days)
    equal(ingest(densfc, written, "--from", days["date"][3])[1], days[3:].reset_index(drop=True))


@pytest.mark.parametrize("written", WRITTEN)
@pytest.mark.parametrize(
    "options",
    [("--calendar", "XNYS", "--interval", "30min"), ("--calendar", f"10:00-15:00 {NEW_YORK}"), ("--calendar", "XNYS")],
)
def test_other_options_sample_the_bars_again(densfc, written, options):
    expected, _, _ = ingest(densfc, holed(), *options)
    densfc("ingest", "in.csv", "--calendar", "XNYS", "-o", written)
    equal(ingest(densfc, written, *options)[0], expected)


def test_another_interval_keeps_the_stored_days(densfc):
    raw = bars(DAYS[:3], "00:00-00:00", zone="UTC")
    _, days, _ = ingest(densfc, raw, "--calendar", "24h", "--day-end", "08:00 UTC")
    densfc("ingest", "out.parquet", "-o", "copy.parquet")
    _, hourly, _ = ingest(densfc, "copy.parquet", "--interval", "1h")
    equal(hourly[["date", "close"]], days[["date", "close"]])
    assert hourly["bars"][1] == 24


@pytest.mark.parametrize("flag", ["-o", "--daily"])
@pytest.mark.parametrize("value", [np.nan, np.inf, 0.0])
def test_an_edited_return_is_worked_out_again_with_a_warning(densfc, flag, value):
    table = read_csv(densfc("ingest", save(bars(DAYS)), flag, "-").out)
    table.loc[3, "return"] = value
    _, days, err = ingest(densfc, table)
    same(days["return"], log_returns(bars(DAYS)["close"][77::78]))
    assert "Warning: in: the returns no longer match the prices" in err


def test_without_closes_a_day_with_no_return_is_dropped_and_an_infinite_one_refused(densfc):
    table = read_csv(densfc("ingest", save(daily()), "-o", "-").out)[1:].assign(close=np.nan)
    table.loc[5, "return"] = np.nan
    _, days, err = ingest(densfc, table)
    same(days["return"], table["return"].dropna())
    assert "dropped 1 row" in err
    table.loc[5, "return"] = np.inf
    densfc("ingest", save(table), code=1).refused("line 6", "not finite")


def test_a_table_with_its_header_in_capitals_is_still_densfcs_own(densfc):
    _, days, _ = ingest(densfc, holed())
    equal(ingest(densfc, days.rename(columns=str.upper))[1], days)


def test_a_date_format_meant_for_raw_files_does_not_stop_densfcs_own(densfc):
    densfc("ingest", save(bars(DAYS)), "-o", "written.csv")
    assert list(ingest(densfc, "written.csv", "--date-format", "%d/%m/%Y")[1]["date"]) == DAYS


def test_the_escape_for_spreadsheets_is_undone(densfc):
    symbols = ["=cmd", "'x", "''", "NA", "007", "-1", "@a", " +b", 'a,"b"', "a;b", "two\nlines", "nan", "1e3"]
    name = save(pd.concat(daily(3).assign(symbol=symbol) for symbol in symbols), "in.parquet")
    densfc("ingest", name, "-o", "written.csv")
    written = pd.read_csv("written.csv", dtype=str, keep_default_na=False)["symbol"]
    assert not written.str.match(r"\s*[=+@-]").any()
    assert list(ingest(densfc, "written.csv")[1]["symbol"][::3]) == symbols


def test_parquet_records_its_options_and_a_newer_format_is_refused(densfc):
    densfc("ingest", save(bars(DAYS)), "--interval", "30min", "-o", "written.parquet")
    table = pq.read_table("written.parquet")
    about = json.loads(table.schema.metadata[b"densfc"])
    assert about["options"]["interval"] == "30min" and about["table"] == "bars"
    newer = json.dumps(about | {"format": about["format"] + 1})
    pq.write_table(table.replace_schema_metadata({"densfc": newer}), "new.parquet")
    densfc("ingest", "new.parquet", code=1).refused("new.parquet", "Upgrade")


def test_an_input_is_never_overwritten(densfc):
    before = Path(save(daily())).read_bytes()
    Path("link.csv").symlink_to("in.csv")
    for output in ("in.csv", "./in.csv", "link.csv"):
        densfc("ingest", "in.csv", "-o", output, code=1).refused("also an input")
    assert Path("in.csv").read_bytes() == before


def test_reading_and_writing_do_not_import_pandas(tmp_path, samples):
    script = "import sys; from densfc_cli.cli.main import run; sys.exit(run(sys.argv[1:]) or 'pandas' in sys.modules)"
    inputs = [samples / "ticks.csv", samples / "equity_5min.parquet"]
    outputs = ["-o", tmp_path / "bars.parquet", "--daily", tmp_path / "days.csv"]
    assert subprocess.run([sys.executable, "-c", script, "ingest", *inputs, *outputs]).returncode == 0


def test_true_and_false_may_be_padded_and_no_other_word_passes_for_them(densfc, samples):
    densfc("ingest", samples / "ticks.csv", "--daily", "days.csv")
    text = Path("days.csv").read_text()
    assert ingest(densfc, save(text.replace(",true", ", TRUE ")), "--strict")[1]["complete"].all()
    densfc("ingest", save(text.replace(",true", ",WAHR")), code=1).refused("line 2", "true or false")
