"""`forecast --levels` adds VaR and ES at other confidence levels, and changes nothing else."""

import numpy as np
import pandas as pd
import pytest
from market_files import assert_same_files, daily, save
from scipy import stats

PRICES = daily(90)


def forecast(densfc, *options, rows=PRICES, name="f.parquet", code=0):
    return densfc("forecast", save(rows), "--window", 60, "-o", name, *options, code=code)


def test_a_normal_forecast_has_the_closed_forms(densfc):
    forecast(densfc, "-m", "ewma", "--levels", "99.5,90,99.99", "--horizon", 2)
    table = pd.read_parquet("f.parquet")
    for suffix, level in (("90", 0.9), ("995", 0.995), ("9999", 0.9999)):
        z = stats.norm.ppf(level)
        np.testing.assert_allclose(table[f"var_{suffix}"], z * table["sd"], rtol=1e-9)
        np.testing.assert_allclose(table[f"es_{suffix}"], stats.norm.pdf(z) / (1 - level) * table["sd"], rtol=1e-9)


def test_the_other_columns_keep_their_bits_and_the_levels_are_in_order(densfc):
    models = "-m", "gjr", "-m", "hs", "-m", "pool:members=gjr+hs"
    forecast(densfc, *models, name="plain.parquet")
    forecast(densfc, *models, "--levels", "99.50%, 99,90")
    plain, table = pd.read_parquet("plain.parquet"), pd.read_parquet("f.parquet")
    pd.testing.assert_frame_equal(table[plain.columns], plain, check_exact=True)
    assert list(table.filter(like="var_")) == ["var_90", "var_95", "var_975", "var_99", "var_995"]
    assert (np.diff(table.filter(like="var_")) > 0).all() and (np.diff(table.filter(like="es_")) > 0).all()


def test_an_update_takes_the_same_levels_in_any_spelling_and_no_others(densfc):
    forecast(densfc, "-m", "ewma", "--levels", "99.5,90", rows=PRICES[:80])
    forecast(densfc, "-m", "ewma", "--update", code=1).refused("with --levels 90,99.5")
    forecast(densfc, "-m", "ewma", "--update", "--levels", "90.0,95,99.5")
    forecast(densfc, "-m", "ewma", "--levels", "99.5,90", name="full.parquet")
    assert_same_files("f.parquet", "full.parquet")


@pytest.mark.parametrize("text", ["0.995", "100", "5", "high", "99,", "nan", "99.123456"])
def test_what_is_no_confidence_level_is_refused(densfc, text):
    forecast(densfc, "--levels", text, code=2).refused("like 99.5,90", code=2)


def test_a_positive_series_has_no_levels(densfc):
    forecast(densfc, "--target", "close", "--levels", "90", code=2).refused("no VaR", code=2)
