"""The long quantile form, and outcomes that came later."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from forecast_tables import HUB_LEVELS, assert_size, long, market, save, tables, wide
from scipy import stats

from densfc_cli.distributions.levels import LEVELS
from densfc_cli.evaluation.interpolation import completed, pit_and_log_score
from densfc_cli.evaluation.pit_tests import berkowitz
from densfc_cli.io.forecasts.files import read_forecasts

OBSERVED, SCALE = market(100)


def test_quantiles_beside_their_own_distribution(densfc):
    observed, scale = market(750, nu=4)
    save("ours.parquet", wide("ours", observed, scale, nu=4))
    theirs = long("theirs", observed.round(4), scale, nu=4)
    theirs.sample(frac=1, random_state=0).to_csv("theirs.csv", index=False)
    results = tables(densfc, "ours.parquet", "theirs.csv")
    scores = results["scores"].set_index("model")
    assert scores.loc["theirs", "crps"] == pytest.approx(scores.loc["ours", "crps"], rel=1e-3)
    assert scores.loc["theirs", "log_score"] == pytest.approx(scores.loc["ours", "log_score"], abs=0.02)
    assert scores["approximate"].tolist() == [False, True] and set(scores["symbol"]) == {"X"}
    assert results["comparisons"]["approximate"].all() and results["mcs"].query("score == 'crps'")["approximate"].all()
    risk = results["risk"].set_index(["model", "test", "level"]).sort_index()
    pd.testing.assert_series_equal(risk.loc["ours", "kupiec"]["p_value"], risk.loc["theirs", "kupiec"]["p_value"])
    assert "too little" in risk.loc[("theirs", "mcneil_frey", 0.99), "note"]
    assert risk.loc[("theirs", "fz0", 0.95), "statistic"] == pytest.approx(scores.loc["ours", "fz0_95"], rel=0.01)
    out = densfc("evaluate", "ours.parquet", "theirs.csv").out
    assert "~ approximate" in out and "approximate scores" in " ".join(out.split())


@pytest.mark.parametrize("name", ["long.csv", "long.parquet"])
def test_the_written_form_reads_back(densfc, name):
    save("f.parquet", wide("=1+1", OBSERVED, SCALE, "@X"), wide("b", OBSERVED, 2 * SCALE, "@X", mean=0.2))
    exact = tables(densfc, "f.parquet", "--quantiles", name)["scores"]
    again = tables(densfc, name)["scores"]
    figures = exact.columns.drop(["approximate", "note"])
    pd.testing.assert_frame_equal(again[figures], exact[figures], rtol=1e-3)
    pd.testing.assert_frame_equal(tables(densfc, name, "f.parquet")["scores"], exact)
    assert name.endswith("parquet") or '"\'@X","return",1,"\'=1+1"' in Path(name).read_text()


def test_a_var_alone_is_backtested_and_not_scored(densfc):
    long("desk", OBSERVED, 0.5 * SCALE, np.array([0.01])).to_csv("desk.csv", index=False)
    results = tables(densfc, "desk.csv", "--report", "r.html", "--plot", "p.png")
    breaches = results["risk"].query("test == 'breaches'").set_index("level")
    assert breaches.loc[0.99, "statistic"] == np.sum(0.5 * SCALE * stats.t.ppf(0.01, 5) > OBSERVED) > 0
    assert "do not reach" in breaches.loc[0.95, "note"] and results["scores"]["crps"].isna().all()
    save("ours.parquet", wide("a", OBSERVED, SCALE), wide("b", OBSERVED, 2 * SCALE))
    assert "a has the lowest CRPS" in densfc("evaluate", "desk.csv", "ours.parquet", "--report", "r.html").out


def test_levels_may_differ_between_forecasts(densfc):
    rows = long("m", OBSERVED, SCALE)
    rows.drop(index=[3, 50, 51]).to_csv("f.csv", index=False)
    rows.to_csv("whole.csv", index=False)
    ragged, whole = (tables(densfc, name)["losses"]["crps"] for name in ("f.csv", "whole.csv"))
    np.testing.assert_allclose(ragged, whole, rtol=2e-3)
    assert "do not all have the same levels" in densfc("evaluate", "f.csv", "-q").err


def test_a_spreadsheets_copy_reads_the_same(densfc):
    rows = long("é", OBSERVED[:5], SCALE[:5]).assign(symbol="X")
    rows.to_csv("plain.csv", index=False)
    rows.loc[0, "model"] = "e\u0301 "
    text = rows.rename(columns={"quantile_level": "Quantile Level"}).to_csv(index=False, sep=";", decimal=",")
    Path("saved.csv").write_text(text + ";;;;;\n", encoding="utf-16")
    assert densfc("evaluate", "saved.csv", "-o", "-").out == densfc("evaluate", "plain.csv", "-o", "-").out
    Path("old.csv").write_text(Path("plain.csv").read_text(encoding="utf-8"), encoding="cp1252")
    assert "not UTF-8" in densfc("evaluate", "old.csv").err


def test_three_right_quantiles_pass_a_pit_test(tmp_path):
    observed, scale = market(40_000, nu=3)
    rows = long("m", observed, scale, np.array([0.1, 0.5, 0.9]), nu=3)
    rows.to_parquet(tmp_path / "f.parquet")
    pit = completed(read_forecasts(tmp_path / "f.parquet", len(LEVELS))[0], 0)["pit"]
    assert_size([berkowitz(sample).p_value for sample in pit.reshape(-1, 200)])


def test_the_interpolated_density_is_the_laws():
    y = np.linspace(-30, 30, 61)
    pit, log_score = pit_and_log_score(np.tile(stats.t.ppf(LEVELS, 5), (61, 1)), y)
    np.testing.assert_allclose(pit, stats.t.cdf(y, 5), atol=1e-4)
    np.testing.assert_allclose(log_score, stats.t.logpdf(y, 5), atol=2e-3)
    assert np.isfinite(pit_and_log_score(np.tile(stats.norm.ppf(LEVELS), (2, 1)), np.array([-1e3, 1e3]))).all()


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda rows: rows.drop(columns="date"), ["no column date"]),
        (lambda rows: rows.assign(quantile_level=100 * rows["quantile_level"]), ["line 3", "5% as 0.05"]),
        (lambda rows: rows.assign(predicted=-rows["predicted"]), ["line 3", "wrong sign"]),
        (lambda rows: pd.concat([rows, rows.assign(predicted=rows["predicted"] + 1e-3)]), ["column symbol"]),
        (lambda rows: rows.assign(observed=np.arange(len(rows))), ["observed differs"]),
        (lambda rows: rows.assign(observed=rows["observed"] / 100), ["outcome", "percent"]),
        (lambda rows: rows.assign(date="01/02/2024").head(len(HUB_LEVELS)), ["like 2024-12-31"]),
    ],
)
def test_bad_files_are_refused(densfc, spoil, words):
    save("ours.parquet", wide("ours", OBSERVED, SCALE))
    spoil(long("theirs", OBSERVED, SCALE)).to_csv("theirs.csv", index=False)
    densfc("evaluate", "ours.parquet", "theirs.csv", "-q", code=1).refused(*words)


def test_files_without_symbols(densfc):
    for name, model in (("a", "m"), ("b", "m"), ("c", "other")):
        long(model, OBSERVED, SCALE).to_csv(f"{name}.csv", index=False)
    assert tables(densfc, "a.csv", "b.csv")["scores"]["symbol"].tolist() == ["a", "b"]
    assert tables(densfc, "a.csv", "c.csv")["scores"]["symbol"].tolist() == ["a", "a"]
    save("panel.parquet", *(wide("ours", OBSERVED, SCALE, symbol) for symbol in "XY"))
    densfc("evaluate", "panel.parquet", "a.csv", code=1).refused("no column symbol")


def test_later_outcomes_give_the_backtests_scores(densfc, samples):
    prices = pd.read_csv(samples / "daily.csv").tail(290)
    prices = prices.drop(index=prices.index[-10])  # a holiday that no calendar foresaw
    prices.to_csv("prices.csv", index=False)
    densfc("forecast", "prices.csv", "-mewma", "-mhs", "-o", "whole.parquet")
    last = prices["date"].iloc[-10]
    densfc("forecast", "prices.csv", "-mewma", "-mhs", "--to", last, "-o", "early.parquet")
    expected = tables(densfc, "whole.parquet", "--to", prices["date"].iloc[-9])["losses"]
    assert pd.read_parquet("early.parquet")["date"].max() < expected["date"].max()
    densfc("ingest", "prices.csv", "-o", "daily.parquet")
    for source in ("prices.csv", "daily.parquet"):
        results = tables(densfc, "early.parquet", "--outcomes", source)
        pd.testing.assert_frame_equal(results["losses"].iloc[:, :-1], expected.iloc[:, :-1], atol=1e-3)
        assert results["losses"]["approximate"].sum() == 2
        assert set(results["comparisons"].query("approximate")["score"]) == {"log_score"}
    densfc("forecast", "prices.csv", "-mewma", "--to", last, "--latest", "-o", "next.csv")
    assert tables(densfc, "next.csv", "--outcomes", "prices.csv")["scores"]["n"].tolist() == [1]

    def refused(rows, *words):
        rows.to_csv("other.csv", index=False)
        ran = densfc("evaluate", "early.parquet", "--outcomes", "other.csv", "-q", code=1)
        assert all(word in ran.err for word in words)

    refused(prices.assign(close=prices["close"] + 1), "in --outcomes", "same prices")
    refused(prices.assign(symbol="ELSE"), "holds ELSE")
    refused(prices.assign(date=[*prices["date"][:-9], *pd.bdate_range("2026-01-05", periods=9).astype(str)]), "jumps")


def test_later_outcomes_are_summed_over_the_horizon(densfc):
    forecasts = wide("m", OBSERVED * np.nan, SCALE, horizon=3)
    save("f.parquet", forecasts)
    pd.DataFrame({"date": forecasts["origin"], "close": np.exp(np.cumsum(OBSERVED) / 100)}).to_csv("p.csv", index=False)
    observed = tables(densfc, "f.parquet", "--outcomes", "p.csv")["losses"]["observed"]
    np.testing.assert_allclose(observed, np.convolve(OBSERVED[1:], np.ones(3), "valid"))
    save("f.parquet", forecasts.assign(horizon=1, origin=forecasts["origin"].shift(5)).dropna(subset="origin"))
    densfc("evaluate", "f.parquet", "--outcomes", "p.csv", "-q", code=1).refused("column horizon")


def test_another_tools_forecast_of_a_level_gets_an_rmsse(densfc):
    scales = {"train_mae": 1.0, "train_rmse": 2.0, "train_mean": 50.0}
    save("ours.parquet", wide("ours", OBSERVED + 50, SCALE, mean=50.0).assign(target="volume", **scales))
    theirs = long("theirs", OBSERVED + 50, SCALE).assign(target="volume")
    theirs.assign(predicted=theirs["predicted"] + 51).to_csv("theirs.csv", index=False)
    results = tables(densfc, "ours.parquet", "theirs.csv")["scores"]
    np.testing.assert_allclose(results["rmsse"], [np.sqrt(np.mean((OBSERVED - bias) ** 2)) / 2 for bias in (0, 1)])
    assert results["fz0_95"].isna().all()
