"""`log-har` on simulated series whose effects are known, and its parts against plain versions."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from histories import numbers
from positive_series import arma
from scipy import special, stats

from densfc_cli.backtest.plan import Plan
from densfc_cli.backtest.tables import backtest
from densfc_cli.backtest.targets.coming_days import coming_days, half_days
from densfc_cli.backtest.targets.positive import PositiveTarget
from densfc_cli.core.dates import ONE_DAY
from densfc_cli.core.tables import Table
from densfc_cli.market.calendars.hours import Exchange
from densfc_cli.market.events import Events
from densfc_cli.market.series import Series
from densfc_cli.models.positive.har.anniversaries import Days
from densfc_cli.models.positive.har.error_law import exponentiated, fitted_laws, g_and_h
from densfc_cli.models.positive.har.regression import Term, regress
from densfc_cli.models.registry import parse_model

NEW_YORK = Exchange("XNYS")
OUTCOME_FREE = ("mean", "sd", "quantiles")


@pytest.fixture(scope="module")
def dates():
    return NEW_YORK.trading_days(np.datetime64("2013-01-02"), np.datetime64("2019-12-31"))


def series_of(dates, logs, kind="volume", returns=np.nan, **fields):
    daily = Table.of("daily", {"date": dates, "return": returns})
    return Series("X", "x.csv", daily, target=Table(kind, {"date": dates, "value": 3e6 * np.exp(logs)}), **fields)


def run(series, **plan):
    models = [parse_model("log-har")]
    target = PositiveTarget.of(series, models, Plan(target=series.target.kind, **plan))
    return backtest(target, models, std_errors=True)


def last_estimates(series):
    return pd.DataFrame(run(series, latest=True)["params"].columns).set_index("name")


def mean_pit(table, is_chosen):
    return np.nanmean(table["pit"][is_chosen])


def test_without_outliers_or_drift_the_filter_is_ridge_regression():
    rng = np.random.default_rng(0)
    x = rng.normal(size=(12, 2))
    y = x @ [0.5, -1.0] + rng.normal(size=12)
    # The errors stay far inside a scale that begins this large, so that each has full weight.
    fitted = regress(x, y, [Term(0.2, 0.5), Term(0.0, 2.0)], scale=100.0)
    precision = np.diag([4.0, 0.25])
    covariance = np.linalg.inv(x.T @ x + precision)
    np.testing.assert_allclose(fitted.coefficients[-1], covariance @ (x.T @ y + precision @ [0.2, 0.0]))
    np.testing.assert_allclose(fitted.variances[-1], np.diag(covariance) * fitted.scales[-1] ** 2)


def test_the_laws_skew_and_tails_are_recovered():
    z = np.random.default_rng(0).permutation(special.ndtri((np.arange(20_000) + 0.5) / 20_000))
    laws = fitted_laws(0.1 + 0.8 * g_and_h(z, -0.3, 0.15), len(z), 1)
    np.testing.assert_allclose([values[5000:].mean() for values in laws], [0.1, 0.8 * 1.02, -0.3, 0.15], atol=0.02)


def test_without_skew_or_tails_the_law_is_lognormal_and_the_widest_has_moments():
    law = exponentiated(np.array([2.0, 2.0]), np.array([0.4, 2.0]), np.array([1e-9, 0.6]), np.array([0.0, 0.25]))
    peer = stats.lognorm(0.4, scale=np.exp(2))
    np.testing.assert_allclose([law.mean()[0], law.sd()[0]], [peer.mean(), peer.std()], rtol=1e-6)
    assert np.isfinite(law.sd()[1])


def test_easter_falls_where_pandas_puts_it():
    easters = pd.date_range("1900-01-01", "2150-01-01", freq=pd.offsets.Easter()).to_numpy().astype("M8[D]")
    assert (Days(easters).after_easter == 0).all()


def test_holidays_are_learnt_from_earlier_years_and_known_from_a_calendar(dates):
    guessed, _ = coming_days(dates, None, 1)
    is_wrong = (guessed[:-1, 1] != dates[1:]) & (dates[1:] > np.datetime64("2017-06-01"))
    assert list(guessed[:-1, 1][is_wrong].astype(str)) == ["2018-12-05"]  # a day of mourning
    known, follows_holiday = coming_days(dates, NEW_YORK, 3)
    np.testing.assert_array_equal(known[:-3, 3], dates[3:])
    np.testing.assert_array_equal(follows_holiday[:-1, 1], np.busday_count(dates[:-1], dates[1:]) > 1)
    short = half_days(NEW_YORK, dates[0], dates[-1])
    assert list(short[short >= np.datetime64("2019")].astype(str)) == ["2019-07-03", "2019-11-29", "2019-12-24"]


@pytest.mark.parametrize("window", [None, 100, 400])
@pytest.mark.parametrize("last", ["2014-12-24", "2015-01-16", "2018-12-04"])
def test_tonights_forecast_before_a_holiday_is_the_backtests_row(dates, last, window):
    logs = arma(len(dates))
    count = np.searchsorted(dates, np.datetime64(last)) + 1
    events = Events(dates[5::63], dates[count : count + 1] + ONE_DAY)
    tonight = run(series_of(dates[:count], logs[:count], events=events), latest=True, horizon=3, window=window)
    later = series_of(dates[: count + 30], logs[: count + 30], events=events)
    whole = run(later, start=dates[count - 30].item(), horizon=3, window=window)["forecasts"]
    for name in OUTCOME_FREE:
        np.testing.assert_array_equal(tonight["forecasts"][name], whole[name][whole["origin"] == dates[count - 1]])


def test_days_before_a_rolling_window_have_no_say(dates):
    logs = arma(900)
    changed = np.concatenate((logs[:500] + 1, logs[500:]))
    before, after = (run(series_of(dates[:900], y), latest=True, window=400)["forecasts"] for y in (logs, changed))
    np.testing.assert_array_equal(numbers(before), numbers(after))


def test_known_effects_are_recovered_within_their_standard_errors(dates):
    days = Days(dates)
    events = Events(dates[20::63], dates[7::31])
    on_days = {
        "monday": (-0.3, days.weekday == 0),
        "quarterly_expiry": (0.8, (days.weekday == 4) & ((days.day - 1) // 7 == 2) & (days.month % 3 == 0)),
        "report": (0.9, np.isin(dates, events.reports)),
        "after_report": (0.3, np.isin(dates, dates[21::63])),
        "event": (0.5, np.isin(dates, events.others)),
        "half_day": (-0.7, np.isin(dates, half_days(NEW_YORK, dates[0], dates[-1]))),
    }
    logs = arma(len(dates)) + sum(effect * is_on for effect, is_on in on_days.values())
    found = last_estimates(series_of(dates, logs, calendar=NEW_YORK, events=events))
    for name, (effect, _) in on_days.items():
        assert abs(found["value"][name] - effect) < 3 * found["std_error"][name] < 0.35, name
    assert not {"saturday", "return_day"} & set(found.index)


def test_a_markets_own_half_day_is_learnt_from_its_anniversaries(dates):
    is_half_day = Days(dates).after_easter == -3
    table = run(series_of(dates, arma(len(dates), sd=0.15) - is_half_day))["forecasts"]
    row = np.flatnonzero(table["date"] == dates[is_half_day][-1])[0]
    assert np.log(table["median"][row] / table["median"][row - 1]) < -0.5


@pytest.mark.parametrize("horizon", [1, 10])
def test_a_seven_day_market_is_calibrated_on_every_weekday(horizon):
    dates = np.datetime64("2015-01-05") + np.arange(1500) * ONE_DAY
    weekday = Days(dates).weekday
    logs = arma(1500, sd=0.1) + np.array([0.4, 0, 0, 0, -0.3, -1.5, -2])[weekday]
    table = run(series_of(dates, logs), horizon=horizon)["forecasts"]
    table = table.take((table["horizon"] == horizon) & ~np.isnan(table["pit"]))
    for day in range(7):
        assert mean_pit(table, Days(table["date"]).weekday == day) == pytest.approx(0.5, abs=0.06)
    assert np.mean(np.abs(table["pit"] - 0.5) < 0.25) == pytest.approx(0.5, abs=0.04)
    assert np.mean(np.abs(table["pit"] - 0.5) < 0.45) == pytest.approx(0.9, abs=0.03)


def test_a_fall_in_price_raises_the_next_variance(dates):
    returns = np.random.default_rng(3).normal(0, 2, len(dates))
    logs = arma(len(dates)) - 0.1 * np.append(0, returns[:-1])
    series = series_of(dates, logs, "rv", returns)
    medians = []
    for last_return in (-2.0, 2.0):
        daily = Table.of("daily", {"date": dates, "return": np.append(returns[:-1], last_return)})
        medians.append(run(replace(series, daily=daily), latest=True)["forecasts"]["median"][0])
    assert np.log(medians[0] / medians[1]) == pytest.approx(0.4, abs=0.06)


def test_a_stray_day_is_shrugged_off_and_a_split_is_followed(dates):
    logs = arma(1040)

    def medians(change):
        table = run(series_of(dates[:1040], logs + change), start=dates[1001].item())["forecasts"]
        return np.log(table["median"])

    plain = medians(0)
    assert np.abs(medians(-12 * (np.arange(1040) == 1000)) - plain)[2:].max() < 0.2
    shift = medians(np.log(10) * (np.arange(1040) >= 1000)) - plain
    np.testing.assert_allclose(shift[10:], np.log(10), atol=0.3)
