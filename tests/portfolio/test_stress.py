from statistics import NormalDist

import numpy as np
import pytest
from simulated_panels import Panel, business_days, market_of

from densfc_cli.core.remarks import Remarks
from densfc_cli.portfolio.scenarios import Replay, Shock
from densfc_cli.portfolio.stress import historical_risk, stress_table

COVARIANCE = np.array([[4.0, 2.4, 0.6], [2.4, 9.0, -0.9], [0.6, -0.9, 1.0]])
DATES = business_days(8)  # Monday 6 January 2020 to Wednesday the 15th
SMALL = Panel.of_closes(DATES, A=[100, 110, 99, 90, 99, 99, 108, 100], B=[50, 50, 55, 44, 44, 48, 48, 50])


def stress(panel, *scenarios, origin=-1, capital=None, remarks=None, base_currency=None, **holdings):
    prices = panel.prices()
    market = market_of(prices, base_currency, **holdings)
    return stress_table(market, int(market.origins[origin]), capital, scenarios, prices, remarks or Remarks())


def of_kind(table, kind):
    return table.take(table["kind"] == kind)


def replay(start, end):
    return Replay("replay", np.datetime64(start, "D"), np.datetime64(end, "D"))


def test_the_worst_days_are_those_of_todays_holdings():
    table = stress(SMALL, symbol=["A", "B"], weight=[1.0, -0.5])
    assert list(table.columns)[:6] == ["book", "origin", "scenario", "start", "end", "pnl"]
    days = of_kind(table, "day")
    assert days["start"][:3].tolist() == days["end"][:3].tolist() == DATES[[2, 7, 5]].tolist()
    np.testing.assert_allclose(days["pnl"][:3], [-10 - 5, -800 / 108 - 100 / 48, -200 / 44])


def test_a_replay_counts_the_move_of_its_start_and_does_not_trade():
    table = stress(SMALL, replay("2020-01-08", "2020-01-12"), symbol=["A", "B"], quantity=[10, -8], capital=2000.0)
    row = of_kind(table, "replay")
    # Tonight's 1,000 in A and -400 in B, from the close of the 7th to that of Friday the 10th.
    assert row["pnl"][0] == pytest.approx(100 * (1000 * (99 / 110 - 1) - 400 * (44 / 50 - 1)) / 2000)
    assert (row["days"][0], row["capital"][0], row["status"][0]) == (3, 2000, "ok")


def test_a_replay_is_in_the_base_currency():
    panel = SMALL | Panel.of_closes(DATES, USDEUR=[1, 1, 0.9, 0.8, 0.8, 0.8, 0.9, 1])
    holdings = {"symbol": ["A"], "weight": [1.0], "currency": ["EUR"]}
    table = stress(panel, replay(DATES[2], DATES[3]), base_currency="USD", **holdings)
    assert table["pnl"][-1] == pytest.approx(100 * (90 / 110 / 0.8 - 1))


@pytest.mark.parametrize(
    ("start", "end", "reason"),
    [
        ("2008-09-01", "2008-12-31", "first return is of 2020-01-07"),
        ("2020-01-06", "2020-01-10", "first return is of 2020-01-07"),
        ("2020-01-13", "2020-01-16", "ends after the origin, 2020-01-15"),
        ("2021-01-04", "2021-01-08", "ends after the origin"),
        ("2020-01-11", "2020-01-12", "no trading day"),
    ],
)
def test_dates_that_the_prices_do_not_cover_give_a_warning_and_no_number(start, end, reason):
    remarks = Remarks()
    table = stress(SMALL, replay(start, end), remarks=remarks, symbol=["A"], weight=[1.0])
    assert np.isnan(table["pnl"][-1])
    assert reason in table["status"][-1]
    assert len(remarks.warnings) == 1 and reason in remarks.warnings[0]


def test_a_replay_may_span_a_hole_in_the_prices_but_not_begin_or_end_in_it():
    dates = business_days(200)
    panel = Panel.elliptical(COVARIANCE, 200).without("S0", range(50, 100))
    spans = [(60, 120), (100, 120), (40, 60), (60, 70), (40, 49), (40, 120)]
    table = stress(panel, *(replay(*dates[list(span)]) for span in spans), symbol=["S0"], weight=[1.0])
    replays = of_kind(table, "replay")
    assert np.isnan(replays["pnl"]).tolist() == [True] * 4 + [False] * 2
    assert replays["status"][-1] == f"no prices between {dates[49]} and {dates[100]}"


def test_the_worst_spans_do_not_overlap_and_match_a_plain_search():
    panel = Panel.elliptical(COVARIANCE, 400, nu=4)
    weights = np.array([0.8, -0.5, 0.7])
    closes = np.array([table["close"] for table in panel.tables.values()]).T
    profits = 100 * (closes[10:] / closes[:-10] - 1) @ weights
    chosen = []
    for first in np.argsort(profits):
        if all(abs(first - other) >= 10 for other in chosen):
            chosen.append(first)
    spans = of_kind(stress(panel, symbol=["S0", "S1", "S2"], weight=weights), "span")
    np.testing.assert_allclose(spans["pnl"], profits[chosen[:5]])
    np.testing.assert_array_equal(spans["start"], business_days(400)[np.add(chosen[:5], 1)])
    np.testing.assert_array_equal(spans["end"], business_days(400)[np.add(chosen[:5], 10)])


