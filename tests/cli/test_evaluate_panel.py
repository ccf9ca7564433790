"""`evaluate` of many symbols: one verdict, in the terminal, in reports and in tables."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from forecast_tables import long, market, save, wide

from densfc_cli.commands.evaluate import command
from densfc_cli.core.tables import TRAINING_SCALES
from densfc_cli.report import findings

NAMES = [f"S{number:02d}" for number in range(13)]
ODD = "<script>A&B_1"


def forecasts(symbol, seed, days=120, unit=1.0, right=1.0, models=("right", "wide")):
    observed, scale = market(days, seed)
    factors = {"right": right, "wide": 1.8, "third": 1.2}
    return [wide(model, unit * observed, unit * factors[model] * scale, symbol) for model in models]


def panel(names=NAMES, **options):
    return [frame for seed, name in enumerate(names) for frame in forecasts(name, seed, **options)]


def verdict(densfc, *arguments, code=0):
    densfc("evaluate", *arguments, "-o", "out", "--format", "parquet", code=code)
    return [pd.read_parquet(f"out/panel_{name}.parquet") for name in ("ranking", "risk", "failures")]


def test_a_large_panel_prints_one_verdict_and_a_small_one_a_table_for_each_symbol(densfc):
    save("f.parquet", *panel(), *forecasts("BAD", 99, right=0.2))
    out = " ".join(densfc("evaluate", "f.parquet").out.split())
    assert out.startswith("14 symbols, return: 1940-01-03 to") and "S05" not in out and "-o DIR" in out
    assert "right has the lowest CRPS over 14 symbols, and beats wide by more than chance" in out
    assert "BAD right too many" in out and "up to 0.7 in 14" in out
    few = densfc("evaluate", "f.parquet", "--exclude", "S00,S01").out
    assert few.count("120 days, 1940") == 12 and "symbols" not in few


def test_the_ranking_is_the_plain_mean_of_relative_scores_whatever_the_units_and_the_baseline(densfc):
    save("f.parquet", *forecasts("A", 0), *forecasts("B", 1, days=60), *forecasts("COIN", 2, right=3))
    ranking, risk, _ = verdict(densfc, "f.parquet")
    losses = pd.read_parquet("out/losses.parquet")
    relative = losses["crps"] / losses.groupby("symbol")["crps"].transform("mean")
    by_crps = ranking.query("score == 'crps'").set_index("model")
    assert by_crps["mean"].to_dict() == pytest.approx(relative.groupby(losses["model"]).mean().to_dict())
    assert by_crps["leads"].to_dict() == {"right": 2, "wide": 1} and set(by_crps["n"]) == {300}
    breaches = pd.read_parquet("out/risk.parquet").query("test == 'breaches'").groupby(["model", "level"])["statistic"]
    assert risk.set_index(["model", "level"])["exceptions"].to_dict() == breaches.sum().to_dict()

    save("f.parquet", *forecasts("A", 0, unit=0.1), *forecasts("B", 1, days=60), *forecasts("COIN", 2, 120, 50, 3))
    rescaled, _, _ = verdict(densfc, "f.parquet", "--baseline", "wide")
    assert rescaled["model"].equals(ranking["model"]) and rescaled["set_p_value"].equals(ranking["set_p_value"])
    statistics = [table.groupby("score")["statistic"].sum() for table in (ranking, rescaled)]
    assert statistics[0].to_numpy() == pytest.approx(-statistics[1].to_numpy())


def test_the_verdict_on_one_symbol_has_that_symbols_tests(densfc):
    save("f.parquet", *forecasts("A", 0, right=1.7))
    ranking, _, _ = verdict(densfc, "f.parquet")
    comparisons = pd.read_parquet("out/comparisons.parquet").set_index("score")["p_value"]
    pooled = ranking.query("model == 'wide'").set_index("score")["p_value"]
    assert dict(pooled) == pytest.approx(dict(comparisons), rel=1e-6, abs=0, nan_ok=True) and pooled["crps"] > 0


def test_one_model_has_its_failures_listed_and_days_without_a_var_count(densfc):
    (gappy,) = forecasts("GAPS", 50, models=["right"])
    gappy.loc[40:70, ["var_95", "var_975", "var_99", "quantiles"]] = None
    save("f.parquet", *panel(models=["right"]), gappy, *forecasts("UNITS", 51, right=100, models=["right"]))
    _, _, failures = verdict(densfc, "f.parquet")
    listed = failures.query("level == 0.99").set_index("symbol")
    assert listed["failure"].to_dict() == {"GAPS": "too many", "UNITS": "far too wide"}
    assert listed.loc["GAPS", "days_without_var"] == 31
    out = densfc("evaluate", "f.parquet").out
    assert "only model" in out and "GAPS" in out and "UNITS" in out


def test_what_the_ranking_leaves_out_is_named(densfc):
    odd_ones = *forecasts("MORE", 20, models=["right", "wide", "third"]), *forecasts("LESS", 21, models=["right"])
    save("f.parquet", *panel(), *odd_ones)
    out = " ".join(densfc("evaluate", "f.parquet").out.split())
    assert "too few symbols: third." in out and "for lack of a model: LESS." in out and "CRPS over 14 symbols" in out


def test_another_tools_var_alone_gets_a_verdict_at_its_level(densfc):
    frames = [
        long("theirs", *market(60, seed), np.array([0.05])).assign(symbol=name) for seed, name in enumerate(NAMES)
    ]
    pd.concat(frames).to_csv("f.csv", index=False)
    out = densfc("evaluate", "f.csv", "--report", "r.html").out
    assert "No model has a CRPS" in out and "95% VaR over all symbols" in out and "~theirs" in out


def test_reports_open_on_the_verdict_show_the_failures_in_full_and_escape_names(densfc, monkeypatch):
    monkeypatch.setattr(findings, "_MOST_SECTIONS", 2)
    save("f.parquet", *panel(), *forecasts(ODD, 99, right=0.2))
    densfc("evaluate", "f.parquet", "--report", "r.html", "--plot", "p.svg")
    page = Path("r.html").read_text()
    headings = re.findall(r"<h2>([^<]*)", page)
    assert [heading.strip() for heading in headings] == ["Verdict", "Each symbol", "S00", "&lt;script&gt;A&amp;B_1"]
    assert "<script" not in page and "12 are not" in page and all(name in page for name in NAMES)
    assert "All 14 series" in Path("p.svg").read_text()
    densfc("evaluate", "f.parquet", "--report", "r.md")
    paper = Path("r.md").read_text()
    assert "\n## Ranking: 14 symbols" in paper[:200] and r"| \<script\>A\&B\_1 | right | too many |" in paper


def test_a_panels_tables_do_not_depend_on_its_tasks_and_a_symbols_not_on_the_others(densfc, monkeypatch):
    prices = np.exp(np.random.default_rng(0).normal(0, 0.01, (150, 13)).cumsum(axis=0))
    days = pd.bdate_range("2024-01-01", periods=150, name="date")
    pd.DataFrame(100 * prices, days, NAMES).to_csv("prices.csv")
    densfc("forecast", "prices.csv", "-m", "ewma", "-m", "hs", "--window", 100, "-o", "f.parquet")

    def written(*options):
        densfc("evaluate", "f.parquet", "-o", "out", *options)
        return {path.name: path.read_text() for path in Path("out").iterdir()}

    serial = written("--jobs", 1)
    alone = written("--symbols", "S07")
    monkeypatch.setattr(command, "_FEWEST_TASKS", 2)
    assert written("--jobs", 2) == serial and len(serial) == 10
    for name in ("risk.csv", "mcs.csv", "calibration.csv", "economics.csv", "losses.csv"):
        assert alone[name].splitlines()[1:] == [line for line in serial[name].splitlines() if line.startswith('"S07"')]


def test_one_models_many_failures_do_not_crowd_out_anothers(densfc):
    narrow = [wide("narrow", observed, scale / 9, name) for name in NAMES for observed, scale in [market(120)]]
    others = [
        frame for name in NAMES for frame in forecasts(name, 0, right=99 if name == "S09" else 1, models=["right"])
    ]
    save("f.parquet", *narrow, *others)
    out = " ".join(densfc("evaluate", "f.parquet").out.split())
    assert "S09 right far too wide" in out and "Also narrow, too many: S09, S10, S11, S12." in out


def still(symbol, observed):
    """A symbol that hardly moves, on which `wide` is by far the better."""
    return [wide(model, observed, np.full(120, scale), symbol) for model, scale in (("right", 1e-3), ("wide", 1e-6))]


def test_a_constant_symbol_is_left_out_of_the_ranking_and_named(densfc):
    save("f.parquet", *panel())
    expected, _, _ = verdict(densfc, "f.parquet")
    save("cash.parquet", *still("CASH", np.zeros(120)))
    ranking, _, _ = verdict(densfc, "f.parquet", "cash.parquet")
    pd.testing.assert_frame_equal(ranking, expected)
    out = " ".join(densfc("evaluate", "f.parquet", "cash.parquet").out.split())
    assert "as the outcome never varies: CASH." in out and "lack of a model" not in out and "But without" not in out

    save("f.parquet", *(frame for name in NAMES for frame in still(name, np.zeros(120))))
    assert "nothing to rank" in " ".join(densfc("evaluate", "f.parquet", "--report", "page.html").out.split())


def test_a_lead_that_rests_on_one_symbol_says_so(densfc):
    save("f.parquet", *panel(), *still("PEG", 1e-6 * market(120)[0]))
    out = " ".join(densfc("evaluate", "f.parquet").out.split())
    assert "wide has the lowest CRPS" in out and "But without PEG, right would be ahead of it." in out


def test_models_that_share_no_symbol_are_not_compared(densfc):
    save("f.parquet", *panel(NAMES[:7], models=["right"]), *panel(NAMES[7:], models=["wide"]))
    assert "No symbol has a CRPS of two models" in " ".join(densfc("evaluate", "f.parquet").out.split())


def test_one_long_record_does_not_make_a_week_of_the_others_testable(densfc):
    save("f.parquet", *panel([f"N{number}" for number in range(40)], days=3), *forecasts("OLD", 99, days=40))
    ranking, risk, _ = verdict(densfc, "f.parquet")
    assert set(ranking["note"]) == set(risk["note"]) == {"most forecasts fall on too few dates"}
    assert ranking[["p_value", "set_p_value"]].isna().all(axis=None) and risk["p_value"].isna().all()


def test_the_pooled_rmsse_is_a_root(densfc):
    scales = dict.fromkeys(TRAINING_SCALES, 1.0)
    observed, scale = market(60)
    save(
        "f.parquet", *(wide(model, observed, scale, mean=mean).assign(**scales) for model, mean in (("a", 0), ("b", 2)))
    )
    ranking, _, _ = verdict(densfc, "f.parquet")
    rmsse = pd.read_parquet("out/scores.parquet").set_index("model")["rmsse"]
    (difference,) = ranking.query("score == 'rmsse' and model == 'b'")["difference"]
    assert difference == pytest.approx(rmsse["b"] / rmsse["a"] - 1)


def test_the_verdicts_are_in_order_of_horizon(densfc):
    save("f.parquet", *(wide("right", *market(30), horizon=horizon) for horizon in (2, 1)))
    ranking, risk, _ = verdict(densfc, "f.parquet")
    assert list(ranking["horizon"].unique()) == list(risk["horizon"].unique()) == [1, 2]
