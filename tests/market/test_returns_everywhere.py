"""Simple returns, codes for no value, padding and live rows beyond the daily table of returns."""

import numpy as np
import pandas as pd
import pytest

from densfc_cli.io.formats.discovery import find_inputs
from densfc_cli.market.options import InputOptions
from densfc_cli.market.panels.cross_sections import read_cross_section
from tests.market_files import bars, daily, ingest, same, save, weekdays

SIMPLE = ("--input-returns", "simple")


def simple_of(logs):
    return 100 * np.expm1(logs / 100)


def test_intraday_returns_may_be_simple_and_coded(densfc):
    rows = bars(weekdays("2024-03-04", 6))[["timestamp"]]
    rows["ret_pct"] = np.random.default_rng(0).normal(0, 0.2, len(rows))
    expected = ingest(densfc, rows.drop(100))[1]
    rows["ret_pct"] = simple_of(rows["ret_pct"])
    rows.loc[100, "ret_pct"] = -999
    same(ingest(densfc, rows, *SIMPLE)[1]["return"], expected["return"])


def test_undated_simple_returns_need_their_unit(densfc):
    logs = pd.DataFrame({"ret": np.random.default_rng(0).normal(0, 5, 600)})
    expected = densfc("hurst", save(logs)).out
    name = save(simple_of(logs))
    densfc("hurst", name, *SIMPLE, code=1).refused("--input-units percent")
    assert densfc("hurst", name, *SIMPLE, "--input-units", "percent").out == expected


def test_a_cross_sections_returns_may_be_simple_and_coded(densfc):
    logs = np.random.default_rng(0).normal(0, 2, (30, 12))
    rows = pd.DataFrame(simple_of(logs) / 100).add_prefix("A")
    rows.loc[0, "A0"] = -99.99
    rows.insert(0, "date", weekdays("2024-03-04", 30))
    samples = read_cross_section(find_inputs([save(rows)]), InputOptions(input_returns="simple"))
    same(np.sort(samples.returns), np.sort(logs.ravel()[1:]))


@pytest.mark.parametrize("zero", [False, True])
def test_a_volume_target_has_no_padded_days(densfc, zero):
    rows = daily(300).assign(volume=np.random.default_rng(0).lognormal(10, 0.3, 300).round())
    rows["date"] = pd.to_datetime(rows["date"])
    filled = rows.drop(100).set_index("date").asfreq("D").ffill().reset_index()
    if zero:
        filled.loc[filled["close"].diff() == 0, "volume"] = 0
    options = ("--target", "volume", "--latest", "--strict", "-o", "-")
    assert densfc("forecast", save(filled), *options).out == densfc("forecast", save(rows.drop(100)), *options).out


@pytest.mark.parametrize("order", [1, -1])
def test_a_live_row_may_have_a_zone_where_the_dates_have_none(densfc, order):
    rows = daily()
    dates = list(rows["date"])
    rows.loc[29, "date"] += " 21:03:37-04:00"
    _, days, err = ingest(densfc, rows[::order])
    assert list(days["date"]) == dates and list(days["complete"][-2:]) == [True, False] and "--closed" in err
