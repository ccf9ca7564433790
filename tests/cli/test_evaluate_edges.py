"""Every figure is finite, or null with a reason."""

import pickle
from functools import partial

import numpy as np
import pandas as pd
import pytest
from forecast_tables import figures, market, save, tables, wide

from densfc_cli.commands.evaluate.forecast_files import SymbolReader
from densfc_cli.commands.evaluate.request import Request
from densfc_cli.commands.evaluate.scoring import Plan, score_symbols
from densfc_cli.core.tables import Table
from densfc_cli.report.findings import Findings
from densfc_cli.report.html.document import page


def assert_answered(results):
    for kind, table in results.items():
        assert list(table.columns[:3]) == ["symbol", "target", "horizon"]
        assert not np.isinf(table.select_dtypes(float)).any(axis=None)
        if kind not in ("scores", "losses"):
            figure = table["p_value" if kind == "mcs" else "statistic"]
            assert (figure.notna() | (table["note"] != "")).all() and table["p_value"].dropna().between(0, 1).all()


@pytest.mark.parametrize("days", [1, 5, 20, 100])
def test_short_records(densfc, days):
    observed, scale = market(days)
    save("f.parquet", wide("right", observed, scale, mean=0.01), wide("wide", observed, 2 * scale))
    results = tables(densfc, "f.parquet", "--report", "r.html")
    assert_answered(results)
    assert results["risk"].query("test == 'kupiec'")["p_value"].notna().all() == (days >= 20)


def test_20000_days_tell_right_from_nearly_right(densfc):
    observed, scale = market(20_000)
    save("f.parquet", wide("right", observed, scale), wide("narrow", observed, 0.9 * scale))
    results = tables(densfc, "f.parquet")
    assert_answered(results)
    tests = pd.concat([results["calibration"], results["risk"]]).dropna(subset="p_value")
    assert tests.query("model == 'right'")["p_value"].min() > 0.001
    chosen = ["berkowitz", "hong_li_w", "coverage", "kupiec", "christoffersen", "acerbi_szekely_z2"]
    assert tests[tests["test"].isin(chosen)].query("model == 'narrow'")["p_value"].max() < 0.01
    assert results["mcs"].query("score == 'crps' and included")["model"].tolist() == ["right"] * 2


def test_no_breaches_and_nothing_but_breaches(densfc):
    observed, scale = market(100)
    save("f.parquet", wide("none", observed, 50 * scale), wide("all", observed, scale / 50, mean=40.0))
    results = tables(densfc, "f.parquet", "--report", "r.html")
    assert_answered(results)
    none = results["risk"].query("model == 'none' and level == 0.95").set_index("test")
    assert none.loc["kupiec", "statistic"] == pytest.approx(-200 * np.log(0.95))
    assert none.loc["acerbi_szekely_z1", "note"] == "no breaches" and none.loc["basel", "note"] == "green"
    out = densfc("evaluate", "f.parquet").out
    assert "too seldom" not in out and "too often: all" in out


def test_one_model_and_two_identical_ones(densfc):
    observed, scale = market(100)
    save("one.parquet", wide("a", observed, scale))
    save("two.parquet", wide("b", observed, scale))
    for files in (["one.parquet"], ["one.parquet", "two.parquet"]):
        results = tables(densfc, *files, "--report", "r.html")
        assert_answered(results)
        assert results["mcs"]["included"].all() and (results["mcs"]["p_value"] == 1).all()
    assert set(results["comparisons"]["note"]) == {"the scores do not differ"}


def test_longer_horizons_get_no_one_step_p_values(densfc):
    observed, scale = market(200)
    save("f.parquet", *(wide(name, observed, k * scale, horizon=5, mean=0.1) for name, k in (("a", 1), ("b", 2))))
    results = tables(densfc, "f.parquet")
    assert_answered(results)
    for kind in ("calibration", "economics"):
        assert results[kind]["p_value"].isna().all() and results[kind]["note"].str.contains("one-step").any()
    assert results["risk"].dropna(subset="p_value")["note"].str.contains("without overlap").all()
    assert results["risk"].query("test == 'basel'")["note"].str.contains("one-step").all()
    assert results["comparisons"]["p_value"].notna().all()


