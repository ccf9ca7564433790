"""`forecast` and `evaluate` on cross-sections and intraday densities."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

CONFIG = Path(__file__).parents[2] / "configs" / "kokoszka.toml"
TARGET = ("--target", "cross-section")
MONTHS = pd.date_range("2015-01-31", periods=46, freq="ME", name="date")
RETURNS = pd.DataFrame(6 * np.random.default_rng(0).standard_t(6, (46, 8)), MONTHS, ["R", "LOW", "SYM", *"ABCDE"])
PRICES = 50 * np.exp(RETURNS.cumsum() / 100)


def long(frame, name):
    return frame.rename_axis(columns="ticker").stack().dropna().rename(name).reset_index()


def forecast(densfc, *arguments):
    densfc("forecast", *arguments, *TARGET, "-m", "last-density", "-o", "f.parquet")
    return pd.read_parquet("f.parquet")


def test_table_1_of_the_paper(densfc, reference):
    densfc("forecast", reference / "data" / "daily" / "dji_cross_section.csv", "--config", CONFIG, "-o", "f.parquet")
    densfc("evaluate", "f.parquet", "--config", CONFIG, "-o", "out")
    scores = pd.read_csv("out/scores.csv").set_index("model")
    assert (scores["n"] == 55).all()
    assert scores["fallbacks"][scores["fallbacks"] > 0].to_dict() == {"skewt-var": 2}  # beyond a limit
    expected = {
        "lqd": (1.0421, 0.07, 948.77, 0.03),
        "coda": (0.6658, 0.07, 953.42, 0.03),
        "coda:standardise=false": (0.6510, 0.07, 943.62, 0.03),
        "hz": (1.3070, 0.12, 1039.36, 0.05),
        "skewt-var": (1.3590, 0.12, 1324.97, 0.05),
        # These two are not in Kokoszka et al.: R 4.2.2, with exact kernel densities as outcomes.
        "mean-density": (1.64177, 1e-3, 1108.23, 1e-4),
        "last-density": (1.59179, 1e-3, 1367.35, 1e-4),
    }
    for model, (kld, kld_within, l1, l1_within) in expected.items():
        assert scores.loc[model, "kld"] == pytest.approx(kld, rel=kld_within)
        assert scores.loc[model, "l1_sum"] == pytest.approx(l1, rel=l1_within)


@pytest.mark.parametrize(
    "form", ["percent", "fractions", "prices", "long prices", "long returns", "months", "folder", "numbered"]
)
def test_every_form_of_a_panel_gives_the_same_returns(densfc, form):
    if form == "folder":
        Path("panel.csv").mkdir()
        for name, prices in PRICES.items():
            prices.rename("close").to_csv(f"panel.csv/{name}.csv")
    elif form == "numbered":
        Path("panel.csv").write_text(RETURNS.reset_index().to_csv() + "," * 9 + "\n")
    elif form.startswith("long"):
        frame = long(PRICES, "close") if form == "long prices" else long(RETURNS / 100, "ret")
        frame.sample(frac=1, random_state=0).to_csv("panel.csv", index=False)
    else:
        frames = {"percent": RETURNS, "fractions": RETURNS / 100, "prices": PRICES, "months": RETURNS.to_period("M")}
        frames[form].to_csv("panel.csv")
    table = forecast(densfc, "panel.csv")
    np.testing.assert_allclose(table["observed"][-9:-1], RETURNS.mean(axis=1)[-8:])
    assert str(table["date"].iloc[-1]) == ("2018-11-01" if form == "months" else "2018-11-30")


def test_assets_come_and_go_and_no_return_spans_a_gap(densfc):
    prices, returns = PRICES.copy(), RETURNS.copy()
    prices.iloc[:40, 0] = prices.iloc[42:, 1] = prices.iloc[41, 2] = np.nan
    returns.iloc[:41, 0] = returns.iloc[42:, 1] = returns.iloc[41:43, 2] = np.nan
    rows = long(prices, "close")
    rows.loc[rows["ticker"] == "A", "date"] -= pd.Timedelta(days=2)  # its month ends earlier
    rows.to_csv("panel.csv", index=False)
    np.testing.assert_allclose(forecast(densfc, "panel.csv")["observed"][:-1], returns.mean(axis=1)[37:])


@pytest.mark.parametrize(("step", "following"), [("B", "2015-03-09"), ("W-FRI", "2015-11-20")])
def test_daily_and_weekly_panels_get_their_next_date(densfc, step, following):
    PRICES.set_axis(pd.date_range("2015-01-02", periods=46, freq=step, name="date")).to_csv("panel.csv")
    table = forecast(densfc, "panel.csv", "--window", 40)
    assert len(table) == 6 and str(table["date"].iloc[-1]) == following


def test_bad_panels_and_options_are_refused(densfc, samples):
    def refused(frame, *words, options=(), code=1):
        frame.to_csv("bad.csv")
        densfc("forecast", "bad.csv", *TARGET, "-m", "coda", *options, code=None).refused(*words, code=code)

    refused(RETURNS.iloc[:, :2], "2 assets")
    refused(RETURNS[:30], "30 months", "--window 30")
    refused(PRICES.mask(PRICES.iloc[7, 3] == PRICES, 0.0), "line 9", "price 0")
    refused(RETURNS.assign(year=MONTHS.year), "'year' is always positive")
    refused(1 + RETURNS / 100, "gross returns")
    refused(RETURNS.assign(sector="tech"), "'sector'", "--column symbol=")
    refused(PRICES.rename(columns={"A": "Close"}), "file of one asset")
    refused(pd.concat([RETURNS, RETURNS[5:6] + 1]), "a second return", "in one month")
    refused(RETURNS, "garch does not forecast", options=("-m", "garch"), code=2)
    daily = ("forecast", samples / "daily.csv")
    densfc(*daily, "--target", "intraday", "-m", "lqd", code=None).refused("needs intraday bars")
    densfc(*daily, "-m", "hs", "--grid", 101, code=None).refused("--grid is for", code=2)


def test_csv_and_parquet_are_scored_alike_and_other_smoothing_is_refused(densfc):
    RETURNS.to_csv("panel.csv")
    run = ("forecast", "panel.csv", *TARGET, "--window", 20)
    for name in ("f.csv", "f.parquet"):
        densfc(*run, "-m", "coda", "-m", "mean-density", "--horizon", 2, "-o", name, "--densities", "d.csv")
    assert densfc("evaluate", "f.csv", "-o", "-").out == densfc("evaluate", "f.parquet", "-o", "-").out
    densfc(*run, "-m", "lqd", "--kernel", "epanechnikov", "-o", "kernel.csv")
    densfc("evaluate", "f.csv", "kernel.csv", "-q", code=None).refused("same --kernel")
    densfc(*run, "-m", "lqd", "--grid", 101, "-o", "grid.csv")
    densfc("evaluate", "f.csv", "grid.csv", "-o", "out")
    scores = pd.read_csv("out/scores.csv").query("horizon == 1")
    assert len(scores) == 3 and scores["l1"].notna().all() and scores["l1_sum"].isna().all()
    edited = pd.read_parquet("f.parquet")
    edited.assign(density=2 * edited["density"]).to_parquet("edited.parquet")
    densfc("evaluate", "edited.parquet", code=None).refused("row 1", "integrate to one")


def test_densities_are_never_ranked_with_returns(densfc, samples):
    run = ("forecast", samples / "equity_5min.parquet", "--window", 30, "--refit-every", 50, "--to", "2022-11-18")
    densfc(*run, "--target", "intraday", "-m", "lqd", "-m", "mean-density", "-o", "d.parquet", "--plot", "d.png")
    densfc(*run, "-m", "hs", "-m", "ewma", "-o", "r.parquet")
    densfc("evaluate", "d.parquet", "r.parquet", "-o", "out", "--report", "page.html")
    scores = pd.read_csv("out/scores.csv").set_index("model")
    assert list(scores["crps"].notna()) == [True, True, False, False] == list(scores["kld"].isna())
    comparisons = pd.read_csv("out/comparisons.csv")
    assert set(zip(comparisons["model"], comparisons["baseline"], strict=True)) == {
        ("ewma", "hs"),
        ("mean-density", "lqd"),
    }
    assert "Densities over time" in Path("page.html").read_text()
    assert "has the lowest KLD" in densfc("evaluate", "d.parquet", "--plot", "e.png").out
    assert all(Path(name).stat().st_size > 20_000 for name in ("d.png", "e.png"))
