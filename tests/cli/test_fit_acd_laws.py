"""`fit-acd` says how well its `pit` covers, offers a law that fits, and gives the trend's derivatives."""

import re

import numpy as np
import pandas as pd
import pytest

X = ("x.csv", "--target", "x")


def write_series(values):
    pd.DataFrame({"x": values}).to_csv("x.csv", index=False)


def coverage(densfc, *arguments):
    densfc("fit-acd", *arguments, "-o", "fit", "--format", "parquet")
    return pd.read_parquet("fit/fitted.parquet")["pit"].between(0.05, 0.95).mean()


def stated_and_offered(densfc, *arguments):
    summary = " ".join(densfc("fit-acd", *arguments).out.split())
    offered = re.search(r"pass -m (\S+)", summary)
    return float(re.search(r"interval covers ([\d.]+)%", summary)[1]) / 100, offered and offered[1]


def test_exponential_errors_get_their_coverage_and_no_offer(densfc):
    write_series(np.random.default_rng(0).exponential(size=2000))
    stated, offered = stated_and_offered(densfc, *X)
    assert stated == pytest.approx(0.9, abs=0.02) and offered is None
    assert "rests on" not in densfc("fit-acd", *X, "-o", "fit").err


@pytest.mark.parametrize(
    ("draw", "dist"),
    [
        (lambda rng: rng.lognormal(0, 0.3, 3000), "lognormal"),
        (lambda rng: rng.weibull(0.5, 3000), "weibull"),
        (lambda rng: np.where(rng.random(3000) < 0.5, 0.001, 1) * rng.lognormal(0, 0.2, 3000), "empirical"),
    ],
)
def test_the_stated_coverage_is_the_pits_and_the_offered_model_covers_nine_in_ten(densfc, draw, dist):
    write_series(draw(np.random.default_rng(0)))
    stated, offered = stated_and_offered(densfc, *X, "-m", "acd:q=0")
    assert offered == f"acd:q=0,dist={dist}"
    assert stated == pytest.approx(coverage(densfc, *X, "-m", "acd:q=0"), abs=0.005)
    assert coverage(densfc, *X, "-m", offered) == pytest.approx(0.9, abs=0.015)
    assert offered in densfc("fit-acd", *X, "-m", "acd:q=0", "-o", "again").err


@pytest.mark.parametrize(
    ("name", "options", "exponential"),
    [("ticks/ibm_2013-10.parquet", ("--calendar", "XNYS"), 0.38), ("daily/dax.csv", ("--target", "volume"), 0.998)],
)
def test_the_offered_law_covers_real_durations_and_volumes(densfc, reference, name, options, exponential):
    stated, offered = stated_and_offered(densfc, reference / "data" / name, *options)
    assert stated == pytest.approx(exponential, abs=0.01)
    assert coverage(densfc, reference / "data" / name, *options, "-m", offered) == pytest.approx(0.9, abs=0.01)


def test_the_derivatives_are_those_of_the_log_trend_over_the_span(densfc):
    t = np.linspace(0, 1, 2000)
    write_series(1e6 * np.exp(2 * t - 3 * t * t + 0.02 * np.random.default_rng(0).standard_normal(2000)))
    densfc("fit-acd", *X, "-m", "semi-log-acd:adaptive=true", "-m", "acd", "--derivatives", "-o", "fit")
    fitted = pd.read_csv("fit/fitted.csv").set_index("model")
    semi = fitted.loc["semi-log-acd:adaptive=true"]
    np.testing.assert_allclose(semi["log_trend_slope"], 2 - 6 * t, atol=0.15)
    assert semi["log_trend_curvature"].median() == pytest.approx(-6, abs=0.2)
    assert (semi["local_bandwidth"] > 0).all() and fitted.loc["acd", "log_trend_slope"].isna().all()
    densfc("fit-acd", *X, "--derivatives", code=None).refused("-o DIR", code=2)
    densfc("fit-acd", *X, "--derivatives", "-m", "acd", "-o", "fit", code=None).refused("semi-acd", code=2)


@pytest.mark.parametrize("pattern", ["daily", "pooled"])
def test_a_hump_of_durations_rises_in_the_morning_and_falls_after_noon(densfc, pattern):
    densfc("simulate", "acd", "--n", 8000, "--days", 2, "-o", "s.parquet")
    densfc("fit-acd", "s.parquet", "-m", f"semi-acd:pattern={pattern},adaptive=true", "--derivatives", "-o", "fit")
    fitted = pd.read_csv("fit/fitted.csv").query("0.2 < position < 0.8")
    u = (fitted["position"] - 0.5) / 0.3
    truth = -2 * u / 0.3 * np.exp(-u * u) / (0.4 + np.exp(-u * u))
    assert np.sqrt(np.mean((fitted["log_trend_slope"] - truth) ** 2)) < 0.35 * truth.std()
