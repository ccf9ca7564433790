"""`densfc portfolio`: its tables, its models, and bad input."""

import signal
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
from book_files import DAYS, PANEL, assert_same, closes, of_closes, portfolio, read
from scipy import integrate
from simulated_panels import Panel

from densfc_cli.distributions.laws import LocationScale
from densfc_cli.portfolio.backtesting.compounding import Compounded

WEIGHTS = "symbol,weight,group S0,0.5,a S1,0.7,a S2,-0.4,b"
QUANTITIES = "symbol,quantity S0,100 S1,50 S2,-80"
DATED = f"date,symbol,value {DAYS[270]},S0,1000 {DAYS[270]},S1,500 {DAYS[290]},S1,700 {DAYS[290]},S3,-300"
TWO_BOOKS = "book,symbol,weight a,S0,0.5 a,S1,0.5 b,S2,1 b,S3,-1"
RISKS = ["var_95", "var_975", "var_99", "es_95", "es_975", "es_99"]
YOUNG = PANEL.without("S1", slice(200))


def test_observed_is_what_the_untraded_shares_made_on_the_gross_exposure(densfc):
    densfc(*portfolio(QUANTITIES), "--horizon", 3, "--start", DAYS[290], "-o", "f.parquet")
    rows = read("f.parquet").query("horizon == 3")
    assert set(rows.symbol) == {"book"} and set(rows.target) == {"pnl"}
    shares = np.array([100, 50, -80, 0])
    gross = closes()[289:] @ np.abs(shares)
    np.testing.assert_allclose(rows.capital, gross)
    np.testing.assert_allclose(rows.observed[:-3], 100 * (closes()[292:] - closes()[289:-3]) @ shares / gross[:-3])
    assert rows.observed[-3:].isna().all()


@pytest.mark.parametrize("weight", [1, 3, -0.5])
def test_a_model_of_one_asset_is_its_own_forecast_in_simple_returns(densfc, weight):
    options = "-m", "gjr", "-m", "hs", "--horizon", 5, "--start", DAYS[-2]
    densfc(*portfolio(f"symbol,weight S0,{weight}"), *options, "-o", "book.parquet")
    densfc("forecast", "prices.csv", "--symbols", "S0", *options, "-o", "asset.parquet")
    book = read("book.parquet")
    asset = read("asset.parquet")
    if weight < 0:  # the other forecasts treat gains and losses differently
        book, asset = (table.query("model == 'hs' and horizon == 1") for table in (book, asset))
    expected = weight * 100 * np.expm1(np.stack(asset.quantiles)[:, :: int(np.sign(weight))] / 100)
    np.testing.assert_allclose(np.stack(book.quantiles)[:, 40:-40], expected[:, 40:-40], rtol=2e-3, atol=2e-3)
    np.testing.assert_allclose(book.pit, asset.pit if weight > 0 else 1 - asset.pit, atol=1e-3)


@pytest.mark.parametrize("curvature", [0.01, -0.01, 0.0])
def test_the_law_of_a_profit_has_the_moments_and_the_shortfall_of_quadrature(curvature):
    law = Compounded(LocationScale.student_t(*np.array([[0.5], [8.0], [6.0]])), np.array([[curvature]]))

    def moment(power, upper=3000):
        pieces = [edge for edge in (-3000, -900, -99, -20, 20, 99, 900) if edge < upper] + [upper]
        parts = pairwise(pieces)
        return sum(integrate.quad(lambda x: x**power * law.pdf(np.array([[x]]))[0, 0], *part)[0] for part in parts)

    var = law.value_at_risk(np.array([[0.975]]))
    assert moment(0) == pytest.approx(1, abs=1e-6) and moment(0, -var[0, 0]) == pytest.approx(0.025, abs=1e-6)
    assert law.mean()[0] == pytest.approx(moment(1), abs=1e-3)
    assert law.sd()[0] == pytest.approx(np.sqrt(moment(2) - moment(1) ** 2), rel=2e-3)
    assert law.expected_shortfall(np.array([[0.975]]))[0, 0] == pytest.approx(-moment(1, -var[0, 0]) / 0.025, rel=1e-3)
    assert law.partial_mean(-var)[0, 0] == pytest.approx(moment(1, -var[0, 0]), rel=1e-3)


