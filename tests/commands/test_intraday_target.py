"""`--target intraday`: its default model, and `--overnight`."""

import numpy as np
import pandas as pd
import pytest

DAYS = 24
BARS = 13
FORECAST = ("forecast", "bars.parquet", "--label", "end", "--target", "intraday", "--window", 20, "-o", "f.parquet")
WITHIN = np.random.default_rng(0).normal(0, 0.1, (DAYS, BARS))  # from each bar's open to its close


def bars_with_gaps():
    returns = WITHIN.copy()
    returns[:, 0] += 1.5 * (-1) ** np.arange(DAYS)
    closes = 100 * np.exp(np.cumsum(returns) / 100)
    dates = pd.bdate_range("2024-01-08", periods=DAYS)
    ends = [date + pd.Timedelta("10h") + pd.Timedelta("30min") * bar for date in dates for bar in range(BARS)]
    return pd.DataFrame({"timestamp": ends, "open": closes / np.exp(WITHIN.ravel() / 100), "close": closes})


def assert_outcomes(samples):
    """The last three days have outcomes, whose mean and bandwidth tell which returns they were made of."""
    known = pd.read_parquet("f.parquet").dropna(subset="observed")
    np.testing.assert_allclose(known["observed"], [sample.mean() for sample in samples], atol=1e-9)
    silverman = [1.06 * sample.std(ddof=1) * len(sample) ** -0.2 for sample in samples]
    np.testing.assert_allclose(known["observed_bandwidth"], silverman, rtol=1e-7)


def test_the_default_model_keeps_the_night(densfc):
    bars = bars_with_gaps()
    bars.to_parquet("bars.parquet")
    densfc(*FORECAST)
    assert set(pd.read_parquet("f.parquet")["model"]) == {"har-density"}
    assert_outcomes(100 * np.diff(np.log(bars["close"]))[-3 * BARS :].reshape(3, BARS))


def test_without_the_night_the_first_bar_counts_from_its_open(densfc):
    bars_with_gaps().to_parquet("bars.parquet")
    densfc(*FORECAST, "--overnight", "drop")
    assert_outcomes(WITHIN[-3:])


@pytest.mark.parametrize("opens", ["absent", "the last close"])
def test_a_first_bar_without_a_true_open_is_left_out(densfc, opens):
    bars = bars_with_gaps()
    bars = bars.drop(columns="open") if opens == "absent" else bars.assign(open=bars["close"].shift().bfill())
    bars.to_parquet("bars.parquet")
    densfc(*FORECAST, "--overnight", "drop")
    assert_outcomes(WITHIN[-3:, 1:])


def test_a_day_that_opens_late_has_its_night_in_a_later_bar(densfc):
    bars = bars_with_gaps()
    bars.drop(index=bars.index[-BARS:][:2]).to_parquet("bars.parquet")
    densfc(*FORECAST, "--overnight", "drop", "--calendar", "09:30-16:00")
    assert_outcomes([WITHIN[-3], WITHIN[-2], WITHIN[-1, 2:]])


def test_update_holds_a_file_to_its_choice(densfc):
    bars_with_gaps().to_parquet("bars.parquet")
    densfc(*FORECAST, "--overnight", "drop")
    densfc(*FORECAST, "--update", code=None).refused("with --overnight drop", "without --overnight")
    densfc(*FORECAST, "--update", "--overnight", "drop")
    densfc(*FORECAST)
    densfc(*FORECAST, "--update", "--overnight", "keep")
    densfc(*FORECAST, "--update", "--overnight", "drop", code=None).refused("without --overnight")


@pytest.mark.parametrize("target", ["return", "cross-section"])
def test_other_targets_refuse_it(densfc, target):
    bars_with_gaps().to_parquet("bars.parquet")
    ran = densfc("forecast", "bars.parquet", "--target", target, "--overnight", "drop", code=2)
    assert "--overnight is for --target intraday" in ran.err
