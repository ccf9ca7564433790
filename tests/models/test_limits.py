"""A fit that ends where its forecast makes no sense is marked, or replaced by a sound one."""

import histories
import numpy as np
import positive_series
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from densfc_cli.backtest.plan import Plan
from densfc_cli.core.arrays import Windows
from densfc_cli.core.tables import Table
from densfc_cli.distributions.periods import Periods, Smoothing
from densfc_cli.estimation.estimates import Estimates
from densfc_cli.estimation.limits import Limit, within_limits
from densfc_cli.market.series import Series
from densfc_cli.models.density.base import forecast_densities
from densfc_cli.models.history import History
from densfc_cli.models.positive.acd.fit import fit_acd
from densfc_cli.models.registry import parse_model
from densfc_cli.models.schedule import Schedule
from densfc_cli.timeseries.arma import Arma

LOW_NU = "nu is below 2.3, so the variance is all but infinite"
DAYS = 300


def run(model, returns, rv=np.nan, **plan):
    dates = np.busday_offset("2020-01-06", np.arange(len(returns)))
    daily = Table.of("daily", {"symbol": "X", "date": dates, "return": returns, "rv": rv})
    plan = Plan(**{"window": len(returns), "latest": True} | plan)
    return histories.run_models(Series("X", "x.csv", daily), [model], plan)


def heavy_tailed(seed=1):
    return 1.7 * np.random.default_rng(seed).standard_t(1.7, DAYS)


def noisy_measure(returns):
    return returns.var() * np.random.default_rng(2).lognormal(-0.5, 0.4, len(returns))


def test_each_side_of_a_limit_has_its_reason_and_an_earlier_failure_stays():
    failed = {"the fit did not converge": np.array([False, False, False, True])}
    estimates = Estimates.of(4, {"a": np.array([0.5, 1.0, 2.5, 2.5])}, failed)
    checked = within_limits(estimates, [Limit("a", "all is lost", low=1, high=2)])
    expected = ["a is below 1, so all is lost", "", "a is above 2, so all is lost", "the fit did not converge"]
    assert checked.failures.tolist() == expected
    assert estimates.failures[0] == ""


@pytest.mark.parametrize("model", ["realgarch", "real-egarch", "egarch-x"])
def test_a_model_with_a_measure_falls_back_at_a_nu_near_two(model):
    returns = heavy_tailed()
    results = run(model, returns, noisy_measure(returns))
    assert results["forecasts"]["status"].tolist() == [f"fallback to ewma: {LOW_NU}"]
    assert set(results["params"]["status"]) == {LOW_NU}
    assert_array_equal(results["forecasts"]["es_99"], run("ewma", returns)["forecasts"]["es_99"])


@pytest.mark.parametrize("model", ["egarch", "egarch:dist=t,ma=0"])
def test_a_model_of_returns_alone_is_fitted_again_with_a_nu_of_four(model):
    results = run(model, heavy_tailed())
    assert results["forecasts"]["status"].tolist() == ["ok"]
    assert histories.estimates(results)["nu"] == 4


def test_a_second_fit_leaves_the_other_windows_alone():
    returns = np.append(np.random.default_rng(3).standard_t(6, DAYS), heavy_tailed())
    history = History(returns, np.arange(2 * DAYS + 1).astype("M8[D]"))
    model = parse_model("egarch:dist=t,ma=0").model
    windows = Windows(np.array([DAYS, 0]), np.array([2 * DAYS, DAYS]))
    together = model.fit(history, windows)
    assert together["nu"][0] == 4
    assert (together.std_errors(np.arange(2))[:, 0] > 0).all()
    for row, alone in enumerate([model.fit(history, windows[:1]), model.likelihood(history).fit(returns, windows[1:])]):
        assert_array_equal(together.values[row], alone.values[0])
        assert_array_equal(together.std_errors(np.arange(2))[row], alone.std_errors(np.arange(1))[0])


@pytest.mark.parametrize("model", ["garch", "gjr", "semi-garch"])
def test_a_nu_that_zeros_have_lowered_falls_back(model):
    rng = np.random.default_rng(1)
    returns = 1.7 * rng.standard_normal(DAYS) * (rng.random(DAYS) > 0.6)
    assert run(model, returns)["forecasts"]["status"].tolist() == [f"fallback to ewma: {LOW_NU}"]


@pytest.mark.parametrize(
    ("model", "draw", "reason"),
    [
        ("gjr:dist=ged", lambda rng: rng.uniform(-3, 3, DAYS), "nu is above 5"),
        ("gjr:dist=skewt", lambda rng: rng.exponential(2, DAYS) - 2, "skew is above 3"),
        ("gjr:dist=skewt", lambda rng: 2 - rng.exponential(2, DAYS), "skew is below 0.333"),
    ],
)
def test_a_law_that_lacks_a_tail_falls_back(model, draw, reason):
    (status,) = run(model, draw(np.random.default_rng(1)))["forecasts"]["status"]
    assert status.startswith(f"fallback to ewma: {reason}")


@pytest.mark.parametrize(
    ("model", "draw", "bound"),
    [
        ("gjr", lambda rng: rng.uniform(-1, 1, DAYS), 500),
        ("gjr:dist=ged", lambda rng: rng.laplace(size=DAYS) * rng.lognormal(0, 0.4, DAYS), 1.01),
    ],
)
def test_a_harmless_bound_is_no_failure(model, draw, bound):
    rng = np.random.default_rng(1)
    results = run(model, 1.7 * draw(rng))
    assert histories.estimates(results)["nu"] == pytest.approx(bound)
    assert results["forecasts"]["status"].tolist() == ["ok"]