def test_stressed_var_and_es_are_the_highest_of_any_250_days():
    panel = Panel.elliptical(COVARIANCE, 700, nu=4)
    closes = panel.tables["S1"]["close"]
    profits = -200 * (closes[1:] / closes[:-1] - 1)
    years = [np.sort(profits[first : first + 250]) for first in range(len(profits) - 249)]
    shortfalls = [(year[:6].sum() + year[6] / 4) / 6.25 for year in years]
    table = stress(panel, symbol=["S1"], weight=[-2.0])
    assert of_kind(table, "var")["pnl"][0] == pytest.approx(min(year[2] for year in years))
    worst = of_kind(table, "es")
    assert worst["pnl"][0] == pytest.approx(min(shortfalls))
    assert (worst["start"][0], worst["days"][0]) == (business_days(700)[np.argmin(shortfalls) + 1], 250)


def test_historical_risk_of_a_normal_sample_is_the_closed_form():
    normal = NormalDist(0, 3)
    sample = np.array([[normal.inv_cdf((rank + 0.5) / 20_000) for rank in range(20_000)]])
    var, es = historical_risk(sample, 0.975)
    assert var[0] == pytest.approx(3 * 1.959964, rel=1e-3)
    assert es[0] == pytest.approx(3 * 2.337803, rel=1e-3)


@pytest.mark.parametrize(("days", "status"), [(60, "missing: the book has only 59 days"), (150, "only 149 days")])
def test_a_past_of_less_than_a_year_is_marked(days, status):
    row = of_kind(stress(Panel.elliptical(COVARIANCE, days), symbol=["S0"], weight=[1.0]), "var")
    assert row["status"][0].startswith(status)
    assert np.isnan(row["pnl"][0]) == (days == 60)


def test_the_year_of_weekly_prices_has_52():
    closes = Panel.elliptical(COVARIANCE, 200).tables["S0"]["close"]
    table = stress(Panel.of_closes(business_days(1000)[::5], A=closes), symbol=["A"], weight=[1.0])
    assert table["scenario"][0] == "worst week #1"
    assert of_kind(table, "es")["days"][0] == 52


def test_a_halt_is_named_and_a_holiday_is_not():
    dates = business_days(200)
    panel = Panel.elliptical(COVARIANCE, 200).without("S1", [20, *range(50, 70)])
    spans = [(15, 20), (45, 52), (55, 60), (45, 75)]
    table = stress(panel, *(replay(*dates[list(span)]) for span in spans), symbol=["S0", "S1"], weight=[1.0, 1.0])
    assert ["S1" in status for status in of_kind(table, "replay")["status"]] == [False, True, True, False]


def test_later_rows_change_nothing():
    panel = Panel.lifelike(3, 500).without("S2", range(200))
    dates = business_days(500)
    scenarios = replay(dates[50], dates[80]), replay(dates[390], dates[410]), Shock("fall", {"S0": -10.0})
    holdings = {"symbol": ["S0", "S1", "S2"], "quantity": [1.0, -2.0, 3.0]}
    early = stress(panel.until(dates[399]), *scenarios, **holdings)
    late = stress(panel, *scenarios, origin=-101, **holdings)
    for name, values in early.columns.items():
        np.testing.assert_array_equal(late[name], values)


def test_a_long_and_a_short_of_one_asset_lose_nothing():
    scenarios = replay("2020-02-03", "2020-03-03"), Shock("fall", {"S0": -10.0})
    table = stress(Panel.elliptical(COVARIANCE, 300), *scenarios, symbol=["S0", "S0"], value=[5.0, -5.0])
    assert (table["pnl"] == 0).all()


def test_an_asset_moves_with_the_market_in_a_halt_and_by_its_own_price_across_one():
    dates = business_days(300)
    index = Panel.elliptical(COVARIANCE, 300).tables["S0"]["close"]
    daily = index[1:] / index[:-1] - 1
    geared = 100 * np.cumprod(np.append(1, 1 + 2 * daily))
    panel = Panel.of_closes(dates, INDEX=index, GEARED=geared).without("GEARED", [*range(100, 130), *range(280, 300)])
    spans = np.array([(105, 120), (90, 110), (90, 140), (285, 299)])
    table = stress(panel, *(replay(*dates[span]) for span in spans), symbol=["INDEX", "GEARED"], weight=[1.0, -3.0])
    replays = of_kind(table, "replay")
    gains = [100 * (closes[spans[:, 1]] / closes[spans[:, 0] - 1] - 1) for closes in (index, geared)]
    np.testing.assert_allclose(replays["pnl"], gains[0] - 3 * gains[1])
    assert replays["borrowed"].tolist() == [0.75, 0.75, 0, 0.75]
