"""GARCH, GJR and EGARCH, against arch and R's fGarch."""

import math

import pandas as pd
import pytest
from numpy.testing import assert_allclose

from peers.stored import DATA, results

ARCH = results("arch_garch")
FGARCH = results("fgarch")
ARCH_NAMES = {"Const": "const", "y[1]": "ar1", "alpha[1]": "alpha", "gamma[1]": "gamma", "beta[1]": "beta"}
# In arch's EGARCH alpha is the size effect and gamma the sign effect, and in densfc's it is the other way round.
ARCH_EGARCH_NAMES = ARCH_NAMES | {"alpha[1]": "gamma", "gamma[1]": "alpha"}
MEAN_PARAMETERS = ["const", "ar1"]
FGARCH_NAMES = {"mu": "const", "alpha1": "alpha", "gamma1": "gamma", "beta1": "beta", "shape": "nu"}


def fit(densfc, model):
    """The estimates on the whole series, by name, and the forecast of the next day."""
    outputs = ("--params", "params.csv", "-o", "forecast.csv")
    densfc("forecast", DATA / "returns.csv", "-m", model, "--window", 1500, "--latest", *outputs)
    forecast = pd.read_csv("forecast.csv").iloc[0]
    assert forecast["status"] == "ok"
    return pd.read_csv("params.csv", index_col="name"), forecast


@pytest.mark.parametrize("law", ["normal", "t", "ged"])
@pytest.mark.parametrize("model", ["garch", "gjr"])
def test_garch_and_gjr_are_archs(densfc, model, law):
    """The likelihoods are the same, start-up included, so only the optimisers differ."""
    peer = ARCH[f"{model} {law}"]
    estimates, forecast = fit(densfc, f"{model}:dist={law}")
    parameters = pd.Series(peer["parameters"]).rename(ARCH_NAMES)
    std_errors = pd.Series(peer["std_errors"]).rename(ARCH_NAMES)
    assert_allclose(estimates["value"][parameters.index], parameters, rtol=5e-5)
    assert_allclose(estimates["value"]["loglik"], peer["loglik"], rtol=0, atol=1e-5)
    # arch divides the scores' covariance by n - 1, and densfc by n, which makes 3.3e-4.
    assert_allclose(estimates["std_error"][std_errors.index], std_errors, rtol=5e-4)
    assert_allclose(forecast[list(peer["forecast"])].astype(float), list(peer["forecast"].values()), rtol=2e-5)


@pytest.mark.parametrize("law", ["normal", "t", "ged"])
def test_egarch_is_archs(densfc, law):
    """The first variances agree at the optimum, but arch's moves with the parameters, and densfc rounds off |z|."""
    peer = ARCH[f"egarch {law}"]
    estimates, forecast = fit(densfc, f"egarch:dist={law},ma=0")
    parameters = pd.Series(peer["parameters"]).rename(ARCH_EGARCH_NAMES)
    std_errors = pd.Series(peer["std_errors"]).rename(ARCH_EGARCH_NAMES).drop(MEAN_PARAMETERS)
    if law != "normal":
        # arch centres |z| by the normal law's mean under every law, which moves omega and its error.
        parameters["omega"] += parameters["gamma"] * (peer["mean_absolute_error"] - math.sqrt(2 / math.pi))
        std_errors = std_errors.drop("omega")
    assert_allclose(estimates["value"][MEAN_PARAMETERS], parameters[MEAN_PARAMETERS], rtol=0, atol=1e-3)
    others = parameters.drop(MEAN_PARAMETERS)
    assert_allclose(estimates["value"][others.index], others, rtol=1.5e-3)
    assert_allclose(estimates["value"]["loglik"], peer["loglik"], rtol=0, atol=1e-3)
    assert_allclose(estimates["std_error"][std_errors.index], std_errors, rtol=1e-2)
    assert_allclose(forecast[list(peer["forecast"])].astype(float), list(peer["forecast"].values()), rtol=0, atol=3e-3)


@pytest.mark.parametrize("law", ["normal", "t", "ged"])
def test_the_standard_errors_of_egarchs_mean_are_archs(densfc, law):
    estimates, _ = fit(densfc, f"egarch:dist={law},ma=0")
    std_errors = pd.Series(ARCH[f"egarch {law}"]["std_errors"]).rename(ARCH_EGARCH_NAMES)
    assert_allclose(estimates["std_error"][MEAN_PARAMETERS], std_errors[MEAN_PARAMETERS], rtol=1e-2)


@pytest.mark.parametrize("case", FGARCH)
def test_garch_and_gjr_are_fgarchs(densfc, case):
    """fGarch starts the variance from the whole sample's, and densfc from that of the first days."""
    peer = FGARCH[case]
    model, law = case.split()
    estimates, forecast = fit(densfc, f"{model}:dist={law},ar=0")
    parameters = pd.Series(peer["parameters"]).rename(FGARCH_NAMES)
    if model == "gjr":
        # fGarch's news is a (|e| - g e)².
        size = parameters["alpha"]
        asymmetry = parameters["gamma"]
        parameters["alpha"] = size * (1 - asymmetry) ** 2
        parameters["gamma"] = 4 * size * asymmetry
    distances = (estimates["value"] - parameters) / estimates["std_error"]
    assert_allclose(distances[parameters.index], 0, atol=0.05)
    assert_allclose(estimates["value"]["loglik"], peer["loglik"], rtol=0, atol=0.2)
    assert_allclose(forecast["sd"], peer["sd"], rtol=2.5e-3)
    if law == "skewt":
        assert_allclose(-forecast[["var_95", "var_975", "var_99"]].astype(float), peer["quantiles"], rtol=2.5e-3)