@pytest.mark.parametrize(
    ("model", "beyond", "reason"),
    [
        ("gjr", {"alpha": 0.97}, "alpha is above"),
        ("egarch", {"alpha": -0.95}, "alpha is below"),
        ("egarch-x", {"gamma": -0.95}, "gamma is below"),
        ("egarch-x", {"phi": 1.9}, "phi is above"),
        ("real-egarch", {"tau2": 0.48}, "tau2 is above"),
        ("realgarch", {"phi": 0.12}, "phi is below"),
        ("realgarch:q=2", {"alpha2": 0.2, "beta1": 0.6}, "beta + phi * alpha is above 1"),
        ("semi-garch:model=egarch", {"gamma": 1.9}, "gamma is above"),
    ],
)
def test_a_slope_just_inside_a_senseless_bound_is_beyond_its_limit(model, beyond, reason):
    usual = {"nu": 6, "skew": 1, "alpha": 0.1, "gamma": 0.1, "phi": 1, "tau1": 0, "tau2": 0.05}
    usual |= {"alpha1": 0.3, "alpha2": 0, "beta1": 0.6}
    columns = {name: np.array([value, beyond.get(name, value)], float) for name, value in usual.items()}
    failures = within_limits(Estimates.of(2, columns), parse_model(model).model.limits).failures
    assert failures[0] == ""
    assert failures[1].startswith(reason)


def test_the_weight_of_a_moving_averages_start_is_its_largest_root_to_the_days():
    # 1 - 1.4 L + 0.45 L² = (1 - 0.9 L)(1 - 0.5 L)
    assert_allclose(Arma(1, 2).start_weight(np.array([[0.1, 0.3, -1.4, 0.45]]), np.array([20])), 0.9**20)


def test_between_refits_a_moving_average_at_its_bound_keeps_its_start():
    """With ma1 = -0.999, a later start leaves the mean off by about the first day's return."""
    returns = 1.7 * np.random.default_rng(1).standard_normal(110)
    results = run("egarch:dist=normal", returns, window=100, latest=False, refit_every=20)
    assert histories.estimates(results)["ma1"] == pytest.approx(-0.999)
    expanding = run("egarch:dist=normal", returns, window="expanding", first_window=100, latest=False, refit_every=20)
    assert_array_equal(results["forecasts"]["mean"], expanding["forecasts"]["mean"])


def test_ufp_falls_back_where_each_days_nu_is_near_two():
    bars = 0.1 * np.random.default_rng(1).standard_t(1.2, (121, histories.BARS))
    assert histories.run("ufp", bars, latest=True)["forecasts"]["status"].tolist() == [f"fallback to ewma: {LOW_NU}"]


@pytest.mark.parametrize(("nu", "reason"), [(1.0, LOW_NU), (5.0, "")])
def test_skewt_var_fails_where_it_forecasts_a_nu_near_two(nu, reason):
    returns = 0.3 * np.random.default_rng(1).standard_t(nu, 40 * 400)
    periods = Periods(returns, np.full(40, 400), np.full(40, 0.1), Smoothing())
    schedule = Schedule(Windows.whole(40), Windows.whole(40), np.zeros(1, int))
    estimates, _ = forecast_densities(parse_model("skewt-var:lags=0").model, periods, schedule, horizon=1, seed=0)
    assert estimates.failures.tolist() == [reason]


@pytest.mark.parametrize(
    ("dist", "draw", "reason"),
    [
        ("burr", lambda rng: 1 + rng.pareto(3, 60), "sigma2 is above 100"),
        ("gengamma", lambda rng: rng.random(60) ** 0.3, "kappa is below 0.1"),
    ],
)
def test_a_positive_law_that_lacks_a_tail_fails_only_where_it_is_drawn_from(dist, draw, reason):
    values = 3e6 * draw(np.random.default_rng(1))
    by_law, _ = positive_series.latest(f"acd:dist={dist},method=law", values, horizon=1)
    assert by_law["status"][0].startswith(f"fallback to rcs: {reason}")
    by_bootstrap, _ = positive_series.latest(f"acd:dist={dist}", values, horizon=1)
    assert by_bootstrap["status"][0] == "ok"
    assert fit_acd(parse_model(f"acd:dist={dist}").model, values).breached_limit.startswith(reason)


def test_a_burr_that_all_but_lacks_a_mean_falls_back():
    values = 3e6 * np.random.default_rng(1).pareto(0.9, DAYS)
    forecasts, _ = positive_series.latest("log-acd:dist=burr", values, horizon=1)
    assert forecasts["status"][0].startswith("fallback to rcs: sigma2 / kappa is above 0.8")


def test_fit_acd_warns_of_a_law_beyond_its_limit(densfc):
    values = 3e6 * (1 + np.random.default_rng(1).pareto(3, 60))
    np.savetxt("in.csv", values, header="volume", comments="")
    for dist, is_warned in (("burr", True), ("lognormal", False)):
        said = densfc("fit-acd", "in.csv", "--target", "volume", "-m", f"acd:dist={dist}").err
        assert ("try dist=lognormal" in said) == is_warned
