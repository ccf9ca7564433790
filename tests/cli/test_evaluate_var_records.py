"""A VaR of the wrong sign, days without a VaR, and the levels of `forecast --levels`."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from forecast_tables import long, market, save, tables, wide
from scipy import stats

OBSERVED, SCALE = market(260)
RISK_COLUMNS = [f"{measure}_{level}" for measure in ("var", "es") for level in ("95", "975", "99")]


def risk_rows(results, level=0.99):
    return results["risk"].query("level == @level").set_index(["model", "test"])


def negated(rows):
    return rows.assign(predicted=-rows["predicted"])


def as_confidences(rows):
    return rows.assign(quantile_level=(1 - rows["quantile_level"]).round(6))


@pytest.mark.parametrize("levels", [[0.01], [0.01, 0.05], [0.01, 0.025, 0.05]])
@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (negated, ["wrong sign", "positive loss", "by -1"]),
        (as_confidences, ["confidence level", "1 - level", "0.01 for a 99% VaR"]),
        (lambda rows: negated(as_confidences(rows)), ["confidence level", "1 - level", "by -1"]),
    ],
)
def test_a_var_that_is_no_lower_quantile_is_named(densfc, levels, spoil, words):
    rows = spoil(long("desk", OBSERVED, SCALE, np.array(levels)))
    rows.to_csv("f.csv", index=False)
    densfc("evaluate", "f.csv", "-q", code=1).refused("f.csv", "desk", *words)
    # Each fix undoes its fault.
    spoil(rows).to_csv("f.csv", index=False)
    breaches = np.sum(SCALE * stats.t.ppf(0.01, 5) > OBSERVED)
    assert risk_rows(tables(densfc, "f.csv")).loc[("desk", "breaches"), "statistic"] == breaches


def test_a_sign_that_changes_midway_is_named_with_its_date(densfc):
    rows = long("desk", OBSERVED, SCALE, np.array([0.01]))
    pd.concat([rows[:200], negated(rows[200:])]).to_csv("f.csv", index=False)
    densfc("evaluate", "f.csv", "-q", code=1).refused("wrong sign", rows["date"][200])


def test_a_crossing_now_and_then_is_no_wrong_sign(densfc):
    rows = long("m", OBSERVED + 9, SCALE, np.array([0.01, 0.05]))
    rows["predicted"] += 9
    rows.loc[[0, 1], "predicted"] = [5.1, 5.0]
    rows.to_csv("f.csv", index=False)
    densfc("evaluate", "f.csv", "-q", code=1).refused("line 3", "Sort")


@pytest.mark.parametrize(("drift", "bias"), [(5.0, 0.0), (100.0, 0.0), (100.0, 20.0)])
def test_a_truly_positive_lower_quantile_is_backtested(densfc, drift, bias):
    observed = np.append(OBSERVED[1:], -5.5) + drift
    rows = long("m", observed, SCALE, np.array([0.05]))
    rows["predicted"] += drift + bias
    rows.to_csv("f.csv", index=False)
    breaches = risk_rows(tables(densfc, "f.csv"), 0.95).loc[("m", "breaches"), "statistic"]
    assert breaches == np.sum(observed < rows["predicted"])


@pytest.mark.parametrize("columns", [RISK_COLUMNS, ["var_99"], ["es_975"]])
def test_risk_columns_of_the_wrong_sign_are_named(densfc, columns):
    forecasts = wide("m", OBSERVED, SCALE)
    forecasts[columns] *= -1
    save("f.parquet", forecasts)
    densfc("evaluate", "f.parquet", code=1).refused("f.parquet, 1940-01-03", "wrong sign", "by -1", *columns)


def calm_days():
    """Four breaches of a right 99% VaR, and six more days with a large loss."""
    observed = np.clip(OBSERVED, -SCALE, None)
    observed[[30, 80, 130, 180]] = -30
    bad_days = [50, 100, 150, 200, 210, 220]
    observed[bad_days] = -40
    return observed, bad_days


def test_a_day_without_a_var_is_a_basel_exception(densfc):
    observed, bad_days = calm_days()
    rows = long("desk", observed, SCALE, np.array([0.01]))
    rows.loc[bad_days, "predicted"] = np.nan
    rows.to_csv("f.csv", index=False)
    risk = risk_rows(tables(densfc, "f.csv")).loc["desk"]
    assert risk.loc["basel", ["statistic", "note"]].tolist() == [10, "red"]
    assert risk.loc[["breaches", "days_without_var", "exceptions"], "statistic"].tolist() == [4, 6, 10]
    assert risk.loc["exceptions", "p_value"] == pytest.approx(stats.binom.sf(9, 260, 0.01))
    ran = densfc("evaluate", "f.csv", "--report", "r.md")
    assert "no VaR for 6 days" in ran.err and "Basel red" in ran.out and "!3.8%" in ran.out
    assert "red, 10" in Path("r.md").read_text(encoding="utf-8")
    densfc("evaluate", "f.csv", "--strict", code=1)


@pytest.mark.parametrize("form", ["missing rows", "no rows", "no 1% quantile"])
def test_skipping_days_helps_neither_the_model_nor_its_rival(densfc, form):
    observed, bad_days = calm_days()
    save("honest.parquet", wide("honest", observed, SCALE))
    skipper = wide("skipper", observed, SCALE).assign(status="ok")
    if form == "missing rows":
        skipper.loc[bad_days, ["mean", "sd", "pit", "log_score", "quantiles", *RISK_COLUMNS]] = None
        skipper.loc[bad_days, "status"] = "missing: no move"
    elif form == "no rows":
        skipper = skipper.drop(index=bad_days)
    else:
        skipper = long("skipper", observed, SCALE).query("observed > -40 or quantile_level > 0.01")
    save("skipper.parquet", skipper)
    files = ("honest.parquet", "skipper.parquet")
    results = tables(densfc, *files, "--quantiles", "again.csv")
    for risk in (risk_rows(results), risk_rows(tables(densfc, "again.csv"))):
        assert risk.xs("basel", level="test")[["statistic", "note"]].to_numpy().tolist() == [[10, "red"]] * 2
        assert risk.xs("days_without_var", level="test")["statistic"].tolist() == [0, 6]
    assert "skipper has no VaR for 6 days" in densfc("evaluate", *files, "-q").err


def test_skipped_days_before_basels_year_still_mark_the_model(densfc):
    observed, scale = market(600)
    rows = long("desk", observed, scale, np.array([0.01]))
    rows.loc[100:129, "predicted"] = np.nan
    rows.to_csv("f.csv", index=False)
    assert "breached too often, with the days that are not scored: desk" in densfc("evaluate", "f.csv").out


def test_a_var_without_its_outcome_is_held_to_the_other_files(densfc):
    observed, bad_days = calm_days()
    blanked = wide("blanked", observed, SCALE)
    blanked.loc[bad_days, "observed"] = np.nan
    save("f.parquet", wide("whole", observed, SCALE), blanked)
    assert risk_rows(tables(densfc, "f.parquet")).xs("basel", level="test")["statistic"].tolist() == [10, 10]
    assert "no VaR" not in densfc("evaluate", "f.parquet").err


def test_a_later_start_and_a_weekly_schedule_are_no_gaps(densfc):
    late = wide("late", OBSERVED, SCALE)[100:]
    save("f.parquet", wide("daily", OBSERVED, SCALE), late, wide("weekly", OBSERVED, SCALE)[::5])
    assert "no VaR" not in densfc("evaluate", "f.parquet").err
    risk = risk_rows(tables(densfc, "f.parquet")).xs("days_without_var", level="test")
    assert risk["statistic"].tolist() == [0, 0, 0] and risk["n"].tolist() == [156, 156, 32]


def test_the_outcomes_show_the_days_that_a_lone_model_left_out(densfc):
    observed, bad_days = calm_days()
    forecasts = wide("desk", observed, SCALE, "p")
    save("f.parquet", forecasts.drop(index=bad_days))
    pd.DataFrame({"date": forecasts["date"], "close": np.exp(np.cumsum(observed) / 100)}).to_csv("p.csv", index=False)
    risk = risk_rows(tables(densfc, "f.parquet", "--outcomes", "p.csv"))
    assert risk.loc[("desk", "basel"), "statistic"] == 10


def with_level(forecasts, suffix, scale):
    rate = 1 - float(f"0.{suffix}")
    edge = stats.t.isf(rate, 5)
    shortfall = stats.t.pdf(edge, 5) * (5 + edge**2) / 4 / rate
    return forecasts.assign(**{f"var_{suffix}": scale * edge, f"es_{suffix}": scale * shortfall})


def test_the_levels_that_all_models_have_are_backtested(densfc):
    save("a.parquet", with_level(with_level(wide("a", OBSERVED, SCALE), "995", SCALE), "90", SCALE))
    save("b.parquet", with_level(wide("b", OBSERVED, SCALE / 2), "995", SCALE / 2))
    long("c", OBSERVED, SCALE, np.array([0.005, 0.1, 0.5, 0.9])).to_csv("c.csv", index=False)
    results = tables(densfc, "a.parquet", "b.parquet", "c.csv", "--report", "r.html", "--quantiles", "q.parquet")
    assert set(results["risk"]["level"]) == {0.95, 0.975, 0.99, 0.995}
    quantile = SCALE * stats.t.ppf(0.005, 5)
    breaches = risk_rows(results, 0.995).xs("breaches", level="test")["statistic"]
    assert breaches.tolist() == [np.sum(share * quantile > OBSERVED) for share in (1, 0.5, 1)]
    pinball = (0.005 - (quantile > OBSERVED)) * (OBSERVED - quantile)
    np.testing.assert_allclose(results["losses"].query("model == 'a'")["quantile_loss_995"], pinball)
    assert results["scores"]["quantile_loss_995"][0] == pytest.approx(pinball.mean())
    assert "fz0_995" in results["scores"] and "fz0_90" not in results["scores"]
    assert "VaR and ES at 99.5%" in Path("r.html").read_text(encoding="utf-8")
    assert "no backtest at 90%" in densfc("evaluate", "a.parquet", "b.parquet").err
    written = pd.read_parquet("q.parquet").query("model == 'a' and quantile_level == 0.005")["predicted"]
    np.testing.assert_array_equal(written, -pd.read_parquet("a.parquet")["var_995"])


def test_the_forecast_summary_shows_extra_levels_in_order(densfc, samples):
    out = densfc("forecast", samples / "daily.csv", "-m", "ewma", "--latest", "--levels", "99.5,90").out
    places = [out.index(name) for name in ("VaR 90", "VaR 95", "VaR 99 ", "VaR 99.5", "ES 90", "ES 97.5", "ES 99.5")]
    assert places == sorted(places)
    assert out.count("ewma") == 2 and max(map(len, out.splitlines())) <= 80
