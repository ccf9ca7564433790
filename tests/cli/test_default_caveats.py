"""Where `log-har` and `har-density` are not to be relied on, a run says so."""

import numpy as np
import pandas as pd

BARS = 26
INTRADAY = ("forecast", "x.csv", "--target", "intraday", "--label", "end", "-o", "f.parquet")
FOR_LIMITS = "-m har-density:centroid=0"


def write_bars(sds):
    """A day for each standard deviation."""
    days = pd.bdate_range("2021-01-04", periods=len(sds)).to_numpy()
    stamps = days[:, None] + np.timedelta64(15, "m") * (np.arange(1, BARS + 1) + 38)
    returns = np.asarray(sds)[:, None] * np.random.default_rng(3).standard_normal(stamps.shape)
    prices = 100 * np.exp(returns.cumsum() / 100)
    pd.DataFrame({"timestamp": stamps.ravel(), "close": prices}).to_csv("x.csv", index=False)


def test_a_note_names_the_model_to_set_limits_by(densfc):
    write_bars([0.1] * 41)
    assert FOR_LIMITS in densfc(*INTRADAY, "--window", 40).err
    assert densfc(*INTRADAY, "--window", 40, "-q").err == ""
    assert FOR_LIMITS not in densfc(*INTRADAY, "--window", 40, *FOR_LIMITS.split()).err


def test_a_horizon_that_is_long_for_the_window_is_a_warning(densfc):
    write_bars([0.1] * 41)
    assert densfc(*INTRADAY, "--window", 40, "--horizon", 4, "-q").err == ""
    assert "beyond 4 days ahead" in densfc(*INTRADAY, "--window", 40, "--horizon", 5, "-q").err


def test_a_forecast_that_outgrows_the_grid_between_refits_is_a_warning(densfc):
    write_bars(np.concatenate((0.1 * np.exp(0.5 * np.sin(np.arange(61) / 5)), np.geomspace(0.1, 1.5, 30))))
    assert "cuts off a tail" not in densfc(*INTRADAY, "--window", 60, "-q").err
    assert "a lower --refit-every" in densfc(*INTRADAY, "--window", 60, "--refit-every", 50, "-q").err


def test_a_wandering_series_that_is_short_for_the_horizon_is_a_warning(densfc):
    noise = np.random.default_rng(4).normal(0, 0.01, 300)
    columns = {"steady": np.exp(noise), "rising": np.exp(noise + 0.003 * np.arange(300))}
    pd.DataFrame({"date": pd.bdate_range("2021-01-04", periods=300)} | columns).to_csv("x.csv", index=False)

    def warnings(target, horizon):
        return densfc("forecast", "x.csv", "--target", target, "--horizon", horizon, "--latest", "-q").err

    assert "beyond 15 days; lower --horizon, or pass -m rcs" in warnings("rising", 16)
    assert warnings("rising", 15) == ""
    assert warnings("steady", 16) == ""