@pytest.mark.parametrize(
    ("holdings", "panel"), [(WEIGHTS, PANEL), (QUANTITIES, PANEL), (DATED, PANEL), (WEIGHTS, YOUNG)], ids=range(4)
)
def test_latest_is_the_last_row_of_the_backtest_and_update_gives_the_whole(densfc, holdings, panel):
    models = "-m", "auto", "-m", "gjr", "-m", "pool:members=auto+ewma,weights=crps"
    command = *portfolio(holdings, panel), *models, "--horizon", 2, "--refit-every", 4

    def run(stem, *options):
        ran = densfc(*command, *options, "-o", f"{stem}.parquet", "--contributions", f"{stem}-c.parquet")
        assert "Warning" not in ran.err
        return read(f"{stem}.parquet"), read(f"{stem}-c.parquet")

    whole = run("whole", "--start", DAYS[280])
    run("grown", "--start", DAYS[280], "--to", DAYS[287])
    for table, latest, grown in zip(
        whole, run("latest", "--latest"), run("grown", "--latest", "--update"), strict=True
    ):
        assert_same(latest, table[table.origin == DAYS[-1].item()])
        assert_same(grown, table)


def test_quantities_are_forecast_as_the_weights_of_each_origin_would_be(densfc):
    densfc(*portfolio(QUANTITIES), "-m", "gjr", "--start", DAYS[280], "-o", "shares.parquet")
    values = closes()[285, :3] * [100, 50, -80]
    rows = " ".join(f"S{index},{weight}" for index, weight in enumerate(values / np.abs(values).sum()))
    densfc(*portfolio(f"symbol,weight {rows}"), "-m", "gjr", "--latest", "--to", DAYS[285], "-o", "weights.parquet")
    np.testing.assert_allclose(read("shares.parquet").loc[[6], RISKS], read("weights.parquet")[RISKS], rtol=1e-5)


def test_contributions_add_up_to_every_models_figures(densfc):
    options = "-m", "auto", "-m", "ewma", "--levels", 99.5, "--horizon", 2, "--start", DAYS[288]
    densfc(*portfolio(DATED), *options, "-o", "f.parquet", "--contributions", "c.parquet")
    parts = read("c.parquet")
    key = ["model", "origin", "horizon"]
    figures = [*RISKS, "var_995", "es_995"]
    np.testing.assert_allclose(parts.groupby(key)[figures].sum(), read("f.parquet").set_index(key)[figures], rtol=1e-9)
    assert parts.tail(2)[["symbol", "exposure"]].values.tolist() == [["S1", 700], ["S3", -300]]


def test_too_many_contributions_are_cut_to_the_latest_origins_with_a_warning(densfc, monkeypatch):
    monkeypatch.setattr("densfc_cli.portfolio.contribution_table.MOST_ROWS", 10)
    ran = densfc(*portfolio(WEIGHTS), "--start", DAYS[290], "-o", "f.parquet", "--contributions", "c.csv", "-q")
    assert f"--contributions begins at the origin {DAYS[-3]}" in ran.err and len(read("c.csv")) == 9


def test_a_long_and_a_short_of_one_asset_have_no_risk(densfc):
    options = "-m", "auto", "-m", "gjr", "--start", DAYS[295], "--limit", "var_99=0.001"
    ran = densfc(*portfolio("symbol,weight S0,1 S0,-1"), *options, "-q", "-o", "f.parquet", "--contributions", "c.csv")
    rows = read("f.parquet")
    assert not ran.err and set(rows.status) == {"ok"}
    assert (rows[[*RISKS, "sd"]] == 0).all().all() and (rows.observed.dropna() == 0).all()
    np.testing.assert_allclose(read("c.csv").groupby(["model", "origin"]).var_99.sum(), 0, atol=1e-12)


