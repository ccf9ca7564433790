"""`densfc portfolio` where a desk's files are not as the examples have them."""

import os
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from book_files import DAYS, PANEL, assert_same, closes, portfolio, read
from simulated_panels import Panel

from densfc_cli.backtest.record import stamps
from densfc_cli.core.dates import ONE_DAY, ONE_WEEK
from densfc_cli.portfolio.currencies import is_inverse_quote

WEIGHTS = "symbol,weight S0,0.5 S1,0.5"
ONE_BOOK = "book,symbol,quantity a,S0,10"
TWO_BOOKS = f"{ONE_BOOK} b,S1,20 b,S2,-30"


def night(densfc, holdings, day, flag, *options, panel=PANEL, name="book", code=0):
    command = portfolio(holdings, panel.until(DAYS[day]), name)
    return densfc(*command, "--latest", "--horizon", 2, flag, "-o", "f.parquet", "-q", *options, code=code).err


def rows_of(book):
    return read("f.parquet").query("symbol == @book")


@pytest.mark.parametrize("flag", ["--keep-published", "--update"])
def test_a_book_that_leaves_the_holdings_is_warned_of_once_and_gets_its_last_outcomes(densfc, flag):
    night(densfc, TWO_BOOKS, 280, flag, "--densities", "d.parquet")
    published = rows_of("b")
    assert "the holdings no longer have b" in night(densfc, ONE_BOOK, 281, flag, "--densities", "d.parquet")
    assert rows_of("b").observed.isna().tolist() == [False, True]
    assert not night(densfc, ONE_BOOK, 282, flag, "--densities", "d.parquet")
    rows = rows_of("b")
    made = (closes()[281:283] - closes()[280]) @ [0, 20, -30, 0]
    np.testing.assert_allclose(rows.observed * rows.capital / 100, made)
    outcomes = ["observed", "pit", "log_score"]
    assert_same(rows.drop(columns=outcomes), published.drop(columns=outcomes))
    densfc(*portfolio(TWO_BOOKS), "--start", DAYS[281], "--horizon", 2, "-o", "all.parquet")
    np.testing.assert_allclose(rows.pit, read("all.parquet").query("symbol == 'b'").pit[:2], atol=1e-3)
    assert not night(densfc, TWO_BOOKS, 283, flag, "--densities", "d.parquet")
    assert rows_of("b").origin.nunique() == 4


def test_a_book_that_leaves_with_its_prices_fails_no_other_under_strict(densfc):
    night(densfc, TWO_BOOKS, 280, "--keep-published")
    alone = Panel({"S0": PANEL.tables["S0"]})
    assert "no longer have b" in night(densfc, ONE_BOOK, 281, "--keep-published", "--strict", panel=alone, code=3)
    assert not night(densfc, ONE_BOOK, 282, "--keep-published", "--strict", panel=alone)
    assert rows_of("a").origin.nunique() == 3 and rows_of("b").observed.isna().all()


def test_a_book_that_was_closed_leaves_in_silence(densfc):
    kept = f"date,book,symbol,value {DAYS[270]},a,S0,10"
    night(densfc, f"{kept} {DAYS[270]},b,S1,10", 280, "--keep-published")
    night(densfc, f"{kept} {DAYS[270]},b,S1,10 {DAYS[281]},b,S1,0", 281, "--keep-published")
    assert not night(densfc, kept, 282, "--keep-published")
    np.testing.assert_allclose(rows_of("b").observed[:2], 100 * (closes()[281:283, 1] / closes()[280, 1] - 1))


def test_two_files_of_holdings_may_take_turns_on_one_record(densfc):
    night(densfc, WEIGHTS, 280, "--keep-published", name="one")
    night(densfc, WEIGHTS, 280, "--keep-published", name="other")
    for name in ("one", "other"):
        assert not night(densfc, WEIGHTS, 281, "--keep-published", name=name)


@pytest.mark.parametrize("base, foreign", [("USD", "EUR"), ("EUR", "USD")])
@pytest.mark.parametrize("rows", ["Cash,100,{}", "S0,100,{}", "S0,100,{} S1,-40,"])
def test_a_book_has_the_same_risk_whichever_way_up_its_rate_is_given(densfc, base, foreign, rows):
    rate = PANEL.tables["S3"]
    sources = {"open": "open", "high": "low", "low": "high", "close": "close"}
    inverse = {name: 1 / rate[source] for name, source in sources.items()}
    risks = []
    parts = []
    for name, prices in (("EURUSD", {}), ("USDEUR", inverse)):
        quoted = replace(rate, columns=rate.columns | prices | {"symbol": np.full(len(rate), name, object)})
        panel = Panel({"S0": PANEL.tables["S0"], "S1": PANEL.tables["S1"], name: quoted})
        command = portfolio(f"symbol,value,currency {rows.format(foreign)}", panel)
        densfc(*command, "--base-currency", base, "--horizon", 5, "-o", "f.parquet", "--contributions", "c.parquet")
        risks.append(read("f.parquet")[["sd", "var_99", "es_975", "observed"]])
        parts.append(read("c.parquet")["es_975"])
    np.testing.assert_allclose(*risks, rtol=1e-4)
    np.testing.assert_allclose(*parts, atol=1e-3)


