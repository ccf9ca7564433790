"""EGARCH, EGARCH-X and Realized GARCH: against rugarch 1.5-3, plain recursions and numerical derivatives."""

import json

import numpy as np
import pandas as pd
import pytest
from arch import arch_model
from histories import bar_returns, estimates, run, series_of
from scipy import integrate, stats

from densfc_cli.backtest.targets.returns import history_of
from densfc_cli.core.arrays import Windows
from densfc_cli.models.registry import parse_model
from densfc_cli.models.returns.garch.base import DISTS
from densfc_cli.timeseries.likelihood import WindowLikelihood

RETURNS = bar_returns(300)
HISTORY = history_of(series_of(RETURNS))
RUGARCH = {
    "realGARCH_11_norm_n1662": "realgarch:const=false,dist=normal",
    "realGARCH_11_norm_n1495": "realgarch:const=false,dist=normal",
    "realGARCH_11_sstd_n1662": "realgarch:const=false",
    "realGARCH_21_norm_n1662_free": "realgarch:const=false,dist=normal,q=2",
    "realGARCH_21_norm_n1495_free": "realgarch:const=false,dist=normal,q=2",
    "sGARCH_11_std": "garch:dist=t",
    "eGARCH_11_norm": "egarch:dist=normal",
    "eGARCH_11_sstd": "egarch:dist=skew-t",
    "eGARCHX_11_sstd": "egarch-x:dist=skewt",
}
OUR_NAMES = {"mu": "const", "shape": "nu", "vxreg1": "phi", "delta": "phi", "lambda": "sigma_u"}
OUR_NAMES |= {"eta11": "eta1", "eta21": "eta2"}


@pytest.mark.parametrize("fit", RUGARCH)
def test_the_stored_rugarch_fits_come_out(densfc, reference, fit):
    stored = json.loads((reference / "reference/rugarch_fits.json").read_text())["fits"][fit]
    source = reference / "reference/rugarch_spyreal.csv"
    dates = pd.read_csv(source)["date"]
    rows = ("--to", dates[stored["n"] - 1]) if "n" in stored else ("--from", dates[1])
    model = ("-m", f"{RUGARCH[fit]},ar=0,ma=0", "--window", "expanding", "--latest")
    densfc("forecast", source, "--column", "rv=rk", *rows, *model, "--params", "p.csv")
    ours = pd.read_csv("p.csv").set_index("name")["value"]
    assert ours["converged"] == 1 and ours["loglik"] == pytest.approx(stored["loglik"], abs=0.05)
    if "partial_loglik" in stored:
        assert ours["loglik_returns"] == pytest.approx(stored["partial_loglik"], abs=0.05)
    for name, value in stored["params"].items():
        name = OUR_NAMES.get(name, name)
        assert ours[name if name in ours else name[:-1]] == pytest.approx(value, rel=2e-3, abs=3e-4)


@pytest.mark.parametrize("model", ["egarch:dist=t", "egarch-x"])
def test_the_egarch_forecast_and_likelihood_are_the_plain_recursions(model):
    results = run(model, RETURNS, window=300, latest=True)
    y = HISTORY.returns
    p = estimates(results)
    law = DISTS[parse_model(model).model.dist]
    shape = np.array([[p[name] for name in law.shape_names]])
    size = integrate.quad(lambda z: abs(z) * np.exp(law.logpdf(np.array([[z]]), shape))[0, 0], -np.inf, np.inf)[0]
    log_h = np.log(np.var(y[1:] - np.polyval(np.polyfit(y[:-1], y[1:], 1), y[:-1])))
    e = 0.0
    loglik = 0.0
    for t in range(1, 300):
        e = y[t] - p["const"] - p["ar1"] * y[t - 1] - p["ma1"] * e
        z = e / np.exp(log_h / 2)
        loglik += law.logpdf(np.array([[z]]), shape)[0, 0] - log_h / 2
        log_h = p["omega"] + p["alpha"] * z + p["gamma"] * (abs(z) - size) + p["beta"] * log_h
        log_h += p.get("phi", 0) * np.log(HISTORY.rv[t])
    assert results["forecasts"]["sd"][0] == pytest.approx(np.exp(log_h / 2), rel=1e-6)
    assert p["loglik"] == pytest.approx(loglik, abs=1e-5)


def test_the_realgarch_forecast_and_likelihood_are_the_plain_recursion():
    results = run("realgarch:p=2,q=2,ar=0,ma=0,dist=normal,measure=semivariance_down", RETURNS, window=300)
    p = estimates(results)
    e = HISTORY.returns - estimates(results)["const"]
    x = np.log(2 * (np.minimum(RETURNS, 0) ** 2).sum(axis=1))
    log_h = [np.log(np.var(e))] * 2
    for t in range(2, 301):
        lagged = p["beta1"] * log_h[-1] + p["beta2"] * log_h[-2]
        log_h.append(p["omega"] + p["alpha1"] * x[t - 1] + p["alpha2"] * x[t - 2] + lagged)
    *sd, next_sd = np.exp(np.array(log_h) / 2)
    z = e / sd
    expected = p["xi"] + p["phi"] * np.array(log_h[:-1]) + p["eta1"] * z + p["eta2"] * (z**2 - 1)
    assert results["forecasts"]["sd"][0] == pytest.approx(next_sd)
    assert p["loglik_returns"] == pytest.approx(stats.norm.logpdf(e, 0, sd).sum())
    assert p["loglik"] - p["loglik_returns"] == pytest.approx(stats.norm.logpdf(x, expected, p["sigma_u"]).sum())


