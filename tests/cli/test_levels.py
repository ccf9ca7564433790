"""`forecast`, `fit-acd --horizon` and `evaluate` on positive series."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from positive_series import volumes


def write(name, times, values, column="sales"):
    pd.DataFrame({"date": times, column: values}).to_csv(name, index=False)


@pytest.fixture
def daily(densfc):
    """With prices, so that it serves the target `return` too."""
    prices = 50 * np.exp(np.cumsum(np.random.default_rng(0).normal(0, 0.02, 300)))
    table = pd.DataFrame({"date": pd.bdate_range("2020-01-06", periods=300), "close": prices, "volume": volumes(300)})
    table.to_csv("x.csv", index=False)
    return table


@pytest.mark.parametrize(
    ("times", "first", "following"),
    [
        (range(1980, 2020), 20, ["2020-01-01", "2021-01-01"]),
        (pd.period_range("2010Q1", periods=40, freq="Q").astype(str), 20, ["2020-01-01", "2020-04-01"]),
        (pd.date_range(end="2019-12-31", periods=40, freq="ME"), 36, ["2020-01-31", "2020-02-29"]),
    ],
)
def test_slower_series_have_their_own_first_window_next_dates_and_model(densfc, times, first, following):
    write("x.csv", times, volumes(40))
    ran = densfc("forecast", "x.csv", "--target", "sales", "--horizon", 2, "-o", "f.csv")
    table = pd.read_csv("f.csv")
    assert len(table) == 2 * (41 - first) and list(table["date"][-2:]) == following
    assert f"the model is {table['model'][0]}" in ran.err and set(table["target"]) == {"sales"}


def test_the_summary_speaks_of_the_target(densfc, daily):
    ran = densfc("forecast", "x.csv", "--target", "volume", "--latest", "--horizon", 3, "--plot", "f.png")
    assert "the model is log-har" in ran.err and "x: volume, from data to 2021-02-26" in ran.out
    assert "2021-03-03" in ran.out and "VaR" not in ran.out and "return" not in ran.out
    assert Path("f.png").stat().st_size > 10_000


def test_the_accuracy_scores_follow_their_formulas_beside_forecasts_of_returns(densfc, daily):
    densfc("forecast", "x.csv", "--target", "volume", "-mrcs", "-mrsl", "--window", 200, "--horizon", 2, "-o", "v.csv")
    densfc("forecast", "x.csv", "-m", "ewma", "-o", "r.parquet")
    ran = densfc("evaluate", "v.csv", "r.parquet", "-o", "out", "--report", "r.html", "--plot", "e.png")
    scores = pd.read_csv("out/scores.csv").set_index(["target", "model", "horizon"])
    assert len(scores) == 5 and np.isnan(scores["mase"]["return", "ewma", 1]) and "Warning" not in ran.err
    x, rows = daily["volume"].to_numpy(), []
    for stop in range(200, 299):
        past, y = x[stop - 200 : stop], x[stop + 1]
        changes = np.diff(np.log(past))
        median, sd = past[-1] * np.exp(2 * changes.mean()), changes.std(ddof=1) * np.sqrt(2)
        low, high = median * np.exp(1.6448536 * sd * np.array([-1, 1]))
        square = (y - median * np.exp(sd**2 / 2)) ** 2 / np.mean(np.diff(past) ** 2)
        absolute = abs(y - median) / np.array([np.abs(np.diff(past)).mean(), past.mean()])
        rows.append([*absolute, square, (high - low) / past.mean(), not low <= y <= high])
    mase, smae, square, length, outside = np.mean(rows, axis=0)
    found = scores.loc["volume", "rcs", 2]
    expected = [mase, smae, np.sqrt(square), length, abs(99 * outside - 9.9)]
    np.testing.assert_allclose(list(found[["mase", "smae", "rmsse", "interval_length", "eopofi"]]), expected, rtol=1e-4)
    assert not found["approximate"] and "EoPoFI" in Path("r.html").read_text()
    assert {"mase", "crps"} < set(pd.read_csv("out/comparisons.csv")["score"])
    shown = densfc("evaluate", "v.csv", "--plot", "e.png").out
    assert f"{mase:.3f}" in shown and "VaR" not in shown


def test_rivals_with_different_windows_share_one_training_scale(densfc, daily):
    for window in (50, 250):
        densfc("forecast", "x.csv", "--target=volume", f"-mrcs:as={window}", f"--window={window}", f"-o{window}.csv")
    densfc("evaluate", "50.csv", "250.csv", "-o", "out")
    losses, table = pd.read_csv("out/losses.csv"), pd.read_csv("250.csv")[:-1]
    stored_medians = [json.loads(quantiles)[100] for quantiles in table["quantiles"]]
    scales = (table["observed"] - stored_medians).abs() / losses["mase"][50:].to_numpy()
    np.testing.assert_allclose(scales, pd.read_csv("50.csv")["train_mae"][200:-1])


def test_outcomes_that_came_later_are_the_value_k_steps_ahead(densfc, daily):
    daily[:-3].to_csv("early.csv", index=False)
    densfc("forecast", "early.csv", "--target", "volume", "-m", "rcs", "--latest", "--horizon", 3, "-o", "f.parquet")
    densfc("evaluate", "f.parquet", "--outcomes", "x.csv", "-o", "out")
    np.testing.assert_allclose(pd.read_csv("out/losses.csv")["observed"], daily["volume"][-3:])


@pytest.mark.parametrize("model", ["acd", "semi-log-acd:method=kalman"])
def test_fit_acd_gives_the_last_rows_of_an_expanding_backtest(densfc, daily, model):
    given = ("x.csv", "--target", "volume", "-m", model, "--horizon", 4)
    densfc("fit-acd", *given, "-o", "fit")
    densfc("forecast", *given, "--window", "expanding", "--latest", "-o", "f.csv", "--params", "p.csv")
    assert Path("fit/forecasts.csv").read_text() == Path("f.csv").read_text()
    table, other = (pd.read_csv(name).set_index("name")["value"] for name in ("fit/parameters.csv", "p.csv"))
    np.testing.assert_allclose(table[["omega", "alpha1", "beta1"]], other[["omega", "alpha1", "beta1"]], atol=1e-5)


def test_a_durations_step_is_an_event_at_the_patterns_last_value(densfc):
    pattern = 2 + 6 * np.linspace(0, 1, 4000)
    pd.DataFrame({"duration": pattern * np.random.default_rng(0).exponential(size=4000)}).to_csv("d.csv", index=False)
    densfc("fit-acd", "d.csv", "-m", "semi-acd:method=law", "--horizon", 3, "-o", "fit")
    table = pd.read_csv("fit/forecasts.csv")
    np.testing.assert_allclose(table[["mean", "sd"]], 8, rtol=0.15)
    assert list(table["horizon"]) == [1, 2, 3]


@pytest.mark.parametrize(
    ("arguments", "words", "code"),
    [
        (("--target", "volume", "-m", "garch"), "garch does not forecast --target volume", 2),
        (("-m", "acd"), "Pass --target rv, volume", 2),
        (("--target", "volume", "-m", "log-acd:method=kalman,dist=burr"), "Drop dist=burr", 2),
        (("--target", "volume", "-m", "acd:block=5"), "method=block", 2),
        (("--target", "volume", "-m", "average:members=rcs+acd"), "'acd' cannot be a member", 2),
        (("--target", "volume", "--to", "2020-06-30"), "127 days, and the first forecast needs 250", 1),
    ],
)
def test_refusals_name_the_fix(densfc, daily, arguments, words, code):
    densfc("forecast", "x.csv", *arguments, code=None).refused(words, code=code)


def test_several_values_a_day_are_left_to_fit_acd(densfc):
    write("x.csv", pd.date_range("2020-01-06", periods=300, freq="h"), volumes(300))
    densfc("forecast", "x.csv", "--target", "sales", code=None).refused("several values of sales a day", "fit-acd")


@pytest.mark.parametrize(("country", "mase"), [("USA", 0.958), ("GBR", 0.655), ("CHN", 0.793)])
def test_rcs_on_log_gdp_has_the_mase_of_an_independent_script(densfc, reference, country, mase):
    gdp = pd.read_csv(reference / "data/daily/real_gdp.csv").dropna(subset=country)
    write("x.csv", gdp["year"], np.log(gdp[country]), country)
    densfc("forecast", "x.csv", f"--target={country}", "-mrcs:log=false", "--horizon=5", "-o", "f.parquet")
    densfc("evaluate", "f.parquet", "-o", "out")
    assert pd.read_csv("out/losses.csv").query("origin == '2009-01-01'")["mase"].mean() == pytest.approx(mase, abs=1e-3)
