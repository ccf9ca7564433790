"""The hubverse's and scoringutils' forms, read and written."""

from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow.csv
import pytest
from forecast_tables import HUB_LEVELS, long, market, save, tables, wide

from densfc_cli.core.dates import ONE_DAY, ONE_WEEK
from densfc_cli.distributions.levels import LEVELS

OBSERVED, SCALE = market(30)
PLAIN = long("team-a", OBSERVED, SCALE).assign(symbol="01")
DATES = np.unique(PLAIN["date"]).astype("M8[D]")
HUB = pd.DataFrame(
    {
        "model_id": "team-a",
        "reference_date": (PLAIN["date"].to_numpy("M8[D]") - ONE_DAY).astype(str),  # on Mondays, a Sunday
        "target": "return",
        "horizon": 1,
        "location": "01",
        "target_end_date": PLAIN["date"],
        "output_type": "quantile",
        "output_type_id": PLAIN["quantile_level"].astype(str),
        "value": PLAIN["predicted"],
    }
)
SERIES = pd.DataFrame({"target_end_date": DATES.astype(str), "location": "01", "observation": OBSERVED})
ORACLE = SERIES.rename(columns={"observation": "oracle_value"}).assign(target="return", output_type="quantile")


def write(frame, name):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    if name.endswith(".parquet"):
        frame.to_parquet(name, index=False)
    else:
        frame.to_csv(name, index=False, na_rep="NA")


def write_prices(name="prices.csv"):
    closes = 100 * np.exp(np.append(0, np.cumsum(OBSERVED)) / 100)
    write(pd.DataFrame({"date": np.append(DATES[0] - ONE_DAY, DATES).astype(str), "close": closes}), name)


def assert_scores_of_plain(densfc, *arguments):
    write(PLAIN, "plain.csv")
    pd.testing.assert_frame_equal(tables(densfc, *arguments)["scores"], tables(densfc, "plain.csv")["scores"])


@pytest.mark.parametrize("name", ["hub.csv", "hub.parquet"])
def test_model_output_with_other_output_types(densfc, name):
    mean = HUB[:3].assign(output_type="mean", output_type_id=None)
    peak = HUB[:3].assign(output_type="pmf", output_type_id="large", target="peak", horizon=None, target_end_date=None)
    write(pd.concat([mean, peak.astype({"horizon": float}), HUB]), name)
    write_prices()
    assert_scores_of_plain(densfc, name, "--outcomes", "prices.csv")
    densfc("evaluate", name, code=1).refused("--outcomes")
    write(pd.concat([mean, HUB.assign(output_type_id="7")]), name)
    densfc("evaluate", name, code=1).refused("line 5" if name == "hub.csv" else "row 4", "output_type_id")


@pytest.mark.parametrize("dropped", [["model_id"], ["model_id", "location"]])
def test_a_hubs_rounds_are_named_by_their_files(densfc, dropped):
    for day, rows in HUB.rename(columns={"reference_date": "origin_date"}).groupby("origin_date"):
        write(rows.drop(columns=dropped), f"model-output/team-a/{day}-team-a.csv")
    write(SERIES.drop(columns="location"), "series.csv")
    scores = tables(densfc, "model-output/*/*.csv", "--outcomes", "series.csv")["scores"]
    assert scores[["model", "n"]].to_numpy().tolist() == [["team-a", 30]]


@pytest.mark.parametrize(
    "outcomes",
    [
        SERIES.rename(columns={"target_end_date": "date"}),
        pd.concat([SERIES.assign(as_of="1941-02-01"), SERIES.assign(as_of="1941-01-01", observation=9.0)]),
        pd.concat([ORACLE.assign(output_type="cdf", output_type_id=0.5, oracle_value=1.0), ORACLE]),
        pd.concat([ORACLE.assign(horizon=2, oracle_value=9.0), ORACLE.assign(horizon=1)]),
    ],
)
def test_target_data_gives_the_outcomes(densfc, outcomes):
    write(HUB, "hub.csv")
    write(outcomes, "target.csv")
    assert_scores_of_plain(densfc, "hub.csv", "--outcomes", "target.csv")


