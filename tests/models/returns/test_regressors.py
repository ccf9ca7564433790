"""Columns and events in the variance of garch, gjr, egarch and har; and GARCH orders above (1, 1)."""

import numpy as np
import pytest
from histories import estimates, numbers
from regressor_series import EFFECTS, FAMILIES, SLOPES, run, series_of, simulated, target_of

from densfc_cli.core.arrays import Windows
from densfc_cli.core.errors import InputError, OptionError
from densfc_cli.models.registry import parse_model
from densfc_cli.models.returns.regressors import expected_after, expected_amount_after
from densfc_cli.timeseries.likelihood import WindowLikelihood

PLAIN = "dist=normal,ar=0,ma=0,const=false"
SHORT = {"window": 300, "refit_every": 15}


def with_both(family):
    return f"{family}:x=vix,events=true" + ("" if family == "har" else f",{PLAIN}")


@pytest.fixture(scope="module", params=FAMILIES)
def family(request):
    return request.param


@pytest.fixture(scope="module")
def columns(family):
    return simulated(family, 345)


@pytest.fixture(scope="module")
def forecasts(family, columns):
    return run(series_of(columns, 340), with_both(family), **SHORT)["forecasts"]


def test_known_effects_are_recovered_with_standard_errors_that_match_their_spread(family):
    samples, days = 40, 2000
    series = series_of(simulated(family, samples * days))
    history = target_of(series, with_both(family)).history
    fitted = parse_model(with_both(family)).model.fit(history, Windows.between(np.arange(samples + 1) * days))
    assert set(fitted.failures) == {""}
    errors = fitted.std_errors(np.arange(samples))
    for name, truth in (EFFECTS | {"x_vix": SLOPES[family]}).items():
        spread = fitted[name].std(ddof=1)
        assert abs(fitted[name].mean() - truth) < 3.5 * spread / np.sqrt(samples), name
        # The spread of 40 estimates is itself uncertain by 11%.
        assert 0.7 < errors[:, fitted.names.index(name)].mean() / spread < 1.4, name


def test_later_values_and_later_events_change_no_forecast(family, columns, forecasts):
    later = np.arange(345) >= 320
    changed = columns | {"vix": np.where(later, 3 * columns["vix"], columns["vix"])}
    changed["is_report"] = columns["is_report"] | (np.arange(345) == 321)
    after = run(series_of(changed, 340), with_both(family), **SHORT)["forecasts"]
    assert set(forecasts["status"]) == {"ok"}
    np.testing.assert_array_equal(numbers(after)[:21], numbers(forecasts)[:21])
    assert (after["sd"][21:] != forecasts["sd"][21:]).all()


@pytest.mark.parametrize("plan", [{"refit_every": 15}, {"refit_every": 1, "horizon": 2}])
def test_the_latest_forecast_is_the_backtests(family, columns, plan):
    """Its window begins on the day after a report, and on a day without a value."""
    gap = columns | {"vix": np.where(np.arange(345) == 11, np.nan, columns["vix"])}
    whole = run(series_of(gap, 311), with_both(family), window=300, **plan)["forecasts"]
    latest = run(series_of(gap, 311), with_both(family), window=300, latest=True, **plan)["forecasts"]
    np.testing.assert_array_equal(numbers(latest), numbers(whole.take(whole["origin"] == whole["origin"].max())))


def test_the_returns_scale_the_forecast_and_the_columns_unit_does_not_matter(family, columns, forecasts):
    scaled = columns | {"return": columns["return"] / 50, "rv": columns["rv"] / 2500, "vix": columns["vix"] * 1e7}
    after = run(series_of(scaled, 340), with_both(family), **SHORT)["forecasts"]
    np.testing.assert_allclose(after["var_99"] * 50, forecasts["var_99"], rtol=1e-4)


