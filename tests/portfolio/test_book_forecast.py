"""The default forecast of a book: what holds exactly, and what holds on simulated markets."""

import pickle
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy import stats
from simulated_panels import Panel, business_days, market_of

from densfc_cli.backtest.targets.returns import history_of
from densfc_cli.core.arrays import Windows
from densfc_cli.core.dates import ONE_DAY
from densfc_cli.market.events import Events
from densfc_cli.models.returns.pretrained.days import INPUTS
from densfc_cli.models.returns.pretrained.model import forecast_windows
from densfc_cli.portfolio.exposures import exposures_at, observed
from densfc_cli.portfolio.joint.forecast import AssetForecasts, forecast_book
from densfc_cli.portfolio.joint.moves import expected_moves, filled_returns, past_profits
from densfc_cli.portfolio.prices import Prices

LEVELS = np.array([0.95, 0.99])
ALL = slice(None)
COVARIANCE = np.array([[1.0, 0.9, 0.3], [0.9, 2.25, 0.6], [0.3, 0.6, 4.0]])


class Setting:
    """A panel's forecasts for its last origins; for the latest alone if there are to be none."""

    def __init__(self, panel, origins=3, horizon=1, reports=None):
        self.series = panel.series()
        if reports is not None:
            self.series["S0"] = replace(self.series["S0"], events=Events(reports))
        self.prices = {symbol: Prices.of(series) for symbol, series in self.series.items()}
        self.origins = max(origins, 1)
        self.horizon = horizon
        dates = self.prices["S0"].dates
        first = dates[max(len(dates) - 2 * origins, 0)] if origins else None
        self.assets = {symbol: AssetForecasts.of(series, first, horizon) for symbol, series in self.series.items()}

    def forecast(self, weights, base_currency=None, **columns):
        holdings = {"symbol": [f"S{index}" for index in range(len(weights))], "weight": np.array(weights, float)}
        market = market_of(self.prices, base_currency, **holdings | columns)
        return forecast_book(market, self.assets, exposures_at(market, market.origins[-self.origins :]), self.horizon)


@cache
def lifelike():
    return Setting(Panel.lifelike(4, 600), horizon=10)


@cache
def with_rate():
    rate = 1.1 * np.exp(np.cumsum(np.random.default_rng(5).normal(0, 0.006, 640)))
    return Panel.lifelike(3, 600) | Panel.of_closes(business_days(640), EURUSD=rate)


def risks(forecast, steps=1):
    law = forecast.law(ALL, steps)
    return np.array([law.value_at_risk(LEVELS[None]), law.expected_shortfall(LEVELS[None])])


def closes_of(returns):
    return 100 * np.cumprod(1 + returns / 100)


@pytest.mark.parametrize("weight", [1.0, -1.0, 2.5])
@pytest.mark.parametrize("steps", [1, 10])
def test_a_book_of_one_asset_has_its_forecast_in_simple_returns(weight, steps):
    history = history_of(lifelike().series["S0"], inputs=INPUTS, horizon=10)
    stops = np.arange(597, 600)
    asset = forecast_windows(history, Windows(0 * stops, stops), 10).law(steps)
    levels = np.array([[0.001, 0.01, 0.05, 0.25, 0.75, 0.99, 0.999]])
    expected = weight * 100 * np.expm1(asset.ppf(levels if weight > 0 else 1 - levels) / 100)
    np.testing.assert_allclose(lifelike().forecast([weight]).law(ALL, steps).ppf(levels), expected, rtol=5e-4)


def test_a_second_position_grows_from_nothing():
    np.testing.assert_allclose(risks(lifelike().forecast([1, -1e-6]), 10), risks(lifelike().forecast([1]), 10), 1e-5)


def test_the_forecast_scales_with_the_weights_and_mirrors_with_their_sign():
    weights = np.array([0.5, -0.2, 0.4])
    forecast = lifelike().forecast(weights)
    diluted = lifelike().forecast([*weights / 4, 0.8], symbol=["S0", "S1", "S2", "Cash"])
    np.testing.assert_allclose(4 * risks(diluted), risks(forecast), 1e-12)
    gains = lifelike().forecast(-weights).law(ALL, 1).ppf(LEVELS[None])
    np.testing.assert_allclose(gains, risks(forecast)[0], 1e-4)


