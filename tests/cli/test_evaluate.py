import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import scoringrules

from densfc_cli.cli.main import run


@pytest.fixture(scope="module")
def forecast_folder(tmp_path_factory, samples):
    folder = tmp_path_factory.mktemp("forecasts")
    for name in ("f.parquet", "f.csv"):
        models = ["-m", "hs", "-m", "ewma", "-m", "ewma:decay=0.99,as==cmd"]
        assert (
            run(["forecast", str(samples / "daily.csv"), "--from", "2022-01-01", *models, "-qo", str(folder / name)])
            == 0
        )
    return folder


@pytest.fixture(autouse=True)
def copied(forecast_folder, tmp_path):
    shutil.copytree(forecast_folder, tmp_path, dirs_exist_ok=True)


def test_scores_and_signs(densfc):
    densfc("evaluate", "f.parquet", "-o", "out", "--format", "parquet")
    forecasts = pd.read_parquet("f.parquet").query("model == 'ewma'").dropna()
    scores = pd.read_parquet("out/scores.parquet").set_index("model")
    expected = scoringrules.crps_normal(
        forecasts["observed"].to_numpy(), 0.0, forecasts["sd"].to_numpy(), backend="numpy"
    )
    assert scores.loc["ewma", "n"] == len(forecasts)
    assert scores.loc["ewma", "crps"] == pytest.approx(expected.mean(), rel=1e-5)
    assert scores.loc["ewma", "log_score"] == pytest.approx(forecasts["log_score"].mean())
    np.testing.assert_allclose(
        pd.read_parquet("out/losses.parquet").query("model == 'ewma'")["crps"], expected, rtol=1e-4
    )
    comparisons = pd.read_parquet("out/comparisons.parquet")
    assert set(comparisons["baseline"]) == {"hs"} and len(comparisons) >= 12
    for row in comparisons[comparisons["score"].isin(scores.columns)].itertuples():
        lower = scores.loc[row.model, row.score] < scores.loc["hs", row.score]
        assert (row.statistic < 0) == (lower != (row.score == "log_score"))


def test_csv_and_parquet_give_the_same_scores_and_a_label_stays_text(densfc):
    from_csv = densfc("evaluate", "f.csv", "-o", "-").out
    assert from_csv == densfc("evaluate", "f.parquet", "-o", "-").out
    assert '"\'=cmd"' in from_csv


def test_the_summary_fits_the_terminal_and_gives_a_conclusion(densfc):
    out = densfc("evaluate", "f.parquet", "--baseline", "ewma", "--plot", "e.pdf").out
    assert max(map(len, out.splitlines())) <= 80 and "has the lowest CRPS" in out
    assert Path("e.pdf").read_bytes().startswith(b"%PDF")


def test_models_are_compared_on_their_common_days(densfc, samples):
    densfc("forecast", samples / "daily.csv", "-m", "garch", "--start", "2024-07-01", "-o", "late.parquet")
    ran = densfc("evaluate", "f.parquet", "late.parquet", "--to", "2024-11-30", "-o", "out")
    dates = pd.read_csv(samples / "daily.csv")["date"]
    assert pd.read_csv("out/scores.csv")["n"].tolist() == [dates.between("2024-07-01", "2024-11-30").sum()] * 4
    assert "not every model forecast" in ran.err


def test_the_same_forecasts_twice_count_once(densfc):
    assert densfc("evaluate", "f.parquet", "f.csv", "-o", "-").out == densfc("evaluate", "f.csv", "-o", "-").out


def test_files_that_disagree_are_refused(densfc):
    table = pd.read_parquet("f.parquet")
    table.assign(observed=table["observed"] + 0.01, model=table["model"] + "2").to_parquet("other.parquet")
    densfc("evaluate", "f.parquet", "other.parquet", code=1).refused("outcome", "same data")
    table.assign(quantiles=table["quantiles"] * 2).to_parquet("other.parquet")
    densfc("evaluate", "f.parquet", "other.parquet", code=1).refused("two different forecasts", "as=LABEL")
    table.assign(quantiles=table["quantiles"].map(lambda q: q[::-1])).to_parquet("other.parquet")
    densfc("evaluate", "other.parquet", code=1).refused("row 1", "do not rise")


def test_other_errors_name_the_fix(densfc, samples):
    densfc("evaluate", "f.parquet", "--baseline", "emwa", code=1).refused("Did you mean 'ewma'")
    densfc("evaluate", samples / "daily.csv", code=1).refused("not a forecast table")
    densfc("evaluate", "f.parqet", code=1).refused("no such file")
    densfc("forecast", samples / "daily.csv", "-m", "hs", "--latest", "-o", "next.parquet")
    densfc("evaluate", "next.parquet", code=1).refused("without --latest")


def test_one_model_is_scored_alone(densfc, samples):
    densfc("forecast", samples / "daily.csv", "-m", "ewma", "-o", "one.csv")
    assert "nothing to compare" in densfc("evaluate", "one.csv", "--plot", "one.png").out
    densfc("evaluate", "one.csv", "-o", "out")
    assert len(pd.read_csv("out/comparisons.csv")) == 0