def test_a_symbols_results_depend_on_the_seed_alone(densfc):
    for symbol, seed in (("X", 0), ("Y", 1)):
        observed, scale = market(100, seed)
        save(f"{symbol}.parquet", *(wide(f"m{k}", observed, k * scale, symbol) for k in (1, 1.1, 1.2)))
    alone = tables(densfc, "Y.parquet", "--jobs", 1)
    both = tables(densfc, "X.parquet", "Y.parquet", "--jobs", 2)
    for kind, table in alone.items():
        pd.testing.assert_frame_equal(table, both[kind].query("symbol == 'Y'").reset_index(drop=True))
    assert not tables(densfc, "Y.parquet", "--seed", 1)["mcs"].equals(alone["mcs"])


def test_a_model_without_outcomes_does_not_stop_the_others(densfc):
    observed, scale = market(100)
    save("f.parquet", wide("a", observed, scale), wide("b", observed * np.nan, scale))
    ran = densfc("evaluate", "f.parquet", code=3)
    assert "left out b" in ran.err and "100 days" in ran.out


def test_long_labels_and_absurd_forecasts_fit_80_columns(densfc):
    observed, scale = market(100)
    labels = {"pool:members=" + "+".join(["realgarch"] * 9): 1, "narrow": 0.3, "wild": 1e6}
    save("f.parquet", *(wide(label, observed, k * scale) for label, k in labels.items()))
    out = densfc("evaluate", "f.parquet").out
    assert max(map(len, out.splitlines())) <= 80 and "…" not in out
    assert [line.split()[0] for line in out.splitlines() if " !" in line] == ["narrow"]
    densfc("evaluate", "f.parquet", "--risk-free", "nan", code=2).refused("percent a year", code=2)


def test_another_target_is_calibrated_but_has_no_risk_or_worth(densfc):
    observed, scale = market(100)
    save("f.parquet", wide("a", observed + 50, scale, mean=50.0).assign(target="volume", var_99=np.nan))
    results = tables(densfc, "f.parquet", "--report", "r.html")
    assert_answered(results)
    assert results["calibration"]["p_value"].notna().any() and not results["scores"]["approximate"].any()
    assert {*results["risk"]["note"], *results["economics"]["note"]} == {"the target is not a return"}


def test_a_return_with_training_scales_gets_accuracy_scores_and_keeps_its_backtests(densfc):
    scales = {"train_mae": 1.0, "train_rmse": 2.0, "train_mean": 3.0}
    save("f.parquet", wide("a", *market(100)).assign(**scales))
    results = tables(densfc, "f.parquet", "--report", "r.html")
    assert results["scores"]["mase"].notna().all()
    assert results["risk"].query("test == 'kupiec'")["p_value"].notna().sum() == 3


def test_the_summary_shows_the_figures_of_the_full_tables(densfc):
    observed, scale = market(100)
    save("f.parquet", *(wide(f"m{k}", observed, k * scale) for k in (1.3, 1, 0.8)))
    lines = densfc("evaluate", "f.parquet").out.splitlines()
    results = tables(densfc, "f.parquet")
    sets = results["mcs"].query("score == 'crps' and method == 'T_R'").set_index("model")["p_value"]
    pit = results["calibration"].query("test == 'berkowitz'").set_index("model")["p_value"]
    breaches = results["risk"].query("test == 'breaches' and level == 0.99").set_index("model")["statistic"]
    for model, *_, in_set, _, calibrated, breached in map(str.split, lines[3:6]):
        assert [float(in_set.strip("<")), float(calibrated.strip("<"))] == pytest.approx(
            [sets[model], pit[model]], abs=1e-3
        )
        assert breached.strip("!") == f"{breaches[model]:.1f}%"


def test_a_symbols_work_can_be_sent_to_another_process():
    def sent(thing):
        return pickle.loads(pickle.dumps(thing))

    observed, scale = market(20)
    frame = wide("m", observed, scale)
    columns = {name: frame[name].to_numpy(object) for name in ("symbol", "target", "model")}
    columns |= {name: frame[name].to_numpy("M8[D]") for name in ("origin", "date")}
    table = Table.of("forecasts", columns | figures(observed, scale) | {"horizon": 1, "status": "ok"})
    plan = Plan(Request(tables=False, report_suffix=".html"), {"return": ["m"]})
    work = partial(score_symbols, plan, [SymbolReader(["X"], [table].copy)])
    here = Findings(work().standings)
    there = Findings(sent(sent(work)()).standings)
    assert page(there, "") == page(here, "")