def test_outcomes_in_doubt_are_refused(densfc):
    write(HUB, "hub.csv")
    write(pd.concat([SERIES, SERIES.assign(observation=9.0)]), "target.csv")
    densfc("evaluate", "hub.csv", "--outcomes", "target.csv", code=1).refused("two values", "as_of")
    write(SERIES.assign(location="02"), "target.csv")
    densfc("evaluate", "hub.csv", "--outcomes", "target.csv", code=1).refused("02", "column location")
    write_prices()
    write(HUB.assign(target="log ret"), "hub.csv")
    densfc("evaluate", "hub.csv", "--outcomes", "prices.csv", "-q", code=1).refused("name the target return")


def test_a_horizon_in_weeks_is_not_scored_as_a_day(densfc):
    weekly = HUB.assign(reference_date=(PLAIN["date"].to_numpy("M8[D]") - ONE_WEEK).astype(str))
    write_prices()
    write(weekly, "hub.csv")
    densfc("evaluate", "hub.csv", "--outcomes", "prices.csv", "-q", code=1).refused("spans 5 days", "column horizon")
    write(weekly.assign(horizon=5), "hub.csv")
    write(SERIES, "series.csv")
    for outcomes in ("prices.csv", "series.csv"):
        observed = tables(densfc, "hub.csv", "--outcomes", outcomes)["losses"]["observed"]
        np.testing.assert_allclose(observed, np.convolve(OBSERVED, np.ones(5), "valid"))
    assert "summed over each horizon" in densfc("evaluate", "hub.csv", "--outcomes", "series.csv", "-q").err


@pytest.mark.parametrize(
    "names", [{}, {"quantile_level": "quantile", "predicted": "prediction", "observed": "true_value"}]
)
def test_scoringutils_form(densfc, names):
    rows = PLAIN.rename(columns={"symbol": "location", "date": "target_end_date"})
    rows = rows.assign(target_type="Returns", location_name="One", forecast_date=HUB["reference_date"], horizon=1)
    outcomes_alone = rows[["location", "target_type", "observed"]][:2].assign(target_end_date="1939-12-29")
    write(pd.concat([outcomes_alone, rows]).rename(columns=names), "f.csv")
    assert_scores_of_plain(densfc, "f.csv")


def test_the_written_levels_are_the_stored_and_the_usual_ones(densfc):
    forecasts = wide("m", OBSERVED, SCALE)
    save("f.parquet", forecasts)
    densfc("evaluate", "f.parquet", "--quantiles", "q.csv")
    written = pyarrow.csv.read_csv("q.csv").to_pandas()
    assert ",".join(written) == "symbol,target,horizon,model,origin,date,observed,predicted,quantile_level"
    quantiles = written.pivot_table("predicted", "date", "quantile_level")
    levels = quantiles.columns.to_numpy()
    assert set(levels) == {*LEVELS, *(float(f"{level:.3f}") for level in HUB_LEVELS)}
    np.testing.assert_allclose(levels + levels[::-1], 1, rtol=1e-15)
    np.testing.assert_array_equal(quantiles[LEVELS], np.stack(forecasts["quantiles"]))
    np.testing.assert_array_equal(quantiles[[0.01, 0.025, 0.05]], -forecasts[["var_99", "var_975", "var_95"]])
    np.testing.assert_allclose(quantiles[HUB_LEVELS].to_numpy().ravel(), PLAIN["predicted"], rtol=5e-4, atol=1e-12)


@pytest.mark.parametrize("name", ["hub.csv", "hub.parquet"])
def test_the_written_model_output_reads_back(densfc, name):
    save("f.parquet", wide("a", OBSERVED, SCALE), wide("b", OBSERVED, 2 * SCALE, mean=0.2))
    write_prices()
    exact = tables(densfc, "f.parquet", "--hubverse", name)["scores"]
    assert list(pd.read_csv(name) if name == "hub.csv" else pd.read_parquet(name)) == list(HUB)
    again = tables(densfc, name, "--outcomes", "prices.csv")["scores"]
    same = ["model", "n", "crps", "crps_tails", "quantile_loss_95", "quantile_loss_99"]
    pd.testing.assert_frame_equal(again[same], exact[same], rtol=1e-9)
    pd.testing.assert_frame_equal(again[["log_score", "fz0_99"]], exact[["log_score", "fz0_99"]], rtol=1e-3)