@pytest.mark.parametrize("name", ["egarch", "har"])
def test_a_level_may_have_any_sign_origin_and_unit(name):
    columns = simulated(name, 320)
    in_logs = run(series_of(columns), f"{name}:x=vix", **SHORT)["forecasts"]
    levels = columns | {"vix": -1e-8 * (np.log(columns["vix"]) - 3)}
    in_levels = run(series_of(levels), f"{name}:x=vix^1", **SHORT)["forecasts"]
    np.testing.assert_allclose(in_levels["var_99"], in_logs["var_99"], rtol=1e-3)


def test_a_reports_jump_does_not_last(family):
    """The truth has no lasting effect. A model without the events takes the jumps for volatility."""
    columns = simulated(family, 3000)
    table = run(series_of(columns), with_both(family), window=2000, refit_every=1000)["forecasts"]
    is_report = columns["is_report"][2000:]
    log_variances = 2 * np.log(table["sd"][:-1])
    by_days_since = [log_variances[np.roll(is_report, days)].mean() for days in (-1, 0, 2)]
    before, on_the_day, later = by_days_since
    assert on_the_day - before == pytest.approx(EFFECTS["report_day"], abs=0.4)
    assert later - before == pytest.approx(0, abs=0.12)


def test_a_report_ahead_widens_its_own_horizon_and_none_before(family):
    columns = simulated(family, 2020)
    results = run(series_of(columns, 2008), with_both(family), window=2000, latest=True, horizon=5)
    fitted = estimates(results)
    daily_variances = np.diff(results["forecasts"]["sd"] ** 2, prepend=0)
    factors = np.exp([0, 0, fitted["report_day"], fitted["report_next"], 0])
    ordinary = daily_variances / factors
    np.testing.assert_allclose(ordinary[1:] / ordinary[:-1], 1, atol=0.3)


def plain_variances(returns, x, factors, fitted, p, q):
    """Of each day and of the next, by the manual's equation. The start is long forgotten at the end."""
    shocks = returns / np.sqrt(factors[:-1])
    variances = [returns.var()] * max(p, q)
    for t in range(max(p, q), len(returns) + 1):
        variance = fitted["omega"] + fitted["x_vix^2"] * x[t - 1] ** 2
        for lag, suffix in enumerate(("", "2", "3"), start=1):
            weight = fitted.get(f"alpha{suffix}", 0) + fitted.get(f"gamma{suffix}", 0) * (shocks[t - lag] < 0)
            variance += weight * shocks[t - lag] ** 2 + fitted.get(f"beta{suffix}", 0) * variances[max(t - lag, 0)]
        variances.append(variance)
    return np.array(variances) * factors


def test_the_parameters_give_the_forecast_by_the_plain_equation():
    columns = simulated("gjr", 1011)
    results = run(series_of(columns, 1010), f"gjr:x=vix^2,events=true,p=2,q=2,{PLAIN}", window=1000, latest=True)
    fitted = estimates(results)
    is_report = columns["is_report"]
    factors = np.exp(fitted["report_day"] * is_report + fitted["report_next"] * np.roll(is_report, 1))
    variances = plain_variances(columns["return"][:-1], columns["vix"], factors, fitted, 2, 2)
    assert results["forecasts"]["sd"][0] ** 2 == pytest.approx(variances[-1], rel=1e-9)


def test_egarchs_parameters_give_the_forecast_by_the_plain_equation():
    columns = simulated("egarch", 1000)
    results = run(series_of(columns), f"egarch:x=vix,{PLAIN}", window=1000, latest=True)
    fitted = estimates(results)
    log_h = 0.0
    for residual, x in zip(columns["return"], columns["vix"], strict=True):
        z = residual * np.exp(-log_h / 2)
        news = fitted["alpha"] * z + fitted["gamma"] * (abs(z) - np.sqrt(2 / np.pi))
        log_h = fitted["omega"] + news + fitted["beta"] * log_h + fitted["x_vix"] * np.log(x)
    assert 2 * np.log(results["forecasts"]["sd"][0]) == pytest.approx(log_h, abs=1e-8)