@pytest.mark.parametrize(
    ("model", "variance"),
    [
        ("egarch", [0.02, -0.1, 0.15, 0.9]),
        ("egarch:dist=ged", [0.0, -0.05, 0.005, 0.999]),  # where the penalty acts
        ("egarch-x", [0.02, -0.1, -0.05, 0.7, 0.2]),
        ("realgarch", [0.1, 0.4, 0.5, -0.2, 0.9, -0.05, 0.1, -0.6]),
        ("realgarch:p=2,q=3,dist=t", [0.1, 0.4, -0.1, 0.05, 0.5, 0.2, -0.2, 0.9, -0.05, 0.1, -0.6]),
        ("gjr:dist=skewt,ma=1", [0.1, 0.08, 0.1, 0.85]),
    ],
)
def test_the_gradient_is_the_losss_derivative(model, variance):
    returns = RETURNS.copy()
    returns[100] = 0.0
    history = history_of(series_of(returns))
    likelihood = parse_model(model).model.likelihood(history)
    inverse_nu = 1 / 1.6 if "ged" in model else 1 / 6
    inverse_shape = [inverse_nu, 1.2][: len(likelihood.law.shape_names)]
    x = np.array([0.05, 0.3, -0.2, *variance, *inverse_shape])
    points = np.vstack((x, x + 1e-7 * np.eye(len(x)), x - 1e-7 * np.eye(len(x))))
    window = WindowLikelihood(likelihood, history.returns, Windows(np.array([5]), np.array([290])), np.array([3.0]))
    value, gradient = window.loss(np.zeros(len(points), int), points)
    np.testing.assert_allclose(gradient[0], (value[1 : len(x) + 1] - value[len(x) + 1 :]) / 2e-7, rtol=1e-6, atol=1e-7)


@pytest.mark.parametrize(("model", "theirs"), [("garch:dist=t", {"dist": "t"}), ("garch:dist=normal", {})])
def test_standard_errors_are_archs_robust_ones(densfc, reference, model, theirs):
    source = reference / "reference/arch_sp500.csv"
    densfc("forecast", source, "-m", model, "--window", "expanding", "--latest", "--params", "p.csv")
    ours = pd.read_csv("p.csv").set_index("name")["std_error"]
    fit = arch_model(pd.read_csv(source)["ret_pct"], mean="AR", lags=1, rescale=False, **theirs).fit(disp="off")
    np.testing.assert_allclose(ours[:-2], fit.std_err, rtol=0.01)
    assert ours[["loglik", "converged"]].isna().all()


def test_a_parameter_that_is_fixed_has_no_standard_error(densfc, samples):
    densfc("forecast", samples / "daily.csv", "-m", "egarch:const=false,ma=0", "--latest", "--params", "p.csv")
    errors = pd.read_csv("p.csv").set_index("name")["std_error"]
    assert errors[errors.isna()].index.tolist() == ["const", "loglik", "converged"]


def test_every_egarch_fit_forgets_its_start():
    # Short windows of returns without clustering are where free fits leave the invertible region.
    y = 2 * np.random.default_rng(5).standard_t(5, 400)
    history = history_of(series_of(y[:, None]))
    stops = np.arange(100, 400, 3)
    fits = parse_model("egarch:ar=0,ma=0,dist=normal").model.fit(history, Windows(stops - 100, stops))
    assert set(fits.failures) == {""}
    for stop, (const, omega, alpha, gamma, beta, *_) in zip(stops, fits.values, strict=True):
        log_h = np.log(np.var(y[stop - 100 : stop]))
        growth = 0.0
        for value in y[stop - 100 : stop]:
            z = (value - const) / np.exp(log_h / 2)
            growth += np.log(abs(beta - (alpha * z + gamma * abs(z)) / 2))
            log_h = omega + alpha * z + gamma * (abs(z) - np.sqrt(2 / np.pi)) + beta * log_h
        assert growth < 0


def test_realgarch_with_two_lags_of_each_kind_tries_both_ends_of_its_ridge(monkeypatch):
    history = history_of(series_of(bar_returns()))
    stops = np.arange(120, 151, 3)
    model = parse_model("realgarch:p=2,q=2").model
    windows = Windows(stops - 120, stops)
    both = model.fit(history, windows)["loglik"]
    monkeypatch.setattr("densfc_cli.models.returns.garch.realgarch._COMMON_ROOT", 0.0)
    gains = both - model.fit(history, windows)["loglik"]
    assert gains.min() > -1e-3 and gains.max() > 1
