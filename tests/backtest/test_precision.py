"""The quantiles that commands give are rounded to single precision."""

import numpy as np
import pandas as pd
import pytest
from market_files import daily, save

from densfc_cli.backtest.record import precision
from densfc_cli.backtest.record.precision import rounded_quantiles
from densfc_cli.distributions.levels import Z_GRID


def test_rounding_is_the_cast_to_single_precision():
    quantiles = np.sort(np.random.default_rng(0).standard_t(3, (500, 201)), axis=1)
    quantiles[0, -3:] = 64 * (1 + 2.0**-24 * np.array([1, 3, 5]))  # ties
    rounded = rounded_quantiles(quantiles)
    np.testing.assert_array_equal(rounded, quantiles.astype(np.float32))
    np.testing.assert_array_equal(rounded_quantiles(rounded), rounded)


@pytest.mark.parametrize("exponent", [-900, -160, 160, 900])
def test_no_magnitude_overflows(exponent):
    quantiles = 0.3 + Z_GRID[None]
    scaled = rounded_quantiles(np.ldexp(quantiles, exponent))
    np.testing.assert_array_equal(np.ldexp(scaled, -exponent), quantiles.astype(np.float32))


def test_rows_that_rounding_would_harm_keep_their_bits():
    at_the_limit = np.append(Z_GRID[:-1], np.finfo(float).max)
    quantiles = np.stack((1e6 + 0.1 * Z_GRID, np.full(201, 0.1), np.full(201, np.nan), at_the_limit, 100 + Z_GRID))
    rounded = rounded_quantiles(quantiles)
    np.testing.assert_array_equal(rounded[:-1], quantiles[:-1])
    np.testing.assert_array_equal(rounded[-1], quantiles[-1].astype(np.float32))


@pytest.mark.parametrize("options", [["-m", "ewma"], ["--target", "volume", "--horizon", 2]])
def test_a_command_rounds_its_quantiles_and_nothing_else(densfc, monkeypatch, options):
    prices = save(daily(70).assign(volume=np.random.default_rng(0).lognormal(10, 0.3, 70)))
    densfc("forecast", prices, "--window", 60, *options, "-o", "rounded.parquet")
    monkeypatch.setattr(precision, "rounded_quantiles", np.copy)
    densfc("forecast", prices, "--window", 60, *options, "-o", "exact.parquet")
    rounded = pd.read_parquet("rounded.parquet")
    exact = pd.read_parquet("exact.parquet")
    np.testing.assert_array_equal(np.stack(rounded.pop("quantiles")), np.stack(exact.pop("quantiles")).astype("f4"))
    pd.testing.assert_frame_equal(rounded, exact, check_exact=True)