def test_several_days_ahead_a_column_follows_its_autocorrelation():
    columns = simulated("garch", 1000)
    columns["vix"][-1] = 300.0
    results = run(series_of(columns), f"garch:x=vix,{PLAIN}", window=1000, latest=True, horizon=6)
    fitted = estimates(results)
    x = columns["vix"]
    logs = np.log(x) - np.log(x).mean()
    variances = [results["forecasts"]["sd"][0] ** 2]
    for lag in range(1, 6):
        rho = (logs[lag:] @ logs[:-lag]) / (logs @ logs)
        expected = x.mean() * x[-1] ** rho / (x**rho).mean()
        persistence = fitted["alpha"] + fitted["beta"]
        variances.append(fitted["omega"] + persistence * variances[-1] + fitted["x_vix"] * expected)
    np.testing.assert_allclose(results["forecasts"]["sd"], np.sqrt(np.cumsum(variances)), rtol=0.02)


def test_the_projections_are_those_of_a_normal_and_of_a_lognormal_autoregression():
    x = simulated("har", 100_000)["vix"] / 30
    x[-1] = np.exp(1.5)
    rho = 0.8**3
    variance = 0.5**2 / (1 - 0.8**2)
    assert expected_after(np.log(x), 3) == pytest.approx(1.5 * rho, rel=0.03)
    assert expected_amount_after(x, 3) == pytest.approx(np.exp(1.5 * rho + variance * (1 - rho**2) / 2), rel=0.03)


@pytest.mark.parametrize(
    "text",
    ["garch:p=3,q=2", "gjr:p=2,q=3,x=vix+vix^2,events=true", "gjr:events=true", "egarch:x=vix+vix^1,events=true"],
)
def test_gradients_equal_finite_differences(text):
    history = target_of(series_of(simulated("gjr", 400)), text).history
    windows = Windows(np.array([0, 11]), np.array([300, 400]))
    model = parse_model(text).model.likelihood(history)
    likelihood = WindowLikelihood(model, history.returns, windows, windows.moments(history.returns)[1])
    rows = np.arange(2)
    x = likelihood.candidates()[:, -1, 0].copy()
    x += np.random.default_rng(0).uniform(0.005, 0.02, x.shape)
    steps = 1e-6 * np.eye(x.shape[1])
    differences = [(likelihood.loss(rows, x + step)[0] - likelihood.loss(rows, x - step)[0]) / 2e-6 for step in steps]
    np.testing.assert_allclose(likelihood.loss(rows, x)[1], np.transpose(differences), rtol=1e-5, atol=1e-7)


def test_a_constant_column_and_a_window_without_events_give_the_plain_model(family, columns):
    empty = columns | {"vix": np.full(345, 0.1), "is_report": np.zeros(345, bool)}
    series = series_of(empty, 310)
    results = run(series, with_both(family), **SHORT)
    plain = run(series_of(empty, 310), family if family == "har" else f"{family}:{PLAIN}", **SHORT)
    np.testing.assert_allclose(results["forecasts"]["var_99"], plain["forecasts"]["var_99"], rtol=1e-9)
    assert estimates(results) == pytest.approx(estimates(plain))
    assert series.remarks.warnings[0] == "'vix' has one value throughout, and is left out of the variance"


def test_an_event_whose_effect_has_no_estimate_is_marked(family, columns):
    table = run(series_of(columns | {"is_report": np.arange(345) == 305}, 310), with_both(family), horizon=2, **SHORT)
    marked = table["forecasts"].take(table["forecasts"]["status"] != "ok")
    days = np.busday_count("2010-01-04", marked["origin"]) + 1
    assert set(zip(days, marked["horizon"], strict=True)) == {(304, 2), (305, 1), (305, 2), (306, 1), (306, 2)}
    assert all(status.startswith("fallback to ewma") for status in marked["status"])