def test_a_short_history_is_marked_and_does_not_count_as_riskless(densfc):
    command = *portfolio("symbol,weight S0,0.1 S1,0.9", PANEL.without("S1", slice(290))), "-m", "hs", "--latest"
    assert "Warning" not in densfc(*command, "-o", "young.parquet").err
    densfc(*portfolio("symbol,weight S0,0.1"), "-m", "hs", "--latest", "-o", "without.parquet")
    assert read("young.parquet").status[0] == "borrowed: short history of S1"
    assert read("young.parquet").var_95[0] > 3 * read("without.parquet").var_95[0]


def test_latest_and_an_early_start_reach_a_young_book(densfc):
    command = portfolio(WEIGHTS, PANEL.until(DAYS[99]))
    densfc(*command, "-q", code=None).refused("99 daily returns", "--latest")
    densfc(*command, "--latest", "-o", "latest.parquet")
    densfc(*command, "--start", DAYS[90], "-o", "early.parquet")
    assert_same(read("early.parquet").tail(1), read("latest.parquet"))


@pytest.fixture
def bars(densfc):
    densfc("simulate", "market", "--n", 70, "--paths", 2, "-o", "bars.parquet")
    return sorted(set(read("bars.parquet").symbol))


def test_with_bars_the_intraday_models_forecast_a_book_as_they_do_an_asset(densfc, bars):
    options = "-m", "ufnp", "-m", "ar-rv", "--window", 60, "--jobs", 1
    Path("books.csv").write_text(f"book,symbol,quantity\none,{bars[0]},10\ntwo,{bars[0]},10\ntwo,{bars[1]},-5\n")
    densfc("portfolio", "bars.parquet", "--holdings", "books.csv", *options, "-o", "books.parquet")
    densfc("portfolio", "bars.parquet", "--holdings", "books.csv", *options, "--latest", "-o", "latest.parquet")
    densfc("forecast", "bars.parquet", "--symbols", bars[0], *options, "-o", "asset.parquet")
    books = read("books.parquet")
    expected = -100 * np.expm1(-read("asset.parquet").var_99 / 100)
    np.testing.assert_allclose(books.query("symbol == 'one'").var_99, expected, rtol=1e-4)
    assert_same(books[books.origin == books.origin.max()], read("latest.parquet"))


def test_without_bars_the_error_names_the_assets_that_lack_them(densfc):
    densfc(*portfolio(WEIGHTS), "-m", "ufnp", "-q", code=None).refused("ufnp needs intraday", "S0, S1, S2")


@pytest.mark.parametrize(
    ("holdings", "words"),
    [
        ("symbol,weight S0,0.5 SO1,0.5", ("book.csv, line 3", "no symbol 'SO1'", "Pass its prices")),
        ("symbol,value,currency S0,100,EUR", ("book.csv, line 2", "no rate", "EURUSD")),
        ("symbol,weight S0,60 S1,40", ("in percent", "weight (%)")),
        ("symbol,weight S0,0.5 S0,0.5", ("line 3", "twice", "line 2")),
        ("symbol,weight S0,0", ("is empty", "Add a position")),
        ("symbol,weight", ("has no positions",)),
    ],
)
def test_bad_holdings_get_their_fix_and_nothing_is_written(densfc, holdings, words):
    densfc(*portfolio(holdings), "--base-currency", "USD", "-q", "-o", "f.csv", code=None).refused(*words)
    assert not Path("f.csv").exists()


