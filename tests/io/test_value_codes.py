"""Codes for a missing value, prices with a minus for a mark, and negative volumes."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from market_files import assert_same_files, bars, daily, ingest, save, ticks, weekdays

from densfc_cli.core.errors import InputError
from densfc_cli.core.remarks import Remarks
from densfc_cli.io.formats.input import Input
from densfc_cli.market.options import InputOptions
from densfc_cli.market.panels.assets import read_assets

DAYS = daily(40)


@pytest.mark.parametrize(
    ("name", "cell"), [("in.csv", "-99.990"), ("in.csv", " B"), ("in.parquet", -99.99), ("single.parquet", -99.99)]
)
def test_a_code_matches_by_its_text_or_its_value(densfc, name, cell):
    frame = DAYS.astype({"close": object if isinstance(cell, str) else float})
    frame.loc[5, "close"] = cell
    frame = frame.astype({"close": np.float32}) if name.startswith("single") else frame
    days = ingest(densfc, save(frame, name), "--missing", "B,-99.99")[1]
    assert list(days["date"]) == list(DAYS["date"].drop(5))


def test_the_minus_of_every_price_is_a_mark_and_that_of_a_return_is_not(densfc):
    frame = DAYS.assign(open=DAYS["close"] + 0.1, high=DAYS["close"] + 1, low=DAYS["close"] - 1)
    densfc("ingest", save(frame), "--daily", "plain.parquet")
    frame.iloc[[3, 4], 1:] *= -1
    densfc("ingest", save(frame), "--abs-prices", "--daily", "marked.parquet")
    assert_same_files("plain.parquet", "marked.parquet")
    returns = DAYS.assign(close=np.tile([1.0, -1.5], 20)).rename(columns={"close": "return"})
    assert list(ingest(densfc, returns, "--abs-prices")[1]["return"][:2]) == [1, -1.5]


def test_a_marked_price_before_the_period_does_no_harm(densfc):
    frame = DAYS.copy()
    frame.loc[3, "close"] *= -1
    assert len(ingest(densfc, frame, "--from", DAYS["date"][10])[1]) == 30


def test_a_spread_that_crosses_zero_is_not_taken_for_marked_prices(densfc):
    spread = DAYS.assign(close=np.tile([0.9, 0.2, -0.7, -0.1], 10))
    assert "positive" in densfc("ingest", save(spread), code=1).err


def test_a_negative_volume_of_a_day_is_null(densfc):
    _, days, err = ingest(densfc, daily(4).assign(volume=[7, -1, -999, 0]))
    np.testing.assert_array_equal(days["volume"], [7, np.nan, np.nan, 0])
    assert "code for no volume" in err


@pytest.mark.parametrize("price", ["close", "price"])
def test_bars_whose_volume_is_a_code_have_none(densfc, price):
    frame = bars(weekdays("2024-03-04", 2)).assign(volume=-1).rename(columns={"close": price})
    table, days, _ = ingest(densfc, frame)
    assert table["volume"].isna().all() and days["volume"].isna().all()


def test_sizes_that_are_signed_by_side_add_up_without_their_signs(densfc):
    trades = ticks(weekdays("2024-03-04", 2), each=500)
    trades.loc[:9, "volume"] = 1
    signed = trades.assign(volume=trades["volume"] * np.tile([1, -1], 500))
    _, days, err = ingest(densfc, signed, "--calendar", "XNYS")
    assert list(days["volume"]) == list(trades.groupby(pd.Grouper(key="timestamp", freq="D"))["volume"].sum())
    assert "trade's side" in err


def test_full_width_digits_are_numbers_and_no_code(densfc):
    assert list(ingest(densfc, daily(2).assign(close=["１２．５", "13"]))[1]["close"]) == [12.5, 13]


@pytest.mark.parametrize("form", ["wide", "long"])
def test_a_cross_section_takes_codes_and_marks(densfc, form):
    def assets(frame, **options):
        frame = frame if form == "wide" else frame.melt("date", var_name="symbol", value_name="close")
        found = read_assets([Input(Path(save(frame)))], InputOptions(**options), Remarks())
        return [list(asset.values["price"]) for asset in found]

    plain = DAYS[["date"]].assign(AAA=DAYS["close"], BBB=DAYS["close"] + 5).astype(object)
    coded = plain.copy()
    coded.loc[3, "AAA"] *= -1
    coded.loc[[5, 6], "BBB"] = ["C", -99]
    plain.loc[[5, 6], "BBB"] = None
    with pytest.raises(InputError, match="Pass --missing C,-99 --abs-prices"):
        assets(coded)
    assert assets(coded, missing="C,-99", abs_prices=True) == assets(plain)
