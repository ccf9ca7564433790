"""Returns summed over several days."""

import numpy as np
import pandas as pd
import pytest
from histories import bar_returns, estimates, numbers, run
from scipy import stats

from densfc_cli.core.target_kinds import TargetKind
from densfc_cli.distributions.laws import LocationScale
from densfc_cli.distributions.tabulated import Tabulated
from densfc_cli.models.registry import MODELS, model_class
from densfc_cli.simulation.paths import summed_paths

RETURNS = bar_returns(126)
LONG = bar_returns(900)
MULTISTEP_MODELS = [
    name for name in MODELS if model_class(name).target is TargetKind.RETURN and model_class(name).supports_multistep
]
MULTISTEP_MODELS[MULTISTEP_MODELS.index("pool")] = "pool:members=garch+ufnp,weights=log"
CONFIDENCES = np.array([[0.95, 0.99]])


@pytest.mark.parametrize("model", MULTISTEP_MODELS)
def test_the_contract_holds_at_every_horizon(model):
    table = run(model, RETURNS, horizon=4)["forecasts"]
    assert table["horizon"].tolist() == [1, 2, 3, 4] * 7 and set(table["status"]) == {"ok"}
    np.testing.assert_allclose(table["observed"][:4], np.cumsum(RETURNS.sum(axis=1)[120:124]))
    assert (np.busday_count(table["origin"], table["date"]) == table["horizon"]).all()
    assert np.isnan(table["observed"]).sum() == 1 + 2 + 3 + 4
    np.testing.assert_array_equal(numbers(run(model, RETURNS)["forecasts"]), numbers(table)[::4])
    cut = run(model, RETURNS[:123], horizon=3, latest=True)["forecasts"]
    np.testing.assert_array_equal(cut["quantiles"], table["quantiles"][12:15])
    small = run(model, RETURNS / 100, horizon=4, latest=True)["forecasts"]
    np.testing.assert_allclose(100 * small["es_99"], table["es_99"][-4:], rtol=1e-3)
    assert (np.diff(table["sd"].reshape(-1, 4)) > 0).all()


# These 43 days are nearly twice as wild as the rest, which only a model fitted to the series expects to last.
FITTED_MODELS = [name for name in MULTISTEP_MODELS if not name.startswith(("uf", "pool", "auto"))]


@pytest.mark.parametrize("model", [*FITTED_MODELS, "auto:edition=1"])
def test_ten_day_forecasts_match_a_stationary_series_spread(model):
    start = pd.Timestamp("2023-04-20").date()
    table = run(model, LONG, window=700, horizon=10, refit_every=200, start=start)["forecasts"]
    one, ten = (table["sd"][table["horizon"] == days] for days in (1, 10))
    assert 0.85 < np.mean(ten) / np.mean(one) / np.sqrt(10) < 1.25


def test_the_pretrained_models_ten_day_forecasts_match_the_spread_of_all_its_days():
    table = run("auto", LONG, window="expanding", horizon=10)["forecasts"]
    one, ten = (table["sd"][table["horizon"] == days] for days in (1, 10))
    assert 0.85 < np.mean(ten) / np.mean(one) / np.sqrt(10) < 1.25


def test_garch_paths_have_the_analytic_mean_and_variance():
    results = run("gjr:dist=normal", LONG, window=900, horizon=10)
    table = results["forecasts"]
    p = estimates(results)
    means = [table["mean"][0]]
    variances = [table["sd"][0] ** 2]
    for _ in range(9):
        means.append(p["const"] + p["ar1"] * means[-1])
        variances.append(p["omega"] + (p["alpha"] + p["gamma"] / 2 + p["beta"]) * variances[-1])
    shock_weights = np.cumsum(p["ar1"] ** np.arange(10))[::-1]
    assert table["sd"][-1] ** 2 == pytest.approx(shock_weights**2 @ variances, rel=0.03)
    assert table["mean"][-1] == pytest.approx(sum(means), abs=0.02 * table["sd"][-1])


