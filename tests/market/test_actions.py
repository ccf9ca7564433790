"""`--actions` turns prices as traded into total returns."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from market_files import assert_same_files, bars, daily, ingest, log_returns, save, weekdays

DAYS = weekdays("2024-01-02", 60)
ACTIONS = pd.DataFrame(
    {"date": [DAYS[k] for k in (12, 25, 40, 50)], "split": [None, 2, None, 0.1], "dividend": [0.8, None, 0.45, None]}
)


def as_traded(total, times, actions=ACTIONS):
    """From the value of a holding whose dividends are reinvested at the close of their ex-dates."""
    dates = pd.to_datetime(times).dt.strftime("%Y-%m-%d").to_numpy()
    prices = total.to_numpy().copy()
    for date, split, dividend in actions.fillna({"split": 1, "dividend": 0}).itertuples(index=False):
        prices[dates >= date] /= split
        close = prices[dates == date][-1]
        prices[dates >= date] *= 1 - dividend / close
    return prices


TOTAL = daily(60)
TRADED = TOTAL.assign(close=as_traded(TOTAL["close"], TOTAL["date"]))
TOTAL_BARS = bars(DAYS, step="30min")
TRADED_BARS = TOTAL_BARS.assign(close=as_traded(TOTAL_BARS["close"], TOTAL_BARS["timestamp"]))


def actions(content=ACTIONS, name="actions.csv"):
    return "--actions", save(content, name)


def assert_total(days):
    np.testing.assert_allclose(days["return"], log_returns(TOTAL["close"]), atol=1e-10)


def test_daily_returns_are_total_and_the_close_stays(densfc):
    _, days, said = ingest(densfc, TRADED, *actions())
    assert_total(days)
    np.testing.assert_allclose(days["close"], TRADED["close"], rtol=1e-14)
    assert days["split"][25] == 2 and days["dividend"].sum() == 1.25
    assert "2 splits and 2 dividends" in said and "Warning" not in said


def test_bars_get_the_action_in_their_first_return_and_in_every_measure(densfc):
    plain_bars, plain_days, _ = ingest(densfc, TOTAL_BARS)
    table, days, said = ingest(densfc, TRADED_BARS, *actions())
    np.testing.assert_allclose(table["return"], plain_bars["return"], atol=1e-10)
    for name in ("return", "overnight", "rv", "bipower", "semivariance_down"):
        np.testing.assert_allclose(days[name], plain_days[name], atol=1e-10)
    assert "Warning" not in said


@pytest.mark.parametrize(
    "text",
    [
        "Date,Dividends,Stock Splits\n{0} 00:00:00-05:00,0.8,0\n{1} 00:00:00-05:00,0,2\n"
        "{2} 00:00:00-05:00,0.45,0\n{3} 00:00:00-04:00,0,0.1\n",
        "ticker;pay_date;ex_date;ratio;amount\nIN;2025-01-01;{3};1-for-10;\nIN;2025-01-01;{1};2:1;\n"
        "IN;2025-01-01;{0};;0,5\nIN;2025-01-01;{0};;0,3\nIN;2025-01-01;{2};;0,45\nIN;2025-01-01;{2};;0,45\n"
        "OTHER;2025-01-01;{0};3:1;\n",
        "execution_date,split_from,split_to,cash_amount\n{0},,,0.8\n{1},1,2,\n{2},,,0.45\n{3},10,1,\n2031-01-02,1,4,\n",
    ],
)
def test_other_spellings_of_the_file(densfc, text):
    assert_total(ingest(densfc, TRADED, *actions(text.format(*ACTIONS["date"])))[1])


def test_the_price_file_may_hold_them_beside_an_adjusted_close(densfc):
    rows = TRADED.assign(adj_close=TOTAL["close"]).merge(ACTIONS, how="left")
    assert_total(ingest(densfc, save(rows), "--actions", "in.csv")[1])
    _, days, said = ingest(densfc, "in.csv", "--actions", "in.csv", "--column", "price=adj_close")
    assert_total(days)
    assert "not added again" in said


def test_a_split_that_the_prices_reflect_is_not_applied_twice(densfc):
    splits = pd.DataFrame({"date": [DAYS[25], DAYS[45]], "split": [2, 1.02]})
    _, days, said = ingest(densfc, TOTAL, *actions(splits))
    assert_total(days)
    assert "already reflect 2 splits" in said and "Warning" not in said
    assert "too small for the prices to confirm" in ingest(densfc, TOTAL, *actions(splits[1:]))[2]


def test_an_ex_date_without_a_row_goes_to_the_next(densfc):
    days = ingest(densfc, TRADED.drop(25), *actions())[1]
    np.testing.assert_allclose(days["return"], log_returns(TOTAL["close"].drop(25)), atol=1e-10)


@pytest.mark.parametrize("split", [2, 1.15])
def test_a_split_on_a_stale_row_shows_in_the_next(densfc, split):
    total = TOTAL["close"].mask(TOTAL.index == 25).ffill()
    rows = TOTAL.assign(close=total / np.where(TOTAL.index > 25, split, 1))
    days = ingest(densfc, rows, *actions(f"date,split\n{DAYS[25]},{split}\n"))[1]
    np.testing.assert_allclose(days["return"], log_returns(total), atol=1e-10)


@pytest.mark.parametrize(
    ("prices_split", "first_dividend", "fix"),
    [(4, 0.4, None), (1, 0.1, None), (1, 0.4, "divide"), (4, 0.1, "multiply")],
)
def test_dividends_and_prices_must_be_of_the_same_shares(densfc, prices_split, first_dividend, fix):
    rows = TOTAL.assign(close=TOTAL["close"] / np.where(TOTAL.index >= 25, prices_split, 1))
    listed = f"date,split,dividend\n{DAYS[12]},,{first_dividend}\n{DAYS[25]},4,\n{DAYS[40]},,0.11\n"
    said = ingest(densfc, rows, *actions(listed))[2]
    assert f"{fix} the earlier dividends by 4" in said if fix else "Warning" not in said


@pytest.mark.parametrize("corrected", [[(12, 0.5), (41, 0.5)], [(12, 0.5), (30, 0.7), (45, 0.7)], [(39, 0.5)]])
def test_a_stored_dividend_that_is_corrected_counts_once(densfc, corrected):
    def listing(rows):
        return actions("date,dividend\n" + "".join(f"{DAYS[day]},{cash}\n" for day, cash in rows))

    densfc("ingest", save(TOTAL[:50]), *listing([(12, 0.5), (40, 0.5)]), "-o", "grown.parquet")
    said = densfc("ingest", save(TOTAL[50:]), *listing(corrected), "--append", "-o", "grown.parquet").err
    assert "took out 1 stored action" in said
    densfc("ingest", save(TOTAL), *listing([(12, 0.5), *corrected]), "-o", "full.parquet")
    assert_same_files("grown.parquet", "full.parquet")


def test_from_keeps_the_action_of_its_first_day(densfc):
    days = ingest(densfc, TRADED, *actions(), "--from", DAYS[25])[1]
    np.testing.assert_allclose(days["return"], log_returns(TOTAL["close"])[25:], atol=1e-10)


def test_a_file_that_lists_actions_is_told_whether_its_prices_reflect_them(densfc):
    total = daily(600)
    listed = pd.DataFrame({"date": total["date"][20::20], "split": 1.0, "dividend": 1.5})
    listed.loc[300, ["split", "dividend"]] = 1.5, 0
    traded = total.assign(close=as_traded(total["close"], total["date"], listed))
    said = ingest(densfc, traded.merge(listed, how="left"))[2]
    assert "Warning: in: the prices do not reflect 1 split" in said and "do not reflect the 28 dividends" in said
    said = ingest(densfc, total.merge(listed, how="left"))[2]
    assert "already reflect the 1 split" in said and "already reflect the 28 dividends" in said
    assert "may include them already" in ingest(densfc, total, *actions(listed))[2]


@pytest.mark.parametrize("suffix", ["parquet", "csv"])
@pytest.mark.parametrize("rows", [TRADED, TRADED_BARS], ids=["days", "bars"])
def test_the_tables_read_back_with_or_without_the_actions_again(densfc, rows, suffix):
    densfc("ingest", save(rows), *actions(), "-o", f"first.{suffix}", "--daily", f"first-days.{suffix}")
    densfc("ingest", "in.csv", *actions(), "-o", "full.parquet", "--daily", "full-days.parquet")
    for again in ((), actions()):
        assert "Warning" not in densfc("ingest", f"first.{suffix}", *again, "-o", "again.parquet").err
        assert_same_files("again.parquet", "full.parquet")
        densfc("ingest", f"first-days.{suffix}", *again, "-o", "again.parquet")
        pd.testing.assert_frame_equal(*map(pd.read_parquet, ("again.parquet", "full-days.parquet")), rtol=1e-12)


@pytest.mark.parametrize(
    ("rows", "cuts"), [(TRADED, (24, 25, 26, 41)), (TRADED_BARS, (13 * 25, 13 * 25 + 4, 13 * 40 + 6, 13 * 51))]
)
def test_appending_equals_a_full_run_and_keeps_the_stored_actions(densfc, rows, cuts):
    outputs = "-o", "grown.parquet", "--daily", "grown-days.parquet"
    for start, stop in zip((0, *cuts), (*cuts, len(rows)), strict=True):
        dates = pd.to_datetime(rows.iloc[start:stop, 0]).dt.strftime("%Y-%m-%d")
        tonights = ACTIONS[ACTIONS["date"].isin(dates)]
        densfc("ingest", save(rows[start:stop]), *actions(tonights), "--append", *outputs)
    densfc("ingest", save(rows), *actions(), "-o", "full.parquet", "--daily", "full-days.parquet")
    assert_same_files("grown.parquet", "full.parquet")
    assert_same_files("grown-days.parquet", "full-days.parquet")
    densfc("ingest", "in.csv", "--append", *outputs)
    assert_same_files("grown.parquet", "full.parquet")


def test_realized_measures_that_hold_a_split_are_dropped(densfc):
    densfc("ingest", save(TRADED_BARS), "--daily", "raw.parquet")
    _, days, said = ingest(densfc, "raw.parquet", *actions())
    assert np.flatnonzero(days["rv"].isna()).tolist() == [12, 25, 40, 50] and "pass the bars" in said


def test_each_symbol_of_a_panel_gets_its_own_and_a_cross_section_follows(densfc):
    panel = pd.concat([TRADED.assign(symbol="A"), TOTAL.assign(symbol="B"), daily(60, seed=1).assign(symbol="C")])
    days = ingest(densfc, panel, *actions(ACTIONS.assign(symbol="A")))[1]
    assert_total(days[days["symbol"] == "A"])
    assert_total(days[days["symbol"] == "B"])
    options = "--target", "cross-section", "-m", "last-density", "--window", 20, "-o", "f.parquet"
    densfc("forecast", "in.csv", "--actions", "actions.csv", *options, code=2).refused("ingest --actions", code=2)
    densfc("forecast", "days.parquet", *options)
    means = days.groupby("date")["return"].mean()[21:]
    np.testing.assert_allclose(pd.read_parquet("f.parquet")["observed"][:-1], means)


def test_forecasts_of_total_returns_are_not_scored_on_price_returns(densfc):
    densfc("ingest", save(TRADED), *actions(), "-o", "total.parquet")
    densfc("forecast", "total.parquet", "-m", "ewma", "--window", 20, "--to", DAYS[24], "--latest", "-o", "f.parquet")
    densfc("evaluate", "f.parquet", "--outcomes", "in.csv", code=1).refused("total returns")
    densfc("evaluate", "f.parquet", "--outcomes", "total.parquet", "-o", "scores")
    assert pd.read_csv("scores/losses.csv")["observed"][0] == pytest.approx(log_returns(TOTAL["close"])[25])


def test_a_late_action_restates_an_updated_record(densfc):
    arguments = "forecast", save(TRADED), "-m", "ewma", "--window", 20, "-o"
    densfc(*arguments, "grown.parquet", *actions(ACTIONS.drop(2)))
    assert "revised" in densfc(*arguments, "grown.parquet", *actions(), "--update").err
    densfc(*arguments, "full.parquet", *actions())
    assert_same_files("grown.parquet", "full.parquet")


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (f"date,split\n{DAYS[25]},0.5\n", ("upside down", "one old: 2")),
        (f"date,split\n{DAYS[25]},-2\n", ("line 2", "must be positive")),
        (f"date,split\n{DAYS[25]},two\n", ("line 2", "'two'")),
        (f"date,dividend\n{DAYS[12]},-1\n", ("line 2", "negative")),
        (f"date,event\n{DAYS[12]},1\n", ("no column of splits",)),
        (f"symbol,date,split\n,{DAYS[25]},2\n", ("no symbol",)),
    ],
)
def test_a_bad_file_is_refused(densfc, content, words):
    densfc("ingest", save(TRADED), *actions(content), code=1).refused(*words)


def test_doubtful_actions_are_never_passed_over_in_silence(densfc):
    assert "Warning: actions.csv has actions of X" in ingest(densfc, TOTAL, *actions(ACTIONS.assign(symbol="X")))[2]
    assert "prices' unit" in ingest(densfc, TOTAL, *actions(f"date,dividend\n{DAYS[12]},80\n"))[2]
    panel = pd.concat([TRADED.assign(symbol="A"), TOTAL.assign(symbol="B-B")])
    both = pd.concat([ACTIONS.assign(symbol="A"), ACTIONS.assign(symbol="B.B")])
    assert "B.B were not applied to B-B" in ingest(densfc, panel, *actions(both))[2]
    densfc("ingest", save(panel), *actions(), code=1).refused("names no symbol")
    returns = TOTAL.assign(close=log_returns(TOTAL["close"])).rename(columns={"close": "return"})
    densfc("ingest", save(returns), *actions(), code=1).refused("no dated prices")


def test_the_file_of_actions_is_not_overwritten(densfc):
    densfc("ingest", save(TRADED), *actions(), "-o", "actions.csv", code=1).refused("also an input")
    assert Path("actions.csv").read_text().startswith("date,split")


def test_real_returns_match_the_vendors_adjusted_close(densfc, reference):
    folder = reference / "data" / "actions"
    days = ingest(densfc, folder, "--actions", folder)[1]
    assert days["symbol"].nunique() == 4
    for symbol, rows in days.groupby("symbol"):
        adjusted = pd.read_csv(folder / f"{symbol}.csv")["adjusted_close"][::-1]
        np.testing.assert_allclose(rows["return"], log_returns(adjusted), atol=1e-6)