def test_an_asset_held_long_and_short_has_no_risk():
    forecast = lifelike().forecast([0.5, -0.5], symbol=["S0", "S0"])
    assert not risks(forecast, 10).any()
    assert not forecast.law(ALL, 1).sd().any()
    parts = forecast.contributions(ALL, 1, LEVELS).var
    assert not parts.contribution.any()
    np.testing.assert_allclose(parts.closing[:, 1], risks(lifelike().forecast([0.5]))[0])


def test_twins_hedge_each_other_and_add_up():
    rng = np.random.default_rng(1)
    returns = rng.normal(0, 2, 600)
    twin = returns + rng.normal(0, 0.05, 600)
    setting = Setting(Panel.of_closes(business_days(600), S0=closes_of(returns), S1=closes_of(twin)), 100)
    assert setting.forecast([1, -1]).law(ALL, 1).sd().mean() == pytest.approx(0.05, rel=0.15)
    np.testing.assert_allclose(risks(setting.forecast([0.5, 0.5])), risks(setting.forecast([1])), 0.02)


@pytest.mark.parametrize("steps", [1, 10])
def test_contributions_are_those_of_forecasting_the_changed_book(steps):
    setting = Setting(with_rate(), horizon=steps)
    weights = np.array([0.5, -0.3, 0.4, 0.2])
    columns = {"symbol": np.array(["S0", "S1", "S2", "EUR cash"]), "currency": np.array(["USD", "EUR", "EUR", "EUR"])}

    def of(changed):
        held = changed != 0
        return risks(setting.forecast(changed[held], "USD", **{k: v[held] for k, v in columns.items()}), steps)

    found = setting.forecast(weights, "USD", **columns).contributions(ALL, steps, LEVELS)
    for measure, parts in enumerate((found.var, found.es)):
        np.testing.assert_allclose(parts.contribution.sum(axis=1), of(weights)[measure], 1e-13)
        for position, change in enumerate(np.diag(weights)):
            slope = (of(weights + change / 1000) - of(weights - change / 1000))[measure] * 500
            np.testing.assert_allclose(parts.contribution[:, position], slope, atol=1e-4)
            np.testing.assert_allclose(parts.closing[:, position], (of(weights - change) - of(weights))[measure], 1e-6)
            if position < 3:  # the days of a book of cash alone are its rate's
                np.testing.assert_allclose(parts.alone[:, position], of(change)[measure], 1e-6)


def test_shares_of_the_risk_move_little_beyond_the_assets_own_forecasts():
    parts = Setting(Panel.lifelike(12, 600), 60).forecast(np.ones(12)).contributions(ALL, 1, LEVELS[1:]).var
    beyond = np.log(parts.contribution / parts.alone)[:, :, 0]
    changes = np.diff(beyond - beyond.mean(axis=1, keepdims=True), axis=0)
    assert np.abs(changes).mean() < 0.05


def test_a_position_of_dust_changes_nothing_and_contributes_nothing():
    forecast = lifelike().forecast([0.5, 0.4, 1e-7])
    np.testing.assert_allclose(risks(forecast), risks(lifelike().forecast([0.5, 0.4])), 1e-3)
    assert np.abs(forecast.contributions(ALL, 1, LEVELS).var.contribution[:, 2]).max() < 1e-5


def test_another_models_figures_are_allocated_in_the_same_shares():
    found = lifelike().forecast([0.5, -0.2, 0.4]).contributions(ALL, 1, LEVELS)
    allocated = found.allocating(2 * found.var.total, 3 * found.es.total)
    np.testing.assert_allclose(allocated.var.contribution, 2 * found.var.contribution)
    np.testing.assert_allclose(allocated.es.closing, 3 * found.es.closing)