@pytest.mark.parametrize("row", ["b,NONE,1", "b,S1,", "b,S1,x", "b,,1", "b,S1,0", "b,S1,60", "b,BAD,1"])
def test_a_bad_book_is_reported_and_the_others_go_on(densfc, row):
    panel = PANEL | Panel.of_closes(DAYS, BAD=np.full(len(DAYS), -1.0))
    command = portfolio(f"book,symbol,weight a,S0,1 {row} c,S2,1", panel)
    ran = densfc(*command, "--latest", "-q", "-o", "f.csv", "--report", "r.html", code=3)
    (line,) = ran.err.splitlines()
    assert line.startswith("Error: left out") and ("book b" in line or "weights of b" in line)
    assert read("f.csv").symbol.tolist() == ["a", "c"] and "left out" in Path("r.html").read_text()


def test_a_stale_price_warns_and_under_strict_fails_only_its_book(densfc):
    command = *portfolio(TWO_BOOKS, PANEL.without("S3", slice(-5, None))), "--latest", "-q", "-o", "f.csv"
    (line,) = densfc(*command).err.splitlines()
    assert line.startswith("Warning: b: 1 stale price") and f"S3 ({DAYS[-6]})" in line
    densfc(*command, "--strict", code=3)
    assert read("f.csv").symbol.tolist() == ["a"]
    densfc(*command, "--max-age", "4d", code=None).refused("--max-age")


def test_a_book_whose_prices_have_all_stopped_is_not_taken_for_current(densfc):
    panel = PANEL.without("S2", slice(-9, None)).without("S3", slice(-9, None))
    ran = densfc(*portfolio(TWO_BOOKS, panel), "--latest", "-q", "-o", "f.csv")
    assert f"b: its prices end on {DAYS[-10]} while others go on" in ran.err


def test_a_spike_warns_while_it_is_new_and_held_unless_it_is_accepted(densfc):
    def said(holdings, day, *options):
        prices = closes()
        prices[day, 0] *= 3
        return densfc(*portfolio(holdings, of_closes(prices)), "--latest", "-q", "-o", "f.csv", *options).err

    assert said(WEIGHTS, 297).startswith("Warning: S0: ")
    assert not said(WEIGHTS, 20) and not said(DATED, 297)
    Path("seen.csv").write_text(f"symbol,date\nS0,{DAYS[297]}\nS0,{DAYS[298]}\n")
    assert not said(WEIGHTS, 297, "--accept", "seen.csv")


def test_a_limit_that_is_passed_exits_with_4_once_everything_is_written(densfc):
    command = *portfolio(QUANTITIES), "--base-currency", "USD", "--latest", "--horizon", 4, "-q", "-o", "f.csv"
    densfc(*command)
    day, *_, last = read("f.csv").itertuples()
    Path("f.csv").unlink()
    between = (day.var_99 + last.var_99) / 2
    ran = densfc(*command, "--limit", f"var_99={between}", "--stress", "s.csv", "--strict", code=4)
    assert "book is over its limit: var_99 of auto over 4 days" in ran.err
    assert len(read("f.csv")) == 4 and len(read("s.csv"))
    assert not densfc(*command, "--limit", f"var_99@1={between}").err
    money = last.es_975 * last.capital / 100
    densfc(*command, "--limit", f"book:es_975={1.01 * money}USD")
    assert f"{money:,.2f} USD" in densfc(*command, "--limit", f"es_975={0.99 * money}USD", code=4).err


def test_a_book_without_a_forecast_is_not_within_its_limit_and_4_outranks_3(densfc):
    command = *portfolio(f"{TWO_BOOKS} c,NONE,1"), "--latest", "-q"
    ran = densfc(*command, "--limit", "var_99=50", code=3)
    assert "c: no forecast, so the limit of 50% on var_99" in ran.err and "NOT CHECKED" in ran.out
    assert "a is over" not in densfc(*command, "--limit", "b:var_99=0.01", code=4).err