def test_a_missing_value_is_held_for_five_days_and_no_longer(family, columns):
    days = np.arange(345)
    series = series_of(columns | {"vix": np.where(days > 302, np.nan, columns["vix"])}, 312)
    table = run(series, with_both(family), **SHORT)["forecasts"]
    held = series_of(columns | {"vix": columns["vix"][np.minimum(days, 302)]}, 312)
    np.testing.assert_array_equal(numbers(table)[:9], numbers(run(held, with_both(family), **SHORT)["forecasts"])[:9])
    assert all(status.startswith("fallback") for status in table["status"][9:])
    assert "'vix' has no value after 2011-03-02" in series.remarks.warnings[0]


def test_a_column_that_begins_late_shortens_the_window(family, columns):
    late = columns | {"vix": np.where(np.arange(345) < 290, np.nan, columns["vix"])}
    late = {name: np.concatenate((values, columns[name][:100])) for name, values in late.items()}
    model = with_both(family)
    table = run(series_of(late), model, window=300, refit_every=145)["forecasts"]
    short = run(series_of(late), model, window=155, latest=True)["forecasts"]
    assert table["status"][0] == "fallback to ewma: too few days have a value of every column of x"
    np.testing.assert_array_equal(numbers(table)[-1:], numbers(short))


@pytest.mark.parametrize(("model", "fix"), [("gjr:x=vix", "gjr:x=vix^2"), ("har:x=vix", "har:x=vix^1")])
def test_a_negative_value_is_refused_with_a_fix_that_works(model, fix):
    columns = simulated("har", 300)
    columns["vix"][5] = -2.0
    with pytest.raises(InputError, match="'vix' is -2 on 2010-01-11") as error:
        target_of(series_of(columns), model)
    assert f"Pass {fix.partition(':')[2]} " in str(error.value)
    assert run(series_of(columns), fix, latest=True)["forecasts"]["status"][0] == "ok"


@pytest.mark.parametrize("x", ["vix+VIX", "vix+", "vix^3", "^2"])
def test_malformed_columns_are_refused(x):
    with pytest.raises(OptionError, match="give each column once"):
        parse_model(f"gjr:x={x}")


def higher_order_returns(days=3000):
    z = np.random.default_rng(3).standard_normal(days)
    returns = np.zeros(days)
    variances = np.full(days, 4.0)
    for t in range(2, days):
        shocks = returns[t - 2 : t]
        weights = np.array([0.1, 0.05]) + np.array([0.06, 0.1]) * (shocks < 0)
        variances[t] = 0.3 + weights @ shocks**2 + 0.2 * variances[t - 1] + 0.5 * variances[t - 2]
        returns[t] = np.sqrt(variances[t]) * z[t]
    return returns


@pytest.mark.parametrize(
    ("name", "p", "q"), [("garch", 2, 1), ("garch", 2, 2), ("garch", 3, 2), ("gjr", 1, 2), ("gjr", 2, 2)]
)
def test_higher_orders_agree_with_arch(name, p, q):
    arch = pytest.importorskip("arch")
    returns = higher_order_returns()
    series = series_of(simulated("garch", len(returns)) | {"return": returns})
    results = run(series, f"{name}:p={p},q={q},{PLAIN}", std_errors=True, window=len(returns), latest=True, horizon=5)
    peer = arch.arch_model(returns, mean="Zero", p=p, o=p * (name == "gjr"), q=q).fit(disp="off", tol=1e-12)
    params = results["params"].take(results["params"]["name"] != "const")
    count = len(peer.params)
    assert estimates(results)["loglik"] == pytest.approx(peer.loglikelihood, abs=1e-3)
    np.testing.assert_allclose(params["value"][:count], peer.params, atol=2e-3)
    if (peer.params > 1e-3).all():
        np.testing.assert_allclose(params["std_error"][:count], peer.std_err, rtol=0.03)
    peer_sd = np.sqrt(np.cumsum(peer.forecast(horizon=5).variance.to_numpy()[-1]))
    np.testing.assert_allclose(results["forecasts"]["sd"], peer_sd, rtol=0.02)