@pytest.mark.parametrize("nu", [None, 5])
def test_an_elliptical_market_gives_the_closed_forms(nu):
    setting = Setting(Panel.elliptical(COVARIANCE, 2000, nu), 1400)
    law = stats.t(nu, scale=np.sqrt((nu - 2) / nu)) if nu else stats.norm()
    quantile = law.ppf(0.99)
    shortfall = law.expect(lb=quantile, conditional=True)
    # That of the sample, since with heavy tails 2,000 days leave the true one uncertain.
    covariance = np.cov([np.expm1(prices.log_returns[1:] / 100) * 100 for prices in setting.prices.values()])
    for weights in np.array([[0.5, 0.3, 0.2], [1.0, -0.8, 0.3]]):
        euler = weights * (covariance @ weights) / np.sqrt(weights @ covariance @ weights)
        found = setting.forecast(weights).contributions(slice(None, None, 10), 1, LEVELS[1:])
        for parts, multiple in ((found.var, quantile), (found.es, shortfall)):
            assert parts.total.mean() == pytest.approx(multiple * euler.sum(), rel=0.08)
            shares = (parts.contribution / parts.total[:, None]).mean(axis=0)[:, 0]
            np.testing.assert_allclose(shares, euler / euler.sum(), atol=0.05)


def test_weights_that_hedge_the_whole_past_still_have_risk():
    setting = Setting(Panel.elliptical(np.eye(150), 100), 0)
    returns = market_of(setting.prices, symbol=list(setting.prices), weight=np.full(150, 0.01)).returns
    weights = np.linalg.svd(returns)[2][-1]
    assert np.abs(returns @ weights).max() < 1e-9
    assert setting.forecast(weights).law(ALL, 1).sd()[0] > 0.3


def test_markets_that_close_at_different_hours_move_together_over_days():
    rng = np.random.default_rng(2)
    halves = rng.normal(0, 1, (1501, 2))
    noise = rng.normal(0, 0.7, (2, 1500))
    late = halves[1:, 0] + halves[1:, 1] + noise[0]
    early = halves[:-1, 1] + halves[1:, 0] + noise[1]
    setting = Setting(Panel.of_closes(business_days(1500), S0=closes_of(late), S1=closes_of(early)), 500, 10)
    hedged = setting.forecast([1, -1])
    # Var = 2 + 0.98 a day, and over ten the two half days at the ends and 9.8 of noise.
    assert hedged.law(ALL, 1).sd().mean() == pytest.approx(np.sqrt(2.98), rel=0.1)
    assert hedged.law(ALL, 10).sd().mean() == pytest.approx(np.sqrt(11.8), rel=0.15)


@pytest.mark.parametrize("prices", [1, 5, 60])
def test_a_short_history_is_marked_and_has_risk(prices):
    whole = Panel.elliptical(COVARIANCE, 600)
    forecast = Setting(whole.without("S1", slice(600 - prices)), 1).forecast([0.2, 0.6, 0.2])
    assert forecast.status[-1] == "borrowed: short history of S1"
    assert "S1" in forecast.remarks.notes[0]
    assert 0.85 < risks(forecast)[0, -1, 1] / risks(Setting(whole).forecast([0.2, 0.6, 0.2]))[0, -1, 1] < 1.8


def test_a_young_twin_borrows_from_its_elder():
    covariance = np.array([[4, 3.98, 1], [3.98, 4, 1], [1, 1, 4]])
    setting = Setting(Panel.elliptical(covariance, 600).without("S1", slice(480)))
    assert setting.forecast([1, -1, 0.001]).law(ALL, 1).sd()[-1] == pytest.approx(0.2, rel=0.4)


def test_a_halted_stock_keeps_its_risk():
    whole = Panel.elliptical(COVARIANCE, 600)
    forecast = Setting(whole.without("S1", slice(450, None))).forecast([0.2, 0.6, 0.2])
    assert forecast.status[-1] == "borrowed: stale price of S1"
    assert forecast.law(ALL, 1).sd()[-1] == pytest.approx(np.sqrt(1.394), rel=0.2)