@pytest.mark.parametrize(
    ("limit", "words"),
    [
        ("var_99", "Write it like"),
        ("var_99=-2", "Write it like"),
        ("var_995=2", "--levels 99.5"),
        ("var_99@10=2", "--horizon 10"),
        ("books:var_99=2", "Did you mean 'book'"),
        ("var_99=2000USD", "has weights"),
    ],
)
def test_a_limit_that_cannot_be_checked_is_refused(densfc, limit, words):
    densfc(*portfolio(WEIGHTS), "--limit", limit, "-q", code=None).refused(words, code=2)


def test_the_summary_has_money_contributors_hedges_and_groups(densfc):
    command = *portfolio("symbol,value,group S0,9e5,a S1,8e5,a S2,-1e5,b"), "--base-currency", "USD", "--latest"
    shown = densfc(*command).out
    densfc(*command, "-o", "f.csv")
    assert f"{read('f.csv').var_99[0] * 18_000:,.0f}" in shown and "capital of 1,800,000 USD" in shown
    assert "S2" in shown.partition("Best hedges")[2].partition("Groups")[0] and "1,700,000" in shown
    many = " ".join(f"b{index},S{index % 4},1" for index in range(20))
    assert len(densfc(*portfolio(f"book,symbol,weight {many}"), "--latest").out.splitlines()) < 30


def test_the_page_of_latest_has_the_backtest_and_changes_no_table(densfc):
    command = *portfolio(QUANTITIES), "--latest"
    densfc(*command, "-o", "plain.parquet")
    densfc(*command, "-o", "paged.parquet", "--report", "r.html", "--plot", "p.png", "--densities", "d.parquet")
    assert_same(read("paged.parquet"), read("plain.parquet"))
    assert len(read("d.parquet")) == 401 and str(DAYS[-2]) in Path("r.html").read_text()


def test_evaluate_backtests_a_book_as_it_does_a_return(densfc):
    closed = f"{DATED} {DAYS[10]},S0,100 {DAYS[260]},S0,0"
    densfc(*portfolio(closed), "-m", "auto", "-m", "ewma", "--horizon", 2, "-o", "f.parquet")
    ran = densfc("evaluate", "f.parquet", "-o", "scores", "--report", "r.html", "--plot", "p.png")
    assert "Warning" not in ran.err
    rows = read("f.parquet").query("model == 'auto' and horizon == 1 and sd > 0").dropna(subset="observed")
    scores = read("scores/scores.csv").query("model == 'auto' and horizon == 1")
    assert scores.n.item() == len(rows) == 39 and scores.log_score.item() == pytest.approx(rows.log_score.mean())
    assert read("scores/risk.csv").query("test == 'breaches'").statistic.notna().all()
    assert read("scores/economics.csv").query("test == 'certainty_equivalent'").statistic.notna().all()
    densfc("evaluate", "f.parquet", "--outcomes", "prices.csv", "-q", code=None).refused("portfolio --update")


def test_every_engine_gives_the_same_tables_and_an_interrupted_run_resumes(densfc, monkeypatch):
    command = *portfolio(TWO_BOOKS), "--start", DAYS[295]

    def run(stem, *options, code=0):
        return densfc(*command, *options, "-o", f"{stem}.parquet", "--contributions", f"{stem}.csv", code=code).err

    run("serial")
    run("forked", "--jobs", 2)
    with monkeypatch.context() as patch:
        patch.setattr("densfc_cli.io.output.writing.Claim.stage", lambda *_: signal.raise_signal(signal.SIGINT))
        run("resumed", code=130)
        assert "Resuming: 2 of 2" in run("resumed", code=130)
        Path("book.csv").write_text(Path("book.csv").read_text() + "\n")
        assert "Resuming" not in run("resumed", code=130)
    assert "Resuming: 2 of 2" in run("resumed")
    for stem in ("forked", "resumed"):
        for ending in ("parquet", "csv"):
            assert_same(read(f"{stem}.{ending}"), read(f"serial.{ending}"))