def test_the_page_gives_the_rate_that_converts_a_currency(densfc):
    rate = PANEL.tables["S3"]
    quoted = replace(rate, columns=rate.columns | {"symbol": np.full(len(rate), "USDJPY", object)})
    command = portfolio("symbol,value,currency S0,100,JPY", Panel({"S0": PANEL.tables["S0"], "USDJPY": quoted}))
    densfc(*command, "--base-currency", "USD", "--latest", "--report", "r.html", "-q")
    note = f"JPY is converted to USD by USDJPY; on {DAYS[-1]}, 1 JPY is {1 / rate['close'][-1]:.6g} USD"
    assert note in Path("r.html").read_text()


def test_the_usual_way_up_is_that_of_the_markets():
    assert not any(map(is_inverse_quote, ["EURUSD", "EUR/GBP", "USDJPY", "JPY=X", "USDCAD", "BTCUSD", "AAPL"]))
    assert all(map(is_inverse_quote, ["USDEUR", "GBPEUR=X", "JPYUSD", "CADUSD", "EUR=X"]))
    assert is_inverse_quote("NOKSEK") != is_inverse_quote("SEKNOK")


def test_weekly_prices_have_horizons_of_weeks(densfc):
    weeks = DAYS[0] + np.arange(len(DAYS)) * ONE_WEEK
    command = portfolio(WEIGHTS, Panel.of_closes(weeks, S0=closes()[:, 0], S1=closes()[:, 1]))
    ran = densfc(*command, "--latest", "--horizon", 2, "--limit", "var_99=0.1", "--report", "r.html", code=4)
    page = Path("r.html").read_text()
    for text in (ran.out, page):
        assert "1 week" in text and "2 weeks" in text and "1 day" not in text and "2 days" not in text
    assert "over 2 weeks is" in ran.err and "of one week" in page


def test_old_prices_are_plain_from_the_terminal_and_the_page(densfc, monkeypatch):
    def says_so(days_later, *options):
        monkeypatch.setattr(stamps, "now", lambda: (DAYS[-1] + days_later * ONE_DAY).astype("M8[us]"))
        ran = densfc(*portfolio(WEIGHTS), "--latest", "-m", "ewma", "--report", "r.html", *options)
        line = f"the prices of book end on {DAYS[-1]}, {days_later} days before this run"
        return line in " ".join(ran.out.split()), line in Path("r.html").read_text()

    assert says_so(10) == (True, True)
    assert says_so(3) == says_so(10, "--to", DAYS[-1]) == (False, False)


def test_messages_on_books_call_them_books(densfc):
    unknown = "book,symbol,weight a,X,1 b,Y,1"
    assert "All 2 books failed" in densfc(*portfolio(unknown), "--latest", code=1).err
    many = "book,symbol,weight " + " ".join(f"b{index},S0,0.5 b{index},S1,0.5" for index in range(7))
    err = densfc(*portfolio(many, PANEL.without("S1", slice(-5, None))), "--latest", "-m", "ewma").err
    assert "7 books (b0" in err and "The 7 books with one warning" in err


@pytest.mark.parametrize("option", [("--exclude", "S1"), ("--symbols", "S0")])
def test_an_option_that_leaves_out_a_held_symbol_is_named(densfc, option):
    err = densfc(*portfolio(WEIGHTS), "--latest", *option, code=1).err
    assert f"{option[0]} leaves out the prices of 'S1'" in err and "Did you mean" not in err


def test_a_limit_in_money_without_its_currency_is_not_taken_for_percent(densfc):
    command = *portfolio("symbol,value S0,100000000"), "--latest", "-m", "ewma", "--limit"
    assert "var_99=250000USD" in densfc(*command, "var_99=250000", code=2).err
    densfc(*command, "var_99=250000USD", code=4)
    densfc(*command, "var_99=250%")


def test_events_and_scenarios_that_have_no_effect_are_told(densfc):
    command = *portfolio(WEIGHTS), "--latest", "-q"
    pd.DataFrame({"date": [DAYS[-1] + 3 * ONE_DAY]}).to_csv("events.csv", index=False)
    assert "--events is ignored by ewma" in densfc(*command, "--events", "events.csv", "-m", "ewma").err
    assert not densfc(*command, "--events", "events.csv").err
    assert "a book has no columns or events" in densfc(*command, "-m", "gjr:events=true", code=2).err
    Path("none.csv").write_text("")
    assert "none.csv has no scenarios" in densfc(*command, "--scenarios", "none.csv").err


def test_dated_quantities_say_which_closes_they_need(densfc):
    holdings = f"date,symbol,quantity {DAYS[290]},S0,10"
    assert "closes as they traded" in densfc(*portfolio(holdings), "--latest", "-m", "ewma").err


def test_holdings_and_scenarios_may_come_through_pipes(densfc):
    pipes = []
    for text in (b"book,symbol,weight\na,S0,0.5\n", b"scenario,symbol,shock\nfall,S0,-10\n"):
        reading, writing = os.pipe()
        os.write(writing, text)
        os.close(writing)
        pipes.append(reading)
    files = "--holdings", f"/dev/fd/{pipes[0]}", "--scenarios", f"/dev/fd/{pipes[1]}"
    densfc("portfolio", PANEL.write("prices.csv"), *files, "--latest", "--stress", "s.csv", "--jobs", 1)
    for pipe in pipes:
        os.close(pipe)
    assert read("s.csv").set_index("scenario").pnl["fall"] == pytest.approx(-5)
