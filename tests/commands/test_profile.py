"""`hurst --profile`: the returns of each time of day."""

import numpy as np
import pandas as pd


def write_bars(first_end, bars, zone, days=60):
    """Half-hour bars across a change of the clocks, the second of which gains 0.5% on average."""
    dates = pd.bdate_range("2024-02-12", periods=days)
    ends = [date + pd.Timedelta(first_end) + pd.Timedelta("30min") * bar for date in dates for bar in range(bars)]
    returns = np.random.default_rng(0).normal(0, 0.1, (days, bars))
    returns[:, 1] += 0.5
    prices = 100 * np.exp(np.cumsum(returns) / 100)
    pd.DataFrame({"timestamp": pd.DatetimeIndex(ends).tz_localize(zone), "close": prices}).to_parquet("bars.parquet")
    returns[0, 0] = np.nan
    return pd.DataFrame(returns)


def test_it_is_the_mean_of_each_local_time_whatever_the_clocks_do(densfc, tmp_path):
    returns = write_bars("10h", 13, "America/New_York")
    densfc("hurst", "bars.parquet", "--label", "end", "--profile", "profile.csv", "--plot", "profile.svg")
    profile = pd.read_csv("profile.csv")
    assert profile["time"].tolist()[::6] == ["10:00", "13:00", "16:00"]
    assert profile["n"].tolist() == [59] + [60] * 12
    np.testing.assert_allclose(profile["mean"], returns.mean(), atol=1e-6)
    np.testing.assert_allclose(profile["sd"], returns.std(), atol=1e-6)
    np.testing.assert_allclose(profile["std_error"], returns.sem(), atol=1e-6)
    assert "mean return by time of day" in (tmp_path / "profile.svg").read_text()


def test_a_day_that_begins_on_the_evening_before_is_in_its_own_order(densfc):
    write_bars("-150min", 48, "UTC")
    densfc("hurst", "bars.parquet", "--label", "end", "--calendar", "fx", "--day-end", "21:00", "--profile", "p.csv")
    profile = pd.read_csv("p.csv")
    assert profile["time"].iloc[[0, -1]].tolist() == ["21:30", "21:00"]
    assert profile["mean"].idxmax() == 1


def test_daily_prices_have_none(densfc):
    prices = 100 * np.exp(np.cumsum(np.random.default_rng(0).normal(0, 0.01, 300)))
    pd.DataFrame({"date": pd.bdate_range("2020-01-06", periods=300), "close": prices}).to_csv("d.csv", index=False)
    densfc("hurst", "d.csv", "--profile", "p.csv", code=None).refused("d.csv", "Drop --profile")
