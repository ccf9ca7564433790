"""`auto` through the command line: its editions, new listings, events and notes."""

import io

import numpy as np
import pandas as pd
import pytest


def prices(count, start="2021-01-04", seed=0):
    returns = 1.7 * np.random.default_rng(seed).standard_t(6, count)
    return pd.DataFrame({"date": pd.bdate_range(start, periods=count), "close": 50 * np.exp(returns.cumsum() / 100)})


def forecast(densfc, table, *options):
    table.to_csv("X.csv", index=False)
    return pd.read_csv(io.StringIO(densfc("forecast", "X.csv", *options, "-o", "-").out))


def test_a_new_listing_is_forecast_from_twenty_days_on_where_that_is_asked(densfc):
    table = prices(300)
    early = forecast(densfc, table, "--start", "2021-01-01")
    assert early["origin"][0] == str(table["date"][20].date())
    assert set(early["status"]) == {"ok"}
    assert forecast(densfc, table[:21], "--latest")["quantiles"][0] == early["quantiles"][0]
    pd.testing.assert_frame_equal(forecast(densfc, table), early[230:].reset_index(drop=True))
    table[:20].to_csv("X.csv", index=False)
    densfc("forecast", "X.csv", "--latest", code=1).refused("the first forecast needs 20")


def test_a_backtest_of_the_years_that_the_weights_have_seen_says_so(densfc):
    prices(400, "2014-10-01").to_csv("X.csv", index=False)
    assert "weights have seen the years up to 2015-12-31" in densfc("forecast", "X.csv", "--strict").err
    for options in (["--start", "2016-01-01"], ["--latest"], ["-m", "auto:edition=1"]):
        assert "weights" not in densfc("forecast", "X.csv", *options).err


def test_a_refit_changes_no_forecast_and_a_window_hides_what_lies_before_it(densfc):
    table = prices(300)
    pd.testing.assert_frame_equal(forecast(densfc, table, "--refit-every", 7), forecast(densfc, table))
    windowed = forecast(densfc, table, "--window", 100, "--latest", "--params", "p.csv")
    assert windowed["quantiles"][0] == forecast(densfc, table[-101:], "--latest")["quantiles"][0]
    shown = pd.read_csv("p.csv").set_index("name")["value"]
    assert shown["unit"] == pytest.approx(windowed["sd"][0], rel=0.4)
    assert shown["share_with_range"] == 0


def test_a_report_widens_its_days_and_no_earlier_ones(densfc):
    table = prices(300)
    report = pd.bdate_range(table["date"].iloc[-1], periods=4)[-1]
    pd.DataFrame({"symbol": ["X"], "date": [report]}).to_csv("events.csv", index=False)
    plain = forecast(densfc, table, "--latest", "--horizon", 5)
    warned = forecast(densfc, table, "--latest", "--horizon", 5, "--events", "events.csv")
    assert warned["quantiles"][:2].tolist() == plain["quantiles"][:2].tolist()
    assert (warned["var_99"][2:] > 1.05 * plain["var_99"][2:]).all()


def test_an_event_on_a_closed_day_counts_for_the_next(densfc):
    table = prices(300)
    assert table["date"].iloc[-1].day_name() == "Friday"
    forecasts = []
    for days_later in (1, 3):
        date = table["date"].iloc[-1] + pd.Timedelta(days=days_later)
        pd.DataFrame({"symbol": ["X"], "date": [date]}).to_csv("events.csv", index=False)
        forecasts.append(forecast(densfc, table, "--latest", "--events", "events.csv")["sd"][0])
    assert forecasts[0] == forecasts[1] > 1.2 * forecast(densfc, table, "--latest")["sd"][0]


def test_a_model_of_volume_that_ignores_events_says_so(densfc, samples):
    pd.DataFrame({"date": ["2024-06-12"]}).to_csv("events.csv", index=False)
    arguments = "forecast", samples / "daily.csv", "--target", "volume", "--latest", "--events", "events.csv", "-q"
    assert "--events is ignored by rcs" in densfc(*arguments, "-m", "rcs").err
    assert densfc(*arguments, "-m", "rcs", "-m", "log-har").err == densfc(*arguments).err == ""


def test_it_beats_the_first_edition_on_later_years(densfc, reference):
    source = reference / "data/panel/us_stocks.parquet"
    options = "--symbols", "ADBE,BA,CL,DIS,MU,UNH", "--start", "2016-01-01", "--refit-every", 250
    events = "--events", reference / "data/earnings.csv"
    densfc("forecast", source, *options, *events, "-m", "auto", "-m", "auto:edition=1", "-o", "f.parquet")
    scores = pd.read_parquet("f.parquet").groupby(["model", "symbol"])["log_score"].mean()
    assert (scores["auto"] > scores["auto:edition=1"] + 0.01).all()
