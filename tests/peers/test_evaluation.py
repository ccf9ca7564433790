"""Scores and tests of forecasts, against scoringrules, statsmodels and SciPy."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from peers.stored import results, series

SCORES = results("scores")
CALIBRATION = results("calibration")
MODELS = ("right", "rival")
TAILS = {"95": 0.05, "975": 0.025, "99": 0.01}
LEVELS = stats.norm.cdf(np.linspace(-5, 5, 201))


def forecast_table(model, days, standard_law, mean, scale):
    """The table that `forecast` would write for a law with a moving mean and scale."""
    dates = pd.to_datetime(days["date"])
    z = (days["observed"] - mean) / scale
    columns = {
        "symbol": "simulated",
        "target": "return",
        "model": model,
        "origin": (dates - pd.offsets.BDay()).dt.date,
        "date": dates.dt.date,
        "horizon": 1,
        "observed": days["observed"],
        "mean": mean,
        "sd": scale * standard_law.std(),
        "pit": standard_law.cdf(z),
        "log_score": standard_law.logpdf(z) - np.log(scale),
        "quantiles": list(mean[:, None] + np.outer(scale, standard_law.ppf(LEVELS))),
    }
    for name, tail in TAILS.items():
        quantile = standard_law.ppf(tail)
        columns[f"var_{name}"] = -(mean + scale * quantile)
        columns[f"es_{name}"] = -(mean + scale * standard_law.expect(ub=quantile) / tail)
    return pd.DataFrame(columns)


@pytest.fixture
def evaluated(densfc):
    """Evaluate a right t(5) forecast and a rival's normal one, and give a reader of the tables."""
    days = series("forecasts")
    right = forecast_table("right", days, stats.t(5), days["mean"].to_numpy(), days["scale"].to_numpy())
    rival = forecast_table("rival", days, stats.norm(), np.zeros(len(days)), days["rival_scale"].to_numpy())
    pd.concat([right, rival]).to_parquet("forecasts.parquet", index=False)
    densfc("evaluate", "forecasts.parquet", "--baseline", "right", "-o", "tables")
    return lambda name: pd.read_csv(f"tables/{name}.csv")


def test_scores_are_scoringrules_and_their_comparisons_are_statsmodels_hac_tests(evaluated):
    """The CRPS is a quadrature over 201 quantiles, where the peer's is in closed form. The rest is exact."""
    means = evaluated("scores").set_index("model")
    losses = evaluated("losses").set_index("model")
    comparisons = evaluated("comparisons").set_index("score")
    for score, peer in SCORES.items():
        tolerance = 1e-5 if score == "crps" else 1e-8
        for model in MODELS:
            first_days = peer[model]["first_days"]
            assert_allclose(losses.loc[model, score][: len(first_days)], first_days, rtol=tolerance, err_msg=score)
            assert_allclose(means.loc[model, score], peer[model]["mean"], rtol=tolerance, err_msg=score)
        # A negative statistic favours the model, also by the one score in which higher is better.
        sign = -1 if score == "log_score" else 1
        expected = [sign * peer["comparison"]["statistic"], peer["comparison"]["p_value"]]
        figures = comparisons.loc[score, ["statistic", "p_value"]].astype(float)
        assert_allclose(figures, expected, rtol=10 * tolerance, err_msg=score)


def test_calibration_and_var_tests_are_statsmodels_and_scipys(evaluated):
    """The VaR tests' p-values are exact or simulated, and no peer has those, so their statistics alone are stored."""
    table = pd.concat([evaluated(name) for name in ("calibration", "risk", "economics")])
    labels = table["test"] + table["level"].map(" {:g}".format).where(table["level"].notna(), "")
    table = table.set_index(["model", labels]).sort_index()
    for model in MODELS:
        for test, peer in CALIBRATION[model].items():
            for figure in peer.keys() - {"call"}:
                assert_allclose(table.loc[(model, test), figure], peer[figure], rtol=1e-8, err_msg=f"{model} {test}")


def test_pesaran_and_timmermanns_statistic_is_statsmodels(evaluated):
    """statsmodels leaves out the variance's term in 1/n², which makes its variance n / (n - 1) times densfc's."""
    ours = evaluated("economics").set_index(["model", "test"]).sort_index().loc["right", "pesaran_timmermann_mean"]
    days = len(series("forecasts"))
    expected = CALIBRATION["direction"]["statistic"] * np.sqrt(days / (days - 1))
    assert_allclose(ours["statistic"], expected, rtol=1e-8)
    assert_allclose(ours["p_value"], stats.norm.sf(expected), rtol=1e-7)
