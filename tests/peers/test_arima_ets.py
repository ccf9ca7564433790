"""The forecasters of the density models' scores, against R's forecast package and statsmodels.

No command shows the scores that these models are fitted to, so they are called directly.
"""

import numpy as np
import pytest

from densfc_cli.timeseries.arima import fit_arima
from densfc_cli.timeseries.ets import fit_ets
from peers.stored import results, series

ARIMA = results("auto_arima")
ETS = {package: results(package) for package in ("ets", "statsmodels_ets")}
SCORES = series("scores")


def fit_and_forecast(fit, name):
    """The chosen model's parameters, and its forecasts of 1 to 5 steps."""
    values = SCORES[name].to_numpy(copy=True)
    (model,) = fit([values])
    return model.parameters(), [float(model.ahead(values, step)) for step in range(1, 6)]


@pytest.mark.parametrize("name", ARIMA)
def test_arima_has_the_orders_coefficients_and_forecasts_of_auto_arima(name):
    peer = ARIMA[name]
    parameters, forecasts = fit_and_forecast(fit_arima, name)
    assert [parameters["p"], parameters["d"], parameters["q"]] == peer["form"]
    # After a difference the likelihoods are the same. Without one, densfc takes the sample mean and R estimates it.
    is_differenced = parameters["d"] == 1
    coefficient_tolerance = 5e-5 if is_differenced else 1e-3
    forecast_tolerance = 2e-4 if is_differenced else 0.02 * SCORES[name].std()
    for coefficient in ("ar1", "ar2", "ma1", "ma2"):
        expected = peer["parameters"].get(coefficient, 0)
        assert parameters[coefficient] == pytest.approx(expected, abs=coefficient_tolerance)
    np.testing.assert_allclose(forecasts, peer["mean"], rtol=0, atol=forecast_tolerance)


@pytest.mark.parametrize(("package", "name"), [(package, name) for package in ETS for name in ETS[package]])
def test_ets_has_the_form_weights_and_forecasts_of_its_peers(package, name):
    peer = ETS[package][name]
    parameters, forecasts = fit_and_forecast(fit_ets, name)
    # densfc reports a form without a trend as phi = 0, and an undamped trend as phi = 1.
    expected = {"beta": 0, "phi": 1 if "beta" in peer["parameters"] else 0} | peer["parameters"]
    # The likelihoods are the same, but R's Nelder-Mead stops early. The series' errors have a size of 2.5.
    for weight in ("alpha", "beta", "phi"):
        assert parameters[weight] == pytest.approx(expected[weight], abs=5e-4)
    np.testing.assert_allclose(forecasts, peer["mean"], rtol=0, atol=3e-3)
