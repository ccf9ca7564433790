"""A small part of the study `stability`, and the guard that it rests on."""

import numpy as np
import pandas as pd
import pytest
from histories import bar_returns, run

from densfc_cli.distributions.laws import LocationScale
from densfc_cli.models.returns.garch.garch import Garch


def test_refits_through_a_day_of_minus_38_percent_stay_plausible(densfc, reference):
    source = reference / "data/bars/petr4.parquet"
    models = ("garch", "gjr", "egarch", "egarch-x", "realgarch", "np", "realnp")
    label = ("--label", "end")
    densfc("ingest", source, *label, "--daily", "d.parquet")
    densfc("forecast", source, *label, *(f"-m{model}" for model in models), "--window", 250, "-o", "f.parquet")
    table = pd.read_parquet("f.parquet")
    returns = pd.read_parquet("d.parquet").set_index("date")["return"]
    assert returns.min() < -35 and np.isfinite(np.stack(table["quantiles"])).all()
    assert (table["sd"] ** 2 / table["origin"].map(returns.rolling(250).var())).between(0.01, 100).all()
    # On these days realgarch's own 99% ES would be three times gjr's.
    has_low_nu = table["status"].str.contains("nu is below")
    assert table["model"][has_low_nu].value_counts().to_dict() == {"realgarch": pytest.approx(36, abs=3)}
    assert ((table["status"] != "ok") & ~has_low_nu).groupby(table["model"]).mean().max() < 0.01


@pytest.mark.parametrize(
    ("factor", "nu", "is_ok"), [(9, 8, True), (11, 8, False), (1 / 11, 8, False), (15, 2.01, False)]
)
def test_a_variance_100_times_off_the_windows_is_not_ok(monkeypatch, factor, nu, is_ok):
    """With nu near 2, the quantiles look ordinary however large the variance."""

    def predict(self, history, windows, estimates):
        sd = factor * windows.moments(history.returns)[1]
        return LocationScale.student_t(0 * sd, sd, np.full(len(sd), nu))

    monkeypatch.setattr(Garch, "predict", predict)
    expected = "ok" if is_ok else "fallback to ewma: the variance is 100 times off the window's"
    assert set(run("garch", bar_returns())["forecasts"]["status"]) == {expected}


def test_a_crash_that_would_calm_egarch_x_is_not_ok(densfc, reference):
    # Unguarded, the day after this fall of 27% got a standard deviation of 0.46, a fifth of the day before's.
    day = ("--label", "end", "--to", "2019-01-28", "--window", 250, "--latest")
    densfc("forecast", reference / "data/bars/vale3.parquet", *day, "-m", "egarch-x", "-o", "f.csv")
    forecast = pd.read_csv("f.csv").iloc[0]
    assert forecast["status"].startswith("fallback") and forecast["sd"] > 5


def test_the_days_after_such_a_crash_are_not_ok_either(densfc, reference):
    # Unguarded, the second day after this fall of 9% got a 99% VaR of 2.0, less than before the fall.
    days = ("--symbols", "^BVSP", "--start", "2017-05-19", "--to", "2017-05-19")
    densfc("forecast", reference / "data/panel/indices.parquet", *days, "-m", "egarch-x", "-o", "f.csv")
    forecasts = pd.read_csv("f.csv")
    assert forecasts["status"].str.startswith("fallback").all() and (forecasts["var_99"] > 5).all()
