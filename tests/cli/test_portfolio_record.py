"""`densfc portfolio --update` and `--keep-published`, night after night."""

import numpy as np
import pytest
from book_files import DAYS, PANEL, STAMPS, assert_same, closes, of_closes, portfolio, read
from simulated_panels import Panel

from densfc_cli.portfolio.backtesting import forecasts

FILES = "-o", "f.parquet", "--contributions", "c.parquet", "--stress", "s.parquet"
WEIGHTS = "symbol,weight S0,0.5 S1,0.5"
SHARES = [[100, 50, 0, 0], [0, 80, -30, 0], [0, 80, -30, 0], [10, 0, 0, 40], [10, 0, 0, 45]]


def night(densfc, holdings, day, *options, panel=PANEL, flag="--keep-published", code=0):
    return densfc(*portfolio(holdings, panel.until(DAYS[day])), "--latest", flag, *FILES, "-q", *options, code=code)


def quantities(shares, day=None):
    date = "" if day is None else DAYS[day]
    return "date,symbol,quantity " + " ".join(f"{date},S{asset},{n}" for asset, n in enumerate(shares) if n)


@pytest.mark.parametrize("is_dated", [False, True])
def test_holdings_that_are_overwritten_each_night_keep_their_forecasts_and_get_their_own_outcomes(densfc, is_dated):
    nightly = []
    for day, shares in enumerate(SHARES, 280):
        holdings = quantities(shares, day if is_dated else None)
        assert not night(densfc, holdings, day, "--horizon", 2).err
        densfc(*portfolio(holdings), "--to", DAYS[day], "--latest", "--horizon", 2, "-o", "fresh.parquet")
        nightly += read("fresh.parquet").var_99.tolist()
    record = read("f.parquet")
    assert record.var_99.tolist() == nightly
    for steps, rows in record.groupby("horizon"):
        made = ((closes()[280 + steps : 285 + steps] - closes()[280:285]) * SHARES).sum(axis=1)
        np.testing.assert_allclose((rows.observed * rows.capital / 100)[:-steps], made[:-steps])
        assert rows.observed[-steps:].isna().all() and rows.pit[:-steps].notna().all()
    np.testing.assert_allclose(read("c.parquet").groupby(["origin", "horizon"]).var_99.sum(), nightly)
    assert read("s.parquet").origin.nunique() == len(SHARES)


def test_a_record_of_unchanged_holdings_is_the_backtest_also_after_missed_nights(densfc):
    for day in (280, 281, 285):
        assert not night(densfc, WEIGHTS, day, "--horizon", 2, "--densities", "d.parquet").err
    options = "--start", DAYS[281], "--to", DAYS[285], "--horizon", 2
    densfc(*portfolio(WEIGHTS), *options, "-o", "all.parquet", "--densities", "all-d.parquet")
    assert_same(read("f.parquet").drop(columns=STAMPS), read("all.parquet"))
    assert_same(read("d.parquet").drop(columns=STAMPS[:-1]), read("all-d.parquet"))


def test_a_split_that_rescales_the_closes_leaves_the_outcome_of_the_old_shares_right(densfc):
    night(densfc, quantities([100, 50]), 280, panel=of_closes(closes()))
    assert not night(densfc, quantities([200, 50]), 281, panel=of_closes(closes() / [2, 1, 1, 1])).err
    first = read("f.parquet").iloc[0]
    assert first.observed * first.capital / 100 == pytest.approx((closes()[281] - closes()[280]) @ [100, 50, 0, 0])


def test_prices_that_are_adjusted_and_rounded_again_are_no_revision(densfc):
    for flag in ("--update", "--keep-published"):
        command = (
            *portfolio(WEIGHTS, of_closes(closes().round(2))),
            "--start",
            DAYS[280],
            flag,
            "-o",
            f"f{flag}.parquet",
        )
        densfc(*command, "--to", DAYS[290])
        portfolio(WEIGHTS, of_closes((0.9871 * closes()).round(2)))
        assert not densfc(*command, "-q").err