def test_realized_garch_paths_have_the_plain_simulations_tail():
    results = run("realgarch:dist=normal,ar=0,ma=0", LONG, window=900, horizon=5)
    p = estimates(results)
    rng = np.random.default_rng(0)
    log_h = np.log(results["forecasts"]["sd"][0] ** 2)
    total = 0
    for z, u in rng.standard_normal((5, 2, 400_000)):
        total = total + p["const"] + np.exp(log_h / 2) * z
        log_x = p["xi"] + p["phi"] * log_h + p["eta1"] * z + p["eta2"] * (z * z - 1) + p["sigma_u"] * u
        log_h = p["omega"] + p["alpha1"] * log_x + p["beta1"] * log_h
    assert results["forecasts"]["var_99"][-1] == pytest.approx(-np.quantile(total, 0.01), rel=0.035)


def test_unifractal_and_ewma_forecasts_scale_by_their_powers():
    for model in ("ufnp", "ufp", "ewma"):
        results = run(model, RETURNS, horizon=10, latest=True)
        power = estimates(results)["hurst"] if model != "ewma" else 0.5
        np.testing.assert_allclose(
            results["forecasts"]["quantiles"][-1], 10**power * results["forecasts"]["quantiles"][0], atol=1e-9
        )


def test_simulated_sums_of_normals_are_normal():
    day = LocationScale.normal(np.array([0.1]), np.array([2.0]))
    ten = summed_paths(day, lambda rows, days: (future.shock for future in days), 10, 0)[-1]
    exact = LocationScale.normal(np.array([1.0]), np.array([2 * np.sqrt(10)]))
    np.testing.assert_allclose(ten.expected_shortfall(CONFIDENCES), exact.expected_shortfall(CONFIDENCES), rtol=0.03)


@pytest.mark.parametrize("nu", [3.0, 5.0, 400.0])
def test_smoothing_draws_keeps_their_risk_and_gives_one_distribution(nu):
    exact = LocationScale.student_t(np.array([0.3]), np.array([2.0]), np.array([nu]))
    smooth = Tabulated.of_draws(exact.ppf((np.arange(20_000)[None] + 0.5) / 20_000))
    np.testing.assert_allclose(smooth.value_at_risk(CONFIDENCES), exact.value_at_risk(CONFIDENCES), rtol=0.003)
    np.testing.assert_allclose(
        smooth.expected_shortfall(CONFIDENCES), exact.expected_shortfall(CONFIDENCES), rtol=0.006
    )
    z = np.linspace(-8, 8, 160_001)
    x = smooth.ppf(stats.norm.cdf(z)[None].clip(max=1 - 1e-16))[0]
    mass = stats.norm.pdf(z) * 1e-4
    np.testing.assert_allclose(
        [smooth.mean()[0], smooth.sd()[0] ** 2], [x @ mass, (x - x @ mass) ** 2 @ mass], rtol=1e-5
    )
    np.testing.assert_allclose(smooth.cdf(x[None, ::1000])[0], stats.norm.cdf(z[::1000]), atol=1e-12)
    assert np.trapezoid(smooth.pdf(x[None])[0], x) == pytest.approx(1, abs=1e-4)


def test_the_command_gives_ten_day_risk_and_evaluate_allows_for_the_overlap(densfc, samples):
    options = (
        "forecast",
        samples / "daily.csv",
        "--start",
        "2024-01-01",
        "-m",
        "ewma",
        "-m",
        "ewma:decay=0.99",
        "--horizon",
        10,
    )
    assert "log return of 10 days to 2025-01-15" in densfc(*options, "--latest", "--plot", "next.png").out
    densfc(*options, "-o", "f.parquet", "--plot", "fan.png")
    densfc("evaluate", "f.parquet", "-o", "out")
    assert pd.read_csv("out/scores.csv").query("model == 'ewma'")["n"].tolist() == list(range(252, 242, -1))
    kupiec = pd.read_csv("out/risk.csv").query("horizon == 10 and test == 'kupiec'")
    assert kupiec["p_value"].between(0, 1).all() and kupiec["note"].str.contains("without overlap").all()
