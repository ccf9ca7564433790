import numpy as np
import pytest
from simulated_panels import Panel, business_days, market_of

from densfc_cli.core.remarks import Remarks
from densfc_cli.portfolio.scenarios import Replay, Shock
from densfc_cli.portfolio.stress import stress_table

COVARIANCE = np.array([[1.0, 1.35, -0.4], [1.35, 2.25, -0.3], [-0.4, -0.3, 1.0]])
PANEL = Panel.elliptical(COVARIANCE, 1500)
DATES = business_days(1500)


def last_row(panel, scenario, remarks=None, base_currency=None, **holdings):
    prices = panel.prices()
    market = market_of(prices, base_currency, **holdings)
    table = stress_table(market, len(market) - 1, None, [scenario], prices, remarks or Remarks())
    return {name: values[-1] for name, values in table.columns.items()}


def profit(panel, moves, **holdings):
    return last_row(panel, Shock("shock", moves), **holdings)["pnl"]


def test_named_symbols_move_exactly_as_given():
    assert profit(PANEL, {"S0": -20.0, "S1": 5.0}, symbol=["S0", "S1"], weight=[0.5, -2.0]) == pytest.approx(-20.0)
    assert profit(PANEL, {"S0": -100.0}, symbol=["S0"], value=[7.0]) == pytest.approx(-100.0)


@pytest.mark.parametrize("moves", [{"S0": -10.0}, {"S0": -10.0, "S2": -5.0}])
def test_the_others_move_by_the_normal_conditional_mean(moves):
    named = [int(symbol[1]) for symbol in moves]
    expected = COVARIANCE[1, named] @ np.linalg.solve(COVARIANCE[np.ix_(named, named)], list(moves.values()))
    # Three standard errors of the slopes, which about 900 days measure.
    assert profit(PANEL, moves, symbol=["S1"], weight=[1.0]) == pytest.approx(expected, abs=0.9)


def test_nothing_falls_by_more_than_all():
    assert -100 <= profit(PANEL, {"S0": -95.0}, symbol=["S1"], weight=[1.0]) < -95


@pytest.mark.parametrize(("rate", "growth"), [("EURUSD", 0.9), ("USDEUR", 1 / 0.9)])
def test_a_shock_to_a_rate_compounds_with_that_to_a_price(rate, growth):
    panel = PANEL | Panel.of_closes(DATES, **{rate: PANEL.tables["S2"]["close"] / 100})
    holdings = {"symbol": ["S0", "EUR cash"], "weight": [1.0, 0.5], "currency": ["EUR", "EUR"]}
    made = profit(panel, {"S0": -20.0, rate: -10.0}, base_currency="USD", **holdings)
    assert made == pytest.approx(100 * (0.8 * growth - 1) + 50 * (growth - 1))


def test_a_shock_to_a_symbol_without_a_past_gives_a_warning_and_no_number():
    remarks = Remarks()
    row = last_row(PANEL.without("S0", range(1495)), Shock("new", {"S0": -10.0}), remarks, symbol=["S1"], weight=[1.0])
    assert np.isnan(row["pnl"])
    assert "too few days with S0" in remarks.warnings[0]


def test_an_asset_that_was_not_yet_listed_falls_with_the_market_and_the_row_says_so():
    crash = np.cumprod(np.where((np.arange(1500) >= 100) & (np.arange(1500) < 110), 0.96, 1))
    closes = {symbol: PANEL.tables[symbol]["close"] * crash for symbol in ("S0", "S1")}
    panel = Panel.of_closes(DATES, **closes).without("S1", range(700))
    row = last_row(panel, Replay("crash", DATES[100], DATES[109]), symbol=["S0", "S1"], weight=[0.01, 0.99])
    market = np.prod(1 + 1.35 * (closes["S0"][100:110] / closes["S0"][99:109] - 1)) - 1
    assert row["pnl"] == pytest.approx(100 * market, rel=0.15)
    assert (row["borrowed"], row["status"]) == (0.99, "borrowed from the market: S1")


def test_a_new_listing_that_is_not_named_follows_the_market_and_the_row_says_so():
    panel = PANEL.without("S1", range(1497))
    row = last_row(panel, Shock("fall", {"S0": -10.0}), symbol=["S0", "S1"], weight=[0.5, 0.5])
    assert row["pnl"] < -7
    assert (row["borrowed"], row["status"]) == (0.5, "borrowed from the market: S1")