def test_a_revised_price_corrects_an_outcome_of_the_record_and_restates_an_update(densfc):
    revised = closes().copy()
    revised[283, 0] *= 1.01
    command = *portfolio(WEIGHTS, of_closes(closes())), "--start", DAYS[280], "-q"
    for name, flag in (("record", "--keep-published"), ("updated", "--update")):
        densfc(*command, "--to", DAYS[297], flag, "-o", f"{name}.parquet")
    before = read("record.parquet")
    portfolio(WEIGHTS, of_closes(revised))
    densfc(*command, "-o", "fresh.parquet")
    assert "corrected the outcome of 2 forecasts" in densfc(*command, "--update", "-o", "record.parquet").err
    assert read("record.parquet").var_99[: len(before)].equals(before.var_99)
    np.testing.assert_allclose(read("record.parquet").observed, read("fresh.parquet").observed)
    assert "were revised" in densfc(*command, "--update", "-o", "updated.parquet").err
    assert_same(read("updated.parquet"), read("fresh.parquet"))


def test_without_keep_published_new_holdings_are_a_restatement(densfc):
    night(densfc, WEIGHTS, 280, flag="--update")
    said = night(densfc, "symbol,weight S0,0.5 S2,0.5", 281, flag="--update").err
    assert "restated 1 of 1 forecast" in said and "the holdings" in said and "--keep-published" in said
    assert set(read("c.parquet").symbol) == {"S0", "S2"}
    night(densfc, quantities([1], 282), 282, flag="--update", code=None).refused("Pass --keep-published")


def test_an_update_forecasts_only_the_origins_that_it_lacks(densfc, monkeypatch):
    dated = f"date,symbol,weight {DAYS[260]},S0,1"
    densfc(*portfolio(dated), "--to", DAYS[297], *FILES)
    origins = []
    forecast_book = forecasts.forecast_book

    def counting(market, assets, exposures, *others):
        origins.extend(exposures.origins)
        return forecast_book(market, assets, exposures, *others)

    monkeypatch.setattr(forecasts, "forecast_book", counting)
    assert not densfc(*portfolio(f"{dated} {DAYS[299]},S1,1"), "--update", *FILES, "-q").err
    assert origins == [297, 298, 299] and len(read("f.parquet")) == len(read("c.parquet")) == 40


def test_other_holdings_on_the_same_night_leave_the_record_and_are_held_to_the_limit(densfc):
    night(densfc, WEIGHTS, 280)
    published = [read(name) for name in FILES[1::2]]
    assert not night(densfc, WEIGHTS, 280).err
    limit = f"var_99={1.5 * published[0].var_99[0]}"
    said = night(densfc, "symbol,weight S0,1 S1,1", 280, "--limit", limit, "-m", "auto", "-m", "ewma", code=4).err
    assert "published for other exposures, and stays" in said
    for name, table in zip(FILES[1::2], published, strict=True):
        assert_same(read(name), table)


def test_an_outcome_whose_prices_have_left_the_input_is_warned_of_and_comes_with_them(densfc):
    night(densfc, WEIGHTS, 280)
    without = Panel({name: table for name, table in PANEL.tables.items() if name != "S1"})
    assert "no prices of S1" in night(densfc, "symbol,weight S0,1", 281, panel=without).err
    assert read("f.parquet").observed.isna().all()
    assert not night(densfc, "symbol,weight S0,1", 282).err
    assert read("f.parquet").observed[0] == pytest.approx(50 * (closes()[281, :2] / closes()[280, :2] - 1).sum())


def test_a_book_that_fails_tonight_keeps_its_rows(densfc):
    night(densfc, "book,symbol,weight a,S0,1 b,S1,1", 280)
    night(densfc, "book,symbol,weight a,S0,1 b,NONE,1", 281, code=3)
    assert read("f.parquet").symbol.tolist() == read("c.parquet").book.tolist() == ["a", "a", "b"]
    assert not night(densfc, "book,symbol,weight a,S0,1 b,S1,1", 282, "--report", "r.html").err
    assert read("c.parquet").book.tolist() == ["a"] * 3 + ["b"] * 3


def test_files_of_other_options_or_commands_are_refused(densfc):
    night(densfc, WEIGHTS, 280, "-m", "ewma")
    night(densfc, WEIGHTS, 281, code=None).refused("with -m ewma")
    night(densfc, WEIGHTS, 281, "-m", "ewma", "--base-currency", "EUR", code=None).refused("--base-currency EUR")
    densfc(*portfolio(WEIGHTS), *FILES, code=None).refused("is a record")
    densfc("forecast", "prices.csv", "-m", "ewma", "--update", "-o", "f.parquet", code=None).refused("--target pnl")
    densfc("forecast", "prices.csv", "-m", "ewma", "--latest", "-o", "assets.parquet")
    densfc(*portfolio(WEIGHTS), "--update", "-o", "assets.parquet", code=None).refused("no forecasts of books")
