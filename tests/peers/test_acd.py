"""ACD models and their trends, against the peers of models that they are equal to."""

import math

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from peers.stored import DATA, results, series

ARCH = results("arch_acd")
SURVREG = results("survival")
ARMA = results("arima")["arma11"]
TRENDS = results("trends")
POSITIVE = series("positive")
ARCH_NAMES = {"alpha[1]": "alpha1", "alpha[2]": "alpha2", "beta[1]": "beta1"}


def fit(densfc, column, model, *options):
    """The estimates by name. The other tables are left in the folder `fit`."""
    densfc("fit-acd", DATA / "positive.csv", "--target", column, "-m", model, *options, "-o", "fit")
    return pd.read_csv("fit/parameters.csv", index_col="name")


@pytest.mark.parametrize(("column", "p", "tolerance"), [("acd11", 1, 1e-3), ("acd21", 2, 6e-3)])
def test_the_exponential_acd_is_archs_garch_of_the_roots(densfc, column, p, tolerance):
    """The first conditional means agree at the optimum, but arch's moves with the parameters.

    With two lags the second conditional mean differs too: densfc's is still the sample mean.
    """
    peer = ARCH[column]
    estimates = fit(densfc, column, f"acd:p={p},method=law", "--horizon", 1)
    parameters = pd.Series(peer["parameters"]).rename(ARCH_NAMES)
    std_errors = pd.Series(peer["std_errors"]).rename(ARCH_NAMES)
    assert_allclose(estimates["value"][parameters.index], parameters, rtol=tolerance)
    assert_allclose(estimates["std_error"][std_errors.index], std_errors, rtol=tolerance)
    # A value's exponential log density is twice the Gaussian one of its root, plus ln 2π.
    loglik = 2 * peer["loglik"] + len(POSITIVE) * math.log(2 * math.pi)
    assert_allclose(estimates["value"]["loglik"], loglik, rtol=0, atol=3 * tolerance)
    assert_allclose(pd.read_csv("fit/forecasts.csv")["mean"], peer["next_mean"], rtol=1e-3)

    diagnostics = pd.read_csv("fit/diagnostics.csv", index_col="test")
    for test, expected in peer["diagnostics"].items():
        assert_allclose(diagnostics["statistic"][test], expected["statistic"], rtol=tolerance)
        assert_allclose(diagnostics["p_value"][test], expected["p_value"], rtol=0, atol=tolerance)


def unit_mean_law(name, scale):
    """The law of survreg's errors with that scale, divided by their mean; and that mean."""
    if name == "lognormal":
        family = stats.lognorm
        shape = scale
    else:
        family = stats.weibull_min
        shape = 1 / scale
    mean = family.mean(shape)
    return family(shape, scale=1 / mean), mean


@pytest.mark.parametrize("law", SURVREG)
def test_a_log_acd_without_lags_of_its_mean_is_survregs_regression(densfc, law):
    """survreg has no term for the first value, which pulls a little on densfc's estimate of the shape."""
    peer = SURVREG[law]
    estimates = fit(densfc, "acd21", f"log-acd:q=0,dist={law}")
    values = estimates["value"]
    errors, error_mean = unit_mean_law(law, peer["scale"])
    assert_allclose(values["omega"], peer["intercept"] + math.log(error_mean), rtol=1e-3)
    assert_allclose(values["alpha1"], peer["slope"], rtol=1e-4)
    assert_allclose(estimates["std_error"]["alpha1"], peer["slope_std_error"], rtol=1e-4)
    if law == "weibull":
        assert_allclose(values["gamma"], 1 / peer["scale"], rtol=1e-3)
    if law == "lognormal":
        assert_allclose(values["sigma"], peer["scale"], rtol=1e-3)
    x = POSITIVE["acd21"]
    first_term = errors.logpdf(x[0] / x.mean()) - math.log(x.mean())
    assert_allclose(values["loglik"], peer["loglik"] + first_term, rtol=0, atol=1e-3)


def test_the_log_normal_log_acd_is_the_arma_of_rs_arima(densfc):
    """R's likelihood is exact, and densfc's starts the conditional mean at the sample mean."""
    values = fit(densfc, "log_acd", "log-acd:dist=lognormal,method=kalman", "--horizon", 5)["value"]
    assert_allclose(values["alpha1"] + values["beta1"], ARMA["parameters"]["ar1"], rtol=0, atol=2e-3)
    assert_allclose(-values["beta1"], ARMA["parameters"]["ma1"], rtol=0, atol=4e-3)
    assert_allclose(values["sigma"] ** 2, ARMA["variance"], rtol=2e-3)
    jacobian = np.log(POSITIVE["log_acd"]).sum()
    assert_allclose(values["loglik"] + jacobian, ARMA["loglik"], rtol=0, atol=0.25)

    forecasts = pd.read_csv("fit/forecasts.csv")
    expected = stats.lognorm(ARMA["sd"], scale=np.exp(ARMA["mean"]))
    assert_allclose(forecasts["median"], expected.median(), rtol=4e-3)
    assert_allclose(forecasts["mean"], expected.mean(), rtol=4e-3)
    assert_allclose(forecasts["sd"], expected.std(), rtol=6e-3)


@pytest.mark.parametrize("case", TRENDS)
def test_the_trend_is_locfits_local_polynomial_or_rs_spline(densfc, case):
    """The estimators are the same, at the ends too, so only the stored digits limit the agreement."""
    peer = TRENDS[case]
    if case == "spline":
        keys = "smoother=spline"
    else:
        kernel, degree = case.split()
        keys = f"kernel={kernel},degree={degree},bandwidth=0.1"
    fit(densfc, "trending", f"semi-log-acd:{keys}")
    log_trend = np.log(pd.read_csv("fit/fitted.csv")["trend"].to_numpy())
    # densfc rescales the trend so that observed / trend has mean 1, which adds a constant to its logarithm.
    gaps = log_trend[np.array(peer["rows"]) - 1] - peer["trend"]
    assert_allclose(gaps, gaps.mean(), rtol=0, atol=1e-8)
