"""Tables that version 0.2.0 wrote wrongly are mended, or else not added to."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from market_files import assert_same_files, ingest, same, save
from old_inputs import INPUTS, NEW_ROWS

from densfc_cli.market.appending import append

OLD_TABLES = Path(__file__).parent / "old_tables"
MISDATED = ["friday_night", "friday_night_offsets", "observed_night", "thin_market"]
MISSTAMPED = ["trading_dates", "odd_opening"]


def stored(name):
    """The raw rows and their options, once the old table is in old.parquet."""
    shutil.copy(OLD_TABLES / f"{name}.parquet", "old.parquet")
    make, options = INPUTS[name]
    return make().assign(symbol="S"), options


@pytest.mark.parametrize("name", MISDATED + MISSTAMPED)
def test_new_rows_are_refused_and_the_whole_history_replaces_the_bars(densfc, name):
    raw, options = stored(name)
    appending = (*options, "--append", "-o", "old.parquet")
    densfc("ingest", save(raw[-NEW_ROWS:]), *appending, code=1).refused("whole history")
    assert Path("old.parquet").read_bytes() == (OLD_TABLES / f"{name}.parquet").read_bytes()
    densfc("ingest", save(raw), *appending)
    densfc("ingest", save(raw), *options, "-o", "full.parquet")
    assert_same_files("old.parquet", "full.parquet")


@pytest.mark.parametrize("name", MISDATED)
def test_bars_that_are_read_are_dated_anew_and_can_then_be_appended_to(densfc, name):
    raw, options = stored(name)
    assert "dated its bars anew" in densfc("ingest", "old.parquet", *options, "-o", "new.parquet").err
    densfc("ingest", save(raw[-NEW_ROWS:]), *options, "--append", "-o", "new.parquet")
    densfc("ingest", save(raw), *options, "-o", "full.parquet")
    new, full = (pd.read_parquet(file).drop(columns=["high", "low"]) for file in ("new.parquet", "full.parquet"))
    pd.testing.assert_frame_equal(new, full)


def test_a_day_no_longer_waits_for_the_evening_that_opens_the_next(densfc):
    stored("observed_night")
    assert ingest(densfc, "old.parquet")[1]["complete"].all()


def test_a_history_that_lacks_a_day_replaces_nothing(densfc):
    raw, options = stored("friday_night")
    holed = raw[~raw["timestamp"].between("2024-03-12 20:00", "2024-03-13 20:00")]
    densfc("ingest", save(holed), *options, "--append", "-o", "old.parquet", code=1).refused("whole history")


def test_a_splice_with_dates_out_of_order_is_never_written(densfc, monkeypatch):
    monkeypatch.setattr(append, "refuse_misdated_bars", lambda *_: None)
    raw, options = stored("friday_night")
    ran = densfc("ingest", save(raw[3 * NEW_ROWS :]), *options, "--append", "-o", "old.parquet", code=1)
    ran.refused("different trading days")


def test_days_with_false_saturdays_get_a_warning_and_the_whole_history_replaces_them(densfc):
    raw, options = stored("friday_night")
    shutil.copy(OLD_TABLES / "friday_night_days.parquet", "old.parquet")
    assert "days of their own, first 2024-03-09" in densfc("ingest", "old.parquet", "-o", "read.parquet").err
    densfc("ingest", save(raw), *options, "--append", "--daily", "old.parquet")
    densfc("ingest", save(raw), *options, "--daily", "full.parquet")
    assert_same_files("old.parquet", "full.parquet")


@pytest.mark.parametrize("as_text", [False, True])
def test_stored_volatilities_are_read_as_variances(densfc, as_text):
    raw, _ = stored("volatility")
    name = save(pd.read_parquet("old.parquet")) if as_text else "old.parquet"
    _, days, err = ingest(densfc, name, "--from", raw["date"][280])
    same(days["rv"], raw["rv"][280:-NEW_ROWS] ** 2)
    assert "proves to be a volatility" in err


def test_stored_volatilities_are_mended_by_new_days_without_them(densfc):
    raw, _ = stored("volatility")
    densfc("ingest", save(raw[-NEW_ROWS:].drop(columns="rv")), "--append", "-o", "old.parquet")
    same(pd.read_parquet("old.parquet")["rv"][:-NEW_ROWS], raw["rv"][:-NEW_ROWS] ** 2)


def test_stored_variances_keep_every_bit(densfc):
    stored("variance")
    _, days, _ = ingest(densfc, "old.parquet", "--strict")
    assert np.array_equal(days["rv"], pd.read_parquet("old.parquet")["rv"])
