"""A book's days, returns, exposures and outcomes, against values worked out by hand."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from simulated_panels import Panel, as_input, business_days, market_of

from densfc_cli.core.dates import ONE_DAY, ONE_WEEK
from densfc_cli.core.errors import InputError
from densfc_cli.core.remarks import Remarks
from densfc_cli.market.finding import find_series
from densfc_cli.market.options import InputOptions
from densfc_cli.portfolio.exposures import exposures_at, observed
from densfc_cli.portfolio.holdings import read_holdings
from densfc_cli.portfolio.intraday import aligned_bars
from densfc_cli.portfolio.market import align
from densfc_cli.portfolio.prices import Prices
from densfc_cli.portfolio.review import review_market
from densfc_cli.portfolio.scenarios import read_scenarios

NAN = np.nan
WEEK = business_days(5)
PANEL = Panel.of_closes(
    WEEK,
    A=[100, 110, 99, 108.9, 100],
    B=[50, 55, NAN, 66, 33],
    LATE=[NAN, NAN, 10, 11, 12],
    EURUSD=[1.0, 1.1, 1.21, 1.1, 1.0],
    USDGBP=[0.5, 0.8, 0.5, 0.4, 0.5],
)


def profits(market, horizon=1, capital=None):
    return observed(market, exposures_at(market, market.origins, capital), horizon)


def reviewed(market):
    remarks = Remarks()
    review_market(market, remarks)
    return remarks


def test_a_holiday_carries_the_close_and_the_next_return_has_both_days():
    market = PANEL.market(symbol=["A", "B"], weight=[0.5, -0.5])
    assert_array_equal(market.closes[:, 1], [50, 55, 55, 66, 33])
    assert_allclose(market.returns[:, 1], [0, 10, 0, 20, -50])
    assert market.traded[:, 1].tolist() == [True, True, False, True, True]
    assert market.rows[:, 1].tolist() == [0, 1, 1, 2, 3]
    assert market.has_return[:, 1].tolist() == [False, True, True, True, True]


def test_outcomes_are_of_untraded_holdings():
    made = profits(PANEL.market(symbol=["A", "B"], weight=[0.5, -0.5]), horizon=3)
    assert_allclose(made[0], [0, 0.5 * -1 - 0.5 * 10, 0.5 * 8.9 - 0.5 * 32], atol=1e-12)
    assert np.isnan(made).sum(axis=1).tolist() == [0, 0, 1, 2, 3]


def test_long_and_short_in_one_asset_make_nothing():
    market = PANEL.market(symbol=["A", "A"], quantity=[3, -3])
    exposures = exposures_at(market, market.origins)
    assert_array_equal(exposures.shares, [[0.5, -0.5]] * 5)
    assert not observed(market, exposures, 1)[:-1].any()


def test_a_foreign_asset_moves_with_its_rate_on_its_holiday_too():
    market = PANEL.market("USD", symbol=["A", "B"], quantity=[1, 2], currency=["USD", "EUR"])
    in_dollars = np.array([50, 55 * 1.1, 55 * 1.21, 66 * 1.1, 33])
    assert_allclose(market.returns[1:, 1], 100 * (in_dollars[1:] / in_dollars[:-1] - 1))
    worth = PANEL.tables["A"]["close"] + 2 * in_dollars
    assert_allclose(exposures_at(market, market.origins).capital, worth)
    assert_allclose(profits(market, capital=1000)[:-1, 0], np.diff(worth) / 10)


def test_pence_through_a_third_currency():
    market = PANEL.market("EUR", symbol=["A"], quantity=[2], multiplier=[5], currency=["GBp"])
    assert_allclose(exposures_at(market, market.origins).capital[:2], [10 / 0.5 / 1.0, 11 / 0.8 / 1.1])


@pytest.mark.parametrize(("measure", "capital"), [("value", [300, 300]), ("local_value", [300, 330])])
def test_a_value_is_in_the_base_currency_unless_it_is_named_local(measure, capital):
    market = PANEL.market("USD", symbol=["A", "Cash"], currency=["EUR", "USD"], **{measure: [300, 700]})
    assert_allclose(exposures_at(market, market.origins).capital[:2], capital)


def test_a_rate_makes_no_day_unless_the_book_is_foreign_cash():
    assert len(PANEL.market("USD", symbol=["B"], weight=[1], currency=["EUR"])) == 4
    assert_allclose(profits(PANEL.market("USD", symbol=["EUR"], weight=[1]))[:2, 0], [10, 10])


def test_forecasts_begin_once_everything_has_a_price():
    market = PANEL.market(symbol=["A", "LATE"], weight=[0.5, 0.5])
    assert (len(market), market.origins.tolist()) == (5, [2, 3, 4])
    assert market.has_begun[:, 1].tolist() == [False, False, True, True, True]
    assert "for want of a price of LATE" in reviewed(market).notes[0]


def test_weekends_are_days_only_if_all_that_is_held_trades_on_them():
    every_day = np.datetime64("2020-01-06") + np.arange(28) * ONE_DAY
    panel = Panel.of_closes(every_day, COIN=100 + np.arange(28)) | Panel.lifelike(1, 20)
    mixed = panel.market(symbol=["COIN", "S0"], weight=[0.5, 0.5])
    assert_array_equal(mixed.dates, business_days(20))
    assert_allclose(mixed.returns[4:7, 0], [100 / 103, 300 / 104, 100 / 107])
    assert_array_equal(mixed.next_dates(6), business_days(26)[20:])
    alone = panel.market(symbol=["COIN"], weight=[1])
    assert_array_equal(alone.next_dates(7), every_day[-7:] + ONE_WEEK)
    assert_array_equal(alone.dates, every_day)


def test_the_next_day_is_the_first_on_which_any_market_opens():
    panel = Panel.lifelike(2, 129).until("2020-07-02")
    prices = {"S0": panel.prices(calendar="XNYS")["S0"], "S1": panel.prices(calendar="XPAR")["S1"]}
    assert str(market_of(prices, symbol=["S0"], weight=[1]).next_dates(1)[0]) == "2020-07-06"
    assert str(market_of(prices, symbol=["S0", "S1"], weight=[1, 1]).next_dates(1)[0]) == "2020-07-03"


def test_what_is_bought_later_and_later_rows_change_no_earlier_bit():
    panel = Panel.lifelike(12, 80)
    symbols = [f"S{index}" for index in range(11)]
    for symbol in symbols:
        panel = panel.without(symbol, [20, 70])
    days = business_days(80)
    early = {"symbol": symbols, "quantity": list(range(1, 12)), "date": [days[5]] * 11}
    later = {"symbol": ["S11", "S0"], "quantity": [4, 1], "date": [days[60]] * 2}
    before = panel.until(days[50]).market(**early)
    after = panel.market(**{name: later[name] + early[name] for name in early})
    assert_array_equal(after.dates, np.delete(days, 20))
    assert_array_equal(after.returns[: len(before), :11], before.returns)
    assert_array_equal(profits(after, 3)[: len(before.origins) - 3], profits(before, 3)[:-3])
    assert after.dates[after.origins[0]] == days[5]
    assert_array_equal(observed(after, exposures_at(after, after.origins[30:31]), 3), profits(after, 3)[30:31])


def test_a_book_that_is_closed_keeps_its_days_and_makes_nothing():
    market = PANEL.market(symbol=["A", "A"], value=[5, 0], date=WEEK[[0, 2]])
    assert_allclose(profits(market)[:-1, 0], [10, -10, 0, 0])


def test_dated_quantities_follow_a_split():
    prices = Panel.of_closes(WEEK, A=[100, 102, 51, 52, 53]).prices()["A"]
    prices = replace(prices, split_dates=WEEK[2:3], splits=np.array([2.0]))
    market = market_of({"A": prices}, symbol=["A", "A"], quantity=[1, 3], date=WEEK[[0, 4]])
    assert_allclose(exposures_at(market, market.origins).capital, [100, 102, 102, 104, 159])


def test_a_series_of_returns_takes_weights_and_no_quantities():
    table = as_input({"date": WEEK, "return": [1.0, -2, 1.5, 0.5, -1]}, "R")
    (load,) = find_series([table], InputOptions(input_units="percent", input_returns="simple"))
    prices = {"R": Prices.of(load())}
    assert_allclose(market_of(prices, symbol=["R"], weight=[1]).returns[:, 0], [1, -2, 1.5, 0.5, -1])
    with pytest.raises(InputError, match="values or weights"):
        market_of(prices, symbol=["R"], quantity=[1])


@pytest.mark.parametrize(
    ("missing", "kind", "words"),
    [
        ([99], "warnings", "1 stale price"),
        ([50, 99], "notes", "as on a holiday"),
        ([50, 97, 98, 99], "warnings", "1 stale price"),
        (range(40, 50), "notes", "no price for 6 days or more"),
    ],
)
def test_missing_prices_are_said(missing, kind, words):
    remarks = reviewed(Panel.lifelike(2, 100).without("S1", missing).market(symbol=["S0", "S1"], weight=[1, 1]))
    (said,) = remarks.notes + remarks.warnings
    assert said in getattr(remarks, kind) and words in said and "S1" in said


def test_holdings_after_the_last_prices_are_not_passed_over():
    later = np.datetime64("2020-02-03")
    assert "were not used" in reviewed(PANEL.market(symbol=["A", "A"], value=[1, 2], date=[WEEK[0], later])).warnings[0]
    with pytest.raises(InputError, match="date them 2020-01-10"):
        reviewed(PANEL.market(symbol=["A"], value=[1], date=[later]))


def test_monthly_beside_daily_prices_are_refused():
    months = np.arange("2020-01", "2020-09", dtype="M8[M]").astype("M8[D]")
    with pytest.raises(InputError, match="one frequency"):
        (PANEL | Panel.of_closes(months, M=np.arange(8) + 50)).market(symbol=["A", "M"], weight=[1, 1])


def test_bars_add_up_to_the_days(samples):
    files = [samples / "equity_5min.parquet", samples / "fx_5min.parquet"]
    options = InputOptions(date_from=np.datetime64("2024-11-01").item())
    prices = {load.symbol: Prices.of(load()) for load in find_series(files, options)}
    alone = aligned_bars(market_of(prices, symbol=["SIM-EQUITY"], weight=[1]))
    assert_array_equal(alone.ends, prices["SIM-EQUITY"].bars.ends)
    assert_allclose(alone.returns[1000:, 0], prices["SIM-EQUITY"].bars.log_returns[1000:], rtol=0.1)
    prices["EURUSD"] = prices["SIM-FX"]
    prices["USDCHF"] = replace(prices["SIM-FX"], bars=None)
    for symbols, currencies in ((["SIM-EQUITY", "SIM-FX"], ["CHF", "USD"]), (["SIM-EQUITY", "EUR"], ["EUR", "EUR"])):
        market = market_of(prices, "USD", symbol=symbols, weight=[1, 1], currency=currencies)
        bars = aligned_bars(market)
        assert_allclose(np.add.reduceat(bars.returns, bars.edges[:-1]), market.returns, atol=1e-10)
    with pytest.raises(InputError, match="for want of bars of A"):
        aligned_bars(PANEL.market(symbol=["A"], weight=[1]))


def test_the_sample_books_read_without_a_warning(samples):
    series = [load() for load in find_series([samples / "panel.csv"], InputOptions())]
    prices = {one.symbol: Prices.of(one) for one in series}
    remarks = Remarks()
    for book in read_holdings(str(samples / "holdings.csv"), list(prices), remarks, "USD"):
        review_market(align(book, prices), remarks)
    assert len(read_scenarios(str(samples / "scenarios.csv"), list(prices), remarks)) == 4
    assert not remarks.warnings and not any(one.remarks.warnings for one in series)