def test_a_coins_weekend_is_part_of_monday():
    days = np.datetime64("2020-01-06") + np.arange(700) * ONE_DAY
    coin = Panel.of_closes(days, S1=closes_of(np.random.default_rng(3).normal(0, 3, 700)))
    sds = Setting(Panel.elliptical(np.eye(1), 500) | coin, 100).forecast([0.01, 1]).law(ALL, 1).sd()
    assert sds[4::5].mean() / sds[2::5].mean() == pytest.approx(np.sqrt(3), rel=0.15)


def test_a_report_adds_variance_that_is_the_assets_alone():
    panel = Panel.lifelike(2, 600)
    setting = Setting(panel, 1, reports=business_days(601)[33::63])
    asset = setting.assets["S0"]
    assert asset.ordinary_sds[0, -1] < asset.sds[0, -1]
    assert risks(setting.forecast([1, -1]))[0, -1, 1] > risks(Setting(panel).forecast([1, -1]))[0, -1, 1]


def test_the_latest_forecast_has_the_bits_of_a_backtest_on_later_rows():
    panel = with_rate().without("S1", slice(520)).without("S2", slice(570, 580))
    columns = {"currency": ["USD", "EUR", "USD"]}
    backtest = Setting(panel, 40, 3).forecast([0.5, -0.3, 0.4], "USD", **columns)
    all_parts = backtest.contributions(ALL, 3, LEVELS).es
    for row, cut in ((39, panel), (15, panel.until(business_days(600)[575]))):
        setting = Setting(cut, 0, 3)
        setting.assets = pickle.loads(pickle.dumps(setting.assets))
        latest = setting.forecast([0.5, -0.3, 0.4], "USD", **columns)
        assert latest.status[0] == backtest.status[row]
        np.testing.assert_array_equal(risks(latest, 3)[:, 0], risks(backtest, 3)[:, row])
        np.testing.assert_array_equal(
            latest.contributions(ALL, 3, LEVELS).es.contribution[0], all_parts.contribution[row]
        )


def test_dated_holdings_ignore_what_is_bought_later():
    days = business_days(600).astype(str)
    dated = lifelike().forecast([0.5, 0.5, 0, 1], symbol=["S0", "S1", "S0", "S2"], date=days[[0, 0, 598, 599]])
    np.testing.assert_array_equal(risks(dated)[:, 0], risks(lifelike().forecast([0.5, 0.5]))[:, 0])
    assert not risks(dated)[:, 1].any()
    np.testing.assert_array_equal(risks(dated)[:, 2], risks(lifelike().forecast([1], symbol=["S2"]))[:, 2])


def test_unnamed_symbols_move_by_their_betas():
    prices = Panel.elliptical(COVARIANCE, 600).prices()
    market = market_of(prices, symbol=["S1", "S2"], weight=[0.5, 0.5])
    np.testing.assert_allclose(expected_moves(market, 599, {"S0": -10.0}, prices), [-9, -3], atol=2)
    assert expected_moves(market, 599, {"S0": -10.0, "S1": 5.0}, prices)[0] == 5
    assert np.isnan(expected_moves(market, 10, {"S0": -10.0}, prices)).all()


def test_a_shock_to_a_price_compounds_with_one_to_its_rate():
    prices = with_rate().prices()
    market = market_of(prices, "EUR", symbol=["S0"], weight=[1.0], currency=["USD"])
    assert expected_moves(market, 599, {"S0": -10.0, "EURUSD": 25.0}, prices)[0] == pytest.approx(
        100 * (0.9 / 1.25 - 1)
    )


def test_the_past_of_a_young_asset_is_filled_in():
    market = Panel.elliptical(COVARIANCE, 600).without("S1", slice(400)).market(symbol=["S0", "S1"], weight=[0.5, 0.5])
    returns = filled_returns(market, 599)
    np.testing.assert_array_equal(returns[401:], market.returns[401:])
    assert returns[1:401, 1].std() == pytest.approx(1.5, rel=0.15)
    assert np.corrcoef(returns[1:401].T)[0, 1] == pytest.approx(0.6, abs=0.12)
    exposures = exposures_at(market, market.origins)
    profits = past_profits(market, 599, exposures.shares[-1])
    np.testing.assert_allclose(profits[401:], observed(market, exposures, 1)[:-1, 0])
